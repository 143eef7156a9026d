//! The component of each unknown of a coupled vector field, in any basis and any order of the unknowns.
//!
//! The unknowns of a node have one pattern, and each is coupled most strongly to its own component at other nodes. Labels spread from
//! one node in that way.

use std::borrow::Cow;
use std::collections::BinaryHeap;

use crate::host::memory;
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, vector};
use crate::system::System;

/// The ways to give up to three unknowns different labels; the first two are those for two.
const ARRANGEMENTS: [[u8; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];
const UNKNOWN: u8 = u8::MAX;

fn pattern_hash(matrix: &Csr, i: usize) -> u64 {
    matrix.neighbours(i).map(vector::scramble).fold(0, u64::wrapping_add)
}

/// The number of components, from a sample: 1 for a scalar field. Elements of high order have a multiple of it at some nodes.
pub fn count(matrix: &Csr) -> usize {
    /// No node of a mesh has longer rows.
    const LONGEST: usize = 2000;
    let size = |i: usize| {
        let (length, hash) = (matrix.row_len(i), pattern_hash(matrix, i));
        let alike = matrix.neighbours(i).filter(|&j| length < LONGEST && matrix.row_len(j) == length);
        alike.filter(|&j| pattern_hash(matrix, j) == hash).count()
    };
    let sizes = if matrix.nrows() > 0 { multigrid::sample(matrix.nrows()).map(size) } else { return 1 };
    let is_common = |count: &usize| {
        let fits = sizes.iter().filter(|&&size| size > 0 && size.is_multiple_of(*count));
        4 * fits.count() > 3 * sizes.len()
    };
    [3, 2].into_iter().find(is_common).unwrap_or(1)
}

/// The labels of the unknowns of `A`: as the caller's order has shown them, or else from the matrix.
pub fn of_system(par: Par, system: &System) -> Cow<'_, [u8]> {
    let known = &system.layout.components.1;
    if known.is_empty() { label(par, system.component()).into() } else { known.into() }
}

/// The labels, or none for a scalar field.
fn label(par: Par, matrix: &Csr) -> Vec<u8> {
    let (n, par, count @ 2..) = (matrix.nrows(), par.for_work(matrix.nnz()), count(matrix)) else { return Vec::new() };
    let (hashes, diagonal) = (par.collect(n, |i| pattern_hash(matrix, i)), matrix.diagonal(par));
    // The next unknown of each one's node, in a ring.
    let rings = par.collect(n, |i| {
        let twins = matrix.neighbours(i).filter(|&j| hashes[j] == hashes[i]);
        twins.min_by_key(|&j| j.wrapping_sub(i + 1)).unwrap_or(i)
    });
    let node = |first: usize| {
        let rings = &rings;
        std::iter::successors(Some(first), move |&i| Some(rings[i]).filter(|&next| next != first)).take(count + 1)
    };
    let (mut labels, mut pulls) = (memory::filled(n, UNKNOWN), memory::zeros::<[f32; 3]>(n));
    // The node that its labelled neighbours hold most firmly comes next. It is queued again whenever that hold has grown by a fifth.
    // Unknowns that are in no regular node come last, since they are less sure.
    let hold = |pulls: [f32; 3]| pulls.into_iter().fold(0.0, f32::max).to_bits() >> 21;
    let mut front = BinaryHeap::new();
    let mut seeds = (0..n).filter(|&i| node(i).count() == count).chain(0..n);
    while let Some(first) = front.pop().map(|(_, i): (u32, u32)| i as usize).or_else(|| seeds.next()) {
        if labels[first] != UNKNOWN {
            continue;
        }
        let members = node(first).take(if node(first).count() <= count { count } else { 1 });
        let pull = |way: &[u8; 3]| members.clone().zip(way).map(|(i, &label)| pulls[i][label as usize]).sum::<f32>();
        let ways = ARRANGEMENTS[..count * (count - 1)].iter();
        let best = ways.max_by(|a, b| pull(a).total_cmp(&pull(b))).unwrap_or(&ARRANGEMENTS[0]);
        members.clone().zip(best).for_each(|(i, &label)| labels[i] = label);
        for (i, &label) in members.zip(best) {
            for (j, value) in matrix.entries(i).filter(|&(j, _)| labels[j] == UNKNOWN) {
                let before = hold(pulls[j]);
                pulls[j][label as usize] += (value * value / (diagonal[i] * diagonal[j])).abs() as f32;
                if hold(pulls[j]) > before {
                    memory::require(if front.len() == front.capacity() { 16 * front.len() } else { 0 });
                    front.push((hold(pulls[j]) | u32::from(node(j).count() == count) << 16, j as u32));
                }
            }
        }
    }
    labels
}

/// The same where `ones` is the sum of the translations, which tell the label of each row for sure: one wrong label would pin a coarse space.
pub fn label_translations(par: Par, matrix: &Csr, ones: &[f64]) -> Vec<u8> {
    const PASSES: usize = 3;
    let mend = |labels: Vec<u8>, _| {
        par.for_work(matrix.nnz()).collect(labels.len(), |i| {
            let mut sums = [0.0; 4];
            matrix
                .entries(i)
                .for_each(|(j, value)| sums[if j == i { 3 } else { labels[j] as usize }] += value * ones[j]);
            let balancing = (0..3).min_by(|&a, &b| (sums[a] / sums[3]).total_cmp(&(sums[b] / sums[3])));
            balancing.filter(|&label| sums[label] / sums[3] < -0.5).map_or(labels[i], |label| label as u8)
        })
    };
    (0..PASSES).fold(label(par, matrix), mend)
}

/// The matrix without the couplings between components.
pub fn separated(par: Par, matrix: &Csr, labels: &[u8]) -> Csr {
    Csr::from_rows(par, (labels.len(), labels.len()), matrix.nnz() / 2, |i, sink| {
        sink.extend_where(matrix.entries(i).map(|(j, value)| (j, value, labels[j] == labels[i])));
    })
}
