//! MRS, the minimal residual method for a shifted skew-symmetric system `(I + S) x = b`, `Sᵀ = -S`.
//!
//! Manguoğlu and Mehrmann, arXiv 2502.21174, Section 3, which names its sources.
//!
//! The Lanczos process on `S` has two terms, `S vₖ = βₖ vₖ₊₁ - βₖ₋₁ vₖ₋₁`, and the triangular factor of the shifted
//! tridiagonal matrix has a zero first superdiagonal. So five vectors give the iterates of unrestarted GMRES.

use std::mem::swap;

use super::{Operator, Stop};
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Par, vector};

/// The vectors of the method.
pub struct Mrs {
    /// The previous and the current Lanczos vector.
    lanczos: [Vec<f64>; 2],
    /// The last two search directions, the older first.
    directions: [Vec<f64>; 2],
    image: Vec<f64>,
}

impl Mrs {
    /// Workspace for `len` unknowns.
    pub fn new(len: usize) -> Self {
        let zeros = || memory::zeros(len);
        Self { lanczos: [zeros(), zeros()], directions: [zeros(), zeros()], image: zeros() }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        5 * bytes_of(&self.image)
    }

    /// Overwrites `x`, starting from zero, and returns the steps taken. `skew` applies `S`.
    pub fn solve(&mut self, par: Par, skew: &mut dyn Operator, stop: Stop, b: &[f64], x: &mut [f64]) -> usize {
        let Self { lanczos: [previous, current], directions: [older, newer], image } = self;
        [&mut *x, previous, older, newer].into_iter().for_each(|vector| vector.fill(0.0));
        current.copy_from_slice(b);
        let mut beta = vector::norm(par, b);
        let (mut residual, target) = (beta, stop.tolerance * beta);
        // The last two Givens rotations, as (cosine, sine).
        let (mut before_last, mut last) = ((1.0, 0.0), (1.0, 0.0));
        for step in 0..stop.max_iterations {
            if residual.abs() <= target || !beta.is_normal() {
                return step;
            }
            vector::scale(par, current, 1.0 / beta);
            skew.apply(current, image);
            vector::combine(par, previous, image, |previous, image| image + beta * previous);
            let next_beta = vector::norm(par, previous);
            if !next_beta.is_finite() {
                return step;
            }

            let (above, diagonal) = (-before_last.1 * beta, last.0 + last.1 * before_last.0 * beta);
            let pivot = f64::hypot(diagonal, next_beta);
            (before_last, last) = (last, (diagonal / pivot, next_beta / pivot));
            let inverse = 1.0 / pivot;
            vector::combine(par, older, current, |older, current| (current - above * older) * inverse);
            vector::add(par, x, last.0 * residual, older);
            residual *= -last.1;

            swap(older, newer);
            swap(previous, current);
            beta = next_beta;
        }
        stop.max_iterations
    }
}
