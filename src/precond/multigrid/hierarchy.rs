//! The levels of multigrid, and the cycle through them.

use std::borrow::Cow;
use std::sync::Arc;

use super::coarsening;
use super::smoothing::{FineLevel, Smoother, Smoothing, Visit};
use super::transfer::{CoarseSpace, Transfer};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::factor::{Factor, Precision, Request};
use crate::precond::{Direction, Footprint, Inverse, Setup};
use crate::sparse::{Csr, Par, vector};

/// A level of at most this order is factorized.
const COARSEST_ORDER: usize = 500;
/// Where aggregates would miss some slow modes, a larger level is factorized too, if its factor has at most this multiple of the
/// finest level's entries. A level of low-order elements is worth much fill, since it still has all those modes.
const AFFORDABLE_FILL_OF_LOW_ORDER: f64 = 1.5;
/// The same for a level of aggregates, which has lost some already.
const AFFORDABLE_FILL_OF_AGGREGATES: f64 = 0.25;
/// A level with less than this share of the entries above it is visited twice, as in a W-cycle, which keeps the iteration count
/// independent of the number of levels.
const VISIT_TWICE_BELOW: f64 = 0.25;
/// The transfers are rounded to single precision, which leaves this much of a singular matrix's null pivot.
const COARSEST_NULL_PIVOT: f64 = 1e-9;

/// The kind of cycle.
#[derive(Debug, Clone, Copy)]
pub struct Cycle {
    /// The number of interleaved vectors.
    pub width: usize,
    /// Whether the matrix is symmetric.
    pub symmetric: bool,
    /// The finest level's smoother. The other levels use it too, unless the matrix is symmetric: then they use Gauss-Seidel.
    pub smoother: Smoother,
    /// Whether the caller takes the nullspace out, if there is one. The cycle is then huge on it, as an inverse would be.
    pub is_held: bool,
}

struct Level {
    smoother: Box<dyn Smoothing>,
    transfer: Arc<Transfer>,
    /// The next level's equation.
    coarse: Equation,
    /// The equation for the error of the first visit, if this level is visited twice.
    second_visit: Option<Equation>,
}

/// Room for the vectors of `A x = b`.
struct Equation {
    b: Vec<f64>,
    x: Vec<f64>,
}

impl Equation {
    fn new(len: usize) -> Self {
        Self { b: memory::zeros(len), x: memory::zeros(len) }
    }

    fn bytes(&self) -> usize {
        bytes_of(&self.b) + bytes_of(&self.x)
    }
}

/// The hierarchy; one application is one cycle.
pub struct Multigrid {
    levels: Vec<Level>,
    coarsest: Box<dyn Inverse>,
}

impl Multigrid {
    /// Builds the hierarchy below the transfer `first`. A matrix with a known pattern keeps its transfers.
    pub fn new(setup: &mut Setup, matrix: &Csr, first: impl FnOnce() -> Transfer, cycle: Cycle) -> Result<Self> {
        setup.budget.check(20 * matrix.nnz(), "the multigrid hierarchy")?;
        let Setup { par, budget, .. } = *setup;
        let Cycle { width, symmetric, is_held, .. } = cycle;
        let key = matrix.pattern_hash() ^ (setup.cache.era << 32);
        let finest_entries = width * matrix.nnz();
        let mut matrix = Cow::Borrowed(matrix);
        let mut transfer = setup.cache.get_or_build(key, || Ok(first()))?;
        let mut levels = Vec::new();
        let mut is_cheap = false;
        loop {
            let kind = if symmetric && !levels.is_empty() { Smoother::Sweeps } else { cycle.smoother };
            let fine = FineLevel { matrix: &matrix, transfer: &transfer, width, symmetric };
            let (mut smoother, coarse) = kind.build(setup, fine)?;
            let is_last = is_coarsest(setup, fine, &coarse, finest_entries);
            let is_visited_twice = is_cheap && smoother.split_matrix(Direction::Forward).is_some();
            levels.push(Level {
                smoother,
                transfer: transfer.clone(),
                coarse: Equation::new(width * coarse.nrows()),
                second_visit: is_visited_twice.then(|| Equation::new(width * matrix.nrows())),
            });
            is_cheap = (coarse.nnz() as f64) < VISIT_TWICE_BELOW * matrix.nnz() as f64;
            matrix = Cow::Owned(coarse);
            if is_last {
                break;
            }
            let next = || Ok(Transfer::new(par, &matrix, &transfer.coarse_modes));
            transfer = setup.cache.get_or_build(key.wrapping_add(levels.len() as u64), next)?;
        }
        let usual = Request::new(matrix.nrows(), symmetric);
        let request = Request { width, null_pivot: COARSEST_NULL_PIVOT, precision: Precision::Single, ..usual };
        let coarsest = Factor::perhaps_held(setup, &matrix, request, is_held, "the coarsest level")?.inverse;
        let multigrid = Self { levels, coarsest };
        setup.budget = budget;
        setup.budget.spend(multigrid.footprint().bytes);
        Ok(multigrid)
    }
}

/// Whether to factorize `coarse`, the matrix below the level `fine`, and so end the hierarchy.
fn is_coarsest(setup: &mut Setup, fine: FineLevel, coarse: &Csr, finest_entries: usize) -> bool {
    if coarse.nrows() <= COARSEST_ORDER || coarse.nrows() >= fine.matrix.nrows() {
        return true;
    }
    let wants_factor = !fine.symmetric || coarsening::for_modes(&fine.transfer.coarse_modes).misses_slow_modes();
    let affordable_fill = match fine.transfer.coarse_space {
        CoarseSpace::LowOrder(_) => AFFORDABLE_FILL_OF_LOW_ORDER,
        CoarseSpace::Aggregates => AFFORDABLE_FILL_OF_AGGREGATES,
    };
    wants_factor && Factor::fits(setup, coarse, fine.symmetric, (affordable_fill * finest_entries as f64) as usize)
}

/// `x ≈ A⁻¹ b` on the first of `levels`.
fn cycle(levels: &mut [Level], coarsest: &mut dyn Inverse, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
    let Some((level, coarser)) = levels.split_first_mut() else { return coarsest.apply(par, direction, b, x) };
    let Level { smoother, transfer, coarse, second_visit } = level;
    let mut visit_once = |smoother: &mut dyn Smoothing, b: &[f64], x: &mut [f64]| {
        let visit = Visit { par, direction, transfer, b };
        smoother.presmooth(visit, x, &mut coarse.b);
        cycle(coarser, coarsest, par, direction, &coarse.b, &mut coarse.x);
        smoother.postsmooth(visit, &coarse.x, x);
    };
    visit_once(&mut **smoother, b, x);
    if let Some(error) = second_visit
        && let Some(matrix) = smoother.split_matrix(direction)
    {
        matrix.residual(par, b, x, &mut error.b);
        visit_once(&mut **smoother, &error.b, &mut error.x);
        vector::add(par, x, 1.0, &error.x);
    }
}

impl Level {
    fn footprint(&self) -> Footprint {
        let Transfer { prolongation, restriction, .. } = &*self.transfer;
        let vectors = self.coarse.bytes() + self.second_visit.as_ref().map_or(0, Equation::bytes);
        let bytes = prolongation.bytes() + restriction.bytes() + vectors;
        self.smoother.footprint() + Footprint { nonzeros: 2 * prolongation.nnz(), bytes }
    }
}

impl Inverse for Multigrid {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        cycle(&mut self.levels, &mut *self.coarsest, par, direction, b, x);
    }

    fn footprint(&self) -> Footprint {
        self.levels.iter().fold(self.coarsest.footprint(), |others, level| others + level.footprint())
    }

    fn describe(&self) -> String {
        let name = self.levels[0].transfer.coarse_space.name();
        let mut text = format!("{} multigrid, {} levels", name, self.levels.len() + 1);
        for (depth, Level { smoother, .. }) in self.levels.iter().enumerate() {
            let mib = smoother.footprint().bytes as f64 / memory::MIB;
            text += &format!("\nlevel {depth}: {}, {mib:.1} MiB", smoother.describe());
        }
        text + &format!("\nlevel {}: {}", self.levels.len(), self.coarsest.describe())
    }
}
