//! What a careful user of LU would do: equilibrate, factorize with row interchanges, and refine.
//!
//! This factor takes the matrix as a whole, with its Dirichlet rows, and neither shifts it nor replaces a pivot. So no guess at
//! the matrix's structure can reach it.

use super::refinement::{Limits, Refined, refine};
use crate::host::memory;
use crate::methods::Context;
use crate::precond::factor::Pivoted;
use crate::precond::{Direction, Footprint, Inverse};
use crate::sparse::{Csr, vector};
use crate::system::Power;

/// The factorizations for one right-hand side.
const MOST_FACTORIZATIONS: usize = 3;
/// The steps of GMRES for one correction: enough for a few pivots that have no correct digit.
const RESTART: usize = 20;

/// The factor of the matrix or of its transpose.
pub struct LastResort {
    factor: Pivoted,
    row_scales: Vec<f64>,
    is_transposed: bool,
}

impl LastResort {
    /// Solves with the factor that is `kept`, or else with new ones of about the size `estimate`, of which it keeps the last.
    pub fn solve(
        kept: &mut Option<Self>,
        context @ Context { system, par }: Context,
        b: &[f64],
        tolerance: f64,
        estimate: Footprint,
    ) -> Option<Refined> {
        kept.take_if(|kept| kept.is_transposed != system.is_transposed);
        if kept.is_none() {
            *kept = Self::new(context, memory::collect(system.equilibration().0.iter().map(|&[row, _]| row)), estimate);
        }
        let mut solution = kept.as_mut()?.refine(context, b, tolerance);
        for _ in 1..MOST_FACTORIZATIONS {
            let Err(x) = solution else { break };
            // Rows that are divided by their terms make partial pivoting stable in every component (Skeel, 1979).
            let rounding = system.compensated_residual(par, b, &x, &mut memory::zeros(b.len()));
            *kept = None;
            *kept =
                Self::new(context, memory::collect(rounding.iter().map(|rounding| f64::EPSILON / rounding)), estimate);
            solution = kept.as_mut()?.refine(context, b, tolerance);
        }
        solution.ok()
    }

    fn new(Context { system, .. }: Context, mut row_scales: Vec<f64>, estimate: Footprint) -> Option<Self> {
        row_scales.iter_mut().for_each(|scale| *scale = Power::near(*scale).get());
        let mut lengths = memory::zeros::<usize>(system.order());
        system.for_each_entry(|i, _, _| lengths[i] += 1);
        let matrix = Csr::scatter_counted(system.order(), lengths.into_iter(), |place| {
            system.for_each_entry(|i, j, value| place.put(i, j, row_scales[i] * value));
        });
        Some(Self { factor: Pivoted::new(&matrix, 1, estimate)?, row_scales, is_transposed: system.is_transposed })
    }

    fn refine(&mut self, context: Context, b: &[f64], tolerance: f64) -> Result<Refined, Vec<f64>> {
        let (mut scaled, mut x) = (memory::zeros(b.len()), memory::zeros(b.len()));
        let mut inverse = |r: &[f64], z: &mut [f64]| {
            vector::product(context.par, &mut scaled, r, &self.row_scales);
            self.factor.apply(context.par, Direction::Forward, &scaled, z);
        };
        inverse(b, &mut x);
        refine(
            context,
            &mut inverse,
            b,
            x,
            Limits { tolerance, restart: RESTART, steps: usize::MAX, is_singular: false },
        )
    }

    /// Its size, as far as that is known.
    pub fn footprint(&self) -> Footprint {
        self.factor.footprint()
    }

    /// What it is, for the summary.
    pub fn describe(&self) -> String {
        self.factor.describe()
    }
}
