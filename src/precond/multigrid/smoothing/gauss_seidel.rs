//! Symmetric Gauss-Seidel: a backward sweep before the coarse correction, and a forward sweep after it.
//!
//! With `A = L + D + U`, the sweep `x = (D + U)⁻¹ b` leaves the residual `-L x`, so the two together cost one product with `A`.

use super::interface::{FineLevel, Smoothing, Visit};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::triangles::{BothWays, Ranges, Triangles};
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Csr, Onto};

/// Under convection the sweeps' diagonal is raised to this share of the row's other entries, or they would diverge.
const DOMINANCE: f64 = 0.8;

pub struct GaussSeidel {
    matrix: BothWays,
    residual: Vec<f64>,
}

impl Smoothing for GaussSeidel {
    fn new(setup: &mut Setup, FineLevel { matrix, transfer, width, symmetric }: FineLevel) -> Result<(Self, Csr)> {
        let par = setup.par;
        let coarse = transfer.galerkin_product(par, matrix);
        let dominance = if symmetric { 0.0 } else { DOMINANCE };
        let split = Triangles::new(par, matrix, &Ranges::touching(par, matrix), width, Some(dominance));
        let residual = memory::zeros(width * matrix.nrows());
        Ok((Self { matrix: BothWays::new(split, width, symmetric), residual }, coarse))
    }

    fn presmooth(&mut self, Visit { par, direction, transfer, b }: Visit, x: &mut [f64], coarse_b: &mut [f64]) {
        self.matrix.get(direction).sweep_backward(par, b, transfer.prolongation.starts(), [x, &mut self.residual]);
        transfer.restriction.multiply(par, &self.residual, coarse_b);
    }

    fn postsmooth(&mut self, Visit { par, direction, transfer, b }: Visit, coarse_x: &[f64], x: &mut [f64]) {
        transfer.prolongation.multiply_onto(par, Onto::Output, 1.0, coarse_x, x);
        self.matrix.get(direction).sweep_forward(par, b, x);
    }

    fn split_matrix(&mut self, direction: Direction) -> Option<&mut Triangles> {
        Some(self.matrix.get(direction))
    }

    fn footprint(&self) -> Footprint {
        Footprint { nonzeros: self.matrix.forward.nnz(), bytes: self.matrix.bytes() + bytes_of(&self.residual) }
    }

    fn describe(&self) -> String {
        format!("order {}, {} nonzeros", self.matrix.forward.order(), self.matrix.forward.nnz())
    }
}
