//! The constraints of `[A B; -Bᵀ E]` when the whole diagonal is positive and none of it weak, as PSPG leaves it.
//!
//! The pressures are joined among themselves by symmetric entries, and to the velocities by entries of opposite sign. Neither
//! changes with the units.

use super::input::Input;
use super::role::Role;
use crate::host::memory;
use crate::sparse::{Csr, Par, graph, vector};

/// Mirror images that agree this well are meant to be equal.
const SYMMETRIC: f64 = 1e-10;
/// The multipliers are at least this share of all unknowns, and at most half.
const LEAST_SHARE: f64 = 0.03;
/// The share of their couplings to the rest, by weight, by which the opposed must outweigh the others. Upwinding adds those.
const OPPOSED: f64 = 0.3;
/// Rows that are inspected to tell whether any entries are opposed.
const SAMPLES: usize = 32;

/// How a part of the matrix is coupled to the rest. A coupling has the weight `-aᵢⱼaⱼᵢ / aᵢᵢaⱼⱼ`, which is positive if it is opposed.
#[derive(Clone, Copy, Default)]
struct Coupling {
    rows: usize,
    /// The rows whose weights have a positive sum.
    opposed_rows: usize,
    signed_weight: f64,
    absolute_weight: f64,
}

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
    let mut parts = memory::filled(order, Coupling::default());
    for i in 0..order {
        let leaving = mirrored(i).filter(|&(j, ..)| roots[j] != roots[i]);
        let weights = leaving.map(|(j, value, mirror)| value / input.diagonal(i) * (mirror / input.diagonal(j)));
        let [signed, whole] = weights.fold([0.0; 2], |[signed, whole], weight| [signed - weight, whole + weight.abs()]);
        let part = &mut parts[roots[i] as usize];
        part.rows += 1;
        part.opposed_rows += usize::from(signed > 0.0);
        part.signed_weight += signed;
        part.absolute_weight += whole;
    }
    let suits = |&root: &usize| {
        let part = parts[root];
        (LEAST_SHARE * order as f64..=0.5 * order as f64).contains(&(part.rows as f64))
            && 4 * part.opposed_rows > 3 * part.rows
            && part.signed_weight > OPPOSED * part.absolute_weight
    };
    if let Some(root) =
        (0..order).filter(suits).max_by(|&a, &b| parts[a].signed_weight.total_cmp(&parts[b].signed_weight))
    {
        (0..order).filter(|&i| roots[i] as usize == root).for_each(|i| roles[i] = Role::Constraint);
    }
}
