//! The solver through its Rust interface, against independent answers.

mod accuracy;
mod allocation;
mod application;
mod awkward;
mod choices;
mod components;
mod direct;
mod discretisations;
mod elements;
mod fields;
mod inconsistent;
mod inertia;
mod ldl;
mod matrix;
mod methods;
mod problems;
mod properties;
mod refusals;
mod sequences;
mod singular;
mod stabilised;
