//! One cycle of GMRES, with tests of the true residual on its way.

use super::convergence::ConvergenceState;
use super::error_estimate::WINDOW_REDUCTION;
use super::krylov::scaled_norm;
use super::outcome::Status;
use super::solve::{Cycle, Solve};
use super::tolerances::Summation;
use super::workspace::{Vectors, Workspace};
use crate::methods::Context;
use crate::plan::{Outlook, Progress};
use crate::sparse::vector;
use crate::system::Scaling;

/// GMRES aims for this share of the target, unless its norm is the caller's.
const TARGET_MARGIN: f64 = 0.7;
/// After this many steps the norm of GMRES and the caller's have drifted apart, and the solve may be done already.
const EARLY_TEST_STEPS: usize = 18;
/// So the first test of the true residual then comes this factor above the target.
const EARLY_TEST_FACTOR: f64 = 40.0;
/// If the caller's units ask for a residual this much smaller than the scaled system's would, the tolerance may be out of reach.
const DEMANDING_UNITS_FACTOR: f64 = 100.0;
/// Iterations of stagnation after which the constraints are searched for an inconsistency. The search takes a factorization, and
/// an outlying eigenvalue holds GMRES up for several iterations too.
const STAGNATION: usize = 10;
/// The same if the method would otherwise be changed.
pub const STAGNATION_BEFORE_CHANGE: usize = 2;
/// Those after which the cycle is given up, to search the other equations.
const LONG_STAGNATION: usize = 30;
/// A probe takes at least this many iterations.
const LEAST_PROBE_ITERATIONS: usize = 12;
/// It ends once the iterations that it predicts to remain are fewer than this multiple of those that it has taken.
const PROBE_HORIZON: f64 = 2.0;

/// Why a cycle ended.
#[derive(Debug, PartialEq)]
pub enum CycleEnd {
    /// It is full, or has reached its target.
    Complete,
    /// The preconditioner is too slow.
    Slow(Outlook),
    /// The residual has long stopped falling.
    Stagnated,
    /// This part of the right-hand side is outside the range of the matrix.
    Inconsistent(Vec<f64>),
    /// The solve is over.
    Finished(Status),
}

pub struct CycleResult {
    pub end: CycleEnd,
    pub reached: ConvergenceState,
    /// The residual norm that the recurrence of GMRES gives for the last iterate.
    pub recurrence_residual: f64,
}

impl Solve<'_, '_> {
    /// Runs GMRES from `x`, whose residual is in `r`. The start is left in `origin`, and the result in `x`.
    pub fn run_cycle(&mut self, start: ConvergenceState, progress: &mut Progress) -> CycleResult {
        let initial_residual = start.residual.scaled;
        let cycle = Cycle { is_refining: start.residual.rounding.is_some(), initial_residual };
        let mut reached = ConvergenceState { unrounded: initial_residual, ..start };
        // How far a field that is not yet accurate has to go is not known, so the basis keeps its precision.
        let lowest =
            if start.accuracy.is_some() { initial_residual * f64::EPSILON.sqrt() } else { self.next_target(reached) };
        let free = self.free();
        let (mut krylov, Vectors { x, origin, r, .. }) = self.krylov();
        krylov.start(&r[..free], lowest);
        std::mem::swap(x, origin);
        // The error estimate needs corrections to extrapolate from. The paper's method stops on the residual alone.
        let is_paper = self.problem.options.method.takes_matrix_as_given();
        let highest = if is_paper { initial_residual } else { initial_residual / WINDOW_REDUCTION.sqrt() / 1.1 };
        let mut may_test_early = start.accuracy.is_none();
        loop {
            let target = self.next_target(reached).min(highest);
            let to_plain = reached.residual.norms.plain / reached.residual.scaled;
            let mut end = CycleEnd::Complete;
            while end == CycleEnd::Complete && !self.krylov().0.gmres.is_exhausted() {
                let mut krylov = self.krylov().0;
                let residual = krylov.step();
                let is_early = may_test_early && krylov.gmres.steps() >= EARLY_TEST_STEPS;
                self.iterations += 1;
                progress.record(residual);
                end = self.review_step(residual, to_plain, target, progress);
                if residual <= target * if is_early { EARLY_TEST_FACTOR } else { 1.0 } {
                    break;
                }
            }
            let gmres = self.krylov().0.gmres;
            let (recurrence_residual, is_exhausted) = (gmres.residual(), gmres.is_exhausted());
            reached = self.form_iterate(cycle);
            // The iterate of an inconsistent system is about to be dropped, so its errors are not worth estimating.
            if !matches!(end, CycleEnd::Inconsistent(_)) {
                reached = self.test_convergence(reached.residual, reached.unrounded);
            }
            may_test_early = false;
            if reached.accuracy.is_some() {
                progress.meet_residual();
            }
            // If the two norms have merely drifted apart, the cycle is still good.
            let is_good = !is_exhausted && self.cycle.is_some() && reached.unrounded <= 1.5 * recurrence_residual;
            if reached.final_status.is_some() || end != CycleEnd::Complete || !is_good || self.needs_rescue(reached) {
                return CycleResult { end, reached, recurrence_residual };
            }
        }
    }

    /// The residual, in the norm of GMRES, at which to test next.
    fn next_target(&self, from: ConvergenceState) -> f64 {
        let margin = if self.context.system.layout.scaling == Scaling::None { 1.0 } else { TARGET_MARGIN };
        // Rounding makes up the rest of the true residual, and does not fall with this part.
        let needed = from.unrounded / from.required_reduction;
        let scaled_target = self.tolerances.scaled_target();
        let may_be_out_of_reach = from.unrounded > scaled_target && DEMANDING_UNITS_FACTOR * needed < scaled_target;
        margin * if may_be_out_of_reach && from.accuracy.is_none() { scaled_target } else { needed }
    }

    /// Forms the cycle's iterate and its true residual.
    fn form_iterate(&mut self, cycle: Cycle) -> ConvergenceState {
        let (Context { system, par }, free) = (self.context, self.free());
        let (mut krylov, Vectors { x, origin, error: step, .. }) = self.krylov();
        vector::copy(par, x, origin);
        if !cycle.is_refining {
            krylov.correct(&mut x[..free]);
            let residual = self.complete_iterate(Summation::Adaptive);
            self.cycle = Some(cycle);
            return ConvergenceState::of(residual);
        }
        vector::clear(par, step);
        krylov.correct(&mut step[..free]);
        for (x, step) in x.iter_mut().zip(step.iter_mut()) {
            // What the sum has lost of the step stays behind.
            let sum = *x + *step;
            *step -= sum - *x;
            *x = sum;
        }
        let residual = self.complete_iterate(Summation::Compensated);
        self.cycle = Some(cycle);
        let Workspace { r, error: lost, scratch, .. } = &mut *self.work;
        system.multiply(par, &lost[..free], &mut scratch[..free]);
        vector::combine(par, scratch, r, |product, r| r - product);
        let unrounded = scaled_norm(self.context, self.tolerances.balance, scratch);
        ConvergenceState { unrounded, ..ConvergenceState::of(residual) }
    }

    /// Decides whether the cycle may go on, after a step that has left `residual`. Times `to_plain`, that is about the caller's.
    fn review_step(&mut self, residual: f64, to_plain: f64, target: f64, progress: &Progress) -> CycleEnd {
        if !self.tell_monitor(to_plain * residual) {
            return CycleEnd::Finished(Status::Stopped);
        }
        if self.iterations_left() == 0 {
            return CycleEnd::Finished(Status::IterationLimit);
        }
        let Some(outlook) = progress.outlook(target, self.iterations_left()) else { return CycleEnd::Complete };
        let is_slow = self.strategy.should_change(self.problem, outlook);
        let has_probed_enough = outlook.iterations >= LEAST_PROBE_ITERATIONS
            && outlook.remaining < PROBE_HORIZON * outlook.iterations as f64;
        if progress.is_at_standstill(if is_slow { STAGNATION_BEFORE_CHANGE } else { STAGNATION })
            && let Some(part) = self.inconsistency_of_constraints(residual)
        {
            CycleEnd::Inconsistent(part)
        } else if is_slow {
            CycleEnd::Slow(outlook)
        } else if self.may_search_motions() && progress.is_at_standstill(LONG_STAGNATION) {
            CycleEnd::Stagnated
        } else if self.is_probe() && has_probed_enough {
            CycleEnd::Finished(Status::Stopped)
        } else {
            CycleEnd::Complete
        }
    }
}
