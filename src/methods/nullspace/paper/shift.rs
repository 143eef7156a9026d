//! What is added to an indefinite `Nˢ` to make it definite: a multiple of `(ZᵀDZ + UᵀDU)/2`.
//!
//! The paper suggests a multiple of the identity. This shifts the diagonal of `A` instead, which does not depend on
//! the choice of basis. `D` holds the absolute row or column sums of `A`, whichever is larger, so that
//! `|zᵀAu| ≤ (zᵀDz + uᵀDu)/2` and any multiple above 1 is enough.

use super::bases::Bases;
use super::projected::Middle;
use crate::host::memory;
use crate::sparse::{Accumulator, Csr};

/// The diagonal `D`.
pub struct Shift(Vec<f64>);

impl Shift {
    /// For one basis, only the symmetric part of `A` counts.
    pub fn new(middle: &Middle) -> Self {
        let sum = |matrix: &Csr, i: usize| matrix.entries(i).map(|(_, value)| value.abs()).sum::<f64>();
        let mut weights = match middle {
            // The skew-symmetric part sets the scale of a row that has nothing else.
            Middle::Split([symmetric, skew]) => memory::collect(
                (0..skew.nrows()).map(|i| sum(if symmetric.row_len(i) > 0 { symmetric } else { skew }, i)),
            ),
            Middle::Whole(a) => memory::collect((0..a.rows.nrows()).map(|i| sum(&a.rows, i).max(sum(&a.columns, i)))),
        };
        let least = weights.iter().copied().filter(|&weight| weight > 0.0).reduce(f64::min).unwrap_or(1.0);
        weights.iter_mut().for_each(|weight| *weight = weight.max(least));
        Self(weights)
    }

    /// Adds `size` times the product with the sparse vector `x` to `y`.
    pub fn add_product(
        &self,
        bases: &Bases,
        lifted: &mut Accumulator,
        size: f64,
        x: impl Iterator<Item = (usize, f64)> + Clone,
        y: &mut Accumulator,
    ) {
        let share = size / bases.distinct().len() as f64;
        for basis in bases.distinct() {
            x.clone().for_each(|(j, value)| lifted.add_all(basis.columns.entries(j), value));
            lifted.drain(|i, value| y.add_all(basis.rows.entries(i), share * self.0[i] * value));
        }
    }
}
