//! Smoothed aggregation with one near-null vector: `P = (I - ω D⁻¹A) T`, where `T` is that vector cut into aggregates.
//!
//! P. Vaněk, J. Mandel and M. Brezina, Computing 56 (1996). The components of a vector problem are aggregated
//! separately, each with its own translation, so their nodes need not be complete.

use super::aggregation::{aggregate, strong_connections};
use super::interface::Coarsening;
use crate::host::memory;
use crate::precond::multigrid::modes::Modes;
use crate::precond::multigrid::transfer::Transfer;
use crate::sparse::{Csr, NONE, Par};

/// The share of a row's strongest connection from which others are strong too.
const STRONG: f64 = 0.35;
/// `4 / 3ρ`, for the spectral radius of a lumped Laplacian, which is a little below 2.
const DAMPING: f64 = 0.72;

/// See [`Modes::Constants`].
pub struct ScalarAggregation<'a> {
    pub smooth: &'a [f64],
    pub components: &'a [u8],
}

impl Coarsening for ScalarAggregation<'_> {
    fn coarsen(&self, par: Par, matrix: &Csr) -> Transfer {
        let Self { smooth, components } = *self;
        let n = matrix.nrows();
        let strong = strong_connections(par, matrix, smooth, components, STRONG);
        let (aggregates, count) = aggregate(par, &strong, smooth, STRONG);

        let members = || (0..n).filter(|&i| aggregates[i] != NONE).map(|i| (i, aggregates[i] as usize));
        let mut lengths = memory::zeros::<f64>(count);
        members().for_each(|(i, k)| lengths[k] += smooth[i] * smooth[i]);
        lengths.iter_mut().for_each(|square| *square = square.sqrt());
        let mut coarse_components = memory::zeros(if components.is_empty() { 0 } else { count });
        members().filter(|_| !components.is_empty()).for_each(|(i, k)| coarse_components[k] = components[i]);
        let mut tentative = memory::zeros::<f64>(n);
        members().for_each(|(i, k)| tentative[i] = smooth[i] / lengths[k]);

        // One Jacobi step on the strong connections. The weak ones are lumped into the diagonal, so that the
        // smooth vector is still reproduced wherever the matrix annihilates it.
        let prolongation = Csr::from_sums(par, (n, count), 3 * n + strong.nnz() / 4, |i, sum| {
            if aggregates[i] == NONE {
                return;
            }
            let action = |(j, value): (usize, f64)| value * smooth[j];
            let strong_sum = -strong.entries(i).map(action).sum::<f64>() / smooth[i];
            let in_component =
                matrix.entries(i).filter(|&(j, _)| components.is_empty() || components[j] == components[i]);
            let diagonal = strong_sum + (in_component.map(action).sum::<f64>() / smooth[i]).max(0.0);
            sum.add(aggregates[i] as usize, tentative[i] * if strong_sum > 0.0 { 1.0 - DAMPING } else { 1.0 });
            let neighbours = strong.entries(i).filter(|&(j, _)| aggregates[j] != NONE);
            sum.add_all(
                neighbours.map(|(j, value)| (aggregates[j] as usize, value * tentative[j])),
                -DAMPING / diagonal,
            );
        });
        Transfer::from_aggregates(prolongation, Modes::Constants { smooth: lengths, components: coarse_components })
    }

    fn misses_slow_modes(&self) -> bool {
        !self.components.is_empty()
    }
}
