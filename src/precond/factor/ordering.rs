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
        let mut columns = Self::gather(n, |put| (0..n).for_each(|i| edges(i).for_each(|j| put(j, i))));
        let mut mark = memory::filled(n, NONE);
        let symmetric = (0..n).all(|i| {
            columns.of(i).iter().for_each(|&j| mark[j as usize] = i as u32);
            edges(i).all(|j| mark[j] == i as u32)
        });
        if !symmetric {
            columns = Self::gather(n, |put| {
                mark.fill(NONE);
                for i in 0..n {
                    let both = edges(i).chain(columns.of(i).iter().map(|&j| j as usize));
                    both.filter(|&j| std::mem::replace(&mut mark[j], i as u32) != i as u32).for_each(|j| put(j, i));
                }
            });
        }
        Ok(columns)
    }

    /// The lists that `each_edge` describes; it is called twice, to count and to fill.
    fn gather(n: usize, mut each_edge: impl FnMut(&mut dyn FnMut(usize, usize))) -> Self {
        let mut starts = memory::zeros::<u32>(n + 2);
        each_edge(&mut |i, _| starts[i + 2] += 1);
        (2..n + 2).for_each(|i| starts[i] += starts[i - 1]);
        let mut neighbours = memory::zeros(starts.pop().unwrap_or(0) as usize);
        each_edge(&mut |i, j| {
            neighbours[starts[i + 1] as usize] = j as u32;
            starts[i + 1] += 1;
        });
        Self { starts, neighbours }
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
