//! Rows with the same pattern, which are ordered as one. In 3D elasticity that leaves a ninth of the edges.

use super::source::Source;
use crate::host::memory;
use crate::precond::ordering::Graph;
use crate::sparse::{NONE, Par, dense, vector};

/// A diagonal entry below this share of its row's largest is no pivot as it stands.
const WEAK: f64 = 1e-2;

/// A division of a matrix's rows.
pub struct Nodes {
    /// The rows, node after node.
    rows: Vec<u32>,
    starts: Vec<u32>,
    /// The node of each row.
    nodes: Vec<u32>,
    /// Whether the first of a node's rows, or of its groups of `node_rows`, has the pattern of all.
    are_alike: bool,
}

impl Nodes {
    /// Finds them by a hash of each pattern.
    pub fn new(par: Par, source: &Source) -> Self {
        let (order, leading, step) = (source.order(), source.leading(), source.node_rows);
        let groups = leading / step + order - leading;
        let first_row = |group: usize| (group * step).min(leading) + group.saturating_sub(leading / step);
        // Dense rows, such as a body's rigid motions, would tell the components of a node apart.
        let dense = dense::mesh_degree(order);
        let tags =
            par.for_work(order).collect(order, |j| if source.row_len(j) > dense { 0 } else { vector::scramble(j) });
        let patterns = par.for_work(source.nnz()).collect(groups, |group| {
            let (mut hash, mut length) = (0u64, 0u32);
            for i in first_row(group)..first_row(group + 1) {
                source
                    .stored(i, |j, _| (hash, length) = (hash.wrapping_add(tags[j]), length + u32::from(tags[j] != 0)));
            }
            (hash, length)
        });
        let mut table = memory::filled((2 * groups).next_power_of_two(), NONE);
        let (mut nodes, mut starts) = (memory::zeros::<u32>(order), memory::with_capacity::<u32>(groups + 2));
        starts.extend([0, 0]);
        for (group, &pattern) in patterns.iter().enumerate() {
            let mut slot = (pattern.0 >> 32) as usize & (table.len() - 1);
            while table[slot] != NONE && patterns[table[slot] as usize] != pattern {
                slot = (slot + 1) & (table.len() - 1);
            }
            // Rows that do not touch each other become a dense block, which must not outgrow them.
            let twin = (table[slot] != NONE).then(|| nodes[first_row(table[slot] as usize)]);
            let node = twin.filter(|&node| starts[node as usize + 2] < pattern.1).unwrap_or_else(|| {
                table[slot] = group as u32;
                starts.push(0);
                starts.len() as u32 - 3
            });
            let rows = &mut nodes[first_row(group)..first_row(group + 1)];
            rows.fill(node);
            starts[node as usize + 2] += rows.len() as u32;
        }
        // The counts stand two places on, so that the cursors end up as the starts.
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        starts.pop();
        let mut rows = memory::zeros(order);
        for (&node, i) in nodes.iter().zip(0..) {
            rows[starts[node as usize + 1] as usize] = i;
            starts[node as usize + 1] += 1;
        }
        Self { rows, starts, nodes, are_alike: !tags.contains(&0) }
    }

    /// Each row with its partner, or alone if that is [`NONE`].
    pub fn of_pairs(partners: &[u32]) -> Self {
        let order = partners.len();
        let ([mut rows, mut starts], mut nodes) = ([order + 1; 2].map(memory::with_capacity), memory::zeros(order));
        for (&partner, i) in partners.iter().zip(0..).filter(|&(&partner, i)| partner > i) {
            starts.push(rows.len() as u32);
            for row in [i, partner].into_iter().filter(|&row| row != NONE) {
                nodes[row as usize] = starts.len() as u32 - 1;
                rows.push(row);
            }
        }
        starts.push(order as u32);
        Self { rows, starts, nodes, are_alike: false }
    }

    /// The rows of a node.
    pub fn rows(&self, node: u32) -> &[u32] {
        &self.rows[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// The rows of each.
    pub fn all(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.starts.len() as u32 - 1).map(|node| self.rows(node))
    }

    /// Their graph.
    pub fn graph(&self, par: Par, source: &Source) -> Graph {
        let weights = memory::collect(self.starts.windows(2).map(|pair| pair[1] - pair[0]));
        Graph::new(par, weights, source.nnz(), |node, around| {
            let rows = self.rows(node as u32);
            let distinct = if (rows[0] as usize) < source.leading() { source.node_rows } else { 1 };
            rows[..if self.are_alike { distinct } else { rows.len() }]
                .iter()
                .for_each(|&i| source.stored(i as usize, |j, _| around.add(self.nodes[j])));
        })
    }

    /// Whether each has too little on its diagonal, and is not half of a pivot of order two as it stands.
    pub fn weak(&self, par: Par, source: &Source) -> Vec<bool> {
        let (par, count) = (par.for_work(source.nnz()), self.starts.len() - 1);
        // For each weak node, the one that its largest entry leads to.
        let partners = par.collect(count, |node| {
            let (i, mut diagonal, mut largest) = (self.rows(node as u32)[0] as usize, 0.0, (0.0, 0));
            source.scaled(i, |j, value| {
                diagonal = if j == i { value.abs() } else { diagonal };
                largest = if value.abs() > largest.0 { (value.abs(), j) } else { largest };
            });
            if diagonal < WEAK * largest.0 { self.nodes[largest.1] } else { NONE }
        });
        memory::collect(partners.iter().map(|&partner| partners.get(partner as usize) == Some(&NONE)))
    }
}
