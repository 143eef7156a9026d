//! Connected components, and breadth-first search: a cheap ordering with locality, and a cheap guess at separator sizes.

use std::ops::Range;

use super::{Csr, Par};
use crate::host::memory;

/// The vertices of a graph, level by level (the Cuthill-McKee ordering without its sorting).
pub struct Levels {
    /// Every vertex once.
    pub order: Vec<u32>,
    /// The connected components.
    pub components: Vec<Component>,
}

/// A connected component.
pub struct Component {
    /// The number of its vertices.
    pub vertices: usize,
    /// The number of its levels.
    pub levels: usize,
    /// Where in the order the level that halves it stands.
    pub middle: Range<usize>,
}

/// Searches from a vertex of least positive degree, which on a mesh is a corner, and then from each vertex not
/// yet reached. Neighbours from `count` up are ignored, and a vertex with `dense` neighbours or more leads nowhere.
pub fn levels<I: Iterator<Item = usize>>(count: usize, dense: usize, neighbours: impl Fn(usize) -> I) -> Levels {
    let degree = |vertex: usize| neighbours(vertex).size_hint().1.filter(|&degree| degree > 1).unwrap_or(usize::MAX);
    let corner = (0..count).min_by_key(|&vertex| degree(vertex));
    // Each has a spare last slot, so that the inner loop needs no branch.
    let (mut order, mut seen) = (memory::zeros::<u32>(count + 1), memory::zeros::<bool>(count + 1));
    seen[count] = true;
    let (mut found, mut components, mut level_ends) = (0, Vec::new(), Vec::new());
    for root in corner.into_iter().chain(0..count) {
        if std::mem::replace(&mut seen[root], true) {
            continue;
        }
        let (first, mut level) = (found, found..found + 1);
        level_ends.clear();
        order[found] = root as u32;
        found += 1;
        while !level.is_empty() {
            memory::push(&mut level_ends, level.end);
            for at in level.clone() {
                let around = neighbours(order[at] as usize);
                if around.size_hint().0 < dense {
                    around.for_each(|next| {
                        order[found] = next as u32;
                        found += usize::from(!std::mem::replace(&mut seen[next.min(count)], true));
                    });
                }
            }
            level = level.end..found;
        }
        let middle = level_ends.partition_point(|&end| end <= (first + found) / 2);
        let start = middle.checked_sub(1).map_or(first, |previous| level_ends[previous]);
        let component =
            Component { vertices: found - first, levels: level_ends.len(), middle: start..level_ends[middle] };
        memory::push(&mut components, component);
    }
    order.truncate(count);
    Levels { order, components }
}

/// The vertices as a front that sweeps the graph leaves them behind: each once its last neighbour has been reached, and those with
/// fewer neighbours first. An incomplete factor then drops least, and nothing at all of what is interior to a cell.
pub fn frontal_order<I: Iterator<Item = usize>>(
    par: Par,
    count: usize,
    neighbours: impl Fn(usize) -> I + Sync,
) -> Vec<u32> {
    let reached = levels(count, usize::MAX, &neighbours).order;
    let times = positions(&reached, count);
    let mut keys = par.collect(count, |vertex| {
        let around = neighbours(vertex).filter_map(|other| times.get(other));
        let (last, degree) = around.fold((times[vertex], 0), |(last, degree), &time| (last.max(time), degree + 1u32));
        [last, degree, times[vertex]]
    });
    keys.sort_unstable();
    memory::collect(keys.into_iter().map(|[.., time]| reached[time as usize]))
}

/// Union-find. The root of a set is its least member.
pub struct DisjointSets {
    parents: Vec<u32>,
}

impl DisjointSets {
    /// Each of `0..count` on its own.
    pub fn new(count: usize) -> Self {
        Self { parents: memory::collect(0..count as u32) }
    }

    fn root(&mut self, mut member: u32) -> u32 {
        let parents = &mut self.parents;
        while parents[member as usize] != member {
            parents[member as usize] = parents[parents[member as usize] as usize];
            member = parents[member as usize];
        }
        member
    }

    /// Merges the sets of the `others` with that of `member`.
    pub fn join(&mut self, member: usize, others: impl Iterator<Item = usize>) {
        let mut root = self.root(member as u32);
        for other in others {
            if self.parents[other] != root {
                let other = self.root(other as u32);
                self.parents[root.max(other) as usize] = root.min(other);
                root = root.min(other);
            }
        }
    }

    /// The root of each member.
    pub fn roots(&mut self) -> &[u32] {
        // A parent comes before its child, so one pass leads all to their roots.
        (0..self.parents.len()).for_each(|i| self.parents[i] = self.parents[self.parents[i] as usize]);
        &self.parents
    }
}

/// For each row of a square matrix, the first row of its connected component.
pub fn component_roots(matrix: &Csr) -> Vec<u32> {
    let mut sets = DisjointSets::new(matrix.nrows());
    (0..matrix.nrows()).for_each(|i| sets.join(i, matrix.neighbours(i)));
    sets.roots();
    sets.parents
}

/// The inverse of an injection into `0..len`, with [`super::NONE`] where it has none.
pub fn positions(order: &[u32], len: usize) -> Vec<u32> {
    let mut positions = memory::filled(len, super::NONE);
    order.iter().zip(0..).for_each(|(&index, position)| positions[index as usize] = position);
    positions
}
