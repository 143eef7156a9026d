//! Whether a preconditioner sees every direction of the error.
//!
//! An error that the matrix nearly annihilates, and that the preconditioner does not magnify, shows in no residual and in no
//! estimate. So a known random error is put to the iteration: it has a part of about one along any direction, and what is left
//! of it in the end is what the iteration cannot see.

use crate::host::memory;
use crate::methods::Context;
use crate::solver::krylov::Krylov;
use crate::sparse::{Csr, vector};
use crate::system::certificate::NullSide;

/// With less than this left, the odds that a direction was missed are about as small.
const NOTHING_LEFT: f64 = 1e-6;
/// The factor by which each stage reduces the residual, and the least that counts as progress.
const STAGE_REDUCTION: f64 = 100.0;
const PROGRESS: f64 = 3.0;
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
}

impl Resolution {
    /// Takes about one solve, in stages of at most `stage_steps`.
    pub fn measure(Context { system, par }: Context, krylov: &mut Krylov, stage_steps: usize) -> Self {
        let mut error = vector::noise(system.layout.free());
        let [mut image, mut correction, mut rest] = [error.len(); 3].map(memory::zeros);
        let (mut amplification, mut earlier, mut steps) = (1f64, f64::INFINITY, 0);
        let remainder = loop {
            system.multiply(par, &error, &mut image);
            let (size, residual) = (vector::norm(par, &error), vector::norm(par, &image));
            if size <= NOTHING_LEFT {
                break Remainder::Nothing;
            }
            if residual <= Csr::ASSEMBLY_ROUNDING * size && system.null_vector(NullSide::Right, &error).is_some() {
                break Remainder::NullVector;
            }
            if !(AT_ROUNDING * size..earlier / PROGRESS).contains(&residual) {
                break Remainder::Unseen;
            }
            earlier = residual;
            krylov.precondition(&image, &mut correction);
            steps += 1;
            let preconditioned = vector::norm(par, &correction);
            // A nearly exact preconditioner needs no Krylov method.
            if STAGE_REDUCTION * vector::wide_norm(error.iter().zip(&correction).map(|(e, c)| e - c)) > size {
                let reduction = STAGE_REDUCTION.min(2.0 * residual / (AT_ROUNDING * size));
                steps += krylov.reduce(&image, (reduction, stage_steps), [&mut correction, &mut rest]).steps;
            }
            amplification = amplification.max(vector::norm(par, &correction) / preconditioned);
            vector::add(par, &mut error, -1.0, &correction);
        };
        Self { remainder, amplification, steps }
    }
}
