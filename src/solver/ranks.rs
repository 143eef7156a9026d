//! The planner for a builder that works on several ranks. Each rank has one, tells it the same, and so gets the same plans.

use super::options::Options;
use super::report::labelled;
use super::state::GREATEST_DRIFT;
use crate::error::{Error, Result};
use crate::methods::on_ranks;
use crate::plan::{Builder, Controller, LARGEST_COARSE_LEVEL, Observation, Planner, Request, Survey, Watch};
use crate::structure::measured::{Measured, Measures};

/// The measures so far, and the plan that was made from them.
pub struct RankPlanner {
    /// What the ranks have measured, and where their iteration stands.
    pub measures: Measures,
    request: Request,
    parts: String,
    planned: Option<Planned>,
    watch: Watch,
}

struct Planned {
    survey: Measured,
    controller: Controller,
}

impl RankPlanner {
    /// For a builder with these parts.
    pub fn new(options: &Options, parts: &str) -> Self {
        Self {
            measures: Measures::default(),
            request: options.request(),
            parts: parts.into(),
            planned: None,
            watch: Watch::default(),
        }
    }

    /// Answers a question of `sp_planner_ask`, and builds what the answer calls for.
    pub fn ask(&mut self, question: &str, build: &mut Builder) -> Result<f64> {
        let Self { measures, request, parts, planned, watch } = self;
        match (question, &mut *planned) {
            ("dense_length", _) => Ok(measures.dense_length()),
            ("largest_coarse_level", _) => Ok(LARGEST_COARSE_LEVEL),
            ("is_hierarchical", _) => Ok(measures.survey().profile().is_hierarchical().into()),
            ("is_gram_hierarchical", _) => Ok(measures.may_gram_be_hierarchical().into()),
            ("is_gram_small", _) => Ok(<dyn Survey>::is_gram_small(&measures.survey()).into()),
            ("plan", _) => {
                request.has_schur_hint = measures.get("has_schur_hint", 0.0) != 0.0;
                let survey = measures.survey();
                let previous = planned.take().map(|planned| planned.controller);
                let controller = Controller::new(planner(&survey, *request, parts), previous.as_ref(), build)?;
                *planned = Some(Planned { survey, controller });
                Ok(1.0)
            }
            (_, Some(Planned { survey, controller })) => {
                let planner = planner(survey, *request, parts);
                let answer = match question {
                    "is_near" => {
                        measures.get("drift", f64::INFINITY) <= GREATEST_DRIFT
                            && survey.profile().is_like(measures.get("asymmetry", 0.0), measures.mass_share())
                    }
                    "follow" => controller.follow(planner, build),
                    "observe" => watch.observe(controller, planner, observation(measures)),
                    "change" => controller.change(planner, watch.complaint.take(), build),
                    _ => return Err(Error::Option(format!("the planner knows no question `{question}`"))),
                };
                Ok(answer.into())
            }
            _ => Err(Error::Argument(format!("the planner has no plan yet, and cannot answer `{question}`"))),
        }
    }

    /// What was found, weighed and left.
    pub fn summary(&self) -> String {
        let Some(Planned { survey, controller }) = &self.planned else { return String::new() };
        let age = controller.ageing.is_stale().then(|| ("age", "kept from an earlier matrix".into()));
        labelled(controller.account(planner(survey, self.request, &self.parts)).into_iter().chain(age))
    }
}

fn planner<'a>(survey: &'a Measured, request: Request, parts: &'a str) -> Planner<'a> {
    Planner { survey, costs: on_ranks::cost, request, parts: Some(parts) }
}

fn observation(measures: &Measures) -> Observation {
    let [iteration, allowed] = ["iteration", "allowed"].map(|name| measures.get(name, 0.0) as usize);
    Observation { iteration, residual: measures.get("residual", 1.0), target: measures.get("target", 0.0), allowed }
}
