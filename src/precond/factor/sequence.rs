//! `L D Lᵀ` of one symmetric matrix after another on one pattern, as an interior point method needs it.
//!
//! Nothing is shifted, so the pivots' signs are the matrix's own. A factor is only examined if its pivots cast doubt on it.

use std::sync::Arc;

use super::multifrontal::Multifrontal;
use super::symbolic::Symbolic;
use super::{Request, Tally};
use crate::error::Result;
use crate::host::memory::{self, Budget};
use crate::precond::{Cache, Direction, Inverse, Setup};
use crate::sparse::{Csr, Par, vector};

/// The thresholds that follow an unstable factor, in two steps since each may multiply the delays. What fails under the last is
/// taken to be singular.
const STRICTER: [f64; 2] = [1e-4, 1e-2];
/// A column below this is zero, or a product of rounding errors. A barrier term can be far below the rounding unit.
const NULL_PIVOT: f64 = 1e-30;
/// A vector that the equilibrated matrix shrinks by this factor is a null vector.
const NULL_IMAGE: f64 = 1e-14;
/// Within so many steps, refinement must shrink an error by this factor. A pivot of noise does so only by a rare chance.
const PROOF: (usize, f64) = (3, 1e-3);

/// What has been found out about a matrix.
pub struct Finding {
    /// The pivots.
    pub tally: Tally,
    /// Whether it is singular to working precision.
    pub is_singular: bool,
    /// The entries of `L`.
    pub entries: usize,
}

#[derive(PartialEq)]
enum Verdict {
    Regular,
    Singular,
    /// The factor is wrong in some direction in which the matrix is not null.
    Unstable,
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
        let usual = Request::new(matrix.nrows(), true);
        let mut request = Request {
            threshold: threshold.max(self.needed),
            negligible: 1.0,
            limits_delays: false,
            null_pivot: NULL_PIVOT,
            ..usual
        };
        loop {
            let mut factor = Multifrontal::new::<f64>(&setup, symbolic.clone(), &source, request, "the matrix")?;
            let (tally, entries) = (factor.tally, factor.footprint().nonzeros);
            let rounding = usual.null_pivot * tally.largest.max(1.0);
            let is_doubtful = tally.replaced > 0 || tally.largest_inverse * rounding >= 1.0;
            let verdict = if is_doubtful { examine(par, matrix, &mut factor) } else { Verdict::Regular };
            if verdict == Verdict::Unstable
                && let Some(threshold) = STRICTER.into_iter().find(|&next| next > request.threshold)
            {
                request.threshold = threshold;
                continue;
            }
            if verdict == Verdict::Regular && request.threshold > threshold {
                self.needed = request.threshold;
            }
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

/// Tells a small pivot that is the matrix's own from one that rounding has made, by whether refinement removes an error in its
/// direction. No bound on its size could, since that changes with the units.
fn examine(par: Par, matrix: &Csr, factor: &mut Multifrontal<f64>) -> Verdict {
    let mut image = vector::noise(matrix.nrows());
    let [mut error, mut correction] = [image.len(); 2].map(memory::zeros);
    factor.apply(par, Direction::Forward, &image, &mut error);
    let first = vector::largest_of(par, &error);
    for _ in 0..PROOF.0 {
        matrix.multiply(par, &error, &mut image);
        factor.apply(par, Direction::Forward, &image, &mut correction);
        vector::add(par, &mut error, -1.0, &correction);
        if factor.tally.replaced == 0 && vector::largest_of(par, &error) / first <= PROOF.1 {
            return Verdict::Regular;
        }
    }
    matrix.multiply(par, &error, &mut image);
    let is_null = vector::largest_of(par, &image) / vector::largest_of(par, &error) <= NULL_IMAGE;
    if is_null { Verdict::Singular } else { Verdict::Unstable }
}
