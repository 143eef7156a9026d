//! Storage, products, graphs and threaded vector kernels. Nothing here knows of saddle points.

mod build;
mod csr;
pub mod dense;
pub mod graph;
mod multiply;
mod parallel;
mod product;
mod reversible;
mod row;
pub mod vector;

pub use build::{Accumulator, RowSink};
pub use csr::{Csr, NONE, Real, digest};
pub use multiply::{Onto, for_width};
pub use parallel::Par;
pub use reversible::Reversible;
pub use row::{DOWN, UP, prefetch};
