//! What plans cost when they are built from PETSc's parts.

use super::gram::Gram;
use super::inner;
use crate::plan::{Cost, GramSolver, Inner, Operation, Plan, Subject, Survey, Work};

/// How much longer an operation takes than this library's, beside a sparse product: BoomerAMG, MUMPS and PETSc's own
/// products work in double precision, and MUMPS orders on one rank and passes a message for each small front.
const SLOWDOWN: [(Operation, f64); 9] = [
    (Operation::Sweep, 2.0),
    (Operation::Panel, 3.0),
    (Operation::Column, 25.0),
    (Operation::Flop, 3.0),
    (Operation::Fill, 1.5),
    (Operation::Vertex, 5.0),
    (Operation::Edge, 2.0),
    (Operation::Product, 3.0),
    (Operation::Coarsen, 1.5),
];
/// The same for a small Gram matrix, which each rank factorizes for itself.
const ALONE: f64 = 2.0;
/// The defect that a cycle on the Gram matrix leaves grows with the reach of `A`, and from this reach so do the iterations.
const FORGIVEN_REACH: f64 = 8.0;
/// Where its factor is cheap, a cycle on the Gram matrix is a risk with little to gain, and is charged this.
const NEEDLESS_CYCLE: f64 = 2.5;
/// The Péclet number across the whole mesh at which the iterations double.
const DOUBLING_PECLET: f64 = 10.0;
/// The most that convection is taken to multiply them by.
const GREATEST_CONVECTION_FACTOR: f64 = 1.5;
/// Ties are not eliminated here. Their penalty multiplies the iterations of multigrid by this.
const TIED_MULTIGRID: f64 = 2.5;
/// Those of ILU(0) by this.
const TIED_INCOMPLETE: f64 = 6.0;

fn slower(mut work: Work) -> Work {
    SLOWDOWN.iter().for_each(|&(operation, factor)| work.0[operation as usize] *= factor);
    work
}

/// The factor on the library's own iterations.
fn hindrance(plan: Plan, survey: &dyn Survey) -> f64 {
    let Plan::Projection { inner, gram, penalised } = plan else { return 1.0 };
    let is_tied = penalised && survey.profile().is_on_interfaces();
    let peclet = survey.profile().asymmetry * survey.shape(Subject::Whole).diameter;
    let convection =
        if inner == Inner::Augmented { 1.0 } else { (1.0 + peclet / DOUBLING_PECLET).min(GREATEST_CONVECTION_FACTOR) };
    let by_parts = match (inner, gram) {
        (Inner::Multigrid, _) if is_tied => TIED_MULTIGRID,
        (Inner::Incomplete | Inner::Corrected, _) if is_tied => TIED_INCOMPLETE,
        (_, GramSolver::Multigrid | GramSolver::Corrected) if survey.is_gram_small() => NEEDLESS_CYCLE,
        (Inner::Multigrid | Inner::Corrected, GramSolver::Multigrid | GramSolver::Corrected) => {
            (inner::reach(survey) / FORGIVEN_REACH).max(1.0)
        }
        _ => 1.0,
    };
    convection * by_parts
}

/// See [`crate::plan::Costs`].
pub fn cost(plan: Plan, survey: &dyn Survey) -> Cost {
    let mut cost = super::cost(plan, survey);
    // Without vertices to correct on, the correction is a whole cycle.
    if plan.inner() == Some(Inner::Corrected) && !survey.profile().is_hierarchical() {
        cost = cost + Inner::Multigrid.cost(survey).work_alone();
    }
    let (small, solves) = match plan {
        Plan::Projection { inner, gram: gram @ (GramSolver::Factor | GramSolver::Precise), .. }
            if survey.is_gram_small() =>
        {
            (Gram::cost(gram, survey), if inner == Inner::Diagonal { 1.0 } else { 2.0 })
        }
        _ => (Cost::NONE, 0.0),
    };
    let priced = |all: Work, alone: Work| slower(all + alone * -1.0) + alone * ALONE;
    Cost {
        setup: priced(cost.setup, small.setup),
        application: priced(cost.application, small.application * solves),
        iterations: cost.iterations * hindrance(plan, survey),
        ..cost
    }
}
