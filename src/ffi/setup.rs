//! Making, updating and freeing a solver.

use std::ffi::c_char;
use std::sync::{Mutex, RwLock};

use super::guard::guard;
use super::matrix::{coo_view, csr_view, sp_coo, sp_csr};
use super::options::{sp_options, with_options};
use super::solver::{SolverParts, change, sp_solver};
use super::status::sp_status;
use super::{lock, pointer};
use crate::system::checked::Names;
use crate::{Matrix, Result, Solver};

unsafe fn set_up<'a>(
    options: *const sp_options,
    solver: *mut *mut sp_solver,
    matrix: impl FnOnce() -> Result<Matrix<'a>>,
) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        pointer::create(solver, "solver", || {
            let solver = with_options(options, |options| Solver::new(matrix()?, options))?;
            let parts = SolverParts { solver, monitor: (None, std::ptr::null_mut()), texts: Default::default() };
            Ok(sp_solver(RwLock::new(Mutex::new(parts))))
        })
    })
}

unsafe fn update<'a>(solver: *mut sp_solver, matrix: impl FnOnce() -> Result<Matrix<'a>>) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe { change(solver, |parts| parts.solver.update(matrix()?)) })
}

unsafe fn by_rows<'a>(w: *const sp_csr) -> Result<Matrix<'a>> {
    // SAFETY: the caller's promise.
    unsafe { csr_view(w, Names::by_rows("the matrix")) }.map(Matrix::Rows)
}

unsafe fn by_columns<'a>(w: *const sp_csr) -> Result<Matrix<'a>> {
    // SAFETY: the caller's promise.
    unsafe { csr_view(w, Names { matrix: "the matrix", outer: "column", inner: "row" }) }.map(Matrix::Columns)
}

unsafe fn by_blocks<'a>([w11, w12, w21, w22]: [*const sp_csr; 4]) -> Result<Matrix<'a>> {
    // SAFETY: the caller's promise.
    let view = |block, name| unsafe { csr_view(block, Names::by_rows(name)) };
    let optional = |block: *const sp_csr, name| (!block.is_null()).then(|| view(block, name)).transpose();
    Ok(Matrix::Blocks {
        w11: view(w11, "w11")?,
        w12: optional(w12, "w12")?,
        w21: optional(w21, "w21")?,
        w22: optional(w22, "w22")?,
    })
}

/// Makes a solver for the square matrix `w`, in the caller's own ordering. Constraint rows may be first, last or
/// interleaved, with either sign; they are found from the values unless the option `constraints` names them.
/// `options` may be NULL. The arrays and options may be freed after the call. On failure `*solver` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_setup(
    w: *const sp_csr,
    options: *const sp_options,
    solver: *mut *mut sp_solver,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { set_up(options, solver, || by_rows(w)) }
}

/// As sp_setup(), from the blocks as they stand in the matrix. One of `w12` and `w21` may be NULL for the other's
/// transpose; `w22` may be NULL for zero. Vectors hold the first block's unknowns and then the multipliers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_setup_blocks(
    w11: *const sp_csr,
    w12: *const sp_csr,
    w21: *const sp_csr,
    w22: *const sp_csr,
    options: *const sp_options,
    solver: *mut *mut sp_solver,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { set_up(options, solver, || by_blocks([w11, w12, w21, w22])) }
}

/// As sp_setup(), from compressed columns: row_ptr holds the column pointers and col_idx the row indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_setup_csc(
    columns: *const sp_csr,
    options: *const sp_options,
    solver: *mut *mut sp_solver,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { set_up(options, solver, || by_columns(columns)) }
}

/// As sp_setup(), from coordinate triplets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_setup_coo(
    triplets: *const sp_coo,
    options: *const sp_options,
    solver: *mut *mut sp_solver,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { set_up(options, solver, || coo_view(triplets).map(Matrix::Triplets)) }
}

/// Takes the next matrix of a sequence, of the same order; its pattern may differ. Orderings are kept, so is the
/// nullspace basis while the constraints stand, and so is the preconditioner while that is cheaper than a new one.
/// After a failure the solver still solves the previous matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_update(solver: *mut sp_solver, w: *const sp_csr) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { update(solver, || by_rows(w)) }
}

/// As sp_update(), from blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_update_blocks(
    solver: *mut sp_solver,
    w11: *const sp_csr,
    w12: *const sp_csr,
    w21: *const sp_csr,
    w22: *const sp_csr,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { update(solver, || by_blocks([w11, w12, w21, w22])) }
}

/// As sp_update(), from compressed columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_update_csc(solver: *mut sp_solver, columns: *const sp_csr) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { update(solver, || by_columns(columns)) }
}

/// As sp_update(), from coordinate triplets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_update_coo(solver: *mut sp_solver, triplets: *const sp_coo) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { update(solver, || coo_view(triplets).map(Matrix::Triplets)) }
}

/// Replaces the fields, the Schur hint and the near-nullspace by those of `options`. If they differ, the next update
/// plans afresh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_set_hints(solver: *mut sp_solver, options: *const sp_options) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe { change(solver, |parts| parts.solver.set_hints(&*lock::read(options)?)) })
}

/// Changes `rtol`, `atol`, `error_tolerance`, `verify`, `max_iterations`, `restart`, `fallback` or `initial_guess` on a
/// live solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_set_option(solver: *mut sp_solver, name: *const c_char, value: *const c_char) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        change(solver, |parts| parts.solver.set_option(&pointer::text(name, "name")?, pointer::text(value, "value")?))
    })
}

/// Frees a solver and ends its threads. NULL is allowed. A solver that another call is using is not freed, and
/// sp_last_error() says so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_free(solver: *mut sp_solver) {
    // SAFETY: the caller's promise.
    unsafe { lock::destroy(solver) }
}
