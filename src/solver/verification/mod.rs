//! Checking the iteration's verdict against the caller's matrix.
//!
//! The iteration judges its iterate by an estimate, which sees only what the preconditioner sees, and the preconditioner rests on
//! guesses. So a success is confirmed in one of three ways, the cheapest first:
//!
//! 1. the preconditioner is [shown](resolution) to see every direction, and so bounds the error;
//! 2. [refinement] solves each equation to its own rounding;
//! 3. the same with a factor of the whole matrix, and at last with a [plain LU](last_resort).
//!
//! An inconsistency is confirmed by a null vector. The plain LU also follows any other failure.

mod doubt;
mod last_resort;
mod refinement;
mod resolution;

pub use last_resort::LastResort;
use refinement::{Limits, NO_DIGIT, Refined};
use resolution::Remainder;
pub use resolution::Resolution;

use super::accuracy::Accuracy;
use super::options::Options;
use super::outcome::Status;
use super::outer::Solve;
use super::standing::{FEW_ITERATIONS, Standing};
use super::workspace::{Vectors, Workspace};
use crate::host::memory;
use crate::krylov::Storage;
use crate::methods::Context;
use crate::plan::{Inner, Method};
use crate::sparse::vector;
use crate::system::Scaling;

/// A solve that takes fewer seconds, by the cost model, is always verified, since nobody notices the cost.
const UNNOTICED_SECONDS: f64 = 0.01;
/// Up to so many iterations the setup outweighs the solve, and a slight doubt is worth a proof.
const SHORT_SOLVE: usize = 20;
/// The steps that a stage of verification may take, unless the solve itself has taken more.
const LEAST_STEPS: usize = 100;
/// All its stages together may take so many times that.
const STAGES: usize = 4;
/// One entry in so many may be far less accurate than its field, by being near zero. More may be a small field of their own.
const NEAR_ZERO: usize = 50;
/// An entry is far less accurate than its field from this multiple of the tolerance.
const ENTRY_SLACK: f64 = 10.0;
/// A solution that refinement lengthens by this factor has drifted along a null mode, unless it has right digits.
const INFLATION: f64 = 10.0;

/// How hard a success is checked.
#[derive(Clone, Copy, PartialEq)]
enum Rigour {
    /// The estimate stands, once the preconditioner is shown to see every direction.
    Fields,
    /// The error is bounded wherever it may lie, and in nearly every entry, so that no division into fields matters.
    Entries,
}

impl Rigour {
    /// The odds of missing a direction that it accepts.
    fn odds(self) -> f64 {
        if self == Self::Fields { 1e-3 } else { 1e-6 }
    }
}

/// What checking a success with the present preconditioner has shown.
enum Finding {
    Confirmed,
    /// A solution to compare the iterate with.
    Refined(Refined),
    /// The matrix has a null vector, and the iterate could not be refined, as when the system is slightly inconsistent.
    Singular,
    Unproven,
}

impl Solve<'_, '_> {
    /// Confirms the iteration's result, improves on it, or withdraws its claim.
    pub(super) fn verify(&mut self, status: Status, standing: Standing) -> (Status, Standing) {
        match status {
            Status::Converged | Status::RoundingLimit => self.verify_success(status, standing),
            Status::Inconsistent if self.is_contradiction_certified() => (status, standing),
            Status::Stopped => (status, standing),
            // A limit that the caller has lowered is a wish not to spend more.
            Status::IterationLimit if self.iterations < Options::new().max_iterations => (status, standing),
            Status::Inconsistent | Status::IterationLimit | Status::Stalled => {
                match self.solve_by_plain_lu().filter(|by_lu| self.is_usable(by_lu)) {
                    Some(by_lu) => self.adopt_as_correction(by_lu),
                    None => (if status == Status::Inconsistent { Status::Stalled } else { status }, standing),
                }
            }
        }
    }

    fn verify_success(&mut self, status: Status, standing: Standing) -> (Status, Standing) {
        let tolerance = self.proof_tolerance(standing);
        match self.prove(status, standing) {
            Finding::Confirmed => (status, standing),
            Finding::Singular if !self.is_unnoticed() => (status, standing),
            Finding::Singular => match self.solve_by_plain_lu().filter(|by_lu| self.is_refuted_by(by_lu, tolerance)) {
                Some(by_lu) => self.adopt_as_correction(by_lu),
                None => (status, standing),
            },
            Finding::Refined(refined) => {
                let has_unseen_error = refined.has_unseen_error;
                let (status, standing) = self.compare_with(refined, status, standing);
                // Status 0 rests on the backward error, but under any other the caller goes by the estimate.
                let by_lu = (has_unseen_error && status != Status::Converged).then(|| self.solve_by_plain_lu());
                by_lu
                    .flatten()
                    .filter(|by_lu| self.is_usable(by_lu))
                    .map_or((status, standing), |by_lu| self.adopt(by_lu))
            }
            Finding::Unproven => match self.solve_by_plain_lu() {
                Some(by_lu) if self.is_usable(&by_lu) || self.is_refuted_by(&by_lu, tolerance) => {
                    self.adopt_as_correction(by_lu)
                }
                // The matrix is singular to working precision, and the LU has not refuted the iteration.
                Some(_) => (status, standing),
                None => {
                    let unknown = |known: Accuracy| Accuracy { backward: known.backward, ..Accuracy::OF_ZERO };
                    (Status::Stalled, Standing { accuracy: standing.accuracy.map(unknown), ..standing })
                }
            },
        }
    }

    fn is_unnoticed(&self) -> bool {
        self.strategy.solve_seconds(self.iterations.max(SHORT_SOLVE)) < UNNOTICED_SECONDS
    }

    /// The check that a success needs, if any. One costs about a second solve, so a long solve of a matrix that gives no cause for
    /// doubt goes without.
    fn rigour(&mut self, status: Status, standing: Standing) -> Option<Rigour> {
        let (options, tolerance) = (self.problem.options, self.goal.error_tolerance(standing.verdict));
        let is_waived = options.method.takes_matrix_as_given() || (status == Status::Converged && tolerance.is_none());
        if is_waived || options.verify == Some(false) || self.remembered().is_some() {
            return None;
        }
        if self.is_unnoticed() || options.verify == Some(true) || self.may_hide_a_field() {
            return Some(Rigour::Entries);
        }
        let is_cheap = self.strategy.plan().is_nearly_exact() || self.iterations < FEW_ITERATIONS;
        let is_in_doubt = options.method != Method::Auto
            || !self.is_estimate_within_tolerance(standing)
            || self.search.removed.is_some();
        (is_cheap
            || is_in_doubt
            || self.strategy.blind_spots(self.problem).shortest().is_some()
            || doubt::has_unseen_level(self.context, &mut *self.strategy.preconditioner))
        .then_some(Rigour::Fields)
    }

    /// Whether the matrix is of the kinds that optimizers and circuits make, whose unknowns differ in size without order.
    fn may_hide_a_field(&self) -> bool {
        let (context, plan) = (self.context, self.strategy.plan());
        // A factor of the whole solves each equation by its own size. The other two have checked the form of the system.
        if matches!(plan.method(), Method::Direct | Method::Control | Method::Gauge) {
            return false;
        }
        let is_short = self.iterations <= SHORT_SOLVE;
        context.system.layout.scaling != Scaling::Diagonal
            || ((is_short || plan.inner() == Some(Inner::Diagonal)) && doubt::has_wide_scales(context))
            || (is_short && doubt::is_slightly_regularised(context))
            || (is_short && doubt::has_dwarfed_equations(context, &self.work.b, &self.work.x))
    }

    fn proof_tolerance(&self, standing: Standing) -> f64 {
        self.goal.error_tolerance(standing.verdict).unwrap_or(self.goal.stated_tolerance())
    }

    fn is_estimate_within_tolerance(&self, standing: Standing) -> bool {
        standing.accuracy.is_some_and(|accuracy| accuracy.is_within(self.proof_tolerance(standing)))
    }

    /// Tries the present preconditioner, and then a strict factor, which takes far less time and memory than the plain LU.
    fn prove(&mut self, status: Status, standing: Standing) -> Finding {
        let Some(rigour) = self.rigour(status, standing) else { return Finding::Confirmed };
        match self.prove_with_preconditioner(standing, rigour) {
            Finding::Unproven if self.change_to_strict_factor() => self.prove_with_preconditioner(standing, rigour),
            finding => finding,
        }
    }

    fn change_to_strict_factor(&mut self) -> bool {
        self.strategy.change_for_proof(self.problem, self.cache)
            && self.work.prepare(self.problem, self.strategy).is_ok()
    }

    fn prove_with_preconditioner(&mut self, standing: Standing, rigour: Rigour) -> Finding {
        let (resolution, tolerance) = (self.resolution(rigour), self.proof_tolerance(standing));
        if self.is_estimate_within_tolerance(standing) && self.is_error_bounded(resolution, rigour, tolerance) {
            return Finding::Confirmed;
        }
        let is_singular = resolution.remainder == Remainder::NullVector;
        match self.refine(tolerance, is_singular) {
            // What rounding leaves of the residual along a null mode drives refinement far out along it.
            Some(refined) if self.has_drifted(&refined, is_singular, tolerance) => Finding::Confirmed,
            Some(refined) => Finding::Refined(refined),
            None if is_singular => Finding::Singular,
            None => Finding::Unproven,
        }
    }

    /// Whether a refined solution has grown far beyond the iterate, along a direction that the matrix does not determine.
    fn has_drifted(&mut self, refined: &Refined, is_singular: bool, tolerance: f64) -> bool {
        let Context { system, par } = self.context;
        let has_no_digit =
            refined.has_unseen_error || system.worst_error(par, &refined.x, &refined.uncertainty).0 >= NO_DIGIT;
        vector::norm(par, &refined.x) > INFLATION * vector::norm(par, &self.work.x)
            && (is_singular || (has_no_digit && !self.is_refuted_by(refined, tolerance)))
    }

    /// What the preconditioner resolves of the matrix; it is measured once.
    fn resolution(&mut self, rigour: Rigour) -> Resolution {
        let (context, side) = (self.context, usize::from(self.context.system.is_transposed));
        if let Some(known) = self.strategy.resolutions[side].filter(|known| known.odds <= rigour.odds()) {
            return known;
        }
        let steps = LEAST_STEPS.max(self.iterations);
        let measured = Resolution::measure(context, &mut self.krylov().0, steps, rigour.odds());
        self.verification_steps += measured.steps;
        *self.strategy.resolutions[side].insert(measured)
    }

    /// Whether the preconditioned residual, as amplified as any was in the probe, leaves each field within the tolerance.
    fn is_error_bounded(&mut self, resolution: Resolution, rigour: Rigour, tolerance: f64) -> bool {
        if resolution.remainder == Remainder::Unseen {
            return false;
        }
        let (Context { system, par }, free) = (self.context, self.context.system.layout.free());
        if rigour == Rigour::Entries {
            system.exact_residual(par, &self.work.b, &self.work.x, &mut self.work.r);
        }
        let (mut krylov, Vectors { x, r, error, scratch, .. }) = self.krylov();
        krylov.precondition(&r[..free], &mut error[..free]);
        vector::scale(par, &mut error[..free], resolution.amplification);
        system.settle_fixed(par, None, error, scratch);
        if rigour == Rigour::Fields {
            return system.worst_error(par, x, error).0 <= tolerance;
        }
        // All of the error may lie in any one entry.
        let bound = vector::norm(par, &error[..free]);
        let inaccurate = x[..free].iter().filter(|entry| bound > ENTRY_SLACK * tolerance * entry.abs());
        system.worst_error_of_norm(x, bound) <= tolerance && inaccurate.count() <= free / NEAR_ZERO
    }

    /// Refines a copy of the iterate under the present preconditioner.
    fn refine(&mut self, tolerance: f64, is_singular: bool) -> Option<Refined> {
        let (context @ Context { system, par }, free) = (self.context, self.context.system.layout.free());
        let steps = LEAST_STEPS.max(self.iterations);
        let held = self.strategy.preconditioner.report().footprint.bytes + self.work.bytes();
        let restart = steps.min(self.problem.budget(held).bytes / (Storage::Flexible.bytes() * system.order()));
        let (preconditioner, Workspace { b, x, origin: load, scratch, .. }) =
            (&mut self.strategy.preconditioner, &mut *self.work);
        let mut on_all_unknowns = |r: &[f64], z: &mut [f64]| {
            vector::copy(par, load, r);
            system.move_fixed_to_load(par, load, z, scratch);
            preconditioner.apply(context, &load[..free], &mut z[..free]);
            system.settle_fixed(par, Some(r), z, scratch);
            self.verification_steps += 1;
        };
        let limits = Limits { tolerance, restart, steps: STAGES * steps, is_singular };
        let refine = || Ok(refinement::refine(context, &mut on_all_unknowns, b, memory::copy(x), limits));
        memory::recover(refine).ok()?.ok()
    }

    /// Keeps the iterate if the refined solution bears it out, and else takes that.
    fn compare_with(&mut self, mut refined: Refined, status: Status, standing: Standing) -> (Status, Standing) {
        let (Context { system, par }, tolerance) = (self.context, self.proof_tolerance(standing));
        if self.is_refuted_by(&refined, tolerance) {
            return self.adopt_as_correction(refined);
        }
        let error = &self.work.error;
        let is_off = |i: usize| {
            let size = refined.x[i].abs();
            error[i].abs() > ENTRY_SLACK * tolerance * size && NO_DIGIT * size > refined.uncertainty[i].abs()
        };
        // A guess that is as good as rounding allows comes back unchanged.
        let is_kept = (system.worst_error(par, &refined.x, error).0 <= tolerance || self.iterations == 0)
            && !(0..error.len()).any(is_off)
            && system.componentwise_error(par, &self.work.b, &self.work.x) <= ENTRY_SLACK * tolerance;
        if !is_kept {
            return self.adopt(refined);
        }
        vector::combine(par, &mut refined.uncertainty, error, |known, error| known.abs().max(error.abs()));
        (status, Standing { accuracy: Some(self.accuracy_by(&refined)), ..standing })
    }

    /// Whether some field of the iterate differs from a refined solution by more than `tolerance`, and by clearly more than that
    /// solution's own error. The difference is left in `error`.
    fn is_refuted_by(&mut self, refined: &Refined, tolerance: f64) -> bool {
        let (Context { system, par }, Workspace { x, error, .. }) = (self.context, &mut *self.work);
        par.for_work(x.len()).fill(error, |i| refined.x[i] - x[i]);
        let mut fields =
            system.errors(par, &refined.x, error).zip(system.errors(par, &refined.x, &refined.uncertainty));
        fields.any(|((difference, _), (uncertainty, _))| difference > tolerance.max(uncertainty / NO_DIGIT))
    }

    /// The solution by the last resort, if the options and the memory allow one and it is backward stable.
    fn solve_by_plain_lu(&mut self) -> Option<Refined> {
        let estimate = self.strategy.plain_lu_estimate(self.problem, self.work.bytes())?;
        let (kept, tolerance) = (&mut self.strategy.last_resort, self.goal.stated_tolerance());
        self.strategy.has_tried_last_resort = true;
        let solve = || Ok(LastResort::solve(kept, self.context, &self.work.b, tolerance, estimate));
        memory::recover(solve).ok()?.inspect(|refined| self.verification_steps += refined.steps)
    }

    /// Whether the LU's solution has right digits, or meets the tolerance. Along a null mode it is huge and does neither.
    fn is_usable(&mut self, by_lu: &Refined) -> bool {
        let (context @ Context { system, par }, Workspace { b, error, .. }) = (self.context, &mut *self.work);
        system.worst_nonzero_error(par, &by_lu.x, &by_lu.uncertainty).0 < NO_DIGIT
            || self.goal.judge(context, b, &by_lu.x, error, true).is_met
    }

    /// Takes a solution that has mended a field. Its steps are iterations, and no mere check.
    fn adopt_as_correction(&mut self, refined: Refined) -> (Status, Standing) {
        let counted = refined.steps.min(self.problem.options.max_iterations - self.iterations);
        self.iterations += counted;
        self.verification_steps -= counted;
        self.adopt(refined)
    }

    /// Takes a refined solution for the iterate.
    fn adopt(&mut self, mut refined: Refined) -> (Status, Standing) {
        let Workspace { b, x, r, .. } = &mut *self.work;
        std::mem::swap(x, &mut refined.x);
        let verdict = self.goal.judge(self.context, b, x, r, true);
        let status = if verdict.is_met { Status::Converged } else { Status::RoundingLimit };
        (status, Standing { accuracy: Some(self.accuracy_by(&refined)), ..Standing::of(verdict) })
    }

    /// The accuracy of the iterate, given the uncertainty that refinement has found.
    fn accuracy_by(&mut self, refined: &Refined) -> Accuracy {
        let (Context { system, par }, Workspace { b, x, r, error: terms, .. }) = (self.context, &mut *self.work);
        system.exact_residual(par, b, x, r);
        // A field that refinement has proved to be zero has no relative error.
        let (error, field) = system.worst_nonzero_error(par, x, &refined.uncertainty);
        let error = if refined.has_unseen_error { error.max(1.0) } else { error };
        Accuracy::measured((error, field), system.backward_error(par, [b, x, r], 1.0, terms))
    }
}
