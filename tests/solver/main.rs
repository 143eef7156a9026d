//! The solver through its Rust interface, against independent answers.

mod allocation;
mod awkward;
mod matrix;
mod methods;
mod problems;
mod properties;
mod refusals;
mod sequences;
mod singular;
