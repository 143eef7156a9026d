//! Matrix Market files.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::path::PathBuf;

use super::guard::{c_string, guard};
use super::matrix::{csr_view, sp_csr, sp_matrix};
use super::pointer;
use super::solver::{query, sp_solver};
use super::status::sp_status;
use crate::system::checked::Names;
use crate::{CsrView, Error, Result, io};

thread_local! {
    static READ_WARNING: RefCell<CString> = RefCell::default();
}

fn keep_warning(warning: Option<String>) {
    // A call from a thread's exit handlers finds the storage gone, and only loses the message.
    let _ = READ_WARNING.try_with(|kept| kept.replace(c_string(&warning.unwrap_or_default())));
}

/// On Unix a file name is bytes, which need not be UTF-8.
unsafe fn file_name(path: *const c_char, name: &str) -> Result<PathBuf> {
    // SAFETY: the caller's promise.
    let path = unsafe { pointer::c_str(path, name) }?;
    #[cfg(unix)]
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes()).into());
    #[cfg(not(unix))]
    return Ok(path.to_string_lossy().into_owned().into());
}

/// Reads a Matrix Market file, plain or gzipped. A symmetric file gives both triangles; duplicates and stored zeros
/// are kept. View the matrix, which counts from 1, with sp_matrix_csr(), and free it with sp_matrix_free().
/// After an error, whose message gives the file and the line, *matrix is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_read_matrix(path: *const c_char, matrix: *mut *mut sp_matrix) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        keep_warning(None);
        pointer::create(matrix, "matrix", || {
            let (read, warning) = io::read_matrix_and_warning(file_name(path, "path")?)?;
            let matrix = sp_matrix::from_parts(read.cols, (read.row_ptr, read.col_idx, read.values), 1);
            keep_warning(warning);
            Ok(matrix)
        })
    })
}

/// Reads exactly `length` values: a Matrix Market file of one column or one row, or one bare number per line.
/// After an error `values` is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_read_vector(path: *const c_char, length: i64, values: *mut f64) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        keep_warning(None);
        let values = pointer::slice_mut(values, pointer::size(length, "length")?, "values")?;
        let (read, warning) = io::read_vector_and_warning(file_name(path, "path")?, values.len())?;
        values.copy_from_slice(&read);
        keep_warning(warning);
        Ok(())
    })
}

/// A message if this thread's latest sp_read_matrix() or sp_read_vector() succeeded on a file that may be damaged: its
/// last line has no end, as after a cut inside the last number, or its gzip data is followed by anything but zeros.
/// Otherwise "", and never NULL. It is valid until the next read on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn sp_read_warning() -> *const c_char {
    READ_WARNING.try_with(|kept| kept.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Writes every stored entry to a Matrix Market file that reads back bit for bit, gzipped if `path` ends in ".gz".
/// An existing regular file is replaced only once the new one is complete.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_write_matrix(path: *const c_char, matrix: *const sp_csr) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe { io::write_matrix(file_name(path, "path")?, csr_view(matrix, Names::by_rows("the matrix"))?) })
}

/// Writes `length` values as one column, otherwise as sp_write_matrix() does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_write_vector(path: *const c_char, length: i64, values: *const f64) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        io::write_vector(file_name(path, "path")?, pointer::slice(values, pointer::size(length, "length")?, "values")?)
    })
}

/// Writes the solver's current matrix and the right-hand side `b`, for a bug report. The matrix is whole and in the
/// caller's ordering and units, with duplicates summed and without stored zeros. For the matrix alone, let both `b`
/// and `rhs_path` be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_write_system(
    solver: *const sp_solver,
    b: *const f64,
    matrix_path: *const c_char,
    rhs_path: *const c_char,
) -> sp_status {
    // SAFETY: the caller's promise; `b` has the solver's order.
    guard(|| unsafe {
        let (order, matrix_path) =
            (query(solver, |parts| Ok(parts.solver.order()))?, file_name(matrix_path, "matrix_path")?);
        let rhs = match b.is_null() && rhs_path.is_null() {
            true => None,
            false => Some((file_name(rhs_path, "rhs_path")?, pointer::slice(b, order, "b")?)),
        };
        if rhs.as_ref().is_some_and(|(rhs_path, _)| *rhs_path == matrix_path) {
            return Err(Error::Argument("matrix_path and rhs_path name the same file".into()));
        }
        let matrix = query(solver, |parts| parts.solver.matrix())?;
        io::write_matrix(matrix_path, CsrView::square(matrix.indptr().raw_storage(), matrix.indices(), matrix.data()))?;
        rhs.map_or(Ok(()), |(rhs_path, b)| io::write_vector(rhs_path, b))
    })
}
