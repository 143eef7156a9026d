//! The memory bandwidth of the matrix product and the smoother, beside a triad's in the same run.
//!
//! The kernels are private, so their source files are compiled into this program.
#![allow(dead_code, unused_imports, missing_docs)]

#[path = "../src/error.rs"]
mod error;
#[path = "../src/host/mod.rs"]
mod host;
#[path = "../src/sparse/mod.rs"]
mod sparse;
#[path = "../src/precond/triangles.rs"]
mod triangles;

use std::time::Instant;

use host::memory;
use saddlepoint::Direction;
use sparse::{Csr, Par, vector};
use triangles::{Triangles, range_bounds};

/// Points along each edge of the cube: the matrix is then ten times a large cache.
const SIDE: usize = 110;
const REPEATS: usize = 15;

/// The 27-point Laplacian.
fn laplacian(par: Par) -> Csr {
    let (order, near) = (SIDE.pow(3), |at: usize| at.saturating_sub(1)..SIDE.min(at + 2));
    Csr::from_rows(par, (order, order), 27 * order, |i, sink| {
        for z in near(i / SIDE / SIDE) {
            for y in near(i / SIDE % SIDE) {
                near(i % SIDE)
                    .map(|x| (z * SIDE + y) * SIDE + x)
                    .for_each(|j| sink.push(j, if i == j { 26.0 } else { -1.0 }));
            }
        }
    })
}

/// The best rate, in GB/s, at which `work` passes over `bytes`.
fn rate(bytes: usize, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    bytes as f64 / 1e9 / (0..REPEATS).map(time).fold(f64::INFINITY, f64::min)
}

fn measure(par: Par) {
    let matrix = laplacian(par);
    let (order, long) = (matrix.nrows(), matrix.bytes() / 24);
    let [mut a, b, c] = [1.0, 2.0, 3.0].map(|value| memory::filled(long, value));
    // `a += b c` reads what it writes, so no hidden read for ownership goes uncounted.
    let triad = rate(32 * long, || vector::add_product(par, &mut a, &b, &c));

    let [b, mut x, mut r] = [(); 3].map(|()| vector::noise(order));
    let product = rate(matrix.bytes() + 24 * order, || matrix.multiply(par, &b, &mut x));
    let mut split = Triangles::new(par, &matrix, &range_bounds(par, &matrix), 1, 0.0);
    // Each sweep passes over the matrix once; together they read or write a vector nine times.
    let smoother = rate(2 * split.bytes() + 72 * order, || {
        split.sweep_forward(par, &b, &mut x, &mut r);
        split.sweep_backward(par, &b, &mut x);
    });
    println!("{} threads, {} nonzeros", par.threads(), matrix.nnz());
    for (name, found) in [("triad", triad), ("matrix product", product), ("smoother", smoother)] {
        println!("{name:<16}{found:6.1} GB/s {:4.0}%", 100.0 * found / triad);
    }
}

fn main() {
    let threads = host::pool::default_threads();
    host::pool::Pool::start(threads).expect("threads").run(|| measure(Par::new(threads)));
}
