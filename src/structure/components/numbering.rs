//! Seeds from the caller's numbering. They survive an assembler that drops zeros, which hides the nodes in the pattern.

use super::{Block, MOST_COMPONENTS, UNLABELLED};
use crate::host::memory;
use crate::precond::multigrid;
use crate::sparse::{Csr, NONE, Par, graph};
use crate::system::{Components, Layout, Numbering};

/// A node ends where the overlap of successive rows falls below this fraction of that before or after.
const OVERLAP_DROP: f32 = 0.85;
/// Rows of one node have at least this fraction of their columns in common.
const LEAST_OVERLAP: f32 = 0.3;

/// The primal unknowns in the caller's order. Fixed unknowns are among them if asked for, as numbers from `n` up.
fn in_callers_order(layout: &Layout, with_fixed: bool) -> Vec<u32> {
    let mut unknowns = graph::positions(&layout.order, layout.order.len());
    unknowns.retain(|&i| (i as usize) < layout.primal || (with_fixed && i as usize >= layout.free()));
    unknowns
}

/// All the labels, if the components are interleaved or follow one another, and every node has each of them.
pub fn regular(block: Block, layout: &Layout) -> Option<Components> {
    let n = layout.primal;
    let find = |with_fixed: bool| {
        let unknowns = in_callers_order(layout, with_fixed);
        let positions = graph::positions(&unknowns, layout.order.len());
        let label = |numbering: Numbering, i: usize| numbering.component(positions[i] as usize);
        let fits = |&numbering: &Numbering| {
            // Separate bodies annihilate their constants too, as do slices of one component, but not in rows that meet the others.
            let least_met = if numbering.is_interleaved { 2 } else { numbering.components };
            let met = |i: usize| block.matrix.neighbours(i).fold(0u8, |met, j| met | 1 << label(numbering, j));
            block.is_typical(|&i| {
                met(i).count_ones() as usize >= least_met && block.annihilates(i, |j| label(numbering, j))
            })
        };
        let numbering = Numbering::candidates(unknowns.len(), &[MOST_COMPONENTS, 3, 2]).find(fits)?;
        let labels = memory::collect((0..n).map(|i| label(numbering, i) as u8));
        Some(Components { count: numbering.components, labels })
    };
    // Where only some components of a node are fixed, the numbering is regular only with those put back.
    (layout.free() < layout.order.len()).then(|| find(true)).flatten().or_else(|| find(false))
}

/// The labels of the complete nodes, if nodes follow one another but the caller has eliminated single components.
/// Rows of one node overlap more than rows of neighbouring nodes.
pub fn consecutive_seeds(par: Par, matrix: &Csr, layout: &Layout) -> Option<Components> {
    let (unknowns, n) = (in_callers_order(layout, false), layout.primal);
    // The columns that the rows at a position and after it share, over those that either has.
    let overlap = |marks: &mut [u32], position: usize| {
        let Some(&[row, next]) = unknowns.get(position..position + 2) else { return 0.0 };
        matrix.neighbours(row as usize).for_each(|j| marks[j] = row);
        let shared = matrix.neighbours(next as usize).filter(|&j| marks[j] == row).count();
        shared as f32 / (matrix.row_len(row as usize) + matrix.row_len(next as usize) - shared).max(1) as f32
    };
    let mut marks = memory::filled(n, NONE);
    let alternating = multigrid::sample(n).into_iter().filter(|&position| {
        let [a, b] = [position, position + 1].map(|position| overlap(&mut marks, position));
        a.max(b) > LEAST_OVERLAP && a.min(b) < OVERLAP_DROP * a.max(b)
    });
    if 3 * alternating.count() <= multigrid::SAMPLES {
        return None;
    }
    let parts = par.for_work(matrix.nnz()).map_ranges(n, |positions| {
        let mut marks = memory::filled(n, NONE);
        memory::collect(positions.map(|position| overlap(&mut marks, position)))
    });
    let overlaps = memory::collect(parts.into_iter().flatten());
    let ends_node =
        |&at: &usize| overlaps[at] <= OVERLAP_DROP * overlaps[at.saturating_sub(1)].max(overlaps[(at + 1).min(n - 1)]);
    let starts = memory::collect([0].into_iter().chain((0..n).filter(ends_node).map(|at| at + 1)));
    let nodes =
        |size: usize| starts.windows(2).map(|ends| &unknowns[ends[0]..ends[1]]).filter(move |node| node.len() == size);
    let count = (2..=3).find(|&size| 2 * size * nodes(size).count() > n)?;
    let mut labels = memory::filled(n, UNLABELLED);
    for node in nodes(count) {
        node.iter().zip(0..).for_each(|(&i, label)| labels[i as usize] = label);
    }
    Some(Components { count, labels })
}
