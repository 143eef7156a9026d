//! What plans are expected to cost.

use super::parts::Inner;
use super::profile::Survey;

/// The work of building an inner solver and of all solves with it; without one, the whole matrix is factorized.
pub type Costs = fn(Option<Inner>, &dyn Survey) -> f64;
