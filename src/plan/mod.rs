//! The choice of method. Nothing here sees a matrix.
//!
//! ```text
//! matrix ──analysis──▶ Profile ──rules, costs──▶ Plan ──builder──▶ preconditioner
//!                                                 ▲                      │
//!                                                 └────── controller ◀───┘ progress
//! ```

mod account;
mod ageing;
mod conditions;
mod controller;
mod cost;
mod offers;
mod parts;
mod profile;
mod progress;
mod ranks;
mod rescue;
mod rules;
mod switching;
#[cfg(test)]
mod tests;
mod watch;

pub use conditions::INTERFACE_SHARE;
pub use controller::{Builder, Controller, Reason};
pub use cost::{Cost, Costs, NANOSECONDS, Operation, Variance, Work};
pub use parts::{Complement, Fill, GramSolver, INNERS, Inner, METHODS, Method, Pivoting, Plan};
pub use profile::{MOST_VERTICES, NODAL, Profile, Sample, Shape, Subject, Survey, per_entry};
pub use progress::{Outlook, Progress};
pub use ranks::LARGEST_COARSE_LEVEL;
pub use rules::Request;
pub use switching::USUAL_DISTANCE;
pub use watch::{Observation, Watch};

/// What every decision draws on.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    /// The system.
    pub survey: &'a dyn Survey,
    /// What the parts say that they cost.
    pub costs: Costs,
    /// What the caller allows.
    pub request: Request,
    /// The [parts](Plan::parts) that a builder on several ranks has. The library's own builder has all.
    pub parts: Option<&'a str>,
}

impl<'a> Planner<'a> {
    fn profile(self) -> &'a Profile {
        self.survey.profile()
    }
}
