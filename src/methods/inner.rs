//! The approximate inverse of `A`, or of the reduced matrix.

use super::fill::{self, Factored};
use crate::analysis::constraints::LEAST_DIAGONAL;
use crate::analysis::modes::{ModeHint, constant_vector};
use crate::analysis::vertices::Supports;
use crate::analysis::{coarsening, components};
use crate::error::{Error, Result};
use crate::host::memory::bytes_of;
use crate::plan::{Cost, Inner, NODAL, Operation, Profile, Shape, Subject, Survey, Work, per_entry};
use crate::precond::factor::{Factor, Precision, Request, trial_residual};
use crate::precond::multigrid::{Cycle, Multigrid, Smoother, Transfer};
use crate::precond::{Direction, Footprint, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Par, for_width, vector};
use crate::system::System;

/// An approximate inverse that magnifies a residual this much is unstable.
const DIVERGENT: f64 = 10.0;
/// A pivot of ILU(0) is kept above this share of its row's largest entry, since smaller ones make the sweeps unstable.
const LEAST_PIVOT: f64 = 0.01;

/// Iterations for each cell of [`reach`], with the diagonal, with ILU(0), and with multigrid that is left to its smoother.
const PER_REACH: (f64, f64, f64) = (22.0, 9.0, 6.5);
/// The iterations of multigrid where it works as it should.
const MULTIGRID_ITERATIONS: f64 = 25.0;
/// The same from the vertices of a hierarchical basis, with sweeps and with ILU(0).
const VERTEX_ITERATIONS: f64 = 22.0;
const CORRECTED_ITERATIONS: f64 = 18.0;
/// Below this share of vertices the elements are cubic or more, and sweeps take this many times the iterations.
const CUBIC: (f64, f64) = (0.06, 1.8);
/// The longest rows of face elements of the lowest order.
const LOWEST_ORDER_FACES: f64 = 11.0;
/// The factor for multigrid where sweeps do not shrink a smooth vector, as under a penalty on the divergence.
const STALLING: f64 = 3.0;
/// The same for a solid whose components are taken apart.
const KORN: f64 = 4.0;
/// In such a basis, ILU(0) of a scalar block and the diagonal take these multiples of their iterations.
const HIERARCHICAL: (f64, f64) = (0.5, 1.3);
/// Those that the rounding of an exact factor leaves.
const EXACT_ITERATIONS: f64 = 5.0;
/// At this asymmetry the smoother must be damped so much that multigrid takes twice the iterations.
const SMOOTHABLE: f64 = 0.13;
/// Walls, or a wind, keep the reach to this share of the diameter.
const CONFINED: f64 = 0.3;
/// Sweeps shrink a smooth vector more than this on a mass matrix of face elements. On their stiffness matrix they tell nothing else.
const VISCOUS_FACES: f64 = 0.92;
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
    if has_contrast(survey) || (survey.profile().has_face_elements() && contraction > VISCOUS_FACES) {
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

/// The same for ILU(0).
fn incomplete_cost(order: f64, entries: f64, vectors: f64) -> Cost {
    Cost {
        setup: Work::of([(Operation::Incomplete, entries * (entries / order.max(1.0) / 20.0).max(1.0).sqrt())]),
        application: Work::of([(Operation::Sweep, entries + 8.0 * order)]) * per_entry(vectors),
        bytes: 8.0 * entries,
        ..Cost::NONE
    }
}

/// The same for ILU(0) with a coarse correction.
pub fn corrected_cost(order: f64, entries: f64, vectors: f64) -> Cost {
    incomplete_cost(order, entries, vectors) + multigrid_cost(order / 2.0, entries / 3.0, vectors)
}

impl Inner {
    /// Its cost on `A`, or on a reduced matrix like it, with the iterations that it takes on its own.
    pub(crate) fn cost(self, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let (order, entries, vectors) = (profile.nodes(), profile.block_entries, profile.copies);
        let (reach, convection) = (reach(survey), profile.asymmetry.min(1.0));
        let (incomplete, diagonal) = match () {
            () if profile.has_face_elements() && entries > LOWEST_ORDER_FACES * order => (1.0, HIERARCHICAL.1.powi(2)),
            () if !profile.is_hierarchical() => (1.0, 1.0),
            () => (if vectors > 1.0 { HIERARCHICAL.0 } else { 1.0 }, HIERARCHICAL.1 * (1.0 + 2.0 * convection)),
        };
        let (incomplete, convected) = (incomplete * PER_REACH.1 * reach, 1.0 + convection / 2.0);
        let order_factor = if profile.vertex_share < CUBIC.0 { CUBIC.1 } else { 1.0 };
        let (iterations, doubt) = match self {
            Self::Diagonal => (diagonal * PER_REACH.0 * reach, 0.3),
            Self::Incomplete => (incomplete * convected, 0.5),
            // Aggregates know nothing of such elements' coarse space.
            Self::Multigrid | Self::Corrected if profile.has_face_elements() => (PER_REACH.0 * (1.0 + reach), 0.5),
            Self::Corrected if profile.is_hierarchical() => (CORRECTED_ITERATIONS.min(incomplete) * convected, 0.3),
            Self::Corrected => ((MULTIGRID_ITERATIONS * smoothable(profile)).min(incomplete * convected), 0.5),
            // In a flow's Newton step the components are hardly coupled. In a solid, it takes Korn's constant.
            Self::Separate if profile.is_block_symmetric() => (KORN * CORRECTED_ITERATIONS, 0.8),
            Self::Separate => (MULTIGRID_ITERATIONS * convected, 0.5),
            Self::Multigrid if profile.is_hierarchical() => {
                let stalling = if survey.contraction() >= 1.0 { STALLING } else { 1.0 };
                (VERTEX_ITERATIONS * order_factor * stalling * smoothable(profile), 0.3)
            }
            // In any other basis that is not nodal, aggregation misses the constant function, and leaves the work to the smoother.
            Self::Multigrid if profile.mass_share > NODAL => (PER_REACH.2 * (1.0 + reach) * smoothable(profile), 0.5),
            Self::Multigrid => (MULTIGRID_ITERATIONS.min(PER_REACH.2 * reach) * smoothable(profile), 0.3),
            Self::Exact | Self::Augmented => (EXACT_ITERATIONS, 0.0),
        };
        let work = match self {
            Self::Diagonal => Cost { application: Work::of([(Operation::Vector, profile.unknowns)]), ..Cost::NONE },
            Self::Incomplete => incomplete_cost(order, entries, vectors),
            Self::Corrected => corrected_cost(order, entries, vectors),
            Self::Separate => {
                let labelling = Cost { setup: Work::of([(Operation::Product, 4.0 * entries)]), ..Cost::NONE };
                labelling + corrected_cost(order, entries / profile.components, vectors)
            }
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

    /// Builds the inverse of `matrix` for `width` interleaved vectors; see [`Cycle::is_held`]. Multigrid starts with `first`.
    pub(crate) fn build(
        self,
        setup: &mut Setup,
        matrix: &Csr,
        (width, is_held): (usize, bool),
        first: impl FnOnce() -> Transfer,
        is_symmetric: impl FnOnce() -> bool,
        what: &str,
    ) -> Result<Box<dyn Inverse>> {
        Ok(match self {
            Self::Diagonal => Box::new(Diagonal(reciprocal_diagonal(setup.par, matrix, width))),
            Self::Multigrid | Self::Corrected | Self::Separate | Self::Incomplete => {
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
                    return Err(Error::Method(format!("the inner solver diverges on {what}; use inner=exact or auto")));
                }
                inverse
            }
            Self::Exact | Self::Augmented => self.factor(setup, matrix, (width, is_held), is_symmetric(), what)?,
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
    ) -> Result<Box<dyn Inverse>> {
        let request = Request::new(matrix.nrows(), symmetric);
        let null_pivot = if self == Self::Exact { request.null_pivot } else { 4.0 * f64::EPSILON };
        let request = Request { width, precision: self.precision(), null_pivot, ..request };
        Ok(Factor::perhaps_held(setup, matrix, request, is_held, what)?.inverse)
    }

    /// Builds the inverse of `A`; identical components share it.
    pub(crate) fn of_a(
        self,
        setup: &mut Setup,
        system: &System,
        hint: Option<&ModeHint>,
        is_held: bool,
    ) -> Result<Box<dyn Inverse>> {
        let (copies, component) = (system.copies(), system.component());
        let par = setup.par;
        if self == Self::Separate
            && let labels @ [_, ..] = &components::of_system(par, system)[..]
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
pub fn multigrid_on_constraints(
    setup: &mut Setup,
    system: &System,
    matrix: &Csr,
    smoother: Smoother,
) -> Result<Box<dyn Inverse>> {
    let (par, ones) = (setup.par, || constant_vector(system, system.n()..system.layout.free()));
    let cycle = Cycle { width: 1, symmetric: matrix.is_symmetric(par), smoother, is_held: false };
    let supports = Supports { matrix, patterns: if matrix.nrows() == system.m() { &system.f } else { matrix } };
    Ok(Box::new(Multigrid::new(setup, matrix, || coarsening::of_scalar(par, supports, ones()), cycle)?))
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
