//! Trying an inverse on the matrix that it is of.

use super::{Request, Source};
use crate::host::memory;
use crate::precond::{Direction, Inverse};
use crate::sparse::{Par, vector};

/// The most steps of refinement.
const STEPS: usize = 8;
/// A random error has about one in the direction of any vector. With less than this left in all, none has been missed.
const NOTHING_LEFT: f64 = 1e-3;

/// What iterative refinement makes of a random error.
///
/// A residual cannot tell: an eigenvalue below the factor's rounding leaves next to none, and its error would go unseen.
pub enum Refinement {
    /// Nothing is left.
    Converges,
    /// What is left would give a null pivot in double precision too.
    LeavesNullVectors,
    /// The factor is too coarse for the matrix.
    Stalls,
}

impl Refinement {
    /// Takes a few steps.
    pub fn of(par: Par, inverse: &mut dyn Inverse, matrix: Source, request: Request) -> Self {
        let mut error = vector::noise(request.width * matrix.order());
        let (mut correction, mut before) = (memory::zeros(error.len()), f64::INFINITY);
        for _ in 0..STEPS {
            let image = matrix.times(par, &error);
            let residual = vector::norm(par, &image);
            if residual <= request.null_pivot * vector::largest_of(par, &error) {
                return Self::LeavesNullVectors;
            }
            if !(..0.5 * std::mem::replace(&mut before, residual)).contains(&residual) {
                break;
            }
            inverse.apply(par, Direction::Forward, &image, &mut correction);
            vector::add(par, &mut error, -1.0, &correction);
            if vector::norm(par, &error) <= NOTHING_LEFT {
                return Self::Converges;
            }
        }
        Self::Stalls
    }
}

/// The relative residual of one solve with a consistent right-hand side; infinite if that is not a number.
pub fn trial_residual(par: Par, inverse: &mut dyn Inverse, matrix: Source, width: usize) -> f64 {
    let mut x = vector::noise(width * matrix.order());
    let mut b = matrix.times(par, &x);
    let size = vector::norm(par, &b);
    inverse.apply(par, Direction::Forward, &b, &mut x);
    vector::add(par, &mut b, -1.0, &matrix.times(par, &x));
    (vector::norm(par, &b) / size.max(f64::MIN_POSITIVE)).min(f64::INFINITY)
}
