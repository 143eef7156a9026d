//! How a solve ended.

/// Whether the tolerance was met, and if not, why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The true residual was computed and meets the tolerance.
    Converged,
    /// `max_iterations` ran out.
    IterationLimit,
    /// No permitted method makes progress.
    Stalled,
    /// The system has no solution.
    Inconsistent,
    /// The residual is as small as doubles allow, and the tolerance is smaller.
    RoundingLimit,
    /// The monitor asked to stop.
    Stopped,
}

/// The result of a solve. Whatever the status, `x` is finite and the residual is that of `x`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use = "the solve may have missed its tolerance"]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// Outer iterations, all attempts together.
    pub iterations: usize,
    /// `‖b - Wx‖ / ‖b‖`, recomputed from the caller's matrix.
    pub residual: f64,
    /// The constraint rows' part of it, over the same `‖b‖`.
    pub constraint_residual: f64,
}

impl Outcome {
    /// Whether the tolerance was met.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let what = match self.status {
            Status::Converged => "converged",
            Status::IterationLimit => "the iteration limit was reached",
            Status::Stalled => "the iteration stalled",
            Status::Inconsistent if 2.0 * self.constraint_residual > self.residual => {
                "the system is inconsistent: the constraints contradict each other"
            }
            Status::Inconsistent => "the system is inconsistent: the equations contradict each other",
            Status::RoundingLimit => "the tolerance is below what rounding allows",
            Status::Stopped => "the monitor stopped the solve",
        };
        write!(out, "{what}; the relative residual is {:.3e} after {} iterations", self.residual, self.iterations)
    }
}
