//! Equations that stand in another order than their unknowns, as in `[F 0; A B]`.
//!
//! Every later stage takes row `i` for the equation of unknown `i`. Where the matrix shows that it is not, the rows are
//! [matched](matching) with the columns, and moved to their places.

mod colours;
mod matching;

use std::sync::Arc;

use colours::Pattern;

use super::input::Input;
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// A new order is taken if it leaves less than one in so many of the misplaced rows. A matrix whose pattern is simply
/// unsymmetric looks alike in any order.
const IMPROVEMENT: usize = 4;
/// The rows that are inspected first.
const SAMPLES: usize = 256;

/// Which of the caller's rows is the equation of each unknown.
#[derive(Debug, Default)]
pub struct EquationOrder {
    /// The row of each unknown; empty if that is the row of the same number.
    pub rows: Vec<u32>,
    /// The rows that look misplaced even so.
    misplaced: usize,
}

impl EquationOrder {
    /// Finds the order and puts the rows in it. That of the `previous` matrix of a sequence is kept if it still fits.
    pub fn arrange<'a>(par: Par, mut input: Input<'a>, previous: &Self) -> Input<'a> {
        let reordered = |rows: Vec<u32>| {
            let mut moved = input.with_rows(par, &rows);
            moved.equations = Arc::new(Self { rows, misplaced: count_misplaced(par, &moved) });
            moved
        };
        let still_fits = |misplaced: usize| misplaced <= 2 * previous.misplaced;
        if !previous.rows.is_empty()
            && let kept = reordered(memory::copy(&previous.rows))
            && still_fits(kept.equations.misplaced)
        {
            return kept;
        }
        let misplaced = count_misplaced(par, &input);
        if !still_fits(misplaced)
            && let matched = reordered(matching::rows_of_columns(par, &input.matrix, Pattern::Significant))
            && IMPROVEMENT * matched.equations.misplaced < misplaced
        {
            let left = matched.equations.misplaced;
            let second = (left > 0).then(|| reordered(matching::rows_of_columns(par, &input.matrix, Pattern::Stored)));
            let best = second.filter(|second| second.equations.misplaced < left).unwrap_or(matched);
            if restores_symmetry(&input, &best) {
                return best;
            }
        }
        input.equations = Arc::new(Self { rows: Vec::new(), misplaced });
        input
    }

    /// The caller's row that is the equation of `unknown`.
    #[inline(always)]
    pub fn row_of(&self, unknown: usize) -> usize {
        self.rows.get(unknown).map_or(unknown, |&row| row as usize)
    }
}

/// Whether the rows that have `moved` have mirror images now. A matching can also hide an unsymmetric entry on the diagonal.
fn restores_symmetry(before: &Input, moved: &Input) -> bool {
    let places = memory::collect((0..moved.order()).filter(|&i| moved.equations.row_of(i) != i));
    let unmirrored = |input: &Input| {
        let rows = vector::sample(SAMPLES, places.len()).map(|k| places[k]);
        rows.map(|i| input.matrix.couplings(i).filter(|&(j, value)| lacks_mirror(input, i, j, value)).count())
            .sum::<usize>()
    };
    IMPROVEMENT * unmirrored(moved) < unmirrored(before)
}

/// Whether the entry `(i, j)` is above rounding, and the entry `(j, i)` is not, though row `j` is no Dirichlet condition.
fn lacks_mirror(input: &Input, i: usize, j: usize, value: f64) -> bool {
    let is_dirichlet_row = input.largest_coupling(j) == 0.0 && input.diagonal(j) != 0.0;
    let noise = Csr::ASSEMBLY_ROUNDING * input.largest_coupling(i).min(input.largest_coupling(j));
    !is_dirichlet_row && value.abs() > noise && input.matrix.get(j, i).abs() <= noise
}

/// The rows that cannot be where they are in a saddle point matrix, whose pattern is symmetric but for Dirichlet rows.
fn count_misplaced(par: Par, input: &Input) -> usize {
    let is_misplaced = |i: usize| {
        let largest = input.largest_coupling(i);
        let mut largest_entries = input.matrix.couplings(i).filter(|(_, value)| value.abs() == largest);
        input.diagonal(i).abs() < largest
            && largest_entries.next().is_some_and(|(j, value)| lacks_mirror(input, i, j, value))
    };
    // In a wholly wrong order a sample is enough, and a search for each mirror image would miss the cache.
    let in_sample = vector::sample(SAMPLES, input.order()).filter(|&i| is_misplaced(i)).count();
    if input.order() > SAMPLES && IMPROVEMENT * in_sample > SAMPLES {
        return in_sample * input.order() / SAMPLES;
    }
    let count = |rows: std::ops::Range<usize>| rows.filter(|&i| is_misplaced(i)).count();
    par.for_work(input.matrix.nnz()).reduce(0..input.order(), &count, |a, b| a + b)
}
