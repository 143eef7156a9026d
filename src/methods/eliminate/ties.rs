//! Multipliers that fix or tie unknowns on a surface, beside other constraints such as a pressure's.
//!
//! Each is solved for one unknown, and the two leave the system together. Where all constraints are of this kind, the `basis`
//! method does the same.

use crate::host::memory;
use crate::methods::nullspace::elimination::Elimination;
use crate::plan::INTERFACE_SHARE;
use crate::sparse::{Csr, NONE, Par, vector};
use crate::system::System;

/// An entry below this is what quadrature has left of a vanishing integral, in a constraint of unit length.
const NOISE: f64 = 1e-12;
/// A constraint with so few entries clamps a node or ties two, if most constraints are this many times as long.
const NODE_TIE: usize = 2;
const LONGER: usize = 3;
/// Fewer constraints than this, or than a side of a plane mesh has, are not worth a second copy of the matrix.
const FEWEST: usize = 8;
/// With fewer unknowns for each tie, the ties fill the volume, and cost a preconditioner less than a second matrix would.
const UNKNOWNS_PER_TIE: usize = 5;
/// A basis whose entries grow past this would spoil the rest's condition.
const GREATEST_GROWTH: f64 = 100.0;

/// Constraints that can be solved for unknowns of their own. All indices are those of the free unknowns.
pub struct Ties {
    /// The independent constraints and their unknowns, whose block of `W` is regular.
    pub pivots: Vec<u32>,
    /// The constraints that depend on those. Their multipliers are left at zero.
    pub redundant: Vec<u32>,
    /// `U`: each primal unknown in terms of those that remain. The Schur complement of the pivots is `UᵀWU`.
    pub substitution: Csr,
}

/// The ties, if there are enough of them, others remain, and they can be eliminated with little fill.
pub fn find(par: Par, system: &System) -> Option<Ties> {
    let (n, m) = (system.n(), system.m());
    let is_tie = select(system);
    let ties = memory::collect((0..m as u32).filter(|&i| is_tie[i as usize]));
    if ties.len() < FEWEST.max(n.isqrt() / 4) || ties.len() == m || ties.len() > n / UNKNOWNS_PER_TIE {
        return None;
    }
    let rows: Csr = Csr::from_rows(par, (ties.len(), n), 8 * ties.len(), |k, sink| {
        significant(system, ties[k] as usize).for_each(|(j, value)| sink.push(j, value));
    });
    let is_mirrored =
        |k: usize| rows.entries(k).all(|(j, value)| (system.b.get(j, ties[k] as usize) - value).abs() < NOISE);
    if !(0..ties.len()).all(is_mirrored) {
        return None;
    }
    let Elimination { rows: independent, pivots, free, basis, .. } = Elimination::new(&rows, None, system.nnz() / 4)?;
    if basis.nnz() > n + 4 * rows.nnz() || vector::largest_of(par, basis.values()) > GREATEST_GROWTH {
        return None;
    }
    let mut is_redundant = memory::filled(ties.len(), true);
    independent.iter().for_each(|&k| is_redundant[k as usize] = false);
    let multiplier = |k: usize| n as u32 + ties[k];
    Some(Ties {
        redundant: memory::collect((0..ties.len()).filter(|&k| is_redundant[k]).map(multiplier)),
        pivots: memory::collect(pivots.into_iter().chain(independent.iter().map(|&k| multiplier(k as usize)))),
        substitution: Csr::from_rows(par, (n, n), basis.nnz(), |j, sink| {
            sink.extend(basis.entries(j).map(|(k, value)| (free[k] as usize, value)));
        }),
    })
}

fn significant(system: &System, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    system.f.entries(i).filter(|(_, value)| value.abs() > NOISE)
}

/// Whether each constraint is exact, and is a node's tie, fixes its unknowns, or belongs to a field that lies on a surface.
fn select(system: &System) -> Vec<bool> {
    let (n, m) = (system.n(), system.m());
    let mut is_exact = memory::collect((0..m).map(|i| system.e.row_len(i) == 0 && system.f.row_len(i) > 0));
    system.e.cols().iter().for_each(|&i| is_exact[i as usize] = false);

    // Without labels, the exact constraints are one field.
    let field =
        |i: usize| system.labels.as_ref().map_or(0, |labels| labels.numbers()[system.layout.order[n + i] as usize]);
    let mut by_field = memory::collect((0..m).filter(|&i| is_exact[i]));
    by_field.sort_by_key(|&i| field(i));
    let mut is_tie = overdetermining(system, &is_exact);
    let mut last_field = memory::filled(n, NONE);
    for members in
        by_field.chunk_by(|&a, &b| field(a) == field(b)).filter(|members| (FEWEST..m).contains(&members.len()))
    {
        let unknowns = members.iter().flat_map(|&i| system.f.neighbours(i));
        let touched =
            unknowns.filter(|&j| std::mem::replace(&mut last_field[j], field(members[0])) != field(members[0]));
        if (touched.count() as f64) < INTERFACE_SHARE * n as f64 {
            members.iter().for_each(|&i| is_tie[i] = true);
        }
    }
    let long = (0..m).filter(|&i| system.f.row_len(i) >= LONGER * NODE_TIE).count();
    if long >= (0..m).filter(|&i| system.f.row_len(i) > NODE_TIE).count().div_ceil(2) {
        (0..m).filter(|&i| is_exact[i] && system.f.row_len(i) <= NODE_TIE).for_each(|i| is_tie[i] = true);
    }
    is_tie
}

/// A largest matching of the exact constraints with unknowns: the unknown of each constraint, and the constraint of each unknown.
fn matching(system: &System, is_exact: &[bool]) -> (Vec<u32>, Vec<u32>) {
    let (n, m) = (system.n(), system.m());
    // A pressure's constraint has unknowns to spare, and must not take one that a boundary's needs. Those are shorter.
    let mut by_length = memory::collect((0..m as u32).filter(|&i| is_exact[i as usize]));
    by_length.sort_by_key(|&i| system.f.row_len(i as usize));
    let (mut unknown_of, mut constraint_of) = (memory::filled(m, NONE), memory::filled(n, NONE));
    // The constraint from which a search has reached each unknown. What a failed search has reached leads nowhere later either.
    let mut reached_from = memory::filled(n, NONE);
    let mut reached = Vec::new();
    for &start in &by_length {
        // A breadth-first search for an augmenting path.
        reached.clear();
        let (mut constraint, mut next) = (start, 0);
        let spare = loop {
            let unknowns = significant(system, constraint as usize);
            let spare = unknowns.clone().filter(|&(j, _)| constraint_of[j] == NONE);
            if let Some((j, _)) = spare.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                break Some(j as u32);
            }
            for (j, _) in unknowns {
                if reached_from[j] == NONE {
                    reached_from[j] = constraint;
                    memory::push(&mut reached, j);
                }
            }
            let Some(&j) = reached.get(next) else { break None };
            (constraint, next) = (constraint_of[j], next + 1);
        };
        let Some(mut unknown) = spare else { continue };
        while unknown != NONE {
            constraint_of[unknown as usize] = constraint;
            unknown = std::mem::replace(&mut unknown_of[constraint as usize], unknown);
            constraint = reached_from.get(unknown as usize).copied().unwrap_or(NONE);
        }
        reached.iter().for_each(|&j| reached_from[j] = NONE);
    }
    (unknown_of, constraint_of)
}

/// The exact constraints that touch no more unknowns together than they are, and so fix them: the square and overdetermined
/// parts of Dulmage and Mendelsohn.
fn overdetermining(system: &System, is_exact: &[bool]) -> Vec<bool> {
    let (m, (unknown_of, constraint_of)) = (system.m(), matching(system, is_exact));
    // A constraint that can reach a spare unknown, directly or by displacing others, leaves its own to spare too.
    let has_spare = |i: usize| significant(system, i).any(|(j, _)| constraint_of[j] == NONE);
    let mut is_closed = memory::collect((0..m).map(|i| is_exact[i] && !has_spare(i)));
    let mut pending = memory::collect((0..m).filter(|&i| !is_closed[i] && unknown_of[i] != NONE));
    let mut closed = is_closed.iter().filter(|&&is| is).count();
    while let Some(j) = pending.pop().filter(|_| closed > 0).map(|i| unknown_of[i] as usize) {
        for (i, value) in system.b.entries(j) {
            if value.abs() > NOISE && std::mem::replace(&mut is_closed[i], false) {
                closed -= 1;
                pending.extend((unknown_of[i] != NONE).then_some(i));
            }
        }
    }
    is_closed
}
