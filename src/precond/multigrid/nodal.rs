//! Coarsening by whole nodes, for a near-nullspace of several vectors such as the rigid body modes.

use super::aggregation::aggregate;
use crate::host::memory;
use crate::sparse::{Accumulator, Csr, NONE, Par, RowSink, vector};

/// Nodes are strongly connected if the norm of their block is this share of the strongest in the row.
const STRONG_BLOCK: f64 = 0.25;
/// A mode that keeps less than this of its length on an aggregate, beside the earlier ones, adds nothing there.
const DEPENDENT: f64 = 1e-7;
/// Enough for the spectral radius to the 10% that the damping needs.
const POWER_ITERATIONS: usize = 8;

/// Several vectors on unknowns that are grouped into nodes.
pub struct NodalModes {
    /// The number of vectors.
    pub count: usize,
    /// The node of each unknown.
    pub nodes: Vec<u32>,
    /// For each unknown, its entry in each vector.
    pub values: Vec<f64>,
}

/// Lists, as rows, the members of each of `count` groups.
fn members(groups: &[u32], count: usize) -> Csr<f32> {
    let grouped =
        || groups.iter().enumerate().filter(|&(_, &group)| group != NONE).map(|(i, &group)| (group as usize, i));
    Csr::scatter(count, groups.len(), grouped().map(|(group, _)| group), |place| {
        grouped().for_each(|(group, i)| place.put(group, i, 1.0))
    })
}

/// The smoothed prolongation, and the modes on the coarse level.
pub fn coarsen(par: Par, matrix: &Csr, modes: &NodalModes) -> (Csr<f32>, NodalModes) {
    let weights = reciprocal_diagonal(par, matrix);
    let node_count = modes.nodes.iter().max().map_or(0, |&last| last as usize + 1);
    let of_node = members(&modes.nodes, node_count);
    let connect = |sum: &mut Accumulator, node: usize, sink: &mut RowSink<f32>| {
        for (i, _) in of_node.entries(node) {
            let squares =
                matrix.entries(i).map(|(j, value)| (modes.nodes[j] as usize, value * value * weights[j].abs()));
            sum.add_all(squares.filter(|&(other, _)| other != node), weights[i].abs());
        }
        let least = STRONG_BLOCK.powi(2) * vector::largest(sum.pattern().iter().map(|&other| sum.get(other as usize)));
        sum.drain(|other, square| {
            if square > least {
                sink.push(other, square);
            }
        });
    };
    let strong =
        Csr::from_rows_with(par, (node_count, node_count), matrix.nnz() / 4, || Accumulator::new(node_count), connect);
    let (of_nodes, count) = aggregate(par, &strong, &memory::filled(node_count, 1.0), STRONG_BLOCK.powi(2));
    let aggregates = members(&memory::collect(modes.nodes.iter().map(|&node| of_nodes[node as usize])), count);
    let (tentative, coarse) = orthonormalize(&aggregates, modes);
    (smoothed(par, matrix, &tentative), coarse)
}

/// A prolongation after one step of Jacobi's method.
pub fn smoothed(par: Par, matrix: &Csr, tentative: &Csr) -> Csr<f32> {
    let weights = reciprocal_diagonal(par, matrix);
    let damping = 4.0 / 3.0 / spectral_radius(par, matrix, &weights);
    Csr::from_sums(par, (matrix.nrows(), tentative.ncols()), 4 * tentative.nnz(), |i, sum| {
        sum.add_all(tentative.entries(i), 1.0);
        matrix.entries(i).for_each(|(j, value)| sum.add_all(tentative.entries(j), -damping * weights[i] * value));
    })
}

fn reciprocal_diagonal(par: Par, matrix: &Csr) -> Vec<f64> {
    memory::collect(matrix.diagonal(par).into_iter().map(|entry| if entry.is_normal() { entry.recip() } else { 0.0 }))
}

/// A QR factorization of the modes on each aggregate: `Q` is the tentative prolongation and `R` the coarse modes.
fn orthonormalize(aggregates: &Csr<f32>, modes: &NodalModes) -> (Csr, NodalModes) {
    let (count, inner) = (modes.count, |x: &[f64], y: &[f64]| vector::dot(Par::SERIAL, x, y));
    let mut columns = RowSink::new(aggregates.nrows() * count, aggregates.nnz() * count);
    let mut coarse = NodalModes { count, nodes: Vec::new(), values: Vec::new() };
    for number in 0..aggregates.nrows() {
        let unknowns = aggregates.row(number).0;
        let mut rest: Vec<_> = (0..count)
            .map(|mode| memory::collect(unknowns.iter().map(|&i| modes.values[i as usize * count + mode])))
            .collect();
        let lengths: Vec<_> = rest.iter().map(|mode| inner(mode, mode).sqrt()).collect();
        for mode in 0..count {
            let length = inner(&rest[mode], &rest[mode]).sqrt();
            if length <= DEPENDENT * lengths[mode] {
                continue;
            }
            let unit = memory::collect(rest[mode].iter().map(|entry| entry / length));
            for other in &mut rest {
                let weight = inner(&unit, other);
                vector::add(Par::SERIAL, other, -weight, &unit);
                memory::push(&mut coarse.values, weight);
            }
            memory::push(&mut coarse.nodes, number as u32);
            unknowns
                .iter()
                .zip(unit)
                .filter(|(_, entry)| *entry != 0.0)
                .for_each(|(&i, entry)| columns.push(i as usize, entry));
            columns.end_row();
        }
    }
    (columns.finish(modes.nodes.len()).transpose(), coarse)
}

/// Of `diag(weights) A`, by the power method.
fn spectral_radius(par: Par, matrix: &Csr, weights: &[f64]) -> f64 {
    let (mut x, mut y, mut radius) = (vector::noise(weights.len()), memory::zeros(weights.len()), 1.0);
    for _ in 0..POWER_ITERATIONS {
        let before = vector::norm(par, &x);
        matrix.multiply(par, &x, &mut y);
        vector::product(par, &mut x, weights, &y);
        radius = vector::norm(par, &x) / before;
    }
    radius.max(1.0)
}
