//! What changes when the builder works on several ranks.

use super::parts::{GramSolver, Inner, Plan};
use super::{Planner, Subject, Survey};

/// The rows of a coarse level that is factorized: a second or so of work in a solid.
pub const LARGEST_COARSE_LEVEL: f64 = 30_000.0;
/// The most rows of a Gram matrix that each rank factorizes for itself, in a plane or on an interface.
const SMALL_FLAT_GRAM: f64 = 100_000.0;
/// The same in a solid.
const SMALL_SOLID_GRAM: f64 = 2_000.0;
/// From this solidity a mesh counts as three-dimensional.
const SOLID: f64 = 0.2;
/// A factor on its price that puts a plan behind all others.
const LAST: f64 = 1e9;

impl dyn Survey + '_ {
    fn is_solid(&self) -> bool {
        self.shape(Subject::Whole).solidity() > SOLID
    }

    /// Whether the Gram matrix is no more than a coarse level.
    pub fn is_gram_small(&self) -> bool {
        let is_flat = self.profile().is_on_interfaces() || !self.is_solid();
        self.profile().constraints <= if is_flat { SMALL_FLAT_GRAM } else { SMALL_SOLID_GRAM }
    }
}

impl Planner<'_> {
    /// Whether the builder has the parts that these words name.
    pub(super) fn has_parts(self, words: &str) -> bool {
        self.parts.is_none_or(|known| words.split(' ').all(|part| known.split(' ').any(|word| word == part)))
    }

    /// Whether a plan is built again for every matrix of a sequence. A distributed factor on its old analysis costs a few solves.
    pub(super) fn refreshes_at_once(self, plan: Plan) -> bool {
        self.parts.is_some() && plan.is_nearly_exact()
    }

    /// The factor on a plan's price as the first choice. A distributed factorization gathers its graph on one rank, so in
    /// three dimensions it waits until another plan has failed.
    pub(super) fn reluctance(self, plan: Plan) -> f64 {
        let gathers = || match plan {
            _ if matches!(plan.inner(), None | Some(Inner::Exact | Inner::Augmented)) => true,
            Plan::Projection { gram: GramSolver::Factor | GramSolver::Precise, .. } => !self.survey.is_gram_small(),
            _ => false,
        };
        if self.parts.is_some() && gathers() && self.survey.is_solid() { LAST } else { 1.0 }
    }
}
