//! The solver through its Rust interface, against independent answers.

mod allocation;
mod awkward;
mod components;
mod matrix;
mod methods;
mod problems;
mod properties;
mod refusals;
mod sequences;
mod singular;
mod stabilised;
