//! The graph that is ordered: each vertex stands for some rows of a matrix.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::error::{Error, Result};
use crate::host::memory;
use crate::sparse::{NONE, Par, vector};

/// An undirected graph without loops.
pub struct Graph {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
    /// The rows that each vertex stands for.
    pub weights: Vec<u32>,
}

/// The vertices that one vertex is joined to, each noted once.
pub struct Around {
    marks: Vec<u32>,
    found: Vec<u32>,
    count: usize,
    vertex: u32,
}

impl Around {
    /// Notes a neighbour.
    #[inline(always)]
    pub fn add(&mut self, other: u32) {
        self.found[self.count] = other;
        self.count += usize::from(std::mem::replace(&mut self.marks[other as usize], self.vertex) != self.vertex);
    }
}

impl Graph {
    /// Joins each vertex with those that `list` notes, and they with it. There are at most `entries` notes.
    pub fn new(par: Par, weights: Vec<u32>, entries: usize, list: impl Fn(usize, &mut Around) + Sync) -> Self {
        let (n, par) = (weights.len(), par.for_work(entries));
        let (head, tail) = (vector::scramble, |vertex: usize| vector::scramble(vertex).rotate_left(32));
        let pieces = par.map_ranges(n, |range| {
            let mut around =
                Around { marks: memory::filled(n, NONE), found: memory::zeros(n + 1), count: 0, vertex: 0 };
            let mut piece = Self::with_capacity(range.len(), if range.start == 0 { entries } else { 0 });
            // Zero in all, but for chance, exactly if each edge has its mirror image.
            let mut imbalance = 0u64;
            for vertex in range {
                (around.count, around.vertex, around.marks[vertex]) = (0, vertex as u32, vertex as u32);
                list(vertex, &mut around);
                let found = &around.found[..around.count];
                let sum = |tag: fn(usize) -> u64| found.iter().fold(0u64, |sum, &v| sum.wrapping_add(tag(v as usize)));
                let [out, back] = [sum(head).wrapping_mul(tail(vertex)), sum(tail).wrapping_mul(head(vertex))];
                imbalance = imbalance.wrapping_add(out).wrapping_sub(back);
                piece.push(found);
            }
            (piece, imbalance)
        });
        let joined = pieces.into_iter().reduce(|(mut whole, sum), (piece, imbalance)| {
            (0..piece.starts.len() - 1).for_each(|vertex| whole.push(piece.of(vertex)));
            (whole, sum.wrapping_add(imbalance))
        });
        let (mut graph, imbalance) = joined.expect("there is a range for each thread");
        graph.neighbours.shrink_to_fit();
        graph.weights = weights;
        if imbalance == 0 { graph } else { graph.mirrored(par) }
    }

    /// Room for so many vertices and neighbours.
    pub fn with_capacity(vertices: usize, entries: usize) -> Self {
        let mut starts = memory::with_capacity(vertices + 1);
        starts.push(0);
        Self { starts, neighbours: memory::with_capacity(entries), weights: Vec::new() }
    }

    /// Adds the next vertex's neighbours.
    #[inline(always)]
    pub fn push(&mut self, neighbours: &[u32]) {
        memory::reserve(&mut self.neighbours, neighbours.len());
        self.neighbours.extend_from_slice(neighbours);
        memory::push(&mut self.starts, self.neighbours.len() as u32);
    }

    /// Each edge turned round, which also sorts the lists.
    fn reversed(&self) -> Self {
        let n = self.len();
        // Shifted by one, so that the cursors end up as the starts.
        let mut starts = memory::zeros::<u32>(n + 2);
        self.neighbours.iter().for_each(|&j| starts[j as usize + 2] += 1);
        (2..n + 2).for_each(|j| starts[j] += starts[j - 1]);
        let mut neighbours = memory::zeros(starts.pop().unwrap_or(0) as usize);
        for i in 0..n {
            for &j in self.of(i) {
                neighbours[starts[j as usize + 1] as usize] = i as u32;
                starts[j as usize + 1] += 1;
            }
        }
        Self { starts, neighbours, weights: Vec::new() }
    }

    fn mirrored(mut self, par: Par) -> Self {
        let (reversed, weights) = (self.reversed(), std::mem::take(&mut self.weights));
        Self::new(par, weights, 2 * self.entries(), |vertex, around| {
            self.of(vertex).iter().chain(reversed.of(vertex)).for_each(|&other| around.add(other));
        })
    }

    /// The graph on some vertices. `places` has the position of each among them, and `keeps` tells them from the rest.
    pub fn restricted(&self, vertices: &[u32], places: &[u32], keeps: impl Fn(usize) -> bool) -> Self {
        let entries: usize = vertices.iter().map(|&vertex| self.of(vertex as usize).len()).sum();
        let (mut starts, mut neighbours) = (memory::with_capacity(vertices.len() + 1), memory::zeros(entries + 1));
        let mut count = 0;
        starts.push(0);
        for &vertex in vertices {
            for &other in self.of(vertex as usize) {
                neighbours[count] = places[other as usize];
                count += usize::from(keeps(other as usize));
            }
            starts.push(count as u32);
        }
        neighbours.truncate(count);
        Self { starts, neighbours, weights: memory::collect(vertices.iter().map(|&v| self.weights[v as usize])) }
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of neighbours of all vertices together.
    pub fn entries(&self) -> usize {
        self.neighbours.len()
    }

    /// Where a vertex's neighbours stand among those of all.
    #[inline(always)]
    pub fn span(&self, vertex: usize) -> std::ops::Range<usize> {
        self.starts[vertex] as usize..self.starts[vertex + 1] as usize
    }

    /// The neighbours of a vertex.
    #[inline(always)]
    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.span(vertex)]
    }

    /// Approximate minimum degree.
    pub fn minimum_degree(&self) -> Result<Vec<u32>> {
        let (n, sorted) = (self.len(), self.reversed());
        let exhausted = || Error::Memory("out of memory while ordering a matrix".into());
        let (mut order, mut inverse) = (memory::zeros::<u32>(n), memory::zeros::<u32>(n));
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &sorted.starts, None, &sorted.neighbours);
        let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(n, self.entries())).map_err(|_| exhausted())?;
        amd::order(&mut order, &mut inverse, pattern, amd::Control::default(), MemStack::new(&mut scratch))
            .map_err(|_| exhausted())?;
        Ok(order)
    }
}
