//! An exact sparse nullspace basis, by Gaussian elimination on the constraints.
//!
//! Each independent constraint is solved for one unknown, its pivot. The others are free, and the basis expresses
//! every unknown in them. Constraints that peel to a triangle, as ties and clamps do, cause no fill.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::host::memory;
use crate::sparse::{Accumulator, Csr, NONE, Par, RowSink, graph, vector};

/// A pivot is at least this share of its row's largest entry, which bounds the basis's growth.
const PIVOT_SHARE: f64 = 0.4;
/// What remains of a dependent row after elimination, relative to its original size.
const DEPENDENT: f64 = 1e-11;
/// The same, relative to the length of the combination of rows that the elimination has formed.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// What rounding leaves of an entry of the basis, beside the largest in its row.
const CANCELLED: f64 = 1e-13;

/// The basis and its pivot block.
pub struct Elimination {
    /// The independent constraints.
    pub rows: Vec<u32>,
    /// The pivot of each.
    pub pivots: Vec<u32>,
    /// The free unknown of each basis vector.
    pub free: Vec<u32>,
    /// The basis vectors as columns.
    pub basis: Csr,
    /// The same as rows.
    pub basis_rows: Csr,
}

impl Elimination {
    /// Eliminates the rows of `constraints`, unless that takes more than `most` entries.
    ///
    /// A `partner` basis makes the two correspond, vector by vector, wherever the pivots allow.
    pub fn new(constraints: &Csr, partner: Option<&Self>, most: usize) -> Option<Self> {
        let n = constraints.ncols();
        let columns = constraints.transpose();
        let mut plan = peel(constraints, &columns);
        if let Some(partner) = partner {
            let mut planned = memory::zeros::<bool>(constraints.nrows());
            partner.rows.iter().for_each(|&row| planned[row as usize] = true);
            let rest = memory::collect(plan.into_iter().filter(|&(row, _)| !planned[row as usize]));
            plan = memory::collect(partner.rows.iter().copied().zip(partner.pivots.iter().copied()).chain(rest));
        }
        let (rows, pivots, solved) = reduce(constraints, &columns, &plan, most)?;

        let steps = graph::positions(&pivots, n);
        let mut free = memory::collect((0..n as u32).filter(|&j| steps[j as usize] == NONE));
        if let Some(partner) = partner.filter(|partner| partner.free.len() == free.len()) {
            let theirs = graph::positions(&partner.free, n);
            let mut spare = free.into_iter().filter(|&j| theirs[j as usize] == NONE);
            let paired =
                partner.free.iter().map(|&j| if steps[j as usize] == NONE { j } else { spare.next().unwrap_or(j) });
            free = memory::collect(paired);
        }
        let places = graph::positions(&free, n);
        // A pivot depends on later pivots only, so they are resolved last to first.
        let (mut resolved, mut sum) = (RowSink::<f64>::new(rows.len(), solved.nnz()), Accumulator::new(free.len()));
        let resolved_row = |j: usize| rows.len() - 1 - steps[j] as usize;
        for step in (0..rows.len()).rev() {
            for (j, value) in solved.entries(step) {
                match places[j] {
                    NONE => sum.add_all(resolved.entries(resolved_row(j)), value),
                    place => sum.add(place as usize, value),
                }
            }
            // Where a mass matrix ties matching meshes, all but one term cancel.
            let least = CANCELLED * vector::largest(sum.pattern().iter().map(|&place| sum.get(place as usize)));
            sum.drain(|place, value| {
                if value.abs() > least {
                    resolved.push(place, value);
                }
            });
            resolved.end_row();
            if resolved.nnz() > most {
                return None;
            }
        }
        let basis = Csr::from_rows(Par::SERIAL, (n, free.len()), n + resolved.nnz(), |j, sink| match places[j] {
            NONE => resolved.entries(resolved_row(j)).for_each(|(place, value)| sink.push(place, value)),
            place => sink.push(place as usize, 1.0),
        });
        Some(Self { rows, pivots, free, basis_rows: basis.transpose(), basis })
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.basis.bytes() + self.basis_rows.bytes() + 4 * (2 * self.rows.len() + self.free.len())
    }
}

/// Every row with a suggested pivot: first those with an unknown that no later row has, then the rest, with none.
fn peel(constraints: &Csr, columns: &Csr) -> Vec<(u32, u32)> {
    let (m, n) = (constraints.nrows(), constraints.ncols());
    let mut counts = memory::collect((0..n).map(|j| columns.row_len(j) as u32));
    let (mut plan, mut taken) = (memory::with_capacity(m), memory::zeros::<bool>(m));
    let sizes = memory::collect((0..m).map(|i| vector::largest(constraints.row(i).1.iter().copied())));
    let mut singles = memory::with_capacity(n);
    singles.extend((0..n as u32).filter(|&j| counts[j as usize] == 1));
    let mut next = 0;
    while let Some(&single) = singles.get(next) {
        next += 1;
        let mut owners = columns.entries(single as usize);
        let Some((i, _)) = owners.find(|&(i, value)| !taken[i] && value.abs() >= PIVOT_SHARE * sizes[i]) else {
            continue;
        };
        let own = constraints.entries(i).filter(|&(j, _)| counts[j] == 1);
        let pivot = own.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map_or(single, |(j, _)| j as u32);
        plan.push((i as u32, pivot));
        taken[i] = true;
        for &j in constraints.row(i).0 {
            counts[j as usize] -= 1;
            if counts[j as usize] == 1 {
                singles.push(j);
            }
        }
    }
    plan.extend((0..m as u32).filter(|&i| !taken[i as usize]).map(|i| (i, NONE)));
    plan
}

/// The independent rows, their pivots, and for each the pivot's value in terms of the unknowns still free then.
fn reduce(constraints: &Csr, columns: &Csr, plan: &[(u32, u32)], most: usize) -> Option<(Vec<u32>, Vec<u32>, RowSink)> {
    let (mut rows, mut pivots) = (memory::with_capacity(plan.len()), memory::with_capacity::<u32>(plan.len()));
    let (mut solved, mut steps) =
        (RowSink::new(plan.len(), constraints.nnz()), memory::filled(constraints.ncols(), NONE));
    let (mut sum, mut work) = (Accumulator::new(constraints.ncols()), 0);
    let mut pending = BinaryHeap::from(memory::with_capacity(plan.len()));
    // Two random right-hand sides are eliminated along. They grow as the rows' rounding errors do.
    let mut probes = memory::with_capacity::<[f64; 2]>(plan.len());
    for &(i, suggested) in plan {
        sum.add_all(constraints.entries(i as usize), 1.0);
        let (mut size, mut seen) = (vector::largest(constraints.row(i as usize).1.iter().copied()), 0);
        let mut probe = [0, 1].map(|k| size * vector::noise_at(2 * i as usize + k));
        loop {
            let earlier = sum.pattern()[seen..].iter().map(|&j| steps[j as usize]).filter(|&step| step != NONE);
            pending.extend(earlier.map(Reverse));
            seen = sum.pattern().len();
            let Some(Reverse(step)) = pending.pop() else { break };
            let factor = sum.get(pivots[step as usize] as usize);
            sum.add_all(solved.entries(step as usize), factor);
            probe = [0, 1].map(|k| probe[k] + factor * probes[step as usize][k]);
            (size, work) = (size.max(factor.abs()), work + 1 + solved.row(step as usize).0.len());
        }
        let live = || sum.pattern().iter().map(|&j| j as usize).filter(|&j| steps[j] == NONE);
        let largest = vector::largest(live().map(|j| sum.get(j)));
        let noise = (DEPENDENT * size).max(ROUNDING * probe[0].hypot(probe[1]));
        let eligible = live().filter(|&j| largest > noise && sum.get(j).abs() >= PIVOT_SHARE * largest);
        let Some(pivot) = eligible.min_by_key(|&j| (j != suggested as usize, columns.row_len(j))) else {
            sum.drain(|_, _| ());
            continue;
        };
        let factor = -sum.get(pivot).recip();
        steps[pivot] = rows.len() as u32;
        sum.drain(|j, value| {
            if steps[j] == NONE && value.abs() > f64::EPSILON * size {
                solved.push(j, factor * value);
            }
        });
        solved.end_row();
        probes.push(probe.map(|entry| factor * entry));
        rows.push(i);
        pivots.push(pivot as u32);
        if solved.nnz() > most || work / 64 > most {
            return None;
        }
    }
    Some((rows, pivots, solved))
}
