//! The smoothed prolongation from one level to the next finer.

use super::aggregation::{aggregate, strong_connections};
use super::edges;
use super::nodal::{self, NodalModes};
use crate::host::memory;
use crate::sparse::{Csr, NONE, Par};

/// The share of a row's strongest connection from which others are strong too.
const STRONG: f64 = 0.35;
/// `4 / 3ρ`, for the spectral radius of a lumped Laplacian, which is a little below 2.
const DAMPING: f64 = 0.72;

/// The usual [`Transfer::kind`].
pub const AGGREGATION: &str = "smoothed aggregation";

/// What a matrix nearly annihilates.
pub enum Modes {
    /// A constant in each component.
    Constants {
        /// The constant vector, as the matrix's scaling has left it.
        smooth: Vec<f64>,
        /// The component of each unknown; empty for a scalar problem.
        components: Vec<u8>,
    },
    /// Any vectors.
    Nodal(NodalModes),
    /// The gradients, as columns, of a curl-curl matrix on edges.
    Gradients(Csr),
    /// Those of the first of two interleaved fields, which coarsen alike.
    Pairs(Box<Modes>),
}

impl Modes {
    /// The constant of a scalar problem.
    pub fn scalar(smooth: Vec<f64>) -> Self {
        Self::Constants { smooth, components: Vec::new() }
    }

    /// Whether the matrix has more slow modes than these, as a vector problem has its rotations.
    pub fn are_incomplete(&self) -> bool {
        match self {
            Self::Constants { components, .. } => !components.is_empty(),
            Self::Nodal(_) => false,
            Self::Gradients(_) | Self::Pairs(_) => true,
        }
    }
}

/// The transfers between two levels.
pub struct Transfer {
    /// From the coarse level to the fine.
    pub prolongation: Csr<f32>,
    /// Its transpose.
    pub restriction: Csr<f32>,
    /// The near-nullspace on the coarse level.
    pub coarse_modes: Modes,
    /// What the summary calls multigrid that starts so.
    pub kind: &'static str,
}

impl Transfer {
    /// Coarsens `matrix`, whose near-nullspace is `modes`.
    pub fn new(par: Par, matrix: &Csr, modes: &Modes) -> Self {
        let (prolongation, coarse_modes) = match modes {
            Modes::Constants { smooth, components } => coarsen(par, matrix, smooth, components),
            Modes::Nodal(modes) => {
                let (prolongation, coarse) = nodal::coarsen(par, matrix, modes);
                (prolongation, Modes::Nodal(coarse))
            }
            Modes::Gradients(gradient) => {
                let (prolongation, coarse) = edges::coarsen(par, matrix, gradient);
                (prolongation, Modes::Gradients(coarse))
            }
            Modes::Pairs(modes) => return Self::new(par, &first_of_pairs(par, matrix), modes).for_pairs(par),
        };
        Self::by(prolongation, coarse_modes, AGGREGATION)
    }

    /// With a given prolongation.
    pub fn by(prolongation: Csr<f32>, coarse_modes: Modes, kind: &'static str) -> Self {
        Self { restriction: prolongation.transpose(), prolongation, coarse_modes, kind }
    }

    /// The same for each of two interleaved fields.
    pub fn for_pairs(self, par: Par) -> Self {
        let single = &self.prolongation;
        let both = Csr::from_rows(par, (2 * single.nrows(), 2 * single.ncols()), 2 * single.nnz(), |i, sink| {
            sink.extend(single.entries(i / 2).map(|(j, value)| (2 * j + i % 2, value)));
        });
        Self::by(both, Modes::Pairs(Box::new(self.coarse_modes)), self.kind)
    }
}

/// The block of the first of two interleaved fields.
pub fn first_of_pairs(par: Par, matrix: &Csr) -> Csr {
    let half = matrix.nrows() / 2;
    Csr::from_rows(par, (half, half), matrix.nnz() / 3, |i, sink| {
        sink.extend_where(matrix.entries(2 * i).map(|(j, value)| (j / 2, value, j % 2 == 0)));
    })
}

fn coarsen(par: Par, matrix: &Csr, smooth: &[f64], components: &[u8]) -> (Csr<f32>, Modes) {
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
        let pull = -strong.entries(i).map(action).sum::<f64>() / smooth[i];
        let peers = matrix.entries(i).filter(|&(j, _)| components.is_empty() || components[j] == components[i]);
        let diagonal = pull + (peers.map(action).sum::<f64>() / smooth[i]).max(0.0);
        sum.add(aggregates[i] as usize, tentative[i] * if pull > 0.0 { 1.0 - DAMPING } else { 1.0 });
        let neighbours = strong.entries(i).filter(|&(j, _)| aggregates[j] != NONE);
        sum.add_all(neighbours.map(|(j, value)| (aggregates[j] as usize, value * tentative[j])), -DAMPING / diagonal);
    });
    (prolongation, Modes::Constants { smooth: lengths, components: coarse_components })
}
