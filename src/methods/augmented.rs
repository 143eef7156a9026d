//! `A + B Γ F`: the same as `A` on the nullspace, and definite where `A` alone is singular or indefinite.

use super::fill::{self, Factored};
use crate::error::Result;
use crate::host::memory;
use crate::methods::gram;
use crate::plan::{Cost, Inner, Operation, Subject, Survey, Work};
use crate::precond::Setup;
use crate::sparse::{Csr, dense};
use crate::system::System;

/// The weight for an exact factor: half the digits go to the penalty, half stay for `A`.
pub const STRONG_PENALTY: f64 = 1e7;
/// What errors call it.
pub const NAME: &str = "the augmented (1,1) block";
/// The iterations that the penalty's rounding leaves.
const ITERATIONS: f64 = 3.0;

/// The cost of the block and its exact factor.
pub fn cost(survey: &dyn Survey) -> Cost {
    let profile = survey.profile();
    let (order, own) = (profile.unknowns, profile.copies * profile.block_entries);
    let entries = (own + profile.outer_products / 2.0).min(order * order);
    // Each constraint's outer product thickens the separators.
    let column = fill::column(survey, Subject::Whole) * (entries / profile.entries().max(1.0)).max(1.0).sqrt();
    let (is_symmetric, precision) = (profile.is_block_symmetric() && profile.is_mirrored, Inner::Augmented.precision());
    let forming = Work::of([(Operation::Product, profile.outer_products + own)]);
    let factor = Factored { order, entries, column, is_symmetric, precision, vectors: 1.0 }.cost();
    Cost { setup: factor.setup + forming, iterations: ITERATIONS, ..factor }
}

/// The matrix, with the diagonals that applying it needs.
pub struct Augmented {
    /// `A + B Γ F`.
    pub matrix: Csr,
    /// `Γ = (1/γ - E)⁻¹` on the diagonal of `E`; zero for a dense constraint, which would fill the matrix.
    pub penalties: Vec<f64>,
}

impl Augmented {
    /// Augments with the weight `gamma`, relative to constraints of unit length.
    pub fn new(setup: &Setup, system: &System, gamma: f64) -> Result<Self> {
        let (par, n, f) = (setup.par, system.n(), &system.f);
        let lengths = gram::diagonal(par, system, &memory::filled(n, 1.0));
        let dense = dense::product_length(f);
        let penalties = memory::collect((0..system.m()).map(|i| {
            // Where `B` and `F` differ much, their product says little, and the scaling has made both of order one.
            let (length, e) = (if lengths[i].abs() > 1e-3 { lengths[i] } else { 1.0 }, system.e.get(i, i));
            let compliance = if e.abs() > length.abs() / gamma { -e } else { length / gamma };
            if f.row_len(i) < dense { compliance.recip() } else { 0.0 }
        }));
        let a = system.whole_a(par);
        let products: usize = (0..system.m()).filter(|&i| penalties[i] != 0.0).map(|i| f.row_len(i).pow(2)).sum();
        let nnz = a.nnz() + (products / 2).min(n * n);
        setup.budget.check(12 * nnz, NAME)?;
        let matrix = Csr::from_sums(par, (n, n), nnz, |j, sum| {
            sum.add(j, 0.0);
            sum.add_all(a.entries(j), 1.0);
            for (i, value) in system.b.entries(j).filter(|&(i, _)| penalties[i] != 0.0) {
                sum.add_all(f.entries(i), value * penalties[i]);
            }
        });
        Ok(Self { matrix, penalties })
    }
}
