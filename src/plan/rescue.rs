//! The plans for constraints that nearly depend on each other.

use super::Planner;
use super::controller::{Builder, Controller, NOTICEABLE_SECONDS, Reason};
use super::offers::{Fate, Offer};
use super::parts::{Fill, Inner, Method, Pivoting, Plan};
use crate::system::Power;

impl Controller {
    /// Changes to a plan that may resolve nearly dependent constraints, with `balance` for the weight of `A`. Pivots on the
    /// constraints are sure to, but may fill in without bound, so a large system first tries the usual factor.
    pub fn rescue(&mut self, planner: Planner, balance: Power, build: &mut Builder) -> bool {
        const WHY: &str = "it pivots on the constraints, so that no Gram matrix squares their condition";
        let (left, known) = (self.plan(), self.offers.len());
        let is_large = self.offers[self.current].predicted > NOTICEABLE_SECONDS;
        let usual = self.untried(planner).find(|&k| is_large && self.offers[k].plan == Plan::Direct(Pivoting::Relaxed));
        let mut is_rescued = usual.is_some_and(|next| self.install(next, build).is_ok());
        if !is_rescued {
            // A basis knows nothing of `E`.
            let suits_basis = planner.request.method == Method::Auto && planner.profile().stabilisation_entries == 0.0;
            let basis = suits_basis.then_some(Plan::Basis { inner: Inner::Exact, fill: Fill::Generous });
            let plans = basis.into_iter().chain([Plan::Direct(Pivoting::Balanced(balance))]);
            self.offers.extend(plans.map(|plan| Offer::new(planner, plan, WHY)));
            is_rescued = (known..self.offers.len())
                .any(|next| planner.request.allows(self.offers[next].plan) && self.install(next, build).is_ok());
        }
        if is_rescued {
            let spent =
                self.offers[..known].iter_mut().filter(|offer| self.current >= known || !offer.plan.factorizes_whole());
            spent.for_each(|offer| offer.fate = Fate::Tried);
            self.left.push((left, Reason::Blind));
            self.retreat = None;
        }
        is_rescued
    }
}
