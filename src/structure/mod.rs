//! What can be found out about a system without building a preconditioner.

pub mod block;
pub mod coarsening;
pub mod components;
pub mod constraints;
pub mod gradients;
mod interpolation;
pub mod measured;
pub mod modes;
mod pairing;
mod sample;
pub mod states;
pub mod survey;
pub mod vertices;
