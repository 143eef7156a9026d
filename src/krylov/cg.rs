//! Preconditioned conjugate gradients, for a symmetric matrix and a symmetric preconditioner.
//!
//! M. R. Hestenes and E. Stiefel, Methods of conjugate gradients for solving linear systems (1952).
//!
//! The error is minimised only if both are definite. The recurrence needs no more than symmetry, and converges
//! quickly on an indefinite matrix whose preconditioner is close to its inverse, so it stops on breakdown alone.

use super::{Operator, Stop};
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Par, vector};

/// The vectors of the method.
pub struct Cg {
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
}

impl Cg {
    /// Workspace for `len` unknowns.
    pub fn new(len: usize) -> Self {
        Self { residual: memory::zeros(len), direction: memory::zeros(len), image: memory::zeros(len) }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        3 * bytes_of(&self.residual)
    }

    /// Overwrites `x`, starting from zero, and returns the steps taken.
    pub fn solve(
        &mut self,
        par: Par,
        matrix: &mut dyn Operator,
        preconditioner: &mut dyn Operator,
        stop: Stop,
        b: &[f64],
        x: &mut [f64],
    ) -> usize {
        let Self { residual, direction, image } = self;
        x.fill(0.0);
        direction.fill(0.0);
        residual.copy_from_slice(b);
        let target = stop.tolerance * vector::norm(par, b);
        let mut previous_energy = f64::INFINITY;
        for step in 0..stop.max_iterations {
            if vector::norm(par, residual) <= target {
                return step;
            }
            preconditioner.apply(residual, image);
            let energy = vector::dot(par, residual, image);
            let memory = energy / previous_energy;
            vector::combine(par, direction, image, |direction, preconditioned| preconditioned + memory * direction);
            matrix.apply(direction, image);
            let length = energy / vector::dot(par, direction, image);
            if !length.is_normal() {
                return step;
            }
            vector::add(par, x, length, direction);
            vector::add(par, residual, -length, image);
            previous_energy = energy;
        }
        stop.max_iterations
    }
}
