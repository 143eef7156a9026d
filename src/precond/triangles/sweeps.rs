//! One thread's part of a split matrix, and the loops over its rows.

use super::Ranges;
use crate::host::memory;
use crate::sparse::{Csr, DOWN, Real, RowSink, UP};

/// Where ranges touch, a sweep is a Jacobi step, which diverges on elasticity unless `D` grows by a share of the row's
/// halo (the ℓ1 smoother of Baker, Falgout, Kolev and Yang). A half is certain; this much converges faster.
const HALO_SHARE: f64 = 0.2;

/// One thread's rows, counted from its first.
pub struct Range {
    pub start: usize,
    pub is_band: bool,
    pub lower: Csr<f32>,
    pub upper: Csr<f32>,
    pub reciprocals: Vec<f32>,
}

/// Increasing rows, and for each the product of its halo entries with the solution.
pub type Halo<'a> = (&'a [u32], &'a [f64]);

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
    pub fn new<T: Real>(
        matrix: &Csr<T>,
        Ranges { bounds, has_bands }: &Ranges,
        k: usize,
        dominance: Option<f64>,
    ) -> (Self, Vec<u32>) {
        let (start, end) = (bounds[k], bounds[k + 1]);
        let (len, nnz) = (end - start, matrix.starts()[end] - matrix.starts()[start]);
        let [mut lower, mut upper] = [(); 2].map(|()| RowSink::new(len, nnz / 2 + 64));
        let (mut reciprocals, mut boundary) = (memory::with_capacity(len), Vec::new());
        for i in 0..len {
            let row = matrix.entries(start + i).map(|(j, value)| (j.wrapping_sub(start), value));
            let before = lower.nnz() + upper.nnz();
            lower.extend_where(row.clone().map(|(j, value)| (j, value, j < i)));
            upper.extend_where(row.clone().map(|(j, value)| (j, value, (j > i) & (j < len))));
            let diagonal = matrix.get(start + i, start + i);
            let mut least = diagonal.abs();
            if lower.nnz() + upper.nnz() - before + usize::from(diagonal != 0.0) < row.len() {
                memory::push(&mut boundary, (start + i) as u32);
                let outside = row.clone().filter(|&(j, _)| j >= len && !has_bands);
                least += HALO_SHARE * outside.map(|(_, value)| value.abs()).sum::<f64>();
            }
            let others = |share: f64| share * (row.map(|(_, value)| value.abs()).sum::<f64>() - diagonal.abs());
            let raised = least.max(dominance.filter(|&share| share > 0.0).map_or(0.0, others)).copysign(diagonal);
            let raised = if (raised as f32).is_normal() { raised } else { 1.0 };
            if raised != diagonal && dominance.is_some() {
                lower.push(i, diagonal - raised);
            }
            reciprocals.push(raised.recip() as f32);
            lower.end_row();
            upper.end_row();
        }
        (
            Self {
                start,
                is_band: *has_bands && k % 2 == 1,
                lower: lower.finish(len),
                upper: upper.finish(len),
                reciprocals,
            },
            boundary,
        )
    }

    /// The row after its last.
    pub fn end(&self) -> usize {
        self.start + self.reciprocals.len()
    }
}

/// `x = (D + L)⁻¹ (b - halo)`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn solve_lower<const W: usize>(range: &Range, b: &[f64], halo: Halo, x: &mut [f64]) {
    let (x, mut outside) = (x.as_chunks_mut::<W>().0, Outside::<W, UP>::new(halo, range.start));
    let (b, reciprocals) = (&b.as_chunks::<W>().0[..x.len()], &range.reciprocals[..x.len()]);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let lower = range.lower.pass::<UP>(0..x.len(), fused);
    for i in 0..x.len() {
        let (b, sum) = (outside.take_from(b[i], 1.0, i), lower.times(i, x));
        x[i] = std::array::from_fn(|c| (b[c] - sum[c]) * f64::from(reciprocals[i]));
    }
}

/// `x = (D + U)⁻¹ (D x - halo)`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn solve_unit_upper<const W: usize>(range: &Range, halo: Halo, x: &mut [f64]) {
    let (x, mut outside) = (x.as_chunks_mut::<W>().0, Outside::<W, DOWN>::new(halo, range.start));
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let (upper, reciprocals) = (range.upper.pass::<DOWN>(0..x.len(), fused), &range.reciprocals[..x.len()]);
    for i in (0..x.len()).rev() {
        let reciprocal = f64::from(reciprocals[i]);
        let (b, sum) = (outside.take_from(x[i], reciprocal, i), upper.times(i, x));
        x[i] = std::array::from_fn(|c| b[c] - sum[c] * reciprocal);
    }
}

/// `x = (D + U)⁻¹ b`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn solve_upper<const W: usize>(range: &Range, b: &[f64], x: &mut [f64]) {
    let x = x.as_chunks_mut::<W>().0;
    let (b, reciprocals) = (&b.as_chunks::<W>().0[..x.len()], &range.reciprocals[..x.len()]);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let upper = range.upper.pass::<DOWN>(0..x.len(), fused);
    for i in (0..x.len()).rev() {
        let sum = upper.times(i, x);
        x[i] = std::array::from_fn(|c| (b[i][c] - sum[c]) * f64::from(reciprocals[i]));
    }
}

/// `r = -L x`, in the rows where `wanted` increases.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn lower_residual<const W: usize>(range: &Range, wanted: &[usize], x: &[f64], r: &mut [f64]) {
    let (x, fused) = (x.as_chunks::<W>().0, multiversion::target::target_cfg_f!(target_feature = "fma"));
    let lower = range.lower.pass::<UP>(0..x.len(), fused);
    for (i, (r, wanted)) in r.as_chunks_mut::<W>().0.iter_mut().zip(wanted[range.start..].windows(2)).enumerate() {
        let sum = if wanted[0] < wanted[1] { lower.times(i, x) } else { [0.0; W] };
        *r = std::array::from_fn(|c| -sum[c]);
    }
}

/// `x = (D + L)⁻¹ (b - halo - U x)`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn relax_forward<const W: usize>(range: &Range, b: &[f64], halo: Halo, x: &mut [f64]) {
    let (x, mut outside) = (x.as_chunks_mut::<W>().0, Outside::<W, UP>::new(halo, range.start));
    let (b, reciprocals) = (&b.as_chunks::<W>().0[..x.len()], &range.reciprocals[..x.len()]);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let (lower, upper) = (range.lower.pass::<UP>(0..x.len(), fused), range.upper.pass::<UP>(0..x.len(), fused));
    for i in 0..x.len() {
        let (b, old, new) = (outside.take_from(b[i], 1.0, i), upper.times(i, x), lower.times(i, x));
        x[i] = std::array::from_fn(|c| ((b[c] - old[c]) - new[c]) * f64::from(reciprocals[i]));
    }
}

/// `r = b - (D + L + U) x`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn residual<const W: usize>(range: &Range, b: &[f64], x: &[f64], r: &mut [f64]) {
    let (x, b) = (x.as_chunks::<W>().0, b.as_chunks::<W>().0);
    let fused = multiversion::target::target_cfg_f!(target_feature = "fma");
    let (lower, upper) = (range.lower.pass::<UP>(0..x.len(), fused), range.upper.pass::<UP>(0..x.len(), fused));
    for (i, r) in r.as_chunks_mut::<W>().0.iter_mut().enumerate() {
        let (lower, upper) = (lower.times(i, x), upper.times(i, x));
        *r = std::array::from_fn(|c| b[i][c] - x[i][c] / f64::from(range.reciprocals[i]) - (lower[c] + upper[c]));
    }
}
