//! Minimum degree on two threads: a graph is cut along a level of a breadth-first search, and each side is ordered on
//! its own.
//!
//! Each side keeps the separator, joined into a clique. That holds it back while its neighbours still count it in
//! their degrees; they would otherwise be eliminated too early.

use super::ordering::{Graph, Tree};
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{NONE, Par, graph};

/// Neighbours in all from which the time that is saved, some milliseconds, outweighs the fill. That is
/// mostly within a few percent of the undivided ordering's, either way, but a quarter more on some regular grids.
const DIVIDE_FROM: usize = 80_000;

/// The tree of the whole graph, unless it has no separator as small as those of a plane mesh.
pub fn tree_by_halves(par: Par, graph: &Graph) -> Result<Option<Tree>> {
    let Some((sides, separator)) = (par.threads() > 1).then(|| bisect(graph)).flatten() else { return Ok(None) };
    let (first, second) =
        par.join(|| side_tree(graph, &sides[0], &separator), || side_tree(graph, &sides[1], &separator));
    let (n, top) = (graph.len(), graph.len() - separator.len());
    let [order, parent, below] = [n; 3].map(memory::with_capacity);
    let mut tree = Tree { order, parent, below };
    for (side, own) in [first?, second?].iter().zip(&sides) {
        let (offset, is_own) = (tree.order.len() as u32, |vertex: u32| (vertex as usize) < own.len());
        // The side's postorder has the separator's vertices among its own.
        let steps = memory::collect(side.order.iter().scan(offset, |next, &vertex| {
            *next += u32::from(is_own(vertex));
            Some(if is_own(vertex) { *next - 1 } else { top as u32 })
        }));
        for step in (0..side.order.len()).filter(|&step| is_own(side.order[step])) {
            tree.order.push(own[side.order[step] as usize]);
            tree.parent.push(steps.get(side.parent[step] as usize).copied().unwrap_or(NONE));
            tree.below.push(side.below[step]);
        }
    }
    // The separator is taken to be one dense front.
    tree.order.extend(&separator);
    tree.parent.extend((top + 1..=n).map(|next| if next < n { next as u32 } else { NONE }));
    tree.below.extend((0..separator.len() as u32).rev());
    Ok(Some(tree))
}

/// Two sides that do not touch and the vertices between them.
fn bisect(graph: &Graph) -> Option<([Vec<u32>; 2], Vec<u32>)> {
    let n = graph.len();
    if graph.entries() < DIVIDE_FROM {
        return None;
    }
    let levels = graph::levels(n, usize::MAX, |vertex| graph.of(vertex).iter().map(|&other| other as usize));
    let middle = levels
        .components
        .into_iter()
        .map(|component| component.middle)
        .min_by_key(|middle| middle.end.abs_diff(n / 2))?;
    let mut labels = memory::zeros::<u8>(n);
    levels.order[middle.end..].iter().for_each(|&vertex| labels[vertex as usize] = 1);
    for &vertex in &levels.order[middle] {
        if graph.of(vertex as usize).iter().any(|&other| labels[other as usize] == 1) {
            labels[vertex as usize] = 2;
        }
    }
    // Minimum degree breaks ties by number, and its fill varies less if the numbers run towards the search's root.
    let labelled = |label| memory::collect((0..n as u32).rev().filter(|&vertex| labels[vertex as usize] == label));
    let [near, far, separator] = [0, 1, 2].map(labelled);
    (separator.len().pow(2) <= graph.entries() && 4 * near.len().min(far.len()) >= n)
        .then_some(([near, far], separator))
}

/// The tree of one side, whose vertices are numbered as in `own`, with those of the separator after them.
fn side_tree(graph: &Graph, own: &[u32], separator: &[u32]) -> Result<Tree> {
    let side = graph.with_clique(own, separator);
    let mut order = side.minimum_degree()?;
    order.retain(|&vertex| (vertex as usize) < own.len());
    order.extend(own.len() as u32..side.len() as u32);
    Ok(Tree::new(&side, &order))
}
