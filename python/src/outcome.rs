//! How the solve of one column ended.

use pyo3::prelude::*;
use saddlepoint::Status;

/// The library's outcome, with the status as C numbers it.
#[pyclass(module = "saddlepoint._native", frozen, get_all)]
pub struct Outcome {
    status: i32,
    message: String,
    iterations: usize,
    residual: f64,
    error_estimate: f64,
    is_good: bool,
}

impl From<saddlepoint::Outcome> for Outcome {
    fn from(outcome: saddlepoint::Outcome) -> Self {
        let status = match outcome.status {
            Status::Converged => 0,
            Status::IterationLimit => 1,
            Status::Inconsistent => 3,
            Status::RoundingLimit => 4,
            Status::Stopped => 5,
            // A status that the library may gain must not pass for success either.
            _ => 2,
        };
        let saddlepoint::Outcome { iterations, residual, error_estimate, .. } = outcome;
        Self { status, message: outcome.to_string(), iterations, residual, error_estimate, is_good: outcome.is_good() }
    }
}
