//! The structure of a factor: supernodes, their rows, and their division among threads.

use std::ops::Range;

use super::halves::tree_by_halves;
use super::ordering::{Graph, Tree};
use super::supernode::{self, BLOCK, Supernode};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Csr, NONE, Par, graph};

/// Nested dissection takes about as long, per vertex and per edge, as this many flops of the factorization.
const DISSECTION_FLOPS: [f64; 2] = [1e5, 1e4];
/// The explicit zeros that joining two supernodes may bring: a few, plus a share of the entries.
const RELAXED_ZEROS: (usize, f64) = (10, 0.05);

/// Whole subtrees that one thread works on, or the top of the tree, which joins them.
///
/// Its local indices count its own columns, then those of the top, then one spare for padding.
pub struct Part {
    /// Its columns, in the order of elimination.
    pub columns: Range<usize>,
    /// Where its local indices start in a vector that holds those of all parts.
    pub slot: usize,
    /// Its supernodes, children first.
    pub supernodes: Vec<Supernode>,
    /// The local rows below each supernode, each list sorted and padded to whole blocks.
    pub rows: Vec<u32>,
    /// The values that one triangle of the factor takes.
    pub entries: usize,
}

/// Everything about a factor that depends on the pattern alone.
pub struct Symbolic {
    /// The row of the matrix that is eliminated at each step.
    pub order: Vec<u32>,
    /// Where each row of the matrix stands in the vector of all parts.
    pub slots: Vec<u32>,
    /// The parts; the last is the top.
    pub parts: Vec<Part>,
}

/// A supernode while the tree is being arranged.
#[derive(Clone, Copy)]
struct Node {
    first: usize,
    width: usize,
    below: usize,
    zeros: usize,
}

impl Symbolic {
    /// Orders by minimum degree, and by nested dissection too if the predicted work would repay that.
    pub fn new(par: Par, matrix: &Csr) -> Result<Self> {
        let graph = Graph::new(matrix)?;
        let mut tree = match tree_by_halves(par, &graph)? {
            Some(tree) => tree,
            None => Tree::new(&graph, &graph.minimum_degree()?),
        };
        // Dissection saves about half of the flops in 3D, and little in 2D.
        if tree.flops() / 2.0 > DISSECTION_FLOPS[0] * graph.len() as f64 + DISSECTION_FLOPS[1] * graph.entries() as f64
        {
            let dissected = graph.dissection().map(|order| Tree::new(&graph, &order));
            tree = dissected.filter(|other| other.flops() < tree.flops()).unwrap_or(tree);
        }
        let nodes = supernodes(&tree);
        let fill = tree.below.iter().map(|&below| below as usize + 4).sum::<usize>();
        let threads = par.for_work(fill / 4).threads();
        let owners = assign(&tree, &nodes, threads);

        let (mut order, mut parts, mut slot) = (memory::with_capacity(graph.len()), Vec::new(), 0);
        for owner in if threads > 1 { 0..=threads } else { 1..=1 } {
            let (start, mut supernodes) = (order.len(), Vec::new());
            for (node, _) in nodes.iter().zip(&owners).filter(|&(_, &other)| other as usize == owner) {
                order.extend_from_slice(&tree.order[node.first..][..node.width]);
                memory::push(&mut supernodes, Supernode { width: node.width as u32, below: node.below as u32 });
            }
            let entries = supernodes.iter().map(|&node| supernode::stored(node)).sum();
            parts.push(Part { columns: start..order.len(), slot: 0, supernodes, rows: Vec::new(), entries });
        }
        let top = parts[parts.len() - 1].columns.clone();
        let mut slots = memory::zeros(order.len());
        for part in &mut parts {
            part.slot = slot;
            order[part.columns.clone()].iter().zip(slot..).for_each(|(&i, slot)| slots[i as usize] = slot as u32);
            slot += part.spare(&top) + 1;
        }
        let mut symbolic = Self { order, slots, parts };
        symbolic.find_rows(par, &graph);
        Ok(symbolic)
    }

    /// The top's columns.
    pub fn top(&self) -> Range<usize> {
        self.parts[self.parts.len() - 1].columns.clone()
    }

    /// The length of the vector of all parts.
    pub fn slot_count(&self) -> usize {
        self.parts[self.parts.len() - 1].slot + self.top().len() + 1
    }

    /// The values of one triangle of the factor.
    pub fn entries(&self) -> usize {
        self.parts.iter().map(|part| part.entries).sum()
    }

    /// The order of the largest frontal matrix.
    pub fn largest_front(&self) -> usize {
        self.parts.iter().map(Part::largest_front).max().unwrap_or(0)
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let parts = self.parts.iter().map(|part| bytes_of(&part.rows) + bytes_of(&part.supernodes));
        parts.sum::<usize>() + bytes_of(&self.order) + bytes_of(&self.slots)
    }

    /// A supernode's rows are those of its columns in the matrix and those of its children.
    fn find_rows(&mut self, par: Par, graph: &Graph) {
        let (top, steps) = (self.top(), graph::positions(&self.order, self.order.len()));
        let order = &self.order;
        let (top_part, others) = self.parts.split_last_mut().expect("there is a top");
        let find = |part: &mut Part, foreign: &[Child]| {
            let padded = |node: &Supernode| (node.below as usize).next_multiple_of(BLOCK);
            let mut rows: Vec<u32> = memory::with_capacity(part.supernodes.iter().map(padded).sum());
            let (spare, mut end) = (part.spare(&top), 0);
            let (mut mark, mut waiting) = (memory::zeros::<u32>(spare), Vec::<Range<usize>>::new());
            let mut foreign = foreign.iter().peekable();
            for node in &part.supernodes {
                let (first, start) = (end, rows.len());
                end += node.width as usize;
                let mut add = |rows: &mut Vec<u32>, row: usize| {
                    if row >= end && std::mem::replace(&mut mark[row], end as u32) != end as u32 {
                        rows.push(row as u32);
                    }
                };
                while let Some(child) = waiting.pop_if(|child| (rows[child.start] as usize) < end) {
                    child.for_each(|at| {
                        let row = rows[at] as usize;
                        add(&mut rows, row);
                    });
                }
                while let Some(child) = foreign.next_if(|child| child.parent() < end) {
                    child.rows().for_each(|row| add(&mut rows, row));
                }
                for (step, &vertex) in
                    order[..part.columns.start + end].iter().enumerate().skip(part.columns.start + first)
                {
                    let later = graph.of(vertex as usize).iter().map(|&i| steps[i as usize] as usize);
                    later.filter(|&other| other > step).for_each(|other| add(&mut rows, part.local(&top, other)));
                }
                debug_assert_eq!(rows.len() - start, node.below as usize);
                rows[start..].sort_unstable();
                if node.below > 0 {
                    memory::push(&mut waiting, start..rows.len());
                }
                rows.resize(start + padded(node), spare as u32);
            }
            part.rows = rows;
        };
        par.each(others, |_, part| find(part, &[]));
        find(top_part, &children_of_top(others));
    }
}

impl Part {
    /// The local index of a step of the elimination that is in this part or in the top.
    #[inline(always)]
    pub fn local(&self, top: &Range<usize>, step: usize) -> usize {
        if step < self.columns.end { step - self.columns.start } else { step - top.start + self.columns.len() }
    }

    /// The local index that padding points to.
    pub fn spare(&self, top: &Range<usize>) -> usize {
        if self.columns == *top { top.len() } else { self.columns.len() + top.len() }
    }

    /// The order of its largest frontal matrix.
    pub fn largest_front(&self) -> usize {
        self.supernodes.iter().map(|node| (node.width + node.below) as usize).max().unwrap_or(0)
    }

    /// Each supernode with its rows, without the padding.
    pub fn fronts(&self) -> impl Iterator<Item = (Supernode, &[u32])> {
        self.supernodes.iter().scan(&self.rows[..], |rest, &node| {
            let rows = rest.split_off(..(node.below as usize).next_multiple_of(BLOCK))?;
            Some((node, &rows[..node.below as usize]))
        })
    }
}

/// The root of a subtree whose parent is in the top.
pub struct Child<'a> {
    /// The part that it belongs to.
    pub part: usize,
    /// Where its update matrix starts among those that the part leaves, each a packed triangle.
    pub offset: usize,
    rows: &'a [u32],
    shift: usize,
}

impl Child<'_> {
    /// Its rows, in the top's local indices.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().map(|&row| row as usize - self.shift)
    }

    /// The column of the top that it hangs from.
    pub fn parent(&self) -> usize {
        self.rows[0] as usize - self.shift
    }
}

/// The subtrees of `parts` that hang from the top, in the order in which the top needs them.
pub fn children_of_top(parts: &[Part]) -> Vec<Child<'_>> {
    let mut children = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        let (shift, mut offset) = (part.columns.len(), 0);
        for (_, rows) in part.fronts().filter(|(_, rows)| rows.first().is_some_and(|&row| row as usize >= shift)) {
            memory::push(&mut children, Child { part: index, offset, rows, shift });
            offset += rows.len() * (rows.len() + 1) / 2;
        }
    }
    children.sort_unstable_by_key(|child| (child.parent(), child.part, child.offset));
    children
}

fn supernodes(tree: &Tree) -> Vec<Node> {
    let (mut nodes, mut first) = (Vec::<Node>::new(), 0);
    for last in 0..tree.order.len() {
        if tree.parent[last] as usize == last + 1 && tree.below[last] == tree.below[last + 1] + 1 {
            continue;
        }
        let mut node = Node { first, width: last + 1 - first, below: tree.below[last] as usize, zeros: 0 };
        while let Some(child) = nodes.last().filter(|_| tree.parent[node.first - 1] as usize <= last) {
            let zeros = node.zeros + child.zeros + child.width * (node.width + node.below - child.below);
            let width = node.width + child.width;
            if zeros > RELAXED_ZEROS.0 + (RELAXED_ZEROS.1 * (width * (width / 2 + node.below)) as f64) as usize {
                break;
            }
            node = Node { first: child.first, width, below: node.below, zeros };
            nodes.pop();
        }
        memory::push(&mut nodes, node);
        first = last + 1;
    }
    nodes
}

/// The thread of each supernode, or `threads` for the top. The top holds the subtrees above some weight, and
/// that weight is chosen to minimise the top plus the busiest thread.
fn assign(tree: &Tree, nodes: &[Node], threads: usize) -> Vec<u32> {
    if threads == 1 {
        return memory::filled(nodes.len(), 1);
    }
    let mut node_of = memory::with_capacity(tree.order.len());
    nodes.iter().zip(0u32..).for_each(|(node, k)| node_of.extend(std::iter::repeat_n(k, node.width)));
    let parent = |node: &Node| node_of.get(tree.parent[node.first + node.width - 1] as usize).copied().unwrap_or(NONE);
    let parents = memory::collect(nodes.iter().map(parent));
    // The solves, which are repeated, cost by the entry, with an overhead for each column.
    let own = |k: usize| (nodes[k].width * (nodes[k].width / 2 + nodes[k].below + 20)) as f64;
    let mut weights = memory::collect((0..nodes.len()).map(own));
    (0..nodes.len()).filter(|&k| parents[k] != NONE).for_each(|k| weights[parents[k] as usize] += weights[k]);
    let total: f64 = (0..nodes.len()).map(own).sum();

    let divide = |cap: f64| {
        let in_top = |k: usize| weights.get(k).is_none_or(|&weight| weight > cap);
        let mut roots = Vec::new();
        (0..nodes.len())
            .filter(|&k| !in_top(k) && in_top(parents[k] as usize))
            .for_each(|k| memory::push(&mut roots, (k, 0)));
        roots.sort_unstable_by(|a, b| weights[b.0].total_cmp(&weights[a.0]).then(a.0.cmp(&b.0)));
        let mut loads = vec![0.0f64; threads];
        for (root, owner) in &mut roots {
            *owner = (0..threads).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
            loads[*owner] += weights[*root];
        }
        (total - loads.iter().sum::<f64>() + loads.iter().copied().fold(0.0, f64::max), roots)
    };
    let trials = [1.1, 0.8, 0.55, 0.35, 0.2].into_iter().map(|share| divide(share * total / threads as f64));
    let (_, roots) = trials.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let mut owners = memory::filled(nodes.len(), threads as u32);
    roots.iter().for_each(|&(root, owner)| owners[root] = owner as u32);
    for k in (0..nodes.len()).rev().filter(|&k| parents[k] != NONE) {
        owners[k] = owners[k].min(owners[parents[k] as usize]);
    }
    owners
}
