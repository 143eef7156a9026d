//! Finding that the primal unknowns are the components of a vector field.

use super::input::Input;
use crate::host::memory;
use crate::sparse::NONE;

/// Nodes that are inspected. A wrong guess costs speed only.
const SAMPLES: usize = 96;
/// Elasticity and viscous stress map a translation to zero away from the boundary; this allows for a mass term.
const TRANSLATION_DEFECT: f64 = 0.15;
/// Likeness tells something only of rows as long as those of high-order elements, and is measured on so many entries at most.
const FEWEST_NEIGHBOURS: usize = 12;
const MOST_NEIGHBOURS: usize = 200;
/// The label of an unknown whose component is not known yet.
pub const UNKNOWN: u8 = u8::MAX;

/// How a list of unknowns divides into nodes and components.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Division {
    /// Components per node.
    pub count: usize,
    /// Node after node, as opposed to component after component.
    interleaved: bool,
    nodes: usize,
}

impl Division {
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
        crate::sparse::vector::sample(SAMPLES, self.nodes)
    }

    /// Whether more than one in `one_in` of the sampled nodes pass a test.
    fn often(self, one_in: usize, test: impl Fn(usize) -> bool) -> bool {
        one_in * self.sample().filter(|&node| test(node)).count() > self.sample().count()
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
    pub fn identical_components(self) -> Option<Division> {
        const NEGLIGIBLE: f64 = 1e-9;
        Division::candidates(self.list.len(), &[3, 2]).find(|&division| {
            let row = |node, component| self.row(division.position(node, component)).filter(|e| e.1.abs() > NEGLIGIBLE);
            let diagonal =
                |node, component| self.input.diagonal(self.list[division.position(node, component)] as usize);
            division.sample().all(|node| {
                (1..division.count).all(|component| {
                    let same = |((p, a), (q, b)): ((usize, f64), (usize, f64))| {
                        let (other, first) = division.locate(p);
                        first == 0 && division.locate(q) == (other, component) && (a - b).abs() < NEGLIGIBLE
                    };
                    (diagonal(node, component) / diagonal(node, 0) - 1.0).abs() < NEGLIGIBLE
                        && row(node, 0).count() == row(node, component).count()
                        && row(node, 0).zip(row(node, component)).all(same)
                })
            })
        })
    }

    /// A division under which each component's constant vector is nearly in the nullspace: the block size.
    pub fn translations(self) -> Option<Division> {
        Division::candidates(self.list.len(), &[6, 3, 2]).find(|&division| {
            let annihilates = |node: usize| {
                (0..division.count)
                    .all(|component| self.annihilates(division.position(node, component), |at| division.locate(at).1))
            };
            // Stacked bodies pass that test too, as do slices of stacked components, but they would not all touch.
            let coupled = |node| {
                let met =
                    self.row(division.position(node, 0)).fold(0u8, |met, (at, _)| met | 1 << division.locate(at).1);
                met.count_ones() as usize >= if division.interleaved { 2 } else { division.count }
            };
            division.often(3, annihilates) && division.often(2, coupled)
        })
    }

    /// A division under which the components of a node have the same neighbours among their own kind, and alike couplings to
    /// them. That holds in any basis, and whatever has been dropped of the couplings between components.
    pub fn alike_components(self) -> Option<Division> {
        const LIKENESS: f64 = 0.8;
        Division::candidates(self.list.len(), &[3, 2]).find(|&division| {
            let own = |node: usize, component: usize| {
                let row = self.row(division.position(node, component)).map(|(at, value)| (division.locate(at), value));
                row.filter(move |&((other, kind), _)| kind == component && other != node)
                    .map(|((other, _), value)| (other, value))
            };
            let is_alike = |node: usize, component: usize| {
                let square = |component| own(node, component).map(|(_, value)| value * value).sum::<f64>();
                let partner =
                    |other: usize| own(node, component).find(|entry| entry.0 == other).map_or(0.0, |entry| entry.1);
                let product: f64 =
                    own(node, 0).take(MOST_NEIGHBOURS).map(|(other, value)| value * partner(other)).sum();
                product > LIKENESS * (square(0) * square(component)).sqrt()
            };
            let is_coupled =
                |node| self.row(division.position(node, 0)).any(|(at, _)| division.locate(at).1 == division.count - 1);
            let is_long = |node| own(node, 0).nth(FEWEST_NEIGHBOURS).is_some();
            division.often(2, |node| {
                is_long(node) && is_coupled(node) && (1..division.count).all(|component| is_alike(node, component))
            })
        })
    }
}

/// Labels for nodes that follow one another but are not all complete, as after single components were eliminated.
impl Unknowns<'_> {
    /// The share of their columns that the rows at `at` and after it have in common.
    fn overlap(self, at: usize) -> f32 {
        let Some(&[i, k]) = self.list.get(at..at + 2) else { return 0.0 };
        let (first, second) = (self.input.matrix.row(i as usize).0, self.input.matrix.row(k as usize).0);
        let (mut a, mut b, mut common) = (0, 0, 0);
        while a < first.len() && b < second.len() {
            let (left, right) = (first[a], second[b]);
            (a, b, common) =
                (a + usize::from(left <= right), b + usize::from(right <= left), common + usize::from(left == right));
        }
        common as f32 / (first.len() + second.len() - common).max(1) as f32
    }

    /// The block size and each position's component. Rows of one node overlap more than rows of neighbouring nodes.
    pub fn irregular_nodes(self) -> Option<(usize, Vec<u8>)> {
        const DIP: f32 = 0.85;
        let len = self.list.len();
        let alternates = |at: usize| {
            let (a, b) = (self.overlap(at), self.overlap(at + 1));
            a.max(b) > 0.3 && a.min(b) < DIP * a.max(b)
        };
        if !self.is_common(alternates) {
            return None;
        }
        let overlaps = memory::collect((0..len).map(|at| self.overlap(at)));
        let ends_node =
            |&at: &usize| overlaps[at] <= DIP * overlaps[at.saturating_sub(1)].max(overlaps[(at + 1).min(len - 1)]);
        let ends = memory::collect([0].into_iter().chain((0..len).filter(ends_node).map(|at| at + 1)));
        let nodes = |size: usize| ends.windows(2).filter(move |node| node[1] - node[0] == size);
        let count = (2..=3).find(|&size| 2 * size * nodes(size).count() > len)?;
        let mut labels = memory::filled(len, UNKNOWN);
        nodes(count).for_each(|node| (0..count).for_each(|component| labels[node[0] + component] = component as u8));
        self.complete(labels).map(|labels| (count, labels))
    }
}

/// What the ways of labelling share.
impl Unknowns<'_> {
    /// Whether more than a third of a sample of the positions pass a test.
    pub fn is_common(self, test: impl Fn(usize) -> bool) -> bool {
        Division::scalar(self.list.len()).often(3, test)
    }

    /// The labels, with each unknown one taken from the neighbour that pulls hardest, if they describe translations.
    pub fn complete(self, mut labels: Vec<u8>) -> Option<Vec<u8>> {
        for at in 0..labels.len() {
            if labels[at] == UNKNOWN {
                let strongest =
                    self.row(at).filter(|&(other, _)| labels[other] != UNKNOWN).min_by(|a, b| a.1.total_cmp(&b.1));
                labels[at] = strongest.map_or(0, |(other, _)| labels[other]);
            }
        }
        self.is_common(|at| self.annihilates(at, |other| labels[other].into())).then_some(labels)
    }

    /// Whether the row at `at` maps each component's constant vector to nearly zero.
    pub fn annihilates(self, at: usize, component: impl Fn(usize) -> usize) -> bool {
        let mut sums = [0.0; 6];
        self.row(at).for_each(|(other, value)| sums[component(other)] += value);
        sums.iter().map(|sum| sum.abs()).sum::<f64>() < TRANSLATION_DEFECT
    }
}
