//! Constraints that are ordered as one vertex with a variable of their own (Duff and Pralet, 2005).
//!
//! The two are a stable pivot whatever the diagonal holds, so they are never delayed. Pairs in general double the fill, but not
//! those whose halves lead to the same other pairs, as a state and its equation on a mesh do. Only those are kept.

use super::source::Source;
use crate::host::memory;
use crate::sparse::NONE;

/// A diagonal entry below this share of its row's largest is zero, or a regularisation.
const EMPTY: f64 = 1e-6;
/// A partner has at least this share of the row's largest entry.
const STRONG: f64 = 0.1;
/// The share of the longer row that both must have in common. A control with a mass matrix leaves just under half.
const COMMON: f64 = 0.3;
/// The entries of a row that lie within its pair.
const OWN: usize = 2;

/// Whether each row has next to nothing on its diagonal.
pub fn constraints(source: &Source) -> Vec<bool> {
    let sizes = (0..source.order()).map(|i| source.diagonal_and_largest(i));
    memory::collect(sizes.map(|[diagonal, largest]| diagonal.abs() <= EMPTY * largest))
}

/// The partner of each row, or [`NONE`].
pub fn partners(source: &Source, is_constraint: &[bool]) -> Vec<u32> {
    let matched = greedy(source, is_constraint);
    let pair = |j: usize| matched[j].min(j as u32) as usize;
    let [mut marks, mut kept] = [matched.len(); 2].map(|len| memory::filled(len, NONE));
    for i in (0..matched.len()).filter(|&i| matched[i] != NONE && pair(i) == i) {
        let (other, mut common) = (matched[i] as usize, 0.0);
        source.stored(i, |j, _| marks[pair(j)] = i as u32);
        source.stored(other, |j, _| common += f64::from(pair(j) != i && marks[pair(j)] == i as u32));
        if common >= COMMON * source.row_len(i).max(source.row_len(other)).saturating_sub(OWN) as f64 {
            (kept[i], kept[other]) = (other as u32, i as u32);
        }
    }
    kept
}

/// Each constraint in turn takes its largest entry that is still free. Slacks are left out: they go first, at no cost.
fn greedy(source: &Source, is_constraint: &[bool]) -> Vec<u32> {
    let mut partners = memory::filled(source.order(), NONE);
    for i in (0..source.order()).filter(|&i| is_constraint[i]) {
        if partners[i] != NONE {
            continue;
        }
        let mut best = (STRONG * source.diagonal_and_largest(i)[1], NONE);
        source.scaled(i, |j, value| {
            if j != i && partners[j] == NONE && value.abs() >= best.0 && source.row_len(j) > OWN {
                best = (value.abs(), j as u32);
            }
        });
        if best.1 != NONE {
            (partners[i], partners[best.1 as usize]) = (best.1, i as u32);
        }
    }
    partners
}
