//! Finding that the primal unknowns are the components of a vector field.

use super::input::Input;
use crate::sparse::NONE;

/// Nodes that are inspected. A wrong guess costs speed only.
const SAMPLES: usize = 96;
/// Elasticity and viscous stress map a translation to zero away from the boundary; this allows for a mass term.
const TRANSLATION_DEFECT: f64 = 0.15;

/// How a list of unknowns divides into nodes and components.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fields {
    /// Components per node.
    pub count: usize,
    /// Node after node, as opposed to component after component.
    interleaved: bool,
    nodes: usize,
}

impl Fields {
    /// One component.
    pub fn scalar(len: usize) -> Self {
        Self { count: 1, interleaved: true, nodes: len }
    }

    /// The node and the component at a position of the list.
    #[inline(always)]
    pub fn locate(self, at: usize) -> (usize, usize) {
        if self.interleaved { (at / self.count, at % self.count) } else { (at % self.nodes, at / self.nodes) }
    }

    /// The position of a node's component.
    #[inline(always)]
    pub fn position(self, node: usize, component: usize) -> usize {
        if self.interleaved { node * self.count + component } else { component * self.nodes + node }
    }

    fn candidates(len: usize, counts: &[usize]) -> impl Iterator<Item = Self> {
        let counts = counts.iter().filter(move |&&count| len >= 2 * count && len.is_multiple_of(count));
        counts.flat_map(move |&count| [true, false].map(|interleaved| Self { count, interleaved, nodes: len / count }))
    }

    fn sample(self) -> impl Iterator<Item = usize> {
        let spot = move |k| (crate::sparse::vector::noise_at(k).abs() * self.nodes as f64) as usize % self.nodes;
        (0..SAMPLES.min(self.nodes)).map(spot)
    }
}

/// Rows of the matrix, and the position in that list of each row that is in it.
#[derive(Clone, Copy)]
pub struct Unknowns<'a> {
    /// The matrix.
    pub input: &'a Input<'a>,
    /// The rows, in increasing order.
    pub list: &'a [u32],
    /// The inverse of `list`.
    pub positions: &'a [u32],
}

impl Unknowns<'_> {
    /// The entries of one row that lie within the list, relative to its diagonal.
    fn row(self, at: usize) -> impl Iterator<Item = (usize, f64)> {
        let i = self.list[at] as usize;
        let inside = self.input.matrix.entries(i).filter(move |&(j, _)| self.positions[j] != NONE);
        inside.map(move |(j, value)| (self.positions[j] as usize, value / self.input.diagonal(i)))
    }

    /// A division into uncoupled components with the same matrix, as the velocities of a flow often are.
    pub fn identical_components(self) -> Option<Fields> {
        const NEGLIGIBLE: f64 = 1e-9;
        Fields::candidates(self.list.len(), &[3, 2]).find(|&fields| {
            let row = |node, component| self.row(fields.position(node, component)).filter(|e| e.1.abs() > NEGLIGIBLE);
            let diagonal = |node, component| self.input.diagonal(self.list[fields.position(node, component)] as usize);
            fields.sample().all(|node| {
                (1..fields.count).all(|component| {
                    let same = |((p, a), (q, b)): ((usize, f64), (usize, f64))| {
                        let (other, first) = fields.locate(p);
                        first == 0 && fields.locate(q) == (other, component) && (a - b).abs() < NEGLIGIBLE
                    };
                    (diagonal(node, component) / diagonal(node, 0) - 1.0).abs() < NEGLIGIBLE
                        && row(node, 0).count() == row(node, component).count()
                        && row(node, 0).zip(row(node, component)).all(same)
                })
            })
        })
    }

    /// A division under which each component's constant vector is nearly in the nullspace: the block size.
    pub fn translations(self) -> Option<Fields> {
        Fields::candidates(self.list.len(), &[6, 3, 2]).find(|&fields| {
            let annihilates = |node: usize| {
                (0..fields.count).all(|component| {
                    let mut sums = [0.0; 6];
                    self.row(fields.position(node, component))
                        .for_each(|(at, value)| sums[fields.locate(at).1] += value);
                    sums.iter().map(|sum| sum.abs()).sum::<f64>() < TRANSLATION_DEFECT
                })
            };
            // Stacked bodies pass that test too, but their halves would not touch at every node.
            let coupled = |node| self.row(fields.position(node, 0)).any(|(at, _)| fields.locate(at).1 != 0);
            let share = |test: &dyn Fn(usize) -> bool| fields.sample().filter(|&node| test(node)).count();
            let samples = fields.sample().count();
            3 * share(&annihilates) > samples && 2 * share(&coupled) > samples
        })
    }
}
