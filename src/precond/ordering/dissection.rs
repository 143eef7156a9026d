//! Nested dissection (George, 1973): each half of a graph comes before the separator between them.

use std::ops::Range;

use super::graph::Graph;
use super::leaves;
use super::separator::Cut;
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{Par, dense, graph};

/// The vertices of a piece that is not cut again. Half as many save 1% of the fill.
const LEAF: usize = 400;
/// Even cuts never go this deep. What is left by then is ordered by minimum degree.
const DEEPEST: u32 = 64;
/// A vertex takes as long to order as so many edges.
const VERTEX_EDGES: usize = 10;
/// Each so many [`flops_per_edge`] pay for a careful search, up to this number.
const WORTH_A_SEARCH: (f64, usize) = (250.0, 4);

/// The order of elimination. Below `worth` [`flops_per_edge`] only so many pieces are made as keep the threads busy.
pub fn dissect(par: Par, graph: &Graph, worth: f64) -> Result<Vec<u32>> {
    let n = graph.len();
    // A vertex that is joined to very many would be in every separator.
    let is_sparse = |vertex: usize| graph.of(vertex).len() <= dense::mesh_degree(n);
    let mut order = memory::with_capacity(n);
    order.extend((0..n as u32).filter(|&vertex| is_sparse(vertex as usize)));
    let sparse = order.len();
    if sparse == 0 {
        return Ok(memory::collect(0..n as u32));
    }
    let rest = (sparse < n).then(|| graph.restricted(&order, &graph::positions(&order, n), is_sparse));
    order.extend((0..n as u32).filter(|&vertex| !is_sparse(vertex as usize)));
    let top = rest.as_ref().unwrap_or(graph);
    // The other threads would be idle.
    let cut = best_cut(par, top, par.threads().min(WORTH_A_SEARCH.1));
    let depth = if flops_per_edge(top, &cut) < worth { par.threads().next_power_of_two().ilog2() } else { DEEPEST };
    let pieces = if depth == 0 {
        Vec::from_iter(Some(0..sparse))
    } else {
        divide(par, top, cut, &mut order[..sparse], 0, depth)
    };
    drop(rest);
    leaves::reorder(par, graph, &mut order, &pieces)?;
    Ok(order)
}

/// The work of a factorization grows with the cube of its first separator, and that of an ordering with the edges.
fn flops_per_edge(graph: &Graph, cut: &Cut) -> f64 {
    f64::from(cut.weights[2]).powi(3) / (graph.entries() + VERTEX_EDGES * graph.len() + 1) as f64
}

/// So many quick searches, and as many careful ones as a smaller separator would repay.
fn best_cut(par: Par, graph: &Graph, quick: usize) -> Cut {
    let search = |count: usize, is_careful: bool| {
        let best_of = |seeds: Range<usize>| {
            seeds.map(|seed| Cut::new(graph, is_careful, count - 1 + seed)).reduce(Cut::or_cheaper)
        };
        Par::new(par.threads().min(count)).map_ranges(count, best_of).into_iter().flatten()
    };
    let first = search(quick, false).reduce(Cut::or_cheaper).expect("there is a search");
    let careful = ((flops_per_edge(graph, &first) / WORTH_A_SEARCH.0) as usize).min(WORTH_A_SEARCH.1);
    search(careful, true).fold(first, Cut::or_cheaper)
}

/// Rearranges `names`, one for each vertex, which start at `offset` in the whole order. Returns the pieces that are left
/// after at most `depth` cuts.
fn divide(par: Par, graph: &Graph, cut: Cut, names: &mut [u32], offset: usize, depth: u32) -> Vec<Range<usize>> {
    if cut.weights[..2].contains(&0) {
        return Vec::from_iter(Some(offset..offset + names.len()));
    }
    let (mut members, mut places) = ([names.len(); 3].map(memory::with_capacity::<u32>), memory::zeros(names.len()));
    for (vertex, &label) in cut.labels.iter().enumerate() {
        places[vertex] = members[usize::from(label)].len() as u32;
        members[usize::from(label)].push(vertex as u32);
    }
    let renamed = memory::collect(members.iter().flatten().map(|&vertex| names[vertex as usize]));
    names.copy_from_slice(&renamed);

    let half = |side: u8, names: &mut [u32], offset: usize| {
        if names.len() <= LEAF || depth == 1 {
            return Vec::from_iter(Some(offset..offset + names.len()));
        }
        let half = graph.restricted(&members[usize::from(side)], &places, |vertex| cut.labels[vertex] == side);
        divide(par, &half, best_cut(par, &half, 1), names, offset, depth - 1)
    };
    let (first, rest) = names.split_at_mut(members[0].len());
    let second = &mut rest[..members[1].len()];
    let (mut pieces, later) = par.join(|| half(0, first, offset), || half(1, second, offset + members[0].len()));
    pieces.extend(later);
    pieces
}
