//! A frontal matrix: the sum of some rows of the matrix and of what its children have left.
//!
//! It is a list of strips, each allocated on its own. A child's strips are freed as its parent's are made, and the factor
//! takes the room of those that are eliminated, so the peak of memory is little more than the factor.

use std::collections::VecDeque;

use super::entries::Entries;
use super::product::ALIGNMENT;
use super::strip::{Float, Strip};
use crate::host::memory;
use crate::sparse::Par;

/// The columns of a strip: enough for the products to run at full speed.
const STRIP_WIDTH: usize = 4 * ALIGNMENT;

/// A front, or the update matrix that is left of one.
pub struct Front<C> {
    /// The step of each row. Those of the columns that have failed as pivots come first, and the others increase.
    pub labels: Vec<u32>,
    /// The columns that have failed.
    pub delayed: usize,
    /// The step at which the parent starts.
    pub parent: u32,
    /// The columns.
    pub strips: VecDeque<Strip<C>>,
}

/// A front that is being put together.
pub struct Assembly<'a, C> {
    /// One or two.
    pub sides: usize,
    /// The columns that its children have delayed.
    pub delayed: usize,
    /// Those and its own.
    pub candidates: usize,
    /// The matrix's part.
    pub entries: &'a Entries,
    /// The row of each label.
    pub places: &'a [u32],
    /// The children, whose labels have been replaced by their rows.
    pub children: &'a mut [Front<C>],
}

impl<C: Float> Assembly<'_, C> {
    /// The strips of a front of this order. None holds both candidates and other columns.
    pub fn strips(self, par: Par, order: usize) -> VecDeque<Strip<C>> {
        // The first strip takes the odd columns, since no product writes to it.
        let count = self.candidates.div_ceil(STRIP_WIDTH);
        let width = self.candidates.div_ceil(count).next_multiple_of(ALIGNMENT);
        let start = |k: usize| match k.checked_sub(count) {
            _ if k == 0 => 0,
            None => self.candidates - (count - k) * width,
            Some(k) => order.min(self.candidates + k * STRIP_WIDTH),
        };
        let total = count + (order - self.candidates).div_ceil(STRIP_WIDTH);
        let mut strips = VecDeque::from(memory::with_capacity(total));
        if order <= STRIP_WIDTH {
            strips.extend((0..total).map(|k| self.strip(start(k), start(k + 1), order)));
            return strips;
        }
        for first in (0..total).step_by(2 * par.threads()) {
            let mut batch: Vec<_> = (first..total.min(first + 2 * par.threads())).map(|k| (k, None)).collect();
            par.each(&mut batch, |_, (k, slot)| *slot = Some(self.strip(start(*k), start(*k + 1), order)));
            strips.extend(batch.into_iter().filter_map(|(_, strip)| strip));
            for Front { labels: rows, strips: own, .. } in self.children.iter_mut() {
                let is_added = |strip: &Strip<C>| {
                    (rows[rows.len() - strip.height + strip.columns - 1] as usize) < start(strips.len())
                };
                while own.front().is_some_and(is_added) {
                    own.pop_front();
                }
            }
        }
        strips
    }

    fn strip(&self, first: usize, end: usize, order: usize) -> Strip<C> {
        let mut strip = Strip::new(self.sides, end - first, order - first);
        for j in first.max(self.delayed)..end.min(self.candidates) {
            for side in 0..self.sides {
                let (column, list) = (strip.column_mut(side, j - first), (j - self.delayed) * self.sides + side);
                for &(label, value) in &self.entries.items[self.entries.starts[list]..self.entries.starts[list + 1]] {
                    column[self.places[label as usize] as usize - first] += C::round_from(value);
                }
            }
        }
        for child in self.children.iter() {
            for source in &child.strips {
                let rows = &child.labels[child.labels.len() - source.height..];
                let columns =
                    [first, end].map(|bound| rows[..source.columns].partition_point(|&row| (row as usize) < bound));
                if columns[0] < columns[1] {
                    extend_add(&mut strip, first, source, columns[0]..columns[1], rows, self.sides);
                }
            }
        }
        strip
    }
}

/// Adds some columns of `source`, whose rows stand at `rows` in the front, to the strip that starts at column `first`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn extend_add<C: Float>(
    strip: &mut Strip<C>,
    first: usize,
    source: &Strip<C>,
    columns: std::ops::Range<usize>,
    rows: &[u32],
    sides: usize,
) {
    /// Rows that are added at once where they are neighbours in the front too.
    const RUN: usize = 8;
    for side in 0..sides {
        for j in columns.clone() {
            let target = strip.column_mut(side, rows[j] as usize - first);
            let ((rows, last_rows), (values, last_values)) =
                (rows[j..].as_chunks::<RUN>(), source.column(side, j)[j..source.height].as_chunks::<RUN>());
            for (rows, values) in rows.iter().zip(values) {
                if (rows[RUN - 1] - rows[0]) as usize == RUN - 1 {
                    let target = &mut target[rows[0] as usize - first..][..RUN];
                    let sums: [C; RUN] = std::array::from_fn(|i| target[i] + values[i]);
                    target.copy_from_slice(&sums);
                } else {
                    for i in 0..RUN {
                        target[rows[i] as usize - first] += values[i];
                    }
                }
            }
            for (&row, &value) in last_rows.iter().zip(last_values) {
                target[row as usize - first] += value;
            }
        }
    }
}

/// The labels of a front whose own steps are `own`, and how many of them its children have delayed. Each label's row is
/// left in `places`, and replaces it in the children.
pub fn merge_labels<C>(
    own: std::ops::Range<u32>,
    expected: usize,
    entries: &Entries,
    children: &mut [Front<C>],
    places: &mut [u32],
    marks: &mut [u32],
) -> (Vec<u32>, usize) {
    let delayed = children.iter().map(|child| child.delayed).sum();
    let candidates = delayed + own.len();
    // The rows are among those that the analysis has counted. One more place lets the loop write before it knows.
    let mut labels = memory::with_capacity(candidates + expected + 1);
    children.iter().for_each(|child| labels.extend_from_slice(&child.labels[..child.delayed]));
    labels.extend(own.clone());
    labels.resize(candidates + expected + 1, 0);
    let mut count = candidates;
    let mut add = |label: u32| {
        labels[count] = label;
        count += usize::from((label >= own.end) & (std::mem::replace(&mut marks[label as usize], own.end) != own.end));
    };
    children.iter().for_each(|child| child.labels[child.delayed..].iter().for_each(|&label| add(label)));
    entries.items[..entries.starts[entries.starts.len() - 1]].iter().for_each(|entry| add(entry.0));
    labels.truncate(count);
    labels[candidates..].sort_unstable();
    labels.iter().zip(0..).for_each(|(&label, place)| places[label as usize] = place);
    children.iter_mut().flat_map(|child| &mut child.labels).for_each(|label| *label = places[*label as usize]);
    (labels, delayed)
}
