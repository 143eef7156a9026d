//! SAROC, sparse approximate right oblique conjugation (Algorithm 2): a basis of the nullspace of the constraints.
//!
//! The columns of the identity are made orthogonal to each constraint in turn. Each independent constraint uses up
//! one column as its pivot, and those that are left are the basis.
//!
//! The paper takes the rank as given. Here it is found. Dropping leaves a dependent constraint with coefficients of
//! the size of the tolerances, as an independent one may have too. So the first time that all coefficients are that
//! small, a second conjugation that drops only rounding errors settles which constraints are dependent.

use super::conjugation::Conjugation;
use super::fill::FillGuard;
use super::parameters::Dropping;
use crate::error::Result;
use crate::host::memory::{self, Budget};
use crate::sparse::{Csr, NONE, vector};

/// Drops what is rounding error anyway.
const EXACT: Dropping = Dropping { threshold: f64::EPSILON, tolerance: f64::EPSILON };
/// Without dropping, a constraint is dependent if its cosine with every column is below this: the rounding of many steps.
const DEPENDENT_COSINE: f64 = 1e-11;
/// The errors of dropping add up over the constraints, so cosines up to this multiple of the tolerances prove nothing.
const DOUBT: f64 = 100.0;
/// A preferred pivot may be this fraction of the largest, the usual bound of threshold pivoting.
const PREFERRED_PIVOT: f64 = 0.1;

/// A sparse approximate basis.
pub struct Nullspace {
    /// The basis vectors, as rows. Each starts with a 1 at its free variable, where the others are zero.
    pub vectors: Csr,
    /// The variable that each constraint has eliminated, or [`NONE`] for a dependent one.
    pub pivots: Vec<u32>,
    /// The entries passed over.
    pub work: usize,
}

/// What makes a second basis resemble a first.
#[derive(Clone, Copy, Default)]
pub struct Guide<'a> {
    /// The first one's pivots, to be taken wherever they are large enough.
    pub pivots: Option<&'a [u32]>,
    /// Constraints to leave out, because the first one found its counterparts dependent.
    pub skipped: Option<&'a [bool]>,
}

/// The nullspace of `constraints`, which has one in each row.
pub fn saroc(constraints: &Csr, dropping: Dropping, guide: Guide, budget: Budget) -> Result<Nullspace> {
    let (m, n) = (constraints.nrows(), constraints.ncols());
    let mut columns = Conjugation::new(n, dropping, FillGuard::new(budget, "the nullspace basis (SAROC)"))?;
    let mut order = Order::new(n);
    let mut pivots = memory::filled(m, NONE);
    let error = dropping.threshold.max(dropping.tolerance);
    let (mut referee, mut referee_work) = (None, 0);
    let mut spare_pivots = Vec::new();

    for i in (0..m).filter(|&i| !guide.skipped.is_some_and(|skipped| skipped[i])) {
        columns.measure(constraints.entries(i));
        let length = vector::wide_norm(constraints.entries(i).map(|(_, value)| value));
        let has_cosine_above = |bound: f64| {
            columns.coefficients().iter().any(|&(j, value)| value.abs() > bound * length * columns.norm(j))
        };
        if length == 0.0 || order.retired == n {
            continue;
        } else if error <= f64::EPSILON {
            if !has_cosine_above(DEPENDENT_COSINE) {
                continue;
            }
        } else if referee.is_none() && !has_cosine_above((DOUBT * error).max(DEPENDENT_COSINE)) {
            let exact = saroc(constraints, EXACT, guide, budget)?;
            spare_pivots = memory::collect(exact.pivots[..i].iter().copied().filter(|&pivot| pivot != NONE));
            (referee, referee_work) = (Some(exact.pivots), exact.work);
        }
        match referee.as_ref().map(|pivots| pivots[i]) {
            Some(NONE) => continue,
            Some(pivot) => memory::push(&mut spare_pivots, pivot),
            None => {}
        }

        // Dropping may have left an independent constraint no coefficient. It then takes a pivot of the referee's.
        let spare = || std::iter::from_fn(|| spare_pivots.pop()).find(|&j| columns.is_active(j as usize));
        let chosen = choose_pivot(columns.coefficients(), &order, guide.pivots.map(|pivots| pivots[i]));
        let Some((pivot, value)) = chosen.or_else(|| Some(({ spare }()? as usize, 1.0))) else { continue };
        columns.eliminate(pivot, value)?;
        columns.discard(pivot);
        order.retire(pivot);
        pivots[i] = pivot as u32;
    }
    let work = columns.work + referee_work;
    let vectors = columns.finish(order.columns[order.retired..].iter().map(|&j| (j as usize, 1.0)));
    Ok(Nullspace { vectors, pivots, work })
}

/// The preferred column if it will do, else the first of those with the largest coefficient.
fn choose_pivot(coefficients: &[(usize, f64)], order: &Order, preferred: Option<u32>) -> Option<(usize, f64)> {
    let earlier = |a: usize, b: usize| order.positions[b].cmp(&order.positions[a]);
    let best = coefficients.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()).then(earlier(a.0, b.0)))?;
    let will_do =
        |&&(j, value): &&(usize, f64)| Some(j as u32) == preferred && value.abs() >= PREFERRED_PIVOT * best.1.abs();
    Some(*coefficients.iter().find(will_do).unwrap_or(best))
}

/// The order that the algorithm's swaps leave. It breaks ties, and FSAI's fill depends on it.
struct Order {
    columns: Vec<u32>,
    positions: Vec<u32>,
    retired: usize,
}

impl Order {
    fn new(n: usize) -> Self {
        Self { columns: memory::collect(0..n as u32), positions: memory::collect(0..n as u32), retired: 0 }
    }

    /// Swaps `pivot` with the first active column.
    fn retire(&mut self, pivot: usize) {
        let (first, position) = (self.columns[self.retired], self.positions[pivot]);
        self.columns.swap(self.retired, position as usize);
        self.positions.swap(pivot, first as usize);
        self.retired += 1;
    }
}
