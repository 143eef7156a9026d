//! The part of a factor that one thread has computed, and solves with.

use super::panels::{self, Block};
use super::strip::{Float, Pivot, Strip};
use super::supernode::{self, BLOCK, Supernode};
use super::symbolic::Part;
use crate::host::memory::{self, bytes_of};
use crate::sparse::{NONE, Real};

/// The least that is allocated at once: small enough for the room that a freed strip leaves.
const SEGMENT: usize = 1 << 16;

/// Supernodes that share an allocation.
pub struct Segment<T> {
    /// Their shapes.
    pub supernodes: Vec<Supernode>,
    /// The rows below each, padded to whole blocks: labels at first, and then local indices.
    pub rows: Vec<u32>,
    /// `L`, and `U` unless it is the same, as panels.
    pub triangles: Vec<Vec<T>>,
    columns: usize,
    used: usize,
}

/// Its local indices count its own columns, then those of the top, then one spare for padding.
pub struct Stored<T> {
    /// The label of each column.
    pub labels: Vec<u32>,
    /// The values of one triangle.
    pub entries: usize,
    /// The order of the largest front.
    pub largest_front: usize,
    segments: Vec<Segment<T>>,
    /// The reciprocal of each pivot of order one, and else one.
    pivots: Vec<f64>,
    /// The first column of each pivot of order two, and its inverse by rows.
    pairs: Vec<(u32, [f64; 4])>,
    predicted: usize,
    sides: usize,
}

impl<T: Real> Segment<T> {
    fn new(sides: usize, entries: usize) -> Self {
        let triangles = (0..sides).map(|_| memory::zeros(entries)).collect();
        Self { supernodes: Vec::new(), rows: Vec::new(), triangles, columns: 0, used: 0 }
    }
}

impl<T: Real> Stored<T> {
    /// Room for a part. Most is one block, which can have huge pages; the last columns will reuse the fronts' memory.
    pub fn new(part: &Part, sides: usize) -> Self {
        let shapes = || part.supernodes.iter().map(|node| node.shape);
        let reused = if part.largest_update > SEGMENT { 3 * part.largest_update } else { 0 };
        let mut first = Segment::new(sides, part.entries.saturating_sub(reused));
        first.rows = memory::with_capacity(shapes().map(|shape| (shape.below as usize).next_multiple_of(BLOCK)).sum());
        let columns = shapes().map(|shape| shape.width as usize).sum();
        let (labels, pivots) = (memory::with_capacity(columns), memory::with_capacity(columns));
        Self {
            labels,
            entries: 0,
            largest_front: 0,
            segments: vec![first],
            pivots,
            pairs: Vec::new(),
            predicted: part.entries,
            sides,
        }
    }

    /// Takes the eliminated columns of a strip, whose rows have these `labels`.
    pub fn push<C: Float>(&mut self, strip: &Strip<C>, pivots: &[Pivot<C>], labels: &[u32]) {
        let (own, below) = labels.split_at(pivots.len());
        let shape = Supernode { width: own.len() as u32, below: below.len() as u32 };
        let entries = supernode::stored(shape);
        if self.segments.last().is_none_or(|last| last.used + entries > last.triangles[0].len()) {
            let expected = self.predicted.saturating_sub(self.entries).max(self.entries / 16);
            self.segments.push(Segment::new(self.sides, entries.max(expected.min(SEGMENT))));
        }
        let segment = self.segments.last_mut().expect("there is room");
        for (side, triangle) in segment.triangles.iter_mut().enumerate() {
            panels::pack(strip, side, pivots, &mut triangle[segment.used..]);
        }
        let end = segment.rows.len() + below.len().next_multiple_of(BLOCK);
        memory::reserve(&mut segment.rows, below.len().next_multiple_of(BLOCK));
        segment.rows.extend_from_slice(below);
        segment.rows.resize(end, NONE);
        memory::push(&mut segment.supernodes, shape);
        (segment.used, segment.columns) = (segment.used + entries, segment.columns + own.len());
        (self.entries, self.largest_front) = (self.entries + entries, self.largest_front.max(labels.len()));

        for (j, pivot) in pivots.iter().enumerate() {
            if pivot.partner > j {
                let inverse = [pivot.own, pivot.other[1], pivot.other[0], pivots[j + 1].own];
                memory::push(&mut self.pairs, (self.pivots.len() as u32, inverse.map(Into::into)));
            }
            memory::push(&mut self.pivots, if pivot.partner == j { pivot.own.into() } else { 1.0 });
            memory::push(&mut self.labels, own[j]);
        }
    }

    /// Replaces the labels of the rows by their local indices, and gives back what was not used.
    pub fn finish(&mut self, local: impl Fn(u32) -> u32) {
        for Segment { supernodes, rows, triangles, used, .. } in &mut self.segments {
            rows.iter_mut().for_each(|row| *row = local(*row));
            rows.shrink_to_fit();
            supernodes.shrink_to_fit();
            for triangle in triangles {
                triangle.truncate(*used);
                triangle.shrink_to_fit();
            }
        }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let indices = self.segments.iter().map(|segment| bytes_of(&segment.rows) + bytes_of(&segment.supernodes));
        let own = bytes_of(&self.labels) + bytes_of(&self.pivots) + bytes_of(&self.pairs);
        indices.sum::<usize>() + own + self.sides * self.entries * size_of::<T>()
    }

    /// Solves with the lower triangle of `side`, and with the pivots of order two.
    pub fn forward<const W: usize>(&self, side: usize, x: &mut [[f64; W]], scratch: &mut [Block<W>]) {
        let mut first = 0;
        for segment in &self.segments {
            panels::forward::<T, W>((&segment.supernodes, &segment.rows), &segment.triangles[side], first, x, scratch);
            first += segment.columns;
        }
        for &(j, [a, b, c, d]) in &self.pairs {
            let ((b, c), [first, second]) =
                (if side == 0 { (b, c) } else { (c, b) }, [x[j as usize], x[j as usize + 1]]);
            x[j as usize] = std::array::from_fn(|k| a * first[k] + b * second[k]);
            x[j as usize + 1] = std::array::from_fn(|k| c * first[k] + d * second[k]);
        }
    }

    /// Solves with the other pivots, and with the transposed triangle of `side`.
    pub fn backward<const W: usize>(&self, side: usize, x: &mut [[f64; W]], scratch: &mut [Block<W>]) {
        let mut end = self.pivots.len();
        for segment in self.segments.iter().rev() {
            panels::backward::<T, W>(
                (&segment.supernodes, &segment.rows),
                &segment.triangles[side],
                &self.pivots[..end],
                x,
                scratch,
            );
            end -= segment.columns;
        }
    }
}
