//! Compressed sparse rows.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::{Par, vector};
use crate::host::memory::{self, bytes_of};

/// An index that points nowhere.
pub const NONE: u32 = u32::MAX;

/// A type that entries are stored in. Arithmetic is always in `f64`, so a preconditioner stored in `f32`
/// is still linear to double precision.
pub trait Real: Copy + Send + Sync + bytemuck::Pod + Into<f64> + 'static {
    /// The nearest value.
    fn round_from(value: f64) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn round_from(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    #[inline(always)]
    fn round_from(value: f64) -> Self {
        value as f32
    }
}

/// A sparse matrix. A row holds each column at most once, in any order.
///
/// The starts never decrease, and every column index is below `ncols`: the constructors check that, and the row
/// kernel relies on it.
#[derive(Debug, PartialEq)]
pub struct Csr<T = f64> {
    ncols: usize,
    starts: Vec<usize>,
    cols: Vec<u32>,
    values: Vec<T>,
}

impl<T: Real> Clone for Csr<T> {
    fn clone(&self) -> Self {
        self.map(|_, _, value| value)
    }
}

impl<T: Real> Csr<T> {
    /// Takes ownership of the three arrays.
    pub fn new(ncols: usize, starts: Vec<usize>, cols: Vec<u32>, values: Vec<T>) -> Self {
        assert!(starts.first() == Some(&0) && starts.last() == Some(&cols.len()) && cols.len() == values.len());
        assert!(starts.is_sorted());
        let limit = u32::try_from(ncols).unwrap_or(u32::MAX);
        assert!(cols.iter().fold(true, |all, &col| all & (col < limit)));
        Self { ncols, starts, cols, values }
    }

    /// The three arrays: row starts, columns, values.
    pub fn into_parts(self) -> (Vec<usize>, Vec<u32>, Vec<T>) {
        (self.starts, self.cols, self.values)
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// The number of stored entries.
    pub fn nnz(&self) -> usize {
        self.cols.len()
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        bytes_of(&self.starts) + bytes_of(&self.cols) + bytes_of(&self.values)
    }

    /// Where each row starts, and where the last ends.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// All column indices, row after row.
    pub fn cols(&self) -> &[u32] {
        &self.cols
    }

    /// All values, row after row.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The same, to write.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The columns and values of row `i`.
    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[T]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.cols[range.clone()], &self.values[range])
    }

    /// The number of entries in row `i`.
    #[inline(always)]
    pub fn row_len(&self, i: usize) -> usize {
        self.starts[i + 1] - self.starts[i]
    }

    /// The `(column, value)` pairs of row `i`.
    #[inline(always)]
    pub fn entries(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (cols, values) = self.row(i);
        cols.iter().zip(values).map(|(&col, &value)| (col as usize, value.into()))
    }

    /// The columns of row `i`.
    #[inline(always)]
    pub fn neighbours(&self, i: usize) -> impl Iterator<Item = usize> + '_ {
        self.row(i).0.iter().map(|&col| col as usize)
    }

    /// The entry `(i, j)`, found by a scan of the row.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.entries(i).find(|&(col, _)| col == j).map_or(0.0, |(_, value)| value)
    }

    /// The diagonal.
    pub fn diagonal(&self, par: Par) -> Vec<f64> {
        par.for_work(self.nnz()).collect(self.nrows(), |i| self.get(i, i))
    }

    /// The same pattern with the entries `entry(row, column, value)`.
    pub fn map<U: Real>(&self, entry: impl Fn(usize, usize, f64) -> f64) -> Csr<U> {
        let mut values = memory::with_capacity(self.nnz());
        for i in 0..self.nrows() {
            values.extend(self.entries(i).map(|(j, value)| U::round_from(entry(i, j, value))));
        }
        Csr { ncols: self.ncols, starts: memory::copy(&self.starts), cols: memory::copy(&self.cols), values }
    }

    /// The transpose, whose rows are sorted.
    pub fn transpose(&self) -> Self {
        Self::scatter(self.ncols, self.nrows(), self.cols.iter().map(|&col| col as usize), |place| {
            (0..self.nrows()).for_each(|i| self.entries(i).for_each(|(j, value)| place.put(j, i, value)));
        })
    }

    /// A matrix whose entries lie in the given rows, and are then put there in any order.
    pub fn scatter(
        nrows: usize,
        ncols: usize,
        rows: impl Iterator<Item = usize>,
        fill: impl FnOnce(&mut Placement<T>),
    ) -> Self {
        // Shifted by one, so that the cursors end up as the row starts.
        let mut cursors = memory::zeros::<usize>(nrows + 2);
        rows.for_each(|i| cursors[i + 2] += 1);
        Self::placed(ncols, cursors, fill)
    }

    /// The same, given the length of each row.
    pub fn scatter_counted(
        ncols: usize,
        lengths: impl Iterator<Item = usize>,
        fill: impl FnOnce(&mut Placement<T>),
    ) -> Self {
        Self::placed(ncols, memory::collect([0, 0].into_iter().chain(lengths)), fill)
    }

    fn placed(ncols: usize, mut cursors: Vec<usize>, fill: impl FnOnce(&mut Placement<T>)) -> Self {
        (2..cursors.len()).for_each(|i| cursors[i] += cursors[i - 1]);
        let nnz = cursors.pop().unwrap_or(0);
        let mut place = Placement { cursors, cols: memory::zeros(nnz), values: memory::zeros(nnz) };
        fill(&mut place);
        Self::new(ncols, place.cursors, place.cols, place.values)
    }

    /// The columns of each row, the shape included, as a hash: equal patterns can share their analysis.
    pub fn pattern_hash(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one((self.ncols, digest(&self.starts), digest(&self.cols)))
    }

    /// The pattern and the values as a hash.
    pub fn content_hash(&self) -> u64 {
        self.pattern_hash() ^ digest(&self.values)
    }
}

impl Csr {
    /// The same matrix in sprs's type, which needs sorted rows.
    pub fn into_sprs(self) -> sprs::CsMat<f64> {
        let cols = memory::collect(self.cols.iter().map(|&col| col as usize));
        sprs::CsMat::new((self.nrows(), self.ncols), self.starts, cols, self.values)
    }

    /// Multiplies each row and its column by their scale.
    pub fn scale_symmetrically(&mut self, par: Par, scales: &[f64]) {
        let Self { starts, cols, values, .. } = self;
        let first = |k: usize| k * scales.len() / par.threads();
        par.parts(
            values,
            par.threads(),
            |k| starts[first(k)],
            |k, values| {
                let mut values = values.iter_mut();
                for i in first(k)..first(k + 1) {
                    let row = cols[starts[i]..starts[i + 1]].iter().zip(&mut values);
                    row.for_each(|(&j, value)| *value *= scales[i] * scales[j as usize]);
                }
            },
        );
    }

    /// `‖(A - Aᵀ)v‖ / ‖(A + Aᵀ)v‖` for a pseudo-random `v`: at rounding level exactly when `A` is symmetric.
    pub fn asymmetry(&self, par: Par) -> f64 {
        /// Each thread sums `Aᵀv` in a vector of its own.
        const MOST_THREADS: usize = 4;
        let (n, par) = (self.nrows(), Par::new(par.for_work(self.nnz()).threads().min(MOST_THREADS)));
        let v = par.collect(n, vector::noise_at);

        let parts = par.map_ranges(n, |rows| {
            let mut products = memory::zeros::<[f64; 2]>(n);
            for i in rows {
                let mut sum = 0.0;
                for (j, value) in self.entries(i) {
                    sum += value * v[j];
                    products[j][1] += value * v[i];
                }
                products[i][0] = sum;
            }
            products
        });
        let square = |i: usize, sign: f64| parts.iter().map(|part| part[i][0] + sign * part[i][1]).sum::<f64>().powi(2);
        let norm =
            |sign: f64| par.reduce(0..n, &|rows| rows.map(|i| square(i, sign)).sum::<f64>(), |a, b| a + b).sqrt();
        norm(-1.0) / norm(1.0).max(f64::MIN_POSITIVE)
    }

    /// Whether the matrix is symmetric up to the rounding of its assembly.
    pub fn is_symmetric(&self, par: Par) -> bool {
        self.asymmetry(par) < Self::ASSEMBLY_ROUNDING
    }

    /// The relative difference that summing in another order leaves between entries meant to be equal.
    pub const ASSEMBLY_ROUNDING: f64 = 1e-13;
}

/// Receives the entries of [`Csr::scatter`].
pub struct Placement<T> {
    cursors: Vec<usize>,
    cols: Vec<u32>,
    values: Vec<T>,
}

impl<T: Real> Placement<T> {
    /// Appends an entry to row `i`.
    #[inline(always)]
    pub fn put(&mut self, i: usize, j: usize, value: f64) {
        let at = self.cursors[i + 1];
        self.cursors[i + 1] += 1;
        self.cols[at] = j as u32;
        self.values[at] = T::round_from(value);
    }
}

/// A hash at memory speed, which the standard one is not.
pub fn digest<T: bytemuck::Pod>(items: &[T]) -> u64 {
    let (blocks, rest) = bytemuck::cast_slice::<T, u8>(items).as_chunks::<32>();
    let mut lanes = [1u64, 2, 3, 4];
    for block in blocks {
        for (lane, word) in lanes.iter_mut().zip(block.as_chunks::<8>().0) {
            *lane = (*lane ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
        }
    }
    BuildHasherDefault::<DefaultHasher>::new().hash_one((lanes, rest))
}
