//! What a binding needs in a language without locks or thread-local storage, such as Fortran.

use std::collections::BTreeMap;
use std::ffi::{c_char, c_void};
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::guard::{guard, remember};
use super::pointer;

struct Handles {
    latest: i64,
    addresses: BTreeMap<i64, usize>,
}

fn handles() -> MutexGuard<'static, Handles> {
    static HANDLES: Mutex<Handles> = Mutex::new(Handles { latest: 0, addresses: BTreeMap::new() });
    HANDLES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For language bindings whose variables are copied freely: a positive number that stands for `object` until it is
/// released. No number is given twice, so a stale copy finds NULL and not freed memory. Any thread may use it.
#[unsafe(no_mangle)]
pub extern "C" fn sp_handle_new(object: *mut c_void) -> i64 {
    let mut handles = handles();
    let handle = handles.latest + 1;
    handles.latest = handle;
    handles.addresses.insert(handle, object.expose_provenance());
    handle
}

/// The object of a handle, or NULL if the handle was released or never given.
#[unsafe(no_mangle)]
pub extern "C" fn sp_handle_get(handle: i64) -> *mut c_void {
    handles().addresses.get(&handle).copied().map_or(ptr::null_mut(), ptr::with_exposed_provenance_mut)
}

/// As sp_handle_get(), and ends the handle. Freeing the object is left to the caller.
#[unsafe(no_mangle)]
pub extern "C" fn sp_handle_release(handle: i64) -> *mut c_void {
    handles().addresses.remove(&handle).map_or(ptr::null_mut(), ptr::with_exposed_provenance_mut)
}

/// For language bindings: makes `message` this thread's sp_last_error(), after a check of their own has failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sp_set_last_error(message: *const c_char) {
    // SAFETY: the caller's promise.
    guard(|| unsafe { pointer::text(message, "message") }.map(|message| remember(&message)));
}
