//! Exact factors.
//!
//! A preconditioner's factor is solved with at every iteration, must survive a singular matrix, and may be stored in
//! single precision. faer's sparse factors offer none of that, so the multifrontal driver and the solves are ours,
//! on faer's ordering and dense products. Where static pivots prove unstable, faer's pivoted LU takes over.

mod front;
mod halves;
mod multifrontal;
mod numeric;
mod ordering;
mod panels;
mod pivoted;
mod supernode;
mod symbolic;

use std::sync::Arc;

use multifrontal::Multifrontal;
use pivoted::Pivoted;
use symbolic::Symbolic;

use super::{Direction, Footprint, Inverse, Setup};
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{Csr, Onto, Par, Real, vector};

/// Entries from which a factor no longer fits in the nearer caches, and single precision makes solves faster.
const COMPACT_FROM: usize = 200_000;
/// The relative residual of a trial solve beyond which static pivots count as unstable.
const UNSTABLE: f64 = 1e-4;
/// Row interchanges fill in about as the pattern of `AᵀA` does: this many times a static factor, in double precision.
pub const PIVOTING_FILL: usize = 6;

/// What kind of factor is wanted.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    /// The number of interleaved vectors.
    pub width: usize,
    /// Whether the matrix is symmetric.
    pub symmetric: bool,
    /// Whether a large factor may be stored in single precision.
    pub compact: bool,
    /// A pivot below this share of its diagonal entry is taken for zero.
    pub null_pivot: f64,
    /// The relative residual of a trial solve beyond which row interchanges are tried.
    pub unstable: f64,
    /// So many replaced pivots are an error of low rank, which is left to the outer iteration.
    pub spare_pivots: usize,
}

impl Request {
    /// A double precision factor for one vector.
    pub fn new(order: usize, symmetric: bool) -> Self {
        // What rounding leaves of a zero pivot grows with the number of eliminations that lead to it.
        let null_pivot = f64::EPSILON * (200.0 + 8.0 * order as f64);
        Self { width: 1, symmetric, compact: false, null_pivot, unstable: UNSTABLE, spare_pivots: 0 }
    }
}

/// An exact inverse.
pub struct Factor {
    /// The solves.
    pub inverse: Box<dyn Inverse>,
    /// The null pivots met: the dimension of the matrix's nullspace, as far as rounding lets it be known.
    pub nullity: usize,
    /// Whether a trial solve was accurate. If not, some pivots were null by the order of elimination alone.
    pub is_accurate: bool,
}

fn analyse(setup: &mut Setup, matrix: &Csr) -> Result<Arc<Symbolic>> {
    let par = setup.par;
    setup.cache.get_or_build(matrix.pattern_hash(), || Symbolic::new(par, matrix))
}

fn with_static_pivots<T: Real>(
    setup: &Setup,
    symbolic: Arc<Symbolic>,
    matrix: &Csr,
    request: Request,
    what: &str,
) -> Result<Multifrontal<T>> {
    let one_side = symbolic.entries() * size_of::<T>() + 12 * symbolic.largest_front().pow(2);
    setup.budget.check(one_side * if request.symmetric { 1 } else { 2 }, &format!("the factor of {what}"))?;
    Ok(Multifrontal::new(setup.par, symbolic, matrix, request))
}

/// Counts them by the signs of static pivots, so the matrix must be symmetric and all but quasi-definite.
pub fn negative_eigenvalues(setup: &mut Setup, matrix: &Csr, what: &str) -> Result<usize> {
    let (symbolic, request) =
        (analyse(setup, matrix)?, Request { null_pivot: 0.0, ..Request::new(matrix.nrows(), true) });
    Ok(with_static_pivots::<f32>(setup, symbolic, matrix, request, what)?.negative())
}

impl Factor {
    /// Factorizes `matrix`, which `what` names in an error.
    pub fn new(setup: &mut Setup, matrix: &Csr, request: Request, what: &str) -> Result<Self> {
        let symbolic = analyse(setup, matrix)?;
        let factor = if request.compact && symbolic.entries() >= COMPACT_FROM {
            Self::stored_in::<f32>(setup, symbolic, matrix, request, what)
        } else {
            Self::stored_in::<f64>(setup, symbolic, matrix, request, what)
        }?;
        setup.budget.spend(factor.inverse.footprint().bytes);
        Ok(factor)
    }

    fn stored_in<T: Real>(
        setup: &Setup,
        symbolic: Arc<Symbolic>,
        matrix: &Csr,
        request: Request,
        what: &str,
    ) -> Result<Self> {
        let (par, entries) = (setup.par, symbolic.entries());
        let mut factor = with_static_pivots::<T>(setup, symbolic, matrix, request, what)?;
        let nullity = factor.replaced();
        let is_definite = request.symmetric && factor.is_positive();
        let error = if is_definite { 0.0 } else { trial_residual(par, &mut factor, matrix, request.width) };
        let is_accurate = error <= request.unstable;
        if !is_accurate && (nullity == 0 || nullity > request.spare_pivots) {
            let nonzeros = PIVOTING_FILL * entries + matrix.nnz();
            let estimate = Footprint { nonzeros, bytes: 12 * nonzeros };
            if setup.budget.check(estimate.bytes, what).is_ok()
                && numeric::has_room_for_faer(par, estimate.bytes)
                && let Some(mut pivoted) = Pivoted::new(matrix, request.width, estimate)
                && trial_residual(par, &mut pivoted, matrix, request.width) < error
            {
                return Ok(Self { inverse: Box::new(pivoted), nullity: 0, is_accurate: true });
            }
        }
        Ok(Self { inverse: Box::new(factor), nullity, is_accurate })
    }
}

/// The relative residual of one solve with a consistent right-hand side; infinite if that is not a number.
pub fn trial_residual(par: Par, inverse: &mut dyn Inverse, matrix: &Csr, width: usize) -> f64 {
    let mut x = vector::noise(width * matrix.nrows());
    let mut b = memory::zeros(x.len());
    matrix.multiply(par, &x, &mut b);
    let size = vector::norm(par, &b);
    inverse.apply(par, Direction::Forward, &b, &mut x);
    matrix.multiply_onto(par, Onto::Output, -1.0, &x, &mut b);
    (vector::norm(par, &b) / size.max(f64::MIN_POSITIVE)).min(f64::INFINITY)
}
