//! Dense LU in twice the precision for the solution, and in double precision for what a careful user would get.

use std::ops::{Add, Div, Mul, Sub};

use crate::matrix::{Random, Triplets, largest};

/// An unevaluated sum of two doubles (Dekker, 1971).
#[derive(Clone, Copy)]
struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let absorbed = high - a;
        Self { high, low: (a - (high - absorbed)) + (b - absorbed) }
    }
}

impl From<f64> for Wide {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl From<Wide> for f64 {
    fn from(wide: Wide) -> Self {
        wide.high
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (highs, lows) = (Self::sum(self.high, other.high), Self::sum(self.low, other.low));
        let partial = Self::sum(highs.high, highs.low + lows.high);
        Self::sum(partial.high, partial.low + lows.low)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { high: -other.high, low: -other.low }
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        Self::sum(high, self.high.mul_add(other.high, -high) + self.high * other.low + self.low * other.high)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        Self::sum(first, (self - other * first.into()).high / other.high)
    }
}

trait Scalar:
    Copy + From<f64> + Into<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
}
impl Scalar for f64 {}
impl Scalar for Wide {}

/// Gaussian elimination with partial pivoting, on a matrix whose rows have been multiplied by `row_scales`.
struct Lu<T> {
    rows: Vec<Vec<T>>,
    origins: Vec<usize>,
    row_scales: Vec<f64>,
}

impl<T: Scalar> Lu<T> {
    fn new(matrix: &Triplets, row_scales: Vec<f64>) -> Self {
        let order = matrix.order;
        let (mut rows, mut origins) = (vec![vec![T::from(0.0); order]; order], (0..order).collect::<Vec<_>>());
        matrix.entries.iter().for_each(|&(i, j, value)| rows[i][j] = (row_scales[i] * value).into());
        for k in 0..order {
            let size = |i: usize| rows[i][k].into().abs();
            let pivot = (k..order).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap();
            rows.swap(k, pivot);
            origins.swap(k, pivot);
            let (done, rest) = rows.split_at_mut(k + 1);
            let nonzeros: Vec<_> = (k + 1..order).filter(|&j| done[k][j].into() != 0.0).collect();
            for row in rest.iter_mut().filter(|row| row[k].into() != 0.0) {
                row[k] = row[k] / done[k][k];
                nonzeros.iter().for_each(|&j| row[j] = row[j] - row[k] * done[k][j]);
            }
        }
        Self { rows, origins, row_scales }
    }

    fn solve(&self, b: &[T]) -> Vec<T> {
        let mut x: Vec<_> = self.origins.iter().map(|&i| b[i] * self.row_scales[i].into()).collect();
        let rest = |x: &[T], i: usize, columns: std::ops::Range<usize>| {
            columns.filter(|&j| self.rows[i][j].into() != 0.0).fold(x[i], |sum, j| sum - self.rows[i][j] * x[j])
        };
        (0..x.len()).for_each(|i| x[i] = rest(&x, i, 0..i));
        (0..x.len()).rev().for_each(|i| x[i] = rest(&x, i, i + 1..x.len()) / self.rows[i][i]);
        x
    }

    /// The solution after three steps of refinement in the same precision.
    fn refined(&self, matrix: &Triplets, b: &[f64]) -> Vec<f64> {
        let mut x = vec![T::from(0.0); b.len()];
        for _ in 0..4 {
            let mut r: Vec<T> = b.iter().map(|&entry| entry.into()).collect();
            matrix.entries.iter().for_each(|&(i, j, value)| r[i] = r[i] - x[j] * value.into());
            x.iter_mut().zip(self.solve(&r)).for_each(|(x, step)| *x = *x + step);
        }
        x.into_iter().map(Into::into).collect()
    }
}

fn power_near(value: f64) -> f64 {
    if value.is_normal() { value.log2().round().exp2() } else { 1.0 }
}

/// The row factors of Ruiz's equilibration. The column factors change no pivot.
fn equilibrating(matrix: &Triplets) -> Vec<f64> {
    let (mut rows, mut cols) = (vec![1.0; matrix.order], vec![1.0; matrix.order]);
    for _ in 0..12 {
        let (mut in_rows, mut in_cols) = (vec![0f64; matrix.order], vec![0f64; matrix.order]);
        for &(i, j, value) in &matrix.entries {
            let size = (rows[i] * value * cols[j]).abs();
            (in_rows[i], in_cols[j]) = (in_rows[i].max(size), in_cols[j].max(size));
        }
        rows.iter_mut().zip(in_rows).for_each(|(factor, size)| *factor /= size.sqrt());
        cols.iter_mut().zip(in_cols).for_each(|(factor, size)| *factor /= size.sqrt());
    }
    rows.into_iter().map(power_near).collect()
}

/// `|W||x| + |b|`.
fn terms(matrix: &Triplets, b: &[f64], x: &[f64]) -> Vec<f64> {
    let mut terms: Vec<_> = b.iter().map(|entry| entry.abs()).collect();
    matrix.entries.iter().for_each(|&(i, j, value)| terms[i] += (value * x[j]).abs());
    terms
}

/// The solution of a system, and how well double precision can know it.
pub struct Reference {
    pub x: Vec<f64>,
    /// The errors of an equilibrated and refined LU.
    pub lu_error: Vec<f64>,
    /// A few changes of the solution, each from a rounding error of random sign in every equation.
    pub sensitivities: Vec<Vec<f64>>,
}

impl Reference {
    /// `None` if the matrix is singular in twice the precision too. Each entry must be stored once.
    pub fn new(matrix: &Triplets, b: &[f64]) -> Option<Self> {
        let row_scales = equilibrating(matrix);
        let by_lu = Lu::<f64>::new(matrix, row_scales.clone()).refined(matrix, b);
        let first = Lu::<Wide>::new(matrix, row_scales.clone()).refined(matrix, b);
        // Rows that are divided by their terms make partial pivoting stable in every component (Skeel, 1979).
        let by_terms = terms(matrix, b, &first).into_iter().zip(row_scales);
        let by_terms = by_terms.map(|(term, scale)| if term > 0.0 { power_near(term.recip()) } else { scale });
        let (lu, mut random) = (Lu::<Wide>::new(matrix, by_terms.collect()), Random::new(7));
        let x = lu.refined(matrix, b);
        let terms = terms(matrix, b, &x);
        let mut sensitivity = || {
            let rounding = terms.iter().map(|term| (f64::EPSILON / 2.0 * term * random.sign()).into());
            lu.solve(&rounding.collect::<Vec<Wide>>()).into_iter().map(f64::from).collect()
        };
        let sensitivities = (0..4).map(|_| sensitivity()).collect();
        let lu_error = by_lu.iter().zip(&x).map(|(found, exact)| found - exact).collect();
        largest(&x).is_finite().then_some(Self { x, lu_error, sensitivities })
    }
}
