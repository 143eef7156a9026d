//! The caller's own matrix, equilibrated without regard to its blocks, and whether it is symmetric.

use super::scaling::{equilibrate, note_largest};
use super::{FixedBlocks, Power, System};
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// How a matrix relates to its transpose, up to rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    /// It is the same.
    Symmetric,
    /// It would be with the constraint rows negated.
    ButForSigns,
    /// Neither.
    None,
}

impl System {
    /// Whether the scaled free rows and columns are symmetric.
    pub fn is_symmetric(&self, par: Par) -> bool {
        self.is_a_symmetric(par) && self.mirror_sign(par) == Some(1.0) && self.e.is_symmetric(par)
    }

    /// The row and column factors that turn the scaled matrix into the caller's with a largest entry of about one in each row
    /// and column, and the symmetry of that. They negate the constraint rows if that makes it symmetric.
    pub fn equilibration(&self) -> (Vec<[f64; 2]>, Symmetry) {
        let undo = |i: usize| [self.row_scale(i), self.col_scale(i)].map(f64::recip);
        let start = memory::collect((0..self.order()).map(|i| undo(i).map(f64::abs)));
        let mut factors = equilibrate(start, |factors, largest| {
            self.for_each_entry(|i, j, value| note_largest(largest, i, j, value.abs() * factors[i][0] * factors[j][1]));
        });
        // The test takes one factor for a row and its column, which keeps whatever symmetry the caller's matrix has.
        let common = memory::collect(factors.iter().enumerate().map(|(i, [row, col])| {
            let factor = Power::near((row / undo(i)[0]).abs().sqrt() * (col / undo(i)[1]).abs().sqrt()).get();
            undo(i).map(|undo| factor * undo)
        }));
        let is_constraint = |i: usize| (self.n()..self.layout.free()).contains(&i);
        let noise = vector::noise(self.order());
        let mut products = memory::zeros::<[f64; 3]>(self.order());
        self.for_each_entry(|i, j, value| {
            let value = value * common[i][0] * common[j][1];
            products[i][0] += value * noise[j];
            products[j][1 + usize::from(is_constraint(i))] += value * noise[i];
        });
        let gap = |sign: f64, mirror: f64| {
            vector::wide_norm(products.iter().enumerate().map(move |(i, [row, primal, constraints])| {
                row * if is_constraint(i) { sign } else { 1.0 } - mirror * (primal + sign * constraints)
            }))
        };
        let is_symmetric = |sign: f64| gap(sign, 1.0) <= Csr::ASSEMBLY_ROUNDING * gap(sign, -1.0);
        let (symmetry, sign) = match () {
            () if is_symmetric(1.0) => (Symmetry::Symmetric, 1.0),
            () if is_symmetric(-1.0) => (Symmetry::ButForSigns, -1.0),
            () => {
                factors.as_flattened_mut().iter_mut().for_each(|factor| *factor = Power::near(*factor).get());
                return (factors, Symmetry::None);
            }
        };
        factors = common;
        factors[self.n()..self.layout.free()].iter_mut().for_each(|[row, _]| *row *= sign);
        (factors, symmetry)
    }

    /// The sign by which scaling has multiplied the diagonal of the free rows, if it is the same in all.
    pub fn scaling_sign(&self) -> Option<f64> {
        let sign = if self.layout.free() == 0 { 1.0 } else { self.diagonal_sign(0) };
        (0..self.layout.free()).all(|i| self.diagonal_sign(i) == sign).then_some(sign)
    }

    fn diagonal_sign(&self, i: usize) -> f64 {
        self.row_scale(i).signum() * self.col_scale(i).signum()
    }

    /// How many of the fixed unknowns have a negative diagonal entry in the caller's matrix.
    pub fn negative_fixed(&self) -> usize {
        let Some(FixedBlocks { fixed_fixed: fixed, .. }) = &self.fixed else { return 0 };
        let free = self.layout.free();
        (0..fixed.nrows()).filter(|&i| fixed.get(i, i) * self.diagonal_sign(free + i) < 0.0).count()
    }
}
