//! Algebraic multigrid by smoothed aggregation, with Gauss-Seidel smoothing.
//!
//! P. Vaněk, J. Mandel and M. Brezina, Computing 56 (1996). The components of a vector problem are aggregated
//! separately, each with its own translation, so their nodes need not be complete.

mod aggregation;
mod nodal;
mod transfer;

use std::borrow::Cow;
use std::sync::Arc;

pub use nodal::NodalModes;
use transfer::Transfer;

use super::factor::{Factor, Request};
use super::triangles::{BothWays, Ranges, Triangles};
use super::{Direction, Footprint, Inverse, Setup};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Csr, Onto, Par, vector};

/// The order from which a level is factorized.
const COARSEST: usize = 500;
/// A level with less than this share of the entries above it is visited twice, which keeps the count flat.
const TWICE_BELOW: f64 = 0.25;
/// Under convection the smoother's diagonal is raised to this share of the row's other entries, or it would diverge.
const DOMINANCE: f64 = 0.8;

/// Rows that are inspected to tell what a matrix is like.
const SAMPLES: usize = 101;
/// Below this typical row sum a matrix is taken to annihilate constants.
pub const ANNIHILATES: f64 = 0.05;

/// What the matrix nearly annihilates.
pub enum Modes {
    /// A constant in each component.
    Constants {
        /// The constant vector, as the matrix's scaling has left it.
        smooth: Vec<f64>,
        /// The component of each unknown; empty for a scalar problem.
        components: Vec<u8>,
    },
    /// Any vectors.
    Nodal(NodalModes),
}

struct Level {
    matrix: BothWays,
    transfer: Arc<Transfer>,
    /// Whether the next level is visited twice, as in a W-cycle.
    twice: bool,
    residual: Vec<f64>,
    /// The next level's right-hand side and solution, and the same for a second visit.
    coarse: [Vec<f64>; 4],
}

/// The hierarchy; one application is one cycle.
pub struct Multigrid {
    levels: Vec<Level>,
    coarsest: Box<dyn Inverse>,
}

impl Multigrid {
    /// Builds the hierarchy for `width` interleaved vectors. A matrix with a known pattern keeps its transfers.
    pub fn new(setup: &mut Setup, matrix: &Csr, modes: &Modes, width: usize, symmetric: bool) -> Result<Self> {
        setup.budget.check(20 * matrix.nnz(), "the multigrid hierarchy")?;
        let (par, key) = (setup.par, matrix.pattern_hash() ^ (setup.cache.era << 32));
        let (mut levels, mut matrix) = (Vec::<Level>::new(), Cow::Borrowed(matrix));
        while matrix.nrows() > COARSEST || levels.is_empty() {
            let modes = levels.last().map_or(modes, |level| &level.transfer.coarse_modes);
            let depth = levels.len();
            let transfer =
                setup.cache.get_or_build(key.wrapping_add(depth as u64), || Ok(Transfer::new(par, &matrix, modes)))?;
            let coarse = transfer.coarse_matrix(par, &matrix);
            let ranges = Ranges::touching(par, &matrix);
            let split = Triangles::new(par, &matrix, &ranges, width, if symmetric { 0.0 } else { DOMINANCE });
            let twice = (coarse.nnz() as f64) < TWICE_BELOW * matrix.nnz() as f64 && coarse.nrows() > COARSEST;
            levels.push(Level {
                matrix: BothWays::new(split, width, symmetric),
                transfer,
                twice,
                residual: memory::zeros(width * matrix.nrows()),
                coarse: [true, true, twice, twice]
                    .map(|used| memory::zeros(usize::from(used) * width * coarse.nrows())),
            });
            matrix = Cow::Owned(coarse);
        }
        // The transfers are rounded to single precision, which leaves this much of a singular matrix's null pivot.
        let request = Request { width, null_pivot: 1e-9, ..Request::new(matrix.nrows(), symmetric) };
        let coarsest = Factor::new(setup, &*matrix, request, "the coarsest level")?.inverse;
        let multigrid = Self { levels, coarsest };
        setup.budget.spend(multigrid.footprint().bytes);
        Ok(multigrid)
    }
}

fn cycle(levels: &mut [Level], coarsest: &mut dyn Inverse, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
    let Some((level, coarser)) = levels.split_first_mut() else { return coarsest.apply(par, direction, b, x) };
    let (matrix, [coarse_b, coarse_x, defect, update]) = (level.matrix.get(direction), &mut level.coarse);
    matrix.sweep_forward(par, b, x, &mut level.residual);
    level.transfer.restriction.multiply(par, &level.residual, coarse_b);
    cycle(coarser, coarsest, par, direction, coarse_b, coarse_x);
    if level.twice {
        coarser[0].matrix.get(direction).residual(par, coarse_b, coarse_x, defect);
        cycle(coarser, coarsest, par, direction, defect, update);
        vector::add(par, coarse_x, 1.0, update);
    }
    level.transfer.prolongation.multiply_onto(par, Onto::Output, 1.0, coarse_x, x);
    matrix.sweep_backward(par, b, x);
}

impl Inverse for Multigrid {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        cycle(&mut self.levels, &mut *self.coarsest, par, direction, b, x);
    }

    fn footprint(&self) -> Footprint {
        self.levels.iter().rev().fold(self.coarsest.footprint(), |coarser, level| {
            let (matrix, transfer) = (&level.matrix.forward, &level.transfer);
            let nonzeros = matrix.nnz() + 2 * transfer.prolongation.nnz();
            let vectors = bytes_of(&level.residual) + level.coarse.iter().map(|vector| bytes_of(vector)).sum::<usize>();
            coarser
                + Footprint {
                    nonzeros,
                    bytes: level.matrix.bytes()
                        + transfer.prolongation.bytes()
                        + transfer.restriction.bytes()
                        + vectors,
                }
        })
    }

    fn describe(&self) -> String {
        let mut text = format!("smoothed aggregation multigrid, {} levels", self.levels.len() + 1);
        for (depth, level) in self.levels.iter().enumerate() {
            let (matrix, mib) = (&level.matrix.forward, level.matrix.bytes() as f64 / memory::MIB);
            text += &format!("\nlevel {depth}: order {}, {} nonzeros, {mib:.1} MiB", matrix.order(), matrix.nnz());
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
    let sum = |i: usize| matrix.entries(i).map(|(j, value)| value * smooth[j]).sum::<f64>();
    sample(matrix.nrows()).map(|i| (sum(i) / (matrix.get(i, i) * smooth[i])).abs().min(f64::INFINITY))
}

/// The lower tercile of a measure of the rows: those at the boundary are untypically large.
pub fn typical(mut measures: [f64; SAMPLES]) -> f64 {
    *measures.select_nth_unstable_by(SAMPLES / 3, f64::total_cmp).1
}
