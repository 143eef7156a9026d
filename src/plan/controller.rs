//! When to leave a plan, and for which: on slow progress, and as the matrix of a sequence drifts.

use super::parts::{Fill, Inner, Method, Pivoting, Plan};
use super::{Planner, rules};
use crate::error::{Error, Result};
use crate::system::Power;

/// A plan is left for a cheaper prospect only after this share of that prospect's work, since GMRES often
/// stagnates for a while and then converges fast.
const PATIENCE: f64 = 0.7;
/// With this many times that work ahead, it gets half as long.
const HOPELESS: f64 = 10.0;
/// Orthogonalization costs a unit of work per unknown and earlier step: so much in a typical step, and so much on
/// average once cycles restart.
const ORTHOGONALIZATION: (usize, f64) = (20, 100.0);
/// The iterations that any plan gets.
const LEAST_ITERATIONS: usize = 12;
/// With fewer iterations than this ahead, even weighing the alternatives would not pay.
const WORTH_WEIGHING: f64 = 35.0;
/// Iterations that a plan gets before the fallback is considered.
const BEFORE_FALLBACK: usize = 60;
/// When the fallback is allowed, an augmented factor is passed over if it would take this many times its work, and
/// more than a second or so.
const EXTRAVAGANT: (f64, f64) = (4.0, 2e9);
/// A preconditioner of an earlier matrix has aged once it converges this many times more slowly than it did. A solve from
/// a guess is slower in any case, since it lacks the quick first digits.
const BEHIND: f64 = 2.0;

/// What to expect of the present preconditioner.
#[derive(Debug, Clone, Copy)]
pub struct Outlook {
    /// The iterations that it has had.
    pub iterations: usize,
    /// The logarithm of their mean reduction, until the residual was met.
    pub mean_rate: f64,
    /// The natural logarithm of the reduction that is still needed.
    pub distance: f64,
    /// The iterations that this would take at the recent rate.
    pub remaining: f64,
    /// The iterations that `max_iterations` still allows.
    pub allowed: usize,
}

/// The work of a plan that has been built.
#[derive(Debug, Clone, Copy)]
pub struct Built {
    /// Of building it.
    pub setup: f64,
    /// Of one application.
    pub application: f64,
}

/// Builds a plan, and puts it in the place of the one before.
pub type Builder<'a> = dyn FnMut(Plan) -> Result<Built> + 'a;

/// The plan in use, and the alternatives to it.
pub struct Controller {
    /// The plan in use.
    pub plan: Plan,
    /// The plans that were given up, in order.
    pub abandoned: Vec<Plan>,
    /// The work of one iteration with it.
    iteration_work: f64,
    build_work: f64,
    untried: Vec<Plan>,
    /// The abandoned plan that converged fastest, and its rate, in case those above it do worse.
    retreat: Option<(Plan, f64)>,
    /// The rate that the preconditioner achieved when it was new, and whether that was from an initial guess.
    fresh_rate: Option<(f64, bool)>,
    /// If it was built for an earlier matrix: the work that this has cost since.
    wasted: Option<f64>,
    /// Whether rebuilding it for the present matrix has failed.
    cannot_refresh: bool,
    has_retreated: bool,
}

impl Controller {
    /// Builds the first plan that applies and fits. If that one has failed on the
    /// `previous` matrix of a sequence, what worked then is tried first.
    pub fn new(planner: Planner, previous: Option<&Self>, build: &mut Builder) -> Result<Self> {
        let mut untried = rules::plans(planner);
        let mut abandoned = Vec::new();
        if let Some(previous) = previous
            .filter(|previous| previous.plan.method() != Method::Direct && previous.abandoned.contains(&untried[0]))
            && let Some(at) = untried.iter().position(|&plan| plan == previous.plan)
        {
            abandoned.push(untried[0]);
            untried[..=at].rotate_right(1);
        }
        let mut first_error = None;
        while !untried.is_empty() {
            let plan = untried.remove(0);
            if !planner.request.allows(plan) {
                continue;
            }
            match build(plan) {
                Ok(built) => {
                    let (retreat, fresh_rate, wasted) = Default::default();
                    let (iteration_work, build_work) = work(planner, built);
                    return Ok(Self {
                        plan,
                        abandoned,
                        iteration_work,
                        build_work,
                        untried,
                        retreat,
                        fresh_rate,
                        wasted,
                        cannot_refresh: false,
                        has_retreated: false,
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
    pub fn follow(&mut self, planner: Planner, build: &mut Builder) -> bool {
        let wasted = *self.wasted.get_or_insert(0.0);
        self.cannot_refresh = false;
        self.abandoned.retain(|plan| plan.method() != Method::Direct);
        wasted > self.build_work && self.install(planner, self.plan, build)
    }

    /// Before a solve: plans that failed for one right-hand side or matrix may be needed for the next.
    pub fn reopen(&mut self, planner: Planner) {
        if std::mem::take(&mut self.has_retreated) {
            self.untried = rules::plans(planner);
            self.untried.retain(|&plan| plan != self.plan);
        }
    }

    /// Changes to a plan that pivots on nearly dependent constraints, with `balance` for the weight of `A`.
    pub fn rescue(&mut self, planner: Planner, balance: Power, build: &mut Builder) -> bool {
        let (left, whole) = (self.plan, Plan::Direct(Pivoting::Balanced(balance)));
        let basis = Plan::Basis { inner: Inner::Exact, fill: Fill::Generous };
        // A basis knows nothing of `E`.
        let suits_basis = planner.request.method == Method::Auto && planner.survey.profile().stabilisation_entries == 0;
        let by_basis = suits_basis && self.install(planner, basis, build);
        if !by_basis && !self.install(planner, whole, build) {
            return false;
        }
        self.abandoned.push(left);
        self.untried.retain(|plan| by_basis && plan.method() != Method::Direct);
        self.untried.extend(by_basis.then_some(whole));
        self.retreat = None;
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

    fn candidates(&self, request: rules::Request) -> impl Iterator<Item = Plan> {
        self.untried.iter().copied().filter(move |&next| request.allows(next) && rules::is_stronger(next, self.plan))
    }

    /// The most promising of the stronger plans, and the work expected of it.
    fn next(&self, planner: Planner) -> Option<(Plan, f64)> {
        let weigh = |plan: Plan| (plan, rules::prospect(planner, plan));
        let fallback = self.candidates(planner.request).find(|next| next.method() == Method::Direct).map(weigh);
        let is_extravagant = |&(next, work): &(Plan, f64)| {
            next.is_delicate() && fallback.is_some_and(|(_, direct)| work > (EXTRAVAGANT.0 * direct).max(EXTRAVAGANT.1))
        };
        let others = self.candidates(planner.request).filter(|next| next.method() != Method::Direct).map(weigh);
        let risked = |&(next, work): &(Plan, f64)| planner.survey.profile().risk(self.plan, next) * work;
        others.filter(|other| !is_extravagant(other)).min_by(|a, b| risked(a).total_cmp(&risked(b))).or(fallback)
    }

    /// Whether there is anything else to try.
    pub fn has_alternative(&self, planner: Planner) -> bool {
        self.may_refresh() || self.candidates(planner.request).next().is_some()
    }

    /// Whether going on is expected to cost more than changing.
    pub fn should_change(&self, planner: Planner, outlook: Outlook) -> bool {
        let Outlook { iterations, mean_rate, distance, remaining, allowed } = outlook;
        let work_until = |last: f64| {
            last * self.iteration_work + late_orthogonalization(last) * planner.survey.profile().order as f64
        };
        let spent = work_until(iterations as f64);
        let ahead = work_until(iterations as f64 + remaining.min(f64::from(u32::MAX))) - spent;
        let cannot_finish = remaining > 0.6 * allowed as f64 && remaining > WORTH_WEIGHING;
        // A quarter of the iterations is the most that a failing plan may take from those above it.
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
        self.next(planner).is_some_and(|(next, prospect)| {
            // The fallback is for failure, never for speed.
            let is_fallback = next.method() == Method::Direct && self.plan.method() != Method::Direct;
            let patience = if ahead > HOPELESS * prospect { PATIENCE / 2.0 } else { PATIENCE };
            let may_leave = !is_fallback || (cannot_finish && iterations >= BEFORE_FALLBACK);
            is_out_of_time || (may_leave && spent > patience * prospect && ahead > 2.0 * prospect)
        })
    }

    /// Rebuilds a stale preconditioner, or takes a stronger plan, after convergence at `rate`. Returns false if
    /// nothing else can be built.
    pub fn change(&mut self, planner: Planner, rate: f64, build: &mut Builder) -> bool {
        if self.may_refresh() && self.install(planner, self.plan, build) {
            return true;
        }
        self.cannot_refresh = true;
        let left = self.plan;
        let retreat = self.retreat.filter(|&(_, earlier)| earlier > rate);
        while let Some((next, _)) = self.next(planner) {
            self.untried.retain(|&other| other != next);
            if self.install(planner, next, build) {
                self.retreat = retreat.or((rate > 0.0).then_some((left, rate)));
                self.abandoned.push(left);
                return true;
            }
        }
        self.retreat = None;
        let retreated = retreat.is_some_and(|(earlier, _)| self.install(planner, earlier, build));
        self.abandoned.extend(retreated.then_some(left));
        self.has_retreated |= retreated;
        retreated
    }

    fn install(&mut self, planner: Planner, plan: Plan, build: &mut Builder) -> bool {
        let Some(built) = planner.request.allows(plan).then(|| build(plan).ok()).flatten() else { return false };
        (self.iteration_work, self.build_work) = work(planner, built);
        (self.plan, self.fresh_rate, self.wasted) = (plan, None, None);
        true
    }
}

/// The work of one outer iteration, and of the build.
fn work(planner: Planner, built: Built) -> (f64, f64) {
    let profile = planner.survey.profile();
    (built.application + (profile.entries + ORTHOGONALIZATION.0 * profile.order) as f64, built.setup)
}

/// The work per unknown by which orthogonalization exceeds the typical, over so many iterations.
fn late_orthogonalization(iterations: f64) -> f64 {
    iterations * ((iterations / 2.0).min(ORTHOGONALIZATION.1) - ORTHOGONALIZATION.0 as f64).max(0.0)
}
