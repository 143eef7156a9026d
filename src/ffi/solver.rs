//! What a C caller's solver holds.

use std::ffi::{CString, c_void};
use std::sync::Mutex;

use crate::Solver;

/// A matrix with its preconditioner. One solver serves one thread at a time; different solvers are independent.
pub struct sp_solver {
    pub(super) solver: Solver,
    pub(super) monitor: (sp_monitor, *mut c_void),
    /// The latest summary and method name, which the caller holds pointers to.
    pub(super) texts: Mutex<[CString; 2]>,
}

/// Called after each outer iteration, on the thread that called the solve, with an estimate of the relative
/// residual. A nonzero return stops the solve with SP_STOPPED. It must not call the library on the same solver.
pub type sp_monitor = Option<unsafe extern "C" fn(iteration: i64, residual: f64, context: *mut c_void) -> i32>;
