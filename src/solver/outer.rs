//! The outer iteration: restarted GMRES between true residuals, and what to do when it stagnates.

use super::convergence::ConvergenceState;
use super::cycle::{CycleEnd, CycleResult, STAGNATION_BEFORE_CHANGE};
use super::error_estimate::Purpose;
use super::outcome::Status;
use super::solve::Solve;
use super::tolerances::{Residual, Summation};
use super::workspace::Workspace;
use crate::error::Result;
use crate::host::memory;
use crate::methods::Context;
use crate::plan::{Outlook, Progress};
use crate::sparse::vector;

/// A cycle that leaves more than this of the true residual has made no progress.
const NO_PROGRESS: f64 = 0.98;
/// The guess is extrapolated by about one step. A much longer one follows a change that a singular matrix does not see.
const LONGEST_EXTRAPOLATION: f64 = 4.0;
/// Rounding errors of this share of the right-hand side are a sign of a singular matrix.
const SINGULAR_ROUNDING: f64 = 1e-7;
/// Cycles without progress after which the iteration is stuck. Near rounding level, chance decides each.
const MOST_FAILED_CYCLES: usize = 3;

/// Why the iteration on one right-hand side has ended.
pub enum Termination {
    /// This part of it is outside the range of the matrix.
    Inconsistent(Vec<f64>),
    /// The solve is over.
    Finished(Status),
}

/// The iteration under one preconditioner.
struct Attempt {
    current: ConvergenceState,
    progress: Progress,
    /// Cycles that have made no progress.
    failed_cycles: usize,
}

impl From<ConvergenceState> for Attempt {
    fn from(current: ConvergenceState) -> Self {
        Self { current, progress: Progress::new(current.residual.scaled), failed_cycles: 0 }
    }
}

/// Why restarting GMRES is not enough.
enum Trouble {
    /// Another preconditioner promises to be faster.
    Slow(Outlook),
    /// The system behaves as an inconsistent one does, but the iteration may yet go on.
    MayBeInconsistent,
    /// More cycles would not help.
    Stuck,
}

/// What follows a cycle.
enum Next {
    Cycle,
    /// An attempt under the preconditioner that has just been built.
    NewAttempt,
    Stop(Termination),
}

impl Next {
    fn finish(status: Status) -> Self {
        Self::Stop(Termination::Finished(status))
    }
}

impl Solve<'_, '_> {
    /// Iterates on the right-hand side as it stands.
    pub fn iterate(&mut self) -> Result<(Termination, ConvergenceState)> {
        self.prepare_krylov()?;
        let first = self.choose_first_iterate();
        let has_good_guess = self.problem.options.initial_guess && first.norms.plain < 0.5 * self.tolerances.rhs.plain;
        let mut attempt = Attempt::from(self.test_convergence(first, first.scaled));
        let mut last_rounding = f64::INFINITY;
        let mut termination = loop {
            let next = if let Some(status) = attempt.current.final_status {
                Next::finish(status)
            } else if self.iterations >= self.problem.options.max_iterations {
                Next::finish(self.status_if_stable(attempt.current).unwrap_or(Status::IterationLimit))
            } else if self.needs_rescue(attempt.current) && self.strategy.rescue(self.problem, self.cache) {
                Next::NewAttempt
            } else {
                self.advance(&mut attempt, &mut last_rounding)?
            };
            match next {
                Next::Cycle => {}
                Next::NewAttempt => attempt = self.new_attempt()?,
                Next::Stop(termination) => break termination,
            }
        };
        // A matrix that is singular but for its rounding has a huge, spurious solution.
        if matches!(termination, Termination::Finished(Status::RoundingLimit))
            && !self.tolerances.has_attainable_accuracy(attempt.current.residual)
            && let Some(part) = self.load_on_free_motions()
        {
            termination = Termination::Inconsistent(part);
        }
        if let Termination::Finished(_) = termination {
            let (iterations, rate) = attempt.progress.to_residual();
            self.strategy.controller.record(iterations, rate, has_good_guess);
        }
        Ok((termination, attempt.current))
    }

    /// After the last iteration: the best iterate, with its compensated residual if it has missed, and its errors.
    pub fn conclude(&mut self, mut state: ConvergenceState) -> ConvergenceState {
        if state.final_status.is_none() && state.accuracy.is_none() {
            if self.best_residual().is_some_and(|best| best < state.residual.scaled) {
                self.work.x = self.work.best.take().unwrap_or_default();
                self.cycle = None;
            }
            let cycle = self.cycle.filter(|cycle| !cycle.is_refining);
            self.complete_iterate(Summation::Compensated);
            self.cycle = cycle;
            state.accuracy = Some(self.estimate_accuracy(Purpose::Report));
        }
        if !state.residual.meets_tolerance {
            state.residual = self.complete_iterate(Summation::Compensated);
        }
        self.work.best = None;
        state
    }

    /// Fits GMRES and its norm to the present preconditioner.
    fn prepare_krylov(&mut self) -> Result<()> {
        self.work.prepare(self.problem, self.strategy)?;
        self.tolerances.balance = self.strategy.balance();
        Ok(())
    }

    /// Runs a cycle, keeps its iterate unless that is worse, and decides what follows.
    fn advance(&mut self, attempt: &mut Attempt, last_rounding: &mut f64) -> Result<Next> {
        let Attempt { current, progress, failed_cycles } = attempt;
        if current.residual.rounding.is_none() && (*failed_cycles > 0 || current.accuracy.is_some()) {
            current.residual = self.complete_iterate(Summation::Compensated);
        }
        self.work.prepare(self.problem, self.strategy)?;
        let start = current.residual;
        progress.resume(current.unrounded, start.scaled);
        let CycleResult { end, reached, recurrence_residual } = self.run_cycle(*current, progress);

        // The recurrence promised much more than the true residual shows.
        let has_residual_gap = reached.unrounded > 0.3 * start.scaled && reached.unrounded > 3.0 * recurrence_residual;
        let has_failed = has_residual_gap || reached.residual.scaled >= NO_PROGRESS * start.scaled;
        *failed_cycles = if has_failed { *failed_cycles + 1 } else { (*failed_cycles).min(1) };
        let is_final = reached.final_status.is_some();
        let is_singular =
            has_residual_gap && !is_final && self.may_search_motions() && self.has_blown_up(reached.residual);
        let is_no_worse = reached.unrounded <= start.scaled && !reached.has_grown;
        let is_kept = !is_singular && (is_final || is_no_worse);
        if is_kept {
            *current = reached;
        } else {
            std::mem::swap(&mut self.work.x, &mut self.work.origin);
            current.residual = self.complete_iterate(Summation::Compensated);
            current.unrounded = current.residual.scaled;
        }
        progress.correct(current.unrounded);

        let would_repeat = !is_kept && start.rounding.is_some();
        let trouble = match end {
            _ if current.final_status.is_some() => return Ok(Next::Cycle),
            CycleEnd::Finished(Status::IterationLimit) => return Ok(Next::Cycle),
            CycleEnd::Finished(status) => return Ok(Next::finish(status)),
            CycleEnd::Inconsistent(part) => return Ok(Next::Stop(Termination::Inconsistent(part))),
            _ if is_singular => Trouble::MayBeInconsistent,
            _ if has_residual_gap && self.work.prefer_precision() => return Ok(Next::Cycle),
            CycleEnd::Complete if *failed_cycles < MOST_FAILED_CYCLES && !would_repeat => return Ok(Next::Cycle),
            CycleEnd::Complete => Trouble::Stuck,
            CycleEnd::Slow(outlook) => Trouble::Slow(outlook),
            CycleEnd::Stagnated => Trouble::MayBeInconsistent,
        };
        Ok(self.respond(trouble, attempt, last_rounding))
    }

    /// Whether `x` has become so large that its rounding is much of its residual, and far more than the matrix explains.
    fn has_blown_up(&self, residual: Residual) -> bool {
        let rounding = f64::EPSILON * vector::norm(self.context.par, &self.work.x[..self.free()]);
        100.0 * rounding > residual.scaled && residual.scaled > SINGULAR_ROUNDING * self.tolerances.scaled_rhs()
    }

    /// Finds out why the iteration does not progress, and what may help. `last_rounding` is the rounding error of the
    /// iterate on which the previous method was stuck.
    fn respond(&mut self, trouble: Trouble, attempt: &mut Attempt, last_rounding: &mut f64) -> Next {
        if let Some(status) = self.status_if_stable(attempt.current) {
            return Next::finish(status);
        }
        let residual = self.complete_iterate(Summation::Compensated);
        let rounding = residual.rounding.map_or(0.0, |rounding| rounding.norms.plain);
        let is_stuck = matches!(trouble, Trouble::Stuck);
        let is_at_rounding = is_stuck && !residual.meets_tolerance && residual.norms.plain <= rounding;
        if is_at_rounding
            && self.tolerances.has_attainable_accuracy(residual)
            && let Some(state) = self.accept_at_rounding(residual)
        {
            attempt.current = state;
            return Next::finish(Status::RoundingLimit);
        }
        if self.strategy.rescue(self.problem, self.cache) {
            return Next::NewAttempt;
        }
        let outlook = if let Trouble::Slow(outlook) = trouble { Some(outlook) } else { None };
        let may_be_inconsistent = outlook.is_none()
            || (attempt.progress.is_at_standstill(STAGNATION_BEFORE_CHANGE)
                && self.may_search_motions()
                && self.is_residual_nearly_null());
        if may_be_inconsistent && let Some(part) = self.any_inconsistency(residual.scaled) {
            return Next::Stop(Termination::Inconsistent(part));
        }
        // Two methods that agree on the size of the solution are not both inflating it.
        if is_at_rounding && (0.5..2.0).contains(&(rounding / std::mem::replace(last_rounding, rounding))) {
            return Next::finish(Status::RoundingLimit);
        }
        // What is left of an inconsistency is no fault of the method.
        if self.inconsistency.removed.is_some() && residual.meets_tolerance {
            return Next::finish(Status::Stalled);
        }
        if matches!(trouble, Trouble::MayBeInconsistent) {
            self.inconsistency.has_searched_motions = true;
        } else if self.strategy.change(self.problem, self.cache, outlook) {
            return Next::NewAttempt;
        }
        match trouble {
            Trouble::Stuck if is_at_rounding => Next::finish(Status::RoundingLimit),
            Trouble::Stuck => Next::finish(Status::Stalled),
            _ => Next::Cycle,
        }
    }

    /// Accepts an iterate that is stuck within rounding of the tolerance, if its fields are accurate.
    fn accept_at_rounding(&mut self, residual: Residual) -> Option<ConvergenceState> {
        let state = ConvergenceState::of(residual);
        if self.is_probe() {
            return Some(state);
        }
        let accuracy = self.estimate_accuracy(Purpose::Decide);
        self.is_acceptable(residual, accuracy).then_some(state.with_accuracy(accuracy))
    }

    /// The start for a new preconditioner.
    fn new_attempt(&mut self) -> Result<Attempt> {
        self.prepare_krylov()?;
        self.inconsistency.has_searched_motions = false;
        let mut residual = self.complete_iterate(Summation::Compensated);
        // An iterate so large that its rounding exceeds the tolerance is no start for the next method.
        if self.tolerances.is_iterate_too_large(residual) {
            if self.best_residual().is_none_or(|best| residual.scaled < best) {
                self.work.best = Some(memory::copy(&self.work.x));
            }
            self.work.x.fill(0.0);
            residual = self.complete_iterate(Summation::Adaptive);
        }
        Ok(ConvergenceState::of(residual).into())
    }

    /// The scaled residual of the iterate that was set aside.
    fn best_residual(&mut self) -> Option<f64> {
        let Workspace { b, best, scratch, .. } = &mut *self.work;
        Some(self.tolerances.residual(self.context, b, best.as_ref()?, scratch, Summation::Compensated).scaled)
    }

    /// Starts from the guess, from its extrapolation, or from zero if that is better.
    fn choose_first_iterate(&mut self) -> Residual {
        let mut first = self.complete_iterate(Summation::Adaptive);
        if std::mem::take(&mut self.work.has_trend) && !first.meets_tolerance && self.extrapolate_guess() {
            first = self.complete_iterate(Summation::Adaptive);
        }
        if !first.meets_tolerance && self.tolerances.is_worse_than_zero(first) {
            self.work.x.fill(0.0);
            first = self.complete_iterate(Summation::Adaptive);
        }
        first
    }

    /// Moves the guess along its change since the last solve, by as much as minimises the residual. In time stepping
    /// that gains several digits for one product. Returns whether it has moved.
    fn extrapolate_guess(&mut self) -> bool {
        let (Context { system, par }, free) = (self.context, self.free());
        let Workspace { x, r, origin, error, .. } = &mut *self.work;
        let (trend, image) = (&origin[..free], &mut error[..free]);
        system.multiply(par, trend, image);
        let step = vector::dot(par, image, &r[..free]) / vector::dot(par, image, image);
        let is_plausible = step.abs() <= LONGEST_EXTRAPOLATION;
        if is_plausible {
            vector::add(par, &mut x[..free], step, trend);
        }
        is_plausible
    }
}
