//! The relative error of each field, in the caller's units.

use std::ops::Range;

use super::System;
use super::fields::{Field, FieldError};
use crate::sparse::{Par, vector};

const NO_ERROR: FieldError = FieldError { error: 0.0, field: Field::Primal };

impl System {
    /// Each field's relative error. `x` and its `error` are scaled.
    pub fn errors(&self, par: Par, x: &[f64], error: &[f64]) -> impl Iterator<Item = FieldError> {
        let mut primal_size = 0f64;
        self.fields().iter().map(move |unknowns| {
            let field = unknowns.field;
            let norm = |of: &[f64]| vector::wide_norm(unknowns.indices().map(|i| of[i] * self.col_scale(i)));
            let count = unknowns.runs.iter().map(Range::len).sum();
            let (size, error) = par.for_work(count).join(|| norm(x), || norm(error));
            // The fixed unknowns are a few of the primal ones, and often zero.
            primal_size = primal_size.hypot(if field == Field::Multipliers { 0.0 } else { size });
            let size = if field == Field::Fixed { primal_size } else { size };
            // A field of zeros that should not be zero has the relative error 1. `min` turns NaN into infinity.
            let error = if size == 0.0 { f64::from(error != 0.0) } else { (error / size).min(f64::INFINITY) };
            FieldError { error, field }
        })
    }

    /// The largest of them.
    pub fn worst_error(&self, par: Par, x: &[f64], error: &[f64]) -> FieldError {
        self.errors(par, x, error).fold(NO_ERROR, |worst, next| if next.error > worst.error { next } else { worst })
    }

    /// The same among the fields that are not exactly zero.
    pub fn worst_nonzero_error(&self, par: Par, x: &[f64], error: &[f64]) -> FieldError {
        let nonzero = self.errors(par, x, error).zip(self.errors(par, x, x)).filter(|(_, size)| size.error > 0.0);
        nonzero.map(|(error, _)| error).max_by(|a, b| a.error.total_cmp(&b.error)).unwrap_or(NO_ERROR)
    }

    /// A bound on the worst relative error, for any error of the free unknowns whose scaled norm is `size`.
    pub fn worst_error_of_norm(&self, x: &[f64], size: f64) -> f64 {
        vector::largest(self.free_fields().map(|field| {
            let largest_scale = vector::largest(field.indices().map(|i| self.col_scale(i)));
            size * largest_scale / vector::wide_norm(field.indices().map(|i| x[i] * self.col_scale(i)))
        }))
    }
}
