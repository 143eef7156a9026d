//! Whether the (1,1) block is a stiffness matrix or a mass matrix.

use super::modes::constant_vector;
use crate::precond::multigrid;
use crate::sparse::{Par, UP, vector};
use crate::system::System;

/// Enough Gauss-Seidel sweeps to turn a vector of ones into a smooth function, in a hierarchical basis too.
const SWEEPS: usize = 5;
/// A contraction below this range shows a mass matrix at once, and one above it shows divergence.
const INCONCLUSIVE: std::ops::Range<f64> = 0.4..1.5;

fn constant(system: &System) -> Vec<f64> {
    constant_vector(system, (0..system.component().nrows()).map(|node| node * system.copies()))
}

/// See [`crate::plan::Profile::mass_share`].
pub fn mass_share(system: &System) -> f64 {
    let sums = || multigrid::sampled_row_sums(system.component(), &constant(system));
    if system.n() == 0 { 1.0 } else { multigrid::typical(sums()).min(f64::MAX) }
}

/// See [`crate::plan::Survey::contraction`].
pub fn contraction(system: &System) -> f64 {
    let (a, mut x) = (system.component(), constant(system));
    let (mut size, mut ratio) = (vector::norm(Par::SERIAL, &x), 1.0);
    let (rows, diagonal) = (a.pass::<UP>(0..x.len(), false), a.diagonal(Par::SERIAL));
    for sweep in 0..SWEEPS {
        for (i, diagonal) in diagonal.iter().enumerate() {
            x[i] -= rows.times::<1>(i, x.as_chunks().0)[0] / diagonal;
        }
        let earlier = std::mem::replace(&mut size, vector::norm(Par::SERIAL, &x));
        ratio = if size == 0.0 { 0.0 } else { (size / earlier).min(f64::MAX) };
        if size == 0.0 || (sweep > 0 && !INCONCLUSIVE.contains(&ratio)) {
            break;
        }
    }
    ratio
}
