//! Which column belongs to which row of a discrete operator whose rows and columns are numbered apart.

use crate::host::memory;
use crate::sparse::{Csr, NONE, graph, vector};

/// Each bid lowers a column's value by this extra factor, so that ties end: the auction's ε.
const BID_FACTOR: f64 = 0.99;
/// The bids for each row after which there is no pairing to be found.
const MOST_BIDS: usize = 30;
/// Sweeps that even out the columns' scales before the first bid.
const BALANCING_SWEEPS: usize = 3;
/// The share of some entries that must have a mirror image.
const LEAST_MIRRORED_SHARE: f64 = 0.9;

/// The column on the diagonal of each row of a square matrix, given the caller's numbers of both.
///
/// Mostly the caller numbers both alike. If not, the diagonal of a definite matrix still has the largest product of all
/// transversals, under any scaling.
pub fn diagonal(
    matrix: &Csr,
    row_number: impl Fn(usize) -> u32,
    column_number: impl Fn(usize) -> u32,
) -> Option<Vec<u32>> {
    let n = matrix.nrows();
    let (mut rows, mut columns) = (memory::collect(0..n as u32), memory::collect(0..n as u32));
    rows.sort_unstable_by_key(|&i| row_number(i as usize));
    columns.sort_unstable_by_key(|&j| column_number(j as usize));
    let alike = memory::collect(graph::positions(&rows, n).into_iter().map(|rank| columns[rank as usize]));
    let is_sound = |columns: &Vec<u32>| has_symmetric_pattern(matrix, columns);
    Some(alike).filter(is_sound).or_else(|| auction(matrix).filter(is_sound))
}

fn has_symmetric_pattern(matrix: &Csr, columns: &[u32]) -> bool {
    let (rows, mut counts) = (graph::positions(columns, columns.len()), [0.0; 2]);
    for i in vector::sample(100, columns.len()) {
        for j in matrix.neighbours(i) {
            counts[usize::from(matrix.row(rows[j] as usize).0.contains(&columns[i]))] += 1.0;
        }
    }
    counts[1] >= LEAST_MIRRORED_SHARE * (counts[0] + counts[1])
        && (0..columns.len()).all(|i| matrix.row(i).0.contains(&columns[i]))
}

/// D. Bertsekas's auction, on products: a row takes the column that is worth most to it, and cheapens that to its second choice.
fn auction(matrix: &Csr) -> Option<Vec<u32>> {
    let n = matrix.nrows();
    let mut values = memory::filled(n, 1.0);
    for _ in 0..BALANCING_SWEEPS {
        let mut sums = memory::zeros::<f64>(n);
        for i in 0..n {
            let squares = matrix.entries(i).map(|(j, value)| (j, (value * values[j]).powi(2)));
            let total: f64 = squares.clone().map(|(_, square)| square).sum();
            squares.for_each(|(j, square)| sums[j] += square / total);
        }
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value /= sum.sqrt());
    }
    let (mut owners, mut waiting) = (memory::filled(n, NONE), memory::collect(0..n as u32));
    for _ in 0..=MOST_BIDS * n {
        let Some(i) = waiting.pop() else { return Some(graph::positions(&owners, n)) };
        let offers = matrix.entries(i as usize).map(|(j, value)| ((value * values[j]).abs(), j));
        let ((best, j), second) = offers.fold(((0.0, n), 0.0f64), |(best, second), offer| {
            if offer.0 > best.0 { (offer, best.0) } else { (best, second.max(offer.0)) }
        });
        *values.get_mut(j)? *= BID_FACTOR * (second / best).max(f64::EPSILON);
        waiting.extend(Some(std::mem::replace(&mut owners[j], i)).filter(|&outbid| outbid != NONE));
    }
    None
}
