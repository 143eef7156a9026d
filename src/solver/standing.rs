//! When the iteration is done. What it then claims is subject to [verification](super::verification).

use super::accuracy::{Accuracy, Effort, WINDOW};
use super::goal::Verdict;
use super::outcome::Status;
use super::outer::Solve;
use super::workspace::Workspace;
use crate::system::certificate::BACKWARD_STABLE;

/// The tolerance is out of reach if rounding the solution would leave this many times as much.
const OUT_OF_REACH: f64 = 3.0;
/// Luck in rounding changes a residual by less than this.
const INFLATED: f64 = 10.0;
/// A solve of fewer iterations has so strong a preconditioner that a few more cost little. They may find a solution that
/// happens to be exact.
pub const FEW_ITERATIONS: usize = 6;
/// A row with a load of its own that is off by this share of its terms belongs to a field that is tiny, but not zero.
const UNSOLVED_ROW: f64 = 1e-6;
/// A field whose estimate is this far above the error of a refined LU is determined by equations far smaller than the rest,
/// which the backward error does not weigh by their own size.
const BEHIND_LU: f64 = 300.0;
/// The estimate is aimed this far below its tolerance, since it falls unevenly.
const ERROR_AIM: f64 = 2.0;

/// Where an iterate stands.
#[derive(Debug, Clone, Copy)]
pub struct Standing {
    /// Its residual.
    pub verdict: Verdict,
    /// The norm of that residual before the iterate was rounded to doubles, which is what GMRES sees.
    pub unrounded: f64,
    /// Its errors, once the residual is all that can be asked.
    pub accuracy: Option<Accuracy>,
    /// By what factor the residual has to fall before another look is worth its cost.
    pub excess: f64,
    /// Whether the cycle has made it so large that rounding has raised its residual.
    pub has_grown: bool,
    /// The status, if the solve is over.
    pub ending: Option<Status>,
}

impl Standing {
    /// Of an iterate whose residual alone is known.
    pub fn of(verdict: Verdict) -> Self {
        Self {
            verdict,
            unrounded: verdict.scaled,
            accuracy: None,
            excess: verdict.excess,
            has_grown: false,
            ending: None,
        }
    }
}

impl Solve<'_, '_> {
    /// Judges `x`, whose residual is in `r`.
    pub(super) fn assess(&mut self, verdict: Verdict, unrounded: f64) -> Standing {
        let mut standing = Standing { unrounded, ..Standing::of(verdict) };
        if self.is_probe() {
            return Standing { ending: verdict.is_met.then_some(Status::Converged), ..standing };
        }
        // An iterate that chases what no solution can produce grows along a null mode, which hides its errors.
        standing.has_grown = self.cycle.is_some_and(|cycle| verdict.scaled > INFLATED * cycle.start);
        if standing.has_grown || (!verdict.is_met && !self.is_tolerance_out_of_reach(verdict)) {
            return standing;
        }
        let is_refined = self.cycle.is_none_or(|cycle| cycle.is_refining);
        let accuracy = self.remembered().unwrap_or_else(|| self.measure(Effort::Decide));
        standing.accuracy = Some(accuracy);
        let tolerance = self.goal.error_tolerance(verdict);
        let is_within = tolerance.is_none_or(|tolerance| accuracy.is_within(tolerance));
        let is_done = if verdict.is_met || self.goal.is_natural(verdict) {
            is_within || (accuracy.is_backward_stable() && !self.is_worth_refining(accuracy, is_refined))
        } else {
            // The iterate may be huge because the system is singular, and then refinement does not converge.
            is_within && accuracy.is_founded && is_refined
        };
        if is_done {
            standing.ending = Some(if verdict.is_met { Status::Converged } else { Status::RoundingLimit });
        }
        let to_tolerance = ERROR_AIM * accuracy.error.min(1.0) / tolerance.unwrap_or(1.0);
        let to_rounding = accuracy.backward.total / BACKWARD_STABLE;
        standing.excess = if to_rounding > 1.0 { to_tolerance.min(to_rounding) } else { to_tolerance };
        if !accuracy.is_founded || is_within {
            standing.excess = standing.excess.max(WINDOW);
        }
        standing
    }

    /// Judges a solution that has changed on its way to the caller, being beyond the range of doubles.
    pub fn judge_again(&mut self, status: Status) -> (Status, Standing) {
        let Workspace { b, x, r, .. } = &mut *self.work;
        let verdict = self.goal.judge(self.context, b, x, r, true);
        (self.cycle, self.work.latest) = (None, None);
        let accuracy = self.measure(Effort::Decide);
        let is_lost = status == Status::Converged && !(verdict.is_met && self.is_acceptable(verdict, accuracy));
        (
            if is_lost { Status::RoundingLimit } else { status },
            self.or_zero(Standing { accuracy: Some(accuracy), ..Standing::of(verdict) }),
        )
    }

    /// Whether each field is within the tolerance, or as good as a refined LU's.
    pub(super) fn is_acceptable(&self, verdict: Verdict, accuracy: Accuracy) -> bool {
        let is_within = self.goal.error_tolerance(verdict).is_none_or(|tolerance| accuracy.is_within(tolerance));
        is_within || accuracy.is_backward_stable()
    }

    /// The status of an iterate that no further work is to improve, if it is good enough as it stands.
    pub(super) fn settle_for(&self, Standing { verdict, accuracy, .. }: Standing) -> Option<Status> {
        let status = if verdict.is_met { Status::Converged } else { Status::RoundingLimit };
        let is_stable = accuracy.is_some_and(|accuracy| accuracy.is_backward_stable());
        (is_stable && (verdict.is_met || self.goal.is_natural(verdict))).then_some(status)
    }

    /// Whether the residual is as small as the same system would need in unit scales, and no double can meet the
    /// tolerance in the caller's.
    fn is_tolerance_out_of_reach(&mut self, verdict: Verdict) -> bool {
        let is_early = (1..FEW_ITERATIONS).contains(&self.iterations);
        if is_early || !(verdict.scaled <= self.goal.scaled_target() || verdict.is_at_rounding()) {
            return false;
        }
        let Workspace { x, error, .. } = &mut *self.work;
        let floor = self.context.system.rounding_floor(self.context.par, x, error);
        floor.plain > OUT_OF_REACH * self.goal.tolerance()
    }

    /// Whether an iterate at rounding level has a field that more iterations would still mend.
    fn is_worth_refining(&mut self, accuracy: Accuracy, is_refined: bool) -> bool {
        // Where an iteration or two reach rounding level, a step of refinement gains as much as it does for an LU.
        let is_unrefined = self.iterations < FEW_ITERATIONS && !is_refined;
        self.remembered().is_none()
            && (is_unrefined
                || accuracy.backward.in_loaded_rows > UNSOLVED_ROW
                || accuracy.error > BEHIND_LU * self.error_of_lu(accuracy.field))
    }

    /// The accuracy of the last solution, if it has come back as the guess. A second estimate might differ from the first.
    pub(super) fn remembered(&self) -> Option<Accuracy> {
        let latest = self.work.latest.filter(|_| self.iterations == 0 && self.problem.options.initial_guess)?;
        (latest.0 == self.work.fingerprint(self.context)).then_some(latest.1)
    }
}
