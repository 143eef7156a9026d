//! The outer iteration: cycles of GMRES between true residuals, and what to do when they disappoint.

use super::goal::{Goal, Verdict};
use super::outcome::{Outcome, Status};
use super::progress::Progress;
use super::strategy::{Problem, Strategy};
use super::workspace::Workspace;
use crate::error::Result;
use crate::host::memory;
use crate::krylov::Gmres;
use crate::nullspace::{Context, dependence};
use crate::precond::{Cache, Setup};
use crate::sparse::vector;
use crate::system::Scaling;
use crate::system::residual::Norms;

/// GMRES aims this far below the target, unless its norm is the caller's.
const AIM: f64 = 0.7;
/// A cycle that leaves more than this of the true residual has made no progress.
const NO_PROGRESS: f64 = 0.98;
/// An extrapolation goes about one step. A much longer one follows a change that a singular matrix does not see.
const LONGEST_TREND: f64 = 4.0;
/// Cycles without progress after which the iteration is stuck. Near rounding level, luck decides each.
const SETBACKS: usize = 3;
/// After this many steps, the true residual is consulted this factor early: by then the two norms have drifted
/// apart, and the solve may be done already.
const EARLY_LOOK: (usize, f64) = (18, 40.0);
/// Rounding errors below this share of the right-hand side are the matrix's own. Larger ones may come from a
/// needlessly large iterate, which another method could avoid.
const NATURAL_ROUNDING: f64 = 1e-11;
/// Iterations at a standstill after which a contradiction is sought: before a change of method, and otherwise. The search
/// takes a factorization, and an outlying eigenvalue holds GMRES up for several iterations too.
const STANDSTILL: (usize, usize) = (2, 10);
/// A probe takes at least so many iterations, and ends once it expects no more than that multiple of them ahead.
const PROBE: (usize, f64) = (12, 2.0);

/// Told the iteration and an estimate of the relative residual; returns whether to go on.
pub type Watcher<'a> = dyn FnMut((usize, f64)) -> bool + 'a;

/// One solve.
pub struct Solve<'a, 'w> {
    /// What preconditioners are built for.
    problem: Problem<'a>,
    /// What is solved: that system or its transpose.
    context: Context<'a>,
    strategy: &'a mut Strategy,
    cache: &'a mut Cache,
    /// The vectors, with the scaled right-hand side and the first iterate in place at the start.
    pub work: &'a mut Workspace,
    /// The monitor; a probe, whose aim is only to find a preconditioner that works, has none.
    watcher: Option<&'a mut Watcher<'w>>,
    /// The tolerances.
    pub goal: Goal,
    iterations: usize,
    has_sought_contradiction: bool,
}

/// Why a cycle ended.
#[derive(Debug, PartialEq)]
enum End {
    /// It is full, or has reached its aim.
    Complete,
    /// The preconditioner is too slow.
    Slow,
    /// The constraints contradict each other by this part of their right-hand side.
    Contradiction(Vec<f64>),
    /// The solve is over.
    Over(Status),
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
        strategy.reopen(problem);
        Self { problem, context, strategy, cache, work, watcher, goal, iterations: 0, has_sought_contradiction: false }
    }

    /// Iterates, and leaves the best iterate in the workspace's `best`.
    pub fn run(&mut self) -> Result<(Status, Norms)> {
        let (mut current, mut best) = self.begin();
        let is_guessed = self.problem.options.initial_guess && best.plain < 0.5 * self.goal.rhs.plain;
        let mut progress = Progress::new(current.scaled);
        let (mut setbacks, mut last_rounding) = (0, f64::INFINITY);
        let status = loop {
            if current.is_met {
                vector::copy(self.context.par, &mut self.work.best, &self.work.x);
                best = current.norms;
                break Status::Converged;
            }
            if self.iterations >= self.problem.options.max_iterations {
                break Status::IterationLimit;
            }
            self.work.prepare(self.problem, self.strategy)?;
            let (end, reached, estimate) = self.cycle(current, &mut progress, setbacks > 0);
            if !reached.is_met && self.goal.badness(reached.norms) < self.goal.badness(best) {
                best = reached.norms;
                vector::copy(self.context.par, &mut self.work.best, &self.work.trial);
            }
            // The recurrence promised much more than the true residual shows.
            let is_deceived = reached.scaled > 0.3 * current.scaled && reached.scaled > 3.0 * estimate;
            let is_setback = is_deceived || reached.scaled >= NO_PROGRESS * current.scaled;
            setbacks = if is_setback { setbacks + 1 } else { setbacks.min(1) };
            if reached.is_met || reached.scaled <= current.scaled {
                std::mem::swap(&mut self.work.x, &mut self.work.trial);
            }
            current = if is_setback && !reached.is_met { self.judge_iterate(true) } else { reached };
            progress.correct(current.scaled);
            let is_stuck = match end {
                _ if current.is_met => continue,
                End::Over(status) => break status,
                End::Contradiction(unreachable) => return self.finish_inconsistent(&unreachable, best),
                _ if is_deceived && self.work.prefer_precision() => continue,
                End::Complete if setbacks < SETBACKS => continue,
                end => end == End::Complete,
            };

            let rounding = current.rounding.map_or(0.0, |rounding| rounding.plain);
            let is_at_rounding = is_stuck && current.norms.plain <= rounding;
            if is_at_rounding && rounding < NATURAL_ROUNDING * self.goal.rhs.plain {
                break Status::RoundingLimit;
            }
            if let Some(unreachable) = is_stuck.then(|| self.contradiction()).flatten() {
                return self.finish_inconsistent(&unreachable, best);
            }
            // Two methods that agree on the size of the solution are not both inflating it.
            if is_at_rounding && (0.5..2.0).contains(&(rounding / last_rounding)) {
                break Status::RoundingLimit;
            }
            if !self.strategy.change(self.problem, self.cache, if is_stuck { 0.0 } else { progress.recent_rate() }) {
                if is_stuck {
                    break self.explain_stall(is_at_rounding);
                }
                continue;
            }
            // An iterate so large that its rounding exceeds the tolerance is no start for the next method.
            if self.judge_iterate(true).rounding.is_some_and(|rounding| rounding.plain > self.goal.tolerance()) {
                self.work.x.fill(0.0);
            }
            last_rounding = if is_at_rounding { rounding } else { last_rounding };
            current = self.judge_iterate(false);
            (progress, setbacks) = (Progress::new(current.scaled), 0);
        };
        self.strategy.record(progress.iterations(), progress.mean_rate(), is_guessed);
        if status == Status::Converged || self.watcher.is_none() {
            return Ok((status, best));
        }
        let Workspace { b, best, r, .. } = &mut *self.work;
        let verdict = self.goal.judge(self.context, b, best, r, true);
        Ok((if verdict.is_met { Status::Converged } else { status }, verdict.norms))
    }

    /// The outcome in the caller's terms.
    pub fn outcome(&self, status: Status, norms: Norms) -> Outcome {
        let relative = |norm: f64| norm / self.goal.rhs.plain;
        Outcome {
            status,
            iterations: self.iterations,
            residual: relative(norms.plain),
            constraint_residual: relative(norms.constraints),
        }
    }

    /// Judges the first iterate. A guess that is worse than none is dropped.
    fn begin(&mut self) -> (Verdict, Norms) {
        let mut first = self.judge_iterate(false);
        if std::mem::take(&mut self.work.has_trend) && !first.is_met && self.follow_trend() {
            first = self.judge_iterate(false);
        }
        if !first.is_met && self.goal.badness(first.norms) > 1.0 {
            self.work.x.fill(0.0);
            first = self.judge_iterate(false);
        }
        if !first.is_met && self.goal.badness(first.norms) > 1.0 {
            self.work.best.fill(0.0);
            return (first, self.goal.rhs);
        }
        vector::copy(self.context.par, &mut self.work.best, &self.work.x);
        (first, first.norms)
    }

    /// Moves the guess along its change since the last solve, by as much as minimises the residual. In time stepping
    /// that is an extrapolation, which gains several digits for one product. Returns whether it has moved.
    fn follow_trend(&mut self) -> bool {
        let (Context { system, par }, Workspace { x, r, trial, best, .. }) = (self.context, &mut *self.work);
        let free = system.layout.free();
        let (trend, image) = (&trial[..free], &mut best[..free]);
        system.multiply(par, trend, image);
        let step = vector::dot(par, image, &r[..free]) / vector::dot(par, image, image);
        let is_plausible = step.abs() <= LONGEST_TREND;
        if is_plausible {
            vector::add(par, &mut x[..free], step, trend);
        }
        is_plausible
    }

    fn judge_iterate(&mut self, exactly: bool) -> Verdict {
        let Workspace { b, x, r, .. } = &mut *self.work;
        self.context.system.settle_fixed(self.context.par, b, x, r);
        self.goal.judge(self.context, b, x, r, exactly)
    }

    /// Runs GMRES from `x`, whose residual is in `r`, and leaves the result in `trial`. Returns also its verdict
    /// and the residual that the recurrence expected.
    fn cycle(&mut self, start: Verdict, progress: &mut Progress, exactly: bool) -> (End, Verdict, f64) {
        let context @ Context { system, par } = self.context;
        let (mut reference, free, mut has_looked) = (start, system.layout.free(), false);
        let aim = if system.layout.scaling == Scaling::None { 1.0 } else { AIM };
        let Workspace { r, gmres, .. } = &mut *self.work;
        prepared(gmres).start_towards(par, &r[..free], aim * start.scaled / start.excess);
        loop {
            let needed = aim * reference.scaled / reference.excess;
            let mut end = End::Complete;
            while end == End::Complete && !prepared(&mut self.work.gmres).is_exhausted() {
                let (gmres, preconditioner) = (prepared(&mut self.work.gmres), &mut self.strategy.preconditioner);
                let mut matrix = |x: &[f64], y: &mut [f64]| system.multiply(par, x, y);
                gmres.step(par, &mut matrix, &mut |r: &[f64], z: &mut [f64]| preconditioner.apply(context, r, z));
                let (residual, looks_early) = (gmres.residual(), !has_looked && gmres.steps() >= EARLY_LOOK.0);
                self.iterations += 1;
                progress.record(residual);
                end = self.review(reference.norms.plain * (residual / reference.scaled), needed, progress);
                if residual <= needed * if looks_early { EARLY_LOOK.1 } else { 1.0 } {
                    break;
                }
            }
            let Workspace { b, x, r, trial, gmres, .. } = &mut *self.work;
            let (gmres, preconditioner) = (prepared(gmres), &mut self.strategy.preconditioner);
            vector::copy(par, trial, x);
            gmres.correct(par, &mut |r: &[f64], z: &mut [f64]| preconditioner.apply(context, r, z), &mut trial[..free]);
            system.settle_fixed(par, b, trial, r);
            (reference, has_looked) = (self.goal.judge(context, b, trial, r, exactly), true);
            // If the two norms have merely drifted apart, the cycle is still good.
            if reference.is_met
                || end != End::Complete
                || gmres.is_exhausted()
                || reference.scaled > 1.5 * gmres.residual()
            {
                return (end, reference, gmres.residual());
            }
        }
    }

    /// Decides, after an iteration that has left about the residual `estimate`, whether the cycle may go on.
    fn review(&mut self, estimate: f64, needed: f64, progress: &Progress) -> End {
        let allowed = self.problem.options.max_iterations - self.iterations;
        if self.watcher.as_mut().is_some_and(|watcher| !watcher((self.iterations, estimate / self.goal.rhs.plain))) {
            return End::Over(Status::Stopped);
        }
        if allowed == 0 {
            return End::Over(Status::IterationLimit);
        }
        let Some(outlook) = progress.outlook(needed, allowed) else { return End::Complete };
        let is_slow = self.strategy.should_change(self.problem, outlook);
        let is_suspect = progress.is_at_standstill(if is_slow { STANDSTILL.0 } else { STANDSTILL.1 });
        if let Some(unreachable) = is_suspect.then(|| self.contradiction()).flatten() {
            End::Contradiction(unreachable)
        } else if is_slow {
            End::Slow
        } else if self.watcher.is_none()
            && outlook.iterations >= PROBE.0
            && outlook.remaining < PROBE.1 * outlook.iterations as f64
        {
            End::Over(Status::Stopped)
        } else {
            End::Complete
        }
    }

    /// The part of the constraints' right-hand side that no solution can produce, if it exceeds the tolerance.
    /// That takes a factorization, so it is sought once at most.
    fn contradiction(&mut self) -> Option<Vec<f64>> {
        let (Context { system, par }, n) = (self.context, self.context.system.n());
        if std::mem::replace(&mut self.has_sought_contradiction, true) || self.watcher.is_none() {
            return None;
        }
        let mut g = memory::copy(&self.work.b);
        system.subtract_fixed(par, &self.work.x, &mut g);
        let g = &g[n..system.layout.free()];
        if vector::wide_norm(g.iter().zip(n..).map(|(entry, i)| entry / system.row_scale(i))) <= self.goal.tolerance() {
            return None;
        }
        let mut setup = Setup { par, budget: self.problem.budget(0), cache: &mut Cache::default() };
        let weights = memory::recover(|| dependence::unreachable_part(&mut setup, system, g)).ok()??;
        // Every residual `r` has `wᵀr = wᵀg`, which bounds its norm from below.
        let length = vector::wide_norm(weights.iter().enumerate().map(|(i, weight)| weight * system.row_scale(n + i)));
        (vector::dot(par, &weights, g).abs() / length > self.goal.tolerance()).then_some(weights)
    }

    /// Solves for the nearest right-hand side that has a solution, and judges that by the real one.
    fn finish_inconsistent(&mut self, unreachable: &[f64], best_so_far: Norms) -> Result<(Status, Norms)> {
        let (par, rows) = (self.context.par, self.context.system.n()..self.context.system.layout.free());
        let (original, earlier) = (memory::copy(&self.work.b[rows.clone()]), memory::copy(&self.work.best));
        vector::add(par, &mut self.work.b[rows.clone()], -1.0, unreachable);
        self.work.x.fill(0.0);
        let (status, _) = self.run()?;
        self.work.b[rows].copy_from_slice(&original);
        let Workspace { b, best, r, .. } = &mut *self.work;
        let mut norms = self.goal.judge(self.context, b, best, r, true).norms;
        // The iterate from before may have huge multipliers, so it must be clearly better. It is if the iterations
        // ran out, or if nearest in the scaled norm is far in the caller's.
        if norms.plain > (2.0 * best_so_far.plain).min(self.goal.rhs.plain) {
            *best = earlier;
            norms = self.goal.judge(self.context, b, best, r, true).norms;
        }
        Ok((if status == Status::Stopped { status } else { Status::Inconsistent }, norms))
    }

    /// A residual that is orthogonal to every column cannot be reduced by any method.
    fn explain_stall(&mut self, is_at_rounding: bool) -> Status {
        /// GMRES finds a least squares residual to about the root of the precision.
        const ORTHOGONAL: f64 = 1e-6;
        let (Workspace { r, trial, .. }, par) = (&mut *self.work, self.context.par);
        trial.fill(0.0);
        self.context.system.for_each_entry(|i, j, value| trial[j] += value * r[i]);
        // A weak method also stalls on the smooth residual of a system that is merely ill-conditioned.
        if self.strategy.has_tried_exact() && vector::norm(par, trial) / vector::norm(par, r) <= ORTHOGONAL {
            Status::Inconsistent
        } else if is_at_rounding {
            Status::RoundingLimit
        } else {
            Status::Stalled
        }
    }
}

fn prepared(gmres: &mut Option<Gmres>) -> &mut Gmres {
    gmres.as_mut().expect("the workspace is prepared before each cycle")
}
