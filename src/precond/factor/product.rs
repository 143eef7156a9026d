//! Subtracting eliminated columns from later ones, which is nearly all the arithmetic of a factorization.
//!
//! The operands are packed once for all the strips that they update (Goto and van de Geijn, 2008).

use std::ops::Range;

use super::strip::{Float, Pivot, Strip};
use crate::host::memory;

/// The columns of the tile that stays in registers. Its rows are one cache line.
const TILE: usize = 6;
/// Strips whose widths are multiples of this keep their tiles in step.
pub const ALIGNMENT: usize = 48;
/// The lines of rows that stay in the second cache while all columns pass by.
const LINES_AT_ONCE: usize = 10;

/// So few columns do not repay their packing. Most fronts of a very sparse matrix have no more.
pub const UNPACKED_DEPTH: usize = 4;

/// Columns of `L·D` by lines of rows, and those of the other side's `L` by tiles of rows.
pub struct Operands<C> {
    left: Vec<C>,
    /// Where the first aligned line starts in `left`.
    skipped: usize,
    right: Vec<C>,
    depth: usize,
}

impl<C: Float> Operands<C> {
    /// None yet.
    pub fn new() -> Self {
        Self { left: Vec::new(), skipped: 0, right: Vec::new(), depth: 0 }
    }

    /// Takes the columns `sources` of a strip, for an update of `sides[0]` in the rows from `first_row` on and the
    /// columns `targets`.
    pub fn pack(
        &mut self,
        strip: &Strip<C>,
        sides: [usize; 2],
        (sources, pivots): (Range<usize>, &[Pivot<C>]),
        first_row: usize,
        targets: Range<usize>,
    ) {
        self.depth = sources.len();
        let lengths = [
            (strip.height - first_row).next_multiple_of(C::LINE) * self.depth + C::LINE,
            targets.len().next_multiple_of(TILE) * self.depth,
        ];
        for (buffer, len) in [&mut self.left, &mut self.right].into_iter().zip(lengths) {
            if buffer.len() < len {
                *buffer = Vec::new();
                *buffer = memory::zeros(len + len / 4);
            }
        }
        self.skipped = self.left.as_ptr().align_offset(64) % C::LINE;
        pack(self, strip, sides, (sources, pivots), first_row, targets);
    }

    /// Subtracts the product from `columns` of length `stride`, on and below the diagonal. The rows from `first_row` on,
    /// and the columns, stand at `offset` in the operands. `lead` is the row of the first column's diagonal.
    pub fn subtract_from(&self, columns: &mut [C], stride: usize, offset: usize, lead: usize) {
        let left = &self.left[self.skipped + offset * self.depth..];
        subtract(columns, stride, lead, left, &self.right[offset * self.depth..], self.depth);
    }
}

#[inline(always)]
fn flushed<C: Float>(value: C) -> C {
    if value.abs() < C::NEGLIGIBLE { C::zeroed() } else { value }
}

#[inline(always)]
fn copy_line<C: Float>(to: &mut [C], from: &[C]) {
    let (from, mut line) = (&from[..C::LINE], [C::zeroed(); 16]);
    for i in 0..C::LINE {
        line[i] = flushed(from[i]);
    }
    to[..C::LINE].copy_from_slice(&line[..C::LINE]);
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn pack<C: Float>(
    operands: &mut Operands<C>,
    strip: &Strip<C>,
    [side, opposite]: [usize; 2],
    (sources, pivots): (Range<usize>, &[Pivot<C>]),
    first_row: usize,
    targets: Range<usize>,
) {
    let (depth, left) = (sources.len(), &mut operands.left[operands.skipped..]);
    for (k, j) in sources.enumerate() {
        let lines = strip.column(side, j)[first_row..strip.height].chunks_exact(C::LINE);
        let (rest, mut at) = (lines.remainder(), k * C::LINE);
        for line in lines {
            copy_line(&mut left[at..], line);
            at += depth * C::LINE;
        }
        if !rest.is_empty() {
            left[at..at + C::LINE].fill(C::zeroed());
            left[at..].iter_mut().zip(rest).for_each(|(to, &from)| *to = flushed(from));
        }

        let (pivot, right) = (pivots[j], operands.right.as_chunks_mut::<TILE>().0);
        let [(own, own_rest), (other, other_rest)] =
            [j, pivot.partner].map(|j| strip.column(opposite, j)[targets.clone()].as_chunks::<TILE>());
        let multiplier = |own: C, other: C| flushed(-(own * pivot.own + other * pivot.other[opposite]));
        for (tile, (own, other)) in own.iter().zip(other).enumerate() {
            right[tile * depth + k] = std::array::from_fn(|i| multiplier(own[i], other[i]));
        }
        for (i, (&first, &second)) in own_rest.iter().zip(other_rest).enumerate() {
            right[own.len() * depth + k][i] = multiplier(first, second);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn subtract<C: Float>(columns: &mut [C], stride: usize, lead: usize, left: &[C], right: &[C], depth: usize) {
    let is_fused = multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let (first, lines) = (lead / C::LINE, stride / C::LINE);
    for start in (first..lines).step_by(LINES_AT_ONCE) {
        let tiles = columns.chunks_mut(TILE * stride).zip(right.as_chunks::<TILE>().0.chunks_exact(depth));
        for (tile, (columns, right)) in tiles.enumerate() {
            for line in start.max((lead + tile * TILE) / C::LINE)..lines.min(start + LINES_AT_ONCE) {
                let left = &left[(line - first) * depth * C::LINE..][..depth * C::LINE];
                let mut sums = [[C::zeroed(); 16]; TILE];
                for (left, right) in left.chunks_exact(C::LINE).zip(right) {
                    for j in 0..TILE {
                        for i in 0..C::LINE {
                            let sum = sums[j][i];
                            sums[j][i] = if is_fused { left[i].fused(right[j], sum) } else { left[i] * right[j] + sum };
                        }
                    }
                }
                for j in 0..TILE {
                    if let Some(target) =
                        columns.get_mut(j * stride + line * C::LINE..j * stride + (line + 1) * C::LINE)
                    {
                        for i in 0..C::LINE {
                            target[i] += sums[j][i];
                        }
                    }
                }
            }
        }
    }
}

/// Subtracts a strip's eliminated columns, at most [`UNPACKED_DEPTH`], from the one strip after it. It rounds as the packed
/// product does.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn subtract_unpacked<C: Float>(target: &mut Strip<C>, strip: &Strip<C>, sides: usize, pivots: &[Pivot<C>]) {
    let is_fused = multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let (first, stride, depth) = (strip.columns, target.stride, pivots.len());
    for side in 0..sides {
        let opposite = sides - 1 - side;
        for top in (0..stride).step_by(C::LINE) {
            let (mut lines, end) = ([[C::zeroed(); 16]; UNPACKED_DEPTH], target.height.min(top + C::LINE));
            for (k, line) in lines[..depth].iter_mut().enumerate() {
                let column = &strip.column(side, k)[first + top..first + end];
                line.iter_mut().zip(column).for_each(|(to, &from)| *to = flushed(from));
            }
            for j in 0..end.min(target.columns) {
                let mut sums = [C::zeroed(); 16];
                for (k, (pivot, line)) in pivots.iter().zip(&lines).enumerate() {
                    let [own, other] = [k, pivot.partner].map(|k| strip.values[strip.start(opposite, k) + first + j]);
                    let weight = flushed(-(own * pivot.own + other * pivot.other[opposite]));
                    for i in 0..C::LINE {
                        sums[i] = if is_fused { line[i].fused(weight, sums[i]) } else { line[i] * weight + sums[i] };
                    }
                }
                let line = &mut target.column_mut(side, j)[top..top + C::LINE];
                line.iter_mut().zip(sums).for_each(|(to, sum)| *to += sum);
            }
        }
    }
}

/// Subtracts the eliminated columns `sources` from column `j` of the same strip, without packing.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn update_column<C: Float>(
    strip: &mut Strip<C>,
    sides: usize,
    sources: Range<usize>,
    j: usize,
    pivots: &[Pivot<C>],
) {
    for side in 0..sides {
        for k in sources.clone().step_by(4) {
            let sides = [side, sides - 1 - side];
            match sources.end - k {
                1 => subtract_columns::<C, 1>(strip, sides, k, j, pivots),
                2 => subtract_columns::<C, 2>(strip, sides, k, j, pivots),
                3 => subtract_columns::<C, 3>(strip, sides, k, j, pivots),
                _ => subtract_columns::<C, 4>(strip, sides, k, j, pivots),
            }
        }
    }
}

/// Subtracts the `K` columns from `first` on.
#[inline(always)]
fn subtract_columns<C: Float, const K: usize>(
    strip: &mut Strip<C>,
    [side, opposite]: [usize; 2],
    first: usize,
    j: usize,
    pivots: &[Pivot<C>],
) {
    let weights: [C; K] = std::array::from_fn(|k| {
        flushed(strip.multipliers(opposite, first + k, pivots[first + k], j..j + 1).next().unwrap_or(C::zeroed()))
    });
    let (top, stride, start, own) =
        (j / C::LINE * C::LINE, strip.stride, strip.start(side, first), strip.start(side, j));
    let (done, rest) = strip.values.split_at_mut(own);
    let columns: [&[C]; K] = std::array::from_fn(|k| &done[start + k * stride..][..stride]);
    for (line, at) in rest[top..stride].chunks_exact_mut(C::LINE).zip((top..).step_by(C::LINE)) {
        let sources: [&[C]; K] = std::array::from_fn(|k| &columns[k][at..at + C::LINE]);
        let mut sums = [C::zeroed(); 16];
        sums[..C::LINE].copy_from_slice(line);
        for k in 0..K {
            for i in 0..C::LINE {
                sums[i] = sums[i] - weights[k] * sources[k][i];
            }
        }
        line.copy_from_slice(&sums[..C::LINE]);
    }
}

/// The largest magnitude, NaN apart.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn largest<C: Float>(values: &[C]) -> f64 {
    let larger = |most: C, value: &C| if value.abs() > most { value.abs() } else { most };
    let (blocks, rest) = values.as_chunks::<8>();
    let mut lanes = [C::zeroed(); 8];
    for block in blocks {
        for i in 0..8 {
            lanes[i] = larger(lanes[i], &block[i]);
        }
    }
    lanes.iter().chain(rest).fold(C::zeroed(), larger).into()
}
