//! A matrix as a file holds it.

use crate::sparse::Csr;
use crate::system::{CsrView, Matrix};

/// Compressed rows counted from 0. Unlike a matrix of `sprs`, it keeps the file's order and duplicates.
///
/// A reference to it can be given to [`Solver::new`](crate::Solver::new).
#[derive(Debug, Clone, PartialEq)]
pub struct FileMatrix {
    /// The number of columns.
    pub cols: usize,
    /// Where each row starts, and where the last ends.
    pub row_ptr: Vec<usize>,
    /// The column of each entry.
    pub col_idx: Vec<u32>,
    /// The value of each entry.
    pub values: Vec<f64>,
}

impl FileMatrix {
    pub(super) fn new(matrix: Csr) -> Self {
        let cols = matrix.ncols();
        let (row_ptr, col_idx, values) = matrix.into_parts();
        Self { cols, row_ptr, col_idx, values }
    }

    /// The arrays, borrowed.
    pub fn view(&self) -> CsrView<'_> {
        CsrView { cols: self.cols, ..CsrView::square(&self.row_ptr, &self.col_idx, &self.values) }
    }
}

impl<'a> From<&'a FileMatrix> for Matrix<'a> {
    fn from(matrix: &'a FileMatrix) -> Self {
        Self::Rows(matrix.view())
    }
}
