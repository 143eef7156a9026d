//! Coarsening of two interleaved fields, such as a state and its adjoint: both take the first one's prolongation.

use super::interface::Coarsening;
use crate::precond::multigrid::transfer::Transfer;
use crate::sparse::{Csr, Par};

pub struct Pairs<'a> {
    pub first_field: Box<dyn Coarsening + 'a>,
}

impl Coarsening for Pairs<'_> {
    fn coarsen(&self, par: Par, matrix: &Csr) -> Transfer {
        self.first_field.coarsen(par, &first_of_pairs(par, matrix)).for_pairs(par)
    }

    fn misses_slow_modes(&self) -> bool {
        true
    }
}

/// The block of the first of two interleaved fields.
pub fn first_of_pairs(par: Par, matrix: &Csr) -> Csr {
    let half = matrix.nrows() / 2;
    Csr::from_rows(par, (half, half), matrix.nnz() / 3, |i, sink| {
        sink.extend_where(matrix.entries(2 * i).map(|(j, value)| (j / 2, value, j % 2 == 0)));
    })
}
