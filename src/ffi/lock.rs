//! What a handle holds, lent to one call that changes it or to any number that read it.
//!
//! A call that cannot have it is refused and never waits: a callback would wait for its own caller, and the child of a
//! fork for a thread that it does not have.

use std::ops::{Deref, DerefMut};
use std::sync::{RwLock, TryLockError, TryLockResult};

use super::guard::guard;
use super::pointer;
use crate::{Error, Result};

/// An object that C holds by a pointer, and that calls change.
pub(super) trait Handle: Sized + 'static {
    type Content;
    /// The argument's name in the header.
    const NAME: &'static str;

    fn lock(&self) -> &RwLock<Self::Content>;
}

fn granted<H: Handle, G>(attempt: TryLockResult<G>) -> Result<G> {
    match attempt {
        Ok(access) => Ok(access),
        // The call that panicked has reported it.
        Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => Err(Error::Busy(format!(
            "another call is using the {}: on another thread, around this callback, or as this process was forked",
            H::NAME
        ))),
    }
}

pub(super) unsafe fn read<H: Handle>(handle: *const H) -> Result<impl Deref<Target = H::Content>> {
    // SAFETY: the caller's promise.
    granted::<H, _>(unsafe { pointer::shared(handle, H::NAME) }?.lock().try_read())
}

pub(super) unsafe fn write<H: Handle>(handle: *const H) -> Result<impl DerefMut<Target = H::Content>> {
    // SAFETY: the caller's promise.
    granted::<H, _>(unsafe { pointer::shared(handle, H::NAME) }?.lock().try_write())
}

/// Frees a handle; NULL is allowed. One that is in use is left to its user, with a message for `sp_last_error`.
pub(super) unsafe fn destroy<H: Handle>(handle: *mut H) {
    guard(|| {
        if !handle.is_null() {
            // SAFETY: the caller's promise, and no call is under way once the lock has been had.
            unsafe {
                drop(write(handle)?);
                pointer::destroy(handle);
            }
        }
        Ok(())
    });
}
