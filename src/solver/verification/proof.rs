//! Proving a success with a preconditioner: by a bound on the error, or else by iterative refinement.

use super::comparison::ENTRY_SLACK;
use super::refinement::{self, Limits, NO_DIGIT, Refined};
use super::resolution::{Remainder, Resolution};
use super::rigour::Rigour;
use crate::host::memory;
use crate::krylov::Storage;
use crate::methods::Context;
use crate::solver::convergence::ConvergenceState;
use crate::solver::outcome::Status;
use crate::solver::solve::Solve;
use crate::solver::workspace::{Vectors, Workspace};
use crate::sparse::vector;

/// The steps that a stage of verification may take, unless the solve itself has taken more.
const STAGE_STEPS: usize = 100;
/// All its stages together may take so many times that.
const MOST_STAGES: usize = 4;
/// One entry in so many may be far less accurate than its field, by being near zero. More may be a small field of their own.
const ENTRIES_PER_OUTLIER: usize = 50;
/// A solution that refinement lengthens by this factor has drifted along a null vector, unless it has correct digits.
const DRIFT_FACTOR: f64 = 10.0;

/// What checking a success with the present preconditioner has shown.
pub enum Proof {
    Confirmed,
    /// A solution to compare the iterate with.
    Refined(Refined),
    /// The matrix has a null vector, and the iterate could not be refined, as when the system is slightly inconsistent.
    Singular,
    Unproven,
}

impl Solve<'_, '_> {
    /// Tries the present preconditioner, and then a strict factor, which takes far less time and memory than the plain LU.
    pub(super) fn prove(&mut self, status: Status, state: ConvergenceState) -> Proof {
        let Some(rigour) = self.rigour(status, state) else { return Proof::Confirmed };
        match self.prove_with_preconditioner(state, rigour) {
            Proof::Unproven if self.change_to_strict_factor() => self.prove_with_preconditioner(state, rigour),
            proof => proof,
        }
    }

    fn change_to_strict_factor(&mut self) -> bool {
        self.strategy.change_for_proof(self.problem, self.cache)
            && self.work.prepare(self.problem, self.strategy).is_ok()
    }

    fn prove_with_preconditioner(&mut self, state: ConvergenceState, rigour: Rigour) -> Proof {
        let resolution = self.resolution(rigour);
        let tolerance = self.proof_tolerance(state);
        if self.is_estimate_within_tolerance(state) && self.is_error_bounded(resolution, rigour, tolerance) {
            return Proof::Confirmed;
        }
        let is_singular = resolution.remainder == Remainder::NullVector;
        match self.refine(tolerance, is_singular) {
            // What rounding leaves of the residual along a null vector drives refinement far out along it.
            Some(refined) if self.has_drifted(&refined, is_singular, tolerance) => Proof::Confirmed,
            Some(refined) => Proof::Refined(refined),
            None if is_singular => Proof::Singular,
            None => Proof::Unproven,
        }
    }

    /// Whether a refined solution has grown far beyond the iterate, along a direction that the matrix does not determine.
    fn has_drifted(&mut self, refined: &Refined, is_singular: bool, tolerance: f64) -> bool {
        let Context { system, par } = self.context;
        let has_no_digit =
            refined.has_unseen_error || system.worst_error(par, &refined.x, &refined.uncertainty).error >= NO_DIGIT;
        vector::norm(par, &refined.x) > DRIFT_FACTOR * vector::norm(par, &self.work.x)
            && (is_singular || (has_no_digit && !self.is_refuted_by(refined, tolerance)))
    }

    /// What the preconditioner resolves of the matrix; it is measured once.
    fn resolution(&mut self, rigour: Rigour) -> Resolution {
        let context = self.context;
        let side = usize::from(self.context.system.is_transposed);
        if let Some(known) =
            self.strategy.resolutions[side].filter(|known| known.miss_probability <= rigour.miss_probability())
        {
            return known;
        }
        let steps = STAGE_STEPS.max(self.iterations);
        let measured = Resolution::measure(context, &mut self.krylov().0, steps, rigour.miss_probability());
        self.verification_steps += measured.steps;
        *self.strategy.resolutions[side].insert(measured)
    }

    /// Whether the preconditioned residual, as amplified as any was in the probe, leaves each field within the tolerance.
    fn is_error_bounded(&mut self, resolution: Resolution, rigour: Rigour, tolerance: f64) -> bool {
        // A solve that was longer than the probe has met slow directions whose amplification the probe has not measured.
        let has_outlasted_probe = rigour == Rigour::Entries && self.iterations > resolution.steps;
        if resolution.remainder == Remainder::Unseen || has_outlasted_probe {
            return false;
        }
        let (Context { system, par }, free) = (self.context, self.free());
        if rigour == Rigour::Entries {
            system.compensated_residual(par, &self.work.b, &self.work.x, &mut self.work.r);
        }
        let (mut krylov, Vectors { x, r, error, scratch, .. }) = self.krylov();
        krylov.precondition(&r[..free], &mut error[..free]);
        vector::scale(par, &mut error[..free], resolution.amplification);
        system.solve_fixed(par, None, error, scratch);
        if rigour == Rigour::Fields {
            return system.worst_error(par, x, error).error <= tolerance;
        }
        // All of the error may lie in any one entry.
        let bound = vector::norm(par, &error[..free]);
        let inaccurate = x[..free].iter().filter(|entry| bound > ENTRY_SLACK * tolerance * entry.abs());
        system.worst_error_of_norm(x, bound) <= tolerance && inaccurate.count() <= free / ENTRIES_PER_OUTLIER
    }

    /// Refines a copy of the iterate under the present preconditioner.
    fn refine(&mut self, tolerance: f64, is_singular: bool) -> Option<Refined> {
        let (context, free) = (self.context, self.free());
        let Context { system, par } = context;
        let steps = STAGE_STEPS.max(self.iterations);
        let held = self.work.bytes_with(self.strategy);
        let restart = steps.min(self.problem.budget(held).bytes / (Storage::Flexible.bytes() * system.order()));
        let preconditioner = &mut self.strategy.preconditioner;
        let Workspace { b, x, origin: rhs, scratch, .. } = &mut *self.work;
        let mut on_all_unknowns = |r: &[f64], z: &mut [f64]| {
            vector::copy(par, rhs, r);
            system.move_fixed_to_rhs(par, rhs, z, scratch);
            preconditioner.apply(context, &rhs[..free], &mut z[..free]);
            system.solve_fixed(par, Some(r), z, scratch);
            self.verification_steps += 1;
        };
        let limits = Limits { tolerance, restart, steps: MOST_STAGES * steps, is_singular };
        let refine = || Ok(refinement::refine(context, &mut on_all_unknowns, b, memory::copy(x), limits));
        memory::recover(refine).ok()?.ok()
    }
}
