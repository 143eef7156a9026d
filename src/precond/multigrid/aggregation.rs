//! Which unknowns are strongly connected, and their grouping into aggregates.

use crate::host::memory;
use crate::sparse::{Csr, NONE, Par};

/// The matrix with only its strong connections: the negative entries, within one component, that are not far below
/// the row's strongest. Positive entries, as high-order and stretched elements have, are never strong.
///
/// `smooth` is the vector that the matrix nearly annihilates. Entries are weighted by it, which undoes the scaling,
/// and the diagonal is left out.
pub fn strong_connections(par: Par, matrix: &Csr, smooth: &[f64], components: &[u8], threshold: f64) -> Csr<f32> {
    let n = matrix.nrows();
    Csr::from_rows(par, (n, n), matrix.nnz(), |i, sink| {
        let pull = |j: usize, value: f64| {
            let is_peer = (j != i) & (components.is_empty() || components[j] == components[i]);
            if is_peer { -value * smooth[j] * smooth[i] } else { 0.0 }
        };
        let strongest = matrix
            .entries(i)
            .map(|(j, value)| pull(j, value))
            .fold(0.0, |most, pull| if pull > most { pull } else { most });
        // A row that is mostly its diagonal is left to the smoother.
        let least = (threshold * strongest).max(1e-3 * matrix.get(i, i).abs() * smooth[i] * smooth[i]);
        sink.extend_where(matrix.entries(i).map(|(j, value)| (j, value, pull(j, value) > least)));
    })
}

/// The aggregate of each unknown, or [`NONE`] for one without strong connections, and the number of aggregates.
///
/// Vaněk, Mandel and Brezina's greedy passes: whole free neighbourhoods first, then the rest join their strongest
/// aggregated neighbour.
pub fn aggregate(strong: &Csr<f32>, smooth: &[f64]) -> (Vec<u32>, usize) {
    let n = strong.nrows();
    let (mut aggregates, mut count) = (memory::filled(n, NONE), 0);
    for i in 0..n {
        let neighbours = strong.row(i).0;
        if aggregates[i] == NONE && !neighbours.is_empty() && neighbours.iter().all(|&j| aggregates[j as usize] == NONE)
        {
            aggregates[i] = count;
            neighbours.iter().for_each(|&j| aggregates[j as usize] = count);
            count += 1;
        }
    }
    let mut joined = memory::copy(&aggregates);
    for i in (0..n).filter(|&i| aggregates[i] == NONE) {
        let taken = strong.entries(i).filter(|&(j, _)| aggregates[j] != NONE);
        let strongest = taken.max_by(|a, b| (a.1 * smooth[a.0]).abs().total_cmp(&(b.1 * smooth[b.0]).abs()));
        joined[i] = strongest.map_or(NONE, |(j, _)| aggregates[j]);
    }
    (joined, count as usize)
}
