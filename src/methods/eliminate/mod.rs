//! Exact elimination of some unknowns `P`, around a preconditioner for the rest `K`.
//!
//! With the Schur complement `S = W_KK - W_KP W_PP⁻¹ W_PK`, a solve is
//!
//! 1. `x_K = S⁻¹ (r_K - W_KP W_PP⁻¹ r_P)`;
//! 2. `x_P = W_PP⁻¹ (r_P - W_PK x_K)`.
//!
//! `S` is a saddle point system again, and is planned as any other is. The unknowns are multipliers together with those
//! that they [tie or fix](ties), so that it stays sparse.

mod reduction;
mod ties;

use std::sync::Arc;

pub use reduction::Reduction;

use super::blind_spots::BlindSpots;
use super::tree::{Branch, Leaf, Node};
use super::{Context, Preconditioner, Report};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::factor::{Factor, Request};
use crate::precond::{Direction, Setup};
use crate::sparse::{Csr, NONE, Onto, graph};
use crate::system::System;

/// The pivot block has zeros on its diagonal, so its pivots are chosen by this threshold.
const PIVOT_THRESHOLD: f64 = 0.1;

/// The node.
pub struct Eliminate {
    reduction: Arc<Reduction>,
    /// `W_PP⁻¹`.
    pivot_block: Leaf,
    /// The pivots' rows of `W`, and those of `Wᵀ`.
    pivot_rows: [Csr; 2],
    rest: Branch,
    on_pivots: [Vec<f64>; 2],
    /// The right-hand side after step 1.
    condensed: Vec<f64>,
    /// A right-hand side, a solution and scratch space for the rest.
    on_rest: [Vec<f64>; 3],
}

impl Eliminate {
    /// `rest` preconditions the system of `reduction`, which was made from `system`.
    pub fn new(setup: &mut Setup, system: &System, reduction: Arc<Reduction>, rest: Branch) -> Result<Self> {
        let (par, free, count) = (setup.par, system.layout.free(), reduction.pivots.len());
        let places = graph::positions(&reduction.pivots, free);
        let pivot_rows = [false, true].map(|is_transposed| rows_of(system, &places, count, is_transposed));
        let block = pivot_rows[0].part(par, &memory::collect(0..count as u32), &places, count);
        let request =
            Request { threshold: PIVOT_THRESHOLD, null_pivot: 0.0, ..Request::new(count, block.is_symmetric(par)) };
        let pivot_block = Leaf::build(count, || Ok(Factor::new(setup, &block, request, "the pivot block")?.inverse))?;
        Ok(Self {
            pivot_block,
            pivot_rows,
            rest,
            on_pivots: [count; 2].map(memory::zeros),
            condensed: memory::zeros(free),
            on_rest: [reduction.system.order(); 3].map(memory::zeros),
            reduction,
        })
    }

    /// Overwrites `z` with `S⁻¹` of the condensed right-hand side, and with zero in the pivots.
    fn solve_rest(&mut self, outer: Context, z: &mut [f64]) {
        let (par, system) = (outer.par, self.reduction.oriented(outer.direction()));
        let (free, [b, x, scratch]) = (system.layout.free(), &mut self.on_rest);
        self.reduction.restrict(outer, &self.condensed, b);
        system.move_fixed_to_rhs(par, b, x, scratch);
        self.rest.apply(Context { system, par }, &b[..free], &mut x[..free]);
        system.solve_fixed(par, Some(b), x, scratch);
        self.reduction.extend(outer, x, z);
    }
}

impl Preconditioner for Eliminate {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        let (par, direction) = (context.par, context.direction());
        let side = usize::from(direction == Direction::Transposed);
        let [rhs, solution] = &mut self.on_pivots;
        rhs.iter_mut().zip(&self.reduction.pivots).for_each(|(rhs, &i)| *rhs = r[i as usize]);
        self.pivot_block.apply(par, direction, rhs, solution);
        self.condensed.copy_from_slice(r);
        for (k, value) in solution.iter().enumerate() {
            self.pivot_rows[1 - side].entries(k).for_each(|(i, entry)| self.condensed[i] -= entry * value);
        }
        self.solve_rest(context, z);
        let [rhs, solution] = &mut self.on_pivots;
        self.pivot_rows[side].multiply_onto(par, Onto::Output, -1.0, z, rhs);
        self.pivot_block.apply(par, direction, rhs, solution);
        solution.iter().zip(&self.reduction.pivots).for_each(|(&value, &i)| z[i as usize] = value);
    }

    fn blind_spots(&mut self, outer: Context) -> BlindSpots {
        let spots = self.rest.blind_spots(Context { system: &self.reduction.system, par: outer.par });
        spots.renumbered(|constraint| self.reduction.outer_constraint(outer.system, constraint))
    }

    fn inner_iterations(&mut self, Context { par, .. }: Context) -> Option<f64> {
        self.rest.inner_iterations(Context { system: &self.reduction.system, par })
    }

    fn report(&self) -> Report<'_> {
        let rest = self.rest.report();
        let mut report = Report { footprint: rest.footprint, statistics: rest.statistics, ..Report::default() };
        let eliminated = format!("{} multipliers, with the unknowns that they fix or tie", self.reduction.multipliers);
        report.add("eliminated", eliminated, self.reduction.footprint());
        self.pivot_block.report_as("pivot block", &mut report);
        let vectors =
            self.on_pivots.iter().chain(&self.on_rest).chain([&self.condensed]).map(|vector| bytes_of(vector));
        report.footprint.bytes += vectors.chain(self.pivot_rows.iter().map(Csr::bytes)).sum::<usize>();
        report.lines.extend(rest.lines);
        report.nodes.extend(rest.nodes.into_iter().map(|node| Node { role: "the rest", ..node }));
        report
    }
}

/// The rows of the free matrix or of its transpose that have one of `count` places.
fn rows_of(system: &System, places: &[u32], count: usize, is_transposed: bool) -> Csr {
    let for_each = |visit: &mut dyn FnMut(usize, usize, f64)| {
        system.for_each_entry(|i, j, value| {
            let (row, column) = if is_transposed { (j, i) } else { (i, j) };
            if i.max(j) < places.len() && places[row] != NONE {
                visit(places[row] as usize, column, value);
            }
        });
    };
    let mut lengths = memory::zeros::<usize>(count);
    for_each(&mut |row, _, _| lengths[row] += 1);
    Csr::scatter_counted(places.len(), lengths.into_iter(), |place| for_each(&mut |i, j, value| place.put(i, j, value)))
}
