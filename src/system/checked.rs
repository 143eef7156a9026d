//! One compressed matrix, validated, with sorted rows and no duplicates. Clean input is not copied.

use std::borrow::Cow;

use super::view::{CsrView, Indices};
use crate::error::{Error, Result};
use crate::host::memory;
use crate::sparse::{Csr, Par, RowSink, prefetch};

/// The largest order. Indices are 32 bits wide; counts of entries are 64.
pub const MAX_ORDER: usize = i32::MAX as usize;
/// The most stored entries, about 1.6 TB of them: a larger count is taken to be a mistake.
pub const MAX_ENTRIES: usize = 1 << 37;

/// An error if a size is past the limits.
pub fn check_limits(order: usize, entries: usize) -> Result<()> {
    if order > MAX_ORDER {
        return Err(Error::Limit(format!("the order {order} is past the limit of {MAX_ORDER}")));
    }
    if entries > MAX_ENTRIES {
        return Err(Error::Limit(format!("{entries} entries are past the limit of {MAX_ENTRIES}")));
    }
    Ok(())
}

/// How messages refer to a matrix and its two directions.
#[derive(Clone, Copy)]
pub struct Names {
    /// The matrix or block.
    pub matrix: &'static str,
    /// What is compressed.
    pub outer: &'static str,
    /// What the indices count.
    pub inner: &'static str,
}

impl Names {
    /// A matrix stored by rows.
    pub fn by_rows(matrix: &'static str) -> Self {
        Self { matrix, outer: "row", inner: "column" }
    }
}

/// What the first entry of `row_ptr` tells.
#[derive(Clone, Copy, PartialEq)]
pub enum FirstPointer {
    /// The index base, 0 or 1.
    IndexBase,
    /// Only where the other pointers count from, as in `sprs`. Indices count from 0.
    Offset,
}

/// Validates `row_ptr`, and returns the index base and the number of entries.
pub fn check_row_ptr(row_ptr: Indices, rows: usize, names: Names) -> Result<(usize, usize)> {
    check_pointers(row_ptr, rows, FirstPointer::IndexBase, names)
}

fn check_pointers(row_ptr: Indices, rows: usize, first: FirstPointer, names: Names) -> Result<(usize, usize)> {
    let Names { matrix, outer, .. } = names;
    let invalid = |what: String| Err(Error::Matrix(format!("{matrix}: {what}")));
    if row_ptr.len() <= rows {
        return invalid(format!("row_ptr has {} entries, but {rows} {outer}s need {}", row_ptr.len(), rows + 1));
    }
    let base = if first == FirstPointer::IndexBase { row_ptr.get(0) } else { 0 };
    if base != 0 && base != 1 {
        return invalid(format!("row_ptr starts at {base}, but its first entry is the index base, 0 or 1"));
    }
    if let Some(i) = (0..rows).find(|&i| row_ptr.get(i + 1) < row_ptr.get(i)) {
        let (from, to) = (row_ptr.get(i), row_ptr.get(i + 1));
        return invalid(format!("row_ptr decreases at {outer} {}, from {from} to {to}", i as i64 + base));
    }
    let entries = (row_ptr.get(rows) - row_ptr.get(0)) as usize;
    check_limits(rows, entries)?;
    Ok((base as usize, entries))
}

/// A matrix counted from 0, with finite values and increasing columns. It may store zeros.
pub struct Checked<'a> {
    /// The number of columns.
    pub ncols: usize,
    /// The caller's index base.
    pub base: usize,
    /// Entries that were added to an earlier one in the same place.
    pub duplicates: usize,
    starts: Vec<usize>,
    cols: Cow<'a, [u32]>,
    values: Cow<'a, [f64]>,
}

impl<'a> Checked<'a> {
    /// Validates a caller's arrays.
    pub fn new(par: Par, view: CsrView<'a>, first: FirstPointer, names: Names) -> Result<Self> {
        check_limits(view.rows.max(view.cols), 0)?;
        let (base, nnz) = check_pointers(view.row_ptr, view.rows, first, names)?;
        if view.col_idx.len() < nnz || view.values.len() < nnz {
            let (matrix, indices, values) = (names.matrix, view.col_idx.len(), view.values.len());
            let message =
                format!("{matrix}: row_ptr counts {nnz} entries, but there are {indices} indices and {values} values");
            return Err(Error::Matrix(message));
        }
        let cols = match view.col_idx {
            Indices::Narrow(cols) if base == 0 => Cow::Borrowed(bytemuck::cast_slice(&cols[..nnz])),
            indices => {
                let mut cols = memory::zeros(nnz);
                let narrow = |at| u32::try_from(indices.get(at).saturating_sub(base as i64)).unwrap_or(u32::MAX);
                par.for_work(nnz).fill(&mut cols, narrow);
                Cow::Owned(cols)
            }
        };
        let starts = memory::collect((0..=view.rows).map(|i| (view.row_ptr.get(i) - view.row_ptr.get(0)) as usize));
        let values = Cow::Borrowed(&view.values[..nnz]);
        let matrix = Self { ncols: view.cols, base, duplicates: 0, starts, cols, values };
        let outside = |range: std::ops::Range<usize>| {
            let cols = &matrix.cols[range.clone()];
            let suspect = cols.iter().fold(0, |most, &col| most.max(col)) as usize >= view.cols;
            range
                .filter(|_| suspect)
                .take(if suspect { nnz } else { 0 })
                .find(|&at| matrix.cols[at] as usize >= view.cols)
        };
        if let Some(at) = par.for_work(nnz).reduce(0..nnz, &outside, Option::or) {
            let Names { matrix: name, outer, inner } = names;
            return Err(Error::Matrix(format!(
                "{name}: {outer} {} has the {inner} index {}, outside {base} to {}",
                matrix.row_of(at) + base,
                view.col_idx.get(at),
                (view.cols + base) as i64 - 1
            )));
        }
        matrix.tidy(par, names)
    }

    /// Takes a matrix whose rows may be unsorted and hold duplicates.
    pub fn from_csr(par: Par, matrix: Csr, base: usize, names: Names) -> Result<Self> {
        let ncols = matrix.ncols();
        let (starts, cols, values) = matrix.into_parts();
        Self { ncols, base, duplicates: 0, starts, cols: cols.into(), values: values.into() }.tidy(par, names)
    }

    /// Sorts and sums if need be, and refuses values that are not finite, sums included.
    fn tidy(self, par: Par, names: Names) -> Result<Self> {
        let (par, nnz) = (par.for_work(self.nnz()), self.nnz());
        let increasing = |cols: &[u32]| cols.iter().zip(cols.iter().skip(1)).fold(true, |all, (a, b)| all & (a < b));
        if !par.reduce(0..self.nrows(), &|mut rows| rows.all(|i| increasing(self.row(i).0)), |a, b| a && b) {
            let sort = |row: &mut Vec<(usize, f64)>, i, sink: &mut RowSink| {
                row.clear();
                memory::reserve(row, self.row(i).0.len());
                row.extend(self.entries(i));
                // Stable, so that duplicates are summed in the caller's order and symmetry survives rounding.
                row.sort_by_key(|&(col, _)| col);
                for run in row.chunk_by(|a, b| a.0 == b.0) {
                    sink.push(run[0].0, run.iter().map(|entry| entry.1).sum());
                }
            };
            let sorted = Csr::from_rows_with(par, (self.nrows(), self.ncols), nnz, Vec::new, sort);
            let duplicates = nnz - sorted.nnz();
            return Ok(Self { duplicates, ..Self::from_csr(par, sorted, self.base, names)? });
        }
        let finite =
            |range| self.values[range as std::ops::Range<usize>].iter().fold(true, |all, v| all & v.is_finite());
        if !par.reduce(0..nnz, &finite, |a, b| a && b) {
            let at = self.values.iter().position(|value| !value.is_finite()).unwrap_or(0);
            let Names { matrix, outer, inner } = names;
            let (i, j) = (self.row_of(at) + self.base, self.cols[at] as usize + self.base);
            let message = format!("{matrix}: the entry in {outer} {i}, {inner} {j} is {}, not finite", self.values[at]);
            return Err(Error::Matrix(message));
        }
        Ok(self)
    }

    /// The matrix whose row `i` is row `rows[i]` of this one.
    pub fn with_rows(&self, par: Par, rows: &[u32]) -> Checked<'static> {
        let moved: Csr = Csr::from_rows(par, (rows.len(), self.ncols), self.nnz(), |i, sink| {
            self.look_ahead(rows, i);
            sink.extend(self.entries(rows[i] as usize));
        });
        let Self { ncols, base, duplicates, .. } = *self;
        let (starts, cols, values) = moved.into_parts();
        Checked { ncols, base, duplicates, starts, cols: cols.into(), values: values.into() }
    }

    fn row_of(&self, at: usize) -> usize {
        self.starts.partition_point(|&start| start <= at) - 1
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of stored entries.
    pub fn nnz(&self) -> usize {
        self.cols.len()
    }

    /// The columns and values of row `i`.
    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.cols[range.clone()], &self.values[range])
    }

    /// Asks for the rows that a pass through `rows`, in their order, is about to need after the one at `at`.
    #[inline(always)]
    pub fn look_ahead(&self, rows: &[u32], at: usize) {
        /// Rows ahead; their starts are asked for twice as early.
        const DISTANCE: usize = 6;
        if let Some(&[soon, .., later]) = rows.get(at + DISTANCE..=at + 2 * DISTANCE) {
            prefetch(&self.starts[later as usize]);
            let (cols, values) = self.row(soon as usize);
            cols.iter().step_by(16).chain(cols.last()).take(4).for_each(|col| prefetch(col));
            values.iter().step_by(8).chain(values.last()).take(8).for_each(|value| prefetch(value));
        }
    }

    /// The stored `(column, value)` pairs of row `i`.
    #[inline(always)]
    pub fn entries(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (cols, values) = self.row(i);
        cols.iter().zip(values).map(|(&col, &value)| (col as usize, value))
    }

    /// The nonzero entries of row `i` off the diagonal.
    #[inline(always)]
    pub fn couplings(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.entries(i).filter(move |&(j, value)| j != i && value != 0.0)
    }

    /// The entry `(i, j)`.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (cols, values) = self.row(i);
        cols.binary_search(&(j as u32)).map_or(0.0, |at| values[at])
    }

    /// The transpose.
    pub fn transpose(&self) -> Csr {
        Csr::scatter(self.ncols, self.nrows(), self.cols.iter().map(|&col| col as usize), |place| {
            (0..self.nrows()).for_each(|i| self.entries(i).for_each(|(j, value)| place.put(j, i, value)));
        })
    }
}
