//! From a plan to its method: what that says it costs, and building it.

use super::Preconditioner;
use super::block::lagrangian::Lagrangian;
use super::block::schur::Schur;
use super::control::Control;
use super::nullspace::Scheme;
use super::nullspace::basis::Basis;
use super::nullspace::gauge::Gauge;
use super::nullspace::paper::{self, Paper};
use super::nullspace::projection::Projection;
use super::whole::Direct;
use crate::error::Result;
use crate::plan::{Complement, Cost, Plan, Survey};
use crate::precond::Setup;
use crate::sparse::Csr;
use crate::structure::modes::ModeHint;
use crate::system::System;

/// What the caller has given beside the matrix.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    /// The near-nullspace of `A`.
    pub modes: Option<&'a ModeHint>,
    /// A matrix whose (2,2) block is like the Schur complement.
    pub schur_hint: Option<&'a Csr>,
    /// The parameters of the paper's scheme.
    pub paper: &'a paper::Parameters,
}

/// See [`crate::plan::Costs`].
pub fn cost(plan: Plan, survey: &dyn Survey) -> Cost {
    match plan {
        Plan::Projection { inner, gram, penalised } => Projection::cost(inner, gram, penalised, survey),
        // It is never weighed against another.
        Plan::Paper => Cost::NONE,
        Plan::Basis { inner, .. } => Basis::cost(inner, survey),
        Plan::Schur { complement: Complement::Penalty, .. } => Lagrangian::cost(survey),
        Plan::Schur { inner, complement } => Schur::cost(inner, complement, survey),
        Plan::Control => Control::cost(survey),
        Plan::Gauge => Gauge::cost(survey),
        Plan::Direct(pivoting) => Direct::cost(pivoting, survey),
    }
}

/// Builds the preconditioner.
pub fn build(plan: Plan, setup: &mut Setup, system: &System, given: Given) -> Result<Box<dyn Preconditioner>> {
    let (n, modes) = (system.n(), given.modes);
    Ok(match plan {
        Plan::Projection { inner, gram, penalised } => {
            Box::new(Scheme::new(Projection::new(setup, system, inner, gram, penalised, modes)?, n))
        }
        Plan::Paper => Box::new(Scheme::new(Paper::new(setup, system, given.paper)?, n)),
        Plan::Basis { inner, fill } => Box::new(Scheme::new(Basis::new(setup, system, inner, fill, modes)?, n)),
        Plan::Schur { complement: Complement::Penalty, .. } => Box::new(Lagrangian::new(setup, system)?),
        Plan::Schur { inner, complement } => {
            Box::new(Schur::new(setup, system, inner, complement, modes, given.schur_hint)?)
        }
        Plan::Control => Box::new(Control::new(setup, system)?),
        Plan::Gauge => Box::new(Gauge::new(setup, system)?),
        Plan::Direct(pivoting) => Box::new(Direct::new(setup, system, pivoting)?),
    })
}
