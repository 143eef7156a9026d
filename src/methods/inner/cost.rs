//! What the inner solvers cost, and how many iterations they take.

use crate::methods::fill::{self, Factored};
use crate::plan::{Cost, Inner, NODAL, Operation, Profile, Shape, Subject, Survey, Variance, Work, per_entry};

/// Iterations for each cell of [`reach`], with the diagonal.
const DIAGONAL_PER_REACH: f64 = 22.0;
/// With ILU(0).
const INCOMPLETE_PER_REACH: f64 = 9.0;
/// With multigrid whose coarse levels do not help.
const SMOOTHER_PER_REACH: f64 = 6.5;
/// The iterations of multigrid where it works as it should.
const MULTIGRID_ITERATIONS: f64 = 25.0;
/// The same from the vertices of a hierarchical basis, with sweeps and with ILU(0).
const VERTEX_ITERATIONS: f64 = 22.0;
const CORRECTED_ITERATIONS: f64 = 18.0;
/// Below this share of vertices the elements are cubic or more.
const CUBIC_VERTEX_SHARE: f64 = 0.06;
/// Gauss-Seidel then takes this many times the iterations.
const CUBIC_FACTOR: f64 = 1.8;
/// The longest rows of face elements of the lowest order.
const LOWEST_ORDER_FACES: f64 = 11.0;
/// The factor for multigrid where sweeps do not shrink a smooth vector, as under a penalty on the divergence.
const STALLING: f64 = 3.0;
/// The same for a solid whose components are taken apart.
const KORN: f64 = 4.0;
/// In a hierarchical basis, ILU(0) of a scalar block takes this multiple of its iterations.
const HIERARCHICAL_INCOMPLETE: f64 = 0.5;
/// The diagonal takes this multiple.
const HIERARCHICAL_DIAGONAL: f64 = 1.3;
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
            () if profile.has_face_elements() && entries > LOWEST_ORDER_FACES * order => {
                (1.0, HIERARCHICAL_DIAGONAL.powi(2))
            }
            () if !profile.is_hierarchical() => (1.0, 1.0),
            () => (
                if vectors > 1.0 { HIERARCHICAL_INCOMPLETE } else { 1.0 },
                HIERARCHICAL_DIAGONAL * (1.0 + 2.0 * convection),
            ),
        };
        let (incomplete, convected) = (incomplete * INCOMPLETE_PER_REACH * reach, 1.0 + convection / 2.0);
        let order_factor = if profile.vertex_share < CUBIC_VERTEX_SHARE { CUBIC_FACTOR } else { 1.0 };
        let (iterations, variance) = match self {
            Self::Diagonal => (diagonal * DIAGONAL_PER_REACH * reach, 0.3),
            Self::Incomplete => (incomplete * convected, 0.5),
            // Aggregates know nothing of such elements' coarse space.
            Self::Multigrid | Self::Corrected if profile.has_face_elements() => {
                (DIAGONAL_PER_REACH * (1.0 + reach), 0.5)
            }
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
            Self::Multigrid if profile.mass_share > NODAL => {
                (SMOOTHER_PER_REACH * (1.0 + reach) * smoothable(profile), 0.5)
            }
            Self::Multigrid => (MULTIGRID_ITERATIONS.min(SMOOTHER_PER_REACH * reach) * smoothable(profile), 0.3),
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
        Cost {
            inner_setup: work.setup,
            iterations,
            inner_iterations: iterations,
            variance: Variance { method: 0.0, inner: variance },
            ..work
        }
    }
}
