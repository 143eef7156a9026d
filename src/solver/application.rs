//! The preconditioner for a caller's own iteration, which works in the caller's units and whose stagnation the solver cannot see.

use super::options::Options;
use super::solve::Solve;
use super::state::{State, oriented};
use super::strategy::Problem;
use super::tolerances::Tolerances;
use super::workspace::Workspace;
use crate::error::{Error, Result};
use crate::methods::{Context, Preconditioner};
use crate::plan::Observation;
use crate::precond::Direction;
use crate::sparse::{Par, vector};
use crate::system::spread_exceeds;

/// Rows whose scales differ by more than this leave far more in the caller's norm than a probe shows.
const MIXED_SCALES: f64 = 1e4;
/// A preconditioner is nearly exact if one application gains this much.
const NEARLY_EXACT: f64 = 100.0;
/// A relative residual that is all but rounding.
const REFINED_RESIDUAL: f64 = 1e-12;
/// So many applications of a nearly exact preconditioner are sure to reach it.
const MOST_APPLICATIONS: usize = 5;

impl State {
    /// Applies the preconditioner or its transpose.
    pub fn apply(&mut self, par: Par, direction: Direction, r: &[f64], z: &mut [f64]) -> Result<()> {
        self.check_vector("the vector r", r, true)?;
        self.check_vector("the vector z", z, false)?;
        self.prepare(par, direction)?;
        if !self.is_tried
            && self.strategy.has_alternative(Problem { system: &self.system, options: &self.options, par })
        {
            self.probe(par)?;
        }
        self.is_tried = true;
        if self.strategy.applications.is_none() {
            self.strategy.applications = Some(self.count_applications(par));
        }
        let system = oriented(&self.system, &self.transposed, direction);
        let free = system.layout.free();
        let Workspace { b, x, r: scratch, .. } = &mut self.work;
        par.for_work(r.len()).fill(b, |i| r[system.caller_row(i)] * system.row_scale(i));
        // Dirichlet rows first and last, which is its own transpose.
        system.move_fixed_to_rhs(par, b, x, scratch);
        let context = Context { system, par };
        let preconditioner = &mut *self.strategy.preconditioner;
        preconditioner.apply(context, &b[..free], &mut x[..free]);
        for _ in 1..self.strategy.applications.unwrap_or(1) {
            refine(context, preconditioner, &mut self.work);
        }
        let Workspace { b, x, r: scratch, .. } = &mut self.work;
        system.solve_fixed(par, Some(b), x, scratch);
        x.iter_mut().enumerate().for_each(|(i, entry)| *entry *= system.col_scale(i));
        if vector::largest(x.iter().copied()).is_infinite() {
            return Err(Error::Method("the preconditioner's result overflows: the vector is too large for this matrix, or the matrix is singular".into()));
        }
        x.iter().enumerate().for_each(|(i, &entry)| z[system.caller_column(i)] = entry);
        Ok(())
    }

    /// Hears how a caller's own iteration is going, which makes a probe needless. Returns whether it should go on.
    pub fn observe(&mut self, par: Par, iteration: usize, residual: f64, target: f64) -> bool {
        let problem = Problem { system: &self.system, options: &self.options, par };
        if iteration == 0 {
            let was_stale = self.strategy.controller.ageing.is_stale();
            self.strategy.begin_solve(problem, &mut self.cache, 0);
            self.is_tried = true;
            self.note_changes(was_stale);
        }
        let problem = Problem { system: &self.system, options: &self.options, par };
        let allowed = self.options.max_iterations.saturating_sub(iteration);
        self.strategy.observe(problem, &mut self.watch, Observation { iteration, residual, target, allowed })
    }

    /// Starts to solve a system with a known solution, so that a weak preconditioner is replaced before a caller's
    /// own iteration relies on it.
    fn probe(&mut self, par: Par) -> Result<()> {
        let was_stale = self.strategy.controller.ageing.is_stale();
        self.load_probe(par);
        let system = &self.system;
        let defaults = Options::new();
        let options =
            Options { rtol: defaults.rtol, atol: 0.0, max_iterations: defaults.max_iterations, ..self.options.clone() };
        let problem = Problem { system, options: &options, par };
        let context = Context { system, par };
        self.strategy.rescue(problem, &mut self.cache);
        let tolerances = Tolerances::new(context, &options, &mut self.work, 1.0);
        Solve::new(problem, context, &mut self.strategy, &mut self.cache, &mut self.work, None, tolerances).run()?;
        self.work.release_krylov();
        self.note_changes(was_stale);
        Ok(())
    }

    /// Sets `b` to a consistent right-hand side, and `x` to zero.
    fn load_probe(&mut self, par: Par) {
        let Workspace { b, x, r, .. } = &mut self.work;
        // Rough and smooth together, since weak preconditioners fail on the smooth part.
        x.iter_mut().enumerate().for_each(|(i, entry)| *entry = -1.0 - vector::noise_at(i));
        r.fill(0.0);
        self.system.residual(par, r, x, b);
        x.fill(0.0);
    }

    /// How many applications of the preconditioner make one for the caller.
    /// On an ill-conditioned matrix, what a nearly exact preconditioner leaves is
    /// its own rounding, which is not linear, and a plain GMRES stalls on it. Steps of refinement remove it.
    fn count_applications(&mut self, par: Par) -> usize {
        if self.options.method.takes_matrix_as_given() {
            return 1;
        }
        self.load_probe(par);
        let context = Context { system: &self.system, par };
        let preconditioner = &mut *self.strategy.preconditioner;
        let rhs_norm = refine(context, preconditioner, &mut self.work);
        let mut count = 1;
        let mut residual = refine(context, preconditioner, &mut self.work);
        while residual > REFINED_RESIDUAL * rhs_norm && NEARLY_EXACT * residual <= rhs_norm && count < MOST_APPLICATIONS
        {
            let next = refine(context, preconditioner, &mut self.work);
            if NEARLY_EXACT * next <= residual {
                residual = next;
                count += 1;
            } else {
                break;
            }
        }
        let scales = (0..self.system.layout.free()).map(|i| self.system.row_scale(i).abs());
        let is_mixed = spread_exceeds(MIXED_SCALES, scales);
        if is_mixed && (count > 1 || residual <= REFINED_RESIDUAL * rhs_norm) { MOST_APPLICATIONS } else { count }
    }
}

/// Corrects the free unknowns of `x` by the preconditioned residual, and returns that residual's norm.
fn refine(context @ Context { system, par }: Context, inverse: &mut dyn Preconditioner, work: &mut Workspace) -> f64 {
    let free = system.layout.free();
    let Workspace { b, x, r, error, .. } = work;
    let (x, r, error) = (&mut x[..free], &mut r[..free], &mut error[..free]);
    system.multiply(par, x, r);
    vector::combine(par, r, &b[..free], |product, b| b - product);
    inverse.apply(context, r, error);
    vector::add(par, x, 1.0, error);
    vector::norm(par, r)
}
