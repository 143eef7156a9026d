//! The Gram matrix of the constraints, `G = F D⁻¹ B - E`, and solves with it.

use super::fill::{self, Factored};
use super::tree::Leaf;
use super::{Report, inner};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::plan::{Cost, GramSolver, Operation, Subject, Survey, Variance, Work};
use crate::precond::factor::{Factor, Precision, Request};
use crate::precond::multigrid::Smoother;
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Csr, NONE, Par, dense};
use crate::structure::constraints::{CANCELLED, significant};
use crate::system::{Scaling, System};

/// Multigrid on `G` takes about so many outer iterations.
const MULTIGRID_ITERATIONS: f64 = 22.0;

/// The most null pivots that are left to the outer iteration, at an iteration or two each.
const SPARE_PIVOTS: usize = 4;

/// `G⁻¹`.
pub struct Gram {
    inverse: Leaf,
    /// A right-hand side and a solution with room for the border, if there is one.
    padded: [Vec<f64>; 2],
    /// The constraints that depend on others, if the factor has shown that.
    pub nullity: Option<usize>,
}

fn precision(solver: GramSolver) -> Precision {
    if solver == GramSolver::Factor { Precision::Compact } else { Precision::Double }
}

impl Gram {
    /// The solver for a system's Gram matrix, with `D⁻¹ = weights`.
    pub fn new(setup: &mut Setup, system: &System, weights: &[f64], solver: GramSolver) -> Result<Self> {
        let least = if system.layout.scaling == Scaling::None { 0.0 } else { CANCELLED };
        let matrix = assemble_above(setup, [&system.f, &system.b, &system.e], weights, least)?;
        Self::of(setup, system, &matrix, solver)
    }

    /// The solver for an assembled matrix on a system's constraints.
    pub fn of(setup: &mut Setup, system: &System, matrix: &Csr, solver: GramSolver) -> Result<Self> {
        if let GramSolver::Multigrid | GramSolver::Corrected = solver {
            let smoother = if solver == GramSolver::Multigrid { Smoother::Sweeps } else { Smoother::Incomplete };
            let inverse = inner::multigrid_on_constraints(setup, system, matrix, smoother)?;
            return Ok(Self { inverse, padded: Default::default(), nullity: None });
        }
        let symmetric = matrix.is_symmetric(setup.par);
        let request = Request { precision: precision(solver), ..Request::new(matrix.nrows(), symmetric) };
        Self::factorize(setup, matrix, system.m(), request)
    }

    /// The cost of forming `G` and of one solve with it.
    pub fn cost(solver: GramSolver, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let (order, entries) = (profile.constraints, profile.gram_entries);
        let forming = Cost { setup: Work::of([(Operation::Product, profile.inner_products)]), ..Cost::NONE };
        if let GramSolver::Multigrid | GramSolver::Corrected = solver {
            let cycle = if solver == GramSolver::Multigrid { inner::multigrid_cost } else { inner::corrected_cost };
            return forming
                + Cost {
                    iterations: MULTIGRID_ITERATIONS,
                    variance: Variance::of_method(0.2),
                    ..cycle(order, entries, 1.0)
                };
        }
        let (column, is_symmetric) = (fill::column(survey, Subject::Gram), profile.is_mirrored);
        forming + Factored { order, entries, column, is_symmetric, precision: precision(solver), vectors: 1.0 }.cost()
    }

    /// The factor of an assembled Gram matrix of `m` constraints.
    pub fn factorize(setup: &mut Setup, matrix: &Csr, m: usize, request: Request) -> Result<Self> {
        // Dense rows are eliminated last, so each may have to mend a null pivot that came before it.
        let dense = dense::product_length(matrix).min(m / 2);
        let spare_pivots =
            (0..matrix.nrows()).filter(|&i| i >= m || matrix.row_len(i) > dense).count().min(SPARE_PIVOTS);
        let mut nullity = 0;
        let inverse = Leaf::build(matrix.nrows(), || {
            let factor =
                Factor::new(setup, matrix, Request { spare_pivots, ..request }, "the constraints' Gram matrix")?;
            nullity = factor.tally.replaced.saturating_sub(if factor.is_accurate { 0 } else { spare_pivots });
            Ok(factor.inverse)
        })?;
        let padded = [(); 2].map(|()| memory::zeros(if matrix.nrows() > m { matrix.nrows() } else { 0 }));
        Ok(Self { inverse, padded, nullity: Some(nullity) })
    }

    /// `y = G⁻¹ g`.
    pub fn solve(&mut self, par: Par, direction: Direction, g: &[f64], y: &mut [f64]) {
        let [b, x] = &mut self.padded;
        if b.is_empty() {
            return self.inverse.apply(par, direction, g, y);
        }
        b[..g.len()].copy_from_slice(g);
        self.inverse.apply(par, direction, b, x);
        y.copy_from_slice(&x[..g.len()]);
    }

    /// Its size.
    pub fn footprint(&self) -> Footprint {
        self.inverse.footprint() + Footprint { bytes: 2 * bytes_of(&self.padded[0]), ..Footprint::default() }
    }

    /// What it is.
    pub fn describe(&self) -> String {
        self.inverse.describe()
    }

    /// Enters it in its parent's report.
    pub fn report(&self, report: &mut Report) {
        self.inverse.report_as("Gram matrix", report);
        report.footprint.bytes += 2 * bytes_of(&self.padded[0]);
    }
}

/// `F diag(weights) B - E`. An unknown that takes part in very many constraints would make that dense, so it is
/// not eliminated: it borders the matrix with a row and a column of its own.
pub fn assemble(setup: &Setup, f: &Csr, weights: &[f64], b: &Csr, e: &Csr) -> Result<Csr> {
    assemble_above(setup, [f, b, e], weights, 0.0)
}

/// The same from the entries of `F` and `B` that exceed `least`.
fn assemble_above(setup: &Setup, [f, b, e]: [&Csr; 3], weights: &[f64], least: f64) -> Result<Csr> {
    let (m, dense) = (f.nrows(), dense::product_length(b));
    let mut border = Vec::new();
    (0..b.nrows() as u32).filter(|&j| b.row_len(j as usize) >= dense).for_each(|j| border.push(j));
    let place =
        |j: usize| if b.row_len(j) < dense { NONE } else { (m + border.partition_point(|&k| (k as usize) < j)) as u32 };
    let products: usize = (0..b.nrows()).map(|j| b.row_len(j)).filter(|&len| len < dense).map(|len| len * len).sum();
    // On a mesh each entry is the sum of several products.
    let nnz = (products / 4).max(products.min(f.nnz())).min(m * m) + e.nnz();
    setup.budget.check(12 * nnz, "the constraints' Gram matrix")?;
    Ok(Csr::from_sums(setup.par, (m + border.len(), m + border.len()), nnz, |i, sum| {
        if let Some(&j) = i.checked_sub(m).map(|k| &border[k]) {
            sum.add_all(b.entries(j as usize), 1.0);
            return sum.add(i, -weights[j as usize].recip());
        }
        for (j, value) in significant(f, i, least) {
            match place(j) {
                NONE => sum.add_all(significant(b, j, least), value * weights[j]),
                place => sum.add(place as usize, value),
            }
        }
        sum.add_all(e.entries(i), -1.0);
    }))
}

/// The diagonal of `F diag(weights) B`.
pub fn diagonal(par: Par, system: &System, weights: &[f64]) -> Vec<f64> {
    let (b, f, dense) = (&system.b, &system.f, dense::product_length(&system.b));
    let term =
        |i: usize, (j, value): (usize, f64)| if b.row_len(j) < dense { value * weights[j] * b.get(j, i) } else { 0.0 };
    let mut diagonal: Vec<f64> =
        par.for_work(f.nnz()).collect(system.m(), |i| f.entries(i).map(|entry| term(i, entry)).sum());
    // A dense row is not searched for each of its entries; the rows of `F` are.
    for j in (0..b.nrows()).filter(|&j| b.row_len(j) >= dense) {
        b.entries(j).for_each(|(i, value)| diagonal[i] += f.get(i, j) * weights[j] * value);
    }
    diagonal
}

/// Fills the gaps in a diagonal that stands for a matrix on the multipliers. A condition on those alone, such as a zero
/// mean, gets their Schur complement.
pub fn complete_diagonal(e: &Csr, diagonal: &mut [f64]) {
    for i in 0..diagonal.len() {
        if !diagonal[i].is_normal() {
            let others = e.entries(i).filter(|&(j, _)| diagonal[j].is_normal());
            let sum: f64 = others.map(|(j, value)| -value * e.get(j, i) / diagonal[j]).sum();
            diagonal[i] = if sum.is_normal() { sum } else { 1.0 };
        }
    }
}
