//! What plans cost. A part counts its operations, and one table turns the counts into time.

use std::ops::{Add, Mul};

use super::parts::Plan;
use super::profile::{Profile, Survey};

/// The cost of a plan, as its parts state it. Whoever builds the parts hands this to the planner.
pub type Costs = fn(Plan, &dyn Survey) -> Cost;

/// A kind of operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// An entry of the caller's matrix, checked, ordered and scaled.
    Intake,
    /// An unknown of it.
    IntakeRow,
    /// An entry in a sparse product with a vector.
    Entry,
    /// An entry of a vector, in one pass.
    Vector,
    /// An entry of a Krylov vector, orthogonalized against.
    Orthogonal,
    /// An entry in a sparse triangular sweep.
    Sweep,
    /// Four bytes of an exact factor, in a solve.
    Panel,
    /// A column of an exact factor, in a solve.
    Column,
    /// A flop of dense factorization.
    Flop,
    /// An entry of an exact factor, assembled and stored.
    Fill,
    /// A vertex of a graph, ordered.
    Vertex,
    /// An edge of a graph, ordered.
    Edge,
    /// A multiplication in a product of sparse matrices.
    Product,
    /// An entry of a matrix, coarsened for multigrid.
    Coarsen,
    /// An entry of an incomplete factor, computed.
    Incomplete,
}

/// Each kind with about its nanoseconds on two cores; `make bench-costs` fits them to a machine. Only their ratios decide, and no decision
/// reads a clock, so the same input always gets the same plan.
pub const NANOSECONDS: [(Operation, f64); 15] = [
    (Operation::Intake, 19.0),
    (Operation::IntakeRow, 300.0),
    (Operation::Entry, 0.75),
    (Operation::Vector, 1.1),
    (Operation::Orthogonal, 0.3),
    (Operation::Sweep, 0.6),
    (Operation::Panel, 0.18),
    (Operation::Column, 12.0),
    (Operation::Flop, 0.0094),
    (Operation::Fill, 7.5),
    (Operation::Vertex, 570.0),
    (Operation::Edge, 10.0),
    (Operation::Product, 2.4),
    (Operation::Coarsen, 41.0),
    (Operation::Incomplete, 26.0),
];

/// Passes over a vector in one step of GMRES, beside its orthogonalization.
const KRYLOV_PASSES: f64 = 6.0;
/// The steps that one is orthogonalized against on average, once cycles restart.
const LONGEST_ORTHOGONALIZATION: f64 = 100.0;
/// The applications that forming the solution and estimating its error take.
const LAST_APPLICATIONS: f64 = 2.0;

/// A count of each kind of operation.
#[derive(Debug, Clone, Copy, Default)]
pub struct Work(pub [f64; NANOSECONDS.len()]);

impl Work {
    /// So many of some kinds.
    pub fn of<const N: usize>(counts: [(Operation, f64); N]) -> Self {
        let mut work = Self::default();
        counts.into_iter().for_each(|(operation, count)| work.0[operation as usize] += count);
        work
    }

    /// The time that it takes.
    pub fn seconds(self) -> f64 {
        1e-9 * NANOSECONDS.iter().map(|&(operation, each)| each * self.0[operation as usize]).sum::<f64>()
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }
}

impl Mul<f64> for Work {
    type Output = Self;

    fn mul(self, times: f64) -> Self {
        Self(self.0.map(|count| times * count))
    }
}

/// What a part or a plan takes.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    /// To build it.
    pub setup: Work,
    /// The part of that which builds its inner solver.
    pub inner_setup: Work,
    /// To apply it once.
    pub application: Work,
    /// The memory that it holds.
    pub bytes: f64,
    /// The iterations to a residual of 1e-8; of a part, those that it would take if all others were exact.
    pub iterations: f64,
    /// Those of its inner solver alone.
    pub inner_iterations: f64,
    /// How far the iterations may be off.
    pub variance: Variance,
}

/// The variance of the logarithm of predicted iterations, by its source.
#[derive(Debug, Clone, Copy)]
pub struct Variance {
    /// From the method, with an exact inner solver.
    pub method: f64,
    /// From the inner solver.
    pub inner: f64,
}

impl Variance {
    /// Of a part of the method.
    pub const fn of_method(method: f64) -> Self {
        Self { method, inner: 0.0 }
    }

    /// From both sources.
    pub fn total(self) -> f64 {
        self.method + self.inner
    }
}

impl Cost {
    /// Of nothing.
    pub const NONE: Self = {
        let none = Work([0.0; NANOSECONDS.len()]);
        Self {
            setup: none,
            inner_setup: none,
            application: none,
            bytes: 0.0,
            iterations: 0.0,
            inner_iterations: 0.0,
            variance: Variance::of_method(0.0),
        }
    };

    /// The same without its iterations.
    pub fn work_alone(self) -> Self {
        Self { setup: self.setup, application: self.application, bytes: self.bytes, ..Self::NONE }
    }

    /// The work before the first iteration, with the intake that all plans share.
    pub fn first_setup(self, profile: &Profile) -> Work {
        self.setup + Work::of([(Operation::Intake, profile.entries()), (Operation::IntakeRow, profile.order())])
    }

    /// The work of one iteration, but for its orthogonalization.
    pub fn iteration(self, profile: &Profile) -> Work {
        self.application
            + Work::of([(Operation::Entry, profile.product()), (Operation::Vector, KRYLOV_PASSES * profile.order())])
    }

    /// The work of a solve of so many iterations.
    pub fn solve(self, profile: &Profile, iterations: f64) -> Work {
        let earlier = iterations * (iterations / 2.0).min(LONGEST_ORTHOGONALIZATION);
        self.iteration(profile) * (iterations + LAST_APPLICATIONS)
            + Work::of([(Operation::Orthogonal, earlier * profile.order())])
    }
}

/// Both parts together.
impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            setup: self.setup + other.setup,
            inner_setup: self.inner_setup + other.inner_setup,
            application: self.application + other.application,
            bytes: self.bytes + other.bytes,
            iterations: self.iterations.hypot(other.iterations),
            inner_iterations: self.inner_iterations + other.inner_iterations,
            variance: Variance {
                method: self.variance.method + other.variance.method,
                inner: self.variance.inner + other.variance.inner,
            },
        }
    }
}
