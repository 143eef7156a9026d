//! Exact factors: one multifrontal code, with threshold pivoting where it is asked for or proves to be needed.
//!
//! Two libraries were measured in its place, on two cores with AVX2. The `feral` crate (0.22) pivots as this does, but on five
//! symmetric flow and elasticity systems it took 2 to 29 times as long, in 2 to 4 times the memory. faer (0.24) has sparse
//! factors, but its symmetric ones pivot within a supernode at most, and none is stored in less precision than it solves in.
//! The dense product here packs once for all strips, and is 1.1 to 1.3 times as fast as faer's on large fronts, and up to 4 times
//! on small ones. faer gives the minimum degree ordering, and the LU with row interchanges.

mod amalgamation;
mod entries;
mod front;
mod matching;
mod multifrontal;
mod nodes;
mod numeric;
mod panels;
mod pivoted;
mod pivots;
mod product;
mod sequence;
mod source;
mod storage;
mod strip;
mod supernode;
mod symbolic;
#[cfg(test)]
mod tests;
mod trial;
mod verdict;

use std::sync::Arc;

use multifrontal::Multifrontal;
pub use pivoted::Pivoted;
pub use pivots::Tally;
pub use sequence::{Finding, Sequence};
pub use source::{Shift, Source};
use strip::Float;
use symbolic::Symbolic;
use trial::Refinement;
pub use trial::trial_residual;

use super::{Footprint, Inverse, Setup};
use crate::error::{Error, Result};
use crate::host::memory;
use crate::sparse::{Csr, Real};

/// Entries from which a factor no longer fits in the nearer caches, and single precision makes solves faster.
const COMPACT_FROM: usize = 200_000;
/// The relative residual of a trial solve beyond which pivots count as unstable.
const UNSTABLE: f64 = 1e-4;
/// In single precision a pivot below this share of its scale has no right digit.
const SINGLE_NULL: f64 = 1e-5;
/// The threshold for a matrix whose pivots have proved unstable as they came.
const THRESHOLD: f64 = 0.1;
/// Row interchanges fill in about as the pattern of `AᵀA` does: this many times a symmetric factor, in double precision.
const INTERCHANGE_FILL: usize = 6;
/// The relative shift of a matrix that may be singular: above its rounding, and below the bending of a slender body.
const HELD_SHIFT: f64 = 1e-10;
/// On a mesh, a factor has at least this multiple of the matrix's entries.
const LEAST_FILL: usize = 4;

/// How much of a large factor is in single precision. A small one is in double, unless memory is short.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Nothing.
    Double,
    /// What is stored.
    Compact,
    /// The fronts too, which halves their time and memory, if refinement then converges.
    Single,
}

/// How far columns may be left to later fronts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delays {
    /// Not at all: each front takes the pivots that it has.
    Never,
    /// Until they outweigh the factor so many times, which is an [`Error::Limit`].
    Limited(usize),
    /// As far as the memory goes.
    Unlimited,
}

/// What kind of factor is wanted.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    /// The number of interleaved vectors.
    pub width: usize,
    /// Whether the matrix is symmetric.
    pub symmetric: bool,
    /// Its precision. The solves are always in double, so that they are linear.
    pub precision: Precision,
    /// The least share of its column that a pivot must be. With zero, pivots are taken as they come, as long as that is stable.
    pub threshold: f64,
    /// A column below this size may have a smaller pivot yet, as in a definite matrix: it adds no more to the rest.
    pub negligible: f64,
    /// What becomes of a column that has no such pivot.
    pub delays: Delays,
    /// A pivot below this share of its row's scale is taken for zero, and replaced.
    pub null_pivot: f64,
    /// The relative residual of a trial solve beyond which other pivots are tried; if infinite, there is no trial.
    pub unstable: f64,
    /// So many replaced pivots are an error of low rank, which is left to the outer iteration.
    pub spare_pivots: usize,
}

impl Request {
    /// A double precision factor for one vector.
    pub fn new(order: usize, symmetric: bool) -> Self {
        Self {
            width: 1,
            symmetric,
            precision: Precision::Double,
            threshold: 0.0,
            negligible: f64::MIN_POSITIVE,
            delays: Delays::Limited(1),
            // What rounding leaves of a zero pivot grows with the number of eliminations that lead to it.
            null_pivot: f64::EPSILON * (200.0 + 8.0 * order as f64),
            unstable: UNSTABLE,
            spare_pivots: 0,
        }
    }
}

/// An exact inverse.
pub struct Factor {
    /// The solves.
    pub inverse: Box<dyn Inverse>,
    /// Its pivots. The replaced ones are the dimension of the matrix's nullspace, as far as rounding lets it be known.
    pub tally: Tally,
    /// Whether a trial solve was accurate. If not, some pivots were null by the order of elimination alone.
    pub is_accurate: bool,
    /// Whether refinement has been seen to remove any error.
    pub resolves_all: bool,
    /// Whether rows were interchanged on their own, so that the pivots tell nothing.
    pub has_interchanged: bool,
}

impl Factor {
    /// Factorizes `matrix`, which `what` names in an error.
    pub fn new<'a>(setup: &mut Setup, matrix: impl Into<Source<'a>>, request: Request, what: &str) -> Result<Self> {
        let source = matrix.into();
        let (mut factor, mut error) = Self::multifrontal(setup, &source, request, what)?;
        let is_unstable =
            |factor: &Self| !factor.is_accurate && !(1..=request.spare_pivots).contains(&factor.tally.replaced);
        let mut has_pivoted = request.threshold > 0.0;
        if is_unstable(&factor) && !has_pivoted {
            let careful = memory::recover(|| {
                Self::multifrontal(setup, &source, Request { threshold: THRESHOLD, ..request }, what)
            });
            has_pivoted = careful.is_ok();
            (factor, error) = careful.ok().filter(|careful| careful.1 < error).unwrap_or((factor, error));
        }
        if is_unstable(&factor) && !(request.symmetric && has_pivoted) {
            let nonzeros = INTERCHANGE_FILL * factor.inverse.footprint().nonzeros
                / (2 - usize::from(request.symmetric))
                + source.nnz();
            let estimate = Footprint { nonzeros, bytes: 12 * nonzeros };
            if setup.budget.check(estimate.bytes, what).is_ok()
                && let Some(mut pivoted) = Pivoted::new(&source.to_csr(setup.par), request.width, estimate)
                && trial_residual(setup.par, &mut pivoted, source, request.width) < error
            {
                factor = Self {
                    inverse: Box::new(pivoted),
                    tally: Tally::default(),
                    is_accurate: true,
                    resolves_all: false,
                    has_interchanged: true,
                };
            }
        }
        setup.budget.spend(factor.inverse.footprint().bytes);
        Ok(factor)
    }

    /// The same. If the caller `is_held` to take any nullspace out, the factor is huge on that, as an inverse would be.
    pub fn perhaps_held(setup: &mut Setup, matrix: &Csr, request: Request, is_held: bool, what: &str) -> Result<Self> {
        if !is_held {
            return Self::new(setup, matrix, request, what);
        }
        let request = Request { null_pivot: 0.0, precision: Precision::Compact, ..request };
        Self::new(setup, Source { shift: Shift::Relative(HELD_SHIFT), ..matrix.into() }, request, what)
    }

    /// Whether a triangle of the factor of `matrix` would have at most so many entries, and fit in memory.
    pub fn fits(setup: &mut Setup, matrix: &Csr, symmetric: bool, most: usize) -> bool {
        let fits = |symbolic: Arc<Symbolic>, setup: &Setup| {
            let bytes = numeric::predicted_bytes::<f64, f32>(&symbolic, symmetric);
            symbolic.entries() * (2 - usize::from(symmetric)) <= most && setup.budget.check(2 * bytes, "").is_ok()
        };
        LEAST_FILL * matrix.nnz() <= most
            && Self::analysis(setup, &matrix.into(), false).is_ok_and(|symbolic| fits(symbolic, setup))
    }

    fn analysis(setup: &mut Setup, source: &Source, pairs: bool) -> Result<Arc<Symbolic>> {
        let par = setup.par;
        setup.cache.get_or_build(source.pattern_hash() ^ u64::from(pairs), || Symbolic::new(par, source, pairs))
    }

    /// A multifrontal factor in the least precision that will do, and the residual of its trial.
    fn multifrontal(setup: &mut Setup, source: &Source, request: Request, what: &str) -> Result<(Self, f64)> {
        let (par, symbolic) = (setup.par, Self::analysis(setup, source, request.threshold > 0.0)?);
        let is_small = symbolic.entries() < COMPACT_FROM
            && numeric::predicted_bytes::<f64, f64>(&symbolic, request.symmetric) <= setup.budget.bytes / 2;
        if is_small || request.precision == Precision::Double {
            return Self::tried::<f64, f64>(setup, symbolic, source, request, what);
        }
        if request.precision == Precision::Single {
            let single = Request { null_pivot: SINGLE_NULL, unstable: f64::INFINITY, ..request };
            match Self::tried::<f32, f32>(setup, symbolic.clone(), source, single, what) {
                Ok((mut factor, _)) => match Refinement::of(par, &mut *factor.inverse, *source, request) {
                    Refinement::Converges => return Ok((Self { resolves_all: true, ..factor }, 0.0)),
                    Refinement::LeavesNullVectors if request.spare_pivots > 0 => return Ok((factor, 0.0)),
                    _ => {}
                },
                Err(Error::Method(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Self::tried::<f64, f32>(setup, symbolic, source, request, what)
    }

    /// One that is computed in `C` and stored in `T`.
    fn tried<C: Float, T: Real>(
        setup: &Setup,
        symbolic: Arc<Symbolic>,
        source: &Source,
        request: Request,
        what: &str,
    ) -> Result<(Self, f64)> {
        let mut factor = Multifrontal::<T>::new::<C>(setup, symbolic, source, request, what)?;
        let tally = factor.tally;
        let is_sure = request.unstable.is_infinite() || (request.symmetric && tally.negative == 0);
        let error = if is_sure { 0.0 } else { trial_residual(setup.par, &mut factor, *source, request.width) };
        Ok((
            Self {
                inverse: Box::new(factor),
                tally,
                is_accurate: error <= request.unstable,
                resolves_all: false,
                has_interchanged: false,
            },
            error,
        ))
    }
}
