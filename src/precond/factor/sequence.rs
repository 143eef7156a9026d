//! `L D Lᵀ` of one symmetric matrix after another on one pattern, as an interior point method needs it.
//!
//! Nothing is shifted, so the pivots' signs are the matrix's own. A factor is only examined if its pivots cast doubt on it.

use std::sync::Arc;

use super::multifrontal::Multifrontal;
use super::symbolic::Symbolic;
use super::verdict::Verdict;
use super::{Delays, Request, Tally};
use crate::error::{Error, Result};
use crate::host::memory::Budget;
use crate::precond::{Cache, Inverse, Setup};
use crate::sparse::{Csr, Par};

/// The thresholds that follow an unstable factor, in two steps since each may multiply the delays. What fails under the last is
/// taken to be singular.
const STRICTER: [f64; 2] = [1e-4, 1e-2];
/// A column below this is zero, or a product of rounding errors. A barrier term can be far below the rounding unit.
const NULL_PIVOT: f64 = 1e-30;
/// Delays that outweigh the factor so many times cost more than two further factorizations.
const MOST_DELAYS: Delays = Delays::Limited(8);

/// What has been found out about a matrix.
pub struct Finding {
    /// The pivots.
    pub tally: Tally,
    /// Whether it is singular to working precision.
    pub is_singular: bool,
    /// The entries of `L`.
    pub entries: usize,
}

/// The analysis of a pattern, and the latest factor.
#[derive(Default)]
pub struct Sequence {
    symbolic: Option<Arc<Symbolic>>,
    factor: Option<Multifrontal<f64>>,
    /// The threshold that earlier nonsingular matrices have needed.
    needed: f64,
}

impl Sequence {
    /// Factorizes an equilibrated matrix. The first is analysed.
    pub fn factorize(&mut self, par: Par, budget: Budget, matrix: &Csr, threshold: f64) -> Result<Finding> {
        let (source, setup) = (matrix.into(), Setup { par, budget, cache: &mut Cache::default() });
        let symbolic = match &self.symbolic {
            Some(symbolic) => symbolic,
            None => self.symbolic.insert(Arc::new(Symbolic::for_sequence(par, &source)?)),
        };
        let attempt = |threshold: f64, delays: Delays| {
            let usual = Request::new(matrix.nrows(), true);
            let request = Request { threshold, delays, negligible: 1.0, null_pivot: NULL_PIVOT, ..usual };
            let mut factor = Multifrontal::new::<f64>(&setup, symbolic.clone(), &source, request, "the matrix")?;
            let Tally { replaced, largest, largest_inverse, .. } = factor.tally;
            let rounding = usual.null_pivot * largest.max(1.0);
            let is_doubtful = delays == Delays::Never || replaced > 0 || largest_inverse * rounding >= 1.0;
            Ok((if is_doubtful { Verdict::of(par, matrix, &mut factor) } else { Verdict::Regular }, factor))
        };
        // Small diagonals under a few dense rows would gather in one dense front. Often they can do without their delays.
        let takes_forced_pivots = threshold < STRICTER[0];
        let sparing = |threshold: f64| match attempt(threshold, MOST_DELAYS) {
            Err(Error::Limit(_)) => {
                let is_enough = |(verdict, _): &(Verdict, _)| {
                    *verdict == Verdict::Singular || (*verdict == Verdict::Regular && takes_forced_pivots)
                };
                let forced = Some(attempt(threshold, Delays::Never)?).filter(is_enough);
                forced.map_or_else(|| attempt(threshold, Delays::Unlimited), Ok)
            }
            outcome => outcome,
        };
        let mut tried = threshold.max(self.needed);
        loop {
            let (verdict, factor) = sparing(tried)?;
            if let (Verdict::Unstable, Some(next)) = (verdict, STRICTER.into_iter().find(|&next| next > tried)) {
                tried = next;
                continue;
            }
            if verdict == Verdict::Regular && tried > threshold {
                self.needed = tried;
            }
            let (tally, entries) = (factor.tally, factor.footprint().nonzeros);
            self.factor = Some(factor);
            return Ok(Finding { tally, is_singular: verdict != Verdict::Regular, entries });
        }
    }

    /// The latest factor, unless that has failed.
    pub fn inverse(&mut self) -> Option<&mut impl Inverse> {
        self.factor.as_mut()
    }

    /// Frees the factor, and keeps the analysis.
    pub fn discard(&mut self) {
        self.factor = None;
    }

    /// Whether the factor is known to be too small for threads to share.
    pub fn is_serial(&self) -> bool {
        self.symbolic.as_ref().is_some_and(|symbolic| symbolic.parts.len() == 1)
    }
}
