//! The preconditioner in use: climbing the ladder on a stall, and keeping or rebuilding it along a sequence.

use super::auto::{self, Facts};
use super::options::{Method, Options};
use super::progress::Outlook;
use super::recipe::Recipe;
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::nullspace::Preconditioner;
use crate::precond::{Cache, Setup};
use crate::sparse::Par;
use crate::system::System;
use crate::tune::{t, tick};

/// Vectors that the outer iteration needs at the least, which `memory_limit` must leave room for.
const OUTER_VECTORS: usize = 14;
/// A rung is left for a cheaper prospect only after this share of that prospect's work: GMRES often starts slowly.
const PATIENCE: f64 = 0.15;
/// Iterations after which a rung that cannot finish within the limit is given up, whatever the next costs.
const HOPELESS_AFTER: usize = 60;

/// What a strategy works on.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// The caller's matrix, never its transpose.
    pub system: &'a System,
    /// The options.
    pub options: &'a Options,
    /// The threads.
    pub par: Par,
}

impl Problem<'_> {
    /// What remains of `memory_limit` beside the system and `held` bytes.
    pub fn budget(self, held: usize) -> Budget {
        Budget { bytes: self.options.memory_limit.saturating_sub(self.system.bytes() + held) }
    }

    fn build(self, recipe: Recipe, cache: &mut Cache) -> Result<Box<dyn Preconditioner>> {
        let outer = OUTER_VECTORS * 8 * self.system.order();
        tick(&format!("build {recipe:?}"));
        let built = memory::recover(|| {
            self.budget(0).check(outer, "the outer iteration")?;
            let mut setup = Setup { par: self.par, budget: self.budget(outer), cache };
            let built = recipe.build(&mut setup, self.system, self.options)?;
            let over = self.budget(outer).bytes < built.report().footprint.bytes;
            if over {
                self.budget(outer).check(built.report().footprint.bytes, "the preconditioner")?;
            }
            Ok(built)
        });
        tick(&format!("built {:?}", built.as_ref().map(|b| b.report().footprint)));
        built
    }
}

/// A preconditioner and the alternatives to it.
pub struct Strategy {
    /// The preconditioner.
    pub preconditioner: Box<dyn Preconditioner>,
    /// What it was built from.
    pub recipe: Recipe,
    /// The recipes that were given up, in order.
    pub abandoned: Vec<Recipe>,
    /// The work of one iteration with it.
    iteration_work: f64,
    build_work: f64,
    facts: Facts,
    untried: Vec<Recipe>,
    /// The abandoned recipe that converged fastest, and its rate, in case those above it do worse.
    retreat: Option<(Recipe, f64)>,
    /// The rate that the preconditioner achieved on its own matrix.
    fresh_rate: Option<f64>,
    /// If it was built for an earlier matrix: the work that this has cost since.
    wasted: Option<f64>,
}

impl Strategy {
    /// Builds the first recipe of the ladder that applies and fits.
    pub fn new(problem: Problem, cache: &mut Cache) -> Result<Self> {
        let facts = Facts::new(problem.system);
        let mut untried = facts.ladder(problem.par, problem.system, problem.options);
        let mut first_error = None;
        while !untried.is_empty() {
            let recipe = untried.remove(0);
            if !is_allowed(recipe, problem.options) {
                continue;
            }
            match problem.build(recipe, cache) {
                Ok(preconditioner) => {
                    let (abandoned, retreat, fresh_rate, wasted) = Default::default();
                    let (iteration_work, build_work) = work(problem, &*preconditioner);
                    return Ok(Self {
                        preconditioner,
                        recipe,
                        abandoned,
                        iteration_work,
                        build_work,
                        facts,
                        untried,
                        retreat,
                        fresh_rate,
                        wasted,
                    });
                }
                Err(error) if matches!(first_error, None | Some(Error::Method(_))) => first_error = Some(error),
                Err(_) => {}
            }
        }
        Err(first_error.unwrap_or_else(|| Error::Internal("no method was tried".into())))
    }

    /// Whether the preconditioner was built for an earlier matrix.
    pub fn is_stale(&self) -> bool {
        self.wasted.is_some()
    }

    /// Moves on to a nearby matrix. The preconditioner is kept until it has wasted what a rebuild costs.
    /// Returns whether it was rebuilt.
    pub fn follow(&mut self, problem: Problem, cache: &mut Cache) -> bool {
        let wasted = *self.wasted.get_or_insert(0.0);
        wasted > self.build_work && self.install(problem, self.recipe, cache)
    }

    /// Notes how a solve went with the present preconditioner.
    pub fn record(&mut self, iterations: usize, rate: f64) {
        /// Fewer iterations than this tell nothing of the rate.
        const LEAST: usize = 2;
        match (&mut self.wasted, self.fresh_rate) {
            (Some(wasted), Some(fresh)) => {
                // One iteration more or less is noise.
                *wasted += (iterations as f64 * (1.0 - rate / fresh) - 1.0).max(0.0) * self.iteration_work;
            }
            (_, None) if iterations >= LEAST || rate > 10.0 => self.fresh_rate = Some(rate),
            _ => {}
        }
    }

    fn next(&self, options: &Options) -> Option<usize> {
        self.untried.iter().position(|&next| is_allowed(next, options) && auto::is_stronger(next, self.recipe))
    }

    /// Whether there is anything else to try.
    pub fn has_alternative(&self, options: &Options) -> bool {
        self.is_stale() || self.next(options).is_some()
    }

    /// Whether going on is expected to cost more than changing.
    pub fn should_change(&self, problem: Problem, outlook: Outlook) -> bool {
        let (spent, ahead) = (outlook.iterations as f64 * self.iteration_work, outlook.remaining * self.iteration_work);
        let is_hopeless = outlook.iterations >= HOPELESS_AFTER.min(outlook.allowed)
            && outlook.remaining > 0.6 * outlook.allowed as f64;
        if self.is_stale() {
            let afresh = self.fresh_rate.map_or(30.0, |fresh| outlook.distance / fresh) * self.iteration_work;
            return is_hopeless || ahead > 1.5 * (self.build_work + afresh);
        }
        match self.next(problem.options).map(|at| self.untried[at]) {
            None => false,
            // The fallback is for failure, not for speed.
            Some(Recipe::Direct(_)) if self.recipe.method() != Method::Direct => is_hopeless,
            Some(_) if outlook.remaining < 10.0 => false,
            Some(next) => {
                let prospect = self.facts.expected_work(problem.par, problem.system, next);
                is_hopeless || (ahead > t("AHEAD", 2.0) * prospect && spent > t("PAT", PATIENCE) * prospect)
            }
        }
    }

    /// Rebuilds a stale preconditioner, or climbs the ladder, after convergence at `rate`. Returns false if
    /// nothing else can be built.
    pub fn change(&mut self, problem: Problem, cache: &mut Cache, rate: f64) -> bool {
        if self.wasted.take().is_some() && self.install(problem, self.recipe, cache) {
            return true;
        }
        let left = self.recipe;
        let retreat = self.retreat.filter(|&(_, earlier)| earlier > rate);
        while let Some(at) = self.next(problem.options) {
            let next = self.untried.remove(at);
            if self.install(problem, next, cache) {
                self.retreat = retreat.or((rate > 0.0).then_some((left, rate)));
                self.abandoned.push(left);
                return true;
            }
        }
        self.retreat = None;
        let retreated = retreat.is_some_and(|(earlier, _)| self.install(problem, earlier, cache));
        self.abandoned.extend(retreated.then_some(left));
        retreated
    }

    fn install(&mut self, problem: Problem, recipe: Recipe, cache: &mut Cache) -> bool {
        let installed = problem.build(recipe, cache).map(|preconditioner| {
            (self.iteration_work, self.build_work) = work(problem, &*preconditioner);
            (self.preconditioner, self.recipe, self.fresh_rate, self.wasted) = (preconditioner, recipe, None, None);
        });
        cache.prune();
        installed.is_ok()
    }
}

fn is_allowed(recipe: Recipe, options: &Options) -> bool {
    options.fallback || options.method == Method::Direct || recipe.method() != Method::Direct
}

/// The work of one outer iteration, and of the build.
fn work(problem: Problem, preconditioner: &dyn Preconditioner) -> (f64, f64) {
    /// Orthogonalization, per unknown, in a typical step.
    const ORTHOGONALIZATION: usize = 20;
    let footprint = preconditioner.report().footprint;
    (
        footprint.apply_work + (problem.system.nnz() + ORTHOGONALIZATION * problem.system.order()) as f64,
        footprint.build_work,
    )
}
