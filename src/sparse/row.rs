//! The innermost loop of every iteration: one row of a matrix times up to three interleaved vectors.
#![allow(unsafe_code)]

use std::ops::Range;

use super::{Csr, Real};

/// How far ahead memory is asked for, in entries: about what arrives during one memory latency.
const PREFETCH_DISTANCE: isize = 192;

/// The direction of a pass that takes rows in increasing order.
pub const UP: isize = 1;
/// The direction of a pass that takes them in decreasing order.
pub const DOWN: isize = -1;

/// Some rows of a matrix, for a pass in the direction `STEP`.
#[derive(Clone, Copy)]
pub struct Pass<'a, T, const STEP: isize> {
    ncols: usize,
    starts: &'a [usize],
    ends: &'a [usize],
    cols: &'a [u32],
    values: &'a [T],
    is_fused: bool,
    of_magnitudes: bool,
}

impl<T: Real> Csr<T> {
    /// The given rows, which are then counted from the first. `is_fused` says whether the calling code is
    /// compiled with a fused multiply-add, which is slow to emulate.
    #[inline(always)]
    pub fn pass<const STEP: isize>(&self, rows: Range<usize>, is_fused: bool) -> Pass<'_, T, STEP> {
        let [starts, ends] = [0, 1].map(|shift| &self.starts()[rows.start + shift..][..rows.len()]);
        let (ncols, cols, values) = (self.ncols(), self.cols(), self.values());
        Pass { ncols, starts, ends, cols, values, is_fused, of_magnitudes: false }
    }
}

impl<T: Real, const STEP: isize> Pass<'_, T, STEP> {
    /// The same pass, summing the magnitudes of the products.
    #[inline(always)]
    pub fn of_magnitudes(self) -> Self {
        Self { of_magnitudes: true, ..self }
    }

    /// Row `i` times each of the interleaved vectors `x`.
    #[inline(always)]
    pub fn times<const W: usize>(self, i: usize, x: &[[f64; W]]) -> [f64; W] {
        assert!(x.len() >= self.ncols);
        let row = self.starts[i]..self.ends[i];
        // SAFETY: the starts of a matrix never decrease, and the last is the length of both arrays.
        let (all_cols, all_values) = unsafe { (self.cols.get_unchecked(row.clone()), self.values.get_unchecked(row)) };
        let ((col_quads, cols), (value_quads, values)) = (all_cols.as_chunks::<4>(), all_values.as_chunks::<4>());
        // Several sums, since one would wait for the latency of each addition.
        let mut sums = [[0.0; W]; 4];
        for (cols, values) in col_quads.iter().zip(value_quads) {
            prefetch(cols.as_ptr().wrapping_offset(STEP * PREFETCH_DISTANCE));
            prefetch(values.as_ptr().wrapping_offset(STEP * PREFETCH_DISTANCE));
            for lane in 0..4 {
                self.add(&mut sums[if W == 1 { lane } else { lane % 2 }], cols[lane], values[lane], x);
            }
        }
        let mut pair = if W == 1 { [plus(sums[0], sums[2]), plus(sums[1], sums[3])] } else { [sums[0], sums[1]] };
        if let (Some(cols), Some(values)) = (cols.first_chunk::<2>(), values.first_chunk::<2>()) {
            self.add(&mut pair[0], cols[0], values[0], x);
            self.add(&mut pair[1], cols[1], values[1], x);
        }
        let mut sum = plus(pair[0], pair[1]);
        if let (1, Some(&col), Some(&value)) = (all_cols.len() % 2, all_cols.last(), all_values.last()) {
            self.add(&mut sum, col, value, x);
        }
        sum
    }

    /// Adds one of the matrix's entries. Not a closure, which might be compiled apart and without the caller's features.
    #[inline(always)]
    fn add<const W: usize>(self, sum: &mut [f64; W], col: u32, value: T, x: &[[f64; W]]) {
        // SAFETY: every column index is below `ncols`, and `times` has checked that `x` is at least that long.
        let (value, operand): (f64, _) = (value.into(), unsafe { x.get_unchecked(col as usize) });
        for c in 0..W {
            sum[c] = match (self.of_magnitudes, self.is_fused) {
                (true, _) => (value * operand[c]).abs() + sum[c],
                (_, true) => value.mul_add(operand[c], sum[c]),
                _ => value * operand[c] + sum[c],
            };
        }
    }
}

#[inline(always)]
fn plus<const W: usize>(a: [f64; W], b: [f64; W]) -> [f64; W] {
    std::array::from_fn(|c| a[c] + b[c])
}

/// Asks for memory early, which the hardware does not when a loop ends or jumps every few entries.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, wherever it points; SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}
