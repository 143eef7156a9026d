//! The choice of method. Nothing here sees a matrix.
//!
//! ```text
//! matrix ──analysis──▶ Profile ──rules, costs──▶ Plan ──builder──▶ preconditioner
//!                                                 ▲                      │
//!                                                 └────── controller ◀───┘ progress
//! ```

mod controller;
mod cost;
mod parts;
mod profile;
mod rules;

pub use controller::{Builder, Built, Controller, Outlook};
pub use cost::Costs;
pub use parts::{Complement, Fill, GramSolver, INNERS, Inner, METHODS, Method, Pivoting, Plan};
pub use profile::{FactorCost, Profile, Subject, Survey};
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
