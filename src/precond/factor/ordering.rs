//! Fill-reducing orderings, and the elimination tree and fill that follow from one.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::error::{Error, Result};
use crate::host::memory;
use crate::sparse::{Csr, NONE, graph};

/// The pattern of `A + Aᵀ` without its diagonal, each list sorted.
pub struct Graph {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
}

impl Graph {
    /// The graph of a square matrix.
    pub fn new(matrix: &Csr) -> Result<Self> {
        let n = matrix.nrows();
        // The minimum degree ordering needs room for 2.4 times the entries within 31 bits.
        if matrix.nnz() > i32::MAX as usize / 6 {
            return Err(Error::Limit(format!("a matrix of {} entries is too large to factorize", matrix.nnz())));
        }
        let edges = |i: usize| matrix.row(i).0.iter().map(|&j| j as usize).filter(move |&j| j != i);
        let (columns, mut mark) = (Self::reversed(n, edges), memory::filled(n, NONE));
        // The entries whose mirror image is missing.
        let mut lone = Vec::new();
        for i in 0..n {
            columns.of(i).iter().for_each(|&j| mark[j as usize] = i as u32);
            edges(i).filter(|&j| mark[j] != i as u32).for_each(|j| memory::push(&mut lone, (i as u32, j as u32)));
        }
        if lone.is_empty() {
            return Ok(columns);
        }
        let (mut whole, mut lone) = (Self::with_capacity(n, columns.entries() + lone.len()), &lone[..]);
        for i in 0..n {
            let (start, count) = (whole.entries(), lone.iter().take_while(|entry| entry.0 as usize == i).count());
            whole.neighbours.extend_from_slice(columns.of(i));
            if count > 0 {
                whole.neighbours.extend(lone[..count].iter().map(|entry| entry.1));
                whole.neighbours[start..].sort_unstable();
                lone = &lone[count..];
            }
            whole.end_list();
        }
        Ok(whole)
    }

    /// The graph with an edge from `j` to `i` for each `j` in `edges(i)`.
    fn reversed<I: Iterator<Item = usize>>(n: usize, edges: impl Fn(usize) -> I) -> Self {
        // Shifted by one, so that the cursors end up as the starts.
        let mut starts = memory::zeros::<u32>(n + 2);
        (0..n).for_each(|i| edges(i).for_each(|j| starts[j + 2] += 1));
        (2..n + 2).for_each(|j| starts[j] += starts[j - 1]);
        let mut neighbours = memory::zeros(starts.pop().unwrap_or(0) as usize);
        for i in 0..n {
            for j in edges(i) {
                neighbours[starts[j + 1] as usize] = i as u32;
                starts[j + 1] += 1;
            }
        }
        Self { starts, neighbours }
    }

    fn with_capacity(vertices: usize, entries: usize) -> Self {
        let mut starts = memory::with_capacity(vertices + 1);
        starts.push(0);
        Self { starts, neighbours: memory::with_capacity(entries) }
    }

    fn end_list(&mut self) {
        self.starts.push(self.neighbours.len() as u32);
    }

    /// The graph on `own` and then `clique`, with every edge within `clique` added.
    pub fn with_clique(&self, own: &[u32], clique: &[u32]) -> Self {
        let vertices = memory::collect(own.iter().chain(clique).copied());
        let (places, first, len) = (graph::positions(&vertices, self.len()), own.len() as u32, vertices.len() as u32);
        let entries: usize = vertices.iter().map(|&vertex| self.of(vertex as usize).len()).sum();
        let mut part = Self::with_capacity(vertices.len(), entries + clique.len().pow(2));
        for (&vertex, place) in vertices.iter().zip(0..) {
            let (start, around) =
                (part.entries(), self.of(vertex as usize).iter().map(|&other| places[other as usize]));
            if place < first {
                part.neighbours.extend(around);
            } else {
                part.neighbours.extend(around.filter(|&other| other < first));
                part.neighbours.extend((first..len).filter(|&other| other != place));
            }
            part.neighbours[start..].sort_unstable();
            part.end_list();
        }
        part
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of neighbours of all vertices together.
    pub fn entries(&self) -> usize {
        self.neighbours.len()
    }

    /// The neighbours of a vertex.
    #[inline(always)]
    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    /// Approximate minimum degree.
    pub fn minimum_degree(&self) -> Result<Vec<u32>> {
        let n = self.len();
        let exhausted = || Error::Memory("out of memory while ordering a matrix".into());
        let (mut order, mut inverse) = (memory::zeros::<u32>(n), memory::zeros::<u32>(n));
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.neighbours);
        let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(n, self.entries())).map_err(|_| exhausted())?;
        amd::order(&mut order, &mut inverse, pattern, amd::Control::default(), MemStack::new(&mut scratch))
            .map_err(|_| exhausted())?;
        Ok(order)
    }

    /// Nested dissection, unless the partitioner declines or might run out of memory, where it would abort.
    pub fn dissection(&self) -> Option<Vec<u32>> {
        if !memory::can_allocate(64 * (self.entries() + 4 * self.len())) {
            return None;
        }
        let (starts, neighbours) = (bytemuck::cast_slice(&self.starts), bytemuck::cast_slice(&self.neighbours));
        let order = feral_metis::metis_order(&feral_metis::CscPattern::new(self.len(), starts, neighbours)?).ok()?;
        Some(bytemuck::cast_vec(order))
    }
}

/// An elimination order in which every subtree is contiguous.
pub struct Tree {
    /// The vertex eliminated at each step.
    pub order: Vec<u32>,
    /// The parent of each step, or [`NONE`].
    pub parent: Vec<u32>,
    /// The entries below the diagonal in each column of the factor.
    pub below: Vec<u32>,
}

impl Tree {
    /// The tree of an ordering, by Liu's algorithm, in postorder.
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let n = order.len();
        let step = graph::positions(order, n);
        let (mut parent, mut ancestor) = (memory::filled(n, NONE), memory::filled(n, NONE));
        for (&vertex, k) in order.iter().zip(0u32..) {
            for &neighbour in graph.of(vertex as usize) {
                let mut at = step[neighbour as usize];
                while at < k {
                    let next = std::mem::replace(&mut ancestor[at as usize], k);
                    if next == NONE {
                        parent[at as usize] = k;
                    }
                    at = next;
                }
            }
        }
        // Each subtree takes the last free places of its parent's range. Roots hang from a virtual node `n`.
        let up = |k: usize| (parent[k] as usize).min(n);
        let mut size = memory::filled(n + 1, 1u32);
        (0..n).for_each(|k| size[up(k)] += size[k]);
        let (mut place, mut free_end) = (ancestor, memory::filled(n + 1, n as u32));
        for k in (0..n).rev() {
            place[k] = free_end[up(k)] - 1;
            free_end[up(k)] -= size[k];
            free_end[k] = place[k];
        }
        let mut tree = Self { order: step, parent: memory::zeros(n), below: memory::zeros(n) };
        for k in 0..n {
            let at = place[k] as usize;
            tree.order[at] = order[k];
            tree.parent[at] = place.get(parent[k] as usize).copied().unwrap_or(NONE);
            tree.below[at] = place[k] + 1 - size[k];
        }
        tree.count_columns(graph);
        tree
    }

    /// Gilbert, Ng and Peyton's counts, in almost linear time. On entry `below` holds each first descendant.
    fn count_columns(&mut self, graph: &Graph) {
        let n = self.order.len();
        let (step, first) = (graph::positions(&self.order, n), &self.below);
        // A column's count is the number of row subtrees through it: +1 at each leaf, -1 where two paths meet.
        let mut weight = memory::collect((0..n).map(|k| i64::from(first[k] as usize == k)));
        let (mut last_leaf, mut set) = (memory::filled(n, NONE), memory::collect(0..n as u32));
        for k in 0..n {
            for &neighbour in graph.of(self.order[k] as usize) {
                let row = step[neighbour as usize] as usize;
                let previous = last_leaf[row];
                if row > k && (previous == NONE || previous < first[k]) {
                    weight[k] += 1;
                    last_leaf[row] = k as u32;
                    if previous != NONE {
                        let mut meet = previous as usize;
                        while set[meet] as usize != meet {
                            set[meet] = set[set[meet] as usize];
                            meet = set[meet] as usize;
                        }
                        weight[meet] -= 1;
                    }
                }
            }
            if self.parent[k] != NONE {
                set[k] = self.parent[k];
            }
        }
        for k in 0..n {
            self.below[k] = (weight[k] - 1) as u32;
            if self.parent[k] != NONE {
                weight[self.parent[k] as usize] += weight[k] - 1;
            }
        }
    }

    /// The multiplications and additions of a symmetric factorization.
    pub fn flops(&self) -> f64 {
        self.below.iter().map(|&below| f64::from(below).powi(2)).sum()
    }
}
