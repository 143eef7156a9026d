//! What a solver has found and built.

use std::ffi::{CString, c_char};
use std::sync::LazyLock;

use super::guard::{c_string, guard};
use super::matrix::sp_matrix;
use super::pointer;
use super::solver::{change, query, sp_solver};
use super::status::sp_status;
use crate::{Error, STATISTICS, Side, Solver};

/// For sp_get_basis(): U, which the constraint rows annihilate.
pub const SP_BASIS_RIGHT: i32 = 0;
/// For sp_get_basis(): Z, which the transposed constraint columns annihilate.
pub const SP_BASIS_LEFT: i32 = 1;

/// A statistic, such as "constraints", "used_fallback" or "memory_bytes". sp_stat_name() lists them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_get_stat(solver: *const sp_solver, name: *const c_char, value: *mut f64) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let value = pointer::exclusive(value, "value")?;
        *value = query(solver, |parts| parts.solver.stat(&pointer::text(name, "name")?))?;
        Ok(())
    })
}

/// The name of the statistic numbered `index`, from 0, or NULL past the last. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn sp_stat_name(index: i32) -> *const c_char {
    static NAMES: LazyLock<Vec<CString>> = LazyLock::new(|| STATISTICS.iter().copied().map(c_string).collect());
    usize::try_from(index).ok().and_then(|index| NAMES.get(index)).map_or(std::ptr::null(), |name| name.as_ptr())
}

/// An unchanged text keeps its address: Fortran declares these queries pure, which lets its
/// compiler reuse an earlier result and its users call them from a parallel loop.
unsafe fn describe(solver: *mut sp_solver, slot: usize, text: fn(&Solver) -> String) -> *const c_char {
    let mut found = c"".as_ptr();
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        query(solver, |parts| {
            let latest = c_string(&text(&parts.solver));
            if parts.texts[slot] != latest {
                parts.texts[slot] = latest;
            }
            found = parts.texts[slot].as_ptr();
            Ok(())
        })
    });
    found
}

/// Several lines on what was found and built: the split, repairs, the method, its levels, memory. Never NULL, but
/// empty after an error.
/// The string is valid until this is called again on the solver, or the solver is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_summary(solver: *mut sp_solver) -> *const c_char {
    // SAFETY: the caller's promise.
    unsafe { describe(solver, 0, Solver::summary) }
}

/// The method in use, such as "projection/multigrid". The string lives as that of sp_summary() does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_method(solver: *mut sp_solver) -> *const c_char {
    // SAFETY: the caller's promise.
    unsafe { describe(solver, 1, Solver::method) }
}

/// Writes the constraint rows, increasing, in the matrix's index base. The statistic "constraints" is their number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_get_constraints(solver: *const sp_solver, rows: *mut i64) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let found = query(solver, |parts| parts.solver.constraints())?;
        pointer::slice_mut(rows, found.len(), "rows")?
            .iter_mut()
            .zip(found)
            .for_each(|(row, found)| *row = found as i64);
        Ok(())
    })
}

/// Writes the field of each unknown to `labels`, which has the matrix's order. These are the labels of
/// sp_options_set_fields(), or else those that were found: from 0, with the multipliers last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_get_fields(solver: *const sp_solver, labels: *mut i32) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let fields = query(solver, |parts| parts.solver.fields())?;
        pointer::slice_mut(labels, fields.len(), "labels")?.copy_from_slice(&fields);
        Ok(())
    })
}

/// The numbers of positive, negative and zero eigenvalues of a symmetric matrix. Any output may be NULL.
///
/// This factorizes the whole matrix under any method, and sets "used_fallback"; under method=auto, later solves use that
/// factor. The counts are exact unless the equilibrated matrix has an eigenvalue between rounding level, which counts as
/// zero, and 1e-11. It is an error under fallback=0, and for a matrix that is not symmetric to rounding.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_get_inertia(
    solver: *mut sp_solver,
    positive: *mut i64,
    negative: *mut i64,
    zero: *mut i64,
) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let inertia = change(solver, |parts| parts.solver.inertia())?;
        for (output, count) in [(positive, inertia.positive), (negative, inertia.negative), (zero, inertia.zero)] {
            if !output.is_null() {
                *pointer::exclusive(output, "a count")? = count as i64;
            }
        }
        Ok(())
    })
}

/// The nullspace basis that method=basis or method=paper has formed, in the matrix's index base. It has a column for
/// each basis vector and a row for each row of the matrix, empty for constraint rows. `side` is SP_BASIS_RIGHT or
/// SP_BASIS_LEFT. Free it with sp_matrix_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_get_basis(solver: *const sp_solver, side: i32, basis: *mut *mut sp_matrix) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        pointer::create(basis, "basis", || {
            let side = match side {
                SP_BASIS_RIGHT => Side::Right,
                SP_BASIS_LEFT => Side::Left,
                _ => {
                    return Err(Error::Argument(format!(
                        "side is {side}, but must be SP_BASIS_RIGHT or SP_BASIS_LEFT"
                    )));
                }
            };
            query(solver, |parts| Ok(sp_matrix::new(parts.solver.basis(side)?, parts.solver.index_base())))
        })
    })
}
