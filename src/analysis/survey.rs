//! The profile of a system.

use std::cell::OnceCell;

use super::constraints::{dense_length, is_stabilised};
use super::modes::constant_vector;
use crate::plan::{FactorCost, Profile, Subject, Survey};
use crate::precond::{factor, multigrid};
use crate::sparse::{Par, vector};
use crate::system::{Scaling, System};

/// Above this mass share the asymmetry is not measured.
const MASSIVE: f64 = 0.25;

/// What has been found out so far.
pub struct Findings {
    profile: Profile,
    factors: [OnceCell<FactorCost>; 2],
}

/// The findings, with the system from which more can be found.
pub struct Surveyor<'a> {
    /// The findings.
    pub findings: &'a Findings,
    /// Their system, or a later one of its sequence.
    pub system: &'a System,
    /// The threads.
    pub par: Par,
}

impl Findings {
    /// Takes a pass or two over the matrix.
    pub fn new(par: Par, system: &System) -> Self {
        let (a, copies, n) = (system.component(), system.copies(), system.n());
        let is_definite = n > 0 && system.layout.scaling == Scaling::Diagonal;
        let smooth = || constant_vector(system, (0..a.nrows()).map(|node| node * copies));
        let mass_share = if is_definite { multigrid::mass_share(a, &smooth()) } else { 1.0 };
        let dense = dense_length(&system.f);
        let lengths = || (0..system.m()).map(|i| system.f.row_len(i));
        let in_dense_rows = lengths().filter(|&len| len >= dense).max().unwrap_or(0);
        let touched = (0..n).filter(|&i| system.b.row_len(i) > usize::from(2 * in_dense_rows > n / 3)).count();
        let is_stabilised = is_stabilised(system);
        let weight = || {
            (0..system.m()).map(|i| system.e.get(i, i).abs()).sum::<f64>()
                / vector::dot(par, system.f.values(), system.f.values())
        };
        let profile = Profile {
            order: system.order(),
            entries: system.nnz(),
            unknowns: n,
            constraints: system.m(),
            copies,
            block_entries: a.nnz(),
            stabilisation_entries: system.e.nnz(),
            outer_products: lengths().filter(|&len| len < dense).map(|len| len * len).sum(),
            mass_share,
            asymmetry: if mass_share < MASSIVE { system.asymmetry(par) } else { 1.0 },
            constrained_share: if n > 0 { touched as f64 / n as f64 } else { 1.0 },
            stabilisation_weight: if is_stabilised { weight() } else { 0.0 },
            is_definite,
            is_stabilised,
        };
        Self { profile, factors: Default::default() }
    }
}

impl Survey for Surveyor<'_> {
    fn profile(&self) -> &Profile {
        &self.findings.profile
    }

    fn factor(&self, subject: Subject) -> FactorCost {
        let (system, par, a) = (self.system, self.par, self.system.component());
        *self.findings.factors[subject as usize].get_or_init(|| {
            let guess = match subject {
                Subject::Block => {
                    factor::guess(a.nrows(), a.nnz(), |i| a.neighbours(i), self.profile().asymmetry < 1e-12)
                }
                Subject::Whole => {
                    let symmetric = system.is_a_symmetric(par) && system.mirror_sign(par).is_some();
                    factor::guess(system.layout.free(), system.nnz(), |i| system.neighbours(i), symmetric)
                }
            };
            FactorCost { build: guess.build_work, apply: guess.apply_work }
        })
    }
}
