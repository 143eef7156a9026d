//! The plans that were weighed, with what the iteration has since shown of them.

use super::Planner;
use super::cost::Cost;
use super::parts::{Inner, Plan};

/// A plan whose iterations are in doubt is charged this many standard deviations more, in their logarithm.
const CAUTION: f64 = 0.25;
/// An inner solver that has disappointed casts this share of its blame on the other approximate ones.
const SHARED_BLAME: f64 = 0.5;
/// The most that one disappointment multiplies a prediction by, in the logarithm.
const GREATEST_SURPRISE: f64 = 4.0;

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
        cost.iterations *= (CAUTION * (cost.doubts[0] + cost.doubts[1]).sqrt()).exp();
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

    /// The same plan, given that `other` takes `iterations`. Its surprise is blamed on its method and its inner solver
    /// in proportion to their doubts, and carries over to the parts that the two plans share.
    pub fn in_view_of(mut self, other: &Self, iterations: f64) -> Self {
        let ([method, inner], own) = (other.cost.doubts, self.cost.doubts);
        let surprise =
            (iterations / other.cost.iterations).ln().clamp(0.0, GREATEST_SURPRISE) / (method + inner).max(1e-9);
        let by_inner = if self.plan.inner() == other.plan.inner() { inner } else { SHARED_BLAME * inner.min(own[1]) };
        let by_method = if self.plan.has_method_of(other.plan) { method.min(own[0]) } else { 0.0 };
        self.cost.iterations *= (surprise * (by_method + by_inner)).exp();
        self
    }
}
