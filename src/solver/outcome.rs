//! How a solve ended.

use super::accuracy::Accuracy;
use super::tolerances::{Residual, Tolerances};
use crate::system::Field;

/// Whether the tolerance was met, and if not, why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The true residual was computed and meets the tolerance, and each field is right.
    Converged,
    /// `max_iterations` ran out.
    IterationLimit,
    /// No permitted method makes progress.
    Stalled,
    /// The system has no solution.
    Inconsistent,
    /// No vector of doubles has as small a residual as the tolerance asks.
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
    /// An estimate, and no bound, of the worst field's error over that field's norm.
    pub error_estimate: f64,
    /// Arioli, Demmel and Duff's `ω₁ + ω₂`, on the equilibrated system.
    pub backward_error: f64,
    worst_field: Field,
    meets_residual: bool,
    is_good: bool,
}

impl Outcome {
    /// Of `x = 0`, where the right-hand side is zero.
    pub(super) const TRIVIAL: Self = Self {
        status: Status::Converged,
        iterations: 0,
        residual: 0.0,
        constraint_residual: 0.0,
        error_estimate: 0.0,
        backward_error: 0.0,
        worst_field: Field::Primal,
        meets_residual: true,
        is_good: true,
    };

    pub(super) fn new(
        status: Status,
        iterations: usize,
        residual: Residual,
        accuracy: Accuracy,
        tolerances: &Tolerances,
    ) -> Self {
        Self {
            status,
            iterations,
            residual: residual.norms.plain / tolerances.rhs.plain,
            constraint_residual: residual.norms.constraints / tolerances.rhs.plain,
            error_estimate: accuracy.error,
            backward_error: accuracy.backward.total,
            worst_field: accuracy.field,
            meets_residual: residual.meets_tolerance,
            is_good: accuracy.is_within(tolerances.stated_error_tolerance()),
        }
    }

    /// The errors in words.
    pub(super) fn errors(&self) -> String {
        let Self { error_estimate, worst_field, backward_error, .. } = self;
        format!("{error_estimate:.1e}, in {worst_field}; backward error {backward_error:.1e}")
    }

    /// Whether the tolerance was met.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Whether each field's estimated error is within `error_tolerance`, or within its default if that is larger. Under
    /// [`Status::RoundingLimit`], `x` is then fit for use.
    pub fn is_good(&self) -> bool {
        self.is_good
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
        write!(out, "{what}; the relative residual is {:.3e} after {} iterations", self.residual, self.iterations)?;
        let (error, field) = (self.error_estimate, self.worst_field);
        match self.status {
            Status::RoundingLimit if self.is_good => {
                write!(out, ". The solution is good: each field's estimated error is at most {error:.1e}")
            }
            Status::RoundingLimit => write!(out, ". The estimated error of {field} is {error:.1e}"),
            Status::IterationLimit | Status::Stalled if self.meets_residual => {
                write!(out, ". That meets the tolerance, but the estimated error of {field} is {error:.1e}")
            }
            _ => Ok(()),
        }
    }
}
