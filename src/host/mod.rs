//! Living in someone else's process: its memory, its cores, its floating-point state.
//!
//! This is the library's other C boundary, the one towards the C library.

pub mod cache;
mod cores;
pub mod crew;
pub mod float;
pub mod memory;
#[cfg(test)]
mod mock;
pub mod pool;
mod spare;
