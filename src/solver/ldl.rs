//! The factorization on its own, for an optimizer that corrects the inertia and refines its solutions itself.

use super::options::Options;
use super::threads::Threads;
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::precond::factor::{Finding, Sequence};
use crate::precond::{Direction, Inverse};
use crate::sparse::Par;
use crate::system::{Indices, Triangle};

/// A factorization has at least this many times the work of a product with the triangle, so smaller ones repay threads.
const FACTOR_WORK: usize = 8;
/// Beyond this threshold a symmetric matrix may have no pivot at all.
const HIGHEST_THRESHOLD: f64 = 0.5;

/// `L D Lᵀ` of symmetric matrices that share a pattern.
///
/// ```
/// // The upper triangle of [1 0 1; 0 1 1; 1 1 0].
/// let mut ldl = saddlepoint::Ldl::new(&[0, 2, 4, 4][..], &[0, 2, 1, 2][..], &saddlepoint::Options::new())?;
/// let pivots = ldl.factorize(&[1.0; 4], 0.01)?;
/// let mut x = [1.0, 2.0, 2.0];
/// ldl.solve(&mut x)?;
/// assert!(!pivots.is_singular && pivots.negative == 1 && (x[1] - 1.5).abs() < 1e-14);
/// # Ok::<(), saddlepoint::Error>(())
/// ```
pub struct Ldl {
    triangle: Triangle,
    sequence: Sequence,
    threads: Threads,
    budget: Budget,
    scaled: Vec<f64>,
}

/// What a factorization has found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pivots {
    /// Whether the matrix is singular to working precision.
    pub is_singular: bool,
    /// Its negative eigenvalues. Those of a singular matrix that are zero may be among them.
    pub negative: usize,
    /// The pivots of order two.
    pub pairs: usize,
    /// How often a pivot has been put off.
    pub delays: usize,
    /// The entries of `L`.
    pub entries: usize,
}

impl Ldl {
    /// Takes the pattern of one triangle in compressed rows or columns. Of the options, `threads` and `memory_limit` apply.
    pub fn new<'a>(
        row_ptr: impl Into<Indices<'a>>,
        col_idx: impl Into<Indices<'a>>,
        options: &Options,
    ) -> Result<Self> {
        let (row_ptr, col_idx) = (row_ptr.into(), col_idx.into());
        memory::recover(|| {
            let order = row_ptr.len().saturating_sub(1);
            let triangle = Triangle::new(order, row_ptr, col_idx)?;
            let threads = Threads::new(options.threads, FACTOR_WORK * triangle.entries);
            let budget = Budget { bytes: options.memory_limit };
            Ok(Self { triangle, sequence: Sequence::default(), threads, budget, scaled: memory::zeros(order) })
        })
    }

    /// The order of the matrices.
    pub fn order(&self) -> usize {
        self.scaled.len()
    }

    /// The entries of the pattern.
    pub fn entries(&self) -> usize {
        self.triangle.entries
    }

    /// Factorizes the matrix with these values, which may be zero anywhere. The first call orders the pattern.
    ///
    /// `threshold`, above 0 and at most 0.5, trades speed for stable pivots. After an error there is no factor.
    pub fn factorize(&mut self, values: &[f64], threshold: f64) -> Result<Pivots> {
        self.sequence.discard();
        if values.len() != self.entries() {
            return Err(Error::Argument(format!("there are {} values for {} entries", values.len(), self.entries())));
        }
        if !(threshold > 0.0 && threshold <= HIGHEST_THRESHOLD) {
            let message = format!("the threshold is {threshold}, but must be above 0 and at most {HIGHEST_THRESHOLD}");
            return Err(Error::Argument(message));
        }
        let Finding { tally, is_singular, entries } = self.run(|ldl, par| {
            ldl.triangle.fill(par, values)?;
            ldl.sequence.factorize(par, ldl.budget, &ldl.triangle.matrix, threshold)
        })?;
        Ok(Pivots { is_singular, negative: tally.negative, pairs: tally.pairs, delays: tally.delayed, entries })
    }

    /// Replaces a right-hand side by the solution, without refinement.
    pub fn solve(&mut self, x: &mut [f64]) -> Result<()> {
        if x.len() != self.order() {
            return Err(Error::Argument(format!("x has {} entries, but the order is {}", x.len(), self.order())));
        }
        self.run(|Self { triangle, sequence, scaled, .. }, par| {
            let inverse =
                sequence.inverse().ok_or_else(|| Error::Argument("there is no factor to solve with".into()))?;
            scaled.iter_mut().zip(x.iter().zip(&triangle.scales)).for_each(|(scaled, (x, scale))| *scaled = x * scale);
            inverse.apply(par, Direction::Forward, scaled, x);
            x.iter_mut().zip(&triangle.scales).for_each(|(x, scale)| *x *= scale);
            Ok(())
        })
    }

    /// Runs `work` on the pool, or on this thread once the factor is known to be too small to share.
    fn run<T: Send>(&mut self, work: impl FnOnce(&mut Self, Par) -> Result<T> + Send) -> Result<T> {
        let mut threads = std::mem::replace(&mut self.threads, Threads::new(1, 0));
        let result = memory::recover(|| threads.run(|par| work(self, par)));
        if !self.sequence.is_serial() {
            self.threads = threads;
        }
        result
    }
}
