//! The status and the solution that verification leaves.

use super::last_resort::LastResort;
use super::proof::Proof;
use super::refinement::Refined;
use crate::host::memory;
use crate::solver::accuracy::Accuracy;
use crate::solver::convergence::ConvergenceState;
use crate::solver::options::Options;
use crate::solver::outcome::Status;
use crate::solver::solve::Solve;

impl Solve<'_, '_> {
    /// Confirms the iteration's result, improves on it, or withdraws its claim.
    pub fn verify(&mut self, status: Status, state: ConvergenceState) -> (Status, ConvergenceState) {
        match status {
            Status::Converged | Status::RoundingLimit => self.verify_success(status, state),
            Status::Inconsistent if self.is_inconsistency_certified() => (status, state),
            Status::Stopped => (status, state),
            // A limit that the caller has lowered is a wish not to spend more.
            Status::IterationLimit if self.iterations < Options::new().max_iterations => (status, state),
            Status::Inconsistent | Status::IterationLimit | Status::Stalled => {
                match self.solve_by_plain_lu().filter(|by_lu| self.is_usable(by_lu)) {
                    Some(by_lu) => self.adopt_as_correction(by_lu),
                    None => (if status == Status::Inconsistent { Status::Stalled } else { status }, state),
                }
            }
        }
    }

    fn verify_success(&mut self, status: Status, state: ConvergenceState) -> (Status, ConvergenceState) {
        let tolerance = self.proof_tolerance(state);
        match self.prove(status, state) {
            Proof::Confirmed => (status, state),
            Proof::Singular if !self.is_cost_negligible() => (status, state),
            Proof::Singular => match self.solve_by_plain_lu().filter(|by_lu| self.is_refuted_by(by_lu, tolerance)) {
                Some(by_lu) => self.adopt_as_correction(by_lu),
                None => (status, state),
            },
            Proof::Refined(refined) => {
                let has_unseen_error = refined.has_unseen_error;
                let (status, state) = self.compare_with(refined, status, state);
                // Status 0 rests on the backward error, but under any other the caller goes by the estimate.
                if has_unseen_error
                    && status != Status::Converged
                    && let Some(by_lu) = self.solve_by_plain_lu()
                    && self.is_usable(&by_lu)
                {
                    return self.adopt(by_lu);
                }
                (status, state)
            }
            Proof::Unproven => match self.solve_by_plain_lu() {
                Some(by_lu) if self.is_usable(&by_lu) || self.is_refuted_by(&by_lu, tolerance) => {
                    self.adopt_as_correction(by_lu)
                }
                // The matrix is singular to working precision, and the LU has not refuted the iteration.
                Some(_) => (status, state),
                None => {
                    let unknown = |known: Accuracy| Accuracy { backward: known.backward, ..Accuracy::OF_ZERO };
                    (Status::Stalled, ConvergenceState { accuracy: state.accuracy.map(unknown), ..state })
                }
            },
        }
    }

    /// The solution by the last resort, if the options and the memory allow one and it is backward stable.
    fn solve_by_plain_lu(&mut self) -> Option<Refined> {
        let estimate = self.strategy.plain_lu_estimate(self.problem, self.work.bytes())?;
        self.strategy.has_tried_last_resort = true;
        let tolerance = self.tolerances.stated_error_tolerance();
        let kept = &mut self.strategy.last_resort;
        let solve = || Ok(LastResort::solve(kept, self.context, &self.work.b, tolerance, estimate));
        memory::recover(solve).ok()?.inspect(|refined| self.verification_steps += refined.steps)
    }
}
