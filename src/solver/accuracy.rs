//! The forward and the backward error of an iterate.

use crate::system::certificate::BACKWARD_STABLE;
use crate::system::rounding::BackwardError;
use crate::system::{Field, FieldError};

/// The errors of an iterate.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The largest estimated error of a field, over that field's norm.
    pub error: f64,
    /// That field.
    pub field: Field,
    /// Whether the residual fell enough for the estimate to be relied on.
    pub is_reliable: bool,
    pub backward: BackwardError,
}

impl Accuracy {
    /// Of zero, where that is no solution.
    pub const OF_ZERO: Self = Self {
        error: 1.0,
        field: Field::Primal,
        is_reliable: false,
        backward: BackwardError { total: 1.0, in_loaded_rows: 1.0 },
    };

    /// From a reliable estimate of the worst field's error.
    pub fn measured(FieldError { error, field }: FieldError, backward: BackwardError) -> Self {
        Self { error: error.clamp(f64::EPSILON / 2.0, f64::MAX), field, is_reliable: true, backward }
    }

    /// Whether each field is within `tolerance`.
    pub fn is_within(&self, tolerance: f64) -> bool {
        self.is_reliable && self.error <= tolerance
    }

    /// Whether a refined LU would do no better.
    pub fn is_backward_stable(&self) -> bool {
        self.backward.total <= BACKWARD_STABLE
    }
}
