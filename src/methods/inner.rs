//! The approximate inverse of `A`, or of the reduced matrix.

use super::fill::{self, Factored};
use crate::analysis::constraints::LEAST_DIAGONAL;
use crate::analysis::modes::{self, ModeHint};
use crate::error::{Error, Result};
use crate::host::memory::bytes_of;
use crate::plan::{Cost, Inner, Operation, Profile, Shape, Subject, Survey, Work, per_entry};
use crate::precond::factor::{Factor, Precision, Request, trial_residual};
use crate::precond::multigrid::{Modes, Multigrid};
use crate::precond::{Direction, Footprint, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Par, for_width, vector};
use crate::system::System;

/// An approximate inverse that magnifies a residual this much is unstable.
const DIVERGENT: f64 = 10.0;

/// Iterations for each cell of [`reach`], with the diagonal, with ILU(0), and with multigrid that is left to its smoother.
const PER_REACH: (f64, f64, f64) = (22.0, 9.0, 6.5);
/// The iterations of multigrid where it works as it should.
const MULTIGRID_ITERATIONS: f64 = 25.0;
/// Those that the rounding of an exact factor leaves.
const EXACT_ITERATIONS: f64 = 5.0;
/// Up to this mass share a stiffness matrix is in a nodal basis.
pub const NODAL: f64 = 0.02;
/// At this asymmetry the smoother must be damped so much that multigrid takes twice the iterations.
const SMOOTHABLE: f64 = 0.13;
/// Walls, or a wind, keep the reach to this share of the diameter.
const CONFINED: f64 = 0.3;
/// The reach that is assumed of an indefinite block, which is mostly a mass matrix on the nullspace.
const INDEFINITE_REACH: f64 = 8.0;

/// About the number of cells over which `A` spreads a load: the root of its condition number. Most counts of iterations grow
/// with it.
pub fn reach(survey: &dyn Survey) -> f64 {
    if !survey.profile().is_definite {
        return INDEFINITE_REACH;
    }
    let Shape { diameter, separator, .. } = fill::whole_shape(survey);
    // A body with constraints on its surface alone has nothing to confine it, and no sweep could tell how large it is.
    if survey.profile().is_on_interfaces() && survey.is_stiff() {
        return diameter.min(separator);
    }
    let contraction = survey.contraction();
    let by_sweeps = if contraction < 1.0 { (contraction / (1.0 - contraction)).sqrt() } else { f64::INFINITY };
    if has_contrast(survey) {
        return diameter.min(separator);
    }
    by_sweeps.min(CONFINED * diameter).min(separator)
}

/// Whether `A` has a stiff part in a soft one. Sweeps on a symmetric block then do not shrink a smooth vector at all.
pub fn has_contrast(survey: &dyn Survey) -> bool {
    survey.profile().is_block_symmetric() && survey.contraction() >= 1.0
}

/// The factor by which convection multiplies the iterations of multigrid. A stabilised flow is upwinded, which the smoother likes.
fn smoothable(profile: &Profile) -> f64 {
    if profile.is_stabilised { 1.0 } else { 1.0 + (profile.asymmetry / SMOOTHABLE).powi(2) }
}

/// The cost of multigrid on a matrix, with one cycle for so many interleaved vectors as its application.
pub fn multigrid_cost(order: f64, entries: f64, vectors: f64) -> Cost {
    let application = Work::of([(Operation::Sweep, 1.8 * entries + 26.0 * order)]) * per_entry(vectors);
    Cost {
        setup: Work::of([(Operation::Coarsen, entries + 5.0 * order)]),
        application,
        bytes: 14.0 * entries,
        ..Cost::NONE
    }
}

impl Inner {
    /// Its cost on `A`, or on a reduced matrix like it, with the iterations that it takes on its own.
    pub(crate) fn cost(self, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let (order, entries, vectors) = (profile.nodes(), profile.block_entries, profile.copies);
        let (reach, convection) = (reach(survey), profile.asymmetry.min(1.0));
        let (iterations, doubt) = match self {
            Self::Diagonal => (PER_REACH.0 * reach, 0.3),
            Self::Incomplete => (PER_REACH.1 * reach * (1.0 + convection / 2.0), 0.5),
            // In any but a nodal basis aggregation misses the constant function, and leaves the work to the smoother.
            Self::Multigrid if profile.mass_share > NODAL => (PER_REACH.2 * (1.0 + reach) * smoothable(profile), 0.5),
            Self::Multigrid => (MULTIGRID_ITERATIONS.min(PER_REACH.2 * reach) * smoothable(profile), 0.3),
            Self::Exact | Self::Augmented => (EXACT_ITERATIONS, 0.0),
        };
        let work = match self {
            Self::Diagonal => Cost { application: Work::of([(Operation::Vector, profile.unknowns)]), ..Cost::NONE },
            Self::Incomplete => Cost {
                setup: Work::of([(Operation::Incomplete, entries * (entries / order.max(1.0) / 20.0).max(1.0).sqrt())]),
                application: Work::of([(Operation::Sweep, entries + 8.0 * order)]) * per_entry(vectors),
                bytes: 8.0 * entries,
                ..Cost::NONE
            },
            Self::Multigrid => multigrid_cost(order, entries, vectors),
            Self::Exact | Self::Augmented => {
                let (column, is_symmetric) = (fill::column(survey, Subject::Block), profile.is_block_symmetric());
                Factored { order, entries, column, is_symmetric, precision: self.precision(), vectors }.cost()
            }
        };
        Cost { iterations, doubts: [0.0, doubt], ..work }
    }

    /// That of its factor. The penalty of an augmented block takes half of the digits.
    pub(crate) fn precision(self) -> Precision {
        if self == Self::Exact { Precision::Single } else { Precision::Double }
    }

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
                if trial_residual(setup.par, &mut *inverse, matrix.into(), width) > DIVERGENT {
                    return Err(Error::Method(format!("the inner solver diverges on {what}; use inner=exact or auto")));
                }
                inverse
            }
            Self::Exact | Self::Augmented => {
                let request = Request::new(matrix.nrows(), is_symmetric());
                let null_pivot = if self == Self::Exact { request.null_pivot } else { 4.0 * f64::EPSILON };
                let request = Request { width, precision: self.precision(), null_pivot, ..request };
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
        Footprint { nonzeros: len, bytes: bytes_of(&self.0) }
    }

    fn describe(&self) -> String {
        "diagonal".into()
    }
}
