//! Parallelism as a value that is passed in.

use std::ops::Range;

use rayon::prelude::*;

use crate::host::{crew, memory};

/// Matrix or vector entries below which handing work to another thread costs more than it saves.
const GRAIN: usize = 20_000;

/// How many threads a kernel may use. More than one means that the caller is inside a pool.
///
/// Work is divided by position alone, never by which thread is idle, so results are reproducible.
#[derive(Debug, Clone, Copy)]
pub struct Par {
    threads: usize,
}

impl Par {
    /// Everything on the calling thread.
    pub const SERIAL: Self = Self { threads: 1 };

    /// For use inside a pool of `threads` threads.
    pub fn new(threads: usize) -> Self {
        Self { threads: threads.max(1) }
    }

    /// The thread count.
    pub fn threads(self) -> usize {
        self.threads
    }

    /// No more threads than `entries` of work can keep busy.
    pub fn for_work(self, entries: usize) -> Self {
        Self::new(self.threads.min(entries / GRAIN))
    }

    /// Runs both closures.
    pub fn join<A: Send, B: Send>(self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        if self.threads > 1 { crew::join(a, b) } else { (a(), b()) }
    }

    /// Calls `work(offset, piece)` on pieces that cover `items`, each starting at a multiple of `unit`.
    pub fn pieces<T: Send>(self, items: &mut [T], unit: usize, work: impl Fn(usize, &mut [T]) + Sync) {
        /// Pieces per thread: a thread that wakes late still finds some.
        const PIECES: usize = 4;
        if self.threads == 1 {
            return work(0, items);
        }
        let length = items.len().div_ceil(self.threads * PIECES).max(1).next_multiple_of(unit);
        self.parts(items, items.len().div_ceil(length), |k| k * length, |k, piece| work(k * length, piece));
    }

    /// Calls `work(k, part)` on the parts of `items` from `start(k)` to `start(k + 1)`; the last takes the rest.
    pub fn parts<T: Send>(
        self,
        items: &mut [T],
        count: usize,
        start: impl Fn(usize) -> usize + Sync,
        work: impl Fn(usize, &mut [T]) + Sync,
    ) {
        // A vector of units occupies no memory.
        self.parts_with(items, &mut vec![(); count], start, |k, part, ()| work(k, part));
    }

    /// As [`Par::parts`], with one part for each item of `extras`, which comes along.
    pub fn parts_with<T: Send, U: Send>(
        self,
        items: &mut [T],
        extras: &mut [U],
        start: impl Fn(usize) -> usize + Sync,
        work: impl Fn(usize, &mut [T], &mut U) + Sync,
    ) {
        self.divide(items, extras, 0, &start, &work);
    }

    fn divide<T: Send, U: Send>(
        self,
        items: &mut [T],
        extras: &mut [U],
        first: usize,
        start: &Start,
        work: &Work<T, U>,
    ) {
        match extras {
            [] => {}
            [extra] => work(first, items, extra),
            _ => {
                let middle = first + extras.len() / 2;
                let (left, right) = items.split_at_mut(start(middle) - start(first));
                let (left_extras, right_extras) = extras.split_at_mut(middle - first);
                self.join(
                    || self.divide(left, left_extras, first, start, work),
                    || self.divide(right, right_extras, middle, start, work),
                );
            }
        }
    }

    /// Calls `work(offset, a, b)` on one piece per thread of two slices of the same length.
    pub fn zip<T: Send, U: Send>(self, a: &mut [T], b: &mut [U], work: impl Fn(usize, &mut [T], &mut [U]) + Sync) {
        self.zip_from(0, a, b, &work);
    }

    fn zip_from<T: Send, U: Send>(
        self,
        offset: usize,
        a: &mut [T],
        b: &mut [U],
        work: &(impl Fn(usize, &mut [T], &mut [U]) + Sync),
    ) {
        if self.threads == 1 {
            return work(offset, a, b);
        }
        let (half, middle) = (self.threads / 2, a.len() * (self.threads / 2) / self.threads);
        let ((a, later_a), (b, later_b)) = (a.split_at_mut(middle), b.split_at_mut(middle));
        self.join(
            || Self::new(half).zip_from(offset, a, b, work),
            || Self::new(self.threads - half).zip_from(offset + middle, later_a, later_b, work),
        );
    }

    /// Calls `work(k, item)` on each item.
    pub fn each<T: Send>(self, items: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
        self.parts(items, items.len(), |k| k, |k, item| work(k, &mut item[0]));
    }

    /// The results of `work` on one range of `0..len` per thread.
    pub fn map_ranges<T: Send>(self, len: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let mut results: Vec<Option<T>> = (0..self.threads).map(|_| None).collect();
        self.each(&mut results, |k, slot| *slot = Some(work(len * k / self.threads..len * (k + 1) / self.threads)));
        results.into_iter().flatten().collect()
    }

    /// Combines the results of `work` on one range per thread, without allocating.
    pub fn reduce<T: Send>(
        self,
        range: Range<usize>,
        work: &(impl Fn(Range<usize>) -> T + Sync),
        combine: fn(T, T) -> T,
    ) -> T {
        if self.threads == 1 {
            return work(range);
        }
        let half = self.threads / 2;
        let middle = range.start + range.len() * half / self.threads;
        let (left, right) = crew::join(
            || Self::new(half).reduce(range.start..middle, work, combine),
            || Self::new(self.threads - half).reduce(middle..range.end, work, combine),
        );
        combine(left, right)
    }

    /// Appends `value(i)` for each `i` below `count`. Much of that is the first touch of the pages.
    pub fn extend<T: Send>(self, vector: &mut Vec<T>, count: usize, value: impl Fn(usize) -> T + Sync + Send) {
        memory::reserve(vector, count);
        if self.threads == 1 {
            return vector.extend((0..count).map(value));
        }
        crew::summon();
        vector.par_extend((0..count).into_par_iter().with_min_len(count / self.threads).map(value));
    }

    /// The vector of `value(i)` for each `i` below `count`.
    pub fn collect<T: Send>(self, count: usize, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        let mut vector = Vec::new();
        self.extend(&mut vector, count, value);
        vector
    }

    /// Sets `out[i] = value(i)`.
    pub fn fill<T: Send>(self, out: &mut [T], value: impl Fn(usize) -> T + Sync) {
        self.pieces(out, 1, |offset, piece| piece.iter_mut().zip(offset..).for_each(|(item, i)| *item = value(i)));
    }
}

type Start<'a> = dyn Fn(usize) -> usize + Sync + 'a;
type Work<'a, T, U> = dyn Fn(usize, &mut [T], &mut U) + Sync + 'a;
