//! A smaller graph of the same shape, whose vertices are groups of neighbours.

use super::graph::Graph;
use crate::host::memory;
use crate::sparse::NONE;

/// The most vertices of a group.
pub const MOST_MEMBERS: usize = 16;

/// A graph whose edges stand for several of a finer one.
pub struct Coarse {
    /// The graph.
    pub graph: Graph,
    /// How many each edge stands for.
    pub strengths: Vec<u32>,
    /// The vertex that each of the finer graph's has become part of.
    pub groups: Vec<u32>,
}

impl Coarse {
    /// Groups up to `size` vertices of at most `heaviest` weight, along the strongest edges, starting from vertex `first`.
    /// Without `strengths` all are one.
    pub fn new(fine: &Graph, strengths: &[u32], size: usize, heaviest: u32, first: usize) -> Self {
        if strengths.is_empty() {
            Self::with(fine, |_| 1, size, heaviest, first)
        } else {
            Self::with(fine, |edge| strengths[edge], size, heaviest, first)
        }
    }

    fn with(fine: &Graph, strength: impl Fn(usize) -> u32, size: usize, heaviest: u32, first: usize) -> Self {
        let n = fine.len();
        let (mut groups, mut members) = (memory::filled(n, NONE), memory::with_capacity::<u32>(n));
        let mut weights = memory::with_capacity::<u32>(n);
        for vertex in (first..n).chain(0..first) {
            if groups[vertex] != NONE {
                continue;
            }
            // The strongest edges to free neighbours, in order.
            let (mut best, mut count) = ([(0, NONE); MOST_MEMBERS], 0);
            for (edge, &other) in fine.span(vertex).zip(fine.of(vertex)) {
                if groups[other as usize] == NONE && strength(edge) > best[size - 2].0 {
                    let mut at = count.min(size - 2);
                    while at > 0 && best[at - 1].0 < strength(edge) {
                        (best[at], at) = (best[at - 1], at - 1);
                    }
                    (best[at], count) = ((strength(edge), other), count + 1);
                }
            }
            let mut weight = 0;
            for member in [vertex as u32].into_iter().chain(best[..count.min(size - 1)].iter().map(|best| best.1)) {
                if weight == 0 || weight + fine.weights[member as usize] <= heaviest {
                    groups[member as usize] = weights.len() as u32;
                    members.push(member);
                    weight += fine.weights[member as usize];
                }
            }
            weights.push(weight);
        }

        let mut graph = Graph::with_capacity(weights.len(), fine.entries());
        let mut strengths = memory::with_capacity(fine.entries());
        let [mut sums, mut found] = [weights.len(), weights.len() + 1].map(memory::zeros::<u32>);
        for group in members.chunk_by(|&a, &b| groups[a as usize] == groups[b as usize]) {
            let (own, mut count) = (groups[group[0] as usize] as usize, 0);
            sums[own] = 1;
            for &member in group {
                for (edge, &other) in fine.span(member as usize).zip(fine.of(member as usize)) {
                    let other = groups[other as usize];
                    found[count] = other;
                    count += usize::from(sums[other as usize] == 0);
                    sums[other as usize] += strength(edge);
                }
            }
            sums[own] = 0;
            strengths.extend(found[..count].iter().map(|&other| std::mem::take(&mut sums[other as usize])));
            graph.push(&found[..count]);
        }
        graph.weights = weights;
        Self { graph, strengths, groups }
    }
}
