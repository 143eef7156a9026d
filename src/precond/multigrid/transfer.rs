//! The transfer operators between a level and the next coarser one.

use super::modes::Modes;
use crate::sparse::{Csr, Par};

/// What the unknowns of a coarse level are.
#[derive(Debug, Clone, Copy)]
pub enum CoarseSpace {
    /// Aggregates of fine unknowns.
    Aggregates,
    /// Those of the lowest-order elements, with their name for the summary: "vertex" or "edge".
    LowOrder(&'static str),
}

impl CoarseSpace {
    /// What the summary calls multigrid whose first coarse space this is.
    pub fn name(self) -> &'static str {
        match self {
            Self::Aggregates => "smoothed aggregation",
            Self::LowOrder(name) => name,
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
    pub(super) coarse_space: CoarseSpace,
}

impl Transfer {
    /// With a given prolongation from a low-order space, which the summary calls `name`.
    pub fn by(prolongation: Csr<f32>, coarse_modes: Modes, name: &'static str) -> Self {
        Self::with_space(prolongation, coarse_modes, CoarseSpace::LowOrder(name))
    }

    pub(super) fn from_aggregates(prolongation: Csr<f32>, coarse_modes: Modes) -> Self {
        Self::with_space(prolongation, coarse_modes, CoarseSpace::Aggregates)
    }

    fn with_space(prolongation: Csr<f32>, coarse_modes: Modes, coarse_space: CoarseSpace) -> Self {
        Self { restriction: prolongation.transpose(), prolongation, coarse_modes, coarse_space }
    }

    /// The same for each of two interleaved fields.
    pub fn for_pairs(self, par: Par) -> Self {
        let single = &self.prolongation;
        let both = Csr::from_rows(par, (2 * single.nrows(), 2 * single.ncols()), 2 * single.nnz(), |i, sink| {
            sink.extend(single.entries(i / 2).map(|(j, value)| (2 * j + i % 2, value)));
        });
        Self::with_space(both, Modes::Pairs(Box::new(self.coarse_modes)), self.coarse_space)
    }

    /// The coarse level's matrix, `R A P`.
    pub(super) fn galerkin_product(&self, par: Par, matrix: &Csr) -> Csr {
        Csr::triple_product(par, &self.restriction, matrix, &self.prolongation, matrix.nnz())
    }
}
