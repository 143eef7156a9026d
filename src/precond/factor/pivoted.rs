//! faer's sparse LU with partial pivoting, for unsymmetric matrices that have no stable pivots on the diagonal.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut};

use crate::host::{cache, memory};
use crate::precond::{Direction, Footprint, Inverse};
use crate::sparse::{Csr, Par};

/// The level 3 cache that is assumed at least, since faer may take the processor's word over the system's.
const LEAST_CACHE: usize = 64 << 20;
/// The one that is assumed where the system does not tell.
const UNKNOWN_CACHE: usize = 512 << 20;
/// Address space beside the factor and faer's buffer, for unforeseen fill.
const MARGIN: usize = 1 << 30;

/// Whether faer's dense kernels can be called without the risk of an abort, for a factor of about `bytes`.
///
/// At its first product a thread allocates twice the level 3 cache: that of one processor, or, if another crate
/// turns on faer's feature `rayon`, that of the machine. The factor and its workspace may be allocated before.
fn has_room_for_faer(bytes: usize) -> bool {
    let buffer = 2 * cache::level_3_bytes().unwrap_or(UNKNOWN_CACHE).max(LEAST_CACHE);
    memory::set_aside(bytes.saturating_add(MARGIN)).is_some_and(|_factor| memory::can_allocate(buffer))
}

/// An LU factor with row interchanges.
pub struct Pivoted {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    scratch: MemBuffer,
    /// faer does not tell the size of its factor, so this is the caller's estimate.
    estimate: Footprint,
    width: usize,
}

impl Pivoted {
    /// The factor, unless the pattern is singular or memory runs out. A singular matrix gives one that returns NaN.
    pub fn new(matrix: &Csr, width: usize, estimate: Footprint) -> Option<Self> {
        if !has_room_for_faer(estimate.bytes) {
            return None;
        }
        let (n, serial) = (matrix.nrows(), faer::Par::Seq);
        let (starts, rows, values) = matrix.transpose().into_parts();
        let rows = memory::collect(rows.into_iter().map(|row| row as usize));
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        let symbolic = factorize_symbolic_lu(pattern, Default::default()).ok()?;
        let mut numeric = NumericLu::new();
        let mut scratch =
            MemBuffer::try_new(symbolic.factorize_numeric_lu_scratch::<f64>(serial, Default::default())).ok()?;
        let columns = SparseColMatRef::new(pattern, &values);
        symbolic
            .factorize_numeric_lu(&mut numeric, columns, serial, MemStack::new(&mut scratch), Default::default())
            .ok()?;
        let scratch = MemBuffer::try_new(symbolic.solve_in_place_scratch::<f64>(width, serial)).ok()?;
        Some(Self { symbolic, numeric, scratch, estimate, width })
    }
}

impl Inverse for Pivoted {
    fn apply(&mut self, _: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        x.copy_from_slice(b);
        let x = MatMut::from_column_major_slice_mut(x, self.width, b.len() / self.width).transpose_mut();
        let (factor, scratch) = (LuRef::new_unchecked(&self.symbolic, &self.numeric), MemStack::new(&mut self.scratch));
        match direction {
            Direction::Forward => factor.solve_in_place_with_conj(Conj::No, x, faer::Par::Seq, scratch),
            Direction::Transposed => factor.solve_transpose_in_place_with_conj(Conj::No, x, faer::Par::Seq, scratch),
        }
    }

    fn footprint(&self) -> Footprint {
        self.estimate
    }

    fn describe(&self) -> String {
        format!("LU factor with partial pivoting, an estimated {} nonzeros", self.estimate.nonzeros)
    }
}
