//! What a fixed sample of rows says about a matrix, at a cost that does not grow with its order.

use crate::sparse::{Csr, vector};

/// Rows that are inspected to tell what a matrix is like.
pub const SAMPLES: usize = 101;
/// Below this typical row sum a matrix is taken to annihilate constants.
pub const ANNIHILATES: f64 = 0.05;

/// Pseudo-random indices below `rows`, the same on every call.
pub fn sample(rows: usize) -> [usize; SAMPLES] {
    std::array::from_fn(|k| (vector::noise_at(k).abs() * rows as f64) as usize % rows)
}

/// How far some rows are from annihilating `smooth`, relative to their diagonal: near 0 in a stiffness matrix and near 1
/// in a mass matrix.
pub fn sampled_row_sums(matrix: &Csr, smooth: &[f64]) -> [f64; SAMPLES] {
    sampled_defects(matrix, smooth, smooth)
}

/// The same for a vector `x` that is zero in places, and elsewhere like `ones`.
pub fn sampled_defects(matrix: &Csr, x: &[f64], ones: &[f64]) -> [f64; SAMPLES] {
    let sum = |i: usize| matrix.entries(i).map(|(j, value)| value * x[j]).sum::<f64>();
    sample(matrix.nrows()).map(|i| (sum(i) / (matrix.get(i, i) * ones[i])).abs().min(f64::INFINITY))
}

/// The lower tercile of a measure of the rows: those at the boundary are untypically large.
pub fn typical(mut measures: [f64; SAMPLES]) -> f64 {
    *measures.select_nth_unstable_by(SAMPLES / 3, f64::total_cmp).1
}
