//! How far an iterate is from the solution, field by field.
//!
//! The error is `W⁻¹r`. The preconditioned residual gives the part of it that the preconditioner resolves. For the rest,
//! the error is taken to fall as the residual does, so that the last Krylov corrections measure it. Where those say
//! nothing of the present residual, a few steps on `W e = r` take their place.

use super::krylov::Reduction;
use super::outer::Solve;
use super::workspace::{Vectors, Workspace};
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::Field;
use crate::system::certificate::BACKWARD_STABLE;
use crate::system::rounding::BackwardError;

/// The corrections that count are those over which the residual has fallen by this factor.
pub const WINDOW: f64 = 10.0;
/// The error often falls more slowly than the residual; the corrections are extrapolated with this margin.
const MARGIN: f64 = 10.0;
/// Over less than the first factor the corrections say too little. Over more than the second, which takes a nearly exact
/// preconditioner, what is left of the residual is of another kind than what they removed.
const TELLING: std::ops::Range<f64> = 3.0..1e3;
/// The factor by which steps on `W e = r` reduce its residual: as a rule, and where each gains many digits, since the first
/// then removes little but rounding noise.
const SOUNDING: (f64, f64) = (30.0, 1e6);
/// Steps that may be spent on that: for a mere report, and for a decision, unless the solve has taken more.
const SOUNDING_STEPS: (usize, usize) = (8, 100);
/// A scaled matrix that magnifies a residual by more than this is singular but for its rounding.
const SINGULAR: f64 = 1e13;
/// The most that corrections are magnified when the residual has hardly fallen.
const GREATEST_EXTRAPOLATION: f64 = 1e6;

/// The errors of an iterate.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The largest estimated error of a field, over that field's norm.
    pub error: f64,
    /// That field.
    pub field: Field,
    /// Whether the residual fell enough for the estimate to be relied on.
    pub is_founded: bool,
    /// The backward error.
    pub backward: BackwardError,
}

impl Accuracy {
    /// Of an exact solution.
    pub const EXACT: Self = Self {
        error: 0.0,
        field: Field::Primal,
        is_founded: true,
        backward: BackwardError { total: 0.0, in_loaded_rows: 0.0 },
    };

    /// Of zero, where that is no solution.
    pub const OF_ZERO: Self = Self {
        error: 1.0,
        is_founded: false,
        backward: BackwardError { total: 1.0, in_loaded_rows: 1.0 },
        ..Self::EXACT
    };

    /// From the worst field's error, as a refined solution shows it.
    pub fn measured((error, field): (f64, Field), backward: BackwardError) -> Self {
        Self { error: error.clamp(f64::EPSILON / 2.0, f64::MAX), field, is_founded: true, backward }
    }

    /// Whether each field is within `tolerance`.
    pub fn is_within(&self, tolerance: f64) -> bool {
        self.is_founded && self.error <= tolerance
    }

    /// Whether a refined LU would do no better.
    pub fn is_backward_stable(&self) -> bool {
        self.backward.total <= BACKWARD_STABLE
    }
}

/// What an estimate may draw on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Further steps if need be: the estimate decides on the status.
    Decide,
    /// Next to none: the solve has missed already.
    Report,
}

impl Solve<'_, '_> {
    /// The accuracy of `x`, whose residual is in `r`. If that takes steps of its own, it ends the cycle.
    pub(super) fn measure(&mut self, effort: Effort) -> Accuracy {
        let (context @ Context { system, par }, free) = (self.context, self.context.system.layout.free());
        let is_founded = self.extrapolate(effort).unwrap_or_else(|| self.sound(effort));
        let Workspace { b, x, r, error, scratch, .. } = &mut *self.work;
        let spots = self.strategy.blind_spots(self.problem);
        if spots.shortest().is_some() {
            // Nearly equal rows round alike, which would hide their difference.
            system.exact_residual(par, b, x, r);
            spots.add_error(context, &r[..free], &mut error[..free]);
        }
        error[free..].fill(0.0);
        system.settle_fixed(par, None, error, scratch);
        let (estimate, field) = system.worst_error(par, x, error);
        let backward = system.backward_error(par, [b, x, r], self.strategy.least_balance(self.problem), error);
        // A weak preconditioner and a few corrections can both miss a smooth error, which the equations themselves show.
        let by_force = system.force_error(par, x, r, error) / MARGIN;
        let (estimate, field) = if by_force > estimate { (by_force, Field::Primal) } else { (estimate, field) };
        Accuracy { is_founded, ..Accuracy::measured((estimate, field), backward) }
    }

    /// About the relative error that a refined LU would leave in a field: that of rounding each equation.
    pub(super) fn error_of_lu(&mut self, field: Field) -> f64 {
        let (Context { system, par }, free) = (self.context, self.context.system.layout.free());
        let Workspace { b, x, r, scratch, .. } = &mut *self.work;
        system.backward_error(par, [b, x, r], 1.0, scratch);
        scratch.iter_mut().enumerate().for_each(|(i, term)| *term *= f64::EPSILON / 2.0 * vector::noise_at(i));
        let (mut krylov, Vectors { x, error, scratch, .. }) = self.krylov();
        krylov.precondition(&scratch[..free], &mut error[..free]);
        error[free..].fill(0.0);
        system.settle_fixed(par, None, error, scratch);
        system.errors(par, x, error).find(|found| found.1 == field).map_or(0.0, |found| found.0)
    }

    /// Leaves in `error` what the cycle's last corrections predict, if they can. Returns whether that is well founded.
    fn extrapolate(&mut self, effort: Effort) -> Option<bool> {
        let (cycle, par, free) = (self.cycle?, self.context.par, self.context.system.layout.free());
        // The paper's preconditioner counts its inner iterations, and no status depends on its estimate.
        let is_paper = self.problem.options.method.takes_matrix_as_given();
        let (mut krylov, Vectors { r, error, scratch, .. }) = self.krylov();
        let (first, earlier) = krylov.gmres.look_back(WINDOW);
        let fall = earlier / krylov.gmres.residual();
        let will_do = fall > 1.0 && (is_paper || (effort == Effort::Report && fall < TELLING.end));
        (TELLING.contains(&fall) || will_do).then(|| {
            let left = if cycle.is_refining { &scratch[..free] } else { &r[..free] };
            vector::clear(par, error);
            krylov.add_steps((first, extrapolation(fall)), (!is_paper).then_some(left), &mut error[..free]);
            fall >= TELLING.start
        })
    }

    /// Leaves in `error` a rough solution of `W e = r`. Returns whether that is well founded.
    fn sound(&mut self, effort: Effort) -> bool {
        let (Context { system, par }, free) = (self.context, self.context.system.layout.free());
        let most = match effort {
            Effort::Decide => SOUNDING_STEPS.1.max(self.iterations),
            Effort::Report => SOUNDING_STEPS.0.min(self.iterations + 1),
        };
        let depth = if self.strategy.plan().is_nearly_exact() { SOUNDING.1 } else { SOUNDING.0 };
        let is_unweighted = self.goal.balance == 1.0;
        self.cycle = None;
        system.exact_residual(par, &self.work.b, &self.work.x, &mut self.work.r);
        let (mut krylov, Vectors { r, error, scratch, .. }) = self.krylov();
        let (r, error) = (&r[..free], &mut error[..free]);
        let Reduction { fall, is_singular, .. } = krylov.reduce(r, (depth, most), [error, &mut scratch[..free]]);
        let is_magnified = is_unweighted && vector::norm(par, error) > SINGULAR * vector::norm(par, r);
        let is_null = is_magnified || (is_singular && fall < SOUNDING.0);
        if is_null {
            // What is left lies along a null mode, and the steps have only chased that.
            krylov.precondition(r, error);
        }
        vector::scale(par, error, if is_null { MARGIN } else { 1.0 + extrapolation(fall) });
        is_null || fall >= TELLING.start
    }
}

/// What multiple of some corrections the error is, after they have reduced the residual by `fall`.
fn extrapolation(fall: f64) -> f64 {
    (MARGIN / (fall - 1.0).max(0.0)).min(GREATEST_EXTRAPOLATION)
}
