//! The matrix-vector product, on up to three interleaved vectors at once.

use super::{Csr, Par, Real};

/// The mean row length from which prefetching gains more than its instructions cost.
const PREFETCH_FROM: usize = 12;
/// How far ahead, in bytes: about what arrives during one memory latency.
const PREFETCH_DISTANCE: usize = 1536;

/// What a product is added to.
#[derive(Clone, Copy)]
pub enum Onto<'a> {
    /// Nothing: the output is overwritten.
    Zero,
    /// The output's present contents.
    Output,
    /// Another vector.
    Vector(&'a [f64]),
}

/// Evaluates `$body` with the constant `$name` set to `$width`, the number of interleaved vectors.
#[doc(hidden)]
#[macro_export]
macro_rules! __for_width {
    ($width:expr, $name:ident => $body:expr) => {
        match $width {
            1 => {
                const $name: usize = 1;
                $body
            }
            2 => {
                const $name: usize = 2;
                $body
            }
            3 => {
                const $name: usize = 3;
                $body
            }
            _ => unreachable!("at most three vectors are interleaved"),
        }
    };
}
pub use __for_width as for_width;

impl<T: Real> Csr<T> {
    /// `y = A x`.
    pub fn multiply(&self, par: Par, x: &[f64], y: &mut [f64]) {
        self.multiply_onto(par, Onto::Zero, 1.0, x, y);
    }

    /// `y = onto + factor · A x`. Vectors that are two or three times as long as the matrix is wide hold that many
    /// interleaved vectors, and each is multiplied.
    pub fn multiply_onto(&self, par: Par, onto: Onto, factor: f64, x: &[f64], y: &mut [f64]) {
        if y.is_empty() || (self.nnz() == 0 && matches!(onto, Onto::Output)) {
            return;
        }
        let width = y.len() / self.nrows();
        assert!(y.len() == width * self.nrows() && x.len() == width * self.ncols());
        par.for_work(self.nnz() + y.len()).pieces(y, width, |offset, y| {
            for_width!(width, W => multiply_rows::<T, W>(self, offset / W, onto, factor, x.as_chunks().0, y.as_chunks_mut().0));
        });
    }

    /// Row `i` times the interleaved vectors `x`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn row_times<const W: usize>(&self, i: usize, x: &[[f64; W]]) -> [f64; W] {
        assert!(x.len() >= self.ncols());
        let add = |sum: &mut [f64; W], col: u32, value: T| {
            // SAFETY: every column index is below `ncols`, and `x` is at least that long.
            // This is the innermost loop of every iteration.
            let operand = unsafe { x.get_unchecked(col as usize) };
            (0..W).for_each(|c| sum[c] += value.into() * operand[c]);
        };
        let (cols, values) = self.row(i);
        let ((col_pairs, last_col), (value_pairs, last_value)) = (cols.as_chunks::<2>(), values.as_chunks::<2>());
        // Two sums, since one would wait for the latency of each addition.
        let (mut even, mut odd) = ([0.0; W], [0.0; W]);
        for (cols, values) in col_pairs.iter().zip(value_pairs) {
            add(&mut even, cols[0], values[0]);
            add(&mut odd, cols[1], values[1]);
        }
        if let ([col], [value]) = (last_col, last_value) {
            add(&mut even, *col, *value);
        }
        std::array::from_fn(|c| even[c] + odd[c])
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn multiply_rows<T: Real, const W: usize>(
    matrix: &Csr<T>,
    first: usize,
    onto: Onto,
    factor: f64,
    x: &[[f64; W]],
    y: &mut [[f64; W]],
) {
    let base: &[[f64; W]] =
        if let Onto::Vector(base) = onto { &base.as_chunks().0[first..first + y.len()] } else { &[] };
    let is_kept = matches!(onto, Onto::Output);
    let has_long_rows = matrix.nnz() >= PREFETCH_FROM * matrix.nrows();
    for (k, y) in y.iter_mut().enumerate() {
        if has_long_rows {
            let (cols, values) = matrix.row(first + k);
            prefetch_after(cols);
            prefetch_after(values);
        }
        let sum = matrix.row_times(first + k, x);
        let start = if is_kept { *y } else { base.get(k).copied().unwrap_or([0.0; W]) };
        *y = std::array::from_fn(|c| start[c] + factor * sum[c]);
    }
}

/// Asks for what lies a little further on in memory than `row`. The hardware's own prefetching does not keep up with
/// a loop that ends every few entries.
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch_after<T>(row: &[T]) {
    let _ahead = row.as_ptr().cast::<i8>().wrapping_add(PREFETCH_DISTANCE);
    #[cfg(target_arch = "x86_64")]
    for line in 0..size_of::<T>() / 2 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch reads nothing and cannot fault, wherever it points; SSE is part of x86-64.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(_ahead.wrapping_add(64 * line)) };
    }
}
