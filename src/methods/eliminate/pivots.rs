//! A choice of unknowns to eliminate, and what that does to the other rows.

use crate::host::memory;
use crate::sparse::{Csr, NONE};
use crate::system::System;

/// Unknowns whose block of `W` is regular. All indices are those of the free unknowns.
pub struct Pivots {
    /// The unknowns.
    pub unknowns: Vec<u32>,
    /// The constraints that depend on those among them. Their multipliers are left at zero.
    pub redundant: Vec<u32>,
    /// `R`, with a row for each primal unknown: its value in terms of the unknowns that remain.
    pub substitution: Csr,
    /// Whether `S = RᵀWR`. Otherwise `WR` vanishes in the pivots' rows, and `S` is the rest of that.
    pub is_two_sided: bool,
    /// What they are, for the summary.
    pub description: String,
}

/// The rows of the free matrix or of its transpose that have one of `count` places.
pub fn rows_of(system: &System, places: &[u32], count: usize, is_transposed: bool) -> Csr {
    let for_each = |visit: &mut dyn FnMut(usize, usize, f64)| {
        system.for_each_entry(|i, j, value| {
            let (row, column) = if is_transposed { (j, i) } else { (i, j) };
            if i.max(j) < places.len() && places[row] != NONE {
                visit(places[row] as usize, column, value);
            }
        });
    };
    let mut lengths = memory::zeros::<usize>(count);
    for_each(&mut |row, _, _| lengths[row] += 1);
    Csr::scatter_counted(places.len(), lengths.into_iter(), |place| for_each(&mut |i, j, value| place.put(i, j, value)))
}
