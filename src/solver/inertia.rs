//! The inertia of the caller's matrix, from a factor that later solves can use too.

use super::state::State;
use super::strategy::Problem;
use crate::error::{Error, Result};
use crate::methods::Context;
use crate::methods::inertia::Inertia;
use crate::methods::whole::Direct;
use crate::plan::{Method, Pivoting, Plan};
use crate::precond::Setup;
use crate::sparse::Par;
use crate::system::symmetry::Symmetry;

/// The plan whose factor is tried first.
const FACTOR: Plan = Plan::Direct(Pivoting::Relaxed);

impl State {
    /// Counts it, unless that has been done for this matrix.
    pub fn inertia(&mut self, par: Par) -> Result<Inertia> {
        if !self.options.fallback {
            return Err(Error::Option(
                "the inertia takes a factor of the whole matrix, which fallback=0 forbids".into(),
            ));
        }
        if let Some(known) = self.inertia {
            return Ok(known);
        }
        let system = &self.system;
        let was_stale = self.strategy.controller.ageing.is_stale();
        let (equilibration, symmetry) = system.equilibration();
        let refusal =
            |remark: &str| Err(Error::Matrix(format!("the matrix is not symmetric, so it has no inertia{remark}")));
        match symmetry {
            _ if !system.equations.rows.is_empty() => {
                return refusal("; its equations stand in another order than its unknowns");
            }
            Symmetry::Symmetric => {}
            Symmetry::ButForSigns => return refusal("; negating its constraint rows would make it symmetric"),
            Symmetry::None => return refusal(""),
        }

        let problem = Problem { system, options: &self.options, par };
        let context = Context { system, par };
        // A plan that has followed a failed factor stays.
        let may_adopt = matches!(self.options.method, Method::Auto | Method::Direct)
            && (self.strategy.plan() == FACTOR || !self.strategy.plan().factorizes_whole());
        if may_adopt {
            self.strategy.adopt(problem, &mut self.cache, FACTOR)?;
            self.used_fallback = true;
        }
        let budget = problem.budget(self.work.bytes_with(&self.strategy));
        let mut setup = Setup { par, budget, cache: &mut self.cache };
        let proven = if may_adopt {
            Inertia::of_factor(context, &mut *self.strategy.preconditioner)
        } else if self.options.method.takes_matrix_as_given() {
            None
        } else {
            let setup = &mut Setup { cache: setup.cache, ..setup };
            Inertia::of_factor(context, &mut Direct::new(setup, system, Pivoting::Relaxed)?)
        };
        let inertia = proven.map_or_else(|| Inertia::by_shifts(&mut setup, system, &equilibration), Ok);
        self.cache.prune();
        self.note_changes(was_stale);
        self.inertia = Some(inertia.clone()?);
        self.used_fallback = true;
        inertia
    }
}
