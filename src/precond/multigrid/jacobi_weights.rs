//! The weights of a damped Jacobi step.

use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// Enough for the spectral radius to the 10% that the damping needs.
const POWER_ITERATIONS: usize = 8;

/// `ω D⁻¹` with `ω = 4 / 3ρ(D⁻¹A)`, the damping that best reduces the upper half of the spectrum.
pub fn damped_weights(par: Par, matrix: &Csr) -> Vec<f64> {
    let mut weights = reciprocal_diagonal(par, matrix);
    let damping = 4.0 / 3.0 / spectral_radius(par, matrix, &weights);
    vector::scale(par, &mut weights, damping);
    weights
}

/// `D⁻¹`, with zero where the diagonal is zero.
pub fn reciprocal_diagonal(par: Par, matrix: &Csr) -> Vec<f64> {
    memory::collect(matrix.diagonal(par).into_iter().map(|entry| if entry.is_normal() { entry.recip() } else { 0.0 }))
}

/// The spectral radius of `diag(weights) A`, by the power method.
fn spectral_radius(par: Par, matrix: &Csr, weights: &[f64]) -> f64 {
    let (mut x, mut y, mut radius) = (vector::noise(weights.len()), memory::zeros(weights.len()), 1.0);
    for _ in 0..POWER_ITERATIONS {
        let before = vector::norm(par, &x);
        matrix.multiply(par, &x, &mut y);
        vector::product(par, &mut x, weights, &y);
        radius = vector::norm(par, &x) / before;
    }
    radius.max(1.0)
}
