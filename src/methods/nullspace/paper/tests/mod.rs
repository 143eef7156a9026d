//! Each kernel against its defining property, in dense arithmetic.

mod fsai;
mod krylov;
mod mgs;
mod saroc;

use faer::Mat;

use super::parameters::Dropping;
use crate::host::memory::Budget;
use crate::sparse::{Csr, Par, vector};

const UNLIMITED: Budget = Budget { bytes: usize::MAX };

fn dropping(size: f64) -> Dropping {
    Dropping { threshold: size, tolerance: size }
}

/// Entries in `[-1, 1)`, of which about the share `density` are nonzero.
fn random(rows: usize, cols: usize, density: f64, seed: usize) -> Mat<f64> {
    Mat::from_fn(rows, cols, |i, j| {
        let index = (seed << 32) + 2 * (i * cols + j);
        if vector::noise_at(index).abs() <= density { vector::noise_at(index + 1) } else { 0.0 }
    })
}

/// Sparse constraints, one in each row, of full rank.
fn constraints(m: usize, n: usize, seed: usize) -> Mat<f64> {
    let matrix = random(m, n, 0.15, seed) + identity(m, n);
    assert_eq!(rank(&matrix), m);
    matrix
}

fn definite(n: usize, seed: usize) -> Mat<f64> {
    let root = random(n, n, 0.1, seed);
    &root * root.transpose() + 0.1 * identity(n, n)
}

fn identity(rows: usize, cols: usize) -> Mat<f64> {
    Mat::identity(rows, cols)
}

fn rank(matrix: &Mat<f64>) -> usize {
    let values = matrix.singular_values().unwrap();
    values.iter().filter(|&&value| value > 1e-10 * values[0]).count()
}

fn sparse(matrix: &Mat<f64>) -> Csr {
    Csr::from_rows(Par::SERIAL, matrix.shape(), 0, |i, sink| {
        (0..matrix.ncols()).filter(|&j| matrix[(i, j)] != 0.0).for_each(|j| sink.push(j, matrix[(i, j)]));
    })
}

fn dense(matrix: &Csr) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix.get(i, j))
}
