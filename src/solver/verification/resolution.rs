//! Whether a preconditioner sees every direction of the error.
//!
//! An error that the matrix nearly annihilates, and that the preconditioner does not magnify, shows in no residual and in no
//! estimate. So a known random error is put to the iteration: it has a part of about one along any direction, and what is left
//! of it in the end is what the iteration cannot see.

use super::doubt::constant_on;
use crate::host::memory;
use crate::methods::Context;
use crate::solver::krylov::Krylov;
use crate::sparse::{Csr, vector};
use crate::system::certificate::NullSide;

/// The factor by which each stage reduces the residual.
const STAGE_REDUCTION: f64 = 1e3;
/// The least that counts as progress.
const PROGRESS: f64 = 3.0;
/// A preconditioner that reduces the error by this factor needs no Krylov method.
const NEARLY_EXACT: f64 = 100.0;
/// A vector that the scaled matrix shortens by this factor is as null as an iteration can make it.
const AT_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// What the iteration leaves of a random error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remainder {
    Nothing,
    /// A certified null vector, along which no solution is more right than another.
    NullVector,
    /// An error that the matrix does not annihilate, entry by entry.
    Unseen,
}

/// What a preconditioner resolves of one matrix.
#[derive(Debug, Clone, Copy)]
pub struct Resolution {
    /// What it does not.
    pub remainder: Remainder,
    /// For the rest, the greatest ratio of an error to its preconditioned residual.
    pub amplification: f64,
    /// The applications of the preconditioner that it took to find out.
    pub steps: usize,
    /// The odds that it has missed a direction.
    pub odds: f64,
}

impl Resolution {
    /// Takes about one solve, in stages of at most `stage_steps`. With less than `odds` left of the error, the odds that a
    /// direction was missed are about as small.
    pub fn measure(Context { system, par }: Context, krylov: &mut Krylov, stage_steps: usize, odds: f64) -> Self {
        let mut error = vector::noise(system.layout.free());
        // The usual null vector is known, and need not be iterated for.
        let level = constant_on(system, system.n()..system.layout.free());
        let [mut image, mut correction, mut rest] = [error.len(); 3].map(memory::zeros);
        system.multiply(par, &level, &mut image);
        let is_null = |vector: &[f64], image: &[f64]| {
            vector::norm(par, image) <= Csr::ASSEMBLY_ROUNDING * vector::norm(par, vector)
                && system.null_vector(NullSide::Right, vector).is_some()
        };
        let free_level = is_null(&level, &image).then_some(level);
        let (mut amplification, mut earlier, mut steps) = (1f64, f64::INFINITY, 0);
        let remainder = loop {
            if let Some(level) = &free_level {
                let share = vector::dot(par, level, &error) / vector::dot(par, level, level);
                vector::add(par, &mut error, -share, level);
            }
            system.multiply(par, &error, &mut image);
            let (size, residual) = (vector::norm(par, &error), vector::norm(par, &image));
            if size <= odds {
                break if free_level.is_some() { Remainder::NullVector } else { Remainder::Nothing };
            }
            if is_null(&error, &image) {
                break Remainder::NullVector;
            }
            if !(AT_ROUNDING * size..earlier / PROGRESS).contains(&residual) {
                break Remainder::Unseen;
            }
            earlier = residual;
            krylov.precondition(&image, &mut correction);
            steps += 1;
            let preconditioned = vector::norm(par, &correction);
            if NEARLY_EXACT * vector::wide_norm(error.iter().zip(&correction).map(|(e, c)| e - c)) > size {
                let reduction =
                    STAGE_REDUCTION.min(2.0 * residual / (AT_ROUNDING * size)).min(PROGRESS * PROGRESS * size / odds);
                steps += krylov.reduce(&image, (reduction, stage_steps), [&mut correction, &mut rest]).steps;
            }
            amplification = amplification.max(vector::norm(par, &correction) / preconditioned);
            vector::add(par, &mut error, -1.0, &correction);
        };
        Self { remainder, amplification, steps, odds }
    }
}
