//! The planner, under the parts' real costs, on the recorded profiles of generated systems.

use super::costs;
use crate::plan::{Built, Controller, FactorCost, Method, Planner, Profile, Request, Subject, Survey};

struct Recorded(Profile, [FactorCost; 2]);

impl Survey for Recorded {
    fn profile(&self) -> &Profile {
        &self.0
    }

    fn factor(&self, subject: Subject) -> FactorCost {
        self.1[subject as usize]
    }
}

#[test]
fn each_recorded_system_gets_its_plan() {
    let request = Request { method: Method::Auto, inner: None, fallback: true, has_schur_hint: false };
    for (name, profile, factors, expected) in include!("recorded.in") {
        let planner = Planner { survey: &Recorded(profile, factors), costs: costs::inner_work, request };
        let controller = Controller::new(planner, None, &mut |_| Ok(Built { setup: 0.0, application: 0.0 })).unwrap();
        assert_eq!(controller.plan.name(), expected, "{name}");
    }
}
