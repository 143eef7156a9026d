//! The average number of iterations of an inner method, as the paper tabulates it.

/// Iterations over calls.
#[derive(Debug, Clone, Copy, Default)]
pub struct Average {
    iterations: usize,
    calls: usize,
}

impl Average {
    /// Counts a call.
    pub fn record(&mut self, iterations: usize) {
        self.iterations += iterations;
        self.calls += 1;
    }

    /// The average, which is zero before the first call.
    pub fn value(self) -> f64 {
        self.iterations as f64 / self.calls.max(1) as f64
    }
}
