//! Verifying the iteration's result against the caller's matrix.
//!
//! The iteration accepts its iterate on an estimate, which sees only what the preconditioner sees, and the preconditioner rests on
//! guesses. So a success is confirmed in one of three ways, the cheapest first:
//!
//! 1. the preconditioner is [shown](resolution) to see every direction, and so bounds the error;
//! 2. [refinement] solves each equation to its own rounding;
//! 3. the same with a factor of the whole matrix, and at last with a [plain LU](last_resort).
//!
//! An inconsistency is confirmed by a null vector. The plain LU also follows any other failure.

mod comparison;
mod decision;
mod last_resort;
mod proof;
mod refinement;
mod resolution;
mod rigour;
mod warning_signs;

pub use last_resort::LastResort;
pub use resolution::Resolution;
