//! An inner solver tried on its own, to tell whether it or the method around it makes a plan slow.
//!
//! The trial matrix is `A + γBF`, with a mild `γ`. That is like `A` if `A` is definite. Otherwise it lifts the modes that only
//! the constraints hold, such as a change of volume in rubber, which a nullspace method never asks the inner solver for.

use crate::host::memory;
use crate::krylov::{Gmres, Storage};
use crate::methods::Context;
use crate::plan::USUAL_DISTANCE;
use crate::sparse::{Onto, vector};

/// `γ`, for a unit diagonal of `A` and constraints of unit length.
const PENALTY: f64 = 0.25;
/// The steps that remove the rough part of the error, which any inner solver does quickly.
const FIRST_STEPS: usize = 4;
/// The steps whose rate is measured.
const MEASURED_STEPS: usize = 4;

/// The iterations that GMRES would take under the approximate inverse `inner`, at the rate of a few steps.
pub fn iterations_alone(Context { system, par }: Context, mut inner: impl FnMut(&[f64], &mut [f64])) -> f64 {
    let (n, mut defect) = (system.n(), memory::zeros(system.m()));
    let mut matrix = |x: &[f64], y: &mut [f64]| {
        system.a.multiply(par, x, y);
        system.f.multiply(par, x, &mut defect);
        system.b.multiply_onto(par, Onto::Output, PENALTY, &defect, y);
    };
    let mut gmres = Gmres::new(par, n, FIRST_STEPS + MEASURED_STEPS, Storage::Compact);
    gmres.start(par, &vector::noise(n));
    let mut residual_after = |steps: usize| {
        while gmres.steps() < steps && !gmres.is_exhausted() {
            gmres.step(par, &mut matrix, &mut inner);
        }
        (gmres.steps(), gmres.residual())
    };
    let (_, earlier) = residual_after(FIRST_STEPS);
    let (steps, later) = residual_after(FIRST_STEPS + MEASURED_STEPS);
    if steps < FIRST_STEPS + MEASURED_STEPS {
        return steps as f64;
    }
    (USUAL_DISTANCE * MEASURED_STEPS as f64 / (earlier / later).ln()).min(f64::MAX)
}
