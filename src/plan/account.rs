//! The planner's reasoning in plain words.

use super::Planner;
use super::controller::{Controller, Reason};
use super::offers::{Diagnosis, Fate};

/// The most plans that are listed, beside those that were built.
const MOST_LISTED: usize = 5;

impl Controller {
    /// Labelled lines on what was found, what was weighed, and why plans were left.
    pub fn account(&self, planner: Planner) -> Vec<(&'static str, String)> {
        let listed = self.offers.iter().enumerate().filter(|&(k, offer)| {
            k < MOST_LISTED || offer.plan == self.plan() || self.left.iter().any(|&(plan, _)| plan == offer.plan)
        });
        let weighed = listed.map(|(_, offer)| {
            let remark = match offer.fate {
                _ if offer.plan == self.plan() => format!("; in use, since {}{}", offer.why, self.diagnosis),
                _ if !planner.request.allows(offer.plan) => "; ruled out by the options".into(),
                Fate::Refused => "; could not be built".into(),
                _ => String::new(),
            };
            let (milliseconds, mib) = (1e3 * offer.predicted, offer.cost.bytes / f64::from(1 << 20));
            format!("{}: {milliseconds:.1} ms and {mib:.1} MiB predicted{remark}", offer.plan)
        });
        let left = self.left.iter().map(|(plan, reason)| format!("{}: {reason}", plan.name()));
        let lines = |texts: Vec<String>| texts.join("\n");
        vec![
            ("found", planner.findings()),
            ("plans weighed", lines(weighed.collect())),
            ("plans left", lines(left.collect())),
        ]
    }
}

/// A clause to follow a remark on a slow plan.
impl std::fmt::Display for Diagnosis {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self::Inner { measured, .. } = *self else { return Ok(()) };
        let part = if self.blames_inner() { "inner solver" } else { "method around it" };
        let count = if measured < 1e5 { format!("about {measured:.0}") } else { "too many".into() };
        write!(out, "; the inner solver alone takes {count} iterations, so the {part} is the slow part")
    }
}

impl std::fmt::Display for Reason {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Slow { done, ahead, diagnosis } if ahead < 1e5 => {
                write!(out, "{done} iterations done, and about {ahead:.0} ahead{diagnosis}")
            }
            Self::Slow { done, diagnosis, .. } => {
                write!(out, "at a standstill when {done} iterations were done{diagnosis}")
            }
            Self::Stuck => write!(out, "it made no more progress"),
            Self::Blind => write!(out, "it does not resolve some nearly dependent constraints"),
            Self::Unproven => write!(out, "it could not prove its solution right"),
            Self::Earlier => write!(out, "it had failed on the matrix before"),
            Self::Asked => write!(out, "the inertia took a factor of the whole matrix"),
            Self::Solves(count) => write!(out, "another plan is cheaper over {count} solves"),
        }
    }
}
