//! Proofs that need only the caller's matrix and a vector: that the vector is a solution, or a null vector, of a matrix within
//! rounding of that one, entry by entry (W. Oettli and W. Prager, Numer. Math. 6, 1964). No scaling changes them.
//!
//! An iteration leaves noise where a vector should be zero, and an equation that has only such terms is never solved to its own
//! rounding. So the unknowns of unsolved homogeneous equations are tried as exact zeros.

use super::System;
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// A backward error of 16 rounding units is as good as a refined LU's.
pub const BACKWARD_STABLE: f64 = 8.0 * f64::EPSILON;
/// The residual of a solved equation, in units of `ε` times its terms. Rounding the exact solution leaves half a unit.
const SOLVED_ROW: f64 = 2.0;
/// Zeros may unsolve further equations, so they are set in up to so many passes.
const ZEROING_PASSES: usize = 8;
/// An equation that misses its bound by this factor holds nothing but noise. One that misses it narrowly is merely inaccurate.
const ALL_NOISE: f64 = 1e4;

/// The side from which a vector multiplies the matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NullSide {
    /// `W v = 0`.
    Right,
    /// `vᵀW = 0`.
    Left,
}

impl System {
    /// The largest `|b - Wx| / (|W||x| + |b|)` of any row.
    pub fn componentwise_error(&self, par: Par, b: &[f64], x: &[f64]) -> f64 {
        let mut r = memory::zeros(b.len());
        let rounding = self.compensated_residual(par, b, x, &mut r);
        f64::EPSILON * vector::largest(r.iter().zip(rounding).map(|(&r, rounding)| ratio_to_bound(r, rounding)))
    }

    /// A backward stable solution that is `x` but for exact zeros in place of noise, if there is one.
    pub fn solution_with_zeros(&self, par: Par, b: &[f64], x: &[f64]) -> Option<Vec<f64>> {
        self.with_zeros(NullSide::Right, memory::copy(x), |x| {
            let mut r = memory::zeros(b.len());
            let rounding = self.compensated_residual(par, b, x, &mut r);
            vector::combine(par, &mut r, &rounding, |r, rounding| ratio_to_bound(r, SOLVED_ROW * rounding));
            r.iter().zip(b).all(|(&ratio, &b)| ratio <= 1.0 || b == 0.0).then_some(r)
        })
        .filter(|cleaned| cleaned != x)
    }

    /// A vector that the matrix annihilates up to the rounding of its assembly, if `candidate` is one but for noise.
    /// The candidate has the free unknowns; the fixed ones follow from it.
    pub fn null_vector(&self, side: NullSide, candidate: &[f64]) -> Option<Vec<f64>> {
        let noise_bounds = self.noise_bounds(side);
        let candidate = self.with_fixed(side, memory::copy(candidate));
        self.with_zeros(side, candidate, |vector| Some(self.null_ratios(side, vector, &noise_bounds)))
            .filter(|vector| vector::largest(vector.iter().copied()).is_normal())
    }

    /// Sets noise to zero until no equation exceeds its bound. `ratios` gives each one's ratio to it, unless zeros cannot help.
    fn with_zeros(
        &self,
        side: NullSide,
        mut vector: Vec<f64>,
        ratios: impl Fn(&[f64]) -> Option<Vec<f64>>,
    ) -> Option<Vec<f64>> {
        for _ in 0..ZEROING_PASSES {
            let ratios = ratios(&vector)?;
            let worst = vector::largest(ratios.iter().copied());
            if worst <= ALL_NOISE {
                return (worst <= 1.0).then_some(vector);
            }
            self.for_each_term(side, |sum, operand, _| {
                if ratios[sum] > ALL_NOISE {
                    vector[operand] = 0.0;
                }
            });
        }
        None
    }

    /// Calls `visit(sum, operand, value)` for each term of the product with a vector from one side.
    fn for_each_term(&self, side: NullSide, mut visit: impl FnMut(usize, usize, f64)) {
        self.for_each_entry(
            |i, j, value| if side == NullSide::Right { visit(i, j, value) } else { visit(j, i, value) },
        );
    }

    /// The factor by which the scaling has multiplied all terms of one sum.
    fn sum_scale(&self, side: NullSide, sum: usize) -> f64 {
        if side == NullSide::Right { self.row_scale(sum) } else { self.col_scale(sum) }
    }

    /// Appends the fixed unknowns that make their own sums vanish.
    fn with_fixed(&self, side: NullSide, mut vector: Vec<f64>) -> Vec<f64> {
        let free = self.layout.free();
        let [mut others, mut diagonal] = [self.order() - free; 2].map(memory::zeros::<f64>);
        self.for_each_term(side, |sum, operand, value| match sum.checked_sub(free) {
            Some(fixed) if operand < free => others[fixed] += value * vector[operand],
            Some(fixed) if operand == sum => diagonal[fixed] = value,
            _ => {}
        });
        memory::reserve(&mut vector, others.len());
        vector.extend(others.iter().zip(diagonal).map(|(others, diagonal)| -others / diagonal));
        vector
    }

    /// Where an integral vanishes, assembly leaves an entry that is all rounding. For each operand, this is the size of such
    /// an entry: relative to the largest that it multiplies, in the caller's units.
    fn noise_bounds(&self, side: NullSide) -> Vec<f64> {
        let mut bounds = memory::zeros::<f64>(self.order());
        self.for_each_term(side, |sum, operand, value| {
            // A penalty on the diagonal is no measure of the other entries.
            let size = if sum == operand { 0.0 } else { (value / self.sum_scale(side, sum)).abs() };
            bounds[operand] = bounds[operand].max(Csr::ASSEMBLY_ROUNDING * size);
        });
        bounds
    }

    /// Each entry of the product with `vector`, over what the rounding of the matrix may leave of it.
    fn null_ratios(&self, side: NullSide, vector: &[f64], noise_bounds: &[f64]) -> Vec<f64> {
        let [mut sums, mut allowed] = [self.order(); 2].map(memory::zeros::<f64>);
        self.for_each_term(side, |sum, operand, value| {
            // A regularisation on the diagonal is meant, however small.
            let bound = Csr::ASSEMBLY_ROUNDING.min(noise_bounds[operand] * self.sum_scale(side, sum).abs());
            let uncertainty = if sum != operand && value.abs() < bound { 2.0 } else { Csr::ASSEMBLY_ROUNDING };
            sums[sum] += value * vector[operand];
            allowed[sum] += uncertainty * (value * vector[operand]).abs();
        });
        vector::combine(Par::SERIAL, &mut sums, &allowed, ratio_to_bound);
        sums
    }
}

/// `|value| / bound`, which is zero for zero, and infinite where it is not a number.
pub fn ratio_to_bound(value: f64, bound: f64) -> f64 {
    if value == 0.0 { 0.0 } else { (value.abs() / bound).min(f64::INFINITY) }
}
