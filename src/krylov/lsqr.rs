//! LSQR: the solution of least norm among those that minimise `‖b - Ax‖`, for `A` of any shape and rank.
//!
//! C. C. Paige and M. A. Saunders, LSQR: an algorithm for sparse linear equations and sparse least squares,
//! ACM Trans. Math. Softw. 8 (1982).

use super::{Operator, Stop};
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Par, vector};

/// An inconsistent problem is solved once `‖Aᵀr‖ ≤ STATIONARY ‖A‖ ‖r‖`. A consistent one meets this test early if
/// it is near the reciprocal of the condition number, so it is far tighter than any tolerance on the residual.
const STATIONARY: f64 = 1e-12;

/// The vectors of the method.
pub struct Lsqr {
    left: Vec<f64>,
    right: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
}

impl Lsqr {
    /// Workspace for matrices with at most `len` rows and `len` columns.
    pub fn new(len: usize) -> Self {
        let zeros = || memory::zeros(len);
        Self { left: zeros(), right: zeros(), direction: zeros(), image: zeros() }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        4 * bytes_of(&self.image)
    }

    /// Overwrites `x`, starting from zero, and returns the steps taken.
    pub fn solve(
        &mut self,
        par: Par,
        matrix: &mut dyn Operator,
        transpose: &mut dyn Operator,
        stop: Stop,
        b: &[f64],
        x: &mut [f64],
    ) -> usize {
        let (u, v, direction) = (&mut self.left[..b.len()], &mut self.right[..x.len()], &mut self.direction[..x.len()]);
        // Half a step of the Golub-Kahan bidiagonalization: `next` becomes `operator · from - weight · next`, normalised.
        let mut advance = |operator: &mut dyn Operator, from: &[f64], weight: f64, next: &mut [f64]| {
            let image = &mut self.image[..next.len()];
            operator.apply(from, image);
            vector::combine(par, next, image, |next, image| image - weight * next);
            normalize(par, next)
        };
        x.fill(0.0);
        v.fill(0.0);
        u.copy_from_slice(b);
        let mut residual = normalize(par, u);
        let target = stop.tolerance * residual;
        let mut alpha = advance(transpose, u, 0.0, v);
        direction.copy_from_slice(v);
        let (mut diagonal, mut matrix_norm) = (alpha, alpha);
        for step in 0..stop.max_iterations {
            // `|diagonal|` is `‖Aᵀr‖ / ‖r‖`.
            if residual <= target || diagonal.abs() <= STATIONARY * matrix_norm {
                return step;
            }
            let beta = advance(matrix, v, alpha, u);
            alpha = advance(transpose, u, beta, v);
            matrix_norm = matrix_norm.max(alpha.hypot(beta));

            let pivot = diagonal.hypot(beta);
            let (cos, sin) = (diagonal / pivot, beta / pivot);
            vector::add(par, x, cos * residual / pivot, direction);
            let memory = sin * alpha / pivot;
            vector::combine(par, direction, v, |direction, v| v - memory * direction);
            (diagonal, residual) = (-cos * alpha, sin * residual);
        }
        stop.max_iterations
    }
}

/// Scales `x` to unit length and returns its norm. Zero means that the process has ended.
fn normalize(par: Par, x: &mut [f64]) -> f64 {
    let mut norm = vector::norm(par, x);
    // The matrix has not been scaled, so squares may leave the range of doubles.
    if !(1e-100..1e100).contains(&norm) {
        norm = vector::wide_norm(x.iter().copied());
    }
    if !norm.is_normal() {
        x.fill(0.0);
        return 0.0;
    }
    vector::scale(par, x, 1.0 / norm);
    norm
}
