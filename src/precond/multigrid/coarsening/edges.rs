//! Coarsening of lowest-order edge elements that keeps the gradients in the kernel.
//!
//! S. Reitzinger and J. Schöberl, Numer. Linear Algebra Appl. 9 (2002): the vertices are aggregated, and the edges between two
//! aggregates become one. A Jacobi step then smooths the prolongation, which leaves the gradients alone.

use super::aggregation::{aggregate, smoothed, strong_connections};
use super::interface::Coarsening;
use crate::host::memory;
use crate::precond::multigrid::modes::Modes;
use crate::precond::multigrid::transfer::Transfer;
use crate::sparse::{Csr, NONE, Par};

/// The share of a vertex's stiffest edge from which others are strong too.
const STRONG: f64 = 0.25;

pub struct EdgeAggregation<'a> {
    /// A row has an edge's two vertices, or fewer at a wall, and sums to zero.
    pub gradient: &'a Csr,
}

impl Coarsening for EdgeAggregation<'_> {
    fn coarsen(&self, par: Par, matrix: &Csr) -> Transfer {
        let (n, gradient) = (matrix.nrows(), self.gradient);
        let diagonal = matrix.diagonal(par);
        let weighted: Csr = gradient.map(|edge, _, value| diagonal[edge] * value);
        let laplacian = Csr::product(par, &gradient.transpose(), &weighted, 3 * n);
        let ones = memory::filled(gradient.ncols(), 1.0);
        let strong = strong_connections(par, &laplacian, &ones, &[], STRONG);
        let (aggregates, count) = aggregate(par, &strong, &ones, STRONG);
        // The aggregates of an edge, the wall being none, and its entry at the first.
        let ends = |edge: usize| {
            let mut ends = gradient.entries(edge).map(|(vertex, value)| (aggregates[vertex], value));
            let [first, second] = [(); 2].map(|()| ends.next().unwrap_or((NONE, 0.0)));
            let (low, high) = if first.0 < second.0 { (first, second) } else { (second, first) };
            (low.0 != high.0).then_some(([low.0, high.0], low.1))
        };
        let mut pairs = memory::collect((0..n).filter_map(ends).map(|(pair, _)| pair));
        pairs.sort_unstable();
        pairs.dedup();
        let tentative: Csr = Csr::from_rows(par, (n, pairs.len()), n, |edge, sink| {
            ends(edge)
                .into_iter()
                .for_each(|(pair, value)| sink.push(pairs.partition_point(|other| *other < pair), value));
        });
        let coarse = Csr::from_rows(Par::SERIAL, (pairs.len(), count), 2 * pairs.len(), |edge, sink| {
            let signed = pairs[edge].into_iter().zip([1.0, -1.0]);
            sink.extend_where(signed.map(|(end, sign)| (end as usize, sign, end != NONE)));
        });
        Transfer::from_aggregates(smoothed(par, matrix, &tentative), Modes::Gradients(coarse))
    }

    fn misses_slow_modes(&self) -> bool {
        true
    }
}
