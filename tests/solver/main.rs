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
mod elimination;
mod equation_order;
mod fields;
mod guesses;
mod inconsistent;
mod inertia;
mod labels;
mod ldl;
mod matrix;
mod methods;
mod problems;
mod properties;
mod random;
mod refusals;
mod sequences;
mod singular;
mod stabilised;
