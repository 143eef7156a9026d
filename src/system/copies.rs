//! Whether `A` consists of identical, uncoupled components, as the velocities of a flow often do. Only one is then stored.

use super::input::Input;
use crate::sparse::{NONE, vector};

/// Nodes that are compared. The assembly compares them all, so a wrong guess costs only time.
const SAMPLED_NODES: usize = 96;
/// Entries that differ by less than this fraction of the diagonal are equal.
const TOLERANCE: f64 = 1e-9;

/// A regular numbering of the unknowns of a vector field: `x y z x y z …` or `x x … y y … z z …`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Numbering {
    /// Components per node.
    pub components: usize,
    /// Node after node, as opposed to component after component.
    pub is_interleaved: bool,
    nodes: usize,
}

impl Numbering {
    /// That of `len` unknowns with one component.
    pub fn scalar(len: usize) -> Self {
        Self { components: 1, is_interleaved: true, nodes: len }
    }

    /// All numberings of `len` unknowns with one of the given numbers of components.
    pub fn candidates(len: usize, counts: &[usize]) -> impl Iterator<Item = Self> {
        let divisors = counts.iter().filter(move |&&count| len >= 2 * count && len.is_multiple_of(count));
        divisors.flat_map(move |&components| {
            [true, false].map(|is_interleaved| Self { components, is_interleaved, nodes: len / components })
        })
    }

    /// The node of the unknown at a position.
    fn node(self, position: usize) -> usize {
        if self.is_interleaved { position / self.components } else { position % self.nodes }
    }

    /// The component of the unknown at a position.
    pub fn component(self, position: usize) -> usize {
        if self.is_interleaved { position % self.components } else { position / self.nodes }
    }

    /// The position of a node's component.
    #[inline(always)]
    pub fn position(self, node: usize, component: usize) -> usize {
        if self.is_interleaved { node * self.components + component } else { component * self.nodes + node }
    }
}

/// The numbering under which the `primal` rows are copies of one scalar matrix. `positions` is the inverse of `primal`.
pub fn find(input: &Input, primal: &[u32], positions: &[u32]) -> Option<Numbering> {
    let diagonal = |position: usize| input.diagonal(primal[position] as usize);
    let row = |position: usize| {
        let entries = input.matrix.entries(primal[position] as usize).filter(|&(j, _)| positions[j] != NONE);
        let relative = entries.map(move |(j, value)| (positions[j] as usize, value / diagonal(position)));
        relative.filter(|(_, value)| value.abs() > TOLERANCE)
    };
    Numbering::candidates(primal.len(), &[3, 2]).find(|&numbering| {
        let equals_first = |node: usize, component: usize| {
            let (first, other) = (numbering.position(node, 0), numbering.position(node, component));
            let is_copy = |((j, value), (k, copy)): ((usize, f64), (usize, f64))| {
                numbering.component(j) == 0
                    && k == numbering.position(numbering.node(j), component)
                    && (value - copy).abs() < TOLERANCE
            };
            (diagonal(other) / diagonal(first) - 1.0).abs() < TOLERANCE
                && row(first).count() == row(other).count()
                && row(first).zip(row(other)).all(is_copy)
        };
        vector::sample(SAMPLED_NODES, numbering.nodes)
            .all(|node| (1..numbering.components).all(|component| equals_first(node, component)))
    })
}
