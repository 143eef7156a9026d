//! What one solve works with. The other files add their steps to [`Solve`], and `driver.rs` runs them.

use super::krylov::Krylov;
use super::strategy::{Problem, Strategy};
use super::tolerances::{Residual, Summation, Tolerances};
use super::workspace::{Vectors, Workspace};
use crate::host::memory;
use crate::methods::Context;
use crate::precond::Cache;

/// What a monitor is told after each iteration.
pub struct Iteration {
    pub number: usize,
    /// An estimate of the relative residual.
    pub residual: f64,
}

/// Returns whether to go on.
pub type Monitor<'a> = dyn FnMut(Iteration) -> bool + 'a;

/// One solve.
pub struct Solve<'a, 'm> {
    /// What preconditioners are built for.
    pub problem: Problem<'a>,
    /// What is solved: that system or its transpose.
    pub context: Context<'a>,
    pub strategy: &'a mut Strategy,
    pub cache: &'a mut Cache,
    /// The vectors, with the scaled right-hand side and the first iterate in place at the start.
    pub work: &'a mut Workspace,
    /// A probe, which only seeks a preconditioner that works, has none.
    monitor: Option<&'a mut Monitor<'m>>,
    pub tolerances: Tolerances,
    pub iterations: usize,
    /// The applications of a preconditioner that only served to verify the result.
    pub verification_steps: usize,
    /// The cycle that GMRES holds, if `x` is its iterate.
    pub cycle: Option<Cycle>,
    pub inconsistency: InconsistencySearch,
}

/// A cycle of GMRES, from one restart to the next.
#[derive(Debug, Clone, Copy)]
pub struct Cycle {
    /// Whether it started from a compensated residual, as a step of iterative refinement does. It can then go below the rounding
    /// of `x`, and `scratch` holds the residual without that rounding.
    pub is_refining: bool,
    /// The scaled norm of the residual that it started from.
    pub initial_residual: f64,
}

/// The search for a part of the right-hand side that lies outside the range of the matrix.
#[derive(Default)]
pub struct InconsistencySearch {
    pub has_searched_constraints: bool,
    /// The part that this search has found, until it is removed.
    pub among_constraints: Option<Vec<f64>>,
    /// Whether the present preconditioner has been used to seek free motions.
    pub has_searched_motions: bool,
    /// What has been taken off the caller's right-hand side, in the free rows.
    pub removed: Option<Vec<f64>>,
}

impl<'a, 'm> Solve<'a, 'm> {
    /// A solve that has yet to start.
    pub fn new(
        problem: Problem<'a>,
        context: Context<'a>,
        strategy: &'a mut Strategy,
        cache: &'a mut Cache,
        work: &'a mut Workspace,
        monitor: Option<&'a mut Monitor<'m>>,
        tolerances: Tolerances,
    ) -> Self {
        let inconsistency = InconsistencySearch::default();
        Self {
            problem,
            context,
            strategy,
            cache,
            work,
            monitor,
            tolerances,
            iterations: 0,
            verification_steps: 0,
            cycle: None,
            inconsistency,
        }
    }

    pub fn is_probe(&self) -> bool {
        self.monitor.is_none()
    }

    /// The number of unknowns that no Dirichlet row fixes. They come first, and GMRES works on them alone.
    pub fn free(&self) -> usize {
        self.context.system.layout.free()
    }

    pub fn iterations_left(&self) -> usize {
        self.problem.options.max_iterations - self.iterations
    }

    /// Reports an iteration that has left about this residual in the caller's norm, and returns whether to go on.
    pub fn tell_monitor(&mut self, residual: f64) -> bool {
        let iteration = Iteration { number: self.iterations, residual: residual / self.tolerances.rhs.plain };
        self.monitor.as_mut().is_none_or(|monitor| monitor(iteration))
    }

    /// GMRES under the present preconditioner, and beside it the vectors.
    pub fn krylov(&mut self) -> (Krylov<'_>, Vectors<'_>) {
        self.work.krylov(self.context, &mut *self.strategy.preconditioner, self.tolerances.balance)
    }

    /// Leaves the residual of `x`, as it stands, in `r`.
    pub fn residual(&mut self, summation: Summation) -> Residual {
        let Workspace { b, x, r, .. } = &mut *self.work;
        self.tolerances.residual(self.context, b, x, r, summation)
    }

    /// The same after solving for the fixed unknowns. `x` then counts as no cycle's iterate.
    pub fn complete_iterate(&mut self, summation: Summation) -> Residual {
        let Workspace { b, x, r, .. } = &mut *self.work;
        self.cycle = None;
        self.context.system.solve_fixed(self.context.par, Some(b), x, r);
        self.residual(summation)
    }

    /// The right-hand side of the free equations, once the fixed unknowns are in place.
    pub fn free_rhs(&self) -> Vec<f64> {
        let mut rhs = memory::copy(&self.work.b);
        let [mut fixed, mut scratch] = [rhs.len(); 2].map(memory::zeros);
        self.context.system.move_fixed_to_rhs(self.context.par, &mut rhs, &mut fixed, &mut scratch);
        rhs.truncate(self.free());
        rhs
    }
}
