//! Fill-reducing orders of elimination.

mod coarsening;
mod dissection;
mod graph;
mod leaves;
mod pairing;
mod separator;
#[cfg(test)]
mod tests;
mod tree;

pub use graph::Graph;
pub use tree::Tree;

use crate::error::Result;
use crate::sparse::Par;

/// With fewer vertices, minimum degree is as good.
const DISSECT_FROM: usize = 2000;
/// The flops for each edge from which dissection repays its time, which is twice that of minimum degree. A matrix that needs
/// pivoting is a whole system, whose factor is most of the memory, so there all but chains are dissected.
const WORTH_DISSECTING: (f64, f64) = (30.0, 3.0);

/// The tree of a good order. `is_weak` is empty, or tells the vertices whose diagonal is no pivot as it stands.
pub fn tree(par: Par, graph: &Graph, is_weak: &[bool]) -> Result<Tree> {
    let finish = |order: Vec<u32>| {
        let order = if is_weak.contains(&true) { pairing::paired(graph, &order, is_weak) } else { order };
        Tree::new(graph, &order)
    };
    if graph.len() < DISSECT_FROM {
        return graph.minimum_degree().map(finish);
    }
    let worth = if is_weak.is_empty() { WORTH_DISSECTING.0 } else { WORTH_DISSECTING.1 };
    dissection::dissect(par.for_work(graph.entries()), graph, worth).map(finish)
}
