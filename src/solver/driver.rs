//! A solve from start to finish: iterate, remove what is inconsistent, verify, and report.

use super::accuracy::Accuracy;
use super::convergence::ConvergenceState;
use super::error_estimate::Purpose;
use super::outcome::{Outcome, Status};
use super::outer::Termination;
use super::solve::Solve;
use super::tolerances::Summation;
use super::workspace::{AcceptedSolution, Workspace};
use crate::error::Result;
use crate::host::memory;
use crate::methods::Context;
use crate::sparse::vector;

/// An inconsistency counts, even if the residual meets the tolerance, from this many times `rtol` of the right-hand side, or of
/// the terms that it combines.
const SIGNIFICANT_INCONSISTENCY: f64 = 100.0;
/// If the iterations on the consistent part run out, the iterate from before returns only if the new one has this many times its
/// scaled residual, since its multipliers may be huge.
const CLEARLY_WORSE_SCALED: f64 = 1.05;
/// The same in the caller's units.
const CLEARLY_WORSE_PLAIN: f64 = 1.5;

impl Solve<'_, '_> {
    /// Leaves the best iterate in the workspace's `x`.
    pub fn run(&mut self) -> Result<(Status, ConvergenceState)> {
        self.work.best = None;
        let (mut status, mut state) = match self.iterate()? {
            (Termination::Inconsistent(part), state) => self.solve_consistent_part(part, state)?,
            (Termination::Finished(status), state) if self.is_probe() => (status, state),
            (Termination::Finished(status), state) => (status, self.conclude(state)),
        };
        if !self.is_probe() {
            (status, state) = self.verify(status, state);
        }
        if !matches!(status, Status::Converged | Status::Stopped) {
            state = self.zero_if_useless(state);
        }
        let is_accepted =
            matches!(status, Status::Converged | Status::RoundingLimit) && self.inconsistency.removed.is_none();
        let accuracy = state.accuracy.filter(|_| is_accepted);
        self.work.last_accepted =
            accuracy.map(|accuracy| AcceptedSolution { fingerprint: self.work.fingerprint(self.context), accuracy });
        Ok((status, state))
    }

    /// Tests a solution that has changed on its way to the caller, being beyond the range of doubles.
    pub fn test_again(&mut self, status: Status) -> (Status, ConvergenceState) {
        let residual = self.residual(Summation::Compensated);
        self.cycle = None;
        self.work.last_accepted = None;
        let accuracy = self.estimate_accuracy(Purpose::Decide);
        let still_converged = residual.meets_tolerance && self.is_acceptable(residual, accuracy);
        let status = if status == Status::Converged && !still_converged { Status::RoundingLimit } else { status };
        (status, self.zero_if_useless(ConvergenceState::of(residual).with_accuracy(accuracy)))
    }

    /// The outcome in the caller's terms.
    pub fn outcome(&self, status: Status, state: ConvergenceState) -> Outcome {
        let accuracy = state.accuracy.expect("a solve concludes with an estimate");
        Outcome::new(status, self.iterations, state.residual, accuracy, &self.tolerances)
    }

    /// Solves for the nearest right-hand side that has a solution, and tests the residual against the caller's.
    fn solve_consistent_part(
        &mut self,
        mut inconsistent: Vec<f64>,
        before: ConvergenceState,
    ) -> Result<(Status, ConvergenceState)> {
        let (par, free) = (self.context.par, self.free());
        let original_b = memory::copy(&self.work.b);
        let earlier_x = memory::copy(&self.work.x);
        let (status, mut state) = loop {
            vector::add(par, &mut self.work.b[..free], -1.0, &inconsistent);
            let removed = self.inconsistency.removed.get_or_insert_with(|| memory::zeros(free));
            vector::add(par, removed, 1.0, &inconsistent);
            // While it stagnated, the iterate has grown along the nullspace.
            self.work.x.fill(0.0);
            self.work.best = None;
            match self.iterate()? {
                (Termination::Inconsistent(more), _) => inconsistent = more,
                (Termination::Finished(status), state) => break (status, self.conclude(state)),
            }
        };
        let change = memory::collect(original_b.iter().zip(&self.work.b).map(|(original, nearest)| original - nearest));
        self.work.b = original_b;
        state.residual = self.residual(Summation::Compensated);
        let is_negligible = self.is_negligible(&change);
        let is_worse = state.residual.scaled > CLEARLY_WORSE_SCALED * before.residual.scaled
            || state.residual.norms.plain > CLEARLY_WORSE_PLAIN * before.residual.norms.plain;
        if matches!(status, Status::IterationLimit | Status::Stopped) && is_worse {
            self.work.x = earlier_x;
            let residual = self.complete_iterate(Summation::Compensated);
            state = self.conclude(ConvergenceState::of(residual));
        }
        let is_harmless = is_negligible && (state.residual.meets_tolerance || status != Status::Converged);
        Ok((if is_harmless || status == Status::Stopped { status } else { Status::Inconsistent }, state))
    }

    /// Whether a `change` of the right-hand side is too small to call the system inconsistent.
    fn is_negligible(&mut self, change: &[f64]) -> bool {
        let Context { system, par } = self.context;
        let Workspace { b, x, error: terms, .. } = &mut *self.work;
        system.term_magnitudes(par, b, x, terms);
        let combined: f64 = change.iter().zip(terms.iter()).map(|(change, term)| change.abs() * term).sum();
        let size = vector::norm(par, change);
        let tolerance = self.tolerances.scaled_target().min(self.problem.options.rtol * combined / size);
        size <= SIGNIFICANT_INCONSISTENCY * tolerance
    }

    /// Gives up an iterate that has no correct digit and a larger residual than zero has. One with correct digits stays
    /// whatever its residual, which in mixed units may rank zero above the solution itself.
    fn zero_if_useless(&mut self, state: ConvergenceState) -> ConvergenceState {
        let has_digits =
            state.accuracy.is_none_or(|accuracy| accuracy.error < 1.0) || self.status_if_stable(state).is_some();
        let is_useful = has_digits && self.tolerances.is_in_range(state.residual);
        if is_useful || state.residual.norms.plain <= self.tolerances.rhs.plain {
            return state;
        }
        self.work.x.fill(0.0);
        ConvergenceState::of(self.residual(Summation::Adaptive)).with_accuracy(Accuracy::OF_ZERO)
    }
}
