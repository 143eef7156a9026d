//! Whether a preconditioner sees every direction of the error.
//!
//! An error that the matrix nearly annihilates, and that the preconditioner does not magnify, shows in no residual and in no
//! estimate. So a known random error is put to the iteration: it has a part of about one along any direction, and what is left
//! of it in the end is what the iteration cannot see.

use super::warning_signs::constant_on;
use crate::host::memory;
use crate::methods::Context;
use crate::solver::krylov::Krylov;
use crate::sparse::{Csr, vector};
use crate::system::certificate::NullSide;

/// The factor by which each stage reduces the residual.
const STAGE_REDUCTION: f64 = 1e3;
/// A stage that reduces it by less than this factor has stagnated.
const LEAST_REDUCTION: f64 = 3.0;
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
    /// What it leaves unresolved.
    pub remainder: Remainder,
    /// For the rest, the greatest ratio of an error to its preconditioned residual.
    pub amplification: f64,
    /// The applications of the preconditioner that it took to find out.
    pub steps: usize,
    /// The probability that it has missed a direction.
    pub miss_probability: f64,
}

impl Resolution {
    /// Takes about one solve, in stages of at most `stage_steps`. It ends once the norm of the error is below
    /// `miss_probability`: a random error has so small a part along a given direction with about that probability.
    pub fn measure(
        Context { system, par }: Context,
        krylov: &mut Krylov,
        stage_steps: usize,
        miss_probability: f64,
    ) -> Self {
        let mut error = vector::noise(system.layout.free());
        // The usual null vector is known, and need not be iterated for.
        let constant = constant_on(system, system.n()..system.layout.free());
        let [mut image, mut correction, mut rest] = [error.len(); 3].map(memory::zeros);
        system.multiply(par, &constant, &mut image);
        let is_null = |vector: &[f64], image: &[f64]| {
            vector::norm(par, image) <= Csr::ASSEMBLY_ROUNDING * vector::norm(par, vector)
                && system.null_vector(NullSide::Right, vector).is_some()
        };
        let null_constant = is_null(&constant, &image).then_some(constant);
        let mut amplification = 1f64;
        let mut previous_residual = f64::INFINITY;
        let mut steps = 0;
        let remainder = loop {
            if let Some(constant) = &null_constant {
                let share = vector::dot(par, constant, &error) / vector::dot(par, constant, constant);
                vector::add(par, &mut error, -share, constant);
            }
            system.multiply(par, &error, &mut image);
            let (size, residual) = (vector::norm(par, &error), vector::norm(par, &image));
            if size <= miss_probability {
                break if null_constant.is_some() { Remainder::NullVector } else { Remainder::Nothing };
            }
            if is_null(&error, &image) {
                break Remainder::NullVector;
            }
            if !(AT_ROUNDING * size..previous_residual / LEAST_REDUCTION).contains(&residual) {
                break Remainder::Unseen;
            }
            previous_residual = residual;
            krylov.precondition(&image, &mut correction);
            steps += 1;
            let preconditioned = vector::norm(par, &correction);
            if NEARLY_EXACT * vector::wide_norm(error.iter().zip(&correction).map(|(e, c)| e - c)) > size {
                let to_rounding = 2.0 * residual / (AT_ROUNDING * size);
                let to_finish = LEAST_REDUCTION * LEAST_REDUCTION * size / miss_probability;
                let reduction = STAGE_REDUCTION.min(to_rounding).min(to_finish);
                steps += krylov.reduce(&image, reduction, stage_steps, &mut correction, &mut rest).steps;
            }
            amplification = amplification.max(vector::norm(par, &correction) / preconditioned);
            vector::add(par, &mut error, -1.0, &correction);
        };
        Self { remainder, amplification, steps, miss_probability }
    }
}
