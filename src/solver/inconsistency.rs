//! Inconsistent systems: finding the part of the right-hand side that is outside the range of the matrix.
//!
//! That part lies in the nullspace of `Wᵀ`. Where it combines constraints, a factor of their Gram matrix gives it.
//! Otherwise it is a load along the [free motions](super::left_nullspace) of a body.

use super::solve::Solve;
use crate::host::memory;
use crate::methods::{Context, dependence};
use crate::precond::{Cache, Setup};
use crate::sparse::vector;
use crate::system::certificate::{BACKWARD_STABLE, NullSide};

/// An inconsistency explains stagnation if it makes up this share of the residual.
const EXPLAINING_SHARE: f64 = 0.1;

impl Solve<'_, '_> {
    /// The inconsistent part of the constraints' right-hand side, if it explains stagnation at `residual`.
    pub fn inconsistency_of_constraints(&mut self, residual: f64) -> Option<Vec<f64>> {
        let Context { system, par } = self.context;
        let n = system.n();
        let least = EXPLAINING_SHARE * residual;
        if !self.inconsistency.has_searched_constraints && !self.is_probe() && system.m() > 0 {
            let rhs = self.free_rhs();
            if vector::norm(par, &rhs[n..]) < least {
                return None;
            }
            let mut setup = Setup { par, budget: self.problem.budget(0), cache: &mut Cache::default() };
            let scales = system.unrounded_row_scales(par);
            let found = memory::recover(|| dependence::unreachable_part(&mut setup, system, &scales[n..], &rhs[n..]));
            let padded = |part: Vec<f64>| memory::collect(std::iter::repeat_n(0.0, n).chain(part));
            self.inconsistency.among_constraints = found.ok().flatten().map(padded);
            self.inconsistency.has_searched_constraints = true;
        }
        self.inconsistency.among_constraints.take_if(|part| vector::norm(par, part) >= least)
    }

    /// An inconsistent part of either kind, once the iteration is stuck at `residual`.
    pub fn any_inconsistency(&mut self, residual: f64) -> Option<Vec<f64>> {
        // The stuck iterate may be far from the least squares one, so a small inconsistency is no less likely.
        self.inconsistency_of_constraints(f64::EPSILON.sqrt() * residual).or_else(|| self.load_on_free_motions())
    }

    /// Whether what was removed shows a vector `v` with `vᵀW = 0` and `vᵀb ≠ 0`, for the caller's matrix and right-hand side.
    /// No solution exists then (the Fredholm alternative).
    pub fn is_inconsistency_certified(&mut self) -> bool {
        let Context { system, par } = self.context;
        let Some(removed) = &self.inconsistency.removed else { return false };
        // The removed part is the orthogonal projection on the null vectors, in the norm with these weights.
        let mut candidate = system.unrounded_row_scales(par);
        vector::combine(par, &mut candidate, removed, |scale, removed| scale * scale * removed);
        let null = system.null_vector(NullSide::Left, &candidate).or_else(|| self.refined_null_vector(candidate));
        null.is_some_and(|null| {
            let terms = || null.iter().zip(&self.work.b).map(|(weight, b)| weight * b);
            terms().sum::<f64>().abs() > BACKWARD_STABLE * terms().map(f64::abs).sum::<f64>()
        })
    }
}
