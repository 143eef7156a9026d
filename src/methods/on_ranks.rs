//! What plans cost when they are built from PETSc's parts.

use super::gram::Gram;
use crate::plan::{Cost, GramSolver, Inner, Operation, Plan, Survey, Work};

/// How much longer an operation takes than this library's, beside a sparse product: BoomerAMG, MUMPS and PETSc's own
/// products work in double precision, and MUMPS orders on one rank.
const SLOWDOWN: [(Operation, f64); 10] = [
    (Operation::Sweep, 2.0),
    (Operation::Panel, 3.0),
    (Operation::Column, 12.0),
    (Operation::Flop, 3.0),
    (Operation::Fill, 3.0),
    (Operation::Vertex, 5.0),
    (Operation::Edge, 5.0),
    (Operation::Product, 3.0),
    (Operation::Coarsen, 1.5),
    (Operation::Incomplete, 1.0),
];

/// The same for work that every rank repeats.
const ALONE: f64 = 2.0;

/// See [`crate::plan::Costs`].
pub fn cost(plan: Plan, survey: &dyn Survey) -> Cost {
    let mut cost = super::cost(plan, survey);
    // Without vertices to correct on, the correction is a whole cycle.
    if plan.inner() == Some(Inner::Corrected) && !survey.profile().is_hierarchical() {
        cost = cost + Cost { iterations: 0.0, doubts: [0.0; 2], ..Inner::Multigrid.cost(survey) };
    }
    let slower = |mut work: Work| {
        SLOWDOWN.iter().for_each(|&(operation, factor)| work.0[operation as usize] *= factor);
        if let Ok(v) = std::env::var("SLOW") {
            for (k, f) in v.split(',').enumerate() {
                work.0[SLOWDOWN[k].0 as usize] *= f.parse::<f64>().unwrap() / SLOWDOWN[k].1;
            }
        work
    };
    // A small Gram matrix is factorized by each rank alone.
    let (small, solves) = match plan {
        Plan::Projection { inner, gram: gram @ (GramSolver::Factor | GramSolver::Precise), .. } if survey.is_gram_small() => {
            (Gram::cost(gram, survey), if inner == Inner::Diagonal { 1.0 } else { 2.0 })
        }
        _ => (Cost::NONE, 0.0),
    };
    let but_for = |all: Work, own: Work| slower(all + own * -1.0) + own * ALONE;
    Cost { setup: but_for(cost.setup, small.setup), application: but_for(cost.application, small.application * solves), ..cost }
}
