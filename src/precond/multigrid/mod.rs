//! Algebraic multigrid: a coarsening and a smoother on each level, and a factor on the coarsest.
//!
//! The caller chooses the first coarse space, which it may know better than aggregation does.

mod coarsening;
mod hierarchy;
mod jacobi_weights;
mod modes;
mod sampling;
mod smoothing;
#[cfg(test)]
mod tests;
mod transfer;

pub use coarsening::first_of_pairs;
pub use hierarchy::{Cycle, Multigrid};
pub use modes::{Modes, NodalModes};
pub use sampling::{ANNIHILATES, SAMPLES, sample, sampled_defects, sampled_row_sums, typical};
pub use smoothing::Smoother;
pub use transfer::Transfer;
