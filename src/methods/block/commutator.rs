//! The Schur complement of a stabilised flow with convection, by the least-squares commutator.
//!
//! H. Elman, V. Howle, J. Shadid, D. Silvester and R. Tuminaro, Least squares preconditioners for stabilized
//! discretizations of the Navier-Stokes equations, SIAM J. Sci. Comput. 30 (2007).
//!
//! With `R = D⁻¹B` and `G = RᵀDR - γE`, it is `S⁻¹ = G⁻¹ (RᵀAR - γ² E diag(E)⁻¹ E) G⁻¹`. The projection has the same form
//! with `E` itself in the middle, which suits a regularisation; but where `E` is a Laplacian, that overshoots on smooth
//! pressures by the square of the mesh's width. Upwinding adds opposite terms to `B` and `Fᵀ`, so `B` stands for their mean.

use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::methods::gram::{self, Gram};
use crate::methods::inner::reciprocal_diagonal;
use crate::methods::{Context, Report};
use crate::plan::{Cost, GramSolver, Operation, Survey, Variance, Work};
use crate::precond::{Footprint, Setup};
use crate::sparse::{Csr, Onto, vector};
use crate::system::System;

/// `γ`: enough of `E` to see the pressures that `B` misses, and little beside `RᵀDR` on the others.
const STABILISATION_WEIGHT: f64 = 0.3;
/// The iterations under an exact inner solver.
const ITERATIONS: f64 = 70.0;

/// `-S⁻¹`.
pub struct Commutator {
    gram: Gram,
    /// `R` and its transpose.
    gradient: Csr,
    divergence: Csr,
    /// `γ² / diag(E)`.
    weights: Vec<f64>,
    primal: [Vec<f64>; 2],
    dual: [Vec<f64>; 2],
}

impl Commutator {
    /// Its cost, with the iterations under an exact inner solver.
    pub fn cost(solver: GramSolver, survey: &dyn Survey) -> Cost {
        let (profile, gram) = (survey.profile(), Gram::cost(solver, survey));
        let application =
            gram.application * 2.0 + Work::of([(Operation::Entry, profile.product() + profile.stabilisation_entries)]);
        let setup = gram.setup + Work::of([(Operation::Product, 3.0 * profile.coupling_entries)]);
        Cost {
            setup,
            application,
            bytes: gram.bytes + 12.0 * profile.coupling_entries,
            iterations: ITERATIONS,
            variance: Variance::of_method(0.3),
            ..Cost::NONE
        }
    }

    /// For a system that [is stabilised](crate::structure::constraints::is_stabilised).
    pub fn new(setup: &mut Setup, system: &System, solver: GramSolver) -> Result<Self> {
        let (par, n, m) = (setup.par, system.n(), system.m());
        let (mut scales, mirror) =
            (reciprocal_diagonal(par, system.component(), system.copies()), system.f.transpose());
        let gradient = Csr::from_sums(par, (n, m), system.b.nnz(), |i, sum| {
            sum.add_all(system.b.entries(i).chain(mirror.entries(i)), 0.5 * scales[i]);
        });
        drop(mirror);
        scales.iter_mut().for_each(|scale| *scale = scale.recip());
        let (divergence, weighted) = (gradient.transpose(), system.e.map(|_, _, value| STABILISATION_WEIGHT * value));
        let matrix = gram::assemble(setup, &divergence, &scales, &gradient, &weighted)?;
        let mut weights = system.e.diagonal(par);
        gram::complete_diagonal(&system.e, &mut weights);
        weights.iter_mut().for_each(|entry| *entry = STABILISATION_WEIGHT.powi(2) / *entry);
        let commutator = Self {
            gram: Gram::of(setup, system, &matrix, solver)?,
            weights,
            primal: [n; 2].map(memory::zeros),
            dual: [m; 2].map(memory::zeros),
            gradient,
            divergence,
        };
        setup.budget.spend(commutator.footprint().bytes);
        Ok(commutator)
    }

    /// `y = -S⁻¹ g`.
    pub fn apply(&mut self, context @ Context { system, par }: Context, g: &[f64], y: &mut [f64]) {
        let ([velocity, force], [pressure, middle]) = (&mut self.primal, &mut self.dual);
        self.gram.solve(par, context.direction(), g, pressure);
        system.e.multiply(par, pressure, y);
        vector::combine(par, y, &self.weights, |y, weight| y * weight);
        system.e.multiply(par, y, middle);
        self.gradient.multiply(par, pressure, velocity);
        system.a.multiply(par, velocity, force);
        self.divergence.multiply_onto(par, Onto::Output, -1.0, force, middle);
        self.gram.solve(par, context.direction(), middle, y);
    }

    /// Its size, without the Gram matrix.
    fn footprint(&self) -> Footprint {
        let vectors = self.primal.iter().chain(&self.dual).chain([&self.weights]).map(|vector| bytes_of(vector));
        let bytes = self.gradient.bytes() + self.divergence.bytes() + vectors.sum::<usize>();
        Footprint { nonzeros: 2 * self.gradient.nnz(), bytes }
    }

    /// Enters it in its parent's report.
    pub fn report(&self, report: &mut Report) {
        report.add("Schur complement", "least-squares commutator".into(), self.footprint());
        self.gram.report(report);
    }
}
