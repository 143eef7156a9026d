//! The planner, under the parts' real costs, on the recorded profiles of generated systems.

use crate::plan::{Controller, Method, Planner, Profile, Request, Sample, Shape, Subject, Survey};

struct Recorded(Profile, [(Shape, Sample); 3], (f64, bool));

impl Survey for Recorded {
    fn profile(&self) -> &Profile {
        &self.0
    }

    fn shape(&self, subject: Subject) -> Shape {
        self.1[subject as usize].0
    }

    fn sample(&self, subject: Subject) -> Sample {
        self.1[subject as usize].1
    }

    fn contraction(&self) -> f64 {
        self.2.0
    }

    fn has_gradients(&self) -> bool {
        self.2.1
    }
}

#[test]
fn each_recorded_system_gets_its_plan() {
    let request = Request { method: Method::Auto, inner: None, fallback: true, has_schur_hint: false };
    for (name, profile, shapes, findings, expected) in include!("recorded.in") {
        let planner =
            Planner { survey: &Recorded(profile, shapes, findings), costs: super::cost, request, parts: None };
        assert_eq!(Controller::new(planner, None, &mut |_| Ok(())).unwrap().plan().name(), expected, "{name}");
    }
}
