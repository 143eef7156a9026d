//! The matrix-vector product, on up to three interleaved vectors at once.

use super::{Csr, Par, Real, UP};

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

    /// `y += |A| |x|`, on interleaved vectors likewise.
    pub fn add_magnitudes(&self, par: Par, x: &[f64], y: &mut [f64]) {
        if self.nnz() > 0 {
            let width = y.len() / self.nrows();
            par.for_work(self.nnz() + y.len()).pieces(y, width, |offset, y| {
                for_width!(width, W => add_row_magnitudes::<T, W>(self, offset / W, x.as_chunks().0, y.as_chunks_mut().0));
            });
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn add_row_magnitudes<T: Real, const W: usize>(matrix: &Csr<T>, first: usize, x: &[[f64; W]], y: &mut [[f64; W]]) {
    let rows = matrix.pass::<UP>(first..first + y.len(), false).of_magnitudes();
    for (i, y) in y.iter_mut().enumerate() {
        y.iter_mut().zip(rows.times(i, x)).for_each(|(y, sum)| *y += sum);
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
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let rows = matrix.pass::<UP>(first..first + y.len(), fused);
    let plus = |start: [f64; W], sum: [f64; W]| std::array::from_fn(|c| start[c] + factor * sum[c]);
    match onto {
        Onto::Zero => {
            for (i, y) in y.iter_mut().enumerate() {
                *y = plus([0.0; W], rows.times(i, x));
            }
        }
        Onto::Output => {
            for (i, y) in y.iter_mut().enumerate() {
                *y = plus(*y, rows.times(i, x));
            }
        }
        Onto::Vector(start) => {
            let start = &start.as_chunks().0[first..][..y.len()];
            for (i, y) in y.iter_mut().enumerate() {
                *y = plus(start[i], rows.times(i, x));
            }
        }
    }
}
