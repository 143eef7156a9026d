//! Block-triangular steps, which approximate the Schur complement and need no nullspace.

mod commutator;
pub mod lagrangian;
pub mod schur;
