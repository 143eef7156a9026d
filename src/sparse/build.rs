//! Building a matrix row by row.

use super::{Csr, NONE, Par, Real};
use crate::host::memory;

/// Receives a matrix's entries, row after row.
pub struct RowSink<T = f64> {
    starts: Vec<usize>,
    cols: Vec<u32>,
    values: Vec<T>,
}

impl<T: Real> RowSink<T> {
    /// A sink with room for about `rows` rows and `nnz` entries; it grows if need be.
    pub fn new(rows: usize, nnz: usize) -> Self {
        let mut starts = memory::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, cols: memory::with_capacity(nnz), values: memory::with_capacity(nnz) }
    }

    /// Adds an entry, in a new column, to the current row.
    #[inline(always)]
    pub fn push(&mut self, col: usize, value: f64) {
        memory::push(&mut self.cols, col as u32);
        memory::push(&mut self.values, T::round_from(value));
    }

    /// Adds entries, in new columns, to the current row.
    #[inline(always)]
    pub fn extend(&mut self, entries: impl ExactSizeIterator<Item = (usize, f64)> + Clone) {
        memory::reserve(&mut self.cols, entries.len());
        memory::reserve(&mut self.values, entries.len());
        self.cols.extend(entries.clone().map(|(col, _)| col as u32));
        self.values.extend(entries.map(|(_, value)| T::round_from(value)));
    }

    /// Adds those of the entries that come with `true`, without branching on it.
    #[inline(always)]
    pub fn extend_where(&mut self, entries: impl ExactSizeIterator<Item = (usize, f64, bool)>) {
        let (mut kept, most) = (self.cols.len(), entries.len());
        memory::reserve(&mut self.cols, most);
        memory::reserve(&mut self.values, most);
        self.cols.resize(kept + most, 0);
        self.values.resize(kept + most, T::zeroed());
        for (col, value, keep) in entries {
            self.cols[kept] = col as u32;
            self.values[kept] = T::round_from(value);
            kept += usize::from(keep);
        }
        self.cols.truncate(kept);
        self.values.truncate(kept);
    }

    /// Ends the current row.
    #[inline(always)]
    pub fn end_row(&mut self) {
        memory::push(&mut self.starts, self.cols.len());
    }

    /// The columns and values of a finished row.
    pub fn row(&self, i: usize) -> (&[u32], &[T]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.cols[range.clone()], &self.values[range])
    }

    /// The `(column, value)` pairs of a finished row.
    pub fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (cols, values) = self.row(i);
        cols.iter().zip(values).map(|(&col, &value)| (col as usize, value.into()))
    }

    /// The entries so far.
    pub fn nnz(&self) -> usize {
        self.cols.len()
    }

    /// The finished rows.
    pub fn finish(mut self, ncols: usize) -> Csr<T> {
        self.cols.shrink_to_fit();
        self.values.shrink_to_fit();
        Csr::new(ncols, self.starts, self.cols, self.values)
    }

    /// A sink for one of `par`'s ranges of a matrix with about `rows` rows and `nnz` entries in all.
    pub fn for_range(par: Par, is_first: bool, rows: usize, nnz: usize) -> Self {
        // The first will receive the others.
        let share = if is_first { 1 } else { par.threads() };
        Self::new(rows / share + 1, nnz / share + nnz / 8 / share)
    }

    /// The rows of one sink after another.
    pub fn concatenate(par: Par, sinks: impl IntoIterator<Item = Self>, ncols: usize) -> Csr<T> {
        let whole = sinks.into_iter().reduce(|mut whole, Self { starts, cols, values }| {
            let (offset, par) = (whole.nnz(), par.for_work(cols.len() / 4));
            par.extend(&mut whole.starts, starts.len() - 1, |i| starts[i + 1] + offset);
            par.extend(&mut whole.cols, cols.len(), |at| cols[at]);
            par.extend(&mut whole.values, values.len(), |at| values[at]);
            whole
        });
        whole.expect("there is a range for each thread").finish(ncols)
    }
}

impl<T: Real> Csr<T> {
    /// A matrix of about `nnz` entries, whose rows `row(i, sink)` writes in parallel.
    pub fn from_rows(par: Par, shape: (usize, usize), nnz: usize, row: impl Fn(usize, &mut RowSink<T>) + Sync) -> Self {
        Self::from_rows_with(par, shape, nnz, || (), |(), i, sink| row(i, sink))
    }

    /// The entries in some rows and columns, given the place of each column among those, or [`NONE`].
    pub fn part(&self, par: Par, rows: &[u32], places: &[u32], ncols: usize) -> Self {
        let nnz = rows.iter().map(|&i| self.row_len(i as usize)).sum::<usize>();
        Self::from_rows(par, (rows.len(), ncols), nnz, |k, sink| {
            let row = self.entries(rows[k] as usize);
            sink.extend_where(row.map(|(j, value)| (places[j] as usize, value, places[j] != NONE)));
        })
    }

    /// As [`Csr::from_rows`], with scratch space for each thread.
    pub fn from_rows_with<S>(
        par: Par,
        (nrows, ncols): (usize, usize),
        nnz: usize,
        scratch: impl Fn() -> S + Sync,
        row: impl Fn(&mut S, usize, &mut RowSink<T>) + Sync,
    ) -> Self {
        let par = par.for_work(nnz);
        let sinks = par.map_ranges(nrows, |rows| {
            let (mut sink, mut scratch) = (RowSink::for_range(par, rows.start == 0, nrows, nnz), scratch());
            for i in rows {
                row(&mut scratch, i, &mut sink);
                sink.end_row();
            }
            sink
        });
        RowSink::concatenate(par, sinks, ncols)
    }
}

/// A sparse vector being summed, at a cost proportional to the entries touched.
pub struct Accumulator {
    values: Vec<f64>,
    present: Vec<bool>,
    /// One longer than can be used, so that `add` may write before it knows whether the index is new.
    pattern: Vec<u32>,
    count: usize,
}

impl Accumulator {
    /// The zero vector of length `len`.
    pub fn new(len: usize) -> Self {
        Self { values: memory::zeros(len), present: memory::zeros(len), pattern: memory::zeros(len + 1), count: 0 }
    }

    /// Adds `value` at `index`.
    #[inline(always)]
    pub fn add(&mut self, index: usize, value: f64) {
        self.add_all(std::iter::once((index, value)), 1.0);
    }

    /// Adds a multiple of a sparse vector.
    #[inline(always)]
    pub fn add_all(&mut self, entries: impl Iterator<Item = (usize, f64)>, factor: f64) {
        let (values, pattern, mut count) = (&mut self.values[..], &mut self.pattern[..], self.count);
        let present = &mut self.present[..values.len()];
        for (index, value) in entries {
            values[index] += factor * value;
            pattern[count] = index as u32;
            count += usize::from(!std::mem::replace(&mut present[index], true));
        }
        self.count = count;
    }

    /// The sum at `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> f64 {
        self.values[index]
    }

    /// The indices touched, in the order of their first touch.
    pub fn pattern(&self) -> &[u32] {
        &self.pattern[..self.count]
    }

    /// Hands over every entry and returns to zero.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(usize, f64)) {
        for &index in &self.pattern[..std::mem::take(&mut self.count)] {
            self.present[index as usize] = false;
            take(index as usize, std::mem::take(&mut self.values[index as usize]));
        }
    }
}
