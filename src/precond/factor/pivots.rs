//! Eliminating as many of a strip's columns as have stable pivots, of order one or two (Duff and Reid, 1983).
//!
//! Rows are exchanged together with their columns. The columns that fail end up last, and up to date.

use std::ops::Range;

use super::product::{Operands, largest, update_column};
use super::strip::{Float, Pivot, Strip};

/// Columns that are eliminated one by one; wider ranges are halved.
const LEAF_WIDTH: usize = 12;

/// Which pivots are taken.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    /// No entry of `L` exceeds the reciprocal of this. With zero, each pivot is taken in its turn.
    pub threshold: f64,
    /// A column below this size may have a smaller pivot yet, as long as what it adds to the rest stays as small.
    pub negligible: f64,
    /// A pivot below this share of its row's scale, like all that counts of its column, is rounding noise.
    pub null_pivot: f64,
    /// The scale of the row with this label, which replaces such a pivot.
    pub scale: &'a (dyn Fn(u32) -> f64 + Sync),
    /// An upper bound on the scales, so that few have to be found.
    pub largest_scale: f64,
}

/// What the pivots have been.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    /// The negative eigenvalues of `D`, if that is symmetric.
    pub negative: usize,
    /// The null pivots that were replaced, each of which changes the matrix by rank one.
    pub replaced: usize,
    /// The blocks of order two.
    pub pairs: usize,
    /// How often a column has been left to its parent's front.
    pub delayed: usize,
    /// The largest magnitude in an eliminated column, which bounds the rounding errors of all.
    pub largest: f64,
    /// The largest in `D⁻¹`.
    pub largest_inverse: f64,
}

impl Tally {
    fn note(&mut self, size: f64, inverse: f64) {
        (self.largest, self.largest_inverse) = (self.largest.max(size), self.largest_inverse.max(inverse));
    }
}

impl std::ops::Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            negative: self.negative + other.negative,
            replaced: self.replaced + other.replaced,
            pairs: self.pairs + other.pairs,
            delayed: self.delayed + other.delayed,
            largest: self.largest.max(other.largest),
            largest_inverse: self.largest_inverse.max(other.largest_inverse),
        }
    }
}

/// The work on one strip.
pub struct Elimination<'a, C> {
    /// The strip.
    pub strip: &'a mut Strip<C>,
    /// One or two.
    pub sides: usize,
    /// The labels of its rows.
    pub labels: &'a mut [u32],
    /// Those taken so far, whose columns come first.
    pub pivots: &'a mut Vec<Pivot<C>>,
    /// Scratch space.
    pub operands: &'a mut Operands<C>,
    /// What is taken.
    pub rule: Rule<'a>,
    /// What has been.
    pub tally: &'a mut Tally,
}

impl<C: Float> Elimination<'_, C> {
    /// Eliminates what it can, or with `must_finish` everything.
    pub fn run(&mut self, must_finish: bool) {
        let (end, mut before) = (self.strip.columns, 0);
        self.halves(end);
        let mut is_first = end > LEAF_WIDTH;
        while self.done() < end && (std::mem::take(&mut is_first) || (end > LEAF_WIDTH && self.done() > before)) {
            before = self.done();
            self.bring_partners_together(end);
            self.halves(end);
        }
        if must_finish && self.done() < end {
            self.search(end);
            // A symmetric matrix always has a stable pivot, but for NaN. Another may need rows exchanged on their own.
            self.rule.threshold = 0.0;
            self.halves(end);
        }
    }

    fn done(&self) -> usize {
        self.pivots.len()
    }

    /// The entry `(i, j)`.
    fn entry(&self, i: usize, j: usize) -> f64 {
        if i >= j { self.strip.column(0, j)[i] } else { self.strip.column(self.sides - 1, i)[j] }.into()
    }

    fn exchange(&mut self, i: usize, j: usize) {
        if i != j {
            self.strip.exchange(self.sides, i.min(j), i.max(j));
            self.labels.swap(i, j);
        }
    }

    /// Works on the columns before `end`, which are up to date.
    fn halves(&mut self, end: usize) {
        let start = self.done();
        if end - start <= LEAF_WIDTH {
            return self.in_turn(end);
        }
        let middle = start + ((end - start) / 2).next_multiple_of(6);
        self.halves(middle);
        let second = self.done();
        self.update(start..second, middle..end);
        let failed = middle - second;
        (0..failed.min(end - middle)).for_each(|k| self.exchange(second + k, end - 1 - k));
        self.halves(end - failed);
        self.update(second..self.done(), end - failed..end);
    }

    /// Takes the columns as they come, and searches once one fails.
    fn in_turn(&mut self, end: usize) {
        let start = self.done();
        for j in start..end {
            if j > start {
                update_column(self.strip, self.sides, start..j, j, self.pivots);
            }
            if !self.take_single(j, if self.rule.threshold > 0.0 { self.largest_beside(j, j) } else { 0.0 }) {
                self.update(start..j, j + 1..end);
                return self.search(end);
            }
        }
    }

    /// Tries each column before `end`, alone and with its partner, until all that are left have failed in a row.
    fn search(&mut self, end: usize) {
        let (mut j, mut failures) = (end, 0);
        while failures < end - self.done() {
            let start = self.done();
            j = if j + 1 < end { start.max(j + 1) } else { start };
            if self.take_single(j, self.largest_beside(j, j))
                || self.partner(j, start..end).is_some_and(|k| self.take_pair(j, k))
            {
                self.update(start..self.done(), self.done()..end);
                failures = 0;
            } else {
                failures += 1;
            }
        }
    }

    /// The column among some that `j` is most strongly coupled with.
    fn partner(&self, j: usize, among: Range<usize>) -> Option<usize> {
        let couplings = among.filter(|&k| k != j).map(|k| (k, self.entry(j, k).abs().min(self.entry(k, j).abs())));
        couplings.filter(|coupling| coupling.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|coupling| coupling.0)
    }

    fn bring_partners_together(&mut self, end: usize) {
        for j in (self.done()..end).step_by(2) {
            if let Some(partner) = self.partner(j, j..end) {
                self.exchange(j + 1, partner);
            }
        }
    }

    /// The largest magnitude that is left in row and column `j`, outside rows and columns `j` and `k`.
    fn largest_beside(&self, j: usize, k: usize) -> f64 {
        let of_side = |side: usize| {
            let (column, height) = (self.strip.column(side, j), self.strip.height);
            let below = if k > j {
                largest(&column[j + 1..k]).max(largest(&column[k + 1..height]))
            } else {
                largest(&column[j + 1..height])
            };
            (self.done()..j)
                .filter(|&i| i != k)
                .map(|i| self.strip.column(side, i)[j].abs().into())
                .fold(below, f64::max)
        };
        (0..self.sides).map(of_side).fold(0.0, f64::max)
    }

    fn take_single(&mut self, j: usize, beside: f64) -> bool {
        let (Rule { threshold, negligible, null_pivot, scale, largest_scale }, pivot) = (self.rule, self.entry(j, j));
        let size = pivot.abs().max(beside);
        let replacement = (size <= null_pivot * largest_scale).then(|| scale(self.labels[j]));
        let replacement = replacement.filter(|scale| size <= null_pivot * scale.abs());
        if replacement.is_none() && pivot.abs() < threshold * beside * (beside / negligible).min(1.0) {
            return false;
        }
        let (pivot, at) = (replacement.unwrap_or(pivot), self.done());
        self.exchange(at, j);
        self.tally.replaced += usize::from(replacement.is_some());
        self.tally.negative += usize::from(pivot < 0.0);
        self.tally.note(size, pivot.recip().abs());
        self.pivots.push(Pivot { partner: at, own: C::round_from(pivot.recip()), other: [C::zeroed(); 2] });
        true
    }

    fn take_pair(&mut self, j: usize, k: usize) -> bool {
        let (j, k) = (j.min(k), j.max(k));
        let block = [self.entry(j, j), self.entry(j, k), self.entry(k, j), self.entry(k, k)];
        let size = largest(&block);
        let [a, b, c, d] = block.map(|entry| entry / size);
        let (determinant, beside) = (a * d - b * c, [self.largest_beside(j, k), self.largest_beside(k, j)]);
        let coupling = b.abs().max(c.abs());
        let growth = (d.abs() * beside[0] + coupling * beside[1]).max(coupling * beside[0] + a.abs() * beside[1]);
        // Where the determinant's terms cancel, the block is as good as two pivots of order one, and its inverse inaccurate.
        let is_stable = determinant.abs() * size >= self.rule.threshold * growth
            && 2.0 * determinant.abs() >= (a * d).abs().max((b * c).abs());
        if !is_stable || determinant == 0.0 {
            return false;
        }
        let at = self.done();
        self.exchange(at, j);
        self.exchange(at + 1, k);
        for side in 0..self.sides {
            (at..at + 2).for_each(|column| self.strip.column_mut(side, column)[at + 1] = C::zeroed());
        }
        let [a_inverse, b_inverse, c_inverse, d_inverse] =
            [d, -b, -c, a].map(|entry| C::round_from(entry / determinant / size));
        self.pivots.push(Pivot { partner: at + 1, own: a_inverse, other: [c_inverse, b_inverse] });
        self.pivots.push(Pivot { partner: at, own: d_inverse, other: [b_inverse, c_inverse] });
        self.tally.pairs += 1;
        self.tally.note(size.max(beside[0]).max(beside[1]), (determinant * size).recip().abs());
        self.tally.negative += if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
        true
    }

    /// Subtracts the eliminated columns `sources` from the columns `targets`.
    fn update(&mut self, sources: Range<usize>, targets: Range<usize>) {
        if sources.len() < 4 || targets.len() < 4 {
            return targets.for_each(|j| update_column(self.strip, self.sides, sources.clone(), j, self.pivots));
        }
        for side in 0..self.sides {
            let (sides, first_row) = ([side, self.sides - 1 - side], targets.start / C::LINE * C::LINE);
            self.operands.pack(self.strip, sides, (sources.clone(), self.pivots), first_row, targets.clone());
            let columns = self.strip.start(side, targets.start)..self.strip.start(side, targets.end);
            self.operands.subtract_from(&mut self.strip.values[columns], self.strip.stride, 0, targets.start);
        }
    }
}
