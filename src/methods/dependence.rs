//! Constraints that depend on each other: how many, and whether a right-hand side contradicts them.

use super::blind_spots::VANISHES;
use super::gram::{self, Gram};
use crate::error::Result;
use crate::host::memory;
use crate::precond::factor::{Factor, Precision, Request};
use crate::precond::{Direction, Setup};
use crate::sparse::{Csr, Onto, Par, vector};
use crate::system::System;

/// The shift that makes the rows' Gram matrix definite.
const SHIFT: f64 = 1e-11;
/// The sweeps that then remove its effect.
const SWEEPS: usize = 4;
/// An eigenvalue of that matrix below this is zero: some ten times what rounding in its factor may move one.
const NULL_EIGENVALUE: f64 = 2e-14;

/// The constraint rows `[F E]` with each entry times `scale(row, column)`, their transpose, and the product of the two plus `shift`.
fn gram_of_rows(
    setup: &Setup,
    system: &System,
    scale: impl Fn(usize, usize) -> f64 + Sync,
    shift: f64,
) -> Result<[Csr; 3]> {
    let (n, m) = (system.n(), system.m());
    let rows: Csr = Csr::from_rows(setup.par, (m, n + m), system.f.nnz() + system.e.nnz(), |i, sink| {
        let entries = system.f.entries(i).chain(system.e.entries(i).map(|(j, value)| (n + j, value)));
        entries.for_each(|(j, value)| sink.push(j, scale(i, j) * value));
    });
    let (columns, shifts) = (rows.transpose(), Csr::from_rows(Par::SERIAL, (m, m), m, |i, sink| sink.push(i, -shift)));
    let matrix = gram::assemble(setup, &rows, &memory::filled(n + m, 1.0), &columns, &shifts)?;
    Ok([rows, columns, matrix])
}

/// The number of constraint rows that are combinations of others.
///
/// Counting small pivots would miss some: rounding leaves the more of a null pivot, the less its own row takes part in
/// the combination. A shift grows by the same factor, and so turns each of them negative.
pub fn rank_deficiency(setup: &mut Setup, system: &System) -> Result<usize> {
    if system.m() == 0 {
        return Ok(0);
    }
    let first = dependent_rows(setup, system, |_, _| 1.0)?;
    if first == 0 {
        return Ok(0);
    }
    // Scaling by an interior point method's diagonal can make independent rows all but parallel. No scaling parts dependent ones.
    let (factors, n) = (system.equilibration().0, system.n());
    Ok(first.min(dependent_rows(setup, system, |i, j| factors[n + i][0] * factors[j][1]).unwrap_or(first)))
}

fn dependent_rows(setup: &mut Setup, system: &System, scale: impl Fn(usize, usize) -> f64 + Sync) -> Result<usize> {
    let row = |i: usize| system.f.entries(i).chain(system.e.entries(i).map(|(j, value)| (system.n() + j, value)));
    let length =
        |i: usize| vector::wide_norm(memory::collect(row(i).map(|(j, value)| scale(i, j) * value)).into_iter());
    let lengths = memory::collect((0..system.m()).map(|i| length(i).max(f64::MIN_POSITIVE)));
    let [_, _, matrix] = gram_of_rows(setup, system, |i, j| scale(i, j) / lengths[i], -NULL_EIGENVALUE)?;
    let border = matrix.nrows() - system.m();
    let request = Request {
        precision: Precision::Compact,
        null_pivot: 0.0,
        unstable: f64::INFINITY,
        ..Request::new(matrix.nrows(), true)
    };
    Ok(Factor::new(setup, &matrix, request, "the constraints' Gram matrix")?.tally.negative.saturating_sub(border))
}

/// The part of `g` that no solution can produce: the least change that makes it consistent, in the norm that
/// multiplies the rows by `scales`.
pub fn unreachable_part(setup: &mut Setup, system: &System, scales: &[f64], g: &[f64]) -> Result<Option<Vec<f64>>> {
    let (par, [rows, columns, matrix]) = (setup.par, gram_of_rows(setup, system, |i, _| scales[i], SHIFT)?);
    let request = Request { null_pivot: 0.0, ..Request::new(matrix.nrows(), true) };
    let mut gram = Gram::factorize(setup, &matrix, g.len(), request)?;
    let mut combination = memory::zeros(columns.nrows());
    let [mut weights, mut defect, mut change] = [g.len(); 3].map(memory::zeros);
    vector::product(par, &mut weights, scales, g);
    // The factor magnifies rounding errors by `1/shift`. Subtracting combinations of columns leaves the unreachable
    // part intact, but some of the rest too; correcting by the defect then removes that small rest.
    for _ in 0..SWEEPS {
        gram.solve(par, Direction::Forward, &weights, &mut change);
        columns.multiply(par, &change, &mut combination);
        rows.multiply_onto(par, Onto::Output, -1.0, &combination, &mut weights);
    }
    for _ in 0..SWEEPS {
        columns.multiply(par, &weights, &mut combination);
        rows.multiply(par, &combination, &mut defect);
        gram.solve(par, Direction::Forward, &defect, &mut change);
        vector::add(par, &mut weights, -1.0, &change);
    }
    columns.multiply(par, &weights, &mut combination);
    let length = vector::norm(par, &weights);
    let is_real = length > f64::EPSILON * vector::norm(par, g) && vector::norm(par, &combination) <= VANISHES * length;
    vector::combine(par, &mut weights, scales, |weight, scale| weight / scale);
    Ok(is_real.then_some(weights))
}
