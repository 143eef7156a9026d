//! One step of ILU(0): before the coarse correction, and so after it in the transposed cycle.
//!
//! The restricted residual is `R b - (R A) x`. `R A` is smaller than `A`, which therefore need not be kept.

use super::interface::{FineLevel, Smoothing, Visit};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::{Direction, Footprint, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Onto, Reversible, vector};

pub struct Ilu {
    factor: Incomplete,
    /// `R A`.
    restricted: Reversible,
    residual: Vec<f64>,
}

impl Smoothing for Ilu {
    fn new(setup: &mut Setup, FineLevel { matrix, transfer, width, .. }: FineLevel) -> Result<(Self, Csr)> {
        let product: Csr = Csr::product(setup.par, &transfer.restriction, matrix, matrix.nnz() / 2);
        let coarse = Csr::product(setup.par, &product, &transfer.prolongation, product.nnz() / 2);
        let restricted = Reversible::new(&product);
        drop(product);
        let factor = Incomplete::new(setup, matrix, width, 0.0)?;
        Ok((Self { factor, restricted, residual: memory::zeros(width * matrix.nrows()) }, coarse))
    }

    fn presmooth(&mut self, Visit { par, direction, transfer, b }: Visit, x: &mut [f64], coarse_b: &mut [f64]) {
        transfer.restriction.multiply(par, b, coarse_b);
        // The transposed cycle leaves `x` for `postsmooth` to overwrite, which saves clearing it.
        if direction == Direction::Forward {
            self.factor.apply(par, direction, b, x);
            self.restricted.get(false).multiply_onto(par, Onto::Output, -1.0, x, coarse_b);
        }
    }

    fn postsmooth(&mut self, Visit { par, direction, transfer, b }: Visit, coarse_x: &[f64], x: &mut [f64]) {
        if direction == Direction::Transposed {
            vector::copy(par, &mut self.residual, b);
            self.restricted.get(true).multiply_onto(par, Onto::Output, -1.0, coarse_x, &mut self.residual);
            self.factor.apply(par, direction, &self.residual, x);
        }
        transfer.prolongation.multiply_onto(par, Onto::Output, 1.0, coarse_x, x);
    }

    fn footprint(&self) -> Footprint {
        let bytes = self.restricted.bytes() + bytes_of(&self.residual);
        self.factor.footprint() + Footprint { nonzeros: self.restricted.get(false).nnz(), bytes }
    }

    fn describe(&self) -> String {
        self.factor.describe()
    }
}
