//! Spreading labels through a matrix: an unknown is coupled most strongly to its own component.
//!
//! Unknowns with one pattern are a node, and take different labels. Without seeds, the translations of a nodal basis
//! then correct what has gone wrong, since one wrong label would pin a coarse space.

use std::collections::BinaryHeap;

use super::{Block, UNLABELLED};
use crate::host::memory;
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, dense, vector};
use crate::system::Components;

/// The permutations of three labels. The first two are those of two labels.
const PERMUTATIONS: [[u8; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];
/// Wrong labels may be neighbours, and each pass corrects the outermost.
const CORRECTION_PASSES: usize = 3;

fn pattern_hash(matrix: &Csr, i: usize) -> u64 {
    matrix.neighbours(i).map(vector::scramble).fold(0, u64::wrapping_add)
}

/// The unknowns per node, from a sample: 1 for a scalar field. High-order elements have a multiple of it at some nodes.
pub fn node_size(matrix: &Csr) -> usize {
    if matrix.nrows() == 0 {
        return 1;
    }
    // Most sampled rows of a dense block would be compared with all the others.
    let longest = dense::mesh_degree(matrix.nrows());
    let sizes = multigrid::sample(matrix.nrows()).map(|i| {
        let (length, hash) = (matrix.row_len(i), pattern_hash(matrix, i));
        let as_long = matrix.neighbours(i).filter(|&j| length <= longest && matrix.row_len(j) == length);
        as_long.filter(|&j| pattern_hash(matrix, j) == hash).count()
    });
    let divides_most = |count: &usize| {
        let multiples = sizes.iter().filter(|&&size| size > 0 && size.is_multiple_of(*count));
        4 * multiples.count() > 3 * sizes.len()
    };
    [3, 2].into_iter().find(divides_most).unwrap_or(1)
}

/// The labels without any seeds, or none for a scalar field. `ones` is the sum of the translations, if the basis is nodal.
pub fn label_by_nodes(par: Par, matrix: &Csr, ones: Option<&[f64]>) -> Vec<u8> {
    let (n, par, count) = (matrix.nrows(), par.for_work(matrix.nnz()), node_size(matrix));
    if count == 1 {
        return Vec::new();
    }
    let hashes = par.collect(n, |i| pattern_hash(matrix, i));
    let next_in_node = par.collect(n, |i| {
        let same_pattern = matrix.neighbours(i).filter(|&j| hashes[j] == hashes[i]);
        same_pattern.min_by_key(|&j| j.wrapping_sub(i + 1)).unwrap_or(i)
    });
    let seeds = Components { count, labels: memory::filled(n, UNLABELLED) };
    let labels = spread(par, matrix, seeds, |i| next_in_node[i]);
    match ones {
        Some(ones) => correct(par, Block { matrix, ones }, count, labels),
        None => labels,
    }
}

/// The seeds' labels, and labels for the few unknowns without one. These are not corrected: they lie mostly on the
/// boundary, where a contact term can outweigh the stiffness.
pub fn label_from_seeds(par: Par, matrix: &Csr, seeds: Components) -> Vec<u8> {
    spread(par, matrix, seeds, |i| i)
}

/// Labels node after node, the most strongly coupled to labelled ones first. `next_in_node` links each node in a cycle.
fn spread(par: Par, matrix: &Csr, seeds: Components, next_in_node: impl Fn(usize) -> usize + Copy) -> Vec<u8> {
    let (n, count, diagonal) = (matrix.nrows(), seeds.count, matrix.diagonal(par));
    let node = |first: usize| {
        std::iter::successors(Some(first), move |&i| Some(next_in_node(i)).filter(|&next| next != first))
            .take(count + 1)
    };
    let strength = |i: usize, j: usize, value: f64| (value * value / (diagonal[i] * diagonal[j])).abs() as f32;
    // Rounded to two bits of mantissa, so that an unknown is queued again only when it has grown by about a fifth.
    let priority = |strengths: [f32; 3]| strengths.into_iter().fold(0.0, f32::max).to_bits() >> 21;
    // Unknowns outside a complete node come last, since they are less certain.
    let enqueue = |queue: &mut BinaryHeap<(u32, u32)>, i: usize, priority: u32| {
        memory::require(if queue.len() == queue.capacity() { 16 * queue.len() } else { 0 });
        queue.push((priority | u32::from(node(i).count() == count) << 16, i as u32));
    };

    // Each unknown's coupling to the labelled unknowns of each component.
    let mut strengths = memory::zeros::<[f32; 3]>(n);
    let (mut labels, mut queue) = (seeds.labels, BinaryHeap::new());
    if labels.iter().any(|&label| label != UNLABELLED) {
        for i in (0..n).filter(|&i| labels[i] == UNLABELLED) {
            for (j, value) in matrix.entries(i).filter(|&(j, _)| labels[j] != UNLABELLED) {
                strengths[i][labels[j] as usize] += strength(i, j, value);
            }
            enqueue(&mut queue, i, priority(strengths[i]));
        }
    }
    let mut starts = (0..n).filter(|&i| node(i).count() == count).chain(0..n);
    while let Some(first) = queue.pop().map(|(_, i)| i as usize).or_else(|| starts.next()) {
        if labels[first] != UNLABELLED {
            continue;
        }
        let members = node(first).take(if node(first).count() <= count { count } else { 1 });
        let total = |permutation: &[u8; 3]| {
            members.clone().zip(permutation).map(|(i, &label)| strengths[i][label as usize]).sum::<f32>()
        };
        let permutations = PERMUTATIONS[..count * (count - 1)].iter();
        let best = permutations.max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(&PERMUTATIONS[0]);
        members.clone().zip(best).for_each(|(i, &label)| labels[i] = label);
        for (i, &label) in members.zip(best) {
            for (j, value) in matrix.entries(i).filter(|&(j, _)| labels[j] == UNLABELLED) {
                let before = priority(strengths[j]);
                strengths[j][label as usize] += strength(i, j, value);
                if priority(strengths[j]) > before {
                    enqueue(&mut queue, j, priority(strengths[j]));
                }
            }
        }
    }
    labels
}

/// Gives each unknown the component whose couplings cancel most of its diagonal, if one does.
fn correct(par: Par, block: Block, count: usize, mut labels: Vec<u8>) -> Vec<u8> {
    for _ in 0..CORRECTION_PASSES {
        let corrected = par.collect(labels.len(), |i| {
            let sums = block.coupling_sums(i, |j| labels[j].into());
            let best = (0..count).min_by(|&a, &b| sums[a].total_cmp(&sums[b]));
            best.filter(|&label| sums[label] < -0.5).map_or(labels[i], |label| label as u8)
        });
        if corrected == labels {
            break;
        }
        labels = corrected;
    }
    labels
}
