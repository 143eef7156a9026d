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

    /// The product `left · right`, of about `nnz` entries.
    pub fn product<U: Real, V: Real>(par: Par, left: &Csr<U>, right: &Csr<V>, nnz: usize) -> Self {
        Self::from_sums(par, (left.nrows(), right.ncols()), nnz, |i, sum| {
            left.entries(i).for_each(|(k, value)| sum.add_all(right.entries(k), value));
        })
    }

    /// The product `left · middle · right`, of about `nnz` entries. Each row of `left · middle` is used at once, since
    /// all of them would be larger than the three matrices together.
    pub fn triple_product<U: Real>(par: Par, left: &Csr<U>, middle: &Csr, right: &Csr<U>, nnz: usize) -> Self {
        assert!(left.ncols() == middle.nrows() && middle.ncols() == right.nrows());
        let scratch = || (Accumulator::new(middle.ncols()), Accumulator::new(right.ncols()));
        Self::from_rows_with(par, (left.nrows(), right.ncols()), nnz, scratch, |(half, sum), i, sink| {
            left.entries(i).for_each(|(k, value)| half.add_all(middle.entries(k), value));
            half.drain(|k, value| sum.add_all(right.entries(k), value));
            sum.drain(|j, value| sink.push(j, value));
        })
    }
}
