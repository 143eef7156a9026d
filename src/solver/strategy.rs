//! The preconditioner in use: climbing the ladder on a stall, and keeping or rebuilding it along a sequence.

use super::auto;
use super::facts::Facts;
use super::options::{Method, Options};
use super::progress::Outlook;
use super::recipe::Recipe;
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::methods::blind_spots::BlindSpots;
use crate::methods::inner::Inner;
use crate::methods::nullspace::basis::Fill;
use crate::methods::whole::Pivoting;
use crate::methods::{Context, Preconditioner};
use crate::precond::{Cache, Setup};
use crate::sparse::Par;
use crate::system::{Power, System};

/// Vectors that the outer iteration needs at the least, which `memory_limit` must leave room for.
const OUTER_VECTORS: usize = 15;
/// A rung is left for a cheaper prospect only after this share of that prospect's work, since GMRES often
/// stagnates for a while and then converges fast.
const PATIENCE: f64 = 0.7;
/// With this many times that work ahead, it gets half as long.
const HOPELESS: f64 = 10.0;
/// Orthogonalization costs a unit of work per unknown and earlier step: so much in a typical step, and so much on
/// average once cycles restart.
const ORTHOGONALIZATION: (usize, f64) = (20, 100.0);
/// The iterations that any rung gets.
const LEAST_ITERATIONS: usize = 12;
/// With fewer iterations than this ahead, even weighing the alternatives would not pay.
const WORTH_WEIGHING: f64 = 35.0;
/// Iterations that a rung gets before the fallback is considered.
const BEFORE_FALLBACK: usize = 60;
/// When the fallback is allowed, an augmented factor is passed over if it would take this many times its work, and
/// more than a second or so.
const EXTRAVAGANT: (f64, f64) = (4.0, 2e9);
/// A preconditioner of an earlier matrix has aged once it converges this many times more slowly than it did. A solve from
/// a guess is slower in any case, since it lacks the quick first digits.
const BEHIND: f64 = 2.0;
/// Constraints that are within this of dependent square the condition number beyond what GMRES can resolve.
const UNRESOLVABLE: f64 = 1e-6;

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
        memory::recover(|| {
            self.budget(0).check(outer, "the outer iteration")?;
            let mut setup = Setup { par: self.par, budget: self.budget(outer), cache };
            let built = recipe.build(&mut setup, self.system, self.options)?;
            let bytes = built.report().footprint.bytes;
            if bytes > self.budget(outer).bytes {
                self.budget(outer).check(bytes, "the preconditioner")?;
            }
            Ok(built)
        })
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
    /// How many applications make one for a caller's own iteration, once that has been asked.
    pub applications: Option<usize>,
    /// The work of one iteration with it.
    iteration_work: f64,
    build_work: f64,
    facts: Facts,
    untried: Vec<Recipe>,
    /// The abandoned recipe that converged fastest, and its rate, in case those above it do worse.
    retreat: Option<(Recipe, f64)>,
    /// The rate that the preconditioner achieved when it was new, and whether that was from an initial guess.
    fresh_rate: Option<(f64, bool)>,
    /// If it was built for an earlier matrix: the work that this has cost since.
    wasted: Option<f64>,
    /// Whether rebuilding it for the present matrix has failed.
    cannot_refresh: bool,
    has_retreated: bool,
    /// What the preconditioner does not resolve, once that has been asked.
    blind_spots: Option<BlindSpots>,
    /// See [`Strategy::balance`].
    balance: f64,
    has_tried_rescue: bool,
}

impl Strategy {
    /// Builds the first recipe of the ladder that applies and fits. If that one has failed on the
    /// `previous` matrix of a sequence, what worked then is tried first.
    pub fn new(problem: Problem, cache: &mut Cache, previous: Option<&Self>) -> Result<Self> {
        let facts = Facts::new(problem.par, problem.system);
        let mut untried = auto::ladder(&facts, problem.par, problem.system, problem.options);
        let mut abandoned = Vec::new();
        if let Some(previous) = previous
            .filter(|previous| previous.recipe.method() != Method::Direct && previous.abandoned.contains(&untried[0]))
            && let Some(at) = untried.iter().position(|&recipe| recipe == previous.recipe)
        {
            abandoned.push(untried[0]);
            untried[..=at].rotate_right(1);
        }
        let mut first_error = None;
        while !untried.is_empty() {
            let recipe = untried.remove(0);
            if !is_allowed(recipe, problem.options) {
                continue;
            }
            match problem.build(recipe, cache) {
                Ok(preconditioner) => {
                    let (retreat, fresh_rate, wasted) = Default::default();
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
                        cannot_refresh: false,
                        has_retreated: false,
                        applications: None,
                        blind_spots: None,
                        balance: 1.0,
                        has_tried_rescue: false,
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
        (self.cannot_refresh, self.applications) = (false, None);
        self.blind_spots.take_if(|spots| spots.shortest().is_none());
        self.abandoned.retain(|recipe| recipe.method() != Method::Direct);
        wasted > self.build_work && self.install(problem, self.recipe, cache)
    }

    /// Before a solve: rungs that failed for one right-hand side or matrix may be needed for the next.
    pub fn reopen(&mut self, problem: Problem) {
        if std::mem::take(&mut self.has_retreated) {
            self.untried = auto::ladder(&self.facts, problem.par, problem.system, problem.options);
            self.untried.retain(|&recipe| recipe != self.recipe);
        }
    }

    /// The nearly dependent constraints that the preconditioner does not resolve.
    pub fn blind_spots(&mut self, Problem { system, par, .. }: Problem) -> &BlindSpots {
        let (context, is_stale) = (Context { system, par }, self.is_stale());
        let find = || if is_stale { BlindSpots::of_pairs(context) } else { self.preconditioner.blind_spots(context) };
        self.blind_spots.get_or_insert_with(find)
    }

    /// The weight of the primal rows in the residual. It is the length `σ` of a nearly vanishing combination of
    /// constraints once the preconditioner resolves that, which brings the condition number from `1/σ²` to `1/σ`
    /// (Å. Björck, Pivoting and stability in the augmented system method, 1992).
    pub fn balance(&self) -> f64 {
        self.balance
    }

    /// That weight, even if the preconditioner does not resolve the combination.
    pub fn least_balance(&mut self, problem: Problem) -> f64 {
        let shortest = self.blind_spots(problem).shortest().filter(|&length| length < UNRESOLVABLE);
        shortest.map_or(self.balance, |length| Power::near(length).get().min(self.balance))
    }

    /// Whether there are constraints so nearly dependent that only pivoting on them will do, and that is yet to be tried.
    pub fn can_rescue(&mut self, problem: Problem) -> bool {
        let may_change = matches!(problem.options.method, Method::Auto | Method::Direct);
        may_change && !self.has_tried_rescue && self.least_balance(problem) < self.balance
    }

    /// Changes to a preconditioner that pivots on the constraints, if that is called for and one can be built.
    pub fn rescue(&mut self, problem: Problem, cache: &mut Cache) -> bool {
        if !self.can_rescue(problem) {
            return false;
        }
        let (left, balance) = (self.recipe, self.least_balance(problem));
        let whole = Recipe::Direct(Pivoting::Balanced(Power::near(balance)));
        let basis = Recipe::Basis { inner: Inner::Exact, fill: Fill::Generous };
        // A basis knows nothing of `E`.
        let suits_basis = problem.options.method == Method::Auto && problem.system.e.nnz() == 0;
        self.has_tried_rescue = true;
        let by_basis = suits_basis && self.install(problem, basis, cache);
        if !by_basis && !self.install(problem, whole, cache) {
            return false;
        }
        self.abandoned.push(left);
        self.untried.retain(|recipe| by_basis && recipe.method() != Method::Direct);
        self.untried.extend(by_basis.then_some(whole));
        (self.balance, self.retreat) = (balance, None);
        true
    }

    fn may_refresh(&self) -> bool {
        self.is_stale() && !self.cannot_refresh
    }

    /// Notes how a solve went with the present preconditioner, from zero or from a guess.
    pub fn record(&mut self, iterations: usize, rate: f64, is_guessed: bool) {
        match (&mut self.wasted, self.fresh_rate) {
            _ if iterations == 0 => {}
            // A solve from zero gains its first digits quickly, so it is no yardstick for one from a guess.
            (Some(wasted), Some((fresh, was_guessed))) if was_guessed || !is_guessed => {
                // One iteration more or less is noise.
                *wasted += (iterations as f64 * (1.0 - rate / fresh) - 1.0).max(0.0) * self.iteration_work;
            }
            (Some(_), _) | (None, None) if rate > 0.0 => self.fresh_rate = Some((rate, is_guessed)),
            _ => {}
        }
    }

    fn candidates<'a>(&'a self, options: &'a Options) -> impl Iterator<Item = Recipe> + 'a {
        self.untried.iter().copied().filter(|&next| is_allowed(next, options) && auto::is_stronger(next, self.recipe))
    }

    /// The most promising of the stronger rungs, and the work expected of it.
    fn next(&self, Problem { system, options, par }: Problem) -> Option<(Recipe, f64)> {
        let weigh = |recipe: Recipe| (recipe, self.facts.prospect(par, system, recipe));
        let fallback = self.candidates(options).find(|next| next.method() == Method::Direct).map(weigh);
        let is_extravagant = |&(next, work): &(Recipe, f64)| {
            next.is_delicate() && fallback.is_some_and(|(_, direct)| work > (EXTRAVAGANT.0 * direct).max(EXTRAVAGANT.1))
        };
        let others = self.candidates(options).filter(|next| next.method() != Method::Direct).map(weigh);
        let risked = |&(next, work): &(Recipe, f64)| self.facts.risk(self.recipe, next) * work;
        others.filter(|other| !is_extravagant(other)).min_by(|a, b| risked(a).total_cmp(&risked(b))).or(fallback)
    }

    /// Whether there is anything else to try.
    pub fn has_alternative(&self, options: &Options) -> bool {
        self.may_refresh() || self.candidates(options).next().is_some()
    }

    /// Whether going on is expected to cost more than changing.
    pub fn should_change(&self, problem: Problem, outlook: Outlook) -> bool {
        let Outlook { iterations, mean_rate, distance, remaining, allowed } = outlook;
        let work_until =
            |last: f64| last * self.iteration_work + late_orthogonalization(last) * problem.system.order() as f64;
        let spent = work_until(iterations as f64);
        let ahead = work_until(iterations as f64 + remaining.min(f64::from(u32::MAX))) - spent;
        let cannot_finish = remaining > 0.6 * allowed as f64 && remaining > WORTH_WEIGHING;
        // A quarter of the iterations is the most that a failing rung may take from those above it.
        let is_out_of_time = cannot_finish && 3 * iterations >= allowed && iterations >= BEFORE_FALLBACK;
        if self.may_refresh() {
            let afresh = self.fresh_rate.map_or(WORTH_WEIGHING, |(fresh, _)| distance / fresh) * self.iteration_work;
            // A plateau that the fresh preconditioner had too is no sign of age.
            let is_behind = self.fresh_rate.is_none_or(|(fresh, _)| BEHIND * mean_rate < fresh);
            return is_out_of_time
                || (is_behind && spent > afresh.min(self.build_work) && ahead > 1.5 * (self.build_work + afresh));
        }
        if remaining < WORTH_WEIGHING || iterations < LEAST_ITERATIONS {
            return false;
        }
        self.next(problem).is_some_and(|(next, prospect)| {
            // The fallback is for failure, never for speed.
            let is_fallback = next.method() == Method::Direct && self.recipe.method() != Method::Direct;
            let patience = if ahead > HOPELESS * prospect { PATIENCE / 2.0 } else { PATIENCE };
            let may_leave = !is_fallback || (cannot_finish && iterations >= BEFORE_FALLBACK);
            is_out_of_time || (may_leave && spent > patience * prospect && ahead > 2.0 * prospect)
        })
    }

    /// Rebuilds a stale preconditioner, or climbs the ladder, after convergence at `rate`. Returns false if
    /// nothing else can be built.
    pub fn change(&mut self, problem: Problem, cache: &mut Cache, rate: f64) -> bool {
        if self.may_refresh() && self.install(problem, self.recipe, cache) {
            return true;
        }
        self.cannot_refresh = true;
        let left = self.recipe;
        let retreat = self.retreat.filter(|&(_, earlier)| earlier > rate);
        while let Some((next, _)) = self.next(problem) {
            self.untried.retain(|&other| other != next);
            if self.install(problem, next, cache) {
                self.retreat = retreat.or((rate > 0.0).then_some((left, rate)));
                self.abandoned.push(left);
                return true;
            }
        }
        self.retreat = None;
        let retreated = retreat.is_some_and(|(earlier, _)| self.install(problem, earlier, cache));
        self.abandoned.extend(retreated.then_some(left));
        self.has_retreated |= retreated;
        retreated
    }

    fn install(&mut self, problem: Problem, recipe: Recipe, cache: &mut Cache) -> bool {
        if !is_allowed(recipe, problem.options) {
            return false;
        }
        let installed = problem.build(recipe, cache).map(|preconditioner| {
            (self.iteration_work, self.build_work) = work(problem, &*preconditioner);
            self.balance = match recipe {
                Recipe::Direct(Pivoting::Balanced(weight)) => weight.get(),
                _ if recipe == self.recipe => self.balance,
                _ => 1.0,
            };
            (self.preconditioner, self.recipe, self.fresh_rate, self.wasted) = (preconditioner, recipe, None, None);
            (self.blind_spots, self.applications) = (None, None);
        });
        cache.prune();
        installed.is_ok()
    }
}

/// Whether the options permit a recipe.
pub fn is_allowed(recipe: Recipe, options: &Options) -> bool {
    options.fallback || options.method == Method::Direct || recipe.method() != Method::Direct
}

/// The work of one outer iteration, and of the build.
fn work(problem: Problem, preconditioner: &dyn Preconditioner) -> (f64, f64) {
    let footprint = preconditioner.report().footprint;
    (
        footprint.apply_work + (problem.system.nnz() + ORTHOGONALIZATION.0 * problem.system.order()) as f64,
        footprint.build_work,
    )
}

/// The work per unknown by which orthogonalization exceeds the typical, over so many iterations.
fn late_orthogonalization(iterations: f64) -> f64 {
    iterations * ((iterations / 2.0).min(ORTHOGONALIZATION.1) - ORTHOGONALIZATION.0 as f64).max(0.0)
}
