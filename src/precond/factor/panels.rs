//! The storage of a unit triangular factor in [panels](super::supernode), and the solves with it.

use super::strip::{Float, Pivot, Strip};
use super::supernode::{BLOCK, Supernode, cut, panel_len};
use crate::sparse::Real;

/// Four rows of `W` interleaved vectors, one vector after another.
pub type Block<const W: usize> = [[f64; BLOCK]; W];

/// Stores one side of a strip's eliminated columns, as a unit triangular factor, into zeroed memory.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn pack<C: Float, T: Real>(strip: &Strip<C>, side: usize, pivots: &[Pivot<C>], mut out: &mut [T]) {
    let mut first = 0;
    while first < pivots.len() {
        let columns = if first == 0 { cut(pivots.len()).0 } else { BLOCK };
        let end = first + columns;
        let (panel, rest) = out.split_at_mut(panel_len(columns, (strip.height - end).div_ceil(BLOCK)));
        let (triangle, blocks) = panel.split_at_mut(panel_len(columns, 0));
        let blocks = blocks.as_chunks_mut::<BLOCK>().0;
        for (k, j) in (first..end).enumerate() {
            let pivot = pivots[j];
            let entry = |own: C, other: C| T::round_from((own * pivot.own + other * pivot.other[side]).into());
            // Above the diagonal a partner's column means nothing, but the pair's own entry has been cleared.
            let [own, other] = [j, pivot.partner].map(|j| &strip.column(side, j)[..strip.height]);
            (k + 1..columns).for_each(|i| triangle[i * (i - 1) / 2 + k] = entry(own[first + i], other[first + i]));
            let [(own, own_rest), (other, other_rest)] = [own, other].map(|column| column[end..].as_chunks::<BLOCK>());
            for (block, (own, other)) in own.iter().zip(other).enumerate() {
                blocks[block * columns + k] = std::array::from_fn(|lane| entry(own[lane], other[lane]));
            }
            for (lane, (&first, &second)) in own_rest.iter().zip(other_rest).enumerate() {
                blocks[own.len() * columns + k][lane] = entry(first, second);
            }
        }
        (first, out) = (end, rest);
    }
}

macro_rules! for_columns {
    ($columns:expr, $name:ident => $body:expr) => {
        match $columns {
            BLOCK => {
                const $name: usize = BLOCK;
                $body
            }
            columns => crate::sparse::for_width!(columns, $name => $body),
        }
    };
}

/// `x = L⁻¹ x` for some supernodes with their rows, which start at column `first`. `scratch` holds their largest front.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn forward<T: Real, const W: usize>(
    (supernodes, rows): (&[Supernode], &[u32]),
    mut values: &[T],
    mut first: usize,
    x: &mut [[f64; W]],
    scratch: &mut [Block<W>],
) {
    let mut rows = rows.as_chunks::<BLOCK>().0;
    for node in supernodes {
        let (lead, full) = cut(node.width as usize);
        let (below, later) = rows.split_at((node.below as usize).div_ceil(BLOCK));
        if full == 0 {
            for_columns!(lead, K => {
                let (own, blocks) = solve_triangle::<T, W, K>(&mut values, below.len(), &mut x[first..]);
                for (block, rows) in blocks.iter().zip(below) {
                    scatter_add(x, rows, &subtract(block, &own, [[0.0; BLOCK]; W]));
                }
            });
        } else {
            let dense = &mut scratch[..full + below.len()];
            dense.fill([[0.0; BLOCK]; W]);
            for_columns!(lead, K => forward_panel::<T, W, K>(&mut values, &mut x[first..], dense));
            for panel in 0..full {
                let start = first + lead + panel * BLOCK;
                scatter_add(x, &consecutive(start), &dense[panel]);
                forward_panel::<T, W, BLOCK>(&mut values, &mut x[start..], &mut dense[panel + 1..]);
            }
            for (block, rows) in dense[full..].iter().zip(below) {
                scatter_add(x, rows, block);
            }
        }
        (first, rows) = (first + node.width as usize, later);
    }
}

/// `x = U⁻ᵀ D⁻¹ x` for those that end with the `pivots`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn backward<T: Real, const W: usize>(
    (supernodes, rows): (&[Supernode], &[u32]),
    mut values: &[T],
    pivots: &[f64],
    x: &mut [[f64; W]],
    scratch: &mut [Block<W>],
) {
    let (mut first, mut rows) = (pivots.len(), rows.as_chunks::<BLOCK>().0);
    for node in supernodes.iter().rev() {
        let (lead, full) = cut(node.width as usize);
        let (earlier, below) = rows.split_at(rows.len() - (node.below as usize).div_ceil(BLOCK));
        (first, rows) = (first - node.width as usize, earlier);
        if full == 0 {
            for_columns!(lead, K => {
                let (triangle, blocks) = last_panel::<T, K>(&mut values, below.len());
                let mut sums = [[[0.0; BLOCK]; W]; K];
                for (block, rows) in blocks.iter().zip(below).rev() {
                    accumulate(&mut sums, block, &gather(x, rows));
                }
                finish_panel(triangle, sums, &pivots[first..], &mut x[first..]);
            });
        } else {
            let dense = &mut scratch[..full + below.len()];
            for (block, rows) in dense[full..].iter_mut().zip(below) {
                *block = gather(x, rows);
            }
            for panel in (0..full).rev() {
                let start = first + lead + panel * BLOCK;
                backward_panel::<T, W, BLOCK>(&mut values, &pivots[start..], &mut x[start..], &dense[panel + 1..]);
                dense[panel] = gather(x, &consecutive(start));
            }
            for_columns!(lead, K => backward_panel::<T, W, K>(&mut values, &pivots[first..], &mut x[first..], dense));
        }
    }
}

type Panel<'a, T, const K: usize> = &'a [[[T; BLOCK]; K]];

#[inline(always)]
fn divide<T, const K: usize>(panel: &[T]) -> (&[T], Panel<'_, T, K>) {
    let (triangle, blocks) = panel.split_at(panel_len(K, 0));
    (triangle, blocks.as_chunks().0.as_chunks().0)
}

#[inline(always)]
fn last_panel<'a, T, const K: usize>(values: &mut &'a [T], blocks: usize) -> (&'a [T], Panel<'a, T, K>) {
    let (earlier, panel) = values.split_at(values.len() - panel_len(K, blocks));
    *values = earlier;
    divide(panel)
}

/// Takes the next panel, solves with its triangle, and returns the solution and the blocks below.
#[inline(always)]
fn solve_triangle<'a, T: Real, const W: usize, const K: usize>(
    values: &mut &'a [T],
    blocks: usize,
    x: &mut [[f64; W]],
) -> ([[f64; W]; K], Panel<'a, T, K>) {
    let (panel, later) = values.split_at(panel_len(K, blocks));
    *values = later;
    let (triangle, blocks) = divide(panel);
    let mut own = [[0.0; W]; K];
    own.copy_from_slice(&x[..K]);
    for i in 1..K {
        for k in 0..i {
            own[i] = std::array::from_fn(|c| own[i][c] - triangle[i * (i - 1) / 2 + k].into() * own[k][c]);
        }
    }
    x[..K].copy_from_slice(&own);
    (own, blocks)
}

#[inline(always)]
fn forward_panel<T: Real, const W: usize, const K: usize>(
    values: &mut &[T],
    x: &mut [[f64; W]],
    dense: &mut [Block<W>],
) {
    let (own, blocks) = solve_triangle::<T, W, K>(values, dense.len(), x);
    for (target, block) in dense.iter_mut().zip(blocks) {
        *target = subtract(block, &own, *target);
        opaque();
    }
}

#[inline(always)]
fn backward_panel<T: Real, const W: usize, const K: usize>(
    values: &mut &[T],
    pivots: &[f64],
    x: &mut [[f64; W]],
    dense: &[Block<W>],
) {
    let (triangle, blocks) = last_panel::<T, K>(values, dense.len());
    let mut sums = [[[0.0; BLOCK]; W]; K];
    // Last to first, so that the whole solve reads memory in one direction.
    for (block, known) in blocks.iter().zip(dense).rev() {
        accumulate(&mut sums, block, known);
    }
    finish_panel(triangle, sums, pivots, x);
}

#[inline(always)]
fn finish_panel<T: Real, const W: usize, const K: usize>(
    triangle: &[T],
    sums: [Block<W>; K],
    pivots: &[f64],
    x: &mut [[f64; W]],
) {
    // Keeps the compiler from arranging the sums' registers to suit the additions below.
    let sums = std::hint::black_box(sums);
    let (x, pivots) = (&mut x[..K], &pivots[..K]);
    for k in (0..K).rev() {
        for c in 0..W {
            let [s0, s1, s2, s3] = sums[k][c];
            let mut value = x[k][c] * pivots[k] - ((s0 + s2) + (s1 + s3));
            for i in k + 1..K {
                value -= triangle[i * (i - 1) / 2 + k].into() * x[i][c];
            }
            x[k][c] = value;
        }
    }
}

/// Keeps the compiler from vectorizing across blocks, which would shuffle what is already laid out for it.
#[inline(always)]
fn opaque() {
    std::hint::black_box(());
}

#[inline(always)]
fn subtract<T: Real, const W: usize, const K: usize>(
    block: &[[T; BLOCK]; K],
    own: &[[f64; W]; K],
    mut from: Block<W>,
) -> Block<W> {
    for k in 0..K {
        for c in 0..W {
            for lane in 0..BLOCK {
                from[c][lane] -= block[k][lane].into() * own[k][c];
            }
        }
    }
    from
}

#[inline(always)]
fn accumulate<T: Real, const W: usize, const K: usize>(
    sums: &mut [Block<W>; K],
    block: &[[T; BLOCK]; K],
    known: &Block<W>,
) {
    for k in 0..K {
        for c in 0..W {
            for lane in 0..BLOCK {
                sums[k][c][lane] += block[k][lane].into() * known[c][lane];
            }
        }
    }
}

#[inline(always)]
fn consecutive(start: usize) -> [u32; BLOCK] {
    [0, 1, 2, 3].map(|lane| start as u32 + lane)
}

#[inline(always)]
fn gather<const W: usize>(x: &[[f64; W]], rows: &[u32; BLOCK]) -> Block<W> {
    let mut block = [[0.0; BLOCK]; W];
    for lane in 0..BLOCK {
        for c in 0..W {
            block[c][lane] = x[rows[lane] as usize][c];
        }
    }
    block
}

#[inline(always)]
fn scatter_add<const W: usize>(x: &mut [[f64; W]], rows: &[u32; BLOCK], block: &Block<W>) {
    for lane in 0..BLOCK {
        for c in 0..W {
            x[rows[lane] as usize][c] += block[c][lane];
        }
    }
}
