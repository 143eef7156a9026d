//! The steps that the coarsenings share: strength of connection, aggregation, and smoothing of a tentative prolongation.

use crate::host::memory;
use crate::precond::multigrid::jacobi_weights::damped_weights;
use crate::sparse::{Csr, NONE, Par, vector};

/// An unknown that is further than this from every neighbourhood is left to the smoother.
const JOINING_PASSES: usize = 8;

/// The matrix with only its strong connections: the negative entries, within one component, that are not far below
/// the row's strongest. Positive entries, as high-order and stretched elements have, are never strong.
///
/// `smooth` is the vector that the matrix nearly annihilates. Entries are weighted by it, which undoes the scaling,
/// and the diagonal is left out.
pub fn strong_connections(par: Par, matrix: &Csr, smooth: &[f64], components: &[u8], threshold: f64) -> Csr<f32> {
    let n = matrix.nrows();
    Csr::from_rows(par, (n, n), matrix.nnz(), |i, sink| {
        let strength = |j: usize, value: f64| {
            let is_peer = (j != i) & (components.is_empty() || components[j] == components[i]);
            if is_peer { -value * smooth[j] * smooth[i] } else { 0.0 }
        };
        let strongest = matrix
            .entries(i)
            .map(|(j, value)| strength(j, value))
            .fold(0.0, |most, strength| if strength > most { strength } else { most });
        // A row that is mostly its diagonal is left to the smoother.
        let least = (threshold * strongest).max(1e-3 * matrix.get(i, i).abs() * smooth[i] * smooth[i]);
        sink.extend_where(matrix.entries(i).map(|(j, value)| (j, value, strength(j, value) > least)));
    })
}

/// The aggregate of each unknown, or [`NONE`] if no strong connections lead to one, and the number of aggregates.
///
/// Vaněk, Mandel and Brezina's greedy passes: whole free neighbourhoods first, then the rest join their strongest
/// aggregated neighbour. A neighbourhood takes only connections that reach `threshold` at their far end too, or a weak
/// unknown between two stiff clusters would merge them; under rough coefficients that triples the iterations.
pub fn aggregate(par: Par, strong: &Csr<f32>, smooth: &[f64], threshold: f64) -> (Vec<u32>, usize) {
    let n = strong.nrows();
    let strengths = |i: usize| strong.entries(i).map(move |(j, value)| (j, (value * smooth[i] * smooth[j]).abs()));
    let least = par
        .for_work(strong.nnz())
        .collect(n, |i| threshold * vector::largest(strengths(i).map(|(_, strength)| strength)));
    let (mut aggregates, mut count) = (memory::filled(n, NONE), 0);
    for i in 0..n {
        let neighbours = || strengths(i).filter(|&(j, strength)| strength >= least[j]).map(|(j, _)| j);
        if aggregates[i] == NONE && neighbours().next().is_some() && neighbours().all(|j| aggregates[j] == NONE) {
            neighbours().chain([i]).for_each(|j| aggregates[j] = count);
            count += 1;
        }
    }
    let mut rest = memory::collect((0..n as u32).filter(|&i| aggregates[i as usize] == NONE));
    for _ in 0..JOINING_PASSES {
        let choose = |i: usize| {
            let strongest = strengths(i).filter(|&(j, _)| aggregates[j] != NONE).max_by(|a, b| a.1.total_cmp(&b.1));
            strongest.map_or(NONE, |(j, _)| aggregates[j])
        };
        let chosen = par.for_work(4 * rest.len()).collect(rest.len(), |at| choose(rest[at] as usize));
        rest.iter().zip(chosen).for_each(|(&i, aggregate)| aggregates[i as usize] = aggregate);
        rest.retain(|&i| aggregates[i as usize] == NONE);
    }
    (aggregates, count as usize)
}

/// `(I - ω D⁻¹A) T`: the `tentative` prolongation after one damped Jacobi step.
pub fn smoothed(par: Par, matrix: &Csr, tentative: &Csr) -> Csr<f32> {
    let weights = damped_weights(par, matrix);
    Csr::from_sums(par, (matrix.nrows(), tentative.ncols()), 4 * tentative.nnz(), |i, sum| {
        sum.add_all(tentative.entries(i), 1.0);
        matrix.entries(i).for_each(|(j, value)| sum.add_all(tentative.entries(j), -weights[i] * value));
    })
}
