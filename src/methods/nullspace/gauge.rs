//! A curl-curl block with a gauge, where `A` is singular on a space as large as the constraints.
//!
//! With the discrete gradient `Z`, `A Z = 0` and `L = F Z` is a Laplacian. So the multipliers come first, from `L y = Zᵀf`; any
//! solution of `A x = f - B y` will do next; and a gradient moves that onto the constraints, at no change to `A x`. Each step is a
//! cycle of multigrid. See R. Estrin and C. Greif, SIAM J. Matrix Anal. Appl. 36 (2015).

use crate::error::{Error, Result};
use crate::host::memory::{self, bytes_of};
use crate::methods::inner::multigrid_cost;
use crate::methods::tree::Leaf;
use crate::methods::{Context, Preconditioner, Report};
use crate::plan::{Cost, Operation, Survey, Variance, Work};
use crate::precond::multigrid::{Cycle, Multigrid, Smoother};
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Csr, Onto};
use crate::structure::gradients::Gradients;
use crate::structure::modes::constant_vector;
use crate::structure::{Structure, coarsening};
use crate::system::System;

/// The iterations, at any size.
const ITERATIONS: f64 = 26.0;
/// The diagonal of `A` is raised by this share, over the square of the mesh's width in cells: below every eigenvalue but the zeros.
const SHIFT: f64 = 0.1;

/// The `gauge` method.
pub struct Gauge {
    /// `Z` and its transpose.
    gradient: Csr,
    gradient_rows: Csr,
    laplacian: Leaf,
    block: Leaf,
    primal: Vec<f64>,
    dual: [Vec<f64>; 2],
}

impl Gauge {
    /// Its cost.
    pub fn cost(survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let laplacian = multigrid_cost(profile.constraints, profile.coupling_entries / 6.0, 1.0);
        let own = Cost {
            setup: Work::of([(Operation::Coarsen, profile.entries())]),
            application: laplacian.application + Work::of([(Operation::Entry, profile.coupling_entries)]),
            iterations: ITERATIONS,
            variance: Variance::of_method(0.3),
            ..Cost::NONE
        };
        own + laplacian + multigrid_cost(profile.unknowns, 1.5 * profile.block_entries, 1.0)
    }

    /// Fails with [`Error::Method`] if the system is not of that form.
    pub fn new(setup: &mut Setup, system: &System) -> Result<Self> {
        let (par, n, m) = (setup.par, system.n(), system.m());
        setup.budget.check(12 * system.nnz(), "the discrete gradient")?;
        let may_be =
            m > 0 && system.copies() == 1 && system.is_a_symmetric(par) && system.mirror_sign(par) == Some(1.0);
        let found = may_be.then(|| Structure::new(par, system).gradients()).flatten().ok_or_else(|| {
            Error::Method("method=gauge found no gradient in the kernel for each constraint; use method=auto".into())
        })?;
        let Gradients { rows, laplacian, is_vertex, is_edge } = found;
        let (ones, cycle) = (
            constant_vector(system, n..n + m),
            Cycle { width: 1, symmetric: true, smoother: Smoother::Sweeps, is_held: false },
        );
        let first = || coarsening::to_vertices(par, &laplacian, &is_vertex, &ones);
        let laplacian = Leaf::build(m, || Ok(Box::new(Multigrid::new(setup, &laplacian, first, cycle)?)))?;
        let cells = (is_vertex.iter().filter(|&&is| is).count() as f64).powf(2.0 / 3.0);
        let shift = SHIFT / cells.max(1.0);
        let shifted = system.a.map(|i, j, value| if i == j { (1.0 + shift) * value } else { value });
        let gradient = rows.transpose();
        let first =
            || coarsening::to_edges(par, &shifted, &is_edge, &gradient.map(|_, q, value| value * ones[q]), &is_vertex);
        Ok(Self {
            block: Leaf::build(n, || Ok(Box::new(Multigrid::new(setup, &shifted, first, cycle)?)))?,
            laplacian,
            gradient,
            gradient_rows: rows,
            primal: memory::zeros(n),
            dual: [m; 2].map(memory::zeros),
        })
    }
}

impl Preconditioner for Gauge {
    // The operator is symmetric.
    fn apply(&mut self, Context { system, par }: Context, r: &[f64], z: &mut [f64]) {
        let ((f, g), (x, y), [rhs, potential]) = (r.split_at(system.n()), z.split_at_mut(system.n()), &mut self.dual);
        self.gradient_rows.multiply(par, f, rhs);
        self.laplacian.apply(par, Direction::Forward, rhs, y);
        system.b.multiply_onto(par, Onto::Vector(f), -1.0, y, &mut self.primal);
        self.block.apply(par, Direction::Forward, &self.primal, x);
        system.f.multiply_onto(par, Onto::Vector(g), -1.0, x, rhs);
        self.laplacian.apply(par, Direction::Forward, rhs, potential);
        self.gradient.multiply_onto(par, Onto::Output, 1.0, potential, x);
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        let (nonzeros, vectors) = (self.gradient.nnz(), bytes_of(&self.primal) + 2 * bytes_of(&self.dual[0]));
        let footprint = Footprint { nonzeros, bytes: self.gradient.bytes() + self.gradient_rows.bytes() + vectors };
        report.add("discrete gradient", format!("{} vectors, {nonzeros} nonzeros", self.gradient.ncols()), footprint);
        self.laplacian.report_as("gauge Laplacian", &mut report);
        self.block.report_as("(1,1) block", &mut report);
        report
    }
}
