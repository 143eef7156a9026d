//! The elimination tree and the fill that follow from an order.

use super::graph::Graph;
use crate::host::memory;
use crate::sparse::{NONE, graph};

/// An elimination order in which every subtree is contiguous.
pub struct Tree {
    /// The vertex eliminated at each step.
    pub order: Vec<u32>,
    /// The parent of each step, or [`NONE`].
    pub parent: Vec<u32>,
    /// The rows of the factor below each step's own.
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
        // A largest subtree comes first, so that few update matrices wait (Liu). Each other takes the last free places of its
        // parent's range. Roots hang from a virtual node `n`.
        let up = |k: usize| (parent[k] as usize).min(n);
        let (mut size, mut largest) = (memory::filled(n + 1, 1u32), memory::filled(n + 1, NONE));
        for k in 0..n {
            size[up(k)] += size[k];
            if size.get(largest[up(k)] as usize).is_none_or(|&other| size[k] > other) {
                largest[up(k)] = k as u32;
            }
        }
        let (mut place, mut free_end) = (ancestor, memory::filled(n + 1, n as u32));
        for k in (0..n).rev() {
            if largest[up(k)] == k as u32 {
                place[k] = place.get(up(k)).map_or(n as u32, |&last| last) + size[k] - size[up(k)];
            } else {
                place[k] = free_end[up(k)] - 1;
                free_end[up(k)] -= size[k];
            }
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
        let rows = |k: usize| i64::from(graph.weights[self.order[k] as usize]);
        // A column's count is that of the row subtrees through it: added at each leaf, and taken off where two paths meet.
        let mut weight = memory::collect((0..n).map(|k| if first[k] as usize == k { rows(k) } else { 0 }));
        let (mut last_leaf, mut set) = (memory::filled(n, NONE), memory::collect(0..n as u32));
        for k in 0..n {
            for &neighbour in graph.of(self.order[k] as usize) {
                let row = step[neighbour as usize] as usize;
                let previous = last_leaf[row];
                if row > k && (previous == NONE || previous < first[k]) {
                    weight[k] += rows(row);
                    last_leaf[row] = k as u32;
                    if previous != NONE {
                        let mut meet = previous as usize;
                        while set[meet] as usize != meet {
                            set[meet] = set[set[meet] as usize];
                            meet = set[meet] as usize;
                        }
                        weight[meet] -= rows(row);
                    }
                }
            }
            if self.parent[k] != NONE {
                set[k] = self.parent[k];
            }
        }
        for k in 0..n {
            self.below[k] = (weight[k] - rows(k)) as u32;
            if self.parent[k] != NONE {
                weight[self.parent[k] as usize] += weight[k] - rows(k);
            }
        }
    }

    /// The rows of each step, and the mean length of their columns.
    fn columns(&self, graph: &Graph) -> impl Iterator<Item = (f64, f64)> {
        let rows = self.order.iter().map(|&vertex| f64::from(graph.weights[vertex as usize]));
        rows.zip(&self.below).map(|(rows, &below)| (rows, f64::from(below) + rows / 2.0))
    }

    /// The entries of one triangle of the factor.
    pub fn entries(&self, graph: &Graph) -> f64 {
        self.columns(graph).map(|(rows, length)| rows * length).sum()
    }

    /// The multiplications and additions of a symmetric factorization.
    pub fn flops(&self, graph: &Graph) -> f64 {
        self.columns(graph).map(|(rows, length)| rows * length * length).sum()
    }
}
