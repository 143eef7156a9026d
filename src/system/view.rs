//! A caller's arrays, borrowed as they are.

use std::ops::Deref;

use sprs::{CsMatBase, CsMatViewI, SpIndex};

/// An array of indices in one of the usual integer types.
#[derive(Debug, Clone, Copy)]
pub enum Indices<'a> {
    /// 32 bits each.
    Narrow(&'a [i32]),
    /// 64 bits each.
    Wide(&'a [i64]),
}

impl Indices<'_> {
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Narrow(indices) => indices.len(),
            Self::Wide(indices) => indices.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, at: usize) -> i64 {
        match self {
            Self::Narrow(indices) => indices[at].into(),
            Self::Wide(indices) => indices[at],
        }
    }
}

/// An integer type that indices may have. Unsigned values must fit the signed type of the same size.
pub trait Index: bytemuck::Pod {}
impl Index for i32 {}
impl Index for u32 {}
impl Index for i64 {}
impl Index for u64 {}
impl Index for usize {}

impl<'a, I: Index> From<&'a [I]> for Indices<'a> {
    fn from(indices: &'a [I]) -> Self {
        match size_of::<I>() {
            4 => Self::Narrow(bytemuck::cast_slice(indices)),
            _ => Self::Wide(bytemuck::cast_slice(indices)),
        }
    }
}

/// A matrix in compressed sparse rows. Columns may be unsorted, and duplicates are summed.
#[derive(Debug, Clone, Copy)]
pub struct CsrView<'a> {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
    /// `rows + 1` offsets. The first, 0 or 1, is the index base.
    pub row_ptr: Indices<'a>,
    /// The column of each entry.
    pub col_idx: Indices<'a>,
    /// The value of each entry.
    pub values: &'a [f64],
}

impl<'a> CsrView<'a> {
    /// A square matrix, whose order follows from `row_ptr`.
    pub fn square<P: Index, I: Index>(row_ptr: &'a [P], col_idx: &'a [I], values: &'a [f64]) -> Self {
        let order = row_ptr.len().saturating_sub(1);
        Self { rows: order, cols: order, row_ptr: row_ptr.into(), col_idx: col_idx.into(), values }
    }
}

/// A square matrix as coordinate triplets, in any order. Duplicates are summed.
#[derive(Debug, Clone, Copy)]
pub struct CooView<'a> {
    /// The number of rows and of columns.
    pub order: usize,
    /// The index of the first row and column, 0 or 1.
    pub base: usize,
    /// The row of each entry.
    pub row_idx: Indices<'a>,
    /// The column of each entry.
    pub col_idx: Indices<'a>,
    /// The value of each entry.
    pub values: &'a [f64],
}

/// A system's matrix, in any of the accepted forms.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant)] // Passed once per setup.
pub enum Matrix<'a> {
    /// Compressed rows.
    Rows(CsrView<'a>),
    /// Compressed columns: the view describes the transpose.
    Columns(CsrView<'a>),
    /// Coordinate triplets.
    Triplets(CooView<'a>),
    /// The blocks as they stand in the matrix; the second block row holds the constraints.
    Blocks {
        /// The (1,1) block.
        w11: CsrView<'a>,
        /// `None` for the transpose of `w21`.
        w12: Option<CsrView<'a>>,
        /// `None` for the transpose of `w12`.
        w21: Option<CsrView<'a>>,
        /// `None` for zero.
        w22: Option<CsrView<'a>>,
    },
    /// A matrix of `sprs` whose first pointer is not 0, as `slice_outer` leaves it. Only `From` makes one.
    #[non_exhaustive]
    Slice {
        /// The pointers count from the first of them, and the indices from 0.
        view: CsrView<'a>,
        /// Whether the view describes the transpose.
        by_columns: bool,
    },
}

impl Matrix<'_> {
    /// The stored entries, before any check.
    pub(crate) fn entries(&self) -> usize {
        match self {
            Self::Rows(view) | Self::Columns(view) | Self::Slice { view, .. } => view.values.len(),
            Self::Triplets(view) => view.values.len(),
            Self::Blocks { w11, w12, w21, w22 } => {
                [&Some(*w11), w12, w21, w22].into_iter().flatten().map(|block| block.values.len()).sum()
            }
        }
    }
}

impl<'a> From<CsrView<'a>> for Matrix<'a> {
    fn from(view: CsrView<'a>) -> Self {
        Self::Rows(view)
    }
}

impl<'a, I: Index + SpIndex, P: Index + SpIndex> From<CsMatViewI<'a, f64, I, P>> for Matrix<'a> {
    fn from(matrix: CsMatViewI<'a, f64, I, P>) -> Self {
        let (rows, cols, by_columns) = (matrix.outer_dims(), matrix.inner_dims(), matrix.is_csc());
        let starts_at_zero = matrix.indptr().is_proper();
        let (row_ptr, col_idx, values) = matrix.into_raw_storage();
        let view = CsrView { rows, cols, row_ptr: row_ptr.into(), col_idx: col_idx.into(), values };
        match (starts_at_zero, by_columns) {
            (true, false) => Self::Rows(view),
            (true, true) => Self::Columns(view),
            (false, _) => Self::Slice { view, by_columns },
        }
    }
}

impl<'a, I, P, Pointers, Inner, Values> From<&'a CsMatBase<f64, I, Pointers, Inner, Values, P>> for Matrix<'a>
where
    I: Index + SpIndex,
    P: Index + SpIndex,
    Pointers: Deref<Target = [P]>,
    Inner: Deref<Target = [I]>,
    Values: Deref<Target = [f64]>,
{
    fn from(matrix: &'a CsMatBase<f64, I, Pointers, Inner, Values, P>) -> Self {
        matrix.view().into()
    }
}
