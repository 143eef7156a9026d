//! The plans that were weighed, with what the iteration has since shown of them.

use super::Planner;
use super::cost::Cost;
use super::parts::{Inner, Plan};

/// A plan whose iterations are uncertain is charged this many standard deviations more, in their logarithm.
const CAUTION: f64 = 0.25;
/// If one approximate inner solver is slow, the others' predictions rise by this power of its factor.
const SHARED_BLAME: f64 = 0.5;
/// The logarithm of the largest factor by which one slow plan raises the prediction for another.
const GREATEST_PREDICTION_ERROR: f64 = 4.0;

/// An inner solver is slow from this multiple of its predicted iterations.
const SLOW_INNER: f64 = 1.5;

/// What has become of a plan.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fate {
    /// It has not been built.
    Untried,
    /// It does not apply after all, or does not fit in memory.
    Refused,
    /// It has been built.
    Tried,
}

/// What is known of which part makes a plan slow.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Diagnosis {
    /// Nothing has been tried.
    #[default]
    Pending,
    /// The inner solver cannot be tried alone.
    Unknown,
    /// The iterations of the inner solver on its own matrix.
    Inner { measured: f64, predicted: f64 },
}

impl Diagnosis {
    /// Whether the inner solver is clearly slower alone than it was predicted to be.
    pub fn blames_inner(self) -> bool {
        matches!(self, Self::Inner { measured, predicted } if measured > SLOW_INNER * predicted)
    }

    /// Whether it was tried, and is not.
    pub fn clears_inner(self) -> bool {
        matches!(self, Self::Inner { .. }) && !self.blames_inner()
    }
}

/// A plan that suits the system.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    /// The plan.
    pub plan: Plan,
    /// The reason of its rule.
    pub why: &'static str,
    /// What its parts say that it costs, but with the iterations that are expected of it now.
    pub cost: Cost,
    /// The seconds that were first predicted for its setup and one solve.
    pub predicted: f64,
    /// What has become of it.
    pub fate: Fate,
}

impl Offer {
    /// Prices a plan.
    pub fn new(planner: Planner, plan: Plan, why: &'static str) -> Self {
        let mut cost = (planner.costs)(plan, planner.survey);
        cost.iterations *= (CAUTION * cost.variance.total().sqrt()).exp();
        let offer = Self { plan, why, cost, predicted: 0.0, fate: Fate::Untried };
        Self { predicted: offer.seconds(planner, 1.0, 1.0), ..offer }
    }

    /// Whether its factor is about as large as one of the whole matrix, without being that.
    pub fn is_nearly_whole(&self) -> bool {
        self.plan.inner() == Some(Inner::Augmented)
    }

    /// The seconds for its setup and so many solves, each over a share of the usual distance.
    pub fn seconds(&self, planner: Planner, solves: f64, share: f64) -> f64 {
        let iterations = (share * self.cost.iterations).max(1.0);
        self.cost.setup.seconds() + solves * self.cost.solve(planner.profile(), iterations).seconds()
    }

    /// The same plan, given that `other` takes `iterations`. The error of that prediction carries over to the parts that the two
    /// plans share. It is the inner solver's as far as that is slow alone, and without a diagnosis in proportion to the variances.
    pub fn in_view_of(mut self, other: &Self, iterations: f64, diagnosis: Diagnosis) -> Self {
        let (theirs, own) = (other.cost.variance, self.cost.variance);
        let error = (iterations / other.cost.iterations).ln().clamp(0.0, GREATEST_PREDICTION_ERROR);
        let of_inner = match diagnosis {
            // A few steps understate how slow it is.
            _ if diagnosis.blames_inner() => error,
            Diagnosis::Inner { measured, predicted } => (measured / predicted).ln().clamp(0.0, error),
            _ => error * theirs.inner / theirs.total().max(1e-9),
        };
        let of_method = if theirs.method > 0.0 { error - of_inner } else { 0.0 };
        // A part whose iterations are surer is less likely to share the error.
        let likeness = |own: f64, theirs: f64| if theirs > 0.0 { (own / theirs).min(1.0) } else { 0.0 };
        let shares_inner = self.plan.inner() == other.plan.inner();
        let inner_share = if shares_inner { 1.0 } else { SHARED_BLAME * likeness(own.inner, theirs.inner) };
        let method_share = if self.plan.has_method_of(other.plan) { likeness(own.method, theirs.method) } else { 0.0 };
        self.cost.iterations *= (inner_share * of_inner + method_share * of_method).exp();
        self
    }
}
