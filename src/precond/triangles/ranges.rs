//! How the rows of a matrix are divided among the threads of a triangular sweep.

use crate::sparse::{Csr, Par};

/// Rows per range below which the couplings between ranges would spoil the sweep.
const LEAST_RANGE: usize = 1500;

/// Consecutive ranges of rows.
pub struct Ranges {
    /// Where each starts, and where the last ends.
    pub bounds: Vec<usize>,
    /// Whether the odd ones are thin bands, such that no two even ranges touch, and no two bands. A sweep that takes
    /// the bands last then drops no coupling.
    pub has_bands: bool,
}

impl Ranges {
    /// One range per thread, with about the same number of entries.
    pub fn touching(par: Par, matrix: &Csr) -> Self {
        let count = par.for_work(matrix.nnz()).threads().min(matrix.nrows() / LEAST_RANGE).max(1);
        let bound = |k: usize| matrix.starts().partition_point(|&start| start < matrix.nnz() * k / count);
        Self { bounds: (0..count).map(bound).chain([matrix.nrows()]).collect(), has_bands: false }
    }

    /// The same with a band at the start of each range but the first. That takes an ordering with locality.
    pub fn separated(par: Par, matrix: &Csr) -> Option<Self> {
        let (n, cuts) = (matrix.nrows(), Self::touching(par, matrix).bounds);
        if cuts.len() == 2 {
            return None;
        }
        let span = |i: usize| matrix.row(i).0.iter().fold([i as u32; 2], |[low, high], &j| [low.min(j), high.max(j)]);
        let spans = par.collect(n, span);
        let (lowest, highest) = (|i: usize| spans[i][0] as usize, |i: usize| spans[i][1] as usize);
        let mut bounds = vec![0];
        for next in cuts.windows(2).skip(1) {
            let (cut, earlier) = (next[0], bounds[bounds.len() - 1]);
            let end = (0..cut).map(|i| highest(i) + 1).fold(cut, usize::max);
            let end = (end..n).rfind(|&i| lowest(i) < cut).map_or(end, |i| i + 1);
            let skips_range = (0..earlier).any(|i| highest(i) >= cut) || (cut..end).any(|i| lowest(i) < earlier);
            if skips_range || 2 * (end - cut) > next[1] - cut {
                return None;
            }
            bounds.extend([cut, end]);
        }
        bounds.push(n);
        Some(Self { bounds, has_bands: true })
    }
}
