//! Cheap signs that a matrix may hide an error from the estimate. They only ever call for a proof, and never replace one.

use std::ops::Range;

use crate::host::memory;
use crate::methods::{Context, Preconditioner};
use crate::sparse::vector;
use crate::structure::modes::constant_vector;
use crate::system::certificate::NullSide;
use crate::system::{System, spread_exceeds};

/// The ratio of scale factors that a diagonal over eight decades brings.
const WIDE_SCALES: f64 = 1e4;
/// An eigenvalue below this, of the scaled or the preconditioned matrix, leaves less in the residual than an iteration notices.
const SMALL_EIGENVALUE: f64 = 1e-4;
/// An equation whose terms are below this share of the largest keeps at most two digits at the default tolerance.
const NEGLIGIBLE_EQUATION: f64 = 1e-6;

/// Whether some constraint joins unknowns whose diagonal entries are many decades apart, as in a late barrier step. The scaled
/// constraints may then be all but dependent, and a small scaled error may be a large one in the caller's units.
pub fn has_wide_scales(Context { system, par }: Context) -> bool {
    let scale = |j: usize| system.col_scale(j).abs();
    let is_wide = |i: usize| spread_exceeds(WIDE_SCALES, system.f.neighbours(i).map(scale));
    spread_exceeds(WIDE_SCALES, (0..system.n()).map(scale))
        && par.for_work(system.f.nnz()).reduce(0..system.m(), &|mut rows| rows.any(is_wide), |a, b| a || b)
}

/// Whether `E` is there only to make dependent constraints regular.
pub fn is_slightly_regularised(Context { system, par }: Context) -> bool {
    system.e.nnz() > 0 && vector::largest_of(par, system.e.values()) < SMALL_EIGENVALUE
}

/// Whether a tenth of the equations have terms so small that no norm of the residual sees them. They may be a field of their own.
pub fn has_negligible_equations(Context { system, par }: Context, b: &[f64], x: &[f64]) -> bool {
    let rounding = system.compensated_residual(par, b, x, &mut memory::zeros(b.len()));
    let free = &rounding[..system.layout.free()];
    let least = NEGLIGIBLE_EQUATION * vector::largest_of(par, free);
    10 * free.iter().filter(|&&terms| terms > 0.0 && terms < least).count() >= free.len()
}

/// Whether the matrix barely determines the additive constant of a field, and the preconditioner does not make up for that.
pub fn has_unresolved_constant(
    context @ Context { system, par }: Context,
    preconditioner: &mut dyn Preconditioner,
) -> bool {
    [0..system.n(), system.n()..system.layout.free()].into_iter().any(|field| {
        let constant = constant_on(system, field);
        let [mut image, mut recovered] = [constant.len(); 2].map(memory::zeros);
        system.multiply(par, &constant, &mut image);
        let least = SMALL_EIGENVALUE * vector::norm(par, &constant);
        let is_barely_determined =
            vector::norm(par, &image) < least && system.null_vector(NullSide::Right, &constant).is_none();
        if !is_barely_determined {
            return false;
        }
        preconditioner.apply(context, &image, &mut recovered);
        vector::norm(par, &recovered) < least
    })
}

/// The caller's vector of ones on some of the free unknowns, scaled, and zero on the others.
pub fn constant_on(system: &System, unknowns: Range<usize>) -> Vec<f64> {
    let mut constant = memory::zeros(system.layout.free());
    constant[unknowns.clone()].copy_from_slice(&constant_vector(system, unknowns));
    constant
}
