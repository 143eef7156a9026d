//! The bases `Z` of the nullspace of `Bᵀ` and `U` of that of `F`, with their columns paired.
//!
//! The symmetric part of `ZᵀAU` says something about `A` only if column `j` of `Z` resembles column `j` of `U`.
//! So `U` takes the pivots of `Z` where it can, and columns with the same free variable get the same place.

use std::sync::Arc;

use super::parameters::Dropping;
use super::saroc::{Guide, Nullspace, saroc};
use super::two_way::TwoWay;
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::sparse::{Accumulator, Csr, NONE, Par};

/// Two bases with the same number of columns, which may be one and the same.
#[derive(Clone)]
pub struct Bases {
    /// `Z`.
    pub left: Arc<TwoWay>,
    /// `U`.
    pub right: Arc<TwoWay>,
    /// The entries passed over in building them.
    pub work: usize,
}

impl Bases {
    /// `U = Z`.
    pub fn shared(vectors: Csr, work: usize) -> Self {
        let basis = Arc::new(TwoWay::from_columns(vectors));
        Self { left: basis.clone(), right: basis, work }
    }

    /// The bases of the nullspaces of `Bᵀ` and `F`.
    pub fn paired(b_transposed: &Csr, f: &Csr, dropping: Dropping, budget: Budget) -> Result<Self> {
        let both = |skipped: Option<&[bool]>| -> Result<[Nullspace; 2]> {
            let left = saroc(b_transposed, dropping, Guide { pivots: None, skipped }, budget)?;
            let rest = Budget { bytes: budget.bytes.saturating_sub(left.vectors.nnz() * TwoWay::ENTRY_BYTES) };
            let right = saroc(f, dropping, Guide { pivots: Some(&left.pivots), skipped }, rest)?;
            Ok([left, right])
        };
        let mut found = both(None)?;
        let [rank_b, rank_f] = found.each_ref().map(|basis| f.ncols() - basis.vectors.nrows());
        if rank_b != rank_f {
            // The matrix is singular. Without the dependent constraints of either side and their multipliers, it is not.
            let skipped = memory::collect((0..f.nrows()).map(|i| found.iter().any(|basis| basis.pivots[i] == NONE)));
            drop(found);
            found = both(Some(&skipped))?;
        }
        let [left, right] = found;
        if left.vectors.nrows() != right.vectors.nrows() {
            return Err(Error::Method(format!(
                "method=paper needs constraint columns and rows of equal rank, but they have {rank_b} and {rank_f}; \
                 try method=auto"
            )));
        }
        let (work, right) = (left.work + right.work, align(&left, right));
        Ok(Self {
            left: Arc::new(TwoWay::from_columns(left.vectors)),
            right: Arc::new(TwoWay::from_columns(right)),
            work,
        })
    }

    /// The number of columns of each.
    pub fn dimension(&self) -> usize {
        self.left.rows.ncols()
    }

    /// `Z`, and `U` if it is another.
    pub fn distinct(&self) -> impl ExactSizeIterator<Item = &TwoWay> {
        [&*self.left, &*self.right].into_iter().take(if Arc::ptr_eq(&self.left, &self.right) { 1 } else { 2 })
    }
}

/// The vectors of `right`, each in the place of the vector of `left` with the same free variable. One without such a
/// partner gets the variable that `left` eliminated with the same constraint, and failing that any that remains.
/// Each takes the sign that points it along its partner.
fn align(left: &Nullspace, right: Nullspace) -> Csr {
    let (count, n) = (right.vectors.nrows(), right.vectors.ncols());
    let free_variable = |basis: &Nullspace, j: usize| basis.vectors.row(j).0[0] as usize;
    let mut unclaimed = memory::filled(n, NONE);
    (0..count).for_each(|j| unclaimed[free_variable(&right, j)] = j as u32);
    let mut counterpart = memory::filled(n, NONE);
    right
        .pivots
        .iter()
        .zip(&left.pivots)
        .filter(|pair| *pair.0 != NONE)
        .for_each(|(&own, &other)| counterpart[own as usize] = other);

    let mut partners = memory::collect((0..count).map(|j| {
        // Pivots are distinct and the start is none of `left`'s, so the walk never returns to a variable.
        let mut variable = free_variable(left, j);
        while counterpart[variable] != NONE {
            variable = counterpart[variable] as usize;
        }
        std::mem::replace(&mut unclaimed[variable], NONE)
    }));
    let remaining = unclaimed.into_iter().filter(|&j| j != NONE);
    partners.iter_mut().filter(|partner| **partner == NONE).zip(remaining).for_each(|(partner, j)| *partner = j);
    Csr::from_rows_with(
        Par::SERIAL,
        (count, n),
        right.vectors.nnz(),
        || Accumulator::new(n),
        |partner, j, sink| {
            let vector = right.vectors.entries(partners[j] as usize);
            partner.add_all(left.vectors.entries(j), 1.0);
            let overlap: f64 = vector.clone().map(|(i, value)| value * partner.get(i)).sum();
            partner.drain(|_, _| ());
            vector.for_each(|(i, value)| sink.push(i, if overlap < 0.0 { -value } else { value }));
        },
    )
}
