//! Optimal control of a differential equation: `A = diag(M, R)` and `F = [K N]`, on the states `y` and the controls `u`.
//!
//! The controls are eliminated, by a sparse `Q ≈ R⁻¹Nᵀ`. That leaves the state equation and its adjoint, `[K -NQ; M Kᵀ]`, and one
//! multigrid cycle takes both together, as in A. Borzì and V. Schulz, SIAM Review 51 (2009). The Gram matrix, which is the square
//! of `K`, never forms, and the iterations depend little on the weight of the controls or on where the state is observed.

use super::inner::{Diagonal, corrected_cost};
use super::tree::Leaf;
use super::{Context, Preconditioner, Report};
use crate::error::{Error, Result};
use crate::host::memory::{self, bytes_of};
use crate::plan::{Cost, Operation, Survey, Variance, Work};
use crate::precond::multigrid::{Cycle, Multigrid, Smoother};
use crate::precond::{Direction, Footprint, Incomplete, Setup};
use crate::sparse::{Csr, Onto, Reversible, graph, vector};
use crate::structure::{coarsening, states};
use crate::system::System;

/// The iterations, at any size.
const ITERATIONS: f64 = 18.0;
/// Two rows are proportional if their products with two random vectors are, to this.
const PROPORTIONAL: f64 = 1e-9;

/// The `control` method.
pub struct Control {
    /// The state of each constraint, and the controls.
    unknowns: [Vec<u32>; 2],
    /// `R⁻¹`.
    weight: Leaf,
    /// `N` and `Q`.
    source: Reversible,
    response: Reversible,
    /// The cycle, whose unknowns are each state and its multiplier in turn, and the factors of its rows and its columns.
    cycle: Leaf,
    scales: [Vec<[f64; 2]>; 2],
    on_controls: [Vec<f64>; 2],
    on_pairs: [Vec<f64>; 2],
}

impl Control {
    /// Its cost.
    pub fn cost(survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let (order, entries) = (2.0 * profile.constraints, profile.coupling_entries);
        let setup = Work::of([
            (Operation::Product, 8.0 * profile.entries()),
            (Operation::Incomplete, profile.block_entries / 2.0),
        ]);
        let application = Work::of([(Operation::Sweep, entries / 2.0), (Operation::Vector, 4.0 * profile.order())]);
        let own = Cost {
            setup,
            application,
            bytes: 4.0 * entries,
            iterations: ITERATIONS,
            variance: Variance::of_method(0.3),
            ..Cost::NONE
        };
        own + corrected_cost(order, entries, 1.0)
    }

    /// Fails with [`Error::Method`] if the system is not of that form.
    pub fn new(setup: &mut Setup, system: &System) -> Result<Self> {
        let (par, n, m, a) = (setup.par, system.n(), system.m(), system.whole_a(setup.par));
        setup.budget.check(24 * system.nnz(), "the state and adjoint equations")?;
        let unknowns = states::divide(par, system, &a).ok_or_else(refusal)?;
        let ([states, controls], all) = (&unknowns, memory::collect(0..m as u32));
        let (of_state, of_control) = (graph::positions(states, n), graph::positions(controls, n));
        let (block, source) = (a.part(par, controls, &of_control, n - m), system.f.part(par, &all, &of_control, n - m));
        let (response, weight) = eliminate(setup, &block, &source, &system.b.part(par, controls, &all, m))?;
        drop(block);

        // In the caller's units the rows and the columns of `K` are alike, so both fields coarsen alike.
        let pivots = par.for_work(system.f.nnz()).collect(m, |i| {
            let j = states[i] as usize;
            let (state, multiplier) = (system.col_scale(j), system.col_scale(n + i));
            let (forward, adjoint) = (system.f.get(i, j), system.b.get(j, i));
            let size = (forward / system.row_scale(n + i) / state).abs().sqrt();
            [
                [state * size / forward, multiplier * size / adjoint],
                [state, multiplier].map(|scale| (scale * size).recip()),
            ]
        });
        if !pivots.as_flattened().as_flattened().iter().all(|factor| factor.is_normal()) {
            return Err(refusal());
        }
        let mut scales = [0, 1].map(|side| memory::collect(pivots.iter().map(|pivot| pivot[side])));
        let damping = |i: usize| source.entries(i).map(|(j, value)| value * response.get(j, i)).sum::<f64>();
        let typical = |entry: &dyn Fn(usize) -> f64| vector::sample(200, m).map(|i| entry(i).abs()).sum::<f64>();
        let [rows, columns] = &mut scales;
        let observed = typical(&|i| a.get(states[i] as usize, states[i] as usize) * rows[i][1] * columns[i][0]);
        let balance = Some((observed / typical(&|i| damping(i) * rows[i][0] * columns[i][1])).sqrt());
        let balance = balance.filter(|balance| balance.is_normal()).unwrap_or(1.0);
        rows.iter_mut()
            .zip(columns.iter_mut())
            .for_each(|(row, column)| (row[1], column[1]) = (row[1] / balance, column[1] * balance));

        let matrix = Csr::from_sums(par, (2 * m, 2 * m), system.f.nnz() + system.b.nnz(), |row, sum| {
            let (i, factor) = (row / 2, rows[row / 2][row % 2]);
            let on_states = |(j, value): (usize, f64)| {
                Some(of_state[j] as usize).filter(|&k| k < m).map(|k| (2 * k, value * columns[k][0]))
            };
            let on_multipliers = |(k, value): (usize, f64)| (2 * k + 1, value * columns[k][1]);
            let ((left, right), at) =
                if row % 2 == 0 { ((&system.f, &system.e), i) } else { ((&*a, &system.b), states[i] as usize) };
            sum.add_all(left.entries(at).filter_map(on_states), factor);
            sum.add_all(right.entries(at).map(on_multipliers), factor);
            for (j, value) in source.entries(i).filter(|_| row % 2 == 0) {
                sum.add_all(response.entries(j).map(on_multipliers), -factor * value);
            }
        });
        let ones = || memory::collect((0..m).map(|i| (columns[i][0] * system.col_scale(states[i] as usize)).recip()));
        let cycle = Cycle { width: 1, symmetric: false, smoother: Smoother::Incomplete, is_held: false };
        let first = || coarsening::of_pairs(par, &matrix, ones());
        Ok(Self {
            cycle: Leaf::build(2 * m, || Ok(Box::new(Multigrid::new(setup, &matrix, first, cycle)?)))?,
            source: Reversible::new(&source),
            response: Reversible::new(&response),
            on_controls: [n - m; 2].map(memory::zeros),
            on_pairs: [2 * m; 2].map(memory::zeros),
            unknowns,
            weight,
            scales,
        })
    }
}

fn refusal() -> Error {
    Error::Method("method=control found no state for each constraint; use method=auto".into())
}

/// `Q` and the inverse of `R`, from `R`, `N` and its mirror image. Where the controls have the states' elements, a row of `N` is a
/// multiple of one of `R`, but for any barrier term on the diagonal, and `Q` has that one entry. Otherwise `R` counts as diagonal.
fn eliminate(setup: &mut Setup, block: &Csr, source: &Csr, mirror: &Csr) -> Result<(Csr, Leaf)> {
    let (par, count, diagonal) = (setup.par, block.nrows(), block.diagonal(setup.par));
    let probes = vector::noise(2 * count);
    let [own, others] = [block, source].map(|matrix| {
        let mut images = memory::zeros(2 * matrix.nrows());
        matrix.multiply(par, &probes, &mut images);
        images
    });
    let is_proportional = |i: usize, (j, value): (usize, f64)| {
        let [a, b] = [(&own[2 * j..], diagonal[j]), (&others[2 * i..], value)]
            .map(|(images, entry)| [0, 1].map(|k| images[k] - entry * probes[2 * j + k]));
        block.row_len(j) > 1 && (a[0] * b[1] - a[1] * b[0]).abs() < PROPORTIONAL * (a[0] * b[1]).abs()
    };
    let partners = par
        .for_work(source.nnz())
        .collect(source.nrows(), |i| source.entries(i).find(|&entry| is_proportional(i, entry)).map(|(j, _)| j));
    let is_paired =
        2 * partners.iter().flatten().count() > (0..source.nrows()).filter(|&i| source.row_len(i) > 0).count();
    let response = Csr::from_rows(par, (count, source.nrows()), count, |j, sink| {
        let is_kept = |i: usize| diagonal[j] != 0.0 && (!is_paired || partners[i] == Some(j));
        sink.extend_where(mirror.entries(j).map(|(i, value)| (i, value / diagonal[j], is_kept(i))));
    });
    let reciprocals =
        || memory::collect(diagonal.iter().map(|entry| if entry.is_normal() { entry.recip() } else { 1.0 }));
    let weight = Leaf::build(count, || {
        Ok(if is_paired { Box::new(Incomplete::new(setup, block, 1, 0.0)?) } else { Box::new(Diagonal(reciprocals())) })
    })?;
    Ok((response, weight))
}

impl Preconditioner for Control {
    fn apply(&mut self, context @ Context { system, par }: Context, r: &[f64], z: &mut [f64]) {
        let (direction, [states, controls], vectors) = (context.direction(), &self.unknowns, par.for_work(r.len()));
        let ((f, g), (x, y)) = (r.split_at(system.n()), z.split_at_mut(system.n()));
        let ([load, free], [pairs, solution]) = (&mut self.on_controls, &mut self.on_pairs);
        // The transpose takes the same steps in reverse, and the two of a pair change places.
        let side = usize::from(direction == Direction::Transposed);
        vectors.fill(load, |j| f[controls[j] as usize]);
        if direction == Direction::Forward {
            self.weight.apply(par, direction, load, free);
            self.source.get(false).multiply_onto(par, Onto::Vector(g), -1.0, free, y);
        } else {
            self.response.get(true).multiply_onto(par, Onto::Vector(g), -1.0, load, y);
        }
        vectors.fill(pairs.as_chunks_mut::<2>().0, |i| {
            let given = [y[i], f[states[i] as usize]];
            [0, 1].map(|k| given[k ^ side] * self.scales[side][i][k])
        });
        self.cycle.apply(par, direction, pairs, solution);
        let found = |i: usize, k: usize| solution[2 * i + (k ^ side)] * self.scales[1 - side][i][k ^ side];
        vectors.fill(y, |i| found(i, 1));
        states.iter().enumerate().for_each(|(i, &j)| x[j as usize] = found(i, 0));
        if direction == Direction::Forward {
            self.response.get(false).multiply_onto(par, Onto::Output, -1.0, y, free);
        } else {
            self.source.get(true).multiply_onto(par, Onto::Output, -1.0, y, load);
            self.weight.apply(par, direction, load, free);
        }
        controls.iter().zip(free).for_each(|(&j, value)| x[j as usize] = *value);
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        let vectors = self.on_controls.iter().chain(&self.on_pairs).map(|vector| bytes_of(vector)).sum::<usize>();
        let tables = 2 * bytes_of(&self.scales[0]) + self.unknowns.iter().map(|list| bytes_of(list)).sum::<usize>();
        let (nonzeros, couplings) = (self.source.get(false).nnz(), self.source.bytes() + self.response.bytes());
        report.footprint = Footprint { nonzeros, bytes: vectors + tables + couplings };
        self.weight.report_as("controls", &mut report);
        self.cycle.report_as("state and adjoint", &mut report);
        report
    }
}
