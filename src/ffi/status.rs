//! Status codes.

use std::ffi::c_char;

use crate::{Error, Status};

/// 0: done. Positive: a solve ran but missed its tolerance. Negative: an error. sp_last_error() explains both.
pub type sp_status = i32;

/// Done. From a solve: the true residual was computed and meets the tolerance, and each field is right.
pub const SP_OK: sp_status = 0;
/// `max_iterations` ran out.
pub const SP_ITERATION_LIMIT: sp_status = 1;
/// No permitted method makes progress.
pub const SP_STALLED: sp_status = 2;
/// The system has no solution; x solves the nearest one that has.
pub const SP_INCONSISTENT: sp_status = 3;
/// No vector of doubles has as small a residual as the tolerance asks. The message says how good x is.
pub const SP_ROUNDING_LIMIT: sp_status = 4;
/// The monitor asked to stop.
pub const SP_STOPPED: sp_status = 5;
/// An argument is NULL, mis-sized or not finite.
pub const SP_ERROR_ARGUMENT: sp_status = -1;
/// The matrix is malformed.
pub const SP_ERROR_MATRIX: sp_status = -2;
/// An unknown option or statistic, or a bad value.
pub const SP_ERROR_OPTION: sp_status = -3;
/// Not enough memory, in the machine or under `memory_limit`.
pub const SP_ERROR_MEMORY: sp_status = -4;
/// A size is past the limits: an order of 2^31 - 1, and 2^37 entries.
pub const SP_ERROR_LIMIT: sp_status = -5;
/// The requested method does not apply to this matrix.
pub const SP_ERROR_METHOD: sp_status = -6;
/// A file cannot be read, parsed or written.
pub const SP_ERROR_FILE: sp_status = -7;
/// A fault in the library. The solver can still be freed.
pub const SP_ERROR_INTERNAL: sp_status = -8;
/// Another call is using the solver or other handle: on another thread, or around this callback. Nothing was done.
pub const SP_ERROR_BUSY: sp_status = -9;

pub(super) fn of_outcome(status: Status) -> sp_status {
    match status {
        Status::Converged => SP_OK,
        Status::IterationLimit => SP_ITERATION_LIMIT,
        Status::Stalled => SP_STALLED,
        Status::Inconsistent => SP_INCONSISTENT,
        Status::RoundingLimit => SP_ROUNDING_LIMIT,
        Status::Stopped => SP_STOPPED,
    }
}

pub(super) fn of_error(error: &Error) -> sp_status {
    match error {
        Error::Argument(_) => SP_ERROR_ARGUMENT,
        Error::Matrix(_) => SP_ERROR_MATRIX,
        Error::Option(_) => SP_ERROR_OPTION,
        Error::Memory(_) => SP_ERROR_MEMORY,
        Error::Limit(_) => SP_ERROR_LIMIT,
        Error::Method(_) => SP_ERROR_METHOD,
        Error::File(_) => SP_ERROR_FILE,
        Error::Internal(_) => SP_ERROR_INTERNAL,
        Error::Busy(_) => SP_ERROR_BUSY,
    }
}

/// A few words for a status. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn sp_status_string(status: sp_status) -> *const c_char {
    let text = match status {
        SP_OK => c"done",
        SP_ITERATION_LIMIT => c"iteration limit reached",
        SP_STALLED => c"stalled",
        SP_INCONSISTENT => c"inconsistent system",
        SP_ROUNDING_LIMIT => c"tolerance below rounding",
        SP_STOPPED => c"stopped by the monitor",
        SP_ERROR_ARGUMENT => c"invalid argument",
        SP_ERROR_MATRIX => c"invalid matrix",
        SP_ERROR_OPTION => c"invalid option",
        SP_ERROR_MEMORY => c"out of memory",
        SP_ERROR_LIMIT => c"size limit exceeded",
        SP_ERROR_METHOD => c"method not applicable",
        SP_ERROR_FILE => c"file error",
        SP_ERROR_INTERNAL => c"internal error",
        SP_ERROR_BUSY => c"in use by another call",
        _ => c"unknown status",
    };
    text.as_ptr()
}

/// The library's version, such as "1.2.3". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn sp_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
