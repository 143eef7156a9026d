//! A row with next to nothing on its diagonal is no pivot until a neighbour has been eliminated, and each needs its own.
//!
//! Waiting for that in the order, and not by delays during the factorization, keeps the predicted size right. It is the
//! pairing of Duff and Pralet (2005), with the partners that cost the least fill: the earliest.

use super::graph::Graph;
use crate::host::memory;

/// No vertex waits for one with more weak neighbours than this. It has rows for few, and would join the rest into a dense block.
const MOST_WAITING: usize = 100;

/// `order`, with each weak vertex held back until its eliminated neighbours have as many rows to spare as it has.
pub fn paired(graph: &Graph, order: &[u32], is_weak: &[bool]) -> Vec<u32> {
    let n = order.len();
    // The rows that an eliminated vertex can spare, and those that a waiting one lacks.
    let [mut spare, mut lacking] = [n; 2].map(memory::zeros::<u32>);
    // The strong neighbours of a waiting vertex that are still to come.
    let mut ahead = memory::zeros::<u32>(n);
    let (mut is_done, mut is_awaited) = (memory::zeros::<bool>(n), memory::zeros::<bool>(n));
    let weak_neighbours = |vertex: usize| graph.of(vertex).iter().filter(|&&other| is_weak[other as usize]).count();
    let is_hub = |vertex: usize| graph.of(vertex).len() > MOST_WAITING && weak_neighbours(vertex) > MOST_WAITING;
    let lends = memory::collect((0..n).map(|vertex| !is_weak[vertex] && !is_hub(vertex)));
    let (mut paired, mut waiting) = (memory::with_capacity(n), Vec::new());
    for &vertex in order {
        let (at, around) = (vertex as usize, graph.of(vertex as usize).iter().map(|&other| other as usize));
        if is_weak[at] {
            lacking[at] = graph.weights[at];
            around.clone().for_each(|other| lend(&mut spare[other], &mut lacking[at]));
            if lacking[at] > 0 {
                for other in around.filter(|&other| lends[other] && !is_done[other]) {
                    (is_awaited[other], ahead[at]) = (true, ahead[at] + 1);
                }
            }
            paired.extend((ahead[at] == 0).then_some(vertex));
            continue;
        }
        (spare[at], is_done[at]) = (graph.weights[at], true);
        paired.push(vertex);
        if is_awaited[at] {
            waiting.clear();
            around.filter(|&other| ahead[other] > 0).for_each(|other| memory::push(&mut waiting, other));
            // First those with the fewest chances left.
            waiting.sort_unstable_by_key(|&other| ahead[other]);
            for &other in &waiting {
                lend(&mut spare[at], &mut lacking[other]);
                ahead[other] = if lacking[other] == 0 { 0 } else { ahead[other] - 1 };
                paired.extend((ahead[other] == 0).then_some(other as u32));
            }
        }
    }
    paired
}

#[inline(always)]
fn lend(spare: &mut u32, lacking: &mut u32) {
    let rows = (*spare).min(*lacking);
    (*spare, *lacking) = (*spare - rows, *lacking - rows);
}
