//! The convergence rate of one preconditioner, and what it predicts.

/// Iterations before the first prediction.
const FIRST_OUTLOOK: usize = 6;
/// Residuals that are remembered; a rate is measured over at most that many iterations.
const MEMORY: usize = 64;

/// What to expect of the present plan.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outlook {
    /// The iterations that it has had.
    pub iterations: usize,
    /// The logarithm of their mean reduction, until the residual was met.
    pub mean_rate: f64,
    /// The natural logarithm of the reduction that is still needed.
    pub distance: f64,
    /// The iterations that this would take at the recent rate.
    pub remaining: f64,
    /// The iterations that `max_iterations` still allows.
    pub allowed: usize,
}

/// The logarithms of the recent residuals.
pub struct Progress {
    first: f64,
    recent: [f64; MEMORY],
    iterations: usize,
    at_residual: Option<(usize, f64)>,
}

impl Progress {
    /// Starts from a residual of this norm.
    pub fn new(residual: f64) -> Self {
        Self { first: residual.ln(), recent: [residual.ln(); MEMORY], iterations: 0, at_residual: None }
    }

    /// Counts an iteration.
    pub fn record(&mut self, residual: f64) {
        self.iterations += 1;
        self.correct(residual);
    }

    /// Replaces the latest estimate by the truth.
    pub fn correct(&mut self, residual: f64) {
        self.recent[self.iterations % MEMORY] = residual.max(f64::MIN_POSITIVE).ln();
    }

    /// Goes on from a residual that rounding has raised from `unrounded`, which is no fault of the preconditioner.
    pub fn resume(&mut self, unrounded: f64, residual: f64) {
        let rise = (residual / unrounded).ln();
        if rise.is_finite() {
            self.recent.iter_mut().chain([&mut self.first]).for_each(|logarithm| *logarithm += rise);
        }
    }

    /// Notes that the residual is met, if this is the first time.
    pub fn meet_residual(&mut self) {
        self.at_residual = Some(self.to_residual());
    }

    /// The iterations until the residual was met, else so far, and their mean rate. Those that the error test adds go after
    /// the slowest modes, and say little of the preconditioner's age.
    pub fn to_residual(&self) -> (usize, f64) {
        self.at_residual.unwrap_or((self.iterations, self.mean_rate()))
    }

    fn ago(&self, iterations: usize) -> f64 {
        self.recent[(self.iterations - iterations) % MEMORY]
    }

    /// The logarithm of the reduction per iteration, since the start.
    fn mean_rate(&self) -> f64 {
        (self.first - self.ago(0)) / self.iterations.max(1) as f64
    }

    /// The same over the later half of the iterations.
    pub fn recent_rate(&self) -> f64 {
        let window = self.iterations.div_ceil(2).min(MEMORY - 1);
        ((self.ago(window) - self.ago(0)) / window.max(1) as f64).max(0.0)
    }

    /// Whether the residual has all but stopped falling, for the last `window` iterations. A slow start is common, so
    /// that must last longer.
    pub fn is_at_standstill(&self, window: usize) -> bool {
        /// The logarithm of the reduction per iteration.
        const STANDSTILL: f64 = 2e-3;
        let (has_started, last) = (self.first - self.ago(0) > 1.0, self.iterations.min(window));
        let is_flat = self.ago(last) - self.ago(0) < STANDSTILL * last as f64;
        (has_started && is_flat) || (self.iterations >= 3 * window && self.recent_rate() < STANDSTILL)
    }

    /// The prospect of reaching the residual `needed` within `allowed` more iterations.
    pub fn outlook(&self, needed: f64, allowed: usize) -> Option<Outlook> {
        // No target is further off than the precision reaches.
        let distance = (self.ago(0) - needed.ln()).min(-f64::EPSILON.ln());
        let remaining = distance / self.recent_rate();
        (self.iterations >= FIRST_OUTLOOK).then_some(Outlook {
            iterations: self.iterations,
            mean_rate: self.to_residual().1,
            distance,
            remaining,
            allowed,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(residuals: impl Iterator<Item = f64>) -> Progress {
        let mut progress = Progress::new(1.0);
        residuals.for_each(|residual| progress.record(residual));
        progress
    }

    #[test]
    fn a_plateau_is_a_standstill_only_once_it_has_lasted() {
        let plateau = |length| after([0.1, 0.01].into_iter().chain(std::iter::repeat_n(0.01, length)));
        assert!(!plateau(7).is_at_standstill(10) && plateau(10).is_at_standstill(10));
        let slow_start = |length| after(std::iter::repeat_n(0.999, length));
        assert!(!slow_start(20).is_at_standstill(10) && slow_start(30).is_at_standstill(10));
    }
}
