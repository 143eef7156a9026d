//! The free motions of a body that is not held in every direction: the null vectors of `Wᵀ` that are no mere
//! combinations of constraints.
//!
//! `Wᵀ d = Wᵀ v` has a solution for any `v`, and then `v - d` is a null vector. So the preconditioner at hand finds them,
//! at about one solve each and with no factor.

use super::solve::Solve;
use crate::host::memory;
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::System;
use crate::system::certificate::NullSide;

/// The most motions that are sought: those of a few bodies.
const MOST_MOTIONS: usize = 30;
/// A null vector has `‖Wᵀv‖ / ‖v‖` below this.
const NULL_TOLERANCE: f64 = 1e-13;
/// The ratio that is aimed for. Aiming lower would resolve the rounding of the matrix, and lose the vector.
const NULL_TARGET: f64 = 1e-14;
/// A random vector has a part of about one along each direction. With less left than this, there is no null vector.
const NOTHING_LEFT: f64 = 1e-3;
/// The solve for a motion goes in stages, each of which aims for this reduction of its residual.
const STAGE_REDUCTION: f64 = 1e5;
const MOST_STAGE_STEPS: usize = 60;
/// A null vector is refined in small stages, so as to stop before the rounding of the matrix is resolved.
const REFINEMENT_REDUCTION: f64 = 5.0;
const REFINEMENT_STAGES: usize = 4;
/// The motions are known to about this, so a smaller share of the load along them may be none.
const MOTION_UNCERTAINTY: f64 = 1e-11;
/// A residual that `Wᵀ` shortens by this factor is a sign of a free motion.
const NEARLY_NULL: f64 = 0.03;

impl Solve<'_, '_> {
    /// Whether a search could find anything new.
    pub fn may_search_motions(&self) -> bool {
        !self.is_probe() && !self.inconsistency.has_searched_motions
    }

    /// Whether the residual in `r` is nearly orthogonal to every column, so that no method could reduce it.
    pub fn is_residual_nearly_null(&self) -> bool {
        let (Context { system, par }, free) = (self.context, self.free());
        let r = &self.work.r;
        let mut image = memory::zeros::<f64>(r.len());
        system.for_each_entry(|i, j, value| image[j] += value * r[i]);
        vector::norm(par, &image[..free]) <= NEARLY_NULL * vector::norm(par, &r[..free])
    }

    /// The least change of the right-hand side that leaves no load on a free motion, if there is one. The search counts
    /// as iterations.
    pub fn load_on_free_motions(&mut self) -> Option<Vec<f64>> {
        let Context { system, par } = self.context;
        // Nearly dependent constraints would pass for dependent ones.
        if !self.may_search_motions() || self.strategy.least_balance(self.problem) < 1.0 {
            return None;
        }
        self.inconsistency.has_searched_motions = true;
        self.cycle = None;
        let transposed = self.transposed_system()?;
        // The motions are kept divided by these, and orthonormal: the projection on them is then the same in any units.
        let scales = system.unrounded_row_scales(par);
        let mut motions = Vec::new();
        while motions.len() < MOST_MOTIONS
            && let Some(motion) = self.next_motion(&transposed, &scales, &motions)
        {
            motions.push(motion);
        }
        let mut load = self.free_rhs();
        let mut part = memory::zeros(scales.len());
        vector::combine(par, &mut load, &scales, |load, scale| load * scale);
        motions.iter().for_each(|motion| vector::add(par, &mut part, vector::dot(par, motion, &load), motion));
        vector::combine(par, &mut part, &scales, |part, scale| part / scale);
        (vector::norm(par, &part) > MOTION_UNCERTAINTY * vector::norm(par, &load)).then_some(part)
    }

    /// A certified left null vector, from a `candidate` that is one in norm but not yet in every entry.
    pub fn refined_null_vector(&mut self, mut candidate: Vec<f64>) -> Option<Vec<f64>> {
        let Context { system, par } = self.context;
        let transposed = self.transposed_system()?;
        let [mut image, mut correction, mut residual] = [candidate.len(); 3].map(memory::zeros);
        let context = Context { system: &transposed, par };
        let mut krylov = self.work.krylov(context, &mut *self.strategy.preconditioner, 1.0).0;
        (0..REFINEMENT_STAGES).find_map(|_| {
            transposed.multiply(par, &candidate, &mut image);
            let reduction =
                krylov.reduce(&image, REFINEMENT_REDUCTION, MOST_STAGE_STEPS, &mut correction, &mut residual);
            self.verification_steps += reduction.steps;
            vector::add(par, &mut candidate, -1.0, &correction);
            system.null_vector(NullSide::Left, &candidate)
        })
    }

    fn transposed_system(&self) -> Option<System> {
        self.problem.budget(self.work.bytes()).check(self.context.system.bytes(), "").ok()?;
        memory::recover(|| Ok(self.context.system.transpose())).ok()
    }

    /// One more free motion, orthogonal to those `found`.
    fn next_motion(&mut self, transposed: &System, scales: &[f64], found: &[Vec<f64>]) -> Option<Vec<f64>> {
        let (par, n, free) = (self.context.par, transposed.n(), scales.len());
        let noise = |i: usize| if i < n { vector::noise_at(found.len() * n + i) } else { 0.0 };
        let mut motion = memory::collect((0..free).map(noise));
        let [mut image, mut correction, mut residual] = [free; 3].map(memory::zeros);
        let mut stalled_above = f64::INFINITY;
        loop {
            for earlier in found {
                let share: f64 =
                    motion.iter().zip(earlier).zip(scales).map(|((own, other), scale)| own / scale * other).sum();
                vector::product(par, &mut correction, earlier, scales);
                vector::add(par, &mut motion, -share, &correction);
            }
            transposed.multiply(par, &motion, &mut image);
            let (size, defect) = (vector::norm(par, &motion), vector::norm(par, &image));
            if !(NOTHING_LEFT..f64::INFINITY).contains(&vector::norm(par, &motion[..n])) {
                return None;
            }
            if defect <= NULL_TOLERANCE * size || !(0.0..stalled_above).contains(&defect) {
                vector::combine(par, &mut motion, scales, |motion, scale| motion / scale);
                let length = vector::norm(par, &motion);
                vector::scale(par, &mut motion, length.recip());
                return (defect <= NULL_TOLERANCE * size).then_some(motion);
            }
            let factor = STAGE_REDUCTION.min(defect / (NULL_TARGET * size));
            let most_steps = MOST_STAGE_STEPS.min(self.iterations_left());
            let context = Context { system: transposed, par };
            let mut krylov = self.work.krylov(context, &mut *self.strategy.preconditioner, 1.0).0;
            self.iterations += krylov.reduce(&image, factor, most_steps, &mut correction, &mut residual).steps;
            vector::add(par, &mut motion, -1.0, &correction);
            stalled_above = defect / factor.sqrt();
        }
    }
}
