//! Finding the direction of each velocity on a staggered grid, in any numbering.
//!
//! A viscous stress couples the directions, and multigrid must keep them apart, but they share no nodes to go by.
//! They have cells instead: a velocity lies on the face between two, which are its constraints.

use super::components::{UNKNOWN, Unknowns};
use super::split::Role;
use crate::host::memory;
use crate::sparse::{NONE, Par};

/// The faces that a stress couples one to, in two and in three dimensions.
const STENCILS: [usize; 2] = [8, 14];

/// The cells on either side of a face.
type Cells = Option<[u32; 2]>;

/// The dimension and the direction at each position, if the unknowns are the faces of such a grid.
pub fn directions(par: Par, faces: Unknowns, roles: &[Role]) -> Option<(usize, Vec<u8>)> {
    let neighbours = |at: usize| {
        let row = faces.input.matrix.couplings(faces.list[at] as usize);
        row.map(|(j, _)| faces.positions[j]).filter(|&other| other != NONE).map(|other| other as usize)
    };
    let is_regular = |at: usize, dimension: usize| neighbours(at).count() == STENCILS[dimension - 2];
    let is_stress =
        |at, dimension| is_regular(at, dimension) && cells(faces, roles, at).is_some() && faces.annihilates(at, |_| 0);
    let dimension = [3, 2].into_iter().find(|&dimension| faces.is_common(|at| is_stress(at, dimension)))?;
    let len = faces.list.len();
    let (cells, mut groups) = (par.for_work(8 * len).collect(len, |at| cells(faces, roles, at)), Groups::new(len));

    // Coupled faces without a common cell lie side by side, in one sheet.
    let are_apart = |[a, b]: [Cells; 2]| a.zip(b).is_some_and(|(a, b)| a.iter().all(|cell| !b.contains(cell)));
    for at in 0..len {
        let beside = neighbours(at).filter(|&other| other < at && are_apart([cells[at], cells[other]]));
        beside.for_each(|other| groups.join(at, other));
    }
    // A stencil crosses the sheets of other directions in pairs, and meets the next of its own in a single face.
    let sheets = memory::collect((0..len).map(|at| groups.root(at) as u32));
    let mut is_linked = memory::filled(len, false);
    for (at, &sheet) in sheets.iter().enumerate() {
        let is_inside = || is_regular(at, dimension) && neighbours(at).chain([at]).all(|other| cells[other].is_some());
        if !is_linked[sheet as usize] && is_inside() {
            is_linked[sheet as usize] = true;
            let is_single = |&face: &usize| neighbours(at).filter(|&other| sheets[other] == sheets[face]).count() == 1;
            neighbours(at).filter(is_single).for_each(|face| groups.join(at, face));
        }
    }

    let mut sizes = memory::zeros::<u32>(len);
    (0..len).for_each(|at| sizes[groups.root(at)] += 1);
    let large: Vec<usize> = (0..len).filter(|&root| 2 * dimension * sizes[root] as usize > len).collect();
    let label = |root: usize| large.iter().position(|&other| other == root).map_or(UNKNOWN, |label| label as u8);
    let labels = (large.len() == dimension).then(|| memory::collect((0..len).map(|at| label(groups.root(at)))))?;
    faces.complete(labels).map(|labels| (dimension, labels))
}

/// The constraints of the unknown at `at`, if there are just two.
fn cells(faces: Unknowns, roles: &[Role], at: usize) -> Cells {
    let row = faces.input.matrix.couplings(faces.list[at] as usize);
    let mut constraints = row.filter(|&(j, _)| roles[j] == Role::Constraint).map(|(j, _)| j as u32);
    let pair = [constraints.next()?, constraints.next()?];
    constraints.next().is_none().then_some(pair)
}

/// Disjoint sets: the parent of each position, or [`NONE`] at a root.
struct Groups(Vec<u32>);

impl Groups {
    fn new(len: usize) -> Self {
        Self(memory::filled(len, NONE))
    }

    fn root(&mut self, mut at: usize) -> usize {
        while self.0[at] != NONE {
            let parent = self.0[at] as usize;
            if self.0[parent] != NONE {
                self.0[at] = self.0[parent];
            }
            at = parent;
        }
        at
    }

    fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.root(first), self.root(second));
        if first != second {
            self.0[first.max(second)] = first.min(second) as u32;
        }
    }
}
