//! A caller's arrays, borrowed as they are.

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
}

impl Matrix<'_> {
    /// The stored entries, before any check.
    pub(crate) fn entries(&self) -> usize {
        match self {
            Self::Rows(view) | Self::Columns(view) => view.values.len(),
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

impl<'a, I: Index + sprs::SpIndex, P: Index + sprs::SpIndex> From<&'a sprs::CsMatI<f64, I, P>> for Matrix<'a> {
    fn from(matrix: &'a sprs::CsMatI<f64, I, P>) -> Self {
        let view = CsrView {
            rows: matrix.outer_dims(),
            cols: matrix.inner_dims(),
            row_ptr: matrix.indptr().into_raw_storage().into(),
            col_idx: matrix.indices().into(),
            values: matrix.data(),
        };
        if matrix.is_csr() { Self::Rows(view) } else { Self::Columns(view) }
    }
}
