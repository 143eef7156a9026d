//! A matrix split for triangular sweeps: `D + L + U + H`.
//!
//! Each thread sweeps its own range of rows. `L` and `U` stay within a range, and the halo `H` couples the ranges.

mod ranges;
mod sweeps;

pub use ranges::Ranges;
use sweeps::{Halo, Range, lower_residual, relax_forward, residual, solve_lower, solve_unit_upper, solve_upper};

use crate::host::memory::{self, bytes_of};
use crate::sparse::{Csr, Par, Real, RowSink, for_width};

/// The split matrix, in single precision: a sweep is bound by memory traffic, and only preconditions.
pub struct Triangles {
    ranges: Vec<Range>,
    /// The rows of `H` that have entries, and their indices.
    halo: Csr<f32>,
    halo_rows: Vec<u32>,
    halo_sums: Vec<f64>,
}

impl Triangles {
    /// Splits a matrix, for `width` interleaved vectors. In a smoother, `D` is at least `dominance` times the sum of the row's
    /// other magnitudes, and is raised where ranges touch. The diagonal of `L` makes up the difference.
    pub fn new<T: Real>(par: Par, matrix: &Csr<T>, division: &Ranges, width: usize, dominance: Option<f64>) -> Self {
        let mut pieces: Vec<_> = division.bounds.windows(2).map(|_| None).collect();
        par.each(&mut pieces, |k, piece| *piece = Some(Range::new(matrix, division, k, dominance)));
        let (mut ranges, mut halo_rows, mut halo) = (Vec::new(), Vec::new(), RowSink::new(0, 0));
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
            // The diagonal of `L` stays with the lower triangle.
            let side = |nnz, is_lower: bool| {
                Csr::from_rows(Par::SERIAL, (len, len), nnz, |i, sink| {
                    lower
                        .entries(i)
                        .chain(upper.entries(i))
                        .filter(|&(j, _)| (j <= i) == is_lower)
                        .for_each(|(j, value)| sink.push(j, value));
                })
            };
            Range {
                start: range.start,
                is_band: range.is_band,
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

    /// Calls `work(range, rows, piece)` on the piece of `x` of each band, or of each other range.
    fn each(
        &self,
        par: Par,
        bands: bool,
        x: &mut [f64],
        work: impl Fn(&Range, std::ops::Range<usize>, &mut [f64]) + Sync,
    ) {
        let width = x.len() / self.order();
        let start = |k: usize| width * self.ranges[k].start;
        par.parts(x, self.ranges.len(), start, |k, piece| {
            if self.ranges[k].is_band == bands {
                work(&self.ranges[k], start(k)..start(k) + piece.len(), piece);
            }
        });
    }

    fn sum_halo(&mut self, par: Par, x: &[f64]) {
        self.halo.multiply(par, x, &mut self.halo_sums);
    }

    /// `r -= H x`.
    fn subtract_halo(&mut self, par: Par, x: &[f64], r: &mut [f64]) {
        let width = x.len() / self.order();
        self.sum_halo(par, x);
        for (&i, sums) in self.halo_rows.iter().zip(self.halo_sums.chunks(width)) {
            r[width * i as usize..].iter_mut().zip(sums).for_each(|(r, sum)| *r -= sum);
        }
    }

    /// A backward Gauss-Seidel sweep from zero, and its residual, which is just `-(L + H) x`. That is right only in the rows
    /// where `wanted`, the starts of a prolongation, increases. Smoothers have no bands.
    pub fn sweep_backward(&mut self, par: Par, b: &[f64], wanted: &[usize], [x, r]: [&mut [f64]; 2]) {
        let width = b.len() / self.order();
        self.each(par, false, x, |range, rows, x| for_width!(width, W => solve_upper::<W>(range, &b[rows], x)));
        self.each(
            par,
            false,
            r,
            |range, rows, r| for_width!(width, W => lower_residual::<W>(range, wanted, &x[rows], r)),
        );
        self.subtract_halo(par, x, r);
    }

    /// A forward Gauss-Seidel sweep from `x`.
    pub fn sweep_forward(&mut self, par: Par, b: &[f64], x: &mut [f64]) {
        let width = b.len() / self.order();
        self.sum_halo(par, x);
        self.each(par, false, x, |range, rows, x| {
            for_width!(width, W => relax_forward::<W>(range, &b[rows], self.halo_of(range), x));
        });
    }

    /// `r = b - (D + L + U + H) x`.
    pub fn residual(&mut self, par: Par, b: &[f64], x: &[f64], r: &mut [f64]) {
        let width = b.len() / self.order();
        self.each(
            par,
            false,
            r,
            |range, rows, r| for_width!(width, W => residual::<W>(range, &b[rows.clone()], &x[rows], r)),
        );
        self.subtract_halo(par, x, r);
    }

    /// `x = (D + U)⁻¹ D (D + L)⁻¹ b`, which is how an incomplete factor is stored. Its bands were eliminated last, so the
    /// halo belongs to `L` in their rows and to `U` in the others.
    pub fn solve_factored(&mut self, par: Par, b: &[f64], x: &mut [f64]) {
        let width = b.len() / self.order();
        self.each(
            par,
            false,
            x,
            |range, rows, x| for_width!(width, W => solve_lower::<W>(range, &b[rows], (&[], &[]), x)),
        );
        self.sum_halo(par, x);
        self.each(Par::SERIAL, true, x, |band, rows, x| {
            for_width!(width, W => solve_lower::<W>(band, &b[rows], self.halo_of(band), x));
            for_width!(width, W => solve_unit_upper::<W>(band, (&[], &[]), x));
        });
        self.sum_halo(par, x);
        self.each(
            par,
            false,
            x,
            |range, _, x| for_width!(width, W => solve_unit_upper::<W>(range, self.halo_of(range), x)),
        );
    }

    /// A range's halo rows and their latest sums.
    fn halo_of(&self, range: &Range) -> Halo<'_> {
        let width = self.halo_sums.len() / self.halo_rows.len().max(1);
        let before = |row: usize| self.halo_rows.partition_point(|&i| (i as usize) < row);
        let (start, end) = (before(range.start), before(range.end()));
        (&self.halo_rows[start..end], &self.halo_sums[width * start..width * end])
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
