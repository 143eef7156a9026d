//! The entries of `A` in the rows and columns of a basis's pivots.
//!
//! The particular solution is zero outside the pivots, and the multipliers read the residual only there. So where
//! the pivots are few, these entries stand in for two whole products with `A` in each application.

use crate::host::memory::{self, bytes_of};
use crate::precond::Direction;
use crate::sparse::{Csr, Par};

/// One thread passes over the entries, so they must be less than this share of all.
const GREATEST_SHARE: f64 = 0.25;

/// `(row, column, value)` triplets, as each thread has found them.
pub struct Fringe(Vec<Vec<(u32, u32, f64)>>);

impl Fringe {
    /// The entries of `a` that touch one of `pivots`, unless they are too many to save anything.
    pub fn new<'a>(par: Par, a: &Csr, pivots: impl Iterator<Item = &'a u32>) -> Option<Self> {
        let (mut is_pivot, mut in_rows) = (memory::zeros::<bool>(a.nrows()), 0);
        for &pivot in pivots {
            in_rows += usize::from(!std::mem::replace(&mut is_pivot[pivot as usize], true)) * a.row_len(pivot as usize);
        }
        // The columns hold about as many entries as the rows.
        if 2.0 * in_rows as f64 > GREATEST_SHARE * a.nnz() as f64 {
            return None;
        }
        Some(Self(par.for_work(a.nnz()).map_ranges(a.nrows(), |rows| {
            let mut found = Vec::new();
            for i in rows {
                let touching = a.entries(i).filter(|&(j, _)| is_pivot[i] | is_pivot[j]);
                touching.for_each(|(j, value)| memory::push(&mut found, (i as u32, j as u32, value)));
            }
            found
        })))
    }

    /// Subtracts from `t` the product of these entries, or of their transpose, with `x`.
    pub fn subtract(&self, direction: Direction, x: &[f64], t: &mut [f64]) {
        for &(i, j, value) in self.0.iter().flatten() {
            let (i, j) = if direction == Direction::Forward { (i, j) } else { (j, i) };
            t[i as usize] -= value * x[j as usize];
        }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|found| bytes_of(found)).sum()
    }
}
