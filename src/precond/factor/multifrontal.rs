//! A factor with static pivots, and its threaded solves.

use std::sync::Arc;

use super::Request;
use super::numeric::{Values, factorize};
use super::panels;
use super::supernode::BLOCK;
use super::symbolic::Symbolic;
use crate::host::memory::{self, bytes_of};
use crate::precond::{Direction, Footprint, Inverse};
use crate::sparse::{Csr, Par, Real, for_width};

/// `L D Uᵀ`, computed in double precision and stored in `T`.
pub struct Multifrontal<T> {
    symbolic: Arc<Symbolic>,
    values: Vec<Values<T>>,
    width: usize,
    /// The local vectors of all parts, and room for a front of each.
    work: Vec<f64>,
    scratch: Vec<Vec<f64>>,
}

impl<T: Real> Multifrontal<T> {
    /// Factorizes a matrix with the pattern that `symbolic` was made for.
    pub fn new(par: Par, symbolic: Arc<Symbolic>, matrix: &Csr, request: Request) -> Self {
        let width = request.width;
        Self {
            values: factorize(par, &symbolic, matrix, request.symmetric, request.null_pivot),
            work: memory::zeros(width * symbolic.slot_count()),
            scratch: symbolic.parts.iter().map(|part| memory::zeros(width * (part.largest_front() + BLOCK))).collect(),
            symbolic,
            width,
        }
    }

    /// The null pivots that were replaced.
    pub fn replaced(&self) -> usize {
        self.values.iter().map(|part| part.replaced).sum()
    }

    /// The negative pivots.
    pub fn negative(&self) -> usize {
        self.values.iter().flat_map(|part| &part.pivots).filter(|&&pivot| pivot < 0.0).count()
    }

    /// Whether every pivot is positive.
    pub fn is_positive(&self) -> bool {
        self.values.iter().flat_map(|part| &part.pivots).all(|&pivot| pivot > 0.0)
    }

    fn solve<const W: usize>(&mut self, par: Par, direction: Direction, b: &[[f64; W]], x: &mut [[f64; W]]) {
        let (symbolic, values) = (&*self.symbolic, &self.values);
        let (parts, last) = (&symbolic.parts, symbolic.parts.len() - 1);
        let par = if last > 0 { par } else { Par::SERIAL };
        let other_side = values[last].triangles.len() - 1;
        let (lower, upper) = if direction == Direction::Forward { (0, other_side) } else { (other_side, 0) };
        let load = |k: usize, local: &mut [[f64; W]]| {
            let (own, shared) = local.split_at_mut(parts[k].columns.len());
            own.iter_mut().zip(&symbolic.order[parts[k].columns.clone()]).for_each(|(own, &i)| *own = b[i as usize]);
            shared.fill([0.0; W]);
        };
        let forward = |k: usize, local: &mut [[f64; W]], scratch: &mut [f64]| {
            panels::forward::<T, W>(
                &parts[k],
                &values[k].triangles[lower],
                local,
                scratch.as_chunks_mut().0.as_chunks_mut().0,
            );
        };
        let backward = |k: usize, local: &mut [[f64; W]], scratch: &mut [f64]| {
            let scratch = scratch.as_chunks_mut().0.as_chunks_mut().0;
            panels::backward::<T, W>(&parts[k], &values[k].triangles[upper], &values[k].pivots, local, scratch);
        };

        let work = self.work.as_chunks_mut::<W>().0;
        let (subtrees, top) = work.split_at_mut(parts[last].slot);
        let (scratch, top_scratch) = self.scratch.split_at_mut(last);
        let shared = |k: usize| parts[k].slot + parts[k].columns.len()..parts[k + 1].slot;
        let start = |k: usize| parts[k].slot;
        par.parts_with(subtrees, scratch, start, |k, local, scratch| {
            load(k, local);
            forward(k, local, scratch);
        });
        load(last, top);
        for k in 0..last {
            top.as_flattened_mut()
                .iter_mut()
                .zip(subtrees[shared(k)].as_flattened())
                .for_each(|(sum, part)| *sum += part);
        }
        forward(last, top, &mut top_scratch[0]);
        backward(last, top, &mut top_scratch[0]);
        par.parts_with(subtrees, scratch, start, |k, local, scratch| {
            local[parts[k].columns.len()..].copy_from_slice(top);
            backward(k, local, scratch);
        });
        par.for_work(x.len()).fill(x, |i| work[symbolic.slots[i] as usize]);
    }
}

impl<T: Real> Inverse for Multifrontal<T> {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        for_width!(self.width, W => self.solve::<W>(par, direction, b.as_chunks().0, x.as_chunks_mut().0));
    }

    fn footprint(&self) -> Footprint {
        let (n, entries, sides) = (self.symbolic.order.len(), self.symbolic.entries(), self.values[0].triangles.len());
        Footprint {
            nonzeros: sides * entries + n,
            bytes: sides * entries * size_of::<T>() + 8 * n + self.symbolic.bytes() + bytes_of(&self.work),
        }
    }

    fn describe(&self) -> String {
        let kind = if self.values[0].triangles.len() == 1 { "LDL'" } else { "LU" };
        let precision = if size_of::<T>() == 4 { ", stored in single precision" } else { "" };
        let replaced =
            if self.replaced() > 0 { format!(", {} null pivots replaced", self.replaced()) } else { String::new() };
        format!(
            "{kind} factor of order {}, {} nonzeros{precision}{replaced}",
            self.symbolic.order.len(),
            self.footprint().nonzeros
        )
    }
}
