//! `A + B Γ F`: the same as `A` on the nullspace, and definite where `A` alone is singular or indefinite.

use crate::analysis::constraints::dense_length;
use crate::error::Result;
use crate::host::memory;
use crate::methods::gram;
use crate::precond::Setup;
use crate::sparse::Csr;
use crate::system::System;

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
        let dense = dense_length(f);
        let penalties = memory::collect((0..system.m()).map(|i| {
            // Where `B` and `F` differ much, their product says little, and the scaling has made both of order one.
            let (length, e) = (if lengths[i].abs() > 1e-3 { lengths[i] } else { 1.0 }, system.e.get(i, i));
            let compliance = if e.abs() > length.abs() / gamma { -e } else { length / gamma };
            if f.row_len(i) < dense { compliance.recip() } else { 0.0 }
        }));
        let a = system.whole_a(par);
        let products: usize = (0..system.m()).filter(|&i| penalties[i] != 0.0).map(|i| f.row_len(i).pow(2)).sum();
        let nnz = a.nnz() + (products / 2).min(n * n);
        setup.budget.check(12 * nnz, "the augmented (1,1) block")?;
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
