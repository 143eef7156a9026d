//! A matrix of a preconditioner, whose transpose is formed when it is first needed.

use std::sync::OnceLock;

use super::Csr;

/// Both in single precision.
pub struct Reversible(Csr<f32>, OnceLock<Csr<f32>>);

impl Reversible {
    /// Rounds a matrix.
    pub fn new(matrix: &Csr) -> Self {
        Self(matrix.map(|_, _, value| value), OnceLock::new())
    }

    /// The matrix or its transpose.
    pub fn get(&self, is_transposed: bool) -> &Csr<f32> {
        if is_transposed { self.1.get_or_init(|| self.0.transpose()) } else { &self.0 }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.0.bytes() + self.1.get().map_or(0, Csr::bytes)
    }
}
