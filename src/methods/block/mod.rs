//! Block-triangular steps, which approximate the Schur complement and need no nullspace.

mod bordered;
mod commutator;
pub mod lagrangian;
pub mod schur;
