//! Solving and preconditioning.

use std::ffi::c_void;

use super::guard::{guard, guard_with, remember};
use super::pointer;
use super::solver::{SolverParts, change, sp_monitor, sp_solver};
use super::status::{self, SP_OK, SP_STALLED, SP_STOPPED, sp_status};
use crate::{Direction, Error, Result, Solver};

/// What a solve achieved.
#[repr(C)]
pub struct sp_result {
    /// Outer iterations, all attempts together.
    pub iterations: i64,
    /// ||b - Wx|| / ||b||, recomputed from the caller's matrix; 0 if b is.
    pub residual: f64,
    /// The constraint rows' part of it, over the same ||b||.
    pub constraint_residual: f64,
}

/// Refuses columns with an entry that is not finite.
fn check_columns(solver: &Solver, columns: &[f64], name: &str) -> Result<()> {
    let Some(at) = columns.iter().position(|entry| !entry.is_finite()) else { return Ok(()) };
    let (entry, column) = (at % solver.order() + solver.index_base(), at / solver.order() + solver.index_base());
    Err(Error::Argument(format!("entry {entry} of {name} {column} is {}, not finite", columns[at])))
}

fn solve_columns(
    solver: &mut Solver,
    direction: Direction,
    b: &[f64],
    x: &mut [f64],
    results: &mut [sp_result],
    mut monitor: Option<impl FnMut(usize, f64) -> bool>,
) -> Result<sp_status> {
    let (order, count) = (solver.order(), b.len() / solver.order());
    // A solve checks its own column, but by then the earlier ones have been written.
    if count > 1 {
        check_columns(solver, b, "right-hand side")?;
        if solver.takes_initial_guess() {
            check_columns(solver, x, "initial guess")?;
        }
    }
    let mut first_miss = SP_OK;
    for (k, (b, x)) in b.chunks(order).zip(x.chunks_mut(order)).enumerate() {
        solver.expect_more_solves(count - 1 - k);
        let outcome = solver.solve_with(direction, b, x, monitor.as_mut().map(|monitor| monitor as _))?;
        if let Some(result) = results.get_mut(k) {
            let (iterations, residual, constraint_residual) =
                (outcome.iterations as i64, outcome.residual, outcome.constraint_residual);
            *result = sp_result { iterations, residual, constraint_residual };
        }
        let status = status::of_outcome(outcome.status);
        if (first_miss == SP_OK && status != SP_OK) || status == SP_STOPPED {
            let which =
                if count > 1 { format!("right-hand side {}: ", k + solver.index_base()) } else { String::new() };
            remember(&format!("{which}{outcome}"));
            first_miss = status;
        }
        if status == SP_STOPPED {
            break;
        }
    }
    Ok(first_miss)
}

/// `watcher` takes the place of the solver's own monitor.
unsafe fn solve(
    solver: *mut sp_solver,
    direction: Direction,
    count: i64,
    b: *const f64,
    x: *mut f64,
    results: *mut sp_result,
    watcher: Option<(sp_monitor, *mut c_void)>,
) -> sp_status {
    let work = |SolverParts { solver, monitor, .. }: &mut SolverParts| {
        let (count, is_in_place) = (pointer::size(count, "count")?, std::ptr::eq(b, x));
        // SAFETY: the caller's promise.
        let (b, x) = unsafe { pointer::in_and_out((b, "b"), (x, "x"), solver.order().saturating_mul(count)) }?;
        // SAFETY: the caller's promise.
        let results = unsafe { pointer::slice_mut(results, if results.is_null() { 0 } else { count }, "result") }?;
        let (monitor, context) = watcher.unwrap_or(*monitor);
        let monitor = monitor.map(|monitor| {
            move |iteration: usize, residual| {
                // SAFETY: the caller gave this function with this context.
                unsafe { monitor(iteration as i64, residual, context) == 0 }
            }
        });
        let status = solve_columns(solver, direction, &b, x, results, monitor);
        // No check foresees that memory runs out in a later column.
        if status.is_err() && is_in_place {
            x.copy_from_slice(&b);
        }
        status
    };
    // SAFETY: the caller's promise.
    guard_with(|| unsafe { change(solver, work) })
}

/// Solves W x = b. `b` and `x` have the matrix's order and may be the same array; `result` may be NULL.
///
/// Returns 0 only if the true residual r has ||r|| <= max(rtol ||b||, atol) and also ||Rr|| <= 100 rtol ||Rb||,
/// where R divides each row by its largest entry, so that a penalty row cannot hide the others. That second test is
/// waived at rounding level, when `atol` is met, and under method=paper.
///
/// Status 0 also needs each field (the multipliers, and each large disconnected part of the (1,1) block) to have an
/// estimated relative error of at most `error_tolerance`, or else a backward error of at most 16 rounding units. That
/// is waived when `atol` is met and under method=paper. See the statistics "error_estimate" and "backward_error".
///
/// With a positive status `x` holds the best iterate, all finite. With a negative one it is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_solve(
    solver: *mut sp_solver,
    b: *const f64,
    x: *mut f64,
    result: *mut sp_result,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { solve(solver, Direction::Forward, 1, b, x, result, None) }
}

/// As sp_solve(), for `count` right-hand sides that stand one after another, as do the solutions. `results` has
/// `count` entries or is NULL. All are solved, unless the monitor stops one; the status is the first that is not 0.
///
/// All columns are checked before any is written. Should memory run out after that, the earlier columns of `x` hold
/// their solutions, unless `x` is `b`, which is then put back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_solve_many(
    solver: *mut sp_solver,
    count: i64,
    b: *const f64,
    x: *mut f64,
    results: *mut sp_result,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { solve(solver, Direction::Forward, count, b, x, results, None) }
}

/// As sp_solve(), for the transposed matrix, with the same setup.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_solve_transpose(
    solver: *mut sp_solver,
    b: *const f64,
    x: *mut f64,
    result: *mut sp_result,
) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { solve(solver, Direction::Transposed, 1, b, x, result, None) }
}

/// As sp_solve_many(), for the transposed matrix if `transposed` is not 0. `monitor`, which may be NULL, takes the place
/// of the solver's own for this call alone, so that no other thread's solve can reach its `context`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_solve_with(
    solver: *mut sp_solver,
    transposed: i32,
    count: i64,
    b: *const f64,
    x: *mut f64,
    results: *mut sp_result,
    monitor: sp_monitor,
    context: *mut c_void,
) -> sp_status {
    let direction = if transposed == 0 { Direction::Forward } else { Direction::Transposed };
    // SAFETY: the caller's promise.
    unsafe { solve(solver, direction, count, b, x, results, Some((monitor, context))) }
}

unsafe fn apply(solver: *mut sp_solver, direction: Direction, r: *const f64, z: *mut f64) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        change(solver, |SolverParts { solver, .. }| {
            let (r, z) = pointer::in_and_out((r, "r"), (z, "z"), solver.order())?;
            if direction == Direction::Forward { solver.apply(&r, z) } else { solver.apply_transpose(&r, z) }
        })
    })
}

/// Applies the preconditioner once: z is about the inverse of W times r. Both have the matrix's order and may be
/// the same array. Except under method=paper this is a linear operator that only a solve or an update may change,
/// so it is safe under a plain GMRES or BiCGStab. The first call after a setup or an update tries the
/// preconditioner on a short probe, and strengthens or rebuilds it if need be.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_apply(solver: *mut sp_solver, r: *const f64, z: *mut f64) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { apply(solver, Direction::Forward, r, z) }
}

/// Applies the transpose of the operator of sp_apply().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_apply_transpose(solver: *mut sp_solver, r: *const f64, z: *mut f64) -> sp_status {
    // SAFETY: the caller's promise.
    unsafe { apply(solver, Direction::Transposed, r, z) }
}

/// Tells how your own iteration around sp_apply() is going: its `residual` and `target`, in any norm, relative to its
/// first residual. Call it with iteration 0 before each solve, when the preconditioner may change, and then after each
/// iteration. No probe is run then. Returns SP_STALLED once it is faster to hand your iterate to sp_solve().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_observe(solver: *mut sp_solver, iteration: i64, residual: f64, target: f64) -> sp_status {
    guard_with(|| {
        let observe =
            |parts: &mut SolverParts| parts.solver.observe(pointer::size(iteration, "iteration")?, residual, target);
        // SAFETY: the caller's promise.
        if unsafe { change(solver, observe) }? {
            return Ok(SP_OK);
        }
        remember("the iteration is too slow for this preconditioner");
        Ok(SP_STALLED)
    })
}

/// Sets the monitor of later solves, which is passed `context`. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_set_monitor(
    solver: *mut sp_solver,
    monitor: sp_monitor,
    context: *mut c_void,
) -> sp_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        change(solver, |parts| {
            parts.monitor = (monitor, context);
            Ok(())
        })
    })
}
