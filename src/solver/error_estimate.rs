//! How far an iterate is from the solution, field by field.
//!
//! The error is `W⁻¹r`. The preconditioned residual gives the part of it that the preconditioner resolves. For the rest,
//! the error is taken to fall as the residual does, so that the last Krylov corrections measure it. Where those say
//! nothing of the present residual, a few steps on `W e = r` take their place.

use super::accuracy::Accuracy;
use super::solve::Solve;
use super::workspace::{Vectors, Workspace};
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::{Field, FieldError};

/// The estimate uses the last corrections, over which the residual has fallen by this factor.
pub const WINDOW_REDUCTION: f64 = 10.0;
/// The error often falls more slowly than the residual; the corrections are extrapolated with this margin.
const SAFETY_FACTOR: f64 = 10.0;
/// Corrections that reduce the residual by less than this factor say too little about the error.
const LEAST_RELIABLE_REDUCTION: f64 = 3.0;
/// After a greater reduction, which takes a nearly exact preconditioner, what is left of the residual is of another kind than
/// what the corrections removed.
const GREATEST_RELIABLE_REDUCTION: f64 = 1e3;
/// The factor by which a rough solve of `W e = r` reduces its residual.
const ROUGH_SOLVE_REDUCTION: f64 = 30.0;
/// The same where each step gains many digits, since the first then removes little but rounding noise.
const ROUGH_SOLVE_REDUCTION_IF_NEARLY_EXACT: f64 = 1e6;
/// The steps that it may take for [`Purpose::Report`].
const STEPS_TO_REPORT: usize = 8;
/// Those for [`Purpose::Decide`], unless the solve itself has taken more.
const STEPS_TO_DECIDE: usize = 100;
/// A scaled matrix whose inverse magnifies a residual by more than this is singular but for its rounding.
const SINGULAR_MAGNIFICATION: f64 = 1e13;
/// The most that corrections are magnified when the residual has hardly fallen.
const GREATEST_EXTRAPOLATION: f64 = 1e6;

/// What an estimate is for, which limits its cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It decides the status, and may take further steps.
    Decide,
    /// The solve has missed its tolerance already, so it may take next to none.
    Report,
}

impl Solve<'_, '_> {
    /// The accuracy of `x`, whose residual is in `r`. If that takes steps of its own, it ends the cycle.
    pub fn estimate_accuracy(&mut self, purpose: Purpose) -> Accuracy {
        let (Context { system, par }, free) = (self.context, self.free());
        let is_reliable = self.extrapolate_error(purpose).unwrap_or_else(|| self.solve_for_error(purpose));
        let Workspace { b, x, r, error, scratch, .. } = &mut *self.work;
        let spots = self.strategy.blind_spots(self.problem);
        if spots.shortest().is_some() {
            // Nearly equal rows round alike, which would hide their difference.
            system.compensated_residual(par, b, x, r);
            spots.add_error(self.context, &r[..free], &mut error[..free]);
        }
        error[free..].fill(0.0);
        system.solve_fixed(par, None, error, scratch);
        let mut worst = system.worst_error(par, x, error);
        let backward = system.backward_error(par, b, x, r, self.strategy.least_balance(self.problem), error);
        // A weak preconditioner and a few corrections can both miss a smooth error, which the equations themselves show.
        let by_force = system.force_error(par, x, r, error) / SAFETY_FACTOR;
        if by_force > worst.error {
            worst = FieldError { error: by_force, field: Field::Primal };
        }
        Accuracy { is_reliable, ..Accuracy::measured(worst, backward) }
    }

    /// About the relative error that a refined LU would leave in a field: that of rounding each equation.
    pub fn error_of_lu(&mut self, field: Field) -> f64 {
        let (Context { system, par }, free) = (self.context, self.free());
        let Workspace { b, x, scratch, .. } = &mut *self.work;
        system.term_magnitudes(par, b, x, scratch);
        scratch.iter_mut().enumerate().for_each(|(i, term)| *term *= f64::EPSILON / 2.0 * vector::noise_at(i));
        let (mut krylov, Vectors { x, error, scratch, .. }) = self.krylov();
        krylov.precondition(&scratch[..free], &mut error[..free]);
        error[free..].fill(0.0);
        system.solve_fixed(par, None, error, scratch);
        system.errors(par, x, error).find(|found| found.field == field).map_or(0.0, |found| found.error)
    }

    /// Leaves in `error` what the cycle's last corrections predict, if they can. Returns whether that is reliable.
    fn extrapolate_error(&mut self, purpose: Purpose) -> Option<bool> {
        let cycle = self.cycle?;
        let (par, free) = (self.context.par, self.free());
        // The paper's preconditioner counts its inner iterations, and no status depends on its estimate.
        let is_paper = self.problem.options.method.takes_matrix_as_given();
        let (mut krylov, Vectors { r, error, scratch, .. }) = self.krylov();
        let (first_step, residual_then) = krylov.gmres.look_back(WINDOW_REDUCTION);
        let reduction = residual_then / krylov.gmres.residual();
        let is_informative = (LEAST_RELIABLE_REDUCTION..GREATEST_RELIABLE_REDUCTION).contains(&reduction);
        let may_be_rough = is_paper || (purpose == Purpose::Report && reduction < GREATEST_RELIABLE_REDUCTION);
        (is_informative || (may_be_rough && reduction > 1.0)).then(|| {
            let residual = if cycle.is_refining { &scratch[..free] } else { &r[..free] };
            vector::clear(par, error);
            krylov.add_steps(first_step, extrapolation(reduction), (!is_paper).then_some(residual), &mut error[..free]);
            reduction >= LEAST_RELIABLE_REDUCTION
        })
    }

    /// Leaves in `error` a rough solution of `W e = r`. Returns whether that is reliable.
    fn solve_for_error(&mut self, purpose: Purpose) -> bool {
        let (Context { system, par }, free) = (self.context, self.free());
        let most_steps = match purpose {
            Purpose::Decide => STEPS_TO_DECIDE.max(self.iterations),
            Purpose::Report => STEPS_TO_REPORT.min(self.iterations + 1),
        };
        let is_nearly_exact = self.strategy.plan().is_nearly_exact();
        let wanted = if is_nearly_exact { ROUGH_SOLVE_REDUCTION_IF_NEARLY_EXACT } else { ROUGH_SOLVE_REDUCTION };
        let is_unweighted = self.tolerances.balance == 1.0;
        self.cycle = None;
        system.compensated_residual(par, &self.work.b, &self.work.x, &mut self.work.r);
        let (mut krylov, Vectors { r, error, scratch, .. }) = self.krylov();
        let (r, error) = (&r[..free], &mut error[..free]);
        let reached = krylov.reduce(r, wanted, most_steps, error, &mut scratch[..free]);
        let is_magnified = is_unweighted && vector::norm(par, error) > SINGULAR_MAGNIFICATION * vector::norm(par, r);
        let is_null = is_magnified || (reached.is_singular && reached.factor < ROUGH_SOLVE_REDUCTION);
        if is_null {
            // What is left lies along a null vector, and the steps have only magnified that.
            krylov.precondition(r, error);
        }
        vector::scale(par, error, if is_null { SAFETY_FACTOR } else { 1.0 + extrapolation(reached.factor) });
        is_null || reached.factor >= LEAST_RELIABLE_REDUCTION
    }
}

/// What multiple of some corrections the error is, after they have reduced the residual by this factor.
fn extrapolation(reduction: f64) -> f64 {
    (SAFETY_FACTOR / (reduction - 1.0).max(0.0)).min(GREATEST_EXTRAPOLATION)
}
