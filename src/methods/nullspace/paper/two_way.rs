//! A matrix kept with its transpose.

use crate::precond::Direction;
use crate::sparse::Csr;

/// Both products then run by rows, which threads can share, and both rows and columns can be read.
pub struct TwoWay {
    /// The matrix.
    pub rows: Csr,
    /// Its transpose.
    pub columns: Csr,
}

impl TwoWay {
    /// The memory that an entry takes.
    pub const ENTRY_BYTES: usize = 2 * (size_of::<u32>() + size_of::<f64>());

    /// From the matrix.
    pub fn from_rows(rows: Csr) -> Self {
        Self { columns: rows.transpose(), rows }
    }

    /// From its transpose.
    pub fn from_columns(columns: Csr) -> Self {
        Self { rows: columns.transpose(), columns }
    }

    /// The matrix and its transpose, or the other way round.
    pub fn facing(&self, direction: Direction) -> [&Csr; 2] {
        match direction {
            Direction::Forward => [&self.rows, &self.columns],
            Direction::Transposed => [&self.columns, &self.rows],
        }
    }

    /// The number of entries.
    pub fn nnz(&self) -> usize {
        self.rows.nnz()
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.columns.bytes()
    }
}
