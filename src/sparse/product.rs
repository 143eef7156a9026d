//! Products of sparse matrices, by Gustavson's row-wise method.

use super::{Accumulator, Csr, Par, Real};

impl<T: Real> Csr<T> {
    /// A matrix of about `nnz` entries, each row the sum of what `row(i, sum)` adds.
    pub fn from_sums(
        par: Par,
        shape: (usize, usize),
        nnz: usize,
        row: impl Fn(usize, &mut Accumulator) + Sync,
    ) -> Self {
        Self::from_rows_with(
            par,
            shape,
            nnz,
            || Accumulator::new(shape.1),
            |sum, i, sink| {
                row(i, sum);
                sum.drain(|j, value| sink.push(j, value));
            },
        )
    }

    /// The product `self · right`.
    pub fn times<U: Real>(&self, par: Par, right: &Csr<U>) -> Csr {
        assert_eq!(self.ncols(), right.nrows());
        Csr::from_sums(par, (self.nrows(), right.ncols()), self.nnz().max(right.nnz()), |i, sum| {
            self.entries(i).for_each(|(k, value)| sum.add_all(right.entries(k), value));
        })
    }
}
