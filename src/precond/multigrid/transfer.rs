//! The smoothed prolongation from one level to the next finer.

use super::Modes;
use super::aggregation::{aggregate, strong_connections};
use crate::host::memory;
use crate::sparse::{Csr, NONE, Par};
use crate::tune::t;

/// The transfers between two levels.
pub struct Transfer {
    /// From the coarse level to the fine.
    pub prolongation: Csr<f32>,
    /// Its transpose.
    pub restriction: Csr<f32>,
    /// The near-nullspace on the coarse level.
    pub coarse_modes: Modes,
}

impl Transfer {
    /// Coarsens `matrix`, whose near-nullspace is `modes`.
    pub fn new(par: Par, matrix: &Csr, modes: &Modes, level: usize) -> Self {
        let (n, smooth) = (matrix.nrows(), &modes.smooth);
        let threshold = if level == 0 { t("TH0", 0.25) } else { t("TH", 0.25) };
        let strong = strong_connections(par, matrix, smooth, &modes.components, threshold);
        let (aggregates, count) = aggregate(&strong, smooth);

        let mut coarse = Modes { smooth: memory::zeros(count), components: Vec::new() };
        let members = || (0..n).filter(|&i| aggregates[i] != NONE).map(|i| (i, aggregates[i] as usize));
        members().for_each(|(i, k)| coarse.smooth[k] += smooth[i] * smooth[i]);
        coarse.smooth.iter_mut().for_each(|square| *square = square.sqrt());
        if !modes.components.is_empty() {
            coarse.components = memory::zeros(count);
            members().for_each(|(i, k)| coarse.components[k] = modes.components[i]);
        }
        let mut tentative = memory::zeros::<f64>(n);
        members().for_each(|(i, k)| tentative[i] = smooth[i] / coarse.smooth[k]);

        // One Jacobi step on the strong connections. The weak ones are lumped into the diagonal, so that the
        // smooth vector is still reproduced wherever the matrix annihilates it.
        let omega = t("OM", 0.667);
        let prolongation = Csr::from_sums(par, (n, count), 3 * n + strong.nnz() / 4, |i, sum| {
            if aggregates[i] == NONE {
                return;
            }
            let action = |(j, value): (usize, f64)| value * smooth[j] / smooth[i];
            let pull = -strong.entries(i).map(action).sum::<f64>();
            let peers = matrix
                .entries(i)
                .filter(|&(j, _)| modes.components.is_empty() || modes.components[j] == modes.components[i]);
            let diagonal = pull + peers.map(action).sum::<f64>().max(0.0);
            let own = if pull > 0.0 { 1.0 - omega } else { 1.0 };
            sum.add(aggregates[i] as usize, own * tentative[i]);
            let neighbours = strong.entries(i).filter(|&(j, _)| aggregates[j] != NONE);
            sum.add_all(neighbours.map(|(j, value)| (aggregates[j] as usize, value * tentative[j])), -omega / diagonal);
        });
        Self { restriction: prolongation.transpose(), prolongation, coarse_modes: coarse }
    }

    /// The Galerkin operator `Pᵀ A P`.
    pub fn coarse_matrix(&self, par: Par, matrix: &Csr) -> Csr {
        self.restriction.times(par, &matrix.times(par, &self.prolongation))
    }
}
