//! The multifrontal factorization `L D Uᵀ` on a symmetric pattern (Duff and Reid, 1983).

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::entries::{Entries, Ordered};
use super::front::{Assembly, Front, merge_labels};
use super::pivots::{Elimination, Rule, Tally};
use super::product::{Operands, UNPACKED_DEPTH, subtract_unpacked};
use super::source::Source;
use super::storage::Stored;
use super::strip::{Float, Pivot, Strip};
use super::symbolic::{Part, Planned, Symbolic};
use super::{Delays, Request, supernode};
use crate::error::{Error, Result};
use crate::host::memory::{self, Budget};
use crate::sparse::{NONE, Par, Real};

/// Multiplications from which a strip's update is worth sharing between threads.
const SHARED_FROM: usize = 1 << 22;

/// Where delays are limited, one thread's fronts may carry so many entries in delayed columns beyond the limit.
const SPARE_CARRIED: usize = 200_000;

/// What all threads of one factorization share.
pub struct Job<'a, C> {
    par: Par,
    symbolic: &'a Symbolic,
    /// The values that are predicted for one triangle.
    entries: usize,
    matrix: Ordered<'a, C>,
    request: Request,
    /// What is left for growth beyond the prediction, and its name in an error.
    room: (Budget, &'a str),
    /// The bytes by which delays have made the factor larger than predicted.
    growth: AtomicUsize,
}

/// The state of one thread.
struct Worker<'a, C, T> {
    job: &'a Job<'a, C>,
    stored: Stored<T>,
    tally: Tally,
    /// The update matrices that wait for their parents.
    waiting: Vec<Front<C>>,
    entries: Entries,
    places: Vec<u32>,
    marks: Vec<u32>,
    pivots: Vec<Pivot<C>>,
    operands: Operands<C>,
    /// The entries of the delayed columns in all its fronts.
    carried: usize,
    /// The growth that has been found to fit.
    granted: usize,
}

/// The bytes that are predicted for the factor, and for the fronts beside it.
pub fn predicted_bytes<C, T>(symbolic: &Symbolic, symmetric: bool) -> usize {
    let fronts: usize = symbolic.parts.iter().map(|part| 2 * part.largest_update * size_of::<C>()).sum();
    (symbolic.entries() * size_of::<T>() + fronts) * if symmetric { 1 } else { 2 }
}

impl<'a, C: Float> Job<'a, C> {
    /// For a matrix with the pattern that `symbolic` was made for.
    pub fn new(
        par: Par,
        symbolic: &'a Symbolic,
        source: &'a Source,
        request: Request,
        room: (Budget, &'a str),
    ) -> Self {
        let matrix = Ordered::new(par, source, &symbolic.order, request.symmetric);
        Self { par, symbolic, entries: symbolic.entries(), matrix, request, room, growth: AtomicUsize::new(0) }
    }

    fn sides(&self) -> usize {
        if self.request.symmetric { 1 } else { 2 }
    }

    /// What replaces a null pivot: the row's diagonal entry if pivots are taken in turn, and else its largest.
    fn scale(&self, label: u32) -> f64 {
        let [diagonal, largest] = self.matrix.diagonal_and_largest(label);
        match () {
            () if self.request.threshold == 0.0 && diagonal != 0.0 => diagonal,
            () if largest.is_normal() => largest,
            () => 1.0,
        }
    }

    /// The parts of the factor, stored in `T`.
    pub fn run<T: Real>(&self) -> Result<(Vec<Stored<T>>, Tally)> {
        let (top, others) = self.symbolic.parts.split_last().expect("there is a top");
        let mut results: Vec<_> = others.iter().map(|_| None).collect();
        self.par.each(&mut results, |k, slot| *slot = Some(self.part(&others[k], Vec::new())));
        let (mut parts, mut total, mut foreign) = (Vec::new(), Tally::default(), Vec::new());
        for result in results.into_iter().flatten() {
            let (stored, tally, left) = result?;
            parts.push(stored);
            total = total + tally;
            left.into_iter().for_each(|front| memory::push(&mut foreign, front));
        }
        foreign.sort_by_key(|front| std::cmp::Reverse(front.parent));
        let (stored, tally, _) = self.part(top, foreign)?;
        parts.push(stored);
        Ok((parts, total + tally))
    }

    /// `foreign` are children in other parts, the last needed first. Returns also those that this part leaves.
    fn part<T: Real>(&self, part: &Part, mut foreign: Vec<Front<C>>) -> Result<(Stored<T>, Tally, Vec<Front<C>>)> {
        let [places, marks] = [self.symbolic.order.len(); 2].map(memory::zeros);
        let (tally, waiting, pivots, carried, granted) = Default::default();
        let (stored, operands) = (Stored::new(part, self.sides()), Operands::new());
        // Columns that other threads have delayed are of unknown size.
        let entries = Entries { largest: if foreign.is_empty() { 1.0 } else { f64::INFINITY }, ..Entries::default() };
        let mut worker =
            Worker { job: self, stored, tally, waiting, entries, places, marks, pivots, operands, carried, granted };
        let mut start = part.start as u32;
        for &node in &part.supernodes {
            while let Some(child) = foreign.pop_if(|child| child.parent == start) {
                memory::push(&mut worker.waiting, child);
            }
            worker.supernode(start, node)?;
            start += node.shape.width;
        }
        Ok((worker.stored, worker.tally, worker.waiting))
    }
}

impl<C: Float, T: Real> Worker<'_, C, T> {
    fn supernode(&mut self, start: u32, Planned { shape, parent }: Planned) -> Result<()> {
        let (own, sides) = (start..start + shape.width, self.job.sides());
        self.job.matrix.gather(own.clone(), &mut self.entries);
        let first = self.waiting.iter().rposition(|child| child.parent != start).map_or(0, |at| at + 1);
        let (mut labels, delayed) = merge_labels(
            own,
            shape.below as usize,
            &self.entries,
            &mut self.waiting[first..],
            &mut self.places,
            &mut self.marks,
        );
        let (candidates, order) = (delayed + shape.width as usize, labels.len());
        let planned = supernode::stored(shape);
        if delayed > 0 {
            self.carried += delayed * order;
            if let Delays::Limited(times) = self.job.request.delays
                && self.carried > times * self.job.entries + SPARE_CARRIED
            {
                return Err(Error::Limit(format!("too many pivots of {} are delayed", self.job.room.1)));
            }
            self.allow_for(delayed * order * sides)?;
        }
        let children = &mut self.waiting[first..];
        let assembly = Assembly { sides, delayed, candidates, entries: &self.entries, places: &self.places, children };
        let mut strips = assembly.strips(self.job.par, order);
        self.waiting.truncate(first);

        let (mut done, before) = (0, self.stored.entries);
        while let Some(mut strip) = strips.pop_front() {
            let is_last = done + strip.columns == candidates;
            let must_finish = is_last && (parent == NONE || self.job.request.delays == Delays::Never);
            self.eliminate(&mut strip, &mut labels[done..], strips.make_contiguous(), must_finish);
            done += self.pivots.len();
            if self.pivots.len() < strip.columns {
                // Failed columns are tried again with at least as many new ones, so that thousands take few rounds.
                let (failed, mut joined) = (strip.columns - self.pivots.len(), 0);
                let mut next = Vec::new();
                while joined < failed.min(candidates - done - failed) {
                    memory::push(&mut next, strips.pop_front().expect("the candidates have strips"));
                    joined += next[next.len() - 1].columns;
                }
                strips.push_front(strip.rest(sides, self.pivots.len(), &next));
            }
            if is_last {
                break;
            }
        }
        if size_of::<C>() == 4 && self.tally.replaced > self.job.request.spare_pivots {
            return Err(Error::Method(format!("{} is too ill-conditioned for single precision", self.job.room.1)));
        }
        if delayed > 0 {
            let excess = (self.stored.entries - before).saturating_sub(planned);
            self.job.growth.fetch_add(excess * sides * size_of::<T>(), Relaxed);
        }
        labels.drain(..done);
        self.tally.delayed += candidates - done;
        if !labels.is_empty() {
            memory::push(&mut self.waiting, Front { labels, delayed: candidates - done, parent, strips });
        }
        Ok(())
    }

    /// Checks that the factor may grow by so many entries for delayed columns, which stand in a front or two as well.
    fn allow_for(&mut self, entries: usize) -> Result<()> {
        let (budget, what) = self.job.room;
        let needed = self.job.growth.load(Relaxed) + entries * (size_of::<T>() + 2 * size_of::<C>());
        if needed > self.granted {
            budget.check(needed, &format!("the delayed pivots of {what}"))?;
            self.granted = (needed + needed / 8).min(budget.bytes);
        }
        Ok(())
    }

    /// Eliminates what it can of a strip, stores that, and subtracts it from the `later` strips.
    fn eliminate(&mut self, strip: &mut Strip<C>, labels: &mut [u32], later: &mut [Strip<C>], must_finish: bool) {
        let (job, sides, Self { pivots, operands, tally, stored, entries, .. }) = (self.job, self.job.sides(), self);
        let Request { threshold, negligible, null_pivot, .. } = job.request;
        let rule = Rule {
            threshold,
            negligible,
            null_pivot,
            scale: &|label| job.scale(label),
            largest_scale: entries.largest,
        };
        pivots.clear();
        memory::reserve(pivots, strip.columns);
        Elimination { strip, sides, labels, pivots, operands, rule, tally }.run(must_finish);
        if pivots.is_empty() {
            return;
        }
        stored.push(strip, pivots, labels);
        let rest = strip.height - strip.columns;
        if let [target] = later
            && pivots.len() <= UNPACKED_DEPTH
        {
            return subtract_unpacked(target, strip, sides, pivots);
        }
        let par = if rest * rest * pivots.len() < 2 * SHARED_FROM { Par::SERIAL } else { job.par };
        for side in (0..sides).filter(|_| rest > 0) {
            operands.pack(
                strip,
                [side, sides - 1 - side],
                (0..pivots.len(), pivots),
                strip.columns,
                strip.columns..strip.height,
            );
            par.each(later, |_, target| {
                let columns = target.start(side, 0)..target.start(side + 1, 0);
                operands.subtract_from(&mut target.values[columns], target.stride, rest - target.height, 0);
            });
        }
    }
}
