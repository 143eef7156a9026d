//! The stopping test. What it accepts is still subject to [verification](super::verification).

use super::accuracy::Accuracy;
use super::error_estimate::{Purpose, WINDOW_REDUCTION};
use super::outcome::Status;
use super::solve::Solve;
use super::tolerances::Residual;
use super::workspace::Workspace;
use crate::system::certificate::BACKWARD_STABLE;

/// The tolerance is out of reach if rounding the solution would leave this many times as much.
const OUT_OF_REACH_FACTOR: f64 = 3.0;
/// Rounding alone can change the computed residual norm by up to this factor.
const RESIDUAL_NOISE_FACTOR: f64 = 10.0;
/// A solve of fewer iterations has so strong a preconditioner that a few more cost little. They may find a solution that
/// happens to be exact.
pub const FEW_ITERATIONS: usize = 6;
/// A row with a nonzero right-hand side that is off by this share of its terms belongs to a field that is tiny, but not zero.
const UNSOLVED_ROW: f64 = 1e-6;
/// A field whose estimate is this many times the error of a refined LU is determined by equations far smaller than the rest,
/// which the backward error does not weigh by their own size.
const WORSE_THAN_LU_FACTOR: f64 = 300.0;
/// The error estimate is aimed this factor below its tolerance, since it falls unevenly.
const ERROR_MARGIN: f64 = 2.0;

/// What the stopping test knows of an iterate.
#[derive(Debug, Clone, Copy)]
pub struct ConvergenceState {
    pub residual: Residual,
    /// The scaled norm of the residual before the iterate was rounded to doubles, which is what GMRES sees.
    pub unrounded: f64,
    /// Its errors. They are estimated only once the residual meets the tolerance, or cannot.
    pub accuracy: Option<Accuracy>,
    /// By what factor the residual has to fall before another test is worth its cost.
    pub required_reduction: f64,
    /// Whether the cycle has made the iterate so large that rounding has raised its residual.
    pub has_grown: bool,
    /// `None` while the iteration has to go on.
    pub final_status: Option<Status>,
}

impl ConvergenceState {
    /// Of an iterate whose residual alone is known.
    pub fn of(residual: Residual) -> Self {
        Self {
            residual,
            unrounded: residual.scaled,
            accuracy: None,
            required_reduction: residual.required_reduction,
            has_grown: false,
            final_status: None,
        }
    }

    pub fn with_accuracy(self, accuracy: Accuracy) -> Self {
        Self { accuracy: Some(accuracy), ..self }
    }
}

/// The status of a solution that is accepted with this residual.
pub fn accepted_status(residual: Residual) -> Status {
    if residual.meets_tolerance { Status::Converged } else { Status::RoundingLimit }
}

impl Solve<'_, '_> {
    /// Tests `x`, whose residual is in `r`.
    pub fn test_convergence(&mut self, residual: Residual, unrounded: f64) -> ConvergenceState {
        let mut state = ConvergenceState { unrounded, ..ConvergenceState::of(residual) };
        if self.is_probe() {
            state.final_status = residual.meets_tolerance.then_some(Status::Converged);
            return state;
        }
        // On an inconsistent system the iterate grows along a null vector, which hides its errors.
        state.has_grown =
            self.cycle.is_some_and(|cycle| residual.scaled > RESIDUAL_NOISE_FACTOR * cycle.initial_residual);
        if state.has_grown || (!residual.meets_tolerance && !self.is_tolerance_out_of_reach(residual)) {
            return state;
        }
        let is_refined = self.cycle.is_none_or(|cycle| cycle.is_refining);
        let accuracy = self.remembered_accuracy().unwrap_or_else(|| self.estimate_accuracy(Purpose::Decide));
        let is_accurate = self.meets_error_tolerance(residual, accuracy);
        let is_done = if self.is_small_enough(residual) {
            is_accurate || (accuracy.is_backward_stable() && !self.is_worth_refining(accuracy, is_refined))
        } else {
            // The iterate may be huge because the system is singular, and then refinement does not converge.
            is_accurate && accuracy.is_reliable && is_refined
        };
        state.final_status = is_done.then_some(accepted_status(residual));

        let tolerance = self.tolerances.error_tolerance(residual).unwrap_or(1.0);
        let to_tolerance = ERROR_MARGIN * accuracy.error.min(1.0) / tolerance;
        let to_rounding = accuracy.backward.total / BACKWARD_STABLE;
        state.required_reduction = if to_rounding > 1.0 { to_tolerance.min(to_rounding) } else { to_tolerance };
        if !accuracy.is_reliable || is_accurate {
            state.required_reduction = state.required_reduction.max(WINDOW_REDUCTION);
        }
        state.with_accuracy(accuracy)
    }

    /// Whether each field is within the tolerance, or as good as a refined LU's.
    pub fn is_acceptable(&self, residual: Residual, accuracy: Accuracy) -> bool {
        self.meets_error_tolerance(residual, accuracy) || accuracy.is_backward_stable()
    }

    /// The status of an iterate that no further work is to improve, if it is backward stable and its residual small enough.
    pub fn status_if_stable(&self, state: ConvergenceState) -> Option<Status> {
        let is_stable = state.accuracy.is_some_and(|accuracy| accuracy.is_backward_stable());
        (is_stable && self.is_small_enough(state.residual)).then_some(accepted_status(state.residual))
    }

    /// Whether an error that the preconditioner cannot resolve may be what keeps an iterate from being accepted.
    pub fn needs_rescue(&mut self, state: ConvergenceState) -> bool {
        state.accuracy.is_some() && self.strategy.can_rescue(self.problem)
    }

    /// The accuracy of the last solution, if it has come back as the guess. A second estimate might differ from the first.
    pub fn remembered_accuracy(&self) -> Option<Accuracy> {
        let last = self.work.last_accepted.filter(|_| self.iterations == 0 && self.problem.options.initial_guess)?;
        (last.fingerprint == self.work.fingerprint(self.context)).then_some(last.accuracy)
    }

    fn is_small_enough(&self, residual: Residual) -> bool {
        residual.meets_tolerance || self.tolerances.has_attainable_accuracy(residual)
    }

    fn meets_error_tolerance(&self, residual: Residual, accuracy: Accuracy) -> bool {
        self.tolerances.error_tolerance(residual).is_none_or(|tolerance| accuracy.is_within(tolerance))
    }

    /// Whether the residual is as small as the scaled system would need, and no vector of doubles can meet the
    /// tolerance in the caller's units.
    fn is_tolerance_out_of_reach(&mut self, residual: Residual) -> bool {
        let is_early = (1..FEW_ITERATIONS).contains(&self.iterations);
        let is_small = residual.scaled <= self.tolerances.scaled_target() || residual.is_at_rounding();
        if is_early || !is_small {
            return false;
        }
        let Workspace { x, error, .. } = &mut *self.work;
        let floor = self.context.system.rounding_floor(self.context.par, x, error);
        floor.plain > OUT_OF_REACH_FACTOR * self.tolerances.plain
    }

    /// Whether an iterate at rounding level has a field that more iterations would still improve.
    fn is_worth_refining(&mut self, accuracy: Accuracy, is_refined: bool) -> bool {
        // Where an iteration or two reach rounding level, a step of refinement gains as much as it does for an LU.
        let is_unrefined = self.iterations < FEW_ITERATIONS && !is_refined;
        self.remembered_accuracy().is_none()
            && (is_unrefined
                || accuracy.backward.in_loaded_rows > UNSOLVED_ROW
                || accuracy.error > WORSE_THAN_LU_FACTOR * self.error_of_lu(accuracy.field))
    }
}
