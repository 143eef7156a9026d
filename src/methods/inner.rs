//! The approximate inverse of `A`, or of the reduced matrix.

use crate::analysis::modes::{self, ModeHint};
use crate::error::{Error, Result};
use crate::host::memory::bytes_of;
use crate::plan::Inner;
use crate::precond::factor::{Factor, Request, trial_residual};
use crate::precond::multigrid::{Modes, Multigrid};
use crate::precond::{Direction, Footprint, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Par, for_width, vector};
use crate::system::System;

/// The least magnitude of a diagonal entry of `D`, in a matrix scaled to entries of order one.
const LEAST_DIAGONAL: f64 = 1e-6;

/// An approximate inverse that magnifies a residual this much is unstable.
const DIVERGENT: f64 = 10.0;

impl Inner {
    /// Builds the inverse of `matrix` for `width` interleaved vectors.
    pub(crate) fn build(
        self,
        setup: &mut Setup,
        matrix: &Csr,
        width: usize,
        modes: impl FnOnce() -> Modes,
        is_symmetric: impl FnOnce() -> bool,
        what: &str,
    ) -> Result<Box<dyn Inverse>> {
        Ok(match self {
            Self::Diagonal => Box::new(Diagonal(reciprocal_diagonal(setup.par, matrix, width))),
            Self::Multigrid | Self::Incomplete => {
                let mut inverse: Box<dyn Inverse> = match self {
                    Self::Multigrid => Box::new(Multigrid::new(setup, matrix, &modes(), width, is_symmetric())?),
                    _ => Box::new(Incomplete::new(setup, matrix, width)?),
                };
                if trial_residual(setup.par, &mut *inverse, matrix, width) > DIVERGENT {
                    return Err(Error::Method(format!("the inner solver diverges on {what}; use inner=exact or auto")));
                }
                inverse
            }
            Self::Exact | Self::Augmented => {
                let request = Request::new(matrix.nrows(), is_symmetric());
                let null_pivot = if self == Self::Exact { request.null_pivot } else { 4.0 * f64::EPSILON };
                let request = Request { width, compact: self == Self::Exact, null_pivot, ..request };
                Factor::new(setup, matrix, request, what)?.inverse
            }
        })
    }

    /// Builds the inverse of `A`; identical components share it.
    pub(crate) fn of_a(self, setup: &mut Setup, system: &System, hint: Option<&ModeHint>) -> Result<Box<dyn Inverse>> {
        let (copies, component) = (system.copies(), system.component());
        let modes = || modes::of_primal(system, hint, (0..component.nrows()).map(|node| node * copies));
        let par = setup.par;
        self.build(setup, component, copies, modes, || system.is_a_symmetric(par), "the (1,1) block")
    }
}

/// `1 / |diag|`, with a floor, each entry repeated `width` times.
pub fn reciprocal_diagonal(par: Par, matrix: &Csr, width: usize) -> Vec<f64> {
    let diagonal = matrix.diagonal(par);
    let reciprocal = |node: usize| diagonal[node].abs().max(LEAST_DIAGONAL).recip();
    for_width!(width, W => par.for_work(diagonal.len()).collect(diagonal.len(), |node| [reciprocal(node); W]).into_flattened())
}

/// Multiplication by a diagonal matrix.
pub struct Diagonal(pub Vec<f64>);

impl Inverse for Diagonal {
    fn apply(&mut self, par: Par, _: Direction, b: &[f64], x: &mut [f64]) {
        vector::product(par, x, &self.0, b);
    }

    fn footprint(&self) -> Footprint {
        let len = self.0.len();
        Footprint {
            nonzeros: len,
            bytes: bytes_of(&self.0),
            apply_work: 2.0 * len as f64,
            build_work: 10.0 * len as f64,
        }
    }

    fn describe(&self) -> String {
        "diagonal".into()
    }
}
