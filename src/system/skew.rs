//! The constraints of `[A B; -Bᵀ E]` when the whole diagonal is positive and none of it weak, as PSPG leaves it.
//!
//! The pressures are joined among themselves by symmetric entries, and to the velocities by entries of opposite sign. Neither
//! changes with the units.

use super::input::Input;
use super::scaling::SAMPLES;
use super::split::Role;
use crate::host::memory;
use crate::sparse::vector;
use crate::sparse::{Csr, Par, graph};

/// Mirror images that agree this well are meant to be equal.
const SYMMETRIC: f64 = 1e-10;
/// The multipliers are at least this share of all unknowns, and at most half.
const LEAST_SHARE: f64 = 0.03;
/// The share of their couplings to the rest, by weight, by which the opposed must outweigh the others. Upwinding adds those.
const OPPOSED: f64 = 0.3;

/// Marks the part of the matrix that is most strongly opposed to the rest, if nearly all of its rows are. The parts are the caller's
/// fields, or else the sets that symmetric entries connect.
pub fn add_opposed_part(input: &Input, roles: &mut [Role]) {
    let (order, matrix) = (input.order(), &input.matrix);
    let mirrored = |i: usize| matrix.couplings(i).map(move |(j, value)| (j, value, matrix.get(j, i)));
    // Where an integral vanishes, rounding leaves either sign.
    let is_opposed = |i: usize| {
        mirrored(i)
            .any(|(_, value, mirror)| value * mirror < 0.0 && value.abs() > SYMMETRIC * input.largest_coupling(i))
    };
    if !vector::sample(SAMPLES, order).any(is_opposed) {
        return;
    }
    let symmetric_parts = || {
        graph::component_roots(&Csr::from_rows(Par::SERIAL, (order, order), matrix.nnz() / 4, |i, sink| {
            let equal = mirrored(i).filter(|(_, value, mirror)| (value - mirror).abs() < SYMMETRIC * value.abs());
            equal.for_each(|(j, ..)| sink.push(j, 1.0));
        }))
    };
    let labels = input.labels.as_ref().filter(|labels| labels.count() > 1);
    let roots = labels.map_or_else(symmetric_parts, |labels| memory::copy(labels.numbers()));
    // For each part: its rows, those that are opposed to the rest, and the signed and the whole weight of that.
    let mut parts = memory::zeros::<[f64; 4]>(order);
    for i in 0..order {
        let leaving = mirrored(i).filter(|&(j, ..)| roots[j] != roots[i]);
        let weights = leaving.map(|(j, value, mirror)| value / input.diagonal(i) * (mirror / input.diagonal(j)));
        let [signed, whole] = weights.fold([0.0; 2], |[signed, whole], weight| [signed - weight, whole + weight.abs()]);
        let part = &mut parts[roots[i] as usize];
        *part = [part[0] + 1.0, part[1] + f64::from(signed > 0.0), part[2] + signed, part[3] + whole];
    }
    let suits = |&root: &usize| {
        let [rows, opposed, signed, whole] = parts[root];
        (LEAST_SHARE * order as f64..=0.5 * order as f64).contains(&rows)
            && opposed > 0.75 * rows
            && signed > OPPOSED * whole
    };
    if let Some(root) = (0..order).filter(suits).max_by(|&a, &b| parts[a][2].total_cmp(&parts[b][2])) {
        (0..order).filter(|&i| roots[i] as usize == root).for_each(|i| roles[i] = Role::Constraint);
    }
}
