//! The outer iteration: cycles of GMRES between true residuals, and what to do when they disappoint.

use super::accuracy::{Accuracy, Effort};
use super::contradiction::Search;
use super::cycle::{Cycle, End, STANDSTILL};
use super::goal::{Goal, Verdict};
use super::krylov::Krylov;
use super::outcome::{Outcome, Status};
use super::standing::Standing;
use super::strategy::{Problem, Strategy};
use super::workspace::{Vectors, Workspace};
use crate::error::Result;
use crate::host::memory;
use crate::methods::Context;
use crate::plan::{Outlook, Progress};
use crate::precond::Cache;
use crate::sparse::vector;

/// A cycle that leaves more than this of the true residual has made no progress.
const NO_PROGRESS: f64 = 0.98;
/// An extrapolation goes about one step. A much longer one follows a change that a singular matrix does not see.
const LONGEST_TREND: f64 = 4.0;
/// Rounding errors of this share of the load are a sign of a singular matrix.
const HUGE: f64 = 1e-7;
/// Cycles without progress after which the iteration is stuck. Near rounding level, luck decides each.
const SETBACKS: usize = 3;

/// Told the iteration and an estimate of the relative residual; returns whether to go on.
pub type Watcher<'a> = dyn FnMut((usize, f64)) -> bool + 'a;

/// One solve.
pub struct Solve<'a, 'w> {
    /// What preconditioners are built for.
    pub(super) problem: Problem<'a>,
    /// What is solved: that system or its transpose.
    pub(super) context: Context<'a>,
    pub(super) strategy: &'a mut Strategy,
    pub(super) cache: &'a mut Cache,
    /// The vectors, with the scaled right-hand side and the first iterate in place at the start.
    pub work: &'a mut Workspace,
    /// The monitor; a probe, whose aim is only to find a preconditioner that works, has none.
    watcher: Option<&'a mut Watcher<'w>>,
    /// The tolerances.
    pub goal: Goal,
    pub(super) iterations: usize,
    /// The applications of a preconditioner that only served to check the verdict.
    pub verification_steps: usize,
    /// The cycle that GMRES holds, if `x` is its iterate.
    pub(super) cycle: Option<Cycle>,
    pub(super) search: Search,
}

/// Why the iteration on one right-hand side has ended.
pub enum Halt {
    /// No solution can produce this part of it.
    Contradiction(Vec<f64>),
    /// The solve is over.
    Over(Status),
}

/// The iteration under one preconditioner.
struct Attempt {
    current: Standing,
    progress: Progress,
    /// Cycles that have made no progress.
    setbacks: usize,
}

impl From<Standing> for Attempt {
    fn from(current: Standing) -> Self {
        Self { current, progress: Progress::new(current.verdict.scaled), setbacks: 0 }
    }
}

/// How a cycle has gone.
enum Advance {
    Fine,
    Halted(Halt),
    /// Another preconditioner promises to be faster.
    Slow(Outlook),
    /// The system behaves as an inconsistent one does, but the iteration may yet go on.
    Suspect,
    /// More cycles would not help.
    Stuck,
}

/// What follows a cycle.
enum Next {
    Cycle,
    /// An attempt under a new preconditioner.
    Afresh,
    Halt(Halt),
}

impl<'a, 'w> Solve<'a, 'w> {
    /// A solve that has yet to start.
    pub fn new(
        problem: Problem<'a>,
        context: Context<'a>,
        (strategy, cache, work): (&'a mut Strategy, &'a mut Cache, &'a mut Workspace),
        watcher: Option<&'a mut Watcher<'w>>,
        goal: Goal,
    ) -> Self {
        let (iterations, verification_steps, cycle, search) = Default::default();
        Self { problem, context, strategy, cache, work, watcher, goal, iterations, verification_steps, cycle, search }
    }

    /// Iterates, and leaves the best iterate in the workspace's `x`.
    pub fn run(&mut self) -> Result<(Status, Standing)> {
        self.work.best = None;
        let (status, standing) = match self.iterate()? {
            (Halt::Contradiction(unreachable), standing) => self.solve_nearest(unreachable, standing)?,
            (Halt::Over(status), standing) if self.is_probe() => (status, standing),
            (Halt::Over(status), standing) => (status, self.conclude(standing)),
        };
        let (status, standing) = if self.is_probe() { (status, standing) } else { self.verify(status, standing) };
        let standing =
            if matches!(status, Status::Converged | Status::Stopped) { standing } else { self.or_zero(standing) };
        let is_accepted = matches!(status, Status::Converged | Status::RoundingLimit) && self.search.removed.is_none();
        let accepted = standing.accuracy.filter(|_| is_accepted);
        self.work.latest = accepted.map(|accuracy| (self.work.fingerprint(self.context), accuracy));
        Ok((status, standing))
    }

    /// The outcome in the caller's terms.
    pub fn outcome(&self, status: Status, Standing { verdict, accuracy, .. }: Standing) -> Outcome {
        let relative = |norm: f64| norm / self.goal.rhs.plain;
        let residuals = [verdict.norms.plain, verdict.norms.constraints].map(relative);
        let accuracy = accuracy.expect("a solve concludes with an estimate");
        Outcome::new(status, self.iterations, (residuals, verdict.is_met), (accuracy, self.goal.stated_tolerance()))
    }

    pub(super) fn is_probe(&self) -> bool {
        self.watcher.is_none()
    }

    /// Reports an iteration that has left about this residual, and returns whether to go on.
    pub(super) fn tell_watcher(&mut self, residual: f64) -> bool {
        self.watcher.as_mut().is_none_or(|watcher| watcher((self.iterations, residual / self.goal.rhs.plain)))
    }

    /// GMRES, and beside it the vectors.
    pub(super) fn krylov(&mut self) -> (Krylov<'_>, Vectors<'_>) {
        let (gmres, vectors) = self.work.split();
        (Krylov::new(self.context, (&mut *self.strategy.preconditioner, self.goal.balance), gmres), vectors)
    }

    /// Iterates on the right-hand side as it stands.
    pub(super) fn iterate(&mut self) -> Result<(Halt, Standing)> {
        self.work.prepare(self.problem, self.strategy)?;
        self.goal.balance = self.strategy.balance();
        let first = self.begin();
        let is_guessed = self.problem.options.initial_guess && first.norms.plain < 0.5 * self.goal.rhs.plain;
        let (mut attempt, mut last_rounding) = (Attempt::from(self.assess(first, first.scaled)), f64::INFINITY);
        let halt = loop {
            let next = match attempt.current.ending {
                Some(status) => Next::Halt(Halt::Over(status)),
                None if self.iterations >= self.problem.options.max_iterations => {
                    Next::Halt(Halt::Over(self.settle_for(attempt.current).unwrap_or(Status::IterationLimit)))
                }
                None if self.needs_rescue(attempt.current) && self.strategy.rescue(self.problem, self.cache) => {
                    Next::Afresh
                }
                None => match self.advance(&mut attempt)? {
                    Advance::Fine => Next::Cycle,
                    Advance::Halted(halt) => Next::Halt(halt),
                    trouble => self.respond(trouble, &mut attempt, &mut last_rounding),
                },
            };
            match next {
                Next::Cycle => {}
                Next::Afresh => attempt = Attempt::from(self.start_afresh()?),
                // A matrix that is singular but for its rounding has a huge solution that is none.
                Next::Halt(Halt::Over(Status::RoundingLimit)) if !self.goal.is_natural(attempt.current.verdict) => {
                    break self.load_on_free_motions().map_or(Halt::Over(Status::RoundingLimit), Halt::Contradiction);
                }
                Next::Halt(halt) => break halt,
            }
        };
        if let Halt::Over(_) = halt {
            let (iterations, rate) = attempt.progress.to_residual();
            self.strategy.controller.record(iterations, rate, is_guessed);
        }
        Ok((halt, attempt.current))
    }

    /// Runs a cycle, and keeps its iterate unless that is worse.
    fn advance(&mut self, Attempt { current, progress, setbacks }: &mut Attempt) -> Result<Advance> {
        if current.verdict.rounding.is_none() && (*setbacks > 0 || current.accuracy.is_some()) {
            current.verdict = self.judge_iterate(true);
        }
        self.work.prepare(self.problem, self.strategy)?;
        progress.resume(current.unrounded, current.verdict.scaled);
        let (start, (end, reached, expected)) = (current.verdict, self.run_cycle(*current, progress));
        // The recurrence promised much more than the true residual shows.
        let is_deceived = reached.unrounded > 0.3 * start.scaled && reached.unrounded > 3.0 * expected;
        let is_setback = is_deceived || reached.verdict.scaled >= NO_PROGRESS * start.scaled;
        *setbacks = if is_setback { *setbacks + 1 } else { (*setbacks).min(1) };
        let is_singular =
            is_deceived && reached.ending.is_none() && self.may_seek_motions() && self.is_huge(reached.verdict);
        let is_kept =
            !is_singular && (reached.ending.is_some() || (reached.unrounded <= start.scaled && !reached.has_grown));
        if is_kept {
            *current = reached;
        } else {
            std::mem::swap(&mut self.work.x, &mut self.work.origin);
            let verdict = self.judge_iterate(true);
            *current = Standing { verdict, unrounded: verdict.scaled, ..*current };
        }
        progress.correct(current.unrounded);
        let would_repeat = !is_kept && start.rounding.is_some();
        Ok(match end {
            _ if current.ending.is_some() => Advance::Fine,
            End::Over(Status::IterationLimit) => Advance::Fine,
            End::Over(status) => Advance::Halted(Halt::Over(status)),
            End::Contradiction(unreachable) => Advance::Halted(Halt::Contradiction(unreachable)),
            _ if is_singular => Advance::Suspect,
            _ if is_deceived && self.work.prefer_precision() => Advance::Fine,
            End::Complete if *setbacks < SETBACKS && !would_repeat => Advance::Fine,
            End::Complete => Advance::Stuck,
            End::Slow(outlook) => Advance::Slow(outlook),
            End::Standstill => Advance::Suspect,
        })
    }

    /// Whether `x` has become so large that its rounding is much of its residual, and far more than is natural.
    fn is_huge(&self, verdict: Verdict) -> bool {
        let rounding = f64::EPSILON * vector::norm(self.context.par, &self.work.x[..self.context.system.layout.free()]);
        100.0 * rounding > verdict.scaled && verdict.scaled > HUGE * self.goal.scaled_load()
    }

    /// Finds out why the iteration does not get on, and what may help. `last_rounding` is the rounding error of the
    /// iterate on which the method before was stuck.
    fn respond(&mut self, trouble: Advance, attempt: &mut Attempt, last_rounding: &mut f64) -> Next {
        let (over, is_stuck) = (|status| Next::Halt(Halt::Over(status)), matches!(trouble, Advance::Stuck));
        if let Some(status) = self.settle_for(attempt.current) {
            return over(status);
        }
        let verdict = self.judge_iterate(true);
        let rounding = verdict.rounding.map_or(0.0, |rounding| rounding.norms.plain);
        let is_at_rounding = is_stuck && !verdict.is_met && verdict.norms.plain <= rounding;
        if is_at_rounding
            && self.goal.is_natural(verdict)
            && let Some(standing) = self.finish_at_rounding(verdict)
        {
            attempt.current = standing;
            return over(Status::RoundingLimit);
        }
        if self.strategy.rescue(self.problem, self.cache) {
            return Next::Afresh;
        }
        let is_suspect = !matches!(trouble, Advance::Slow(_))
            || (attempt.progress.is_at_standstill(STANDSTILL.0)
                && self.may_seek_motions()
                && self.is_residual_nearly_null());
        if let Some(unreachable) = is_suspect.then(|| self.any_contradiction(verdict.scaled)).flatten() {
            return Next::Halt(Halt::Contradiction(unreachable));
        }
        // Two methods that agree on the size of the solution are not both inflating it.
        if is_at_rounding && (0.5..2.0).contains(&(rounding / std::mem::replace(last_rounding, rounding))) {
            return over(Status::RoundingLimit);
        }
        // What is left of a contradiction is no fault of the method.
        if self.search.removed.is_some() && verdict.is_met {
            return over(Status::Stalled);
        }
        let outlook = if let Advance::Slow(outlook) = trouble { Some(outlook) } else { None };
        if matches!(trouble, Advance::Suspect) {
            self.search.has_sought_motions = true;
        } else if self.strategy.change(self.problem, self.cache, outlook) {
            return Next::Afresh;
        }
        if is_stuck { over(if is_at_rounding { Status::RoundingLimit } else { Status::Stalled }) } else { Next::Cycle }
    }

    /// The standing of an iterate that is stuck within rounding of the tolerance, if its fields are right.
    fn finish_at_rounding(&mut self, verdict: Verdict) -> Option<Standing> {
        if self.is_probe() {
            return Some(Standing::of(verdict));
        }
        let accuracy = self.measure(Effort::Decide);
        self.is_acceptable(verdict, accuracy).then(|| Standing { accuracy: Some(accuracy), ..Standing::of(verdict) })
    }

    /// Whether an error that the preconditioner cannot resolve may be what keeps an iterate from being accepted.
    pub(super) fn needs_rescue(&mut self, standing: Standing) -> bool {
        standing.accuracy.is_some() && self.strategy.can_rescue(self.problem)
    }

    /// The start for a new preconditioner.
    fn start_afresh(&mut self) -> Result<Standing> {
        self.work.prepare(self.problem, self.strategy)?;
        (self.goal.balance, self.search.has_sought_motions) = (self.strategy.balance(), false);
        let mut verdict = self.judge_iterate(true);
        // An iterate so large that its rounding exceeds the tolerance is no start for the next method.
        if self.goal.is_inflated(verdict) {
            if self.best_residual().is_none_or(|best| verdict.scaled < best) {
                self.work.best = Some(memory::copy(&self.work.x));
            }
            self.work.x.fill(0.0);
            verdict = self.judge_iterate(false);
        }
        Ok(Standing::of(verdict))
    }

    /// The scaled residual of the iterate that was set aside.
    fn best_residual(&mut self) -> Option<f64> {
        let Workspace { b, best, scratch, .. } = &mut *self.work;
        best.as_ref().map(|best| self.goal.judge(self.context, b, best, scratch, true).scaled)
    }

    /// After the last iteration: the best iterate, with its exact residual if it has missed, and its errors.
    pub(super) fn conclude(&mut self, mut standing: Standing) -> Standing {
        if standing.ending.is_none() && standing.accuracy.is_none() {
            if self.best_residual().is_some_and(|best| best < standing.verdict.scaled) {
                self.work.x = self.work.best.take().unwrap_or_default();
                self.cycle = None;
            }
            let cycle = self.cycle.filter(|cycle| !cycle.is_refining);
            self.judge_iterate(true);
            self.cycle = cycle;
            standing.accuracy = Some(self.measure(Effort::Report));
        }
        if !standing.verdict.is_met {
            standing.verdict = self.judge_iterate(true);
        }
        self.work.best = None;
        standing
    }

    /// Gives up an iterate that has no right digit and a larger residual than zero has. One with right digits stays
    /// whatever its residual, which in mixed units may rank zero above the solution itself.
    pub(super) fn or_zero(&mut self, standing: Standing) -> Standing {
        let has_digits =
            standing.accuracy.is_none_or(|accuracy| accuracy.error < 1.0) || self.settle_for(standing).is_some();
        if (has_digits && self.goal.is_in_range(standing.verdict))
            || standing.verdict.norms.plain <= self.goal.rhs.plain
        {
            return standing;
        }
        let Workspace { b, x, r, .. } = &mut *self.work;
        x.fill(0.0);
        Standing { accuracy: Some(Accuracy::OF_ZERO), ..Standing::of(self.goal.judge(self.context, b, x, r, false)) }
    }

    /// Judges the first iterate. A guess that is worse than none is dropped.
    fn begin(&mut self) -> Verdict {
        let mut first = self.judge_iterate(false);
        if std::mem::take(&mut self.work.has_trend) && !first.is_met && self.follow_trend() {
            first = self.judge_iterate(false);
        }
        if !first.is_met && self.goal.is_worse_than_zero(first) {
            self.work.x.fill(0.0);
            first = self.judge_iterate(false);
        }
        first
    }

    /// Moves the guess along its change since the last solve, by as much as minimises the residual. In time stepping
    /// that is an extrapolation, which gains several digits for one product. Returns whether it has moved.
    fn follow_trend(&mut self) -> bool {
        let (Context { system, par }, Workspace { x, r, origin, error, .. }) = (self.context, &mut *self.work);
        let free = system.layout.free();
        let (trend, image) = (&origin[..free], &mut error[..free]);
        system.multiply(par, trend, image);
        let step = vector::dot(par, image, &r[..free]) / vector::dot(par, image, image);
        let is_plausible = step.abs() <= LONGEST_TREND;
        if is_plausible {
            vector::add(par, &mut x[..free], step, trend);
        }
        is_plausible
    }

    /// Completes `x` by its fixed unknowns, and leaves its residual in `r`. It then counts as no cycle's iterate.
    pub(super) fn judge_iterate(&mut self, exactly: bool) -> Verdict {
        let Workspace { b, x, r, .. } = &mut *self.work;
        self.cycle = None;
        self.context.system.settle_fixed(self.context.par, Some(b), x, r);
        self.goal.judge(self.context, b, x, r, exactly)
    }
}
