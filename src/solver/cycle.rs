//! One cycle of GMRES, with looks at the true residual on its way.

use super::accuracy::WINDOW;
use super::krylov::scaled_norm;
use super::outcome::Status;
use super::outer::Solve;
use super::standing::Standing;
use super::workspace::{Vectors, Workspace};
use crate::methods::Context;
use crate::plan::{Outlook, Progress};
use crate::sparse::vector;
use crate::system::Scaling;

/// GMRES aims this far below the target, unless its norm is the caller's.
const AIM: f64 = 0.7;
/// After this many steps, the true residual is consulted this factor early: by then the two norms have drifted
/// apart, and the solve may be done already.
const EARLY_LOOK: (usize, f64) = (18, 40.0);
/// If the caller's units ask for this much more than unit scales would, the tolerance may be out of reach.
const UNITS_ASK_MORE: f64 = 100.0;
/// Iterations at a standstill after which a contradiction is sought among the constraints: before a change of method, and
/// otherwise. The search takes a factorization, and an outlying eigenvalue holds GMRES up for several iterations too.
pub const STANDSTILL: (usize, usize) = (2, 10);
/// Those after which the cycle is given up, to seek one among the other equations.
const LONG_STANDSTILL: usize = 30;
/// A probe takes at least so many iterations, and ends once it expects no more than that multiple of them ahead.
const PROBE: (usize, f64) = (12, 2.0);

/// A cycle whose latest iterate is `x`.
#[derive(Debug, Clone, Copy)]
pub struct Cycle {
    /// Whether it started from an exact residual. It can then go below the rounding of `x`, and `scratch` holds
    /// the residual without that rounding.
    pub is_refining: bool,
    /// The residual that it started from.
    pub start: f64,
}

/// Why a cycle ended.
#[derive(Debug, PartialEq)]
pub enum End {
    /// It is full, or has reached its aim.
    Complete,
    /// The preconditioner is too slow.
    Slow(Outlook),
    /// The residual has long stopped falling.
    Standstill,
    /// No solution can produce this part of the right-hand side.
    Contradiction(Vec<f64>),
    /// The solve is over.
    Over(Status),
}

impl Solve<'_, '_> {
    /// Runs GMRES from `x`, whose residual is in `r`. The start is left in `origin`, and the result in `x`. Returns also
    /// its standing and the residual that the recurrence expected.
    pub(super) fn run_cycle(&mut self, start: Standing, progress: &mut Progress) -> (End, Standing, f64) {
        let cycle = Cycle { is_refining: start.verdict.rounding.is_some(), start: start.verdict.scaled };
        let (free, first) = (self.context.system.layout.free(), cycle.start);
        let (mut reference, mut has_looked) = (Standing { unrounded: first, ..start }, false);
        // How far a field that is not yet right has to go is not known, so the basis keeps its precision.
        let target = if start.accuracy.is_some() { first * f64::EPSILON.sqrt() } else { self.aim(reference) };
        let (mut krylov, Vectors { x, origin, r, .. }) = self.krylov();
        krylov.start(&r[..free], target);
        std::mem::swap(x, origin);
        loop {
            // The estimate of the error needs corrections to go by. The paper's method stops on the residual alone.
            let is_paper = self.problem.options.method.takes_matrix_as_given();
            let needed = self.aim(reference).min(if is_paper { first } else { first / WINDOW.sqrt() / 1.1 });
            let mut end = End::Complete;
            while end == End::Complete && !self.krylov().0.gmres.is_exhausted() {
                let mut krylov = self.krylov().0;
                let (residual, steps) = (krylov.step(), krylov.gmres.steps());
                self.iterations += 1;
                progress.record(residual);
                end =
                    self.review(reference.verdict.norms.plain / reference.verdict.scaled, (residual, needed), progress);
                let is_early = !has_looked && steps >= EARLY_LOOK.0 && start.accuracy.is_none();
                if residual <= needed * if is_early { EARLY_LOOK.1 } else { 1.0 } {
                    break;
                }
            }
            let gmres = self.krylov().0.gmres;
            let (expected, is_exhausted) = (gmres.residual(), gmres.is_exhausted());
            (reference, has_looked) = (self.look(cycle, matches!(end, End::Contradiction(_))), true);
            if reference.accuracy.is_some() {
                progress.meet_residual();
            }
            // If the two norms have merely drifted apart, the cycle is still good.
            let is_good = !is_exhausted && self.cycle.is_some() && reference.unrounded <= 1.5 * expected;
            if reference.ending.is_some() || end != End::Complete || !is_good || self.needs_rescue(reference) {
                return (end, reference, expected);
            }
        }
    }

    /// The residual, in the norm of GMRES, at which to look next.
    fn aim(&self, from: Standing) -> f64 {
        let aim = if self.context.system.layout.scaling == Scaling::None { 1.0 } else { AIM };
        // Rounding makes up the rest of the true residual, and does not fall with this part.
        let (needed, in_unit_scales) = (from.unrounded / from.excess, self.goal.scaled_target());
        let may_be_out_of_reach = from.unrounded > in_unit_scales && UNITS_ASK_MORE * needed < in_unit_scales;
        aim * if may_be_out_of_reach && from.accuracy.is_none() { in_unit_scales } else { needed }
    }

    /// Forms the cycle's iterate and judges it; by its residual alone if it is about to be dropped.
    fn look(&mut self, cycle: Cycle, is_dropped: bool) -> Standing {
        let (context @ Context { system, par }, free) = (self.context, self.context.system.layout.free());
        let (mut krylov, Vectors { x, origin, error: step, .. }) = self.krylov();
        vector::copy(par, x, origin);
        if cycle.is_refining {
            vector::clear(par, step);
            krylov.correct(&mut step[..free]);
            for (x, step) in x.iter_mut().zip(step.iter_mut()) {
                // What the sum has lost of the step stays behind.
                let sum = *x + *step;
                (*x, *step) = (sum, *step - (sum - *x));
            }
        } else {
            krylov.correct(&mut x[..free]);
        }
        let verdict = self.judge_iterate(cycle.is_refining);
        self.cycle = Some(cycle);
        let Workspace { r, error: lost, scratch, .. } = &mut *self.work;
        let unrounded = if cycle.is_refining {
            system.multiply(par, &lost[..free], &mut scratch[..free]);
            vector::combine(par, scratch, r, |product, r| r - product);
            scaled_norm(context, self.goal.balance, scratch)
        } else {
            verdict.scaled
        };
        if is_dropped { Standing { unrounded, ..Standing::of(verdict) } } else { self.assess(verdict, unrounded) }
    }

    /// Decides whether the cycle may go on, after an iteration that has left `residual`. Times `to_plain`, that is
    /// about the caller's.
    fn review(&mut self, to_plain: f64, (residual, needed): (f64, f64), progress: &Progress) -> End {
        let allowed = self.problem.options.max_iterations - self.iterations;
        if !self.tell_watcher(to_plain * residual) {
            return End::Over(Status::Stopped);
        }
        if allowed == 0 {
            return End::Over(Status::IterationLimit);
        }
        let Some(outlook) = progress.outlook(needed, allowed) else { return End::Complete };
        let is_slow = self.strategy.should_change(self.problem, outlook);
        let is_suspect = progress.is_at_standstill(if is_slow { STANDSTILL.0 } else { STANDSTILL.1 });
        if let Some(unreachable) = is_suspect.then(|| self.contradicting_constraints(residual)).flatten() {
            End::Contradiction(unreachable)
        } else if is_slow {
            End::Slow(outlook)
        } else if self.may_seek_motions() && progress.is_at_standstill(LONG_STANDSTILL) {
            End::Standstill
        } else if self.is_probe()
            && outlook.iterations >= PROBE.0
            && outlook.remaining < PROBE.1 * outlook.iterations as f64
        {
            End::Over(Status::Stopped)
        } else {
            End::Complete
        }
    }
}
