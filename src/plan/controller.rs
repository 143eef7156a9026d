//! Which plan to start with, when to leave it, and for which.

use super::Planner;
use super::ageing::{Ageing, Pace};
use super::cost::Cost;
use super::offers::{Diagnosis, Fate, Offer};
use super::parts::{Inner, Plan};
use crate::error::{Error, Result};

/// A factor of the whole matrix is worth its memory if it takes at most this share of the time, and saves so many seconds.
pub(super) const WORTH_ITS_MEMORY: (f64, f64) = (2.0 / 3.0, 0.04);
/// Predicted sizes within this factor are the same.
const AS_LARGE: f64 = 1.15;
/// The iterations that any plan gets.
const LEAST_ITERATIONS: usize = 10;
/// With fewer iterations than this ahead, no change pays.
const WORTH_WEIGHING: f64 = 20.0;
/// A plan is diagnosed once it has this multiple of its predicted iterations still ahead.
const WORTH_DIAGNOSING: f64 = 1.5;
/// GMRES speeds up, so the time ahead at the recent rate must be this many times the alternative's: the first, plus the second
/// over the iterations so far.
const ACCELERATION: (f64, f64) = (1.25, 16.0);
/// A plan's iterations get this share of the alternative's time first, since a plateau often ends by itself.
const PATIENCE: f64 = 0.2;
/// Under convection the residual hardly falls for this share of the predicted iterations, and then quickly.
const EXPECTED_PLATEAU: f64 = 0.35;
/// A plan that needs more than this share of the iterations that are left cannot finish.
const CANNOT_FINISH: f64 = 0.6;
/// Iterations that a plan gets before a factor of the whole matrix may rescue it, where that saves little time.
const BEFORE_FALLBACK: usize = 60;
/// The logarithm of the reduction for which iterations are predicted: eight digits.
pub const USUAL_DISTANCE: f64 = 18.4;
/// On the later matrices of a sequence, a plan that is exact on the first takes this many times the iterations.
const STALE_EXACT: f64 = 4.0;

/// What to expect of the present plan.
#[derive(Debug, Clone, Copy, PartialEq)]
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

/// Why a plan was left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    /// With so many iterations `done` it had so many more `ahead`.
    Slow { done: usize, ahead: f64, diagnosis: Diagnosis },
    /// It made no progress.
    Stuck,
    /// It does not resolve some nearly dependent constraints.
    Blind,
    /// It could not prove its own solution right.
    Unproven,
    /// It had failed on the matrix before.
    Earlier,
    /// Another is cheaper over so many solves. That is a choice, and no failure.
    Solves(f64),
    /// Another had to be built in any case. That is no failure either.
    Asked,
}

/// Builds a plan, and puts it in the place of the one before.
pub type Builder<'a> = dyn FnMut(Plan) -> Result<()> + 'a;

/// The plan in use, and the alternatives to it.
#[derive(Default)]
pub struct Controller {
    /// All that were weighed, the cheapest first.
    pub offers: Vec<Offer>,
    /// The plans that were left, in order.
    pub left: Vec<(Plan, Reason)>,
    /// Whether it was built for an earlier matrix, and what that costs.
    pub ageing: Ageing,
    pub(super) current: usize,
    /// The offer that converged fastest of those that were left, and its rate, in case the others do worse.
    pub(super) retreat: Option<(usize, f64)>,
    has_retreated: bool,
    /// What trying the present plan's inner solver alone has shown.
    pub(super) diagnosis: Diagnosis,
    /// The solves that the plan has served, and the iterations of the latest.
    served: (f64, f64),
    /// The solves that are known to follow the present one.
    to_come: f64,
}

impl Controller {
    /// Builds the cheapest plan that applies and fits. If that one has failed on the `previous` matrix of a sequence, what
    /// worked then is tried first.
    pub fn new(planner: Planner, previous: Option<&Self>, build: &mut Builder) -> Result<Self> {
        let mut offers: Vec<_> =
            planner.plans().into_iter().map(|(plan, why)| Offer::new(planner, plan, why)).collect();
        offers.sort_by(|a, b| a.predicted.total_cmp(&b.predicted));
        let mut controller = Self { offers, ..Self::default() };
        let mut first_error = None;
        // Before a lighter plan has had its chance, a large factor must save time that is noticed.
        let seconds = |offer: &Offer| {
            planner.reluctance(offer.plan) * offer.predicted
                + if offer.is_nearly_whole() { WORTH_ITS_MEMORY.1 } else { 0.0 }
        };
        while let Some((mut next, _)) = controller.best(planner, seconds) {
            let plan = controller.offers[next].plan;
            let worked = previous.filter(|previous| previous.has_failed(plan)).and_then(|previous| {
                controller.untried(planner).find(|&k| controller.offers[k].plan == previous.plan())
            });
            if let Some(worked) = worked {
                controller.left.push((plan, Reason::Earlier));
                next = worked;
            }
            let built = controller.install(next, build);
            // No plan is in use yet, though the first offer stands as the current one.
            if built.is_err() {
                controller.offers[next].fate = Fate::Refused;
            }
            match built {
                Ok(()) => return Ok(controller),
                Err(error) if matches!(first_error, None | Some(Error::Method(_))) => first_error = Some(error),
                Err(_) => {}
            }
        }
        Err(first_error.unwrap_or_else(|| Error::Internal("no method was tried".into())))
    }

    /// The plan in use.
    pub fn plan(&self) -> Plan {
        self.offers[self.current].plan
    }

    /// Its cost.
    pub fn cost(&self) -> Cost {
        self.offers[self.current].cost
    }

    /// The plans that have failed, in order.
    pub fn failures(&self) -> impl Iterator<Item = Plan> {
        self.left
            .iter()
            .filter(|(_, reason)| !matches!(reason, Reason::Solves(_) | Reason::Asked))
            .map(|&(plan, _)| plan)
    }

    fn has_failed(&self, plan: Plan) -> bool {
        self.failures().any(|failed| failed == plan)
    }

    fn pace(&self, planner: Planner) -> Pace {
        let cost = self.cost();
        Pace { setup: cost.setup.seconds(), iteration: cost.iteration(planner.profile()).seconds() }
    }

    pub(super) fn untried(&self, planner: Planner) -> impl Iterator<Item = usize> {
        let request = planner.request;
        (0..self.offers.len())
            .filter(move |&k| self.offers[k].fate == Fate::Untried && request.allows(self.offers[k].plan))
    }

    /// The untried offer with the least `seconds`, and those. One that factorizes the whole matrix must be worth its memory
    /// beside the others, and one as large is charged for it.
    fn best(&self, planner: Planner, seconds: impl Fn(&Offer) -> f64) -> Option<(usize, f64)> {
        let least = |is_whole: bool| {
            let offers = self.untried(planner).filter(|&k| self.offers[k].plan.factorizes_whole() == is_whole);
            let premium = |offer: &Offer| if offer.is_nearly_whole() { WORTH_ITS_MEMORY.0.recip() } else { 1.0 };
            offers.map(|k| (k, premium(&self.offers[k]) * seconds(&self.offers[k]))).min_by(|a, b| a.1.total_cmp(&b.1))
        };
        // Beside a factor of `A` that is as large, there is no memory to be worth.
        let is_leaner = |(whole, seconds): (usize, f64), (other, otherwise): (usize, f64)| {
            let [own, others] = [whole, other].map(|k| self.offers[k].cost.bytes);
            own <= AS_LARGE * others
                && self.offers[other].plan.inner() == Some(Inner::Exact)
                && is_worth_its_memory(planner, WORTH_ITS_MEMORY.0 * seconds, otherwise)
        };
        match (least(false), least(true)) {
            (Some(other), Some(whole)) if is_worth_its_memory(planner, whole.1, other.1) || is_leaner(whole, other) => {
                Some(whole)
            }
            (other, whole) => other.or(whole),
        }
    }

    pub(super) fn install(&mut self, offer: usize, build: &mut Builder) -> Result<()> {
        let built = build(self.offers[offer].plan);
        if built.is_ok() {
            self.served = if offer == self.current { self.served } else { Default::default() };
            (self.current, self.ageing, self.diagnosis) = (offer, Ageing::default(), Diagnosis::Pending);
        }
        if let Err(Error::Method(_)) = built {
            let plan = self.offers[offer].plan;
            let alike = self
                .offers
                .iter_mut()
                .filter(|other| other.fate == Fate::Untried && plan.shares_refusal_with(other.plan));
            alike.for_each(|other| other.fate = Fate::Refused);
        }
        self.offers[offer].fate = if built.is_ok() || offer == self.current { Fate::Tried } else { Fate::Refused };
        built
    }

    /// Moves on to a nearby matrix. The preconditioner is kept until it has wasted what a rebuild costs.
    /// Returns whether it was rebuilt.
    pub fn follow(&mut self, planner: Planner, build: &mut Builder) -> bool {
        self.left.retain(|(plan, _)| !plan.factorizes_whole());
        (self.ageing.advance(self.pace(planner)) || planner.refreshes_at_once(self.plan()))
            && self.install(self.current, build).is_ok()
    }

    /// Takes one of the plans that were weighed, built for the present matrix. Returns whether that took a build.
    pub fn adopt(&mut self, plan: Plan, reason: Reason, build: &mut Builder) -> Result<bool> {
        let before = self.plan();
        if before == plan && !self.ageing.is_stale() {
            return Ok(false);
        }
        let offer = self.offers.iter().position(|offer| offer.plan == plan);
        self.install(offer.ok_or_else(|| Error::Internal(format!("{plan} was not weighed")))?, build)?;
        self.left.extend((before != plan).then_some((before, reason)));
        Ok(true)
    }

    /// Notes how a solve went.
    pub fn record(&mut self, iterations: usize, rate: f64, is_guessed: bool) {
        self.ageing.record(iterations, rate, is_guessed);
        self.served = (self.served.0 + 1.0, iterations as f64);
    }

    /// Before a solve that `to_come` more are known to follow. As many are expected as there have been, so a plan with a
    /// dearer setup and cheaper solves is taken once it would have paid. Returns whether one was.
    pub fn begin_solve(&mut self, planner: Planner, to_come: usize, build: &mut Builder) -> bool {
        self.to_come = to_come as f64;
        // Plans that failed for one right-hand side or matrix may be needed for the next.
        if std::mem::take(&mut self.has_retreated) {
            let others = self.offers.iter_mut().enumerate().filter(|&(k, _)| k != self.current);
            others.for_each(|(_, offer)| offer.fate = Fate::Untried);
        }
        let (current, (served, iterations)) = (self.offers[self.current], self.served);
        if served == 0.0 || iterations == 0.0 {
            return false;
        }
        let (solves, share) = (served.max(1.0 + self.to_come), (iterations / current.cost.iterations).min(1.0));
        let staying = solves * current.cost.solve(planner.profile(), iterations).seconds();
        let seconds = |offer: &Offer| {
            let share = if self.ageing.is_stale() && offer.plan.is_delicate() { STALE_EXACT } else { share };
            offer.in_view_of(&current, iterations, self.diagnosis).seconds(planner, solves, share)
        };
        let next = self.best(planner, seconds).filter(|&(_, seconds)| is_worth_its_memory(planner, seconds, staying));
        let has_changed = next.is_some_and(|(next, _)| self.install(next, build).is_ok());
        self.left.extend(has_changed.then_some((current.plan, Reason::Solves(solves))));
        has_changed
    }

    /// Whether there is anything else to try.
    pub fn has_alternative(&self, planner: Planner) -> bool {
        self.ageing.may_refresh() || self.untried(planner).next().is_some()
    }

    /// The best alternative to a plan with this outlook, or to one that is stuck, and its seconds.
    fn alternative(&self, planner: Planner, outlook: Option<Outlook>) -> Option<(usize, f64)> {
        let (current, share) =
            (&self.offers[self.current], outlook.map_or(1.0, |outlook| outlook.distance / USUAL_DISTANCE));
        let seconds = |offer: &Offer| {
            let offer = offer.in_view_of(current, whole_solve(outlook), self.diagnosis);
            let later = self.to_come * offer.cost.solve(planner.profile(), offer.cost.iterations).seconds();
            let is_inner_kept = planner.parts.is_none() && offer.plan.shares_inner_with(current.plan);
            let saved = if is_inner_kept { offer.cost.inner_setup.seconds() } else { 0.0 };
            offer.seconds(planner, 1.0, share.min(1.0)) + later - saved
        };
        self.best(planner, seconds)
    }

    /// Whether the plan is so much slower than predicted that it matters which of its parts is at fault.
    pub fn needs_diagnosis(&self, planner: Planner, outlook: Outlook) -> bool {
        let is_approximate = !matches!(self.plan().inner(), None | Some(Inner::Exact | Inner::Augmented));
        self.diagnosis == Diagnosis::Pending
            && is_approximate
            && !self.ageing.is_stale()
            && outlook.iterations >= LEAST_ITERATIONS
            && outlook.remaining > WORTH_DIAGNOSING * self.cost().iterations
            && self.has_alternative(planner)
    }

    /// Notes the iterations that the inner solver would take alone, if they could be measured.
    pub fn diagnose(&mut self, inner_iterations: Option<f64>) {
        let predicted = self.cost().inner_iterations;
        self.diagnosis = inner_iterations.map_or(Diagnosis::Unknown, |measured| Diagnosis::Inner { measured, predicted });
    }

    /// Whether going on is expected to cost more than changing.
    pub fn should_change(&self, planner: Planner, outlook: Outlook) -> bool {
        let Outlook { iterations, remaining, allowed, .. } = outlook;
        let cannot_finish = remaining > CANNOT_FINISH * allowed as f64 && remaining > WORTH_WEIGHING;
        let is_failing = cannot_finish && iterations >= BEFORE_FALLBACK;
        // A quarter of the iterations is the most that a failing plan may take from the others.
        let is_out_of_time = is_failing && 3 * iterations >= allowed;
        if self.ageing.may_refresh() {
            return is_out_of_time || self.ageing.is_too_slow(self.pace(planner), outlook);
        }
        if remaining < WORTH_WEIGHING || iterations < LEAST_ITERATIONS {
            return false;
        }
        let until = |last: f64| self.cost().solve(planner.profile(), last.min(1e9)).seconds();
        let spent = until(iterations as f64);
        let ahead = (until(iterations as f64 + remaining) - spent + self.to_come * until(whole_solve(Some(outlook))))
            / (ACCELERATION.0 + ACCELERATION.1 / iterations as f64);
        self.alternative(planner, Some(outlook)).is_some_and(|(next, seconds)| {
            let is_new_factor = self.offers[next].plan.factorizes_whole() && !self.plan().factorizes_whole();
            // An early plateau makes even a small system look as if there were much to save.
            let is_noticed = (ahead - seconds).min(2.0 * spent) > WORTH_ITS_MEMORY.1
                && iterations as f64 > EXPECTED_PLATEAU * self.cost().iterations;
            let is_worth_it = !is_new_factor || is_failing || (planner.request.inner.is_none() && is_noticed);
            // An inner solver that is slow alone will not recover.
            let has_had_its_chance = spent > PATIENCE * seconds || self.diagnosis.blames_inner();
            is_out_of_time || (is_worth_it && ahead > seconds && has_had_its_chance)
        })
    }

    /// Rebuilds a stale preconditioner, or takes the best alternative to a plan that is too slow, or stuck. Returns false if
    /// nothing else can be built.
    pub fn change(&mut self, planner: Planner, outlook: Option<Outlook>, build: &mut Builder) -> bool {
        if self.ageing.may_refresh() && self.install(self.current, build).is_ok() {
            return true;
        }
        self.ageing.cannot_refresh = true;
        let (from, left, diagnosis) = (self.current, self.offers[self.current], self.diagnosis);
        let rate = outlook.map_or(0.0, |outlook| outlook.distance / outlook.remaining);
        let reason = outlook.map_or(Reason::Stuck, |outlook| Reason::Slow { done: outlook.iterations, ahead: outlook.remaining, diagnosis });
        let retreat = self.retreat.take().filter(|&(_, earlier)| earlier > rate);
        let mut has_changed = false;
        while !has_changed && let Some((next, _)) = self.alternative(planner, outlook) {
            has_changed = self.install(next, build).is_ok();
        }
        if has_changed {
            self.retreat = retreat.or((rate > 0.0).then_some((from, rate)));
            self.offers.iter_mut().for_each(|offer| *offer = offer.in_view_of(&left, whole_solve(outlook), diagnosis));
        } else if let Some((earlier, _)) = retreat {
            has_changed = planner.request.allows(self.offers[earlier].plan) && self.install(earlier, build).is_ok();
            self.has_retreated |= has_changed;
        }
        self.left.extend(has_changed.then_some((left.plan, reason)));
        has_changed
    }
}

impl Planner<'_> {
    /// The plan that would be built first.
    pub fn first_choice(self) -> Option<Plan> {
        Controller::new(self, None, &mut |_| Ok(())).ok().map(|controller| controller.plan())
    }
}

/// Whether a plan that holds more memory saves enough time. Never if the caller has named the inner solver.
fn is_worth_its_memory(planner: Planner, seconds: f64, otherwise: f64) -> bool {
    planner.request.inner.is_none()
        && seconds <= WORTH_ITS_MEMORY.0 * otherwise
        && otherwise - seconds > WORTH_ITS_MEMORY.1
}

/// The iterations that a solve from zero would take with this outlook.
fn whole_solve(outlook: Option<Outlook>) -> f64 {
    outlook.map_or(f64::MAX, |outlook| outlook.iterations as f64 + outlook.remaining.min(1e9))
}
