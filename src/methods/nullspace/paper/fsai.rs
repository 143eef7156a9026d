//! The factorized sparse approximate inverse (Algorithm 3): an upper triangular `W` with `WᵀNˢW ≈ I`.
//!
//! The columns of the identity are made conjugate with respect to `Nˢ`, the symmetric part of the projected matrix,
//! of which one column at a time is computed. A pivot may fail to be positive, through dropping or because `Nˢ` is
//! indefinite. The factorization then starts again with the next [`Safeguard`].

use super::conjugation::Conjugation;
use super::fill::FillGuard;
use super::parameters::Dropping;
use super::projected::Projected;
use super::shift::Shift;
use super::two_way::TwoWay;
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::sparse::{Accumulator, vector};

/// The first shift tried. A smaller one would leave pivots near zero, which slow MRS down.
const FIRST_SHIFT: f64 = 1.0 / 1024.0;
/// Each failed shift costs part of a factorization, and each excess costs inner iterations.
const SHIFT_GROWTH: f64 = 4.0;
/// Any shift above 1 gives a definite matrix, so only overflow can defeat this one.
const LAST_SHIFT: f64 = 4.0;
/// A pivot that has cancelled to this fraction of its terms is zero.
const ZERO_PIVOT: f64 = 1e-15;

/// What it took to finish the factorization.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Safeguard {
    /// Nothing: the algorithm as printed, whose coefficients are the products with column `j` of `Nˢ`.
    None,
    /// The products with `Nˢwⱼ` instead. The pivot `wⱼᵀNˢwⱼ` of a definite matrix is then positive whatever is dropped.
    Stabilised,
    /// Stabilised, and pivots keep their signs, so that `WᵀNˢW ≈ diag(±1)`. CG can use that, MRS cannot.
    Signed,
    /// Stabilised, on `Nˢ` plus this multiple of a [`Shift`].
    Shifted(f64),
}

/// `W`, and what `WᵀNˢW` is close to.
pub struct Fsai {
    /// `W`.
    pub factor: TwoWay,
    /// -1 if `-Nˢ` was factorized, since most of the diagonal is negative; otherwise 1.
    pub orientation: f64,
    /// The sign of each pivot, all 1 unless the safeguard is [`Safeguard::Signed`].
    pub signs: Vec<f64>,
    /// The safeguard used.
    pub safeguard: Safeguard,
    /// The entries passed over.
    #[cfg_attr(not(test), expect(dead_code, reason = "a test shows by it that the cost is linear"))]
    pub work: usize,
}

/// Factorizes the symmetric part of `matrix`. `allow_signs` says whether an indefinite result is of use.
pub fn fsai(matrix: &Projected, dropping: Dropping, allow_signs: bool, budget: Budget) -> Result<Fsai> {
    let n = matrix.bases.left.rows.nrows();
    let mut job = Job {
        matrix,
        dropping,
        budget,
        orientation: 1.0,
        shift: None,
        scratch: [n; 2].map(Accumulator::new),
        image: Accumulator::new(matrix.bases.dimension()),
        work: 0,
    };
    job.orient();
    let mut safeguard = Safeguard::None;
    loop {
        if let Some(fsai) = job.attempt(safeguard)? {
            return Ok(fsai);
        }
        safeguard = match safeguard {
            Safeguard::None => Safeguard::Stabilised,
            Safeguard::Stabilised if allow_signs => Safeguard::Signed,
            Safeguard::Stabilised => Safeguard::Shifted(FIRST_SHIFT),
            Safeguard::Shifted(size) if size < LAST_SHIFT => Safeguard::Shifted(SHIFT_GROWTH * size),
            Safeguard::Signed | Safeguard::Shifted(_) => {
                let advice = "method=paper does not scale the matrix; try method=auto";
                return Err(Error::Method(format!("the projected matrix leaves the range of doubles: {advice}")));
            }
        };
    }
}

struct Job<'a> {
    matrix: &'a Projected,
    dropping: Dropping,
    budget: Budget,
    orientation: f64,
    shift: Option<Shift>,
    scratch: [Accumulator; 2],
    /// The vector that the columns are being made orthogonal to.
    image: Accumulator,
    work: usize,
}

impl Job<'_> {
    fn orient(&mut self) {
        let mut votes = 0;
        for j in 0..self.matrix.bases.dimension() {
            self.matrix.add_symmetric_product(&mut self.scratch, 1.0, std::iter::once((j, 1.0)), &mut self.image);
            votes += i64::from(self.image.get(j) > 0.0) - i64::from(self.image.get(j) < 0.0);
            self.image.drain(|_, _| ());
        }
        self.orientation = if votes < 0 { -1.0 } else { 1.0 };
    }

    /// The factor, or `None` at the first pivot that `safeguard` cannot use.
    fn attempt(&mut self, safeguard: Safeguard) -> Result<Option<Fsai>> {
        let Self { matrix, orientation, scratch, image, .. } = self;
        let order = matrix.bases.dimension();
        let guard = FillGuard::new(self.budget, "the approximate inverse of the projected matrix (FSAI)");
        let mut columns = Conjugation::new(order, self.dropping, guard)?;
        let mut pivots = memory::with_capacity::<f64>(order);
        for j in 0..order {
            // A column's first entry is the unit vector.
            let used = || columns.column(j).take(if safeguard == Safeguard::None { 1 } else { order });
            matrix.add_symmetric_product(scratch, *orientation, used(), image);
            if let Safeguard::Shifted(size) = safeguard {
                self.shift.get_or_insert_with(|| Shift::new(&matrix.middle)).add_product(
                    &matrix.bases,
                    &mut scratch[0],
                    size,
                    used(),
                    image,
                );
            }
            let terms = columns.column(j).map(|(i, value)| value * image.get(i));
            let (mut pivot, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            columns.measure(image.pattern().iter().map(|&i| (i as usize, image.get(i as usize))));
            image.drain(|_, _| ());

            let is_zero = pivot.abs() <= ZERO_PIVOT * size;
            if !pivot.is_finite() || ((is_zero || pivot < 0.0) && safeguard != Safeguard::Signed) {
                self.work += columns.work;
                return Ok(None);
            }
            if is_zero {
                // This changes one diagonal entry, which costs CG about one step.
                let largest = vector::largest(columns.coefficients().iter().map(|&(_, value)| value)).max(size);
                pivot = if largest.is_normal() { largest } else { 1.0 };
            }
            columns.eliminate(j, pivot)?;
            pivots.push(pivot);
        }
        let work = self.work + columns.work;
        let factor =
            TwoWay::from_columns(columns.finish(pivots.iter().map(|pivot| pivot.abs().sqrt().recip()).enumerate()));
        pivots.iter_mut().for_each(|pivot| *pivot = pivot.signum());
        Ok(Some(Fsai { factor, orientation: *orientation, signs: pivots, safeguard, work }))
    }
}
