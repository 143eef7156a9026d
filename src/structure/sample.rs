//! The fill of a small ball in a graph, counted symbolically.

use crate::host::memory;
use crate::plan::Sample;
use crate::precond::ordering::{self, Graph};
use crate::sparse::{NONE, Par, dense};

/// The most vertices of the ball. In a small graph it has an eighth of them, to stay cheap beside the factor.
pub const BALL_VERTICES: usize = 1000;

/// Grows the ball around `centre`, in a graph of `count` vertices that stand for so many `rows` each.
pub fn ball<I: Iterator<Item = usize>>(
    count: usize,
    centre: usize,
    rows: impl Fn(usize) -> u32,
    around: impl Fn(usize) -> I + Sync,
) -> Sample {
    if count == 0 {
        return Sample::default();
    }
    let (size, dense) = (count.div_ceil(8).min(BALL_VERTICES), dense::mesh_degree(count));
    let (mut members, mut places, mut done, mut entries) = (vec![centre], memory::filled(count, NONE), 0, 0);
    places[centre] = 0;
    while let Some(&vertex) = members.get(done) {
        for other in around(vertex) {
            entries += 1;
            if members.len() < size && places[other] == NONE && around(other).size_hint().0 <= dense {
                places[other] = members.len() as u32;
                members.push(other);
            }
        }
        done += 1;
    }
    let graph = Graph::new(Par::SERIAL, members.iter().map(|&vertex| rows(vertex)).collect(), entries, |at, found| {
        around(members[at])
            .map(|other| places[other])
            .filter(|&place| place != NONE)
            .for_each(|place| found.add(place));
    });
    let rows = f64::from(graph.weights.iter().sum::<u32>());
    // Where not even this fits in memory, no factor will.
    let fill = ordering::tree(Par::SERIAL, &graph, &[]).map_or(rows * rows, |tree| tree.entries(&graph));
    Sample { rows, column: fill / rows }
}
