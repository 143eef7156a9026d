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
mod rescue;
mod rules;
#[cfg(test)]
mod tests;

pub use controller::{Builder, Controller, Outlook};
pub use cost::{Cost, Costs, NANOSECONDS, Operation, Work, per_entry};
pub use parts::{Complement, Fill, GramSolver, INNERS, Inner, METHODS, Method, Pivoting, Plan};
pub use profile::{MOST_VERTICES, NODAL, Profile, Sample, Shape, Subject, Survey};
pub use rules::Request;

/// What every decision draws on.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    /// The system.
    pub survey: &'a dyn Survey,
    /// What the parts say that they cost.
    pub costs: Costs,
    /// What the caller allows.
    pub request: Request,
}

impl<'a> Planner<'a> {
    fn profile(self) -> &'a Profile {
        self.survey.profile()
    }
}
