//! What the parts cost, as the planner is told it.

use crate::plan::{Inner, Subject, Survey};
use crate::precond::work_per_entry;

/// Iterations that a plan is expected to take, to weigh its solves against its setup.
const EXPECTED_ITERATIONS: f64 = 40.0;
/// The work, for each entry of a constraint's outer product, of forming and ordering an augmented block.
const OUTER_PRODUCT_WORK: f64 = 60.0;
/// The work of multigrid per nonzero, for its setup and for one cycle.
const MULTIGRID_WORK: (f64, f64) = (60.0, 3.5);

/// See [`crate::plan::Costs`].
pub fn inner_work(inner: Option<Inner>, survey: &dyn Survey) -> f64 {
    let profile = survey.profile();
    let (per_entry, products) = (work_per_entry(profile.copies), 2.0 * profile.entries as f64);
    match inner {
        Some(Inner::Exact) => {
            let factor = survey.factor(Subject::Block);
            factor.build + EXPECTED_ITERATIONS * (factor.apply * per_entry + products)
        }
        Some(Inner::Augmented) | None => {
            let factor = survey.factor(Subject::Whole);
            // Each constraint's outer product widens the separators.
            let outer = if inner.is_some() { profile.outer_products as f64 } else { 0.0 };
            let widening = 1.0 + 2.0 * outer / products;
            widening * (factor.build + 4.0 * factor.apply) + OUTER_PRODUCT_WORK * outer + 4.0 * products
        }
        Some(_) => {
            let entries = profile.block_entries as f64;
            MULTIGRID_WORK.0 * entries + 1.3 * EXPECTED_ITERATIONS * (MULTIGRID_WORK.1 * entries * per_entry + products)
        }
    }
}
