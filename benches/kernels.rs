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
#[path = "../src/precond/triangles/mod.rs"]
mod triangles;

use std::time::Instant;

use host::memory;
use saddlepoint::Direction;
use sparse::{Csr, Par, vector};
use triangles::{Ranges, Triangles};

/// Points along each edge of the cube: the matrix is then ten times a large cache.
const SIDE: usize = 110;
const REPEATS: usize = 30;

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

/// A kernel's name, the bytes that it reads and writes, and one run of it on the vectors.
type Kernel<'a> = (&'static str, usize, Box<dyn FnMut(&mut [Vec<f64>; 3]) + 'a>);

fn measure(par: Par) {
    let matrix = laplacian(par);
    let (order, long) = (matrix.nrows(), matrix.bytes() / 24);
    let mut split = Triangles::new(par, &matrix, &Ranges::touching(par, &matrix), 1, 0.0);
    let mut vectors = [1.0, 2.0, 3.0].map(|value| memory::filled(long, value));
    let rhs = vector::noise(order);
    // Bytes are counted as STREAM does: once for each array that is read, and once for each that is written.
    let mut kernels: [Kernel; 5] = [
        ("triad", 24 * long, Box::new(|[a, b, c]| par.pieces(a, 8, |at, a| triad(a, &b[at..], &c[at..])))),
        ("update in place", 32 * long, Box::new(|[a, b, c]| vector::add_product(par, a, b, c))),
        ("dot product", 16 * long, Box::new(|[_, b, c]| assert!(vector::dot(par, b, c).is_finite()))),
        (
            "matrix product",
            matrix.bytes() + 16 * order,
            Box::new(|[x, ..]| matrix.multiply(par, &rhs, &mut x[..order])),
        ),
        // Each sweep passes over the matrix once; together they read or write a vector seven times.
        (
            "smoother",
            2 * split.bytes() + 56 * order,
            Box::new(|[x, r, _]| {
                split.sweep_forward(par, &rhs, &mut x[..order], &mut r[..order]);
                split.sweep_backward(par, &rhs, &mut x[..order]);
            }),
        ),
    ];
    // The kernels take turns, so that a busy spell of the machine meets them all.
    let mut rates = [0.0f64; 5];
    for _ in 0..REPEATS {
        for ((_, bytes, run), best) in kernels.iter_mut().zip(&mut rates) {
            let start = Instant::now();
            run(&mut vectors);
            *best = best.max(*bytes as f64 / 1e9 / start.elapsed().as_secs_f64());
        }
    }
    println!("{} threads, {} nonzeros", par.threads(), matrix.nnz());
    for ((name, ..), rate) in kernels.iter().zip(rates) {
        println!("{name:<16}{rate:6.1} GB/s {:4.0}%", 100.0 * rate / rates[0]);
    }
}

/// STREAM's triad.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn triad(a: &mut [f64], b: &[f64], c: &[f64]) {
    a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c);
}

fn main() {
    let threads = host::pool::default_threads();
    host::pool::Pool::start(threads).expect("threads").run(|| measure(Par::new(threads)));
}
