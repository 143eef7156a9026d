//! Seeds for the velocities of a staggered (MAC) grid, in any numbering.
//!
//! A viscous stress couples the directions, but they share no nodes. They have cells instead: a velocity lies on the
//! face between two cells, which are its constraints.

use super::{Block, UNLABELLED};
use crate::host::memory;
use crate::sparse::Csr;
use crate::sparse::graph::DisjointSets;
use crate::system::Components;

/// The direction of most faces, if the unknowns are the faces of such a grid. Row `i` of `b` has the cells of face `i`.
pub fn seeds(block: Block, b: &Csr) -> Option<Components> {
    let (a, n) = (block.matrix, block.matrix.nrows());
    let neighbours = |face: usize| a.neighbours(face).filter(move |&other| other != face);
    let has_two_cells = |face: usize| b.row_len(face) == 2;
    // The stress couples a face to itself, to two of its own direction along each axis, and to four of each other direction.
    let has_full_stencil = |face: usize, dimension: usize| a.row_len(face) == 1 + 2 * dimension + 4 * (dimension - 1);
    let dimension = [3, 2]
        .into_iter()
        .find(|&dimension| block.is_typical(|&face| has_full_stencil(face, dimension) && has_two_cells(face)))?;

    // Coupled faces without a common cell lie side by side, in one plane.
    let mut sets = DisjointSets::new(n);
    for face in (0..n).filter(|&face| has_two_cells(face)) {
        let shares_cell = |other: usize| b.row(other).0.iter().any(|cell| b.row(face).0.contains(cell));
        let beside = neighbours(face).filter(|&other| other < face && has_two_cells(other) && !shares_cell(other));
        sets.join(face, beside);
    }
    // A stencil meets each plane of another direction in two faces, and the next plane of its own direction in one.
    let planes = memory::copy(sets.roots());
    let mut is_joined = memory::filled(n, false);
    for (face, &plane) in planes.iter().enumerate() {
        let is_interior = || has_full_stencil(face, dimension) && a.neighbours(face).all(has_two_cells);
        if !is_joined[plane as usize] && is_interior() {
            is_joined[plane as usize] = true;
            let is_alone = |&other: &usize| neighbours(face).filter(|&k| planes[k] == planes[other]).count() == 1;
            sets.join(face, neighbours(face).filter(is_alone));
        }
    }

    let (roots, mut sizes) = (sets.roots(), memory::zeros::<u32>(n));
    roots.iter().for_each(|&root| sizes[root as usize] += 1);
    let directions: Vec<u32> =
        (0..n as u32).filter(|&root| 2 * dimension * sizes[root as usize] as usize > n).collect();
    let label = |root: &u32| directions.iter().position(|other| other == root).map_or(UNLABELLED, |label| label as u8);
    (directions.len() == dimension)
        .then(|| Components { count: dimension, labels: memory::collect(roots.iter().map(label)) })
}
