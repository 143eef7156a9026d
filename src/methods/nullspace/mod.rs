//! The three-step nullspace scheme, and the parts that plug into it.

pub mod basis;
pub mod elimination;
mod fringe;
pub mod gauge;
pub mod paper;
pub mod projection;
mod scheme;

pub use scheme::{Parts, Scheme, Step};
