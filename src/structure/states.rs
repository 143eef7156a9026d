//! The states and the controls of a problem whose constraints are a discretised differential equation.
//!
//! There is one state for each constraint. Its column of `F` is a difference operator, whose entries cancel; a control's column is
//! a source, whose entries do not. Unknowns that `A` couples are of one kind, and one that costs nothing is a state.

use super::modes::constant_vector;
use super::pairing;
use crate::host::memory;
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, graph};
use crate::system::System;

/// Entries that sum to less than this share of their magnitudes cancel.
const CANCELLING: f64 = 0.5;

/// The sum of the entries of unknown `j` in the constraints, over that of their magnitudes.
fn net_share(system: &System, ones: &[f64], j: usize) -> f64 {
    let terms = system.b.entries(j).map(|(i, value)| value * ones[i]);
    let (sum, size) = terms.fold((0.0, f64::MIN_POSITIVE), |(sum, size), term| (sum + term, size + term.abs()));
    if system.b.row_len(j) == 0 { 1.0 } else { sum.abs() / size }
}

/// The share of the unknowns that are like states, from a sample. `ones` is the constant multiplier, as scaled.
pub fn share(system: &System, ones: &[f64]) -> f64 {
    if system.n() == 0 {
        return 0.0;
    }
    let sample = multigrid::sample(system.n());
    // The two cells of a face, or the two ends of a pipe, are no stencil.
    let is_state = |&&j: &&usize| system.b.row_len(j) > 2 && net_share(system, ones, j) < CANCELLING;
    sample.iter().filter(is_state).count() as f64 / sample.len() as f64
}

/// The state of each constraint, and the controls. `a` is all of `A`.
pub fn divide(par: Par, system: &System, a: &Csr) -> Option<[Vec<u32>; 2]> {
    let (n, m, ones) = (system.n(), system.m(), constant_vector(system, system.n()..system.layout.free()));
    let (roots, mut sums) = (graph::component_roots(a), memory::zeros::<[f64; 2]>(n));
    let shares = par.for_work(system.b.nnz()).collect(n, |j| net_share(system, &ones, j));
    for (j, share) in shares.into_iter().enumerate().filter(|&(j, _)| a.row_len(j) > 0) {
        sums[roots[j] as usize] = [sums[roots[j] as usize][0] + share, sums[roots[j] as usize][1] + 1.0];
    }
    let score = |j: &u32| sums[roots[*j as usize] as usize];
    let score = |j: &u32| score(j)[0] / score(j)[1].max(1.0);
    let mut unknowns = memory::collect(0..n as u32);
    if m == 0 || m >= n {
        return None;
    }
    let (states, first_control, _) = unknowns.select_nth_unstable_by(m, |a, b| score(a).total_cmp(&score(b)));
    if states.iter().any(|j| score(j) >= score(first_control)) {
        return None;
    }
    let (states, controls) = unknowns.split_at_mut(m);
    controls.sort_unstable();
    let (order, all) = (&system.layout.order, memory::collect(0..m as u32));
    let block = system.f.part(par, &all, &graph::positions(states, n), m);
    let columns = pairing::diagonal(&block, |i| order[n + i], |j| order[states[j] as usize])?;
    Some([memory::collect(columns.into_iter().map(|j| states[j as usize])), memory::copy(controls)])
}
