//! The permutation between equations and unknowns.

/// Which of the caller's rows is the equation of each unknown.
#[derive(Debug, Default)]
pub struct EquationOrder {
    /// The row of each unknown; empty if that is the row of the same number.
    pub rows: Vec<u32>,
    /// The rows that look misplaced even so.
    pub(super) misplaced: usize,
}

impl EquationOrder {
    /// The caller's row that is the equation of `unknown`.
    #[inline(always)]
    pub fn row_of(&self, unknown: usize) -> usize {
        self.rows.get(unknown).map_or(unknown, |&row| row as usize)
    }
}
