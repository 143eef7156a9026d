//! A matrix split for triangular sweeps: `D + L + U + H`.
//!
//! Each thread sweeps its own range of rows. `L` and `U` stay within a range, and the halo `H` couples the ranges.

use crate::host::memory::{self, bytes_of};
use crate::sparse::{Csr, DOWN, Par, UP, for_width};

/// Rows per range below which the halo would spoil the sweep.
const LEAST_RANGE: usize = 1500;

/// The split matrix, in single precision: a sweep is bound by memory traffic, and only preconditions.
pub struct Triangles {
    ranges: Vec<Range>,
    /// The rows of `H` that have entries, and their indices.
    halo: Csr<f32>,
    halo_rows: Vec<u32>,
    halo_sums: Vec<f64>,
}

/// One thread's rows, counted from its first.
struct Range {
    start: usize,
    is_odd: bool,
    lower: Csr<f32>,
    upper: Csr<f32>,
    reciprocals: Vec<f32>,
}

/// Where the threads' ranges of a matrix start, and where the last ends.
pub fn range_bounds(par: Par, matrix: &Csr) -> Vec<usize> {
    let count = par.for_work(matrix.nnz()).threads().min(matrix.nrows() / LEAST_RANGE).max(1);
    let bound = |k: usize| matrix.starts().partition_point(|&start| start < matrix.nnz() * k / count);
    (0..count).map(bound).chain([matrix.nrows()]).collect()
}

impl Triangles {
    /// Splits a matrix at `bounds`, for `width` interleaved vectors. `D` is at least `dominance` times the
    /// sum of the row's other magnitudes, and the diagonal of `U` makes up the difference.
    pub fn new(par: Par, matrix: &Csr, bounds: &[usize], width: usize, dominance: f64) -> Self {
        let mut pieces: Vec<_> = bounds.windows(2).map(|_| None).collect();
        par.each(&mut pieces, |k, piece| *piece = Some(Range::new(matrix, bounds, k, dominance)));
        let (mut ranges, mut halo_rows, mut halo) = (Vec::new(), Vec::new(), crate::sparse::RowSink::new(0, 0));
        for (range, boundary) in pieces.into_iter().flatten() {
            for &i in &boundary {
                let outside = matrix.entries(i as usize).filter(|(j, _)| !(range.start..range.end()).contains(j));
                outside.for_each(|(j, value)| halo.push(j, value));
                halo.end_row();
                memory::push(&mut halo_rows, i);
            }
            ranges.push(range);
        }
        Self { ranges, halo: halo.finish(matrix.ncols()), halo_sums: memory::zeros(width * halo_rows.len()), halo_rows }
    }

    /// The transpose, split in the same places.
    pub fn transpose(&self, width: usize) -> Self {
        let flip = |range: &Range| {
            let (len, lower, upper) = (range.reciprocals.len(), range.upper.transpose(), range.lower.transpose());
            // The diagonal of `U` stays with the upper triangle.
            let side = |nnz, is_lower: bool| {
                Csr::from_rows(Par::SERIAL, (len, len), nnz, |i, sink| {
                    lower
                        .entries(i)
                        .chain(upper.entries(i))
                        .filter(|&(j, _)| (j < i) == is_lower)
                        .for_each(|(j, value)| sink.push(j, value));
                })
            };
            Range {
                start: range.start,
                is_odd: range.is_odd,
                lower: side(lower.nnz(), true),
                upper: side(upper.nnz(), false),
                reciprocals: memory::copy(&range.reciprocals),
            }
        };
        let (columns, n) = (self.halo.transpose(), self.halo.ncols());
        let halo_rows = memory::collect((0..n as u32).filter(|&j| columns.row_len(j as usize) > 0));
        let halo = Csr::from_rows(Par::SERIAL, (halo_rows.len(), n), columns.nnz(), |k, sink| {
            columns
                .entries(halo_rows[k] as usize)
                .for_each(|(at, value)| sink.push(self.halo_rows[at] as usize, value));
        });
        Self {
            ranges: self.ranges.iter().map(flip).collect(),
            halo,
            halo_sums: memory::zeros(width * halo_rows.len()),
            halo_rows,
        }
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.halo.ncols()
    }

    /// The stored entries.
    pub fn nnz(&self) -> usize {
        self.ranges.iter().map(|range| range.lower.nnz() + range.upper.nnz()).sum::<usize>()
            + self.halo.nnz()
            + self.order()
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let range = |range: &Range| range.lower.bytes() + range.upper.bytes() + bytes_of(&range.reciprocals);
        self.ranges.iter().map(range).sum::<usize>() + self.halo.bytes() + bytes_of(&self.halo_sums)
    }

    /// Calls `work(range, rows, piece)` on each range's piece of `x`.
    fn each(&self, par: Par, x: &mut [f64], work: impl Fn(&Range, std::ops::Range<usize>, &mut [f64]) + Sync) {
        let width = x.len() / self.order();
        par.parts(
            x,
            self.ranges.len(),
            |k| width * self.ranges[k].start,
            |k, piece| {
                let range = &self.ranges[k];
                work(range, width * range.start..width * range.end(), piece);
            },
        );
    }

    /// `r -= H x`.
    fn subtract_halo(&mut self, par: Par, x: &[f64], r: &mut [f64]) {
        let width = x.len() / self.order();
        self.halo.multiply(par, x, &mut self.halo_sums);
        for (&i, sums) in self.halo_rows.iter().zip(self.halo_sums.chunks(width)) {
            r[width * i as usize..].iter_mut().zip(sums).for_each(|(r, sum)| *r -= sum);
        }
    }

    /// A forward Gauss-Seidel sweep from zero, `x = (D + L)⁻¹ b`, and its residual, which is just `-(U + H) x`.
    pub fn sweep_forward(&mut self, par: Par, b: &[f64], x: &mut [f64], r: &mut [f64]) {
        let width = b.len() / self.order();
        self.each(par, x, |range, rows, x| for_width!(width, W => solve_lower::<W>(range, &b[rows], (&[], &[]), x)));
        self.each(par, r, |range, rows, r| {
            range.upper.multiply_onto(Par::SERIAL, crate::sparse::Onto::Zero, -1.0, &x[rows], r);
        });
        self.subtract_halo(par, x, r);
    }

    /// A backward Gauss-Seidel sweep from `x`.
    pub fn sweep_backward(&mut self, par: Par, b: &[f64], x: &mut [f64]) {
        let width = b.len() / self.order();
        self.halo.multiply(par, x, &mut self.halo_sums);
        self.each(par, x, |range, rows, x| {
            let halo = self.halo_of(range, width, true);
            for_width!(width, W => relax_backward::<W>(range, &b[rows], halo, x));
        });
    }

    /// `r = b - (D + L + U + H) x`.
    pub fn residual(&mut self, par: Par, b: &[f64], x: &[f64], r: &mut [f64]) {
        let width = b.len() / self.order();
        self.each(par, r, |range, rows, r| for_width!(width, W => residual::<W>(range, &b[rows.clone()], &x[rows], r)));
        self.subtract_halo(par, x, r);
    }

    /// `x = (D + U)⁻¹ D (D + L)⁻¹ b`, which is how an incomplete factor is stored. The odd ranges are bands that were
    /// eliminated last, so the halo belongs to `L` in their rows and to `U` in the others.
    pub fn solve_factored(&mut self, par: Par, b: &[f64], x: &mut [f64]) {
        let width = b.len() / self.order();
        for bands in [false, true] {
            if bands {
                self.halo.multiply(par, x, &mut self.halo_sums);
            }
            self.each(if bands { Par::SERIAL } else { par }, x, |range, rows, x| {
                if range.is_odd == bands {
                    let halo = self.halo_of(range, width, bands);
                    for_width!(width, W => solve_lower::<W>(range, &b[rows], halo, x));
                }
                if range.is_odd && bands {
                    for_width!(width, W => solve_unit_upper::<W>(range, (&[], &[]), x));
                }
            });
        }
        self.halo.multiply(par, x, &mut self.halo_sums);
        self.each(par, x, |range, _, x| {
            if !range.is_odd {
                for_width!(width, W => solve_unit_upper::<W>(range, self.halo_of(range, width, true), x));
            }
        });
    }

    /// A range's halo rows and their latest sums, if they are wanted.
    fn halo_of(&self, range: &Range, width: usize, is_wanted: bool) -> Halo<'_> {
        let before = |row: usize| self.halo_rows.partition_point(|&i| is_wanted && (i as usize) < row);
        let (start, end) = (before(range.start), before(range.end()));
        (&self.halo_rows[start..end], &self.halo_sums[width * start..width * end])
    }
}

/// Increasing rows, and for each the product of its halo entries with the solution.
type Halo<'a> = (&'a [u32], &'a [f64]);

/// A halo's sums, as a pass over the rows of a range meets them.
struct Outside<'a, const W: usize, const STEP: isize> {
    halo: Halo<'a>,
    start: usize,
    /// The next row that has a sum, counted from `start`.
    next: usize,
}

impl<'a, const W: usize, const STEP: isize> Outside<'a, W, STEP> {
    #[inline(always)]
    fn new(halo: Halo<'a>, start: usize) -> Self {
        let next = if STEP == UP { halo.0.first() } else { halo.0.last() };
        Self { halo, start, next: next.map_or(usize::MAX, |&row| row as usize - start) }
    }

    /// `value`, less `factor` times the sum of row `i` if it has one.
    #[inline(always)]
    fn take_from(&mut self, value: [f64; W], factor: f64, i: usize) -> [f64; W] {
        if i != self.next {
            return value;
        }
        let (rows, sums) = self.halo;
        let at = if STEP == UP { 0 } else { rows.len() - 1 };
        *self = Self::new(if STEP == UP { (&rows[1..], &sums[W..]) } else { (&rows[..at], sums) }, self.start);
        std::array::from_fn(|c| value[c] - factor * sums[W * at + c])
    }
}

impl Range {
    /// Range `k`, and its rows that have entries outside it.
    fn new(matrix: &Csr, bounds: &[usize], k: usize, dominance: f64) -> (Self, Vec<u32>) {
        let (start, end) = (bounds[k], bounds[k + 1]);
        let (len, nnz) = (end - start, matrix.starts()[end] - matrix.starts()[start]);
        let [mut lower, mut upper] = [(); 2].map(|()| crate::sparse::RowSink::new(len, nnz / 2 + 64));
        let (mut reciprocals, mut boundary) = (memory::with_capacity(len), Vec::new());
        for i in 0..len {
            let row = matrix.entries(start + i).map(|(j, value)| (j.wrapping_sub(start), value));
            let before = lower.nnz() + upper.nnz();
            lower.extend_where(row.clone().map(|(j, value)| (j, value, j < i)));
            upper.extend_where(row.clone().map(|(j, value)| (j, value, (j > i) & (j < len))));
            let diagonal = matrix.get(start + i, start + i);
            if lower.nnz() + upper.nnz() - before + usize::from(diagonal != 0.0) < row.len() {
                memory::push(&mut boundary, (start + i) as u32);
            }
            let others =
                if dominance > 0.0 { row.map(|(_, value)| value.abs()).sum::<f64>() - diagonal.abs() } else { 0.0 };
            let raised = diagonal.abs().max(dominance * others).copysign(diagonal);
            let raised = if (raised as f32).is_normal() { raised } else { 1.0 };
            if raised != diagonal {
                upper.push(i, diagonal - raised);
            }
            reciprocals.push(raised.recip() as f32);
            lower.end_row();
            upper.end_row();
        }
        (Self { start, is_odd: k % 2 == 1, lower: lower.finish(len), upper: upper.finish(len), reciprocals }, boundary)
    }

    fn end(&self) -> usize {
        self.start + self.reciprocals.len()
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn solve_lower<const W: usize>(range: &Range, b: &[f64], halo: Halo, x: &mut [f64]) {
    let (x, mut outside) = (x.as_chunks_mut::<W>().0, Outside::<W, UP>::new(halo, range.start));
    let (b, reciprocals) = (&b.as_chunks::<W>().0[..x.len()], &range.reciprocals[..x.len()]);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let lower = range.lower.pass::<UP>(0..x.len(), fused);
    for i in 0..x.len() {
        let (b, sum) = (outside.take_from(b[i], 1.0, i), lower.times(i, x));
        x[i] = std::array::from_fn(|c| (b[c] - sum[c]) * f64::from(reciprocals[i]));
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn solve_unit_upper<const W: usize>(range: &Range, halo: Halo, x: &mut [f64]) {
    let (x, mut outside) = (x.as_chunks_mut::<W>().0, Outside::<W, DOWN>::new(halo, range.start));
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let (upper, reciprocals) = (range.upper.pass::<DOWN>(0..x.len(), fused), &range.reciprocals[..x.len()]);
    for i in (0..x.len()).rev() {
        let reciprocal = f64::from(reciprocals[i]);
        let (b, sum) = (outside.take_from(x[i], reciprocal, i), upper.times(i, x));
        x[i] = std::array::from_fn(|c| b[c] - sum[c] * reciprocal);
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn relax_backward<const W: usize>(range: &Range, b: &[f64], halo: Halo, x: &mut [f64]) {
    let (x, mut outside) = (x.as_chunks_mut::<W>().0, Outside::<W, DOWN>::new(halo, range.start));
    let (b, reciprocals) = (&b.as_chunks::<W>().0[..x.len()], &range.reciprocals[..x.len()]);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let (lower, upper) = (range.lower.pass::<DOWN>(0..x.len(), fused), range.upper.pass::<DOWN>(0..x.len(), fused));
    for i in (0..x.len()).rev() {
        let (b, old, new) = (outside.take_from(b[i], 1.0, i), lower.times(i, x), upper.times(i, x));
        x[i] = std::array::from_fn(|c| ((b[c] - old[c]) - new[c]) * f64::from(reciprocals[i]));
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn residual<const W: usize>(range: &Range, b: &[f64], x: &[f64], r: &mut [f64]) {
    let (x, b) = (x.as_chunks::<W>().0, b.as_chunks::<W>().0);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let (lower, upper) = (range.lower.pass::<UP>(0..x.len(), fused), range.upper.pass::<UP>(0..x.len(), fused));
    for (i, r) in r.as_chunks_mut::<W>().0.iter_mut().enumerate() {
        let (lower, upper) = (lower.times(i, x), upper.times(i, x));
        *r = std::array::from_fn(|c| b[i][c] - x[i][c] / f64::from(range.reciprocals[i]) - (lower[c] + upper[c]));
    }
}

/// A split matrix, and its transpose once that has been asked for.
pub struct BothWays {
    /// The matrix.
    pub forward: Triangles,
    transposed: Option<Triangles>,
    width: usize,
    symmetric: bool,
}

impl BothWays {
    /// Holds a matrix that is applied to `width` interleaved vectors.
    pub fn new(forward: Triangles, width: usize, symmetric: bool) -> Self {
        Self { forward, transposed: None, width, symmetric }
    }

    /// The matrix or its transpose.
    pub fn get(&mut self, direction: super::Direction) -> &mut Triangles {
        if direction == super::Direction::Forward || self.symmetric {
            return &mut self.forward;
        }
        self.transposed.get_or_insert_with(|| self.forward.transpose(self.width))
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.forward.bytes() + self.transposed.as_ref().map_or(0, Triangles::bytes)
    }
}
