//! A small set of vertices whose removal halves a graph: found on a coarse graph, and improved on each finer one.
//!
//! G. Karypis and V. Kumar, SIAM J. Sci. Comput. 20 (1998); the moves are Ashcraft and Liu's (1994), to one side at a time.

use std::collections::BinaryHeap;

use super::coarsening::{Coarse, MOST_MEMBERS};
use super::graph::Graph;
use crate::host::memory;
use crate::sparse::vector;

/// The label of the separator; the sides are 0 and 1.
pub const BETWEEN: u8 = 2;
/// The vertices that become one, on the first level and on later ones. Pairs take twice as long, for 2% less fill.
const QUICK_GROUPS: [usize; 2] = [MOST_MEMBERS, 8];
const CAREFUL_GROUPS: [usize; 2] = [8, 4];
/// A graph of so many vertices is cut as it is, from so many starts.
const COARSEST: usize = 100;
const STARTS: usize = 4;
/// No coarse vertex outweighs one in so many, so that the sides can be even.
const FEWEST_VERTICES: u32 = 30;
/// The most passes on one level.
const PASSES: usize = 4;
/// A pass ends after as many moves without a gain as the separator has vertices, within these bounds.
const PATIENCE: (usize, usize) = (10, 300);
/// It also ends at this multiple of its best cost.
const HOPELESS: f64 = 1.2;

/// Two sides that do not touch, and the vertices between them.
pub struct Cut {
    /// Each vertex's label.
    pub labels: Vec<u8>,
    /// The weight under each label.
    pub weights: [u32; 3],
    separator: Vec<u32>,
}

/// What the moves work with.
#[derive(Default)]
struct Moves {
    /// For a vertex of the separator, by how much that gets lighter if it moves.
    gains: Vec<i32>,
    queue: BinaryHeap<u64>,
    /// Each vertex that was relabelled, and its label before.
    log: Vec<(u32, u8)>,
}

impl Cut {
    /// One search. A careful one coarsens in more steps.
    pub fn new(graph: &Graph, is_careful: bool, seed: usize) -> Self {
        let heaviest = (graph.weights.iter().sum::<u32>() / FEWEST_VERTICES).max(2);
        let sizes = if is_careful { CAREFUL_GROUPS } else { QUICK_GROUPS };
        Self::through_levels(graph, &[], (sizes, heaviest), seed, &mut Moves::default())
    }

    /// The better of two.
    pub fn or_cheaper(self, other: Self) -> Self {
        if other.cost() < self.cost() { other } else { self }
    }

    /// `limits` are the sizes of the groups, and their greatest weight.
    fn through_levels(
        graph: &Graph,
        strengths: &[u32],
        limits: ([usize; 2], u32),
        seed: usize,
        moves: &mut Moves,
    ) -> Self {
        let n = graph.len();
        let anywhere = |k: usize| (vector::scramble(k + 64 * seed) % n as u64) as usize;
        let (sizes, heaviest) = limits;
        let (size, first) = (sizes[usize::from(!strengths.is_empty())], if seed == 0 { 0 } else { anywhere(0) });
        let coarse = (n > COARSEST).then(|| Coarse::new(graph, strengths, size, heaviest, first));
        let Some(coarse) = coarse.filter(|coarse| 8 * coarse.graph.len() < 7 * n) else {
            let cuts = (0..STARTS).map(|k| Self::grown(graph, anywhere(k)).improved(graph, moves));
            return cuts.reduce(Self::or_cheaper).expect("there is a start");
        };
        let Self { labels, weights, .. } = Self::through_levels(&coarse.graph, &coarse.strengths, limits, seed, moves);
        let labels = memory::collect(coarse.groups.iter().map(|&group| labels[group as usize]));
        let separator = memory::collect((0..n as u32).filter(|&vertex| labels[vertex as usize] == BETWEEN));
        Self { labels, weights, separator }.improved(graph, moves)
    }

    /// The separator's weight, with a penalty for uneven sides.
    fn cost(&self) -> f64 {
        let [first, second, between] = self.weights.map(f64::from);
        (between + 0.1) / (first * second).powi(2)
    }

    /// One side is grown around a vertex until it is a half.
    fn grown(graph: &Graph, seed: usize) -> Self {
        let total = graph.weights.iter().sum();
        let mut cut = Self { labels: memory::filled(graph.len(), 1), weights: [0, total, 0], separator: Vec::new() };
        let (mut seeds, mut done) = ((seed..graph.len()).chain(0..seed), 0);
        while cut.weights[0] < cut.weights[1] {
            if done == cut.separator.len() {
                let Some(seed) = seeds.find(|&seed| cut.labels[seed] == 1) else { break };
                memory::push(&mut cut.separator, seed as u32);
            }
            let vertex = cut.separator[done];
            cut.relabel(graph, vertex, 0);
            done += 1;
            for &other in graph.of(vertex as usize) {
                if cut.labels[other as usize] == 1 {
                    cut.relabel(graph, other, BETWEEN);
                    memory::push(&mut cut.separator, other);
                }
            }
        }
        cut.separator.drain(..done);
        cut
    }

    #[inline(always)]
    fn relabel(&mut self, graph: &Graph, vertex: u32, label: u8) {
        let weight = graph.weights[vertex as usize];
        self.weights[usize::from(std::mem::replace(&mut self.labels[vertex as usize], label))] -= weight;
        self.weights[usize::from(label)] += weight;
    }

    fn improved(mut self, graph: &Graph, moves: &mut Moves) -> Self {
        if moves.gains.len() < graph.len() {
            moves.gains = memory::zeros(graph.len());
        }
        let mut side = u8::from(self.weights[1] < self.weights[0]);
        for pass in 0..PASSES {
            if !self.shift(graph, side, moves) && pass > 0 {
                break;
            }
            side = 1 - side;
        }
        self
    }

    /// Moves vertices of the separator to `side`, which draws their neighbours on the other side into it, and keeps the best
    /// cut on the way. Returns whether that is a new one.
    fn shift(&mut self, graph: &Graph, side: u8, Moves { gains, queue, log }: &mut Moves) -> bool {
        let (far, weight) = (1 - side, |vertex: u32| graph.weights[vertex as usize] as i32);
        let entry = |gain: i32, vertex: u32| u64::from(gain as u32 ^ 1 << 31) << 32 | u64::from(vertex);
        queue.clear();
        log.clear();
        queue.extend(self.separator.iter().map(|&vertex| {
            let drawn = |&other: &u32| i32::from(self.labels[other as usize] == far) * weight(other);
            gains[vertex as usize] = weight(vertex) - graph.of(vertex as usize).iter().map(drawn).sum::<i32>();
            entry(gains[vertex as usize], vertex)
        }));
        let patience = self.separator.len().clamp(PATIENCE.0, PATIENCE.1);
        let (mut best, mut kept, mut idle) = (self.cost(), 0, 0);
        while let Some(vertex) = queue.pop().filter(|_| idle < patience).map(|entry| entry as u32) {
            // Gains only grow, so a vertex's older entries come out after it has moved.
            if self.labels[vertex as usize] != BETWEEN {
                continue;
            }
            self.relabel(graph, vertex, side);
            memory::push(log, (vertex, BETWEEN));
            for &drawn in graph.of(vertex as usize) {
                if self.labels[drawn as usize] != far {
                    continue;
                }
                self.relabel(graph, drawn, BETWEEN);
                memory::push(log, (drawn, far));
                let (mut gain, most) = (weight(drawn), queue.len() + graph.of(drawn as usize).len() + 1);
                if most > queue.capacity() {
                    memory::require(2 * most * size_of::<u64>());
                }
                for &other in graph.of(drawn as usize) {
                    let label = self.labels[other as usize];
                    gain -= i32::from(label == far) * weight(other);
                    if label == BETWEEN {
                        gains[other as usize] += weight(drawn);
                        queue.push(entry(gains[other as usize], other));
                    }
                }
                gains[drawn as usize] = gain;
                queue.push(entry(gain, drawn));
            }
            let cost = self.cost();
            if cost < best {
                (best, kept, idle) = (cost, log.len(), 0);
            } else if cost > HOPELESS * best {
                break;
            } else {
                idle += 1;
            }
        }
        log.drain(kept..).rev().for_each(|(vertex, label)| self.relabel(graph, vertex, label));
        memory::reserve(&mut self.separator, kept);
        self.separator.extend(log.iter().filter(|entry| entry.1 == far).map(|entry| entry.0));
        self.separator.retain(|&vertex| self.labels[vertex as usize] == BETWEEN);
        kept > 0
    }
}
