//! Inconsistent systems: finding the part of the right-hand side that no solution can produce, and solving without it.
//!
//! That part lies in the nullspace of `Wᵀ`. Where it combines constraints, a factor of their Gram matrix gives it.
//! Otherwise it is a load along the [free motions](super::motions) of a body.

use super::outcome::Status;
use super::outer::{Halt, Solve};
use super::standing::Standing;
use super::workspace::Workspace;
use crate::error::Result;
use crate::host::memory;
use crate::methods::{Context, dependence};
use crate::precond::{Cache, Setup};
use crate::sparse::vector;
use crate::system::certificate::{BACKWARD_STABLE, NullSide};

/// A contradiction explains a standstill if it makes up this share of the residual.
const EXPLAINS: f64 = 0.1;
/// A contradiction counts, even if the residual is met, from this many times `rtol` of the load, or of the terms that it
/// combines.
const SIGNIFICANT: f64 = 100.0;
/// If the iterations run out, the iterate from before is kept only where the new one has this much more residual: scaled,
/// or in the caller's units. Its multipliers may be huge.
const CLEARLY_WORSE: (f64, f64) = (1.05, 1.5);

/// The search so far.
#[derive(Default)]
pub struct Search {
    /// Once it has been sought, the contradiction among the constraints that is yet to be removed.
    among_constraints: Option<Option<Vec<f64>>>,
    /// Whether the present preconditioner has been used to seek free motions.
    pub has_sought_motions: bool,
    /// What has been taken off the caller's right-hand side, in the free rows.
    pub removed: Option<Vec<f64>>,
}

impl Solve<'_, '_> {
    /// The right-hand side of the free equations, once the fixed unknowns are in place.
    pub(super) fn load(&self) -> Vec<f64> {
        let (Context { system, par }, b) = (self.context, &self.work.b);
        let (mut load, mut fixed) = (memory::copy(b), memory::zeros(b.len()));
        system.settle_fixed(par, Some(b), &mut fixed, &mut memory::zeros(b.len()));
        system.subtract_fixed(par, &fixed, &mut load);
        load.truncate(system.layout.free());
        load
    }

    /// The contradiction among the constraints, if it explains a standstill at `residual`.
    pub(super) fn contradicting_constraints(&mut self, residual: f64) -> Option<Vec<f64>> {
        let (Context { system, par }, n) = (self.context, self.context.system.n());
        if self.search.among_constraints.is_none() && !self.is_probe() && system.m() > 0 {
            let load = self.load();
            if vector::norm(par, &load[n..]) < EXPLAINS * residual {
                return None;
            }
            let mut setup = Setup { par, budget: self.problem.budget(0), cache: &mut Cache::default() };
            let scales = system.unrounded_row_scales(par);
            let found = memory::recover(|| dependence::unreachable_part(&mut setup, system, &scales[n..], &load[n..]));
            let padded = |part: Vec<f64>| memory::collect(std::iter::repeat_n(0.0, n).chain(part));
            self.search.among_constraints = Some(found.ok().flatten().map(padded));
        }
        self.search.among_constraints.as_mut()?.take_if(|part| vector::norm(par, part) >= EXPLAINS * residual)
    }

    /// A contradiction of either kind, once the iteration is stuck at `residual`.
    pub(super) fn any_contradiction(&mut self, residual: f64) -> Option<Vec<f64>> {
        // The stuck iterate may be far from the least squares one, so a small contradiction is no less likely.
        self.contradicting_constraints(f64::EPSILON.sqrt() * residual).or_else(|| self.load_on_free_motions())
    }

    /// Whether what was removed shows a vector that the caller's matrix annihilates from the left, and its right-hand side
    /// does not. No solution exists then (the Fredholm alternative).
    pub(super) fn is_contradiction_certified(&mut self) -> bool {
        let (Context { system, par }, Some(removed)) = (self.context, &self.search.removed) else { return false };
        // The removed part is the orthogonal projection on the null vectors, in the norm with these weights.
        let mut candidate = system.unrounded_row_scales(par);
        vector::combine(par, &mut candidate, removed, |scale, removed| scale * scale * removed);
        let null = system.null_vector(NullSide::Left, &candidate).or_else(|| self.polished_null_vector(candidate));
        null.is_some_and(|null| {
            let terms = || null.iter().zip(&self.work.b).map(|(weight, load)| weight * load);
            terms().sum::<f64>().abs() > BACKWARD_STABLE * terms().map(f64::abs).sum::<f64>()
        })
    }

    /// Solves for the nearest right-hand side that has a solution, and judges the residual by the real one.
    pub(super) fn solve_nearest(&mut self, mut unreachable: Vec<f64>, before: Standing) -> Result<(Status, Standing)> {
        let (context @ Context { system, par }, free) = (self.context, self.context.system.layout.free());
        let (original, earlier) = (memory::copy(&self.work.b), memory::copy(&self.work.x));
        let (status, mut standing) = loop {
            vector::add(par, &mut self.work.b[..free], -1.0, &unreachable);
            vector::add(par, self.search.removed.get_or_insert_with(|| memory::zeros(free)), 1.0, &unreachable);
            // The standstill has inflated the iterate along the nullspace.
            self.work.x.fill(0.0);
            self.work.best = None;
            match self.iterate()? {
                (Halt::Contradiction(more), _) => unreachable = more,
                (Halt::Over(status), standing) => break (status, self.conclude(standing)),
            }
        };
        let Workspace { b, x, r, error: terms, .. } = &mut *self.work;
        let change = memory::collect(original.iter().zip(b.iter()).map(|(real, nearest)| real - nearest));
        *b = original;
        standing.verdict = self.goal.judge(context, b, x, r, true);
        system.backward_error(par, [b, x, r], 1.0, terms);
        let combined: f64 = change.iter().zip(terms.iter()).map(|(change, term)| change.abs() * term).sum();
        let size = vector::norm(par, &change);
        let is_slight =
            size <= SIGNIFICANT * self.goal.scaled_target().min(self.problem.options.rtol * combined / size);
        let is_worse = standing.verdict.scaled > CLEARLY_WORSE.0 * before.verdict.scaled
            || standing.verdict.norms.plain > CLEARLY_WORSE.1 * before.verdict.norms.plain;
        if matches!(status, Status::IterationLimit | Status::Stopped) && is_worse {
            *x = earlier;
            let verdict = self.judge_iterate(true);
            standing = self.conclude(Standing::of(verdict));
        }
        let is_harmless = is_slight && (standing.verdict.is_met || status != Status::Converged);
        Ok((if is_harmless || status == Status::Stopped { status } else { Status::Inconsistent }, standing))
    }
}
