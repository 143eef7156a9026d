//! Deciding whether the rows are misplaced, and which new order to take.

use std::sync::Arc;

use super::colours::Pattern;
use super::matching::{self, SAMPLES};
use super::permutation::EquationOrder;
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};
use crate::system::input::Input;

/// A new order is taken if it leaves less than one in so many of the misplaced rows. A matrix whose pattern is simply
/// unsymmetric looks alike in any order.
const IMPROVEMENT: usize = 4;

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
            if gains_symmetry(&input, &best) {
                return best;
            }
        }
        input.equations = Arc::new(Self { rows: Vec::new(), misplaced });
        input
    }
}

/// Whether the rows that have `moved` have more entries with a mirror image than `before`. In a very sparse unsymmetric
/// matrix, a matching can hide the entries without one on the diagonal, at the expense of all the others.
fn gains_symmetry(before: &Input, moved: &Input) -> bool {
    let places = memory::collect((0..moved.order()).filter(|&i| moved.equations.row_of(i) != i));
    let mirrored = |input: &Input| {
        let in_row = |i: usize| {
            let pairs = input.matrix.couplings(i).filter(|&(j, value)| value != 0.0 && input.matrix.get(j, i) != 0.0);
            pairs.count() + usize::from(input.diagonal(i) != 0.0)
        };
        vector::sample(SAMPLES, places.len()).map(|k| in_row(places[k])).sum::<usize>()
    };
    mirrored(moved) > mirrored(before)
}

/// The rows that cannot be where they are in a saddle point matrix, whose pattern is symmetric but for Dirichlet rows.
fn count_misplaced(par: Par, input: &Input) -> usize {
    let lacks_mirror = |i: usize| {
        let largest = input.largest_coupling(i);
        if input.diagonal(i).abs() >= largest {
            return false;
        }
        input.matrix.couplings(i).find(|(_, value)| value.abs() == largest).is_some_and(|(j, _)| {
            let is_dirichlet_row = input.largest_coupling(j) == 0.0 && input.diagonal(j) != 0.0;
            let noise = Csr::ASSEMBLY_ROUNDING * largest.min(input.largest_coupling(j));
            !is_dirichlet_row && input.matrix.get(j, i).abs() <= noise
        })
    };
    // In a wholly wrong order a sample is enough, and a search for each mirror image would miss the cache.
    let in_sample = vector::sample(SAMPLES, input.order()).filter(|&i| lacks_mirror(i)).count();
    if input.order() > SAMPLES && IMPROVEMENT * in_sample > SAMPLES {
        return in_sample * input.order() / SAMPLES;
    }
    let count = |rows: std::ops::Range<usize>| rows.filter(|&i| lacks_mirror(i)).count();
    par.for_work(input.matrix.nnz()).reduce(0..input.order(), &count, |a, b| a + b)
}
