//! Explicit, exact nullspace bases `U` of `F` and `Z` of `Bᵀ`, with the reduced matrix `ZᵀAU` formed.
//!
//! Steps 1 and 3 solve with the constraints' pivot block. A nonzero `E` is left to the outer iteration.

use std::sync::Arc;

use super::elimination::Elimination;
use super::fringe::Fringe;
use super::{Parts, Step};
use crate::error::{Error, Result};
use crate::host::memory::{self, bytes_of};
use crate::methods::tree::Leaf;
use crate::methods::{Context, Report};
use crate::plan::{Cost, Fill, Inner, Operation, Survey, Work};
use crate::precond::factor::{Factor, Request};
use crate::precond::{Direction, Footprint, Inverse, Setup};
use crate::sparse::{Accumulator, Csr, NONE, Onto, Par, graph, vector};
use crate::structure::coarsening;
use crate::structure::modes::ModeHint;
use crate::system::System;

/// A basis whose entries grow past this is too ill-conditioned to be chosen unasked.
const SLIGHT_GROWTH: f64 = 100.0;

/// One of the two nullspaces.
struct Side {
    elimination: Arc<Elimination>,
    pivot_block: Option<Box<dyn Inverse>>,
}

/// The parts of the `basis` method.
pub struct Basis {
    /// The side of `F`, and that of `Bᵀ` unless it is the same.
    sides: Vec<Side>,
    reduced: Option<Leaf>,
    fringe: Option<Fringe>,
    constraints: usize,
    on_pivots: [Vec<f64>; 2],
    on_free: [Vec<f64>; 2],
}

impl Basis {
    /// Its cost, if the basis is as sparse as that of ties.
    pub fn cost(inner: Inner, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let setup =
            Work::of([(Operation::Product, 2.0 * profile.copies * profile.block_entries + 30.0 * profile.unknowns)]);
        let application =
            Work::of([(Operation::Entry, 6.0 * profile.unknowns), (Operation::Vector, 6.0 * profile.unknowns)]);
        let bytes = 32.0 * profile.unknowns;
        inner.cost(survey) + Cost { setup, application, bytes, ..Cost::NONE }
    }

    /// Fails with [`Error::Method`] if there is no basis within `fill`.
    pub fn new(setup: &mut Setup, system: &System, inner: Inner, fill: Fill, hint: Option<&ModeHint>) -> Result<Self> {
        let (par, entries) = (setup.par, system.nnz());
        let (most, most_products) = match fill {
            Fill::Slight => (4 * system.f.nnz() + entries / 16, 2 * entries),
            Fill::Generous => (16 * entries + (1 << 22), 200 * entries + (1 << 31)),
        };
        let mut sides = vec![Side::new(setup, &system.f, None, most)?];
        if system.mirror_sign(par) != Some(1.0) {
            sides.push(Side::new(setup, &system.b.transpose(), Some(&sides[0].elimination), most)?);
        }
        let (right, left) = (&*sides[0].elimination, &*sides[sides.len() - 1].elimination);
        let (rank, free) = (right.rows.len(), right.free.len());
        if left.rows.len() != rank {
            let message = format!(
                "method=basis needs constraint blocks of equal rank, but they have {} and {rank}",
                left.rows.len()
            );
            return Err(Error::Method(message));
        }
        let a = system.whole_a(par);
        let width = |j: &u32| right.basis.row_len(*j as usize);
        let count = |rows: std::ops::Range<usize>| {
            rows.map(|i| left.basis.row_len(i) * a.row(i).0.iter().map(width).sum::<usize>()).sum()
        };
        let products: usize = par.for_work(a.nnz()).reduce(0..a.nrows(), &count, |a, b| a + b);
        if products > most_products
            || (fill == Fill::Slight && vector::largest(right.basis.values().iter().copied()) > SLIGHT_GROWTH)
        {
            return Err(too_dense());
        }
        let nnz = products.min(free * free).min(4 * a.nnz());
        setup.budget.check(12 * products.min(free * free), "the reduced matrix")?;
        let matrix = reduce(par, left, &a, right, nnz);
        let fringe = Fringe::new(par, &a, right.pivots.iter().chain(&left.pivots));
        let is_symmetric = || sides.len() == 1 && system.is_a_symmetric(par);
        let first = || coarsening::of_primal(par, system, hint, &matrix, right.free.iter().map(|&j| j as usize));
        let reduced = if free > 0 {
            Some(inner.build(setup, &matrix, (1, false), first, is_symmetric, "the reduced matrix")?)
        } else {
            None
        };
        Ok(Self {
            reduced,
            constraints: system.m(),
            on_pivots: [rank; 2].map(memory::zeros),
            on_free: [free; 2].map(memory::zeros),
            fringe,
            sides,
        })
    }

    /// The positions in `sides` of the system's own `F` and `Bᵀ`, which the transpose swaps.
    fn right_and_left(&self, context: Context) -> (usize, usize) {
        let other = self.sides.len() - 1;
        if context.direction() == Direction::Forward { (0, other) } else { (other, 0) }
    }

    /// Solves with a pivot block or its transpose; `x` is zero outside the block.
    fn solve_pivots(&mut self, context: Context, side: usize, direction: Direction, b: &[f64], x: &mut [f64]) {
        let (Side { elimination, pivot_block }, [rhs, solution]) = (&mut self.sides[side], &mut self.on_pivots);
        let (rows, pivots) = (&elimination.rows, &elimination.pivots);
        let (from, to) = if direction == Direction::Forward { (rows, pivots) } else { (pivots, rows) };
        vector::clear(context.par, x);
        if let Some(block) = pivot_block {
            rhs.iter_mut().zip(from).for_each(|(rhs, &i)| *rhs = b[i as usize]);
            block.apply(context.par, direction, rhs, solution);
            solution.iter().zip(to).for_each(|(&value, &i)| x[i as usize] = value);
        }
    }
}

/// `ZᵀAU`, of about `nnz` entries.
fn reduce(par: Par, left: &Elimination, a: &Csr, right: &Elimination, nnz: usize) -> Csr {
    let (free, places) = (right.free.len(), graph::positions(&right.free, a.ncols()));
    Csr::from_rows_with(
        par,
        (free, free),
        nnz,
        || Accumulator::new(free),
        |sum, k, sink| {
            // Away from the constraints, a row is that of `A` with other numbers.
            if let (&[i], &[weight]) = left.basis_rows.row(k)
                && a.neighbours(i as usize).all(|j| places[j] != NONE)
            {
                return sink.extend(a.entries(i as usize).map(|(j, value)| (places[j] as usize, weight * value)));
            }
            for (i, weight) in left.basis_rows.entries(k) {
                a.entries(i).for_each(|(j, value)| sum.add_all(right.basis.entries(j), weight * value));
            }
            sum.drain(|j, value| sink.push(j, value));
        },
    )
}

fn too_dense() -> Error {
    Error::Method("these constraints have no sparse nullspace basis; use method=projection or auto".into())
}

impl Side {
    fn new(setup: &mut Setup, constraints: &Csr, partner: Option<&Elimination>, most: usize) -> Result<Self> {
        let key = constraints.content_hash() ^ partner.map_or(0, |partner| partner.basis.pattern_hash());
        let elimination =
            setup.cache.get_or_build(key, || Elimination::new(constraints, partner, most).ok_or_else(too_dense))?;
        let (rank, places) = (elimination.rows.len(), graph::positions(&elimination.pivots, constraints.ncols()));
        let block = Csr::from_rows(setup.par, (rank, rank), 2 * rank, |k, sink| {
            let row = constraints.entries(elimination.rows[k] as usize);
            sink.extend_where(row.map(|(j, value)| (places[j] as usize, value, (places[j] as usize) < rank)));
        });
        // The block is nonsingular, but its pivots may be as small as a residual that looks good.
        let request = Request { null_pivot: 0.0, unstable: 1e-13, ..Request::new(rank, false) };
        let mut factorize = |threshold| Factor::new(setup, &block, Request { threshold, ..request }, "the pivot block");
        let pivot_block = if rank > 0 { Some(factorize(0.1).or_else(|_| factorize(0.0))?.inverse) } else { None };
        Ok(Self { elimination, pivot_block })
    }
}

impl Parts for Basis {
    fn particular(&mut self, context: Context, g: &[f64], x: &mut [f64]) -> Step {
        self.solve_pivots(context, self.right_and_left(context).0, Direction::Forward, g, x);
        Step::Done
    }

    fn correct(&mut self, context: Context, t: &[f64], _: &[f64], x: &mut [f64], _: &mut [f64]) -> Step {
        let (right, left) = self.right_and_left(context);
        if let (Some(reduced), [rhs, solution]) = (&mut self.reduced, &mut self.on_free) {
            self.sides[left].elimination.basis_rows.multiply(context.par, t, rhs);
            reduced.apply(context.par, context.direction(), rhs, solution);
            self.sides[right].elimination.basis.multiply_onto(context.par, Onto::Output, 1.0, solution, x);
        }
        Step::Left
    }

    fn multipliers(&mut self, context: Context, t: &[f64], y: &mut [f64]) {
        self.solve_pivots(context, self.right_and_left(context).1, Direction::Transposed, t, y);
    }

    fn residual(&self, context @ Context { system, par }: Context, f: &[f64], x: &[f64], t: &mut [f64]) {
        let Some(fringe) = &self.fringe else { return system.a.multiply_onto(par, Onto::Vector(f), -1.0, x, t) };
        vector::copy(par, t, f);
        fringe.subtract(context.direction(), x, t);
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        report.footprint.bytes = self.on_pivots.iter().chain(&self.on_free).map(|vector| bytes_of(vector)).sum();
        report.footprint.bytes += self.fringe.as_ref().map_or(0, Fringe::bytes);
        for Side { elimination, pivot_block } in &self.sides {
            let (vectors, nonzeros) = (elimination.free.len(), elimination.basis.nnz());
            let own = Footprint { nonzeros, bytes: elimination.bytes() };
            let block = pivot_block.as_ref().map(|block| block.footprint()).unwrap_or_default();
            report.add("nullspace basis", format!("{vectors} vectors, {nonzeros} nonzeros"), own + block);
        }
        if let Some(reduced) = &self.reduced {
            reduced.report_as("reduced matrix", &mut report);
        }
        report.rank_deficiency = Some(self.constraints - self.on_pivots[0].len());
        report.bases = Some([&self.sides[0].elimination.basis, &self.sides[self.sides.len() - 1].elimination.basis]);
        report
    }
}
