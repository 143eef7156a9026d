//! faer's sparse LU with partial pivoting, for matrices that static pivots cannot factorize.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut};

use crate::host::memory;
use crate::precond::{Direction, Footprint, Inverse};
use crate::sparse::{Csr, Par};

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
