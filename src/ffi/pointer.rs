//! From C's pointers to references. NULL and misalignment are errors; that a pointer is otherwise valid, for as
//! long as the call lasts, is the caller's promise and the safety condition of every function here.

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_void};

use crate::{Error, Indices, Result};

fn check<T>(pointer: *const T, name: &str) -> Result<()> {
    match pointer {
        _ if pointer.is_null() => Err(Error::Argument(format!("{name} is NULL"))),
        _ if !pointer.is_aligned() => Err(Error::Argument(format!("{name} is not aligned for its type"))),
        _ => Ok(()),
    }
}

pub(super) unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    // SAFETY: checked here, and valid by the caller's promise.
    check(pointer, name).map(|()| unsafe { &*pointer })
}

pub(super) unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: checked here, and valid and unshared by the caller's promise.
    check(pointer, name).map(|()| unsafe { &mut *pointer })
}

/// A size given as a signed integer.
pub(super) fn size(value: i64, name: &str) -> Result<usize> {
    usize::try_from(value).map_err(|_| Error::Argument(format!("{name} is {value}, but cannot be negative")))
}

fn check_array<T>(pointer: *const T, len: usize, name: &str) -> Result<()> {
    crate::system::checked::check_limits(0, len)?;
    check(pointer, name)
}

/// An empty array may be NULL.
pub(super) unsafe fn slice<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    // SAFETY: checked here, and `len` long by the caller's promise.
    check_array(pointer, len, name).map(|()| unsafe { std::slice::from_raw_parts(pointer, len) })
}

pub(super) unsafe fn slice_mut<'a, T>(pointer: *mut T, len: usize, name: &str) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    // SAFETY: checked here, and `len` long and unshared by the caller's promise.
    check_array(pointer, len, name).map(|()| unsafe { std::slice::from_raw_parts_mut(pointer, len) })
}

/// An input and an output of one length. If they overlap, the input is copied.
pub(super) unsafe fn in_and_out<'a>(
    (input, input_name): (*const f64, &str),
    (output, output_name): (*mut f64, &str),
    len: usize,
) -> Result<(Cow<'a, [f64]>, &'a mut [f64])> {
    let overlaps = input.addr().abs_diff(output.addr()) / size_of::<f64>() < len;
    // SAFETY: the caller's promise; where the two overlap, the shared slice ends before the other begins.
    unsafe {
        let input = slice(input, len, input_name)?;
        let input = if overlaps { Cow::Owned(crate::host::memory::copy(input)) } else { Cow::Borrowed(input) };
        Ok((input, slice_mut(output, len, output_name)?))
    }
}

/// Integers of `bytes` each, where 0 means 4.
pub(super) unsafe fn indices<'a>(pointer: *const c_void, len: usize, bytes: i32, name: &str) -> Result<Indices<'a>> {
    // SAFETY: the caller's promise, for the type that `bytes` names.
    unsafe {
        match bytes {
            0 | 4 => slice(pointer.cast(), len, name).map(Indices::Narrow),
            8 => slice(pointer.cast(), len, name).map(Indices::Wide),
            _ => Err(Error::Argument(format!(
                "the entries of {name} are said to have {bytes} bytes, but must have 4 or 8"
            ))),
        }
    }
}

pub(super) unsafe fn c_str<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr> {
    // SAFETY: checked here, and terminated by the caller's promise.
    check(pointer, name).map(|()| unsafe { CStr::from_ptr(pointer) })
}

pub(super) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<Cow<'a, str>> {
    // SAFETY: the same promise.
    unsafe { c_str(pointer, name) }.map(CStr::to_string_lossy)
}

/// Hands a new object to the caller, who is left with NULL if making it fails.
pub(super) unsafe fn create<T>(out: *mut *mut T, name: &str, make: impl FnOnce() -> Result<T>) -> Result<()> {
    check(out, name)?;
    // SAFETY: checked here, and writable by the caller's promise.
    unsafe {
        out.write(std::ptr::null_mut());
        out.write(Box::into_raw(Box::new(make()?)));
    }
    Ok(())
}

/// Frees what `create` made; NULL is allowed.
pub(super) unsafe fn destroy<T>(pointer: *mut T) {
    super::guard::guard(|| {
        if !pointer.is_null() {
            // SAFETY: it came from `Box::into_raw` and is not used again, by the caller's promise.
            drop(unsafe { Box::from_raw(pointer) });
        }
        Ok(())
    });
}
