//! The library's failures as Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use saddlepoint::Error;

/// Runs a call of the library. A panic becomes an ordinary exception, since PyO3's own would pass `except Exception`.
pub fn checked<T>(call: impl FnOnce() -> saddlepoint::Result<T>) -> PyResult<T> {
    let result = catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("a panic").into()))
    });
    result.map_err(|error| match error {
        Error::Memory(_) => PyMemoryError::new_err(error.to_string()),
        Error::Internal(_) => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    })
}
