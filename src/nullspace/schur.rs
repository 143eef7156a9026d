//! The block-triangular step `[M B; 0 -S]⁻¹`, with `S` the diagonal of the Gram matrix.
//!
//! On Stokes problems the Schur complement is like a mass matrix, and so is that diagonal, while the projector's
//! iteration count grows under refinement. This step's does not, and it needs no factor of `G`.

use super::inner::{Diagonal, Inner, reciprocal_diagonal};
use super::{Context, Preconditioner, Report, gram};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::{Direction, Incomplete, Inverse, Setup};
use crate::sparse::{Csr, Onto, graph};
use crate::system::System;

/// The `schur` method.
pub struct Schur {
    inner: Box<dyn Inverse>,
    /// `-S⁻¹`.
    complement: Box<dyn Inverse>,
    primal: Vec<f64>,
    dual: Vec<f64>,
    coupling_entries: usize,
}

impl Schur {
    /// `hint` has the caller's order and units; its (2,2) block, if it has one, gives `S` its shape.
    pub fn new(setup: &mut Setup, system: &System, inner: Inner, hint: Option<&Csr>) -> Result<Self> {
        let diagonal = complement_diagonal(setup, system);
        let complement: Box<dyn Inverse> = match hint.and_then(|hint| hinted_complement(setup, system, hint, &diagonal))
        {
            Some(matrix) => Box::new(Incomplete::new(setup, &matrix, 1)?),
            None => Box::new(Diagonal(memory::collect(diagonal.iter().map(|entry| -entry.recip())))),
        };
        crate::tune::tick("schur diagonal");
        Ok(Self {
            inner: inner.of_a(setup, system)?,
            complement,
            primal: memory::zeros(system.n()),
            dual: memory::zeros(system.m()),
            coupling_entries: system.b.nnz(),
        })
    }
}

fn complement_diagonal(setup: &Setup, system: &System) -> Vec<f64> {
    let weights = reciprocal_diagonal(setup.par, system.component(), system.copies());
    let mut diagonal = gram::diagonal(setup.par, system, &weights);
    let alpha = crate::tune::t("ALPHA", 1.0);
    diagonal.iter_mut().enumerate().for_each(|(i, entry)| *entry = alpha * *entry - system.e.get(i, i));
    for i in 0..diagonal.len() {
        if !diagonal[i].is_normal() {
            // A condition on the multipliers alone, such as a zero mean, has their Schur complement.
            let others = system.e.entries(i).filter(|&(j, _)| diagonal[j].is_normal());
            let sum: f64 = others.map(|(j, value)| -value * system.e.get(j, i) / diagonal[j]).sum();
            diagonal[i] = if sum.is_normal() { sum } else { 1.0 };
        }
    }
    diagonal
}

/// The hint's block, scaled like the system, and by one factor to the size and sign of `-diagonal`.
fn hinted_complement(setup: &Setup, system: &System, hint: &Csr, diagonal: &[f64]) -> Option<Csr> {
    let (n, m) = (system.n(), system.m());
    let rows = &system.layout.order[n..n + m];
    let places = graph::positions(rows, system.order());
    let block: Csr = Csr::from_rows(setup.par, (m, m), 9 * m, |i, sink| {
        let inside =
            hint.entries(rows[i] as usize).map(|(j, value)| (places[j] as usize, value)).filter(|&(j, _)| j < m);
        inside.for_each(|(j, value)| sink.push(j, system.row_scale(n + i) * value * system.col_scale(n + j)));
    });
    let mut ratios = memory::collect((0..m).map(|i| -diagonal[i] / block.get(i, i)));
    let usable = m > 0 && ratios.iter().all(|ratio| ratio.is_normal());
    usable
        .then(|| *ratios.select_nth_unstable_by(m / 2, f64::total_cmp).1)
        .map(|ratio| block.map(|_, _, value| ratio * value))
}

impl Preconditioner for Schur {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        let (Context { system, par }, direction) = (context, context.direction());
        let ((f, g), (x, y)) = (r.split_at(system.n()), z.split_at_mut(system.n()));
        if direction == Direction::Forward {
            self.complement.apply(par, direction, g, y);
            system.b.multiply_onto(par, Onto::Vector(f), -1.0, y, &mut self.primal);
            self.inner.apply(par, direction, &self.primal, x);
        } else {
            self.inner.apply(par, direction, f, x);
            system.f.multiply_onto(par, Onto::Vector(g), -1.0, x, &mut self.dual);
            self.complement.apply(par, direction, &self.dual, y);
        }
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        report.footprint.bytes = bytes_of(&self.primal) + bytes_of(&self.dual);
        report.footprint.apply_work = (self.coupling_entries + 4 * self.primal.len()) as f64;
        report.add("Schur complement", self.complement.describe(), self.complement.footprint());
        report.add("(1,1) block", self.inner.describe(), self.inner.footprint());
        report
    }
}
