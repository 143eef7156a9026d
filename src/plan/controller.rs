//! The plan in use and its alternatives: which to start with, and which to take for a sequence or for many solves.
//! [Leaving a slow plan](super::switching) has a file of its own.

use super::Planner;
use super::ageing::{Ageing, Pace};
use super::cost::Cost;
use super::offers::{Diagnosis, Fate, Offer};
use super::parts::{Inner, Plan};
use crate::error::{Error, Result};

/// A factor of the whole matrix is worth its memory if it takes at most this share of the time.
const WORTHWHILE_TIME_SHARE: f64 = 2.0 / 3.0;
/// It must also save so many seconds, since nobody notices fewer.
pub(super) const NOTICEABLE_SECONDS: f64 = 0.04;
/// Predicted sizes within this factor count as equal.
const SAME_SIZE: f64 = 1.15;
/// On the later matrices of a sequence, a plan that is exact on the first takes this many times the iterations.
const STALE_EXACT: f64 = 4.0;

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

/// An offer, by its place in [`Controller::offers`], and the seconds that it would take.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub offer: usize,
    pub seconds: f64,
}

/// A plan that was left for being slow, in case the others do worse.
#[derive(Clone, Copy)]
pub(super) struct Retreat {
    pub offer: usize,
    /// The logarithm of its reduction per iteration.
    pub rate: f64,
}

/// What the plan in use has done.
#[derive(Default)]
struct Service {
    solves: f64,
    latest_iterations: f64,
}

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
    pub(super) retreat: Option<Retreat>,
    pub(super) has_retreated: bool,
    /// What trying the present plan's inner solver alone has shown.
    pub(super) diagnosis: Diagnosis,
    /// The solves that are known to follow the present one.
    pub(super) solves_to_come: f64,
    service: Service,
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
            let premium = if offer.is_nearly_whole() { NOTICEABLE_SECONDS } else { 0.0 };
            planner.reluctance(offer.plan) * offer.predicted + premium
        };
        while let Some(Candidate { offer: mut next, .. }) = controller.best(planner, seconds) {
            let plan = controller.offers[next].plan;
            let worked = previous.filter(|previous| previous.has_failed(plan)).and_then(|previous| {
                controller.untried(planner).find(|&k| controller.offers[k].plan == previous.plan())
            });
            if let Some(worked) = worked {
                controller.left.push((plan, Reason::Earlier));
                next = worked;
            }
            let Err(error) = controller.install(next, build) else { return Ok(controller) };
            // No plan is in use yet, though the first offer stands as the current one.
            controller.offers[next].fate = Fate::Refused;
            if matches!(first_error, None | Some(Error::Method(_))) {
                first_error = Some(error);
            }
        }
        Err(first_error.unwrap_or_else(|| Error::Internal("no method was tried".into())))
    }

    /// The plan in use.
    pub fn plan(&self) -> Plan {
        self.offers[self.current].plan
    }

    /// The predicted cost of that plan.
    pub fn cost(&self) -> Cost {
        self.offers[self.current].cost
    }

    /// The plans that have failed, in order.
    pub fn failures(&self) -> impl Iterator<Item = Plan> {
        let failed = self.left.iter().filter(|(_, reason)| !matches!(reason, Reason::Solves(_) | Reason::Asked));
        failed.map(|&(plan, _)| plan)
    }

    fn has_failed(&self, plan: Plan) -> bool {
        self.failures().any(|failed| failed == plan)
    }

    /// Whether there is anything else to try.
    pub fn has_alternative(&self, planner: Planner) -> bool {
        self.ageing.may_refresh() || self.untried(planner).next().is_some()
    }

    pub(super) fn pace(&self, planner: Planner) -> Pace {
        let cost = self.cost();
        Pace { setup: cost.setup.seconds(), iteration: cost.iteration(planner.profile()).seconds() }
    }

    pub(super) fn untried(&self, planner: Planner) -> impl Iterator<Item = usize> {
        let request = planner.request;
        (0..self.offers.len())
            .filter(move |&k| self.offers[k].fate == Fate::Untried && request.allows(self.offers[k].plan))
    }

    /// The untried offer with the least `seconds`. One that factorizes the whole matrix must be worth its memory beside the
    /// others, and one as large is charged for it.
    pub(super) fn best(&self, planner: Planner, seconds: impl Fn(&Offer) -> f64) -> Option<Candidate> {
        let price = |k: usize| {
            let offer = &self.offers[k];
            let premium = if offer.is_nearly_whole() { WORTHWHILE_TIME_SHARE.recip() } else { 1.0 };
            Candidate { offer: k, seconds: premium * seconds(offer) }
        };
        let cheapest = |is_whole: bool| {
            let offers = self.untried(planner).filter(|&k| self.offers[k].plan.factorizes_whole() == is_whole);
            offers.map(price).min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        };
        let (lighter, whole) = (cheapest(false), cheapest(true));
        let Some((lighter, whole)) = lighter.zip(whole) else { return lighter.or(whole) };
        // Beside a factor of `A` that is as large, the whole factor costs no memory.
        let (of_lighter, of_whole) = (&self.offers[lighter.offer], &self.offers[whole.offer]);
        let is_no_larger =
            of_lighter.plan.inner() == Some(Inner::Exact) && of_whole.cost.bytes <= SAME_SIZE * of_lighter.cost.bytes;
        let discount = if is_no_larger { WORTHWHILE_TIME_SHARE } else { 1.0 };
        Some(if is_worth_its_memory(planner, discount * whole.seconds, lighter.seconds) { whole } else { lighter })
    }

    pub(super) fn install(&mut self, offer: usize, build: &mut Builder) -> Result<()> {
        let plan = self.offers[offer].plan;
        let built = build(plan);
        if built.is_ok() {
            if offer != self.current {
                self.service = Service::default();
            }
            (self.current, self.ageing, self.diagnosis) = (offer, Ageing::default(), Diagnosis::Pending);
        }
        if let Err(Error::Method(_)) = built {
            let untried = self.offers.iter_mut().filter(|other| other.fate == Fate::Untried);
            untried.filter(|other| plan.shares_refusal_with(other.plan)).for_each(|other| other.fate = Fate::Refused);
        }
        self.offers[offer].fate = if offer == self.current { Fate::Tried } else { Fate::Refused };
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
        self.service = Service { solves: self.service.solves + 1.0, latest_iterations: iterations as f64 };
    }

    /// Before a solve that `to_come` more are known to follow. As many are expected as there have been, so a plan with a
    /// dearer setup and cheaper solves is taken once it would have paid. Returns whether one was.
    pub fn begin_solve(&mut self, planner: Planner, to_come: usize, build: &mut Builder) -> bool {
        self.solves_to_come = to_come as f64;
        // Plans that failed for one right-hand side or matrix may be needed for the next.
        if std::mem::take(&mut self.has_retreated) {
            let others = self.offers.iter_mut().enumerate().filter(|&(k, _)| k != self.current);
            others.for_each(|(_, offer)| offer.fate = Fate::Untried);
        }
        let (current, iterations) = (self.offers[self.current], self.service.latest_iterations);
        if iterations == 0.0 {
            return false;
        }
        let solves = self.service.solves.max(1.0 + self.solves_to_come);
        let share = (iterations / current.cost.iterations).min(1.0);
        let staying = solves * current.cost.solve(planner.profile(), iterations).seconds();
        let seconds = |offer: &Offer| {
            let share = if self.ageing.is_stale() && offer.plan.is_nearly_exact() { STALE_EXACT } else { share };
            offer.in_view_of(&current, iterations, self.diagnosis).seconds(planner, solves, share)
        };
        let next = self.best(planner, seconds).filter(|next| is_worth_its_memory(planner, next.seconds, staying));
        let has_changed = next.is_some_and(|next| self.install(next.offer, build).is_ok());
        self.left.extend(has_changed.then_some((current.plan, Reason::Solves(solves))));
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
        && seconds <= WORTHWHILE_TIME_SHARE * otherwise
        && otherwise - seconds > NOTICEABLE_SECONDS
}
