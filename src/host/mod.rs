//! Living in someone else's process: its memory, its cores, its floating-point state.
//!
//! This is the library's other C boundary, the one towards the C library.

pub mod cache;
mod cores;
pub mod crew;
pub mod float;
mod launcher;
#[cfg(target_os = "linux")]
mod loaded;
pub mod memory;
#[cfg(test)]
mod mock;
#[cfg(target_os = "linux")]
mod openmp;
mod places;
pub mod pool;
mod spare;
pub mod stack;
pub mod thread_count;
