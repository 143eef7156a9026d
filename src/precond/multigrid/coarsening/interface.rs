//! What the hierarchy asks of a coarsening.

use crate::precond::multigrid::transfer::Transfer;
use crate::sparse::{Csr, Par};

/// A way to choose a coarse space, together with the near-nullspace that this space must reproduce.
pub trait Coarsening {
    /// The transfers to a coarser level of `matrix`, and the near-nullspace there.
    fn coarsen(&self, par: Par, matrix: &Csr) -> Transfer;

    /// Whether the matrix has slow modes that the coarse space misses, as a vector problem has its rotations. The hierarchy
    /// then ends in a factor as early as it can afford one.
    fn misses_slow_modes(&self) -> bool;
}
