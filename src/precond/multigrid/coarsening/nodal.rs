//! Coarsening by whole nodes, for a near-nullspace of several vectors such as the rigid body modes.

use super::aggregation::{aggregate, smoothed};
use super::interface::Coarsening;
use crate::host::memory;
use crate::precond::multigrid::jacobi_weights::reciprocal_diagonal;
use crate::precond::multigrid::modes::{Modes, NodalModes};
use crate::precond::multigrid::transfer::Transfer;
use crate::sparse::{Accumulator, Csr, NONE, Par, RowSink, vector};

/// Nodes are strongly connected if the norm of their block is this share of the strongest in the row.
const STRONG_BLOCK: f64 = 0.25;
/// A mode that keeps less than this of its length on an aggregate, beside the earlier ones, adds nothing there.
const DEPENDENT: f64 = 1e-7;

pub struct NodalAggregation<'a> {
    pub modes: &'a NodalModes,
}

impl Coarsening for NodalAggregation<'_> {
    fn coarsen(&self, par: Par, matrix: &Csr) -> Transfer {
        let nodes = &self.modes.nodes;
        let strong = strong_blocks(par, matrix, nodes);
        let ones = memory::filled(strong.nrows(), 1.0);
        let (aggregate_of_node, count) = aggregate(par, &strong, &ones, STRONG_BLOCK.powi(2));
        let aggregates = members(&memory::collect(nodes.iter().map(|&node| aggregate_of_node[node as usize])), count);
        let (tentative, coarse_modes) = orthonormalize(&aggregates, self.modes);
        Transfer::from_aggregates(smoothed(par, matrix, &tentative), Modes::Nodal(coarse_modes))
    }

    fn misses_slow_modes(&self) -> bool {
        false
    }
}

/// Lists, as rows, the members of each of `count` groups.
fn members(groups: &[u32], count: usize) -> Csr<f32> {
    let grouped =
        || groups.iter().enumerate().filter(|&(_, &group)| group != NONE).map(|(i, &group)| (group as usize, i));
    Csr::scatter(count, groups.len(), grouped().map(|(group, _)| group), |place| {
        grouped().for_each(|(group, i)| place.put(group, i, 1.0))
    })
}

/// The strong connections between nodes, as the squared Frobenius norms of their blocks under a unit diagonal.
fn strong_blocks(par: Par, matrix: &Csr, nodes: &[u32]) -> Csr<f32> {
    let weights = reciprocal_diagonal(par, matrix);
    let node_count = nodes.iter().max().map_or(0, |&last| last as usize + 1);
    let of_node = members(nodes, node_count);
    let connect = |sum: &mut Accumulator, node: usize, sink: &mut RowSink<f32>| {
        for (i, _) in of_node.entries(node) {
            let squares = matrix.entries(i).map(|(j, value)| (nodes[j] as usize, value * value * weights[j].abs()));
            sum.add_all(squares.filter(|&(other, _)| other != node), weights[i].abs());
        }
        let least = STRONG_BLOCK.powi(2) * vector::largest(sum.pattern().iter().map(|&other| sum.get(other as usize)));
        sum.drain(|other, square| {
            if square > least {
                sink.push(other, square);
            }
        });
    };
    Csr::from_rows_with(par, (node_count, node_count), matrix.nnz() / 4, || Accumulator::new(node_count), connect)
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
