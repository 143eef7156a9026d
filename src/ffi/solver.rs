//! What a C caller's solver holds.

use std::ffi::{CString, c_void};
use std::sync::{Mutex, PoisonError, RwLock};

use super::lock::{self, Handle};
use crate::{Result, Solver};

/// A matrix with its preconditioner. Different solvers are independent. Threads may query one solver at the same time,
/// but any other call needs it alone; a call that clashes with one under way returns SP_ERROR_BUSY.
pub struct sp_solver(pub(super) RwLock<Mutex<SolverParts>>);

impl Handle for sp_solver {
    type Content = Mutex<SolverParts>;
    const NAME: &'static str = "solver";

    fn lock(&self) -> &RwLock<Mutex<SolverParts>> {
        &self.0
    }
}

pub(super) struct SolverParts {
    pub(super) solver: Solver,
    pub(super) monitor: (sp_monitor, *mut c_void),
    /// The latest summary and method name, which the caller holds pointers to.
    pub(super) texts: [CString; 2],
}

/// Called after each outer iteration, on the thread that called the solve, with an estimate of the relative
/// residual. A nonzero return stops the solve with SP_STOPPED. Calls on the same solver return SP_ERROR_BUSY.
pub type sp_monitor = Option<unsafe extern "C" fn(iteration: i64, residual: f64, context: *mut c_void) -> i32>;

/// Runs a call that needs the solver alone.
pub(super) unsafe fn change<T>(solver: *mut sp_solver, work: impl FnOnce(&mut SolverParts) -> Result<T>) -> Result<T> {
    // SAFETY: the caller's promise.
    work(unsafe { lock::write(solver) }?.get_mut().unwrap_or_else(PoisonError::into_inner))
}

/// Runs a query. Queries admit each other, but take turns, since some answers are computed at the first request and kept.
pub(super) unsafe fn query<T>(solver: *const sp_solver, work: impl FnOnce(&mut SolverParts) -> Result<T>) -> Result<T> {
    // SAFETY: the caller's promise.
    work(&mut unsafe { lock::read(solver) }?.lock().unwrap_or_else(PoisonError::into_inner))
}
