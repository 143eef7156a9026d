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
/// The flops of a minimum degree factor, for each vertex, from which a dissection is repaid by some twenty factorizations.
const WORTH_COMPARING: f64 = 1000.0;

/// The tree of a good order. `is_weak` is empty, or tells the vertices whose diagonal is no pivot as it stands.
pub fn tree(par: Par, graph: &Graph, is_weak: &[bool]) -> Result<Tree> {
    ordered(par, graph, is_weak, if is_weak.is_empty() { WORTH_DISSECTING.0 } else { WORTH_DISSECTING.1 })
}

/// The same for a factor that is computed many times, which repays trying both minimum degree and dissection.
pub fn tree_for_sequence(par: Par, graph: &Graph, is_weak: &[bool]) -> Result<Tree> {
    let by_degree = ordered(par, graph, is_weak, f64::INFINITY)?;
    let flops = by_degree.flops(graph);
    if graph.len() < DISSECT_FROM || flops < WORTH_COMPARING * graph.len() as f64 {
        return Ok(by_degree);
    }
    let dissected = ordered(par, graph, is_weak, 0.0)?;
    Ok(if dissected.flops(graph) < flops { dissected } else { by_degree })
}

fn ordered(par: Par, graph: &Graph, is_weak: &[bool], worth: f64) -> Result<Tree> {
    let finish = |order: Vec<u32>| {
        let order = if is_weak.contains(&true) { pairing::paired(graph, &order, is_weak) } else { order };
        Tree::new(graph, &order)
    };
    if graph.len() < DISSECT_FROM {
        return graph.minimum_degree().map(finish);
    }
    dissection::dissect(par.for_work(graph.entries()), graph, worth).map(finish)
}
