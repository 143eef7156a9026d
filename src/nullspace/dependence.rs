//! Constraints that depend on each other: how many, and whether a right-hand side contradicts them.

use super::gram::{self, Gram};
use crate::error::Result;
use crate::host::memory;
use crate::precond::factor::Request;
use crate::precond::{Direction, Setup};
use crate::sparse::{Csr, Onto, Par, vector};
use crate::system::System;

/// The shift that makes the rows' Gram matrix definite, and the sweeps that then remove its effect.
const SHIFT: (f64, usize) = (1e-11, 4);
/// A combination of unit rows that is shorter than this, relative to its weights, is zero but for rounding.
const VANISHES: f64 = 1e-12;

/// The constraint rows `[F E]`, their transpose, and a factor of the product of the two plus `shift`.
fn factorize_rows(setup: &mut Setup, system: &System, shift: f64) -> Result<(Csr, Csr, Gram)> {
    let (n, m) = (system.n(), system.m());
    let rows: Csr = Csr::from_rows(setup.par, (m, n + m), system.f.nnz() + system.e.nnz(), |i, sink| {
        let entries = system.f.entries(i).chain(system.e.entries(i).map(|(j, value)| (n + j, value)));
        entries.for_each(|(j, value)| sink.push(j, value));
    });
    let (columns, shifts) = (rows.transpose(), Csr::from_rows(Par::SERIAL, (m, m), m, |i, sink| sink.push(i, -shift)));
    let matrix = gram::assemble(setup, &rows, &memory::filled(n + m, 1.0), &columns, &shifts)?;
    let mut request = Request::new(matrix.nrows(), true);
    if shift > 0.0 {
        request.null_pivot = 0.0;
    }
    let gram = Gram::factorize(setup, &matrix, m, request)?;
    Ok((rows, columns, gram))
}

/// The number of constraint rows that are combinations of others.
pub fn rank_deficiency(setup: &mut Setup, system: &System) -> Result<usize> {
    if system.m() == 0 {
        return Ok(0);
    }
    Ok(factorize_rows(setup, system, 0.0)?.2.nullity.unwrap_or(0))
}

/// The part of `g` that no solution can produce: weights with which the constraint rows sum to zero.
pub fn unreachable_part(setup: &mut Setup, system: &System, g: &[f64]) -> Result<Option<Vec<f64>>> {
    if g.is_empty() {
        return Ok(None);
    }
    let (par, (rows, columns, mut gram)) = (setup.par, factorize_rows(setup, system, SHIFT.0)?);
    let (mut weights, mut combination) = (memory::copy(g), memory::zeros(columns.nrows()));
    let [mut defect, mut change] = [(); 2].map(|()| memory::zeros(g.len()));
    // The factor magnifies rounding errors by `1/shift`. Subtracting combinations of columns leaves the unreachable
    // part intact, but some of the rest too; correcting by the defect then removes that small rest.
    for _ in 0..SHIFT.1 {
        gram.solve(par, Direction::Forward, &weights, &mut change);
        columns.multiply(par, &change, &mut combination);
        rows.multiply_onto(par, Onto::Output, -1.0, &combination, &mut weights);
    }
    for _ in 0..SHIFT.1 {
        columns.multiply(par, &weights, &mut combination);
        rows.multiply(par, &combination, &mut defect);
        gram.solve(par, Direction::Forward, &defect, &mut change);
        vector::add(par, &mut weights, -1.0, &change);
    }
    columns.multiply(par, &weights, &mut combination);
    let length = vector::norm(par, &weights);
    let is_real = length > VANISHES * vector::norm(par, g) && vector::norm(par, &combination) <= VANISHES * length;
    Ok(is_real.then_some(weights))
}
