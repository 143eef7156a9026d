//! From a plan to its method: what that says it costs, and building it.

use std::sync::Arc;

use super::Preconditioner;
use super::block::lagrangian::Lagrangian;
use super::block::schur::Schur;
use super::control::Control;
use super::eliminate::{Eliminate, Reduction};
use super::nullspace::Scheme;
use super::nullspace::basis::Basis;
use super::nullspace::gauge::Gauge;
use super::nullspace::paper::{self, Paper};
use super::nullspace::projection::Projection;
use super::tree::Branch;
use super::whole::Direct;
use crate::error::Result;
use crate::host::memory;
use crate::plan::{Complement, Cost, Plan, Survey};
use crate::precond::Setup;
use crate::sparse::{Csr, graph};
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

/// Builds the plan, for what the `reduction` leaves of the system if there is one.
pub fn build(
    plan: Plan,
    setup: &mut Setup,
    system: &System,
    reduction: Option<&Arc<Reduction>>,
    given: Given,
) -> Result<Branch> {
    let order = system.layout.free();
    let Some(reduction) = reduction else {
        return Branch::build(plan.node(), order, || node(plan, setup, system, given));
    };
    let eliminate = || -> Result<Box<dyn Preconditioner>> {
        setup.budget.spend(reduction.system.bytes());
        let modes = given.modes.map(|modes| restricted_modes(modes, &reduction.caller_unknowns));
        let schur_hint = given.schur_hint.map(|hint| {
            let kept = &reduction.caller_unknowns;
            hint.part(setup.par, kept, &graph::positions(kept, system.order()), kept.len())
        });
        let given = Given { modes: modes.as_ref(), schur_hint: schur_hint.as_ref(), ..given };
        let rest = build(plan, setup, &reduction.system, None, given)?;
        Ok(Box::new(Eliminate::new(setup, system, reduction.clone(), rest)?))
    };
    Ok(Branch::build("eliminate".into(), order, eliminate)?.with_earlier_seconds(reduction.seconds))
}

/// The hint for a system that has `kept` these unknowns, among them all that have coordinates.
fn restricted_modes(hint: &ModeHint, kept: &[u32]) -> ModeHint {
    match *hint {
        ModeHint::Coordinates(dimension, ref values) => ModeHint::Coordinates(dimension, memory::copy(values)),
        ModeHint::Vectors(len, ref values) => {
            let entries = values.chunks(len).flat_map(|vector| kept.iter().map(|&i| vector[i as usize]));
            ModeHint::Vectors(kept.len(), memory::collect(entries))
        }
    }
}

fn node(plan: Plan, setup: &mut Setup, system: &System, given: Given) -> Result<Box<dyn Preconditioner>> {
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
