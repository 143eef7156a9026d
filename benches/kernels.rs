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
const REPEATS: usize = 101;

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

/// The matrix in its two forms, and the vectors.
struct Operands {
    matrix: Csr,
    split: Triangles,
    rhs: Vec<f64>,
    long: [Vec<f64>; 3],
}

const KERNELS: [&str; 5] = ["triad", "update in place", "dot product", "matrix product", "smoother"];

impl Operands {
    /// Runs a kernel, and returns its bytes as STREAM counts them: once for each array read, and once for each written.
    fn run(&mut self, par: Par, kernel: &str) -> usize {
        let Self { matrix, split, rhs, long: [a, b, c] } = self;
        let order = rhs.len();
        match kernel {
            "triad" => {
                par.pieces(a, 8, |at, a| triad(a, &b[at..], &c[at..]));
                24 * a.len()
            }
            "update in place" => {
                vector::add_product(par, a, b, c);
                32 * a.len()
            }
            "dot product" => {
                std::hint::black_box(vector::dot(par, b, c));
                16 * b.len()
            }
            "matrix product" => {
                matrix.multiply(par, rhs, &mut a[..order]);
                matrix.bytes() + 16 * order
            }
            _ => {
                split.sweep_backward(par, rhs, matrix.starts(), [&mut a[..order], &mut b[..order]]);
                split.sweep_forward(par, rhs, &mut a[..order]);
                // Each sweep passes over the matrix once; together they read or write a vector seven times.
                2 * split.bytes() + 56 * order
            }
        }
    }
}

fn measure(threads: usize) {
    let (par, matrix) = (Par::new(threads), laplacian(Par::new(threads)));
    println!("{} nonzeros; the median of {REPEATS} turns\n", matrix.nnz());
    let mut operands = Operands {
        split: Triangles::new(par, &matrix, &Ranges::touching(par, &matrix), 1, Some(0.0)),
        rhs: vector::noise(matrix.nrows()),
        long: [1.0, 2.0, 3.0].map(|value| memory::filled(matrix.bytes() / 24, value)),
        matrix,
    };
    // The kernels take turns, and are compared within a turn, so that a busy spell of the machine meets them all.
    let mut rate = |par: Par, kernel: &str| {
        let start = Instant::now();
        operands.run(par, kernel) as f64 / 1e9 / start.elapsed().as_secs_f64()
    };
    let turns: Vec<_> =
        (0..REPEATS).map(|_| [par, Par::SERIAL].map(|par| KERNELS.map(|kernel| rate(par, kernel)))).collect();
    let median = |figure: &dyn Fn(&[[f64; 5]; 2]) -> f64| {
        *turns.iter().map(figure).collect::<Vec<_>>().select_nth_unstable_by(REPEATS / 2, f64::total_cmp).1
    };
    println!("| kernel | GB/s on {threads} threads | of the triad | over one thread |\n| --- | --- | --- | --- |");
    for (k, kernel) in KERNELS.iter().enumerate() {
        let (rate, share) = (median(&|[all, _]| all[k]), 100.0 * median(&|[all, _]| all[k] / all[0]));
        println!("| {kernel} | {rate:.1} | {share:.0}% | {:.2} |", median(&|[all, one]| all[k] / one[k]));
    }
}

/// STREAM's triad.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn triad(a: &mut [f64], b: &[f64], c: &[f64]) {
    a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c);
}

fn main() {
    let threads = host::thread_count::default_threads();
    host::pool::Pool::start(threads).expect("threads").run(|| measure(threads));
}
