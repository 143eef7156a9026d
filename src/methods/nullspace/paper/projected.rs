//! The projected matrix `N = ZᵀAU` with its symmetric and skew-symmetric parts, none of which is formed.

use super::bases::Bases;
use super::two_way::TwoWay;
use crate::precond::Direction;
use crate::sparse::{Accumulator, Csr, Onto, Par};

/// `A`, in the form that a case needs.
pub enum Middle {
    /// For `U = Z`: `(A + Aᵀ)/2` and `(A - Aᵀ)/2`.
    Split([Csr; 2]),
    /// For `U ≠ Z`.
    Whole(TwoWay),
}

impl Middle {
    /// The two parts of `a`.
    pub fn split(par: Par, a: &Csr) -> Self {
        let transpose = a.transpose();
        Self::Split([0.5, -0.5].map(|weight| {
            let scratch = || Accumulator::new(a.ncols());
            Csr::from_rows_with(par, (a.nrows(), a.ncols()), a.nnz(), scratch, |sum, i, sink| {
                sum.add_all(a.entries(i), 0.5);
                sum.add_all(transpose.entries(i), weight);
                sum.drain(|j, value| sink.extend_where(std::iter::once((j, value, value != 0.0))));
            })
        }))
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Split(parts) => parts.iter().map(Csr::bytes).sum(),
            Self::Whole(a) => a.bytes(),
        }
    }
}

/// `ZᵀAU`.
pub struct Projected {
    /// `Z` and `U`.
    pub bases: Bases,
    /// `A`.
    pub middle: Middle,
}

/// Two vectors with one entry for each primal unknown.
pub type Scratch = [Vec<f64>; 2];

impl Projected {
    /// `[Z, U]`, or `[U, Z]` for the transpose.
    pub fn sides(&self, direction: Direction) -> [&TwoWay; 2] {
        match direction {
            Direction::Forward => [&self.bases.left, &self.bases.right],
            Direction::Transposed => [&self.bases.right, &self.bases.left],
        }
    }

    /// `y = (s Nˢ + j Nʲ) x` for the weights `[s, j]` of the symmetric and the skew-symmetric part.
    pub fn multiply(&self, par: Par, [s, j]: [f64; 2], [lifted, image]: &mut Scratch, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        match &self.middle {
            Middle::Split(parts) => {
                self.bases.left.rows.multiply(par, x, lifted);
                image.fill(0.0);
                for (part, weight) in parts.iter().zip([s, j]).filter(|&(_, weight)| weight != 0.0) {
                    part.multiply_onto(par, Onto::Output, weight, lifted, image);
                }
                self.bases.left.columns.multiply(par, image, y);
            }
            Middle::Whole(a) => {
                let terms = [(Direction::Forward, 0.5 * (s + j)), (Direction::Transposed, 0.5 * (s - j))];
                for (direction, weight) in terms.into_iter().filter(|&(_, weight)| weight != 0.0) {
                    let [left, right] = self.sides(direction);
                    right.rows.multiply(par, x, lifted);
                    a.facing(direction)[0].multiply(par, lifted, image);
                    left.columns.multiply_onto(par, Onto::Output, weight, image, y);
                }
            }
        }
    }

    /// Adds `factor · Nˢ x` to `y`, at a cost proportional to the entries that the sparse vector `x` reaches.
    pub fn add_symmetric_product(
        &self,
        [lifted, image]: &mut [Accumulator; 2],
        factor: f64,
        x: impl Iterator<Item = (usize, f64)> + Clone,
        y: &mut Accumulator,
    ) {
        let mut add = |[left, right]: [&TwoWay; 2], middle_columns: &Csr, weight: f64| {
            x.clone().for_each(|(j, value)| lifted.add_all(right.columns.entries(j), value));
            lifted.drain(|j, value| image.add_all(middle_columns.entries(j), value));
            image.drain(|i, value| y.add_all(left.rows.entries(i), weight * value));
        };
        match &self.middle {
            Middle::Split([symmetric, _]) => add(self.sides(Direction::Forward), symmetric, factor),
            Middle::Whole(a) => {
                add(self.sides(Direction::Forward), &a.columns, 0.5 * factor);
                add(self.sides(Direction::Transposed), &a.rows, 0.5 * factor);
            }
        }
    }
}
