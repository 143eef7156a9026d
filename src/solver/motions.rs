//! The free motions of a body that is not held in every direction: the null vectors of `Wᵀ` that are no mere
//! combinations of constraints.
//!
//! `Wᵀ d = Wᵀ v` has a solution for any `v`, and then `v - d` is a null vector. So the preconditioner at hand finds them,
//! at about one solve each and with no factor.

use super::krylov::Krylov;
use super::outer::Solve;
use crate::host::memory;
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::System;
use crate::system::certificate::NullSide;

/// The most that are sought: those of a few bodies.
const MOST_MOTIONS: usize = 30;
/// The factor by which `Wᵀ` must shorten a null vector, and the one that is aimed for. Aiming further would
/// resolve the rounding of the matrix, and lose the vector.
const NULL: (f64, f64) = (1e-13, 1e-14);
/// A random vector has a part of about one along each direction. With less left than this, there is no null vector.
const NOTHING_LEFT: f64 = 1e-3;
/// Each stage of a solve aims for this reduction, in so many steps at most.
const STAGE: (f64, usize) = (1e5, 60);
/// A null vector is polished in small stages, so as to stop before the rounding of the matrix is resolved.
const POLISHING_REDUCTION: f64 = 5.0;
const POLISHING_STAGES: usize = 4;
/// The motions are known to about this, so a smaller share of the load along them may be none.
const UNCERTAIN: f64 = 1e-11;
/// A residual that `Wᵀ` shortens by this factor is a sign of a free motion.
const NEARLY_NULL: f64 = 0.03;

impl Solve<'_, '_> {
    /// Whether a search could find anything new.
    pub(super) fn may_seek_motions(&self) -> bool {
        !self.is_probe() && !self.search.has_sought_motions
    }

    /// Whether the residual in `r` is nearly orthogonal to every column, so that no method could reduce it.
    pub(super) fn is_residual_nearly_null(&self) -> bool {
        let (Context { system, par }, free, r) = (self.context, self.context.system.layout.free(), &self.work.r);
        let mut image = memory::zeros::<f64>(r.len());
        system.for_each_entry(|i, j, value| image[j] += value * r[i]);
        vector::norm(par, &image[..free]) <= NEARLY_NULL * vector::norm(par, &r[..free])
    }

    /// The least change of the right-hand side that leaves no load on a free motion, if there is one. The search counts
    /// as iterations.
    pub(super) fn load_on_free_motions(&mut self) -> Option<Vec<f64>> {
        let Context { system, par } = self.context;
        // Nearly dependent constraints would pass for dependent ones.
        if !self.may_seek_motions() || self.strategy.least_balance(self.problem) < 1.0 {
            return None;
        }
        (self.search.has_sought_motions, self.cycle) = (true, None);
        let transposed = self.transposed_system()?;
        // The motions are kept divided by these, and orthonormal: the projection on them is then the same in any units.
        let (scales, mut motions) = (system.unrounded_row_scales(par), Vec::new());
        while motions.len() < MOST_MOTIONS
            && let Some(motion) = self.next_motion(&transposed, &scales, &motions)
        {
            motions.push(motion);
        }
        let (mut load, mut part) = (self.load(), memory::zeros(scales.len()));
        vector::combine(par, &mut load, &scales, |load, scale| load * scale);
        motions.iter().for_each(|motion| vector::add(par, &mut part, vector::dot(par, motion, &load), motion));
        vector::combine(par, &mut part, &scales, |part, scale| part / scale);
        (vector::norm(par, &part) > UNCERTAIN * vector::norm(par, &load)).then_some(part)
    }

    /// A certified left null vector, from a `candidate` that is one in norm but not yet in every entry.
    pub(super) fn polished_null_vector(&mut self, mut candidate: Vec<f64>) -> Option<Vec<f64>> {
        let (Context { system, par }, transposed) = (self.context, self.transposed_system()?);
        let [mut image, mut excess, mut rest] = [candidate.len(); 3].map(memory::zeros);
        let context = Context { system: &transposed, par };
        let mut krylov = Krylov::new(context, (&mut *self.strategy.preconditioner, 1.0), self.work.split().0);
        (0..POLISHING_STAGES).find_map(|_| {
            transposed.multiply(par, &candidate, &mut image);
            let reduction = krylov.reduce(&image, (POLISHING_REDUCTION, STAGE.1), [&mut excess, &mut rest]);
            self.verification_steps += reduction.steps;
            vector::add(par, &mut candidate, -1.0, &excess);
            system.null_vector(NullSide::Left, &candidate)
        })
    }

    fn transposed_system(&self) -> Option<System> {
        self.problem.budget(self.work.bytes()).check(self.context.system.bytes(), "").ok()?;
        memory::recover(|| Ok(self.context.system.transpose())).ok()
    }

    /// One more, orthogonal to those `found`.
    fn next_motion(&mut self, transposed: &System, scales: &[f64], found: &[Vec<f64>]) -> Option<Vec<f64>> {
        let (par, n, free) = (self.context.par, transposed.n(), scales.len());
        let noise = |i: usize| if i < n { vector::noise_at(found.len() * n + i) } else { 0.0 };
        let mut motion = memory::collect((0..free).map(noise));
        let [mut image, mut excess, mut rest] = [free; 3].map(memory::zeros);
        let mut enough = f64::INFINITY;
        loop {
            for earlier in found {
                let share: f64 =
                    motion.iter().zip(earlier).zip(scales).map(|((own, other), scale)| own / scale * other).sum();
                vector::product(par, &mut excess, earlier, scales);
                vector::add(par, &mut motion, -share, &excess);
            }
            transposed.multiply(par, &motion, &mut image);
            let (size, defect) = (vector::norm(par, &motion), vector::norm(par, &image));
            if !(NOTHING_LEFT..f64::INFINITY).contains(&vector::norm(par, &motion[..n])) {
                return None;
            }
            if defect <= NULL.0 * size || !(0.0..enough).contains(&defect) {
                vector::combine(par, &mut motion, scales, |motion, scale| motion / scale);
                let length = vector::norm(par, &motion);
                vector::scale(par, &mut motion, length.recip());
                return (defect <= NULL.0 * size).then_some(motion);
            }
            let factor = STAGE.0.min(defect / (NULL.1 * size));
            let most = STAGE.1.min(self.problem.options.max_iterations - self.iterations);
            let (context, gmres) = (Context { system: transposed, par }, self.work.split().0);
            let mut krylov = Krylov::new(context, (&mut *self.strategy.preconditioner, 1.0), gmres);
            self.iterations += krylov.reduce(&image, (factor, most), [&mut excess, &mut rest]).steps;
            vector::add(par, &mut motion, -1.0, &excess);
            enough = defect / factor.sqrt();
        }
    }
}
