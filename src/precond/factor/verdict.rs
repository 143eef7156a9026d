//! Telling a small pivot that is the matrix's own from one that rounding has made.
//!
//! No bound on its size could, since that changes with the units. But refinement removes an error in its direction only if it
//! is right, and the solution for a random right-hand side points that way.

use super::multifrontal::Multifrontal;
use crate::host::memory;
use crate::precond::{Direction, Inverse};
use crate::sparse::{Csr, Par, vector};

/// An error must shrink by this factor, so that a pivot of noise cannot hide behind a smaller one that is right.
const PROOF: f64 = 1e-9;
/// A step that leaves more than this share of the error has stalled.
const STALL: f64 = 0.1;
/// The steps that make a null vector accurate, and those that a proof may take.
const STEPS: (usize, usize) = (3, 10);
/// A vector that the equilibrated matrix shrinks by this factor is a null vector.
const NULL_IMAGE: f64 = 1e-14;

/// What a factor shows of its matrix.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    /// It is nonsingular, and has the pivots' signs.
    Regular,
    /// It has a null vector.
    Singular,
    /// Nothing: the factor is wrong in some direction in which the matrix is not null.
    Unstable,
}

impl Verdict {
    /// Mostly takes two solves.
    pub fn of(par: Par, matrix: &Csr, factor: &mut Multifrontal<f64>) -> Self {
        let mut image = vector::noise(matrix.nrows());
        let [mut error, mut correction] = [image.len(); 2].map(memory::zeros);
        factor.apply(par, Direction::Forward, &image, &mut error);
        let first = vector::largest_of(par, &error);
        let mut left = first;
        for step in 1..=STEPS.1 {
            matrix.multiply(par, &error, &mut image);
            factor.apply(par, Direction::Forward, &image, &mut correction);
            vector::add(par, &mut error, -1.0, &correction);
            let before = std::mem::replace(&mut left, vector::largest_of(par, &error));
            if factor.tally.replaced == 0 && left / first <= PROOF {
                return Self::Regular;
            }
            if step >= STEPS.0 && left >= STALL * before {
                break;
            }
        }
        matrix.multiply(par, &error, &mut image);
        if vector::largest_of(par, &image) / left <= NULL_IMAGE { Self::Singular } else { Self::Unstable }
    }
}
