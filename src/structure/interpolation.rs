//! Linear interpolation from the vertices, for a vector field in a nodal basis of high order.
//!
//! It keeps the rotations, which aggregates lose. Each other unknown takes the mean of its component at the vertices that contain it.

use super::vertices::{is_dense, lies_inside};
use crate::host::memory;
use crate::plan::NODAL;
use crate::precond::multigrid;
use crate::sparse::{Csr, Par};

/// The prolongation. `matrix` has only the couplings within each component, of which assemblers drop few, and `ones` is
/// the sum of the translations.
pub fn from_vertices(par: Par, matrix: &Csr, is_vertex: &[bool], ones: &[f64]) -> Csr<f32> {
    let (n, diagonal) = (matrix.nrows(), matrix.diagonal(par));
    let vertices = memory::collect((0..n as u32).filter(|&i| is_vertex[i as usize]));
    let parents = containers(par, matrix, &vertices, is_vertex);
    // Quadrilaterals have a quarter of their unknowns between four vertices, and hexahedra more.
    let with_many = multigrid::sample(n).into_iter().filter(|&i| parents.row_len(i) >= 4).count();
    let is_simplicial = 7 * with_many < multigrid::SAMPLES;
    Csr::from_rows(par, (n, vertices.len()), 2 * n, |i, sink| {
        // On the surface an edge may lie inside more vertices than its own two, which have the least else in common.
        let (all, pattern) = (parents.row(i).0, |k: u32| matrix.row(vertices[k as usize] as usize).0);
        let common = |&[a, b]: &[u32; 2]| {
            (pattern(a).iter().filter(|j| pattern(b).contains(j)).count(), pattern(a).len() + pattern(b).len())
        };
        let pairs = (0..all.len()).flat_map(|a| (0..a).map(move |b| [all[a], all[b]]));
        let own = (is_simplicial && all.len() > 2).then(|| pairs.min_by_key(common)).flatten();
        // Beside a wall, an edge's other vertex is no unknown.
        let sum = || matrix.entries(i).map(|(j, value)| value * ones[j]).sum::<f64>();
        let is_halved =
            own.is_some() || (all.len() == 1 && !is_vertex[i] && sum().abs() > NODAL * (diagonal[i] * ones[i]).abs());
        let count = if is_halved { 2 } else { all.len() };
        let chosen = own.as_ref().map_or(all, |pair| pair).iter().map(|&k| k as usize);
        sink.extend(chosen.map(|k| (k, ones[i] / ones[vertices[k] as usize] / count as f64)));
    })
}

/// For each unknown, the `vertices` that contain it. A vertex has only itself.
fn containers(par: Par, matrix: &Csr, vertices: &[u32], is_vertex: &[bool]) -> Csr<f32> {
    let (n, marks) = (matrix.nrows(), || memory::filled(matrix.nrows(), u32::MAX));
    let contents: Csr<f32> = Csr::from_rows_with(par, (vertices.len(), n), 2 * n, marks, |marks, k, sink| {
        let outer = vertices[k] as usize;
        matrix.neighbours(outer).for_each(|j| marks[j] = k as u32);
        for i in matrix.neighbours(outer) {
            if i == outer
                || (!is_vertex[i] && !is_dense(matrix, outer) && lies_inside(matrix.row(i).0, |j| marks[j] == k as u32))
            {
                sink.push(i, 1.0);
            }
        }
    });
    contents.transpose()
}
