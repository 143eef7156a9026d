//! The coarsenings, one to a file, and the table that chooses among them.

mod aggregation;
mod edges;
mod interface;
mod nodal;
mod pairs;
mod scalar;

use interface::Coarsening;
pub use pairs::first_of_pairs;

use super::modes::Modes;
use super::transfer::Transfer;
use crate::sparse::{Csr, Par};

/// The table: the coarsening for each kind of near-nullspace.
pub fn for_modes(modes: &Modes) -> Box<dyn Coarsening + '_> {
    match modes {
        Modes::Constants { smooth, components } => Box::new(scalar::ScalarAggregation { smooth, components }),
        Modes::Nodal(modes) => Box::new(nodal::NodalAggregation { modes }),
        Modes::Gradients(gradient) => Box::new(edges::EdgeAggregation { gradient }),
        Modes::Pairs(modes) => Box::new(pairs::Pairs { first_field: for_modes(modes) }),
    }
}

impl Transfer {
    /// Coarsens `matrix`, whose near-nullspace is `modes`.
    pub fn new(par: Par, matrix: &Csr, modes: &Modes) -> Self {
        for_modes(modes).coarsen(par, matrix)
    }
}
