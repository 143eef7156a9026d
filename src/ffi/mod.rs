//! The C boundary: a thin skin on the Rust interface. The comments on its public items become `saddlepoint.h`.
//!
//! Every function trusts that a pointer which is not NULL is valid for the length that its comment gives.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod bindings;
mod files;
mod guard;
mod ldl;
mod lock;
mod matrix;
mod options;
mod planner;
mod pointer;
mod query;
mod setup;
mod solve;
mod solver;
mod status;
