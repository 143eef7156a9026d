//! Joining the steps of an elimination tree into supernodes.

use crate::host::memory;
use crate::precond::ordering::Tree;
use crate::sparse::NONE;

/// The explicit zeros that joining may bring: a few, plus one in so many entries.
const RELAXED_ZEROS: (usize, usize) = (12, 30);
/// The update matrices that wait for a front may be this many times its size. Under some dense rows they would be thousands.
const MOST_WAITING: usize = 4;

/// A supernode while the tree is being arranged.
#[derive(Clone, Copy, Default)]
pub struct Node {
    /// Its columns.
    pub width: usize,
    /// The rows below them.
    pub below: usize,
    /// The supernode that takes its update matrix, or [`NONE`].
    pub parent: u32,
}

/// A subtree that has yet to meet its parent.
#[derive(Clone, Copy)]
struct Root {
    step: usize,
    width: usize,
    below: usize,
    zeros: usize,
    /// The squared orders of the update matrices of its earlier siblings.
    waiting: usize,
}

impl Root {
    /// Takes the columns of an earlier one, if the zeros are few when so many rows are `below` both.
    fn join(&mut self, other: Self, below: usize) -> bool {
        let added = other.width * (self.width + below - other.below) + self.width * (below - self.below);
        let (zeros, width) = (self.zeros + other.zeros + added, self.width + other.width);
        let is_cheap = added == 0 || zeros <= RELAXED_ZEROS.0 + width * (width / 2 + below) / RELAXED_ZEROS.1;
        if is_cheap {
            *self = Self { width, below, zeros, ..*self };
        }
        is_cheap
    }
}

/// The supernodes, children first, and the one of each step, which has so many `rows`.
pub fn supernodes(tree: &Tree, rows: impl Fn(usize) -> usize) -> (Vec<Node>, Vec<u32>) {
    let (n, mut parents) = (tree.order.len(), memory::copy(&tree.parent));
    // For each step, the later one whose supernode it has joined.
    let (mut joined, mut roots, mut shapes) = (memory::filled(n, NONE), Vec::<Root>::new(), memory::with_capacity(n));
    for (step, &parent) in tree.parent.iter().enumerate() {
        let mut root = Root { step, width: rows(step), below: tree.below[step] as usize, zeros: 0, waiting: 0 };
        let first = roots.iter().rposition(|child| tree.parent[child.step] as usize != step).map_or(0, |at| at + 1);
        roots[first..].sort_unstable_by_key(|child| (std::cmp::Reverse(child.below), child.step));
        for child in roots.drain(first..) {
            if root.join(child, root.below) {
                joined[child.step] = step as u32;
            }
        }
        let is_sibling = |other: &Root| parent != NONE && tree.parent[other.step] == parent;
        if let Some(sibling) = roots.last().copied().filter(is_sibling) {
            // The rows of any sibling are among those of the parent's front.
            let front = rows(parent as usize) + tree.below[parent as usize] as usize;
            root.waiting = sibling.waiting;
            if root.join(sibling, front) {
                joined[sibling.step] = step as u32;
                roots.pop();
            } else {
                root.waiting += sibling.below.pow(2);
            }
            if root.waiting > MOST_WAITING * front.pow(2) {
                while let Some(sibling) = roots.pop_if(|other| is_sibling(other)) {
                    parents[sibling.step] = step as u32;
                }
                root = Root { below: front, zeros: root.zeros + root.width * (front - root.below), waiting: 0, ..root };
            }
        }
        shapes.push([root.width as u32, root.below as u32]);
        memory::push(&mut roots, root);
    }
    let (mut count, mut node_of) = (joined.iter().filter(|&&later| later == NONE).count(), joined);
    let mut nodes = memory::filled(count, Node::default());
    for step in (0..n).rev() {
        node_of[step] = node_of.get(node_of[step] as usize).copied().unwrap_or_else(|| {
            let parent = node_of.get(parents[step] as usize).copied().unwrap_or(NONE);
            count -= 1;
            nodes[count] = Node { width: shapes[step][0] as usize, below: shapes[step][1] as usize, parent };
            count as u32
        });
    }
    (nodes, node_of)
}
