//! When to leave a plan in the midst of a solve, and for which.
//!
//! The recent rate predicts the time ahead, which is set against the price of the best alternative. A plan that is slower than
//! predicted first has its inner solver tried alone, so that the blame falls on the right part.

use super::Planner;
use super::controller::{Builder, Candidate, Controller, NOTICEABLE_SECONDS, Reason, Retreat};
use super::offers::{Diagnosis, Offer};
use super::parts::Inner;
use super::progress::Outlook;

/// The logarithm of the reduction for which iterations are predicted: eight digits.
pub const USUAL_DISTANCE: f64 = 18.4;
/// The iterations that any plan gets.
const LEAST_ITERATIONS: usize = 10;
/// With fewer iterations than this ahead, no change pays.
const WORTH_WEIGHING: f64 = 20.0;
/// A plan is diagnosed once it has this multiple of its predicted iterations still ahead.
const WORTH_DIAGNOSING: f64 = 1.5;
/// GMRES speeds up, so the time ahead at the recent rate is divided by `LATE_SPEEDUP + EARLY_SPEEDUP / iterations`.
const LATE_SPEEDUP: f64 = 1.25;
const EARLY_SPEEDUP: f64 = 16.0;
/// Switch plans only after spending this fraction of the next plan's predicted time: GMRES often recovers from a plateau.
const PATIENCE: f64 = 0.2;
/// Under convection or a strong contrast, the residual hardly falls for this share of the predicted iterations, and then quickly.
const EXPECTED_PLATEAU: f64 = 0.35;
/// A plan that needs more than this share of the iterations that are left cannot finish.
const CANNOT_FINISH: f64 = 0.6;
/// Iterations that a plan gets before a factor of the whole matrix may rescue it, where that saves little time.
const BEFORE_FALLBACK: usize = 60;
/// More iterations than this are never reached, and must not overflow a cost.
const ENDLESS: f64 = 1e9;

impl Controller {
    /// Whether the plan is so much slower than predicted that it matters which of its parts is at fault.
    pub fn needs_diagnosis(&self, planner: Planner, outlook: Outlook) -> bool {
        self.diagnosis == Diagnosis::Pending
            && !matches!(self.plan().inner(), None | Some(Inner::Exact | Inner::Augmented))
            && !self.ageing.is_stale()
            && outlook.iterations >= LEAST_ITERATIONS
            && outlook.remaining > WORTH_DIAGNOSING * self.cost().iterations
            && self.has_alternative(planner)
    }

    /// Notes the iterations that the inner solver would take alone, if they could be measured.
    pub fn diagnose(&mut self, inner_iterations: Option<f64>) {
        let predicted = self.cost().inner_iterations;
        self.diagnosis =
            inner_iterations.map_or(Diagnosis::Unknown, |measured| Diagnosis::Inner { measured, predicted });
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
        let next = self.alternative(planner, Some(outlook));
        next.is_some_and(|next| is_out_of_time || self.is_better(planner, next, outlook, is_failing))
    }

    fn is_better(&self, planner: Planner, next: Candidate, outlook: Outlook, is_failing: bool) -> bool {
        let (done, next_plan) = (outlook.iterations as f64, self.offers[next.offer].plan);
        let until = |last: f64| self.cost().solve(planner.profile(), last.min(ENDLESS)).seconds();
        let spent = until(done);
        let at_recent_rate = until(done + outlook.remaining) - spent;
        let later_solves = self.solves_to_come * until(whole_solve(Some(outlook)));
        // Where only the method is slow and its inner solver stays, a change costs little and is easily undone.
        let is_cheap = self.diagnosis.clears_inner() && next_plan.shares_inner_with(self.plan());
        let speedup = LATE_SPEEDUP + EARLY_SPEEDUP / done;
        let ahead = (at_recent_rate + later_solves) / if is_cheap { speedup.sqrt().sqrt() } else { speedup };

        // An inner solver that is slow alone will not recover, and one that is as fast as predicted may only need time.
        let is_past_plateau = done > EXPECTED_PLATEAU * self.cost().iterations;
        let has_had_its_chance = self.diagnosis.blames_inner()
            || (spent > PATIENCE * next.seconds && (is_past_plateau || !self.diagnosis.clears_inner()));
        // An early plateau makes even a small system look as if there were much to save.
        let is_noticed = (ahead - next.seconds).min(2.0 * spent) > NOTICEABLE_SECONDS
            && (is_past_plateau || self.diagnosis.blames_inner());
        let is_new_factor = next_plan.factorizes_whole() && !self.plan().factorizes_whole();
        let is_worth_memory = !is_new_factor || is_failing || (planner.request.inner.is_none() && is_noticed);
        is_worth_memory && has_had_its_chance && ahead > next.seconds
    }

    /// The best alternative to a plan with this outlook, or to one that is stuck.
    fn alternative(&self, planner: Planner, outlook: Option<Outlook>) -> Option<Candidate> {
        let current = &self.offers[self.current];
        let share = outlook.map_or(1.0, |outlook| outlook.distance / USUAL_DISTANCE).min(1.0);
        let seconds = |offer: &Offer| {
            let offer = offer.in_view_of(current, whole_solve(outlook), self.diagnosis);
            let later = self.solves_to_come * offer.cost.solve(planner.profile(), offer.cost.iterations).seconds();
            let is_inner_kept = planner.parts.is_none() && offer.plan.shares_inner_with(current.plan);
            let saved = if is_inner_kept { offer.cost.inner_setup.seconds() } else { 0.0 };
            offer.seconds(planner, 1.0, share) + later - saved
        };
        self.best(planner, seconds)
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
        let slow = |outlook: Outlook| Reason::Slow { done: outlook.iterations, ahead: outlook.remaining, diagnosis };
        let retreat = self.retreat.take().filter(|earlier| earlier.rate > rate);
        let mut has_changed = false;
        while !has_changed && let Some(next) = self.alternative(planner, outlook) {
            has_changed = self.install(next.offer, build).is_ok();
        }
        if has_changed {
            self.retreat = retreat.or((rate > 0.0).then_some(Retreat { offer: from, rate }));
            self.offers.iter_mut().for_each(|offer| *offer = offer.in_view_of(&left, whole_solve(outlook), diagnosis));
        } else if let Some(Retreat { offer, .. }) = retreat {
            has_changed = planner.request.allows(self.offers[offer].plan) && self.install(offer, build).is_ok();
            self.has_retreated |= has_changed;
        }
        self.left.extend(has_changed.then_some((left.plan, outlook.map_or(Reason::Stuck, slow))));
        has_changed
    }
}

/// The iterations that a solve from zero would take with this outlook.
fn whole_solve(outlook: Option<Outlook>) -> f64 {
    outlook.map_or(f64::MAX, |outlook| outlook.iterations as f64 + outlook.remaining.min(ENDLESS))
}
