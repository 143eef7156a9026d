//! The plan of a factorization: the order, the supernodes, and their division among threads.

use super::amalgamation::{Node, supernodes};
use super::matching;
use super::nodes::Nodes;
use super::source::Source;
use super::supernode::{self, Supernode};
use crate::error::{Error, Result};
use crate::host::memory::{self, bytes_of};
use crate::precond::ordering::{self, Graph, Tree};
use crate::sparse::{NONE, Par};

/// A supernode, as it will be unless pivots are delayed.
#[derive(Debug, Clone, Copy)]
pub struct Planned {
    /// Its size.
    pub shape: Supernode,
    /// The step at which its parent starts, or [`NONE`].
    pub parent: u32,
}

/// Whole subtrees that one thread works on, or the top of the tree, which joins them.
pub struct Part {
    /// The step at which it starts.
    pub start: usize,
    /// Its supernodes, each subtree together and children first.
    pub supernodes: Vec<Planned>,
    /// The values that one triangle of its factor takes.
    pub entries: usize,
    /// The values of its largest update matrix.
    pub largest_update: usize,
}

/// Everything about a factor that can be kept for the next matrix of the same pattern.
pub struct Symbolic {
    /// The row of the matrix that is eliminated at each step, unless it fails as a pivot.
    pub order: Vec<u32>,
    /// The parts; the last is the top.
    pub parts: Vec<Part>,
}

impl Symbolic {
    /// Orders and analyses. With `pairs`, rows that are no pivots as they stand wait for a neighbour.
    pub fn new(par: Par, source: &Source, pairs: bool) -> Result<Self> {
        let rows = Nodes::new(par, source);
        let is_weak = if pairs { rows.weak(par, source) } else { Vec::new() };
        Self::of_nodes(par, source, &rows, |graph| ordering::tree(par, graph, &is_weak))
    }

    /// The same for a sequence of matrices whose diagonal comes and goes.
    pub fn for_sequence(par: Par, source: &Source) -> Result<Self> {
        let is_constraint = matching::constraints(source);
        let rows = Nodes::of_pairs(&matching::partners(source, &is_constraint));
        let is_weak = memory::collect(rows.all().map(|rows| matches!(rows, &[alone] if is_constraint[alone as usize])));
        Self::of_nodes(par, source, &rows, |graph| ordering::tree_for_sequence(par, graph, &is_weak))
    }

    fn of_nodes(par: Par, source: &Source, rows: &Nodes, order: impl Fn(&Graph) -> Result<Tree>) -> Result<Self> {
        // The minimum degree ordering needs room for 2.4 times the entries within 31 bits.
        if source.nnz() > i32::MAX as usize / 6 {
            return Err(Error::Limit(format!("a matrix of {} entries is too large to factorize", source.nnz())));
        }
        let tree = order(&rows.graph(par, source))?;
        let (nodes, node_of) = supernodes(&tree, |step| rows.rows(tree.order[step]).len());
        let fill = nodes.iter().map(|node| node.width * (node.width / 2 + node.below + 4)).sum::<usize>();
        let threads = par.for_work(fill / 4).threads();
        let owners = assign(&nodes, threads);

        let (mut starts, mut parts, mut step) = (memory::zeros::<u32>(nodes.len()), Vec::new(), 0);
        let mut owned = vec![Vec::new(); threads + 1];
        owners.iter().enumerate().for_each(|(k, &owner)| memory::push(&mut owned[owner as usize], k));
        for &k in owned.iter().flatten() {
            (starts[k], step) = (step, step + nodes[k].width as u32);
        }
        let mut start = 0;
        for owned in &owned[usize::from(threads == 1)..] {
            let supernodes = memory::collect(owned.iter().map(|&k| Planned {
                shape: Supernode { width: nodes[k].width as u32, below: nodes[k].below as u32 },
                parent: starts.get(nodes[k].parent as usize).copied().unwrap_or(NONE),
            }));
            let shapes = || supernodes.iter().map(|node| node.shape);
            let (entries, width) =
                (shapes().map(supernode::stored).sum(), shapes().map(|it| it.width as usize).sum::<usize>());
            let largest_update = shapes().map(|it| (it.below as usize).pow(2) / 2).max().unwrap_or(0);
            parts.push(Part { start, supernodes, entries, largest_update });
            start += width;
        }
        let mut order = memory::zeros(source.order());
        for (&vertex, &node) in tree.order.iter().zip(&node_of) {
            let (rows, start) = (rows.rows(vertex), &mut starts[node as usize]);
            order[*start as usize..][..rows.len()].copy_from_slice(rows);
            *start += rows.len() as u32;
        }
        Ok(Self { order, parts })
    }

    /// The values of one triangle of the factor.
    pub fn entries(&self) -> usize {
        self.parts.iter().map(|part| part.entries).sum()
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.parts.iter().map(|part| bytes_of(&part.supernodes)).sum::<usize>() + bytes_of(&self.order)
    }
}

/// The thread of each supernode, or `threads` for the top. The top holds the subtrees above some weight, and
/// that weight is chosen to minimise the top plus the busiest thread.
fn assign(nodes: &[Node], threads: usize) -> Vec<u32> {
    if threads == 1 {
        return memory::filled(nodes.len(), 1);
    }
    let parents = memory::collect(nodes.iter().map(|node| node.parent));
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
