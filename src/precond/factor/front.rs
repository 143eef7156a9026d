//! Eliminating the leading columns of a dense frontal matrix, without pivoting.
//!
//! A front is held as one lower triangle if it is symmetric, and otherwise as two: the matrix's and its
//! transpose's. Both cases then run the same code. Eliminated columns are left unscaled, as `L·D`.

use std::ops::Range;

use faer::linalg::matmul::{self, triangular::BlockStructure};
use faer::{Accum, MatMut, MatRef};

use crate::host::memory;
use crate::sparse::Par;

/// Columns that are eliminated one by one; wider ranges are halved.
const LEAF_WIDTH: usize = 12;
/// Multiplications from which faer's matrix product repays its packing.
const PRODUCT_FROM: usize = 12_000;
/// Multiplications from which a product is worth halving between threads.
const SPLIT_FROM: usize = 1 << 20;

/// A front and its scratch space.
pub struct Front {
    /// The lower triangles, by columns of length `size`.
    pub sides: Vec<Vec<f64>>,
    /// The order of the current front.
    pub size: usize,
    /// The pivots that have been replaced.
    pub replaced: usize,
    /// A pivot below this share of its column's scale is rounding noise.
    null_pivot: f64,
    /// faer's product allocates a large buffer, and aborts if it cannot.
    use_faer: bool,
    scaled: Vec<f64>,
}

impl Front {
    /// Room for fronts of order up to `largest`.
    pub fn new(sides: usize, largest: usize, null_pivot: f64, use_faer: bool) -> Self {
        let sides = (0..sides).map(|_| memory::zeros(largest * largest)).collect();
        Self { sides, size: 0, replaced: 0, null_pivot, use_faer, scaled: Vec::new() }
    }

    /// Starts a front of zeros.
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        for side in &mut self.sides {
            if size <= 16 {
                side[..size * size].fill(0.0);
            } else {
                (0..size).for_each(|j| side[j * size + j..(j + 1) * size].fill(0.0));
            }
        }
    }

    /// Eliminates as many columns as `pivots` has items, and updates the rest. On entry an item is the scale of its
    /// column, which replaces a null pivot; on return it is the reciprocal of the pivot.
    pub fn eliminate(&mut self, par: Par, pivots: &mut [f64]) {
        self.factor(par, 0..pivots.len(), pivots);
        self.update(par, 0..pivots.len(), pivots.len()..self.size, pivots);
    }

    fn factor(&mut self, par: Par, columns: Range<usize>, pivots: &mut [f64]) {
        if columns.len() > LEAF_WIDTH {
            let middle = columns.start + (columns.len() / 2).next_multiple_of(4);
            self.factor(par, columns.start..middle, pivots);
            self.update(par, columns.start..middle, middle..columns.end, pivots);
            return self.factor(par, middle..columns.end, pivots);
        }
        for j in columns.clone() {
            if j > columns.start {
                update_columns(&mut self.sides, self.size, columns.start..j, j..j + 1, pivots);
            }
            let pivot = self.sides[0][j * self.size + j];
            let is_null = pivot.abs() <= self.null_pivot * pivots[j].abs();
            self.replaced += usize::from(is_null);
            pivots[j] = if is_null { pivots[j] } else { pivot }.recip();
        }
    }

    /// Subtracts the eliminated columns `sources` from the columns `targets`.
    fn update(&mut self, par: Par, sources: Range<usize>, targets: Range<usize>, pivots: &[f64]) {
        let (size, rows) = (self.size, self.size - targets.start);
        if !self.use_faer || sources.len() < 4 || sources.len() * targets.len() * rows < 2 * PRODUCT_FROM {
            return update_columns(&mut self.sides, size, sources, targets, pivots);
        }
        for side in 0..self.sides.len() {
            let opposite = &self.sides[self.sides.len() - 1 - side];
            self.scaled.clear();
            memory::reserve(&mut self.scaled, sources.len() * targets.len());
            for k in sources.clone() {
                self.scaled.extend(opposite[k * size..][targets.clone()].iter().map(|entry| entry * pivots[k]));
            }
            let whole = MatMut::from_column_major_slice_mut(&mut self.sides[side][..size * size], size, size);
            let (done, rest) = whole.subrows_mut(targets.start, rows).split_at_col_mut(targets.start);
            subtract_lower(
                par,
                rest.subcols_mut(0, targets.len()),
                done.as_ref().subcols(sources.start, sources.len()),
                MatRef::from_column_major_slice(&self.scaled, targets.len(), sources.len()),
            );
        }
    }
}

/// `target -= left · rightᵀ`, on and below the diagonal.
fn subtract_lower(par: Par, target: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    let (rows, cols) = target.shape();
    if par.threads() > 1 && cols > 1 && rows * cols * left.ncols() >= SPLIT_FROM {
        // The column that halves the area of the trapezoid.
        let cut = rows as f64 - (((rows * rows + (rows - cols).pow(2)) / 2) as f64).sqrt();
        let (cut, half) = ((cut as usize).clamp(1, cols - 1), Par::new(par.threads().div_ceil(2)));
        let (first, second) = target.split_at_col_mut(cut);
        par.join(
            || subtract_lower(half, first, left, right.get(..cut, ..)),
            || subtract_lower(half, second.get_mut(cut.., ..), left.get(cut.., ..), right.get(cut.., ..)),
        );
        return;
    }
    let ((triangle, rectangle), (upper, lower)) = (target.split_at_row_mut(cols), left.split_at_row(cols));
    let (lower_part, full, serial) = (BlockStructure::TriangularLower, BlockStructure::Rectangular, faer::Par::Seq);
    matmul::triangular::matmul(triangle, lower_part, Accum::Add, upper, full, right.transpose(), full, -1.0, serial);
    matmul::matmul(rectangle, Accum::Add, lower, right.transpose(), -1.0, serial);
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn update_columns(sides: &mut [Vec<f64>], size: usize, sources: Range<usize>, targets: Range<usize>, pivots: &[f64]) {
    for side in 0..sides.len() {
        for j in targets.clone() {
            for k in sources.clone().step_by(4) {
                match sources.end - k {
                    1 => update_column::<1>(sides, side, size, k, j, pivots),
                    2 => update_column::<2>(sides, side, size, k, j, pivots),
                    3 => update_column::<3>(sides, side, size, k, j, pivots),
                    _ => update_column::<4>(sides, side, size, k, j, pivots),
                }
            }
        }
    }
}

/// Subtracts the `K` columns from `first` on from column `j`.
#[inline(always)]
fn update_column<const K: usize>(
    sides: &mut [Vec<f64>],
    side: usize,
    size: usize,
    first: usize,
    j: usize,
    pivots: &[f64],
) {
    let opposite = &sides[sides.len() - 1 - side];
    let weights: [f64; K] = std::array::from_fn(|k| opposite[(first + k) * size + j] * pivots[first + k]);
    let (done, rest) = sides[side].split_at_mut(j * size);
    let target = &mut rest[j..size];
    let columns: [&[f64]; K] = std::array::from_fn(|k| &done[(first + k) * size + j..][..target.len()]);
    for (i, entry) in target.iter_mut().enumerate() {
        let mut sum = *entry;
        for k in 0..K {
            sum -= weights[k] * columns[k][i];
        }
        *entry = sum;
    }
}
