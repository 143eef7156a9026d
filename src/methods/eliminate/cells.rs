//! Unknowns inside single cells, such as the bubbles of the MINI element, which static condensation removes without fill.

use super::pivots::Pivots;
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};
use crate::system::System;

/// They are worth a second copy of the matrix from this share of the primal unknowns.
const LEAST_SHARE: f64 = 0.5;
/// The unknowns that are inspected first.
const SAMPLES: usize = 64;
/// A coupling below this is what quadrature has left of a vanishing integral, beside a unit diagonal.
const NOISE: f64 = 1e-12;
/// A cell has at least so many multipliers. An unknown with fewer is a slack or a control.
const FEWEST_MULTIPLIERS: usize = 2;

/// The unknowns that `A` couples only to others with longer rows, and whose constraints all touch one of those.
pub fn find(par: Par, system: &System) -> Option<Pivots> {
    let (n, a, copies) = (system.n(), system.component(), system.copies());
    let is_shortest = |j: usize| {
        let (node, length) = (j / copies, a.row_len(j / copies));
        a.entries(node).all(|(k, value)| k == node || a.row_len(k) > length || value.abs() < NOISE)
    };
    let is_in_cell = |j: usize| {
        let constraints = system.b.row(j).0;
        let has_all = |k: usize| constraints.iter().all(|i| system.b.row(k).0.contains(i));
        let is_vertex_of_cell = |k: usize| system.b.row_len(k) > constraints.len() && has_all(k) && !is_shortest(k);
        constraints.len() >= FEWEST_MULTIPLIERS && system.f.neighbours(constraints[0] as usize).any(is_vertex_of_cell)
    };
    let sample = || vector::sample(SAMPLES, n);
    let is_interior = |&j: &usize| is_shortest(j) && is_in_cell(j);
    if n == 0 || (sample().filter(is_interior).count() as f64) < LEAST_SHARE * sample().count() as f64 {
        return None;
    }
    // The cells at a wall have no vertex to show it, but are as short.
    let length = |j: usize| a.row_len(j / copies) + system.b.row_len(j);
    let longest = sample().filter(is_interior).map(length).max()?;
    let is_pivot = par.for_work(a.nnz()).collect(n, |j| length(j) <= longest && is_shortest(j));
    let unknowns = memory::collect((0..n as u32).filter(|&j| is_pivot[j as usize]));
    let substitution = Csr::from_rows(par, (n, n + system.m()), n + system.b.nnz(), |j, sink| {
        if is_pivot[j] {
            let pivot = a.get(j / copies, j / copies);
            let in_a = a.entries(j / copies).map(|(k, value)| (k * copies + j % copies, value));
            let others = in_a.filter(|&(k, _)| !is_pivot[k]).chain(system.b.entries(j).map(|(i, value)| (n + i, value)));
            others.for_each(|(k, value)| sink.push(k, -value / pivot));
        } else {
            sink.push(j, 1.0);
        }
    });
    let description = format!("{} unknowns inside cells", unknowns.len());
    Some(Pivots { unknowns, redundant: Vec::new(), substitution, is_two_sided: false, description })
}
