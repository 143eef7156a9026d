//! A multifrontal factor, and its threaded solves.

use std::sync::Arc;

use super::Request;
use super::numeric::{Job, predicted_bytes};
use super::pivots::Tally;
use super::source::Source;
use super::storage::Stored;
use super::strip::Float;
use super::supernode::BLOCK;
use super::symbolic::Symbolic;
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::{Direction, Footprint, Inverse, Setup};
use crate::sparse::{NONE, Par, Real, for_width};

/// `L D Uᵀ`, stored in `T`.
pub struct Multifrontal<T> {
    /// What its pivots have been.
    pub tally: Tally,
    /// Held for the next matrix of the same pattern.
    symbolic: Arc<Symbolic>,
    /// The last is the top. Their labels are rows of the matrix.
    parts: Vec<Stored<T>>,
    /// Where each part's local vector starts in `work`, and where each row stands there.
    starts: Vec<usize>,
    slots: Vec<u32>,
    request: Request,
    is_computed_in_single: bool,
    /// The local vectors of all parts, and room for a front of each.
    work: Vec<f64>,
    scratch: Vec<Vec<f64>>,
}

impl<T: Real> Multifrontal<T> {
    /// Factorizes, in the precision `C`, a matrix with the pattern that `symbolic` was made for.
    pub fn new<C: Float>(
        setup: &Setup,
        symbolic: Arc<Symbolic>,
        source: &Source,
        request: Request,
        what: &str,
    ) -> Result<Self> {
        let (mut room, bytes) = (setup.budget, predicted_bytes::<C, T>(&symbolic, request.symmetric));
        room.check(bytes, &format!("the factor of {what}"))?;
        room.spend(bytes);
        let par = if symbolic.parts.len() > 1 { setup.par } else { Par::SERIAL };
        let (mut parts, tally) = Job::<C>::new(par, &symbolic, source, request, (room, what)).run::<T>()?;

        let (last, mut starts, mut slots) = (parts.len() - 1, vec![0], memory::zeros::<u32>(source.order()));
        let shared = parts[last].labels.len();
        for (k, part) in parts.iter().enumerate() {
            part.labels.iter().zip(starts[k] as u32..).for_each(|(&label, slot)| slots[label as usize] = slot);
            starts.push(starts[k] + part.labels.len() + if k < last { shared } else { 0 } + 1);
        }
        par.each(&mut parts, |k, part| {
            let [start, spare, top] = [starts[k], starts[k + 1] - starts[k] - 1, starts[last]].map(|at| at as u32);
            part.finish(|label| match label {
                NONE => spare,
                _ if slots[label as usize] >= top => spare - shared as u32 + (slots[label as usize] - top),
                _ => slots[label as usize] - start,
            });
            part.labels.iter_mut().for_each(|label| *label = symbolic.order[*label as usize]);
        });
        for (part, &start) in parts.iter().zip(&starts) {
            part.labels.iter().zip(start as u32..).for_each(|(&row, slot)| slots[row as usize] = slot);
        }
        let work = memory::zeros(request.width * starts[last + 1]);
        let scratch = parts.iter().map(|part| memory::zeros(request.width * (part.largest_front + BLOCK))).collect();
        Ok(Self {
            tally,
            symbolic,
            parts,
            starts,
            slots,
            request,
            is_computed_in_single: size_of::<C>() == 4,
            work,
            scratch,
        })
    }

    fn solve<const W: usize>(&mut self, par: Par, direction: Direction, b: &[[f64; W]], x: &mut [[f64; W]]) {
        let (parts, starts, last) = (&self.parts, &self.starts, self.parts.len() - 1);
        let par = if last > 0 { par } else { Par::SERIAL };
        let other_side = usize::from(!self.request.symmetric);
        let (lower, upper) = if direction == Direction::Forward { (0, other_side) } else { (other_side, 0) };
        let load = |k: usize, local: &mut [[f64; W]]| {
            let (own, shared) = local.split_at_mut(parts[k].labels.len());
            own.iter_mut().zip(&parts[k].labels).for_each(|(own, &i)| *own = b[i as usize]);
            shared.fill([0.0; W]);
        };
        let forward = |k: usize, local: &mut [[f64; W]], scratch: &mut [f64]| {
            parts[k].forward::<W>(lower, local, scratch.as_chunks_mut().0.as_chunks_mut().0);
        };
        let backward = |k: usize, local: &mut [[f64; W]], scratch: &mut [f64]| {
            parts[k].backward::<W>(upper, local, scratch.as_chunks_mut().0.as_chunks_mut().0);
        };

        let work = self.work.as_chunks_mut::<W>().0;
        let (subtrees, top) = work.split_at_mut(starts[last]);
        let (scratch, top_scratch) = self.scratch.split_at_mut(last);
        let start = |k: usize| starts[k];
        par.parts_with(subtrees, scratch, start, |k, local, scratch| {
            load(k, local);
            forward(k, local, scratch);
        });
        load(last, top);
        for k in 0..last {
            let shared = subtrees[starts[k] + parts[k].labels.len()..starts[k + 1]].as_flattened();
            top.as_flattened_mut().iter_mut().zip(shared).for_each(|(sum, part)| *sum += part);
        }
        forward(last, top, &mut top_scratch[0]);
        backward(last, top, &mut top_scratch[0]);
        par.parts_with(subtrees, scratch, start, |k, local, scratch| {
            local[parts[k].labels.len()..].copy_from_slice(top);
            backward(k, local, scratch);
        });
        par.for_work(x.len()).fill(x, |i| work[self.slots[i] as usize]);
    }
}

impl<T: Real> Inverse for Multifrontal<T> {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        for_width!(self.request.width, W => self.solve::<W>(par, direction, b.as_chunks().0, x.as_chunks_mut().0));
    }

    fn footprint(&self) -> Footprint {
        let (entries, sides) =
            (self.parts.iter().map(|part| part.entries).sum::<usize>(), 2 - usize::from(self.request.symmetric));
        let held = self.symbolic.bytes() + bytes_of(&self.slots) + bytes_of(&self.work);
        Footprint {
            nonzeros: sides * entries + self.slots.len(),
            bytes: self.parts.iter().map(Stored::bytes).sum::<usize>() + held,
        }
    }

    fn describe(&self) -> String {
        let kind = if self.request.symmetric { "LDL'" } else { "LU" };
        let mut text = format!("{kind} factor of order {}, {} nonzeros", self.slots.len(), self.footprint().nonzeros);
        if size_of::<T>() == 4 {
            text += if self.is_computed_in_single { ", in single precision" } else { ", stored in single precision" };
        }
        let Tally { replaced, pairs, delayed, .. } = self.tally;
        for (count, what) in [(pairs, "pivots of order two"), (delayed, "delays"), (replaced, "null pivots replaced")] {
            if count > 0 {
                text += &format!(", {count} {what}");
            }
        }
        text
    }
}
