//! Comparing the iterate with a refined solution, and taking that in its place.

use super::refinement::{NO_DIGIT, Refined};
use crate::methods::Context;
use crate::solver::accuracy::Accuracy;
use crate::solver::convergence::{ConvergenceState, accepted_status};
use crate::solver::outcome::Status;
use crate::solver::solve::Solve;
use crate::solver::tolerances::Summation;
use crate::solver::workspace::Workspace;
use crate::sparse::vector;

/// An entry is far less accurate than its field from this multiple of the tolerance. That leaves a small field within ten
/// times the tolerance, even if the bound on its error is low by half.
pub const ENTRY_SLACK: f64 = 5.0;

impl Solve<'_, '_> {
    /// Keeps the iterate if the refined solution agrees with it, and else takes that.
    pub(super) fn compare_with(
        &mut self,
        mut refined: Refined,
        status: Status,
        state: ConvergenceState,
    ) -> (Status, ConvergenceState) {
        let Context { system, par } = self.context;
        let tolerance = self.proof_tolerance(state);
        if self.is_refuted_by(&refined, tolerance) {
            return self.adopt_as_correction(refined);
        }
        let error = &self.work.error;
        let is_off = |i: usize| {
            let size = refined.x[i].abs();
            error[i].abs() > ENTRY_SLACK * tolerance * size && NO_DIGIT * size > refined.uncertainty[i].abs()
        };
        let has_accurate_entries = || {
            !(0..error.len()).any(is_off)
                && system.componentwise_error(par, &self.work.b, &self.work.x) <= ENTRY_SLACK * tolerance
        };
        // A guess that is as good as rounding allows comes back unchanged.
        let is_kept = (system.worst_error(par, &refined.x, error).error <= tolerance || self.iterations == 0)
            && (self.is_rough_solve() || has_accurate_entries());
        if !is_kept {
            return self.adopt(refined);
        }
        vector::combine(par, &mut refined.uncertainty, error, |known, error| known.abs().max(error.abs()));
        (status, state.with_accuracy(self.accuracy_by(&refined)))
    }

    /// Whether some field of the iterate differs from a refined solution by more than `tolerance`, and by clearly more than that
    /// solution's own error. The difference is left in `error`.
    pub(super) fn is_refuted_by(&mut self, refined: &Refined, tolerance: f64) -> bool {
        let Context { system, par } = self.context;
        let Workspace { x, error, .. } = &mut *self.work;
        par.for_work(x.len()).fill(error, |i| refined.x[i] - x[i]);
        let differences = system.errors(par, &refined.x, error);
        let uncertainties = system.errors(par, &refined.x, &refined.uncertainty);
        differences.zip(uncertainties).any(|(difference, own)| difference.error > tolerance.max(own.error / NO_DIGIT))
    }

    /// Whether the LU's solution has correct digits, or meets the tolerance. Along a null vector it is huge and does neither.
    pub(super) fn is_usable(&mut self, by_lu: &Refined) -> bool {
        let Context { system, par } = self.context;
        let Workspace { b, error, .. } = &mut *self.work;
        system.worst_nonzero_error(par, &by_lu.x, &by_lu.uncertainty).error < NO_DIGIT
            || self.tolerances.residual(self.context, b, &by_lu.x, error, Summation::Compensated).meets_tolerance
    }

    /// Takes a solution that has corrected a field. Its steps are iterations, and no mere check.
    pub(super) fn adopt_as_correction(&mut self, refined: Refined) -> (Status, ConvergenceState) {
        let counted = refined.steps.min(self.iterations_left());
        self.iterations += counted;
        self.verification_steps -= counted;
        self.adopt(refined)
    }

    /// Takes a refined solution for the iterate.
    pub(super) fn adopt(&mut self, mut refined: Refined) -> (Status, ConvergenceState) {
        std::mem::swap(&mut self.work.x, &mut refined.x);
        let residual = self.residual(Summation::Compensated);
        (accepted_status(residual), ConvergenceState::of(residual).with_accuracy(self.accuracy_by(&refined)))
    }

    /// The accuracy of the iterate, given the uncertainty that refinement has found.
    fn accuracy_by(&mut self, refined: &Refined) -> Accuracy {
        let Context { system, par } = self.context;
        let Workspace { b, x, r, error: terms, .. } = &mut *self.work;
        system.compensated_residual(par, b, x, r);
        // A field that refinement has proved to be zero has no relative error.
        let mut worst = system.worst_nonzero_error(par, x, &refined.uncertainty);
        if refined.has_unseen_error {
            worst.error = worst.error.max(1.0);
        }
        Accuracy::measured(worst, system.backward_error(par, b, x, r, 1.0, terms))
    }
}
