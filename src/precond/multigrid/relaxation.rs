//! What a level does about the errors that the coarser ones cannot see.

use super::Transfer;
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::triangles::{BothWays, Ranges, Triangles};
use crate::precond::{Direction, Footprint, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Onto, Par, Reversible, vector};

/// Under convection the sweeps' diagonal is raised to this share of the row's other entries, or they would diverge.
const DOMINANCE: f64 = 0.8;

/// A way to smooth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Smoother {
    /// A Gauss-Seidel sweep on either side of the coarse correction.
    Sweeps,
    /// ILU(0), once. It takes longer to build, but follows convection and the couplings within a high-order cell.
    Incomplete,
}

/// A smoother on one level.
pub struct Relaxation {
    kind: Kind,
    residual: Vec<f64>,
}

enum Kind {
    Sweeps(BothWays),
    /// With the restriction times the matrix.
    Incomplete(Incomplete, Reversible),
}

impl Relaxation {
    /// Builds it, and the next level's matrix.
    pub fn new(
        setup: &mut Setup,
        matrix: &Csr,
        transfer: &Transfer,
        super::Cycle { width, symmetric, smoother, .. }: super::Cycle,
    ) -> Result<(Self, Csr)> {
        let (par, Transfer { prolongation, restriction, .. }) = (setup.par, transfer);
        let (kind, coarse) = match smoother {
            Smoother::Sweeps => {
                let coarse = Csr::triple_product(par, restriction, matrix, prolongation, matrix.nnz());
                let dominance = if symmetric { 0.0 } else { DOMINANCE };
                let split = Triangles::new(par, matrix, &Ranges::touching(par, matrix), width, Some(dominance));
                (Kind::Sweeps(BothWays::new(split, width, symmetric)), coarse)
            }
            Smoother::Incomplete => {
                let restricted: Csr = Csr::product(par, restriction, matrix, matrix.nnz() / 2);
                let coarse = Csr::product(par, &restricted, prolongation, restricted.nnz() / 2);
                let restricted = Reversible::new(&{ restricted });
                (Kind::Incomplete(Incomplete::new(setup, matrix, width, 0.0)?, restricted), coarse)
            }
        };
        Ok((Self { kind, residual: memory::zeros(width * matrix.nrows()) }, coarse))
    }

    /// Overwrites `x` with what comes before the coarse correction, and `coarse` with its restricted residual.
    pub fn descend(
        &mut self,
        (par, direction): (Par, Direction),
        Transfer { prolongation, restriction, .. }: &Transfer,
        b: &[f64],
        [x, coarse]: [&mut [f64]; 2],
    ) {
        match &mut self.kind {
            Kind::Sweeps(matrix) => {
                matrix.get(direction).sweep_backward(par, b, prolongation.starts(), [x, &mut self.residual]);
                restriction.multiply(par, &self.residual, coarse);
            }
            Kind::Incomplete(factor, restricted) => {
                restriction.multiply(par, b, coarse);
                if direction == Direction::Forward {
                    factor.apply(par, direction, b, x);
                    restricted.get(false).multiply_onto(par, Onto::Output, -1.0, x, coarse);
                }
            }
        }
    }

    /// Completes `x` from the coarse correction.
    pub fn ascend(
        &mut self,
        (par, direction): (Par, Direction),
        prolongation: &Csr<f32>,
        [b, coarse]: [&[f64]; 2],
        x: &mut [f64],
    ) {
        if let (Kind::Incomplete(factor, restricted), Direction::Transposed) = (&mut self.kind, direction) {
            vector::copy(par, &mut self.residual, b);
            restricted.get(true).multiply_onto(par, Onto::Output, -1.0, coarse, &mut self.residual);
            factor.apply(par, direction, &self.residual, x);
        }
        prolongation.multiply_onto(par, Onto::Output, 1.0, coarse, x);
        if let Kind::Sweeps(matrix) = &mut self.kind {
            matrix.get(direction).sweep_forward(par, b, x);
        }
    }

    /// The level's matrix, if this holds it.
    pub fn matrix(&mut self, direction: Direction) -> Option<&mut Triangles> {
        if let Kind::Sweeps(matrix) = &mut self.kind { Some(matrix.get(direction)) } else { None }
    }

    /// Its size.
    pub fn footprint(&self) -> Footprint {
        let own = match &self.kind {
            Kind::Sweeps(matrix) => Footprint { nonzeros: matrix.forward.nnz(), bytes: matrix.bytes() },
            Kind::Incomplete(factor, restricted) => {
                factor.footprint() + Footprint { nonzeros: restricted.get(false).nnz(), bytes: restricted.bytes() }
            }
        };
        own + Footprint { nonzeros: 0, bytes: bytes_of(&self.residual) }
    }

    /// What it is.
    pub fn describe(&self) -> String {
        match &self.kind {
            Kind::Sweeps(matrix) => format!("order {}, {} nonzeros", matrix.forward.order(), matrix.forward.nnz()),
            Kind::Incomplete(factor, ..) => factor.describe(),
        }
    }
}
