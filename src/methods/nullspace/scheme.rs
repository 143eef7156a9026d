//! The three steps of the nullspace method (Algorithm 1 of Manguoğlu and Mehrmann, arXiv 2502.21174).
//!
//! For `[A B; F E] [x; y] = [f; g]`, with `U` spanning the nullspace of `F` and `Z` that of `Bᵀ`:
//!
//! 1. a particular solution, `F x = g`;
//! 2. a correction in the nullspace, `x += U (ZᵀAU)⁻¹ Zᵀ (f - A x)`;
//! 3. the multipliers, `B y = f - A x`.
//!
//! Each is approximate, so together they are a preconditioner. Methods differ only in their [`Parts`].

use crate::host::memory::{self, bytes_of};
use crate::methods::blind_spots::BlindSpots;
use crate::methods::{Context, Preconditioner, Report};
use crate::sparse::Onto;

/// Whether a step has been done, or is left to its neighbour, which can do it at no extra cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// The step's output is written.
    Done,
    /// Another step will see to it.
    Left,
}

/// One method's way of doing each step. Under a transposed context, the system is the transpose already.
pub trait Parts: Send {
    /// Step 1: overwrites `x`, unless the method meets the constraints in step 2, which then overwrites it.
    fn particular(&mut self, context: Context, g: &[f64], x: &mut [f64]) -> Step;
    /// Step 2: adds to `x` the correction for the residual `t`. Returns [`Step::Done`] if it has also written `y`.
    fn correct(&mut self, context: Context, t: &[f64], g: &[f64], x: &mut [f64], y: &mut [f64]) -> Step;
    /// Step 3: overwrites `y`, from the residual `t`.
    fn multipliers(&mut self, context: Context, t: &[f64], y: &mut [f64]);
    /// `t = f - A x`, as far as the step after needs it.
    fn residual(&self, Context { system, par }: Context, f: &[f64], x: &[f64], t: &mut [f64]) {
        system.a.multiply_onto(par, Onto::Vector(f), -1.0, x, t);
    }
    /// See [`Preconditioner::blind_spots`]. Parts that eliminate the constraints have none.
    fn blind_spots(&mut self, _: Context) -> BlindSpots {
        BlindSpots::default()
    }
    /// See [`Preconditioner::inner_iterations`].
    fn inner_iterations(&mut self, _: Context) -> Option<f64> {
        None
    }
    /// What was built.
    fn report(&self) -> Report<'_>;
}

/// The preconditioner made of `P`.
pub struct Scheme<P> {
    parts: P,
    residual: Vec<f64>,
}

impl<P: Parts> Scheme<P> {
    /// The scheme on `n` primal unknowns.
    pub fn new(parts: P, n: usize) -> Self {
        Self { parts, residual: memory::zeros(n) }
    }
}

impl<P: Parts> Preconditioner for Scheme<P> {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        let Self { parts, residual } = self;
        let ((f, g), (x, y)) = (r.split_at(residual.len()), z.split_at_mut(residual.len()));
        let t = if parts.particular(context, g, x) == Step::Done {
            parts.residual(context, f, x, residual);
            &residual[..]
        } else {
            f
        };
        if parts.correct(context, t, g, x, y) == Step::Left && !y.is_empty() {
            parts.residual(context, f, x, residual);
            parts.multipliers(context, residual, y);
        }
    }

    fn blind_spots(&mut self, context: Context) -> BlindSpots {
        self.parts.blind_spots(context)
    }

    fn inner_iterations(&mut self, context: Context) -> Option<f64> {
        self.parts.inner_iterations(context)
    }

    fn report(&self) -> Report<'_> {
        let mut report = self.parts.report();
        report.footprint.bytes += bytes_of(&self.residual);
        report
    }
}
