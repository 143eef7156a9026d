//! Fill is not known beforehand, so it is checked as it grows.

use super::two_way::TwoWay;
use crate::error::Result;
use crate::host::memory::Budget;

/// Watches the entries of one growing matrix.
pub struct FillGuard {
    budget: Budget,
    what: &'static str,
    next_check: usize,
}

impl FillGuard {
    /// A guard whose error names `what`.
    pub fn new(budget: Budget, what: &'static str) -> Self {
        Self { budget, what, next_check: 0 }
    }

    /// An error unless a matrix of this many entries fits, with its transpose.
    pub fn admit(&mut self, entries: usize) -> Result<()> {
        /// Asking the system for its free memory is slow, so it is asked after each growth by this fraction.
        const GROWTH: usize = 8;
        let bytes = entries * TwoWay::ENTRY_BYTES;
        if entries < self.next_check && bytes <= self.budget.bytes {
            return Ok(());
        }
        self.next_check = entries + entries / GROWTH;
        self.budget.check(bytes, self.what)
    }
}
