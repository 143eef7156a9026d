//! The kind of the constraints.

use super::modes::constant_vector;
use crate::precond::multigrid;
use crate::sparse::Csr;
use crate::system::System;

/// Whether `E` is a stabilisation, which leaves a constant pressure alone, and not a regularisation.
pub fn is_stabilised(system: &System) -> bool {
    let smooth = || constant_vector(system, system.n()..system.layout.free());
    system.e.nnz() > system.m() && multigrid::mass_share(&system.e, &smooth()) < multigrid::ANNIHILATES
}

/// The row length from which a row's outer product with itself would outweigh the whole matrix.
pub fn dense_length(matrix: &Csr) -> usize {
    (2 * matrix.nnz().isqrt()).max(32)
}
