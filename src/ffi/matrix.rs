//! Matrices, the caller's and the library's.

use std::ffi::c_void;

use super::guard::guard;
use super::pointer;
use super::status::sp_status;
use crate::host::memory;
use crate::system::checked::{Names, check_limits, check_row_ptr};
use crate::{CooView, CsrView, Result};

/// A matrix in compressed sparse rows. Columns may be unsorted; duplicates are summed; a stored zero is a zero.
#[repr(C)]
pub struct sp_csr {
    /// The number of rows.
    pub rows: i64,
    /// The number of columns.
    pub cols: i64,
    /// rows + 1 integers. row_ptr[0], 0 or 1, is the index base.
    pub row_ptr: *const c_void,
    /// row_ptr[rows] - row_ptr[0] integers.
    pub col_idx: *const c_void,
    /// As many values.
    pub values: *const f64,
    /// Bytes per entry of row_ptr, 4 or 8; 0 means 4.
    pub row_ptr_size: i32,
    /// Bytes per entry of col_idx, likewise.
    pub col_idx_size: i32,
}

/// A square matrix as coordinate triplets, in any order. Duplicates are summed.
#[repr(C)]
pub struct sp_coo {
    /// The number of rows and of columns.
    pub order: i64,
    /// The length of the three arrays.
    pub entries: i64,
    /// The row of each entry.
    pub row_idx: *const c_void,
    /// The column of each entry.
    pub col_idx: *const c_void,
    /// The value of each entry.
    pub values: *const f64,
    /// Bytes per index, 4 or 8; 0 means 4.
    pub index_size: i32,
    /// The index of the first row and column, 0 or 1.
    pub index_base: i32,
}

/// A matrix that the library owns.
pub struct sp_matrix {
    cols: usize,
    row_ptr: Vec<i64>,
    col_idx: Vec<i32>,
    values: Vec<f64>,
}

/// The arrays of an `sp_csr`. `row_ptr` is validated first, since it tells how long the others are.
pub(super) unsafe fn csr_view<'a>(matrix: *const sp_csr, names: Names) -> Result<CsrView<'a>> {
    let field = |field: &str| format!("{field} of {}", names.matrix);
    // SAFETY: the caller's promise, for the lengths that `sp_csr` documents.
    unsafe {
        let matrix = pointer::shared(matrix, names.matrix)?;
        let (rows, cols) = (pointer::size(matrix.rows, &field("rows"))?, pointer::size(matrix.cols, &field("cols"))?);
        check_limits(rows.max(cols), 0)?;
        let row_ptr = pointer::indices(matrix.row_ptr, rows + 1, matrix.row_ptr_size, &field("row_ptr"))?;
        let (_, nnz) = check_row_ptr(row_ptr, rows, names)?;
        let col_idx = pointer::indices(matrix.col_idx, nnz, matrix.col_idx_size, &field("col_idx"))?;
        Ok(CsrView { rows, cols, row_ptr, col_idx, values: pointer::slice(matrix.values, nnz, &field("values"))? })
    }
}

pub(super) unsafe fn coo_view<'a>(matrix: *const sp_coo) -> Result<CooView<'a>> {
    // SAFETY: the caller's promise, for the lengths that `sp_coo` documents.
    unsafe {
        let matrix = pointer::shared(matrix, "the matrix")?;
        let nnz = pointer::size(matrix.entries, "entries")?;
        Ok(CooView {
            order: pointer::size(matrix.order, "order")?,
            base: pointer::size(matrix.index_base.into(), "index_base")?,
            row_idx: pointer::indices(matrix.row_idx, nnz, matrix.index_size, "row_idx")?,
            col_idx: pointer::indices(matrix.col_idx, nnz, matrix.index_size, "col_idx")?,
            values: pointer::slice(matrix.values, nnz, "values")?,
        })
    }
}

impl sp_matrix {
    /// Takes a matrix stored by rows, to be viewed with the index base `base`.
    pub(super) fn new<I: sprs::SpIndex, P: sprs::SpIndex>(matrix: sprs::CsMatI<f64, I, P>, base: usize) -> Self {
        Self::from_parts(matrix.cols(), matrix.into_raw_storage(), base)
    }

    /// Likewise from the three arrays, whose rows may be unsorted and hold duplicates.
    pub(super) fn from_parts<I: sprs::SpIndex, P: sprs::SpIndex>(
        cols: usize,
        (starts, indices, values): (Vec<P>, Vec<I>, Vec<f64>),
        base: usize,
    ) -> Self {
        let row_ptr = memory::collect(starts.iter().map(|start| (start.index() + base) as i64));
        Self { cols, row_ptr, col_idx: memory::collect(indices.iter().map(|col| (col.index() + base) as i32)), values }
    }
}

/// Fills `view` with the matrix's own arrays, which are valid until it is freed. Its row_ptr has 64-bit entries
/// and its col_idx 32-bit ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_matrix_csr(matrix: *const sp_matrix, view: *mut sp_csr) -> sp_status {
    guard(|| {
        // SAFETY: the caller's promise.
        let (matrix, view) = unsafe { (pointer::shared(matrix, "matrix")?, pointer::exclusive(view, "view")?) };
        *view = sp_csr {
            rows: matrix.row_ptr.len() as i64 - 1,
            cols: matrix.cols as i64,
            row_ptr: matrix.row_ptr.as_ptr().cast(),
            col_idx: matrix.col_idx.as_ptr().cast(),
            values: matrix.values.as_ptr(),
            row_ptr_size: 8,
            col_idx_size: 4,
        };
        Ok(())
    })
}

/// Frees a matrix. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_matrix_free(matrix: *mut sp_matrix) {
    // SAFETY: the caller's promise.
    unsafe { pointer::destroy(matrix) }
}
