//! Algebraic multigrid by smoothed aggregation, below a first coarse space that the caller may know better.
//!
//! P. Vaněk, J. Mandel and M. Brezina, Computing 56 (1996). The components of a vector problem are aggregated
//! separately, each with its own translation, so their nodes need not be complete.

mod aggregation;
mod edges;
mod nodal;
mod relaxation;
mod transfer;

use std::borrow::Cow;
use std::sync::Arc;

pub use nodal::NodalModes;
use relaxation::Relaxation;
pub use relaxation::Smoother;
use transfer::AGGREGATION;
pub use transfer::{Modes, Transfer, first_of_pairs};

use super::factor::{Factor, Precision, Request};
use super::{Direction, Footprint, Inverse, Setup};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Csr, Par, vector};

/// The order from which a level is factorized.
const COARSEST: usize = 500;
/// Where aggregates would miss some slow modes, a larger one is too, if its factor has at most this multiple of the finest level's
/// entries: a level of low-order elements, which has all those modes, and one of aggregates, which has lost some already.
const AFFORDABLE_FILL: (f64, f64) = (1.5, 0.25);
/// A level with less than this share of the entries above it is visited twice, which keeps the count flat.
const TWICE_BELOW: f64 = 0.25;

/// Rows that are inspected to tell what a matrix is like.
pub const SAMPLES: usize = 101;
/// Below this typical row sum a matrix is taken to annihilate constants.
pub const ANNIHILATES: f64 = 0.05;

/// The kind of cycle.
#[derive(Debug, Clone, Copy)]
pub struct Cycle {
    /// The number of interleaved vectors.
    pub width: usize,
    /// Whether the matrix is symmetric.
    pub symmetric: bool,
    /// That of the finest level, and of the others too unless the matrix is symmetric.
    pub smoother: Smoother,
    /// Whether the caller takes the nullspace out, if there is one. The cycle is then huge on it, as an inverse would be.
    pub is_held: bool,
}

struct Level {
    relaxation: Relaxation,
    transfer: Arc<Transfer>,
    /// The next level's right-hand side and solution, and the same for a second visit, as in a W-cycle.
    coarse: [Vec<f64>; 4],
}

/// The hierarchy; one application is one cycle.
pub struct Multigrid {
    levels: Vec<Level>,
    coarsest: Box<dyn Inverse>,
}

impl Multigrid {
    /// Builds the hierarchy below the transfer `first`. A matrix with a known pattern keeps its transfers.
    pub fn new(setup: &mut Setup, matrix: &Csr, first: impl FnOnce() -> Transfer, mut cycle: Cycle) -> Result<Self> {
        setup.budget.check(20 * matrix.nnz(), "the multigrid hierarchy")?;
        let (par, key, budget) = (setup.par, matrix.pattern_hash() ^ (setup.cache.era << 32), setup.budget);
        let entries = (cycle.width * matrix.nnz()) as f64;
        let (mut levels, mut matrix) = (Vec::<Level>::new(), Cow::Borrowed(matrix));
        let mut transfer = setup.cache.get_or_build(key, || Ok(first()))?;
        loop {
            let (relaxation, coarse) = Relaxation::new(setup, &matrix, &transfer, cycle)?;
            let is_smaller = coarse.nrows() < matrix.nrows();
            let wants_factor = transfer.coarse_modes.are_incomplete() || !cycle.symmetric;
            let affordable =
                (entries * if transfer.kind == AGGREGATION { AFFORDABLE_FILL.1 } else { AFFORDABLE_FILL.0 }) as usize;
            let is_last = coarse.nrows() <= COARSEST
                || !is_smaller
                || (wants_factor && Factor::fits(setup, &coarse, cycle.symmetric, affordable));
            cycle.smoother = if cycle.symmetric { Smoother::Sweeps } else { cycle.smoother };
            let is_light = (coarse.nnz() as f64) < TWICE_BELOW * matrix.nnz() as f64;
            let twice = is_light && !is_last && cycle.smoother == Smoother::Sweeps;
            let vectors = [true, true, twice, twice].map(|used| usize::from(used) * cycle.width * coarse.nrows());
            levels.push(Level { relaxation, transfer: transfer.clone(), coarse: vectors.map(memory::zeros) });
            matrix = Cow::Owned(coarse);
            if is_last {
                break;
            }
            let next = || Ok(Transfer::new(par, &matrix, &transfer.coarse_modes));
            transfer = setup.cache.get_or_build(key.wrapping_add(levels.len() as u64), next)?;
        }
        // The transfers are rounded to single precision, which leaves this much of a singular matrix's null pivot.
        let request = Request { width: cycle.width, null_pivot: 1e-9, ..Request::new(matrix.nrows(), cycle.symmetric) };
        let request = Request { precision: Precision::Single, ..request };
        let coarsest = Factor::perhaps_held(setup, &matrix, request, cycle.is_held, "the coarsest level")?.inverse;
        let multigrid = Self { levels, coarsest };
        setup.budget = budget;
        setup.budget.spend(multigrid.footprint().bytes);
        Ok(multigrid)
    }
}

fn visit(levels: &mut [Level], coarsest: &mut dyn Inverse, how: (Par, Direction), b: &[f64], x: &mut [f64]) {
    let (par, direction) = how;
    let Some((level, coarser)) = levels.split_first_mut() else { return coarsest.apply(par, direction, b, x) };
    let [coarse_b, coarse_x, defect, update] = &mut level.coarse;
    level.relaxation.descend(how, &level.transfer, b, [x, coarse_b]);
    visit(coarser, coarsest, how, coarse_b, coarse_x);
    if !defect.is_empty()
        && let Some(matrix) = coarser[0].relaxation.matrix(direction)
    {
        matrix.residual(par, coarse_b, coarse_x, defect);
        visit(coarser, coarsest, how, defect, update);
        vector::add(par, coarse_x, 1.0, update);
    }
    level.relaxation.ascend(how, &level.transfer.prolongation, [b, coarse_x], x);
}

impl Inverse for Multigrid {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        visit(&mut self.levels, &mut *self.coarsest, (par, direction), b, x);
    }

    fn footprint(&self) -> Footprint {
        self.levels.iter().fold(self.coarsest.footprint(), |others, Level { relaxation, transfer, coarse }| {
            let vectors = coarse.iter().map(|vector| bytes_of(vector)).sum::<usize>();
            let bytes = transfer.prolongation.bytes() + transfer.restriction.bytes() + vectors;
            others + relaxation.footprint() + Footprint { nonzeros: 2 * transfer.prolongation.nnz(), bytes }
        })
    }

    fn describe(&self) -> String {
        let mut text = format!("{} multigrid, {} levels", self.levels[0].transfer.kind, self.levels.len() + 1);
        for (depth, Level { relaxation, .. }) in self.levels.iter().enumerate() {
            let mib = relaxation.footprint().bytes as f64 / memory::MIB;
            text += &format!("\nlevel {depth}: {}, {mib:.1} MiB", relaxation.describe());
        }
        text + &format!("\nlevel {}: {}", self.levels.len(), self.coarsest.describe())
    }
}

/// Some of so many rows, always the same.
pub fn sample(rows: usize) -> [usize; SAMPLES] {
    std::array::from_fn(|k| (vector::noise_at(k).abs() * rows as f64) as usize % rows)
}

/// How far some rows are from annihilating `smooth`, relative to their diagonal: near 0 in a stiffness matrix and near 1
/// in a mass matrix.
pub fn sampled_row_sums(matrix: &Csr, smooth: &[f64]) -> [f64; SAMPLES] {
    sampled_defects(matrix, smooth, smooth)
}

/// The same for a vector `x` that is zero in places, and elsewhere like `ones`.
pub fn sampled_defects(matrix: &Csr, x: &[f64], ones: &[f64]) -> [f64; SAMPLES] {
    let sum = |i: usize| matrix.entries(i).map(|(j, value)| value * x[j]).sum::<f64>();
    sample(matrix.nrows()).map(|i| (sum(i) / (matrix.get(i, i) * ones[i])).abs().min(f64::INFINITY))
}

/// The lower tercile of a measure of the rows: those at the boundary are untypically large.
pub fn typical(mut measures: [f64; SAMPLES]) -> f64 {
    *measures.select_nth_unstable_by(SAMPLES / 3, f64::total_cmp).1
}
