//! The outer iteration: cycles of GMRES between true residuals, and what to do when they disappoint.

use super::goal::{Goal, Verdict};
use super::outcome::{Outcome, Status};
use super::progress::Progress;
use super::strategy::{Problem, Strategy};
use super::workspace::Workspace;
use crate::error::Result;
use crate::host::memory;
use crate::nullspace::{Context, dependence};
use crate::precond::{Cache, Setup};
use crate::sparse::vector;
use crate::system::residual::Norms;
use crate::tune::tick;

/// GMRES aims this far below the target, since its norm is not the caller's.
const AIM: f64 = 0.7;
/// A cycle that leaves more than this of the true residual has made no progress.
const NO_PROGRESS: f64 = 0.98;
/// A rate, as the logarithm of the reduction per iteration, that counts as standing still.
const STANDSTILL: f64 = 0.01;
/// Rounding errors below this share of the right-hand side are the matrix's own. Larger ones may come from a
/// needlessly large iterate, which another method could avoid.
const NATURAL_ROUNDING: f64 = 1e-11;
/// A probe ends after this many iterations, if it expects to need no more than that many further ones.
const PROBE: (usize, f64) = (12, 150.0);

/// Told the iteration and an estimate of the relative residual; returns whether to go on.
pub type Watcher<'a> = dyn FnMut((usize, f64)) -> bool + 'a;

/// One solve.
pub struct Solve<'a, 'w> {
    /// What preconditioners are built for.
    pub problem: Problem<'a>,
    /// What is solved: that system or its transpose.
    pub context: Context<'a>,
    /// The preconditioner.
    pub strategy: &'a mut Strategy,
    /// What rebuilds may reuse.
    pub cache: &'a mut Cache,
    /// The vectors, with the scaled right-hand side and first iterate in place.
    pub work: &'a mut Workspace,
    /// The monitor.
    pub watcher: &'a mut Watcher<'w>,
    /// The tolerances.
    pub goal: Goal,
    /// Whether the aim is only to find a preconditioner that works.
    pub is_probe: bool,
    /// The iterations so far.
    pub iterations: usize,
}

/// Why a cycle ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum End {
    /// It is full, or has reached its aim.
    Complete,
    /// The preconditioner is too slow.
    Slow,
    /// The solve is over.
    Over(Status),
}

impl Solve<'_, '_> {
    /// Iterates, and leaves the best iterate in the workspace's `best`.
    pub fn run(&mut self) -> Result<(Status, Norms)> {
        let (mut current, mut best) = self.begin();
        let mut progress = Progress::new(current.scaled);
        let (mut setbacks, mut last_rounding, mut has_looked_for_contradiction) = (0, f64::INFINITY, false);
        let status = loop {
            if current.is_met {
                break Status::Converged;
            }
            if self.iterations >= self.problem.options.max_iterations {
                break Status::IterationLimit;
            }
            self.work.prepare(self.problem, self.strategy)?;
            let (end, reached, estimate) = self.cycle(current, &mut progress, setbacks > 0);
            tick(&format!(
                "cycle {end:?} its {} est {estimate:.2e} true {:.2e} excess {:.2e}",
                self.iterations, reached.scaled, reached.excess
            ));
            if reached.is_met || self.goal.badness(reached.norms) < self.goal.badness(best) {
                best = reached.norms;
                self.work.best.copy_from_slice(&self.work.trial);
            }
            let has_progressed = reached.scaled < NO_PROGRESS * current.scaled;
            // The recurrence promised much more than the true residual shows.
            let is_deceived = reached.scaled > 0.3 * current.scaled && reached.scaled > 3.0 * estimate;
            setbacks = if has_progressed && !is_deceived { setbacks.min(1) } else { setbacks + 1 };
            if reached.is_met || reached.scaled <= current.scaled || reached.excess < current.excess.min(1e3) {
                std::mem::swap(&mut self.work.x, &mut self.work.trial);
                current = reached;
            }
            if current.is_met {
                continue;
            }
            if let End::Over(status) = end {
                break status;
            }
            if setbacks > 0 || current.scaled != reached.scaled {
                current = self.judge_iterate(true);
                if current.is_met {
                    best = current.norms;
                    self.work.best.copy_from_slice(&self.work.x);
                    continue;
                }
            }
            progress.correct(current.scaled);
            if is_deceived && self.work.prefer_precision() {
                setbacks = 1;
                continue;
            }
            if end == End::Complete && setbacks < 3 {
                continue;
            }

            let (is_stuck, rate) = (end == End::Complete, progress.recent_rate());
            if (is_stuck || rate < STANDSTILL) && !std::mem::replace(&mut has_looked_for_contradiction, true) {
                if let Some(unreachable) = self.contradiction(current) {
                    return self.finish_inconsistent(&unreachable);
                }
                has_looked_for_contradiction = !is_stuck || self.constraints_dominate(current);
            }
            let rounding = current.rounding.map_or(0.0, |rounding| rounding.plain);
            let is_at_rounding = is_stuck
                && current.norms.plain <= rounding.max(self.goal.tolerance())
                && rounding > self.goal.tolerance();
            if is_at_rounding
                && (rounding < NATURAL_ROUNDING * self.goal.rhs.plain
                    || (0.1..10.0).contains(&(rounding / last_rounding)))
            {
                break Status::RoundingLimit;
            }
            if !self.strategy.change(self.problem, self.cache, if is_stuck { 0.0 } else { rate }) {
                if is_stuck {
                    break if is_at_rounding { Status::RoundingLimit } else { self.explain_stall() };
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
        self.strategy.record(progress.iterations(), progress.mean_rate());
        Ok((status, best))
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
        if !first.is_met && self.goal.badness(first.norms) > 1.0 {
            self.work.x.fill(0.0);
            first = self.judge_iterate(false);
        }
        if !first.is_met && self.goal.badness(first.norms) > 1.0 {
            self.work.best.fill(0.0);
            return (first, self.goal.rhs);
        }
        self.work.best.copy_from_slice(&self.work.x);
        (first, first.norms)
    }

    fn judge_iterate(&mut self, exactly: bool) -> Verdict {
        let Workspace { b, x, r, .. } = &mut *self.work;
        self.context.system.settle_fixed(self.context.par, b, x, r);
        self.goal.judge(self.context, b, x, r, exactly)
    }

    /// Runs GMRES from `x`, whose residual is in `r`, and leaves the result in `trial`. Returns also its verdict
    /// and the residual that the recurrence expected.
    fn cycle(&mut self, start: Verdict, progress: &mut Progress, exactly: bool) -> (End, Verdict, f64) {
        let (context @ Context { system, par }, options) = (self.context, self.problem.options);
        let Workspace { b, x, r, trial, gmres, .. } = &mut *self.work;
        let (gmres, free) = (gmres.as_mut().expect("the workspace is prepared"), system.layout.free());
        let mut reference = start;
        gmres.start(par, &r[..free]);
        loop {
            let needed = AIM * reference.scaled / reference.excess;
            let mut end = End::Complete;
            while !gmres.is_exhausted() && end == End::Complete {
                let preconditioner = &mut self.strategy.preconditioner;
                let mut matrix = |x: &[f64], y: &mut [f64]| system.multiply(par, x, y);
                gmres.step(par, &mut matrix, &mut |r: &[f64], z: &mut [f64]| preconditioner.apply(context, r, z));
                self.iterations += 1;
                progress.record(gmres.residual());
                let estimate = reference.norms.plain / self.goal.rhs.plain * (gmres.residual() / reference.scaled);
                let allowed = options.max_iterations - self.iterations;
                if !(self.watcher)((self.iterations, estimate)) {
                    end = End::Over(Status::Stopped);
                } else if allowed == 0 {
                    end = End::Over(Status::IterationLimit);
                } else if gmres.residual() <= needed {
                    break;
                } else if let Some(outlook) = progress.outlook(needed, allowed) {
                    if self.strategy.should_change(self.problem, outlook) {
                        end = End::Slow;
                    } else if self.is_probe && outlook.iterations >= PROBE.0 && outlook.remaining < PROBE.1 {
                        end = End::Over(Status::Stopped);
                    } else if outlook.iterations.is_multiple_of(16)
                        && progress.recent_rate() < 1e-3 * STANDSTILL
                        && gmres.steps() > 1
                    {
                        end = End::Slow;
                    }
                }
            }
            trial.copy_from_slice(x);
            let preconditioner = &mut self.strategy.preconditioner;
            gmres.correct(par, &mut |r: &[f64], z: &mut [f64]| preconditioner.apply(context, r, z), &mut trial[..free]);
            system.settle_fixed(par, b, trial, r);
            reference = self.goal.judge(context, b, trial, r, exactly);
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

    fn constraints_dominate(&self, current: Verdict) -> bool {
        let system = self.context.system;
        vector::norm(self.context.par, &self.work.r[system.n()..system.layout.free()]) > 0.01 * current.scaled
    }

    /// The part of the constraints' right-hand side that no solution can produce, if it exceeds the tolerance.
    fn contradiction(&mut self, current: Verdict) -> Option<Vec<f64>> {
        let (Context { system, par }, n) = (self.context, self.context.system.n());
        if !self.constraints_dominate(current) {
            return None;
        }
        let mut g = memory::copy(&self.work.b);
        system.subtract_fixed(par, &self.work.x, &mut g);
        let g = &g[n..system.layout.free()];
        let mut setup = Setup { par, budget: self.problem.budget(0), cache: &mut Cache::default() };
        let weights = memory::recover(|| dependence::unreachable_part(&mut setup, system, g)).ok()??;
        // Every residual `r` has `wᵀr = wᵀg`, which bounds its norm from below.
        let length = vector::wide_norm(weights.iter().enumerate().map(|(i, weight)| weight * system.row_scale(n + i)));
        (vector::dot(par, &weights, g).abs() / length > self.goal.tolerance()).then_some(weights)
    }

    /// Solves for the nearest right-hand side that has a solution, and judges that by the real one.
    fn finish_inconsistent(&mut self, unreachable: &[f64]) -> Result<(Status, Norms)> {
        let (par, rows) = (self.context.par, self.context.system.n()..self.context.system.layout.free());
        let original = memory::copy(&self.work.b[rows.clone()]);
        vector::add(par, &mut self.work.b[rows.clone()], -1.0, unreachable);
        self.work.x.fill(0.0);
        let (status, _) = self.run()?;
        self.work.b[rows].copy_from_slice(&original);
        let Workspace { b, best, r, .. } = &mut *self.work;
        let norms = self.goal.judge(self.context, b, best, r, true).norms;
        Ok((if status == Status::Stopped { status } else { Status::Inconsistent }, norms))
    }

    /// A residual that is orthogonal to every column cannot be reduced by any method.
    fn explain_stall(&mut self) -> Status {
        /// GMRES finds a least squares residual to about the root of the precision.
        const ORTHOGONAL: f64 = 1e-6;
        let (Workspace { r, trial, .. }, par) = (&mut *self.work, self.context.par);
        trial.fill(0.0);
        self.context.system.for_each_entry(|i, j, value| trial[j] += value * r[i]);
        if vector::norm(par, trial) <= ORTHOGONAL * vector::norm(par, r) {
            Status::Inconsistent
        } else {
            Status::Stalled
        }
    }
}
