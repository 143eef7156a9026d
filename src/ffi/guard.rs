//! The one guard that every call passes: no panic, no trap and no message escapes into the host.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Once;

use super::status::{self, SP_OK, sp_status};
use crate::host::memory;
use crate::host::stack::THREAD_NAME;
use crate::{Error, Result};

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Text for C, in which a NUL would end it early.
pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

/// Keeps a message for `sp_last_error`.
pub(super) fn remember(message: &str) {
    // A call from a thread's exit handlers finds the storage gone, and only loses the message.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(message)));
}

/// Runs the body of a function that returns 0 unless it fails.
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> sp_status {
    guard_with(|| body().map(|()| SP_OK))
}

/// Runs a body that chooses its own status.
pub(super) fn guard_with(body: impl FnOnce() -> Result<sp_status>) -> sp_status {
    silence_our_panics();
    let was_inside = IS_INSIDE.replace(true);
    let result = catch_unwind(AssertUnwindSafe(|| memory::recover(body))).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("a panic").into()))
    });
    IS_INSIDE.set(was_inside);
    result.unwrap_or_else(|error| {
        remember(&error.to_string());
        status::of_error(&error)
    })
}

/// A panic's message goes to `sp_last_error`, and not to the host's terminal. Other Rust code keeps its hook.
fn silence_our_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let previous = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            if !IS_INSIDE.get() && !std::thread::current().name().is_some_and(|name| name.starts_with(THREAD_NAME)) {
                previous(info);
            }
        }));
    });
}

/// The message of this thread's latest call that returned a nonzero status; never NULL. It is valid until the
/// next such call on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn sp_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
