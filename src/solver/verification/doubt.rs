//! Cheap signs that a matrix may hide an error from the estimate. They only ever call for a proof, and never replace one.

use crate::analysis::modes::constant_vector;
use crate::host::memory;
use crate::methods::Context;
use crate::sparse::{Csr, vector};
use crate::system::{Scaling, System};

/// The ratio of scale factors that a diagonal over eight decades brings.
const WIDE_SCALES: f64 = 1e4;
/// An eigenvalue of the scaled matrix below this leaves less in the residual than an iteration notices.
const SMALL_EIGENVALUE: f64 = 1e-4;

/// Whether the (1,1) block is not clearly definite or spans many decades, or the multipliers are barely determined.
pub fn may_hide_errors(context @ Context { system, .. }: Context) -> bool {
    system.layout.scaling != Scaling::Diagonal
        || has_wide_scales(system)
        || is_slightly_regularised(context)
        || has_nearly_free_level(context)
}

fn has_wide_scales(system: &System) -> bool {
    let scales = || (0..system.n()).map(|i| system.col_scale(i).abs());
    vector::largest(scales()) > WIDE_SCALES * scales().fold(f64::INFINITY, f64::min)
}

fn is_slightly_regularised(Context { system, par }: Context) -> bool {
    system.e.nnz() > 0 && vector::largest_of(par, system.e.values()) < SMALL_EIGENVALUE
}

/// Whether constant multipliers are nearly a null vector, and not just one.
fn has_nearly_free_level(Context { system, par }: Context) -> bool {
    let level = constant_vector(system, system.n()..system.layout.free());
    let [mut force, mut damping] = [system.n(), system.m()].map(memory::zeros);
    system.b.multiply(par, &level, &mut force);
    system.e.multiply(par, &level, &mut damping);
    let image = vector::norm(par, &force).hypot(vector::norm(par, &damping)) / vector::norm(par, &level);
    (Csr::ASSEMBLY_ROUNDING..SMALL_EIGENVALUE).contains(&image)
}
