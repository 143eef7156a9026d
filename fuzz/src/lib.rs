//! The C interface as a C program sees it, and the promises that every fuzz target holds it to.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null_mut;

// Links the library, whose functions are declared below.
extern crate saddlepoint;

const SP_ERROR_INTERNAL: i32 = -8;

/// `sp_csr`.
#[repr(C)]
pub struct Csr {
    pub rows: i64,
    pub cols: i64,
    pub row_ptr: *const c_void,
    pub col_idx: *const c_void,
    pub values: *const f64,
    pub row_ptr_size: i32,
    pub col_idx_size: i32,
}

type Handle = *mut c_void;
type Text = *const c_char;

unsafe extern "C" {
    pub safe fn sp_options_new() -> Handle;
    pub fn sp_options_set(options: Handle, name: Text, value: Text) -> i32;
    pub fn sp_options_set_int(options: Handle, name: Text, value: i64) -> i32;
    pub fn sp_options_set_real(options: Handle, name: Text, value: f64) -> i32;
    pub fn sp_option_info(index: i32, name: &mut Text, values: &mut Text, default: &mut Text, help: &mut Text) -> i32;
    pub fn sp_options_free(options: Handle);
    pub fn sp_setup(w: &Csr, options: Handle, solver: &mut Handle) -> i32;
    pub fn sp_update(solver: Handle, w: &Csr) -> i32;
    pub fn sp_set_option(solver: Handle, name: Text, value: Text) -> i32;
    pub fn sp_solve(solver: Handle, b: *const f64, x: *mut f64, result: *mut c_void) -> i32;
    pub fn sp_apply(solver: Handle, r: *const f64, z: *mut f64) -> i32;
    pub fn sp_summary(solver: Handle) -> Text;
    pub fn sp_free(solver: Handle);
    safe fn sp_last_error() -> Text;
}

/// Passes a status on. No input may cause an internal error, and every failure has a message.
pub fn checked(status: i32) -> i32 {
    // SAFETY: the message is never NULL, and lives until this thread's next call.
    let message = unsafe { CStr::from_ptr(sp_last_error()) };
    assert!(status != SP_ERROR_INTERNAL && (status == 0 || !message.is_empty()), "status {status}: {message:?}");
    status
}

/// Solves for `b` from zero, and returns `x` if the solver calls it a solution. Any iterate must be finite.
///
/// # Safety
/// `solver` is live, and of the order of `b`.
pub unsafe fn solve(solver: Handle, b: &[f64]) -> Option<Vec<f64>> {
    let (mut x, mut z) = (vec![0.0; b.len()], vec![0.0; b.len()]);
    // SAFETY: the caller vouches for the solver, and the vectors have its order.
    let status = unsafe {
        let status = checked(sp_solve(solver, b.as_ptr(), x.as_mut_ptr(), null_mut()));
        checked(sp_apply(solver, b.as_ptr(), z.as_mut_ptr()));
        assert!(!sp_summary(solver).is_null());
        status
    };
    assert!(status < 0 || x.iter().all(|x| x.is_finite()), "status {status} with x = {x:?}");
    (status == 0).then_some(x)
}
