//! Whether a success needs verifying, and how rigorously.

use super::warning_signs;
use crate::plan::{Inner, Method};
use crate::solver::convergence::{ConvergenceState, FEW_ITERATIONS};
use crate::solver::outcome::Status;
use crate::solver::solve::Solve;
use crate::system::Scaling;

/// A solve that takes fewer seconds, by the cost model, is always verified, since nobody notices the cost.
const NEGLIGIBLE_SECONDS: f64 = 0.01;
/// Below so many seconds that holds even for a check of every entry, which costs three times the solve.
const NEGLIGIBLE_FOR_ENTRIES: f64 = 0.003;
/// A solve with this tolerance or a looser one is checked by fields only: a check of the entries would refine it fully.
const ROUGH_RTOL: f64 = 1e-4;
/// Up to so many iterations the setup outweighs the solve, and even a weak warning sign is worth a proof.
const SHORT_SOLVE: usize = 20;

/// How hard a success is checked.
#[derive(Clone, Copy, PartialEq)]
pub enum Rigour {
    /// The estimate stands, once the preconditioner is shown to see every direction.
    Fields,
    /// The error is bounded wherever it may lie, and in nearly every entry, so that no division into fields matters.
    Entries,
}

impl Rigour {
    /// The accepted probability of missing a direction.
    pub fn miss_probability(self) -> f64 {
        if self == Self::Fields { 1e-3 } else { 1e-6 }
    }
}

impl Solve<'_, '_> {
    fn solve_seconds(&self) -> f64 {
        self.strategy.solve_seconds(self.iterations.max(SHORT_SOLVE))
    }

    pub(super) fn is_cost_negligible(&self) -> bool {
        self.solve_seconds() < NEGLIGIBLE_SECONDS
    }

    /// Whether the caller has asked for a rough solution, and so accepts that small entries have no digit.
    pub(super) fn is_rough_solve(&self) -> bool {
        let options = self.problem.options;
        options.rtol >= ROUGH_RTOL && options.verify != Some(true)
    }

    /// The check that a success needs, if any. One costs about a second solve, so a long solve of a matrix that shows no
    /// warning sign goes without.
    pub(super) fn rigour(&mut self, status: Status, state: ConvergenceState) -> Option<Rigour> {
        let options = self.problem.options;
        let tolerance = self.tolerances.error_tolerance(state.residual);
        let is_waived = options.method.takes_matrix_as_given() || (status == Status::Converged && tolerance.is_none());
        if is_waived || options.verify == Some(false) || self.remembered_accuracy().is_some() {
            return None;
        }
        if self.solve_seconds() < NEGLIGIBLE_FOR_ENTRIES || options.verify == Some(true) || self.may_hide_a_field() {
            return Some(if self.is_rough_solve() { Rigour::Fields } else { Rigour::Entries });
        }
        let is_cheap =
            self.is_cost_negligible() || self.strategy.plan().is_nearly_exact() || self.iterations < FEW_ITERATIONS;
        let is_uncertain = options.method != Method::Auto
            || !self.is_estimate_within_tolerance(state)
            || self.inconsistency.removed.is_some();
        let needs_proof = is_cheap
            || is_uncertain
            || self.strategy.blind_spots(self.problem).shortest().is_some()
            || warning_signs::has_unresolved_constant(self.context, &mut *self.strategy.preconditioner);
        needs_proof.then_some(Rigour::Fields)
    }

    /// Whether the matrix is of the kinds that optimizers and circuits make, whose unknowns differ in size without order.
    fn may_hide_a_field(&self) -> bool {
        let (context, plan) = (self.context, self.strategy.plan());
        // A factor of the whole solves each equation by its own size. The other two have checked the form of the system.
        if matches!(plan.method(), Method::Direct | Method::Control | Method::Gauge) {
            return false;
        }
        let is_short = self.iterations <= SHORT_SOLVE;
        context.system.layout.scaling != Scaling::Diagonal
            || ((is_short || plan.inner() == Some(Inner::Diagonal)) && warning_signs::has_wide_scales(context))
            || (is_short && warning_signs::is_slightly_regularised(context))
            || (is_short && warning_signs::has_negligible_equations(context, &self.work.b, &self.work.x))
    }

    pub(super) fn proof_tolerance(&self, state: ConvergenceState) -> f64 {
        self.tolerances.error_tolerance(state.residual).unwrap_or(self.tolerances.stated_error_tolerance())
    }

    pub(super) fn is_estimate_within_tolerance(&self, state: ConvergenceState) -> bool {
        state.accuracy.is_some_and(|accuracy| accuracy.is_within(self.proof_tolerance(state)))
    }
}
