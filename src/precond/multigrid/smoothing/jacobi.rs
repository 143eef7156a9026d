//! Damped Jacobi: `x += ω D⁻¹ (b - A x)`, once on either side of the coarse correction.
//!
//! It smooths less than Gauss-Seidel does, but its result depends neither on the order of the rows nor on their division among
//! threads. It assumes a positive definite or diagonally dominant matrix.

use super::interface::{FineLevel, Smoothing, Visit};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::multigrid::jacobi_weights::damped_weights;
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Csr, Onto, Reversible, vector};

pub struct Jacobi {
    matrix: Reversible,
    /// `ω D⁻¹`, repeated for each interleaved vector.
    weights: Vec<f64>,
    residual: Vec<f64>,
}

impl Jacobi {
    fn compute_residual(&mut self, Visit { par, direction, b, .. }: Visit, x: &[f64]) {
        let matrix = self.matrix.get(direction == Direction::Transposed);
        matrix.multiply_onto(par, Onto::Vector(b), -1.0, x, &mut self.residual);
    }
}

impl Smoothing for Jacobi {
    fn new(setup: &mut Setup, FineLevel { matrix, transfer, width, .. }: FineLevel) -> Result<(Self, Csr)> {
        let of_rows = damped_weights(setup.par, matrix);
        let weights = memory::collect((0..width * matrix.nrows()).map(|i| of_rows[i / width]));
        let smoother = Self { matrix: Reversible::new(matrix), residual: memory::zeros(weights.len()), weights };
        Ok((smoother, transfer.galerkin_product(setup.par, matrix)))
    }

    fn presmooth(&mut self, visit: Visit, x: &mut [f64], coarse_b: &mut [f64]) {
        vector::product(visit.par, x, &self.weights, visit.b);
        self.compute_residual(visit, x);
        visit.transfer.restriction.multiply(visit.par, &self.residual, coarse_b);
    }

    fn postsmooth(&mut self, visit: Visit, coarse_x: &[f64], x: &mut [f64]) {
        visit.transfer.prolongation.multiply_onto(visit.par, Onto::Output, 1.0, coarse_x, x);
        self.compute_residual(visit, x);
        vector::add_product(visit.par, x, &self.weights, &self.residual);
    }

    fn footprint(&self) -> Footprint {
        let bytes = self.matrix.bytes() + bytes_of(&self.weights) + bytes_of(&self.residual);
        Footprint { nonzeros: self.matrix.get(false).nnz(), bytes }
    }

    fn describe(&self) -> String {
        let matrix = self.matrix.get(false);
        format!("damped Jacobi of order {}, {} nonzeros", matrix.nrows(), matrix.nnz())
    }
}
