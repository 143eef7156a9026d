//! Approximate inverses of one square matrix: multigrid, incomplete and exact factors.

mod cache;
pub mod factor;
mod incomplete;
pub mod multigrid;
pub mod ordering;
mod triangles;

pub use cache::Cache;
pub use incomplete::Incomplete;

use crate::host::memory::Budget;
use crate::sparse::Par;

/// Whether to apply an operator or its transpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// The operator.
    Forward,
    /// Its transpose.
    Transposed,
}

/// The size of something that was built.
#[derive(Debug, Clone, Copy, Default)]
pub struct Footprint {
    /// Stored nonzeros.
    pub nonzeros: usize,
    /// Memory held.
    pub bytes: usize,
}

impl std::ops::Add for Footprint {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { nonzeros: self.nonzeros + other.nonzeros, bytes: self.bytes + other.bytes }
    }
}

/// What every constructor is given.
pub struct Setup<'a> {
    /// The threads it may use.
    pub par: Par,
    /// The memory it may take.
    pub budget: Budget,
    /// What earlier matrices of a sequence have left.
    pub cache: &'a mut Cache,
}

/// A fixed linear operator `x ≈ M⁻¹ b`, for as many interleaved vectors as it was built for.
pub trait Inverse: Send {
    /// Overwrites `x`. Only the first transposed application may allocate.
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]);
    /// Its size.
    fn footprint(&self) -> Footprint;
    /// What it is, for the summary.
    fn describe(&self) -> String;
}
