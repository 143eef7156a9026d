//! What can be found out about a system without building a preconditioner.

pub mod block;
pub mod constraints;
pub mod modes;
mod sample;
pub mod survey;
