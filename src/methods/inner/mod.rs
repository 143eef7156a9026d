//! The approximate inverse of `A`, or of the reduced matrix.

mod cost;
mod trial;

pub use cost::{corrected_cost, has_contrast, multigrid_cost, reach};
pub use trial::iterations_alone;

use crate::error::{Error, Result};
use crate::host::memory::bytes_of;
use crate::methods::tree::Leaf;
use crate::plan::Inner;
use crate::precond::factor::{Factor, Precision, Request, trial_residual};
use crate::precond::multigrid::{Cycle, Multigrid, Smoother, Transfer};
use crate::precond::{Direction, Footprint, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Par, digest, for_width, vector};
use crate::structure::constraints::LEAST_DIAGONAL;
use crate::structure::modes::{ModeHint, constant_vector};
use crate::structure::vertices::Supports;
use crate::structure::{Structure, coarsening, components};
use crate::system::System;

/// An approximate inverse that magnifies a residual this much is unstable.
const DIVERGENT: f64 = 10.0;
/// A pivot of ILU(0) is kept above this share of its row's largest entry, since smaller ones make the sweeps unstable.
const LEAST_PIVOT: f64 = 0.01;

impl Inner {
    /// The precision of its factor. The penalty of an augmented block takes half of the digits.
    pub(crate) fn precision(self) -> Precision {
        if self == Self::Exact { Precision::Single } else { Precision::Double }
    }

    /// Builds the inverse of `matrix` for `width` interleaved vectors; see [`Cycle::is_held`]. Multigrid starts with `first`.
    pub(crate) fn build(
        self,
        setup: &mut Setup,
        matrix: &Csr,
        (width, is_held): (usize, bool),
        first: impl FnOnce() -> Transfer,
        is_symmetric: impl FnOnce() -> bool,
        what: &str,
    ) -> Result<Leaf> {
        if matches!(self, Self::Exact | Self::Augmented) {
            return self.factor(setup, matrix, (width, is_held), is_symmetric(), what);
        }
        Leaf::build(width * matrix.nrows(), || {
            Ok(match self {
                Self::Diagonal => Box::new(Diagonal(reciprocal_diagonal(setup.par, matrix, width))),
                _ => {
                    let smoother = if self == Self::Multigrid { Smoother::Sweeps } else { Smoother::Incomplete };
                    let mut inverse: Box<dyn Inverse> = match self {
                        Self::Incomplete => Box::new(Incomplete::new(setup, matrix, width, LEAST_PIVOT)?),
                        _ => Box::new(Multigrid::new(
                            setup,
                            matrix,
                            first,
                            Cycle { width, symmetric: is_symmetric(), smoother, is_held },
                        )?),
                    };
                    if trial_residual(setup.par, &mut *inverse, matrix.into(), width) > DIVERGENT {
                        return Err(Error::Method(format!(
                            "the inner solver diverges on {what}; use inner=exact or auto"
                        )));
                    }
                    inverse
                }
            })
        })
    }

    /// The same for one of the exact factors.
    pub(crate) fn factor(
        self,
        setup: &mut Setup,
        matrix: &Csr,
        (width, is_held): (usize, bool),
        symmetric: bool,
        what: &str,
    ) -> Result<Leaf> {
        let request = Request::new(matrix.nrows(), symmetric);
        let null_pivot = if self == Self::Exact { request.null_pivot } else { 4.0 * f64::EPSILON };
        let request = Request { width, precision: self.precision(), null_pivot, ..request };
        Leaf::build(width * matrix.nrows(), || Ok(Factor::perhaps_held(setup, matrix, request, is_held, what)?.inverse))
    }

    /// The inverse of `A`, which a change of plan keeps if it can.
    pub(crate) fn of_a(
        self,
        setup: &mut Setup,
        system: &System,
        hint: Option<&ModeHint>,
        is_held: bool,
    ) -> Result<Leaf> {
        let key = digest(&[self as usize, usize::from(is_held), system.n(), system.nnz()]);
        Leaf::shared(setup, key, |setup| self.build_for_a(setup, system, hint, is_held))
    }

    /// Identical components share one inverse.
    fn build_for_a(self, setup: &mut Setup, system: &System, hint: Option<&ModeHint>, is_held: bool) -> Result<Leaf> {
        let (copies, component) = (system.copies(), system.component());
        let par = setup.par;
        if self == Self::Separate
            && let labels @ [_, ..] = &Structure::new(par, system).component_labels()[..]
        {
            let matrix = components::separated(par, component, labels);
            let first = || coarsening::of_separate(par, system, &matrix);
            return self.build(
                setup,
                &matrix,
                (copies, false),
                first,
                || system.is_a_symmetric(par),
                "the (1,1) block",
            );
        }
        let first = || coarsening::of_primal(par, system, hint, component, (0..system.n()).step_by(copies));
        self.build(setup, component, (copies, is_held), first, || system.is_a_symmetric(par), "the (1,1) block")
    }
}

/// Multigrid on a matrix on the constraints that is like a Laplacian.
pub fn multigrid_on_constraints(setup: &mut Setup, system: &System, matrix: &Csr, smoother: Smoother) -> Result<Leaf> {
    let (par, ones) = (setup.par, || constant_vector(system, system.n()..system.layout.free()));
    let cycle = Cycle { width: 1, symmetric: matrix.is_symmetric(par), smoother, is_held: false };
    let supports = Supports { matrix, patterns: if matrix.nrows() == system.m() { &system.f } else { matrix } };
    let first = || coarsening::of_scalar(par, supports, ones());
    Leaf::build(matrix.nrows(), || Ok(Box::new(Multigrid::new(setup, matrix, first, cycle)?)))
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
        Footprint { nonzeros: len, bytes: bytes_of(&self.0) }
    }

    fn describe(&self) -> String {
        "diagonal".into()
    }
}
