//! A Python function as the monitor of a solve that runs without the GIL.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Asks a function whether to go on. Its first no, or its first exception, is final.
pub struct Monitor {
    function: Py<PyAny>,
    /// The least time between two calls, since each may have to wait for the GIL.
    interval: Duration,
    latest_call: Instant,
    answer: PyResult<bool>,
}

impl Monitor {
    pub fn new(function: Py<PyAny>, interval: Duration) -> Self {
        Self { function, interval, latest_call: Instant::now(), answer: Ok(true) }
    }

    /// Reports an iteration, and returns whether to go on.
    pub fn report(&mut self, iteration: usize, residual: f64) -> bool {
        if self.goes_on() && self.latest_call.elapsed() >= self.interval {
            // An interpreter that is shutting down has no more use for a daemon thread's solve.
            self.answer = Python::try_attach(|py| self.function.bind(py).call1((iteration, residual))?.is_truthy())
                .unwrap_or(Ok(false));
            self.latest_call = Instant::now();
        }
        self.goes_on()
    }

    fn goes_on(&self) -> bool {
        matches!(self.answer, Ok(true))
    }

    /// The function's exception, if it raised one.
    pub fn finish(self) -> PyResult<()> {
        self.answer.map(drop)
    }
}
