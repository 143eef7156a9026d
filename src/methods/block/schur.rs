//! The block-triangular step `[M B; 0 -S]⁻¹`, with `S` the diagonal of the Gram matrix.
//!
//! On Stokes problems the Schur complement is like a mass matrix, and so is that diagonal, while the projector's
//! iteration count grows under refinement. This step's does not, and it needs no factor of `G`. Under convection
//! the diagonal fails; stabilised elements, which have no projector, then take the [`Commutator`].

use std::ops::Range;

use super::bordered::Bordered;
use super::commutator::Commutator;
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::methods::fill;
use crate::methods::inner::{self, Diagonal, reciprocal_diagonal};
use crate::methods::tree::Leaf;
use crate::methods::{Context, Preconditioner, Report, gram};
use crate::plan::{Complement, Cost, Inner, Operation, Survey, Variance, Work};
use crate::precond::multigrid::Smoother;
use crate::precond::{Direction, Incomplete, Setup};
use crate::sparse::{Csr, Onto, Par, dense, graph, vector};
use crate::structure::Structure;
use crate::structure::modes::{ModeHint, constant_vector};
use crate::system::System;

/// The commutator stands for the exact `A`, and takes this many times the iterations beside an approximate inverse.
const INEXACT_COMMUTATOR: f64 = 1.25;
/// `S` is this multiple of the diagonal, which puts the pressure eigenvalues below those of an inexact `M`.
const COMPLEMENT_SCALE: f64 = 2.0;
/// The constant pressure is an outlier if the Schur complement on it is within these shares of `S`. Below them it is
/// a true nullspace, which must not be amplified.
const OUTLIER: Range<f64> = 1e-12..0.02;
/// Where the outlier is moved: near the velocities' eigenvalue of one. The residual hardly shows an error in the pressure's
/// level, so that falls fast only where GMRES has to make its polynomial small anyway.
const CONSTANT_EIGENVALUE: f64 = 0.7;

/// The iterations on a Stokes problem in a box, with low-order elements.
const STOKES_ITERATIONS: f64 = 25.0;
/// The diagonal misses the couplings of a pressure whose Gram matrix has longer rows than this.
const LOW_ORDER_GRAM_ROW: f64 = 55.0;
/// Upwinding adds diffusion, so the convection is this many times what the asymmetry shows.
const UPWINDED: f64 = 3.0;
/// The factor for a viscosity that jumps by decades.
const CONTRAST: f64 = 2.0;
/// An element pair that is not inf-sup stable takes this many times the iterations.
const UNSTABLE: f64 = 5.0;
/// The diameter over the squared reach, and the asymmetry times the diameter, that each double the iterations.
const LONG: f64 = 3.0;
const VISCOUS: f64 = 1.5;

/// The `schur` method.
pub struct Schur {
    inner: Bordered,
    complement: ComplementInverse,
    /// The right-hand side of the second block solve.
    rest: Vec<f64>,
    /// Room for all multipliers, if there is a border.
    held: Vec<f64>,
}

/// `-S⁻¹`.
enum ComplementInverse {
    /// From `S⁻¹`, and the constant pressure `c` and the weight of `c cᵀ`, if it needs one.
    Mass(Leaf, Option<(Vec<f64>, f64)>),
    Commutator(Box<Commutator>),
}

/// The iterations under an exact inner solver, if the Schur complement is taken for a mass matrix. It is less like one the
/// longer the domain is beside the reach of `A`, as in a pipe or a time step, and the more convection there is across it.
fn mass_like_iterations(survey: &dyn Survey) -> f64 {
    let (profile, diameter) = (survey.profile(), fill::whole_shape(survey).diameter);
    let length = diameter / (1.0 + inner::reach(survey).powi(2));
    let order = (profile.gram_entries / profile.constraints.max(1.0) / LOW_ORDER_GRAM_ROW).max(1.0);
    let convection = profile.asymmetry * if profile.is_stabilised { UPWINDED } else { 1.0 };
    let contrast = if inner::has_contrast(survey) { CONTRAST } else { 1.0 };
    let instability = if profile.has_checkerboard { UNSTABLE } else { 1.0 };
    STOKES_ITERATIONS
        * order
        * contrast
        * instability
        * (1.0 + (length / LONG).powi(2))
        * (1.0 + convection * diameter / VISCOUS)
}

impl Schur {
    /// Its cost.
    pub fn cost(inner: Inner, complement: Complement, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let application =
            Work::of([(Operation::Entry, profile.coupling_entries / 2.0), (Operation::Vector, 2.0 * profile.order())]);
        let setup = Work::of([(Operation::Product, profile.coupling_entries)]);
        let mass = Cost { iterations: mass_like_iterations(survey), variance: Variance::of_method(0.5), ..Cost::NONE };
        let (inner_cost, border) = (inner.cost(survey), profile.dense_constraints);
        let bordered = Cost {
            setup: inner_cost.application * border,
            application: Work::of([(Operation::Vector, 3.0 * border * profile.unknowns)]),
            bytes: 8.0 * border * profile.unknowns,
            ..Cost::NONE
        };
        let complement = match complement {
            _ if profile.is_bordered() => Cost { iterations: inner_cost.iterations, ..Cost::NONE },
            Complement::Commutator(gram) => {
                let cost = Commutator::cost(gram, survey);
                Cost {
                    iterations: cost.iterations * if inner == Inner::Exact { 1.0 } else { INEXACT_COMMUTATOR },
                    ..cost
                }
            }
            Complement::Diffusion => {
                mass + inner::multigrid_cost(profile.constraints, profile.stabilisation_entries, 1.0)
            }
            _ => mass,
        };
        inner_cost + bordered + complement + Cost { setup, application, ..Cost::NONE }
    }

    /// `hint` has the caller's order and units; its (2,2) block, if it has one, gives a mass-like `S` its shape.
    pub fn new(
        setup: &mut Setup,
        system: &System,
        inner: Inner,
        complement: Complement,
        modes: Option<&ModeHint>,
        hint: Option<&Csr>,
    ) -> Result<Self> {
        let (context, budget, has_border) = (
            Context { system, par: setup.par },
            setup.budget,
            !Structure::new(setup.par, system).dense_constraints().is_empty(),
        );
        let mut bordered = |is_held: bool| {
            setup.budget = budget;
            inner.of_a(setup, system, modes, is_held).map(|inverse| Bordered::new(context, inverse))
        };
        // An inverse may be huge only on what the border takes out again.
        let mut inner = Some(bordered(has_border)?)
            .filter(|first| !has_border || first.is_holding())
            .map_or_else(|| bordered(false), Ok)?;
        let complement = match complement {
            Complement::Commutator(gram) => {
                ComplementInverse::Commutator(Box::new(Commutator::new(setup, system, gram)?))
            }
            _ => ComplementInverse::mass(setup, system, &mut inner, complement, hint)?,
        };
        let rest = memory::zeros(system.n().max(system.m()));
        let held = memory::zeros(if inner.is_holding() { system.m() } else { 0 });
        Ok(Self { inner, complement, rest, held })
    }
}

impl ComplementInverse {
    fn mass(
        setup: &mut Setup,
        system: &System,
        inner: &mut Bordered,
        kind: Complement,
        hint: Option<&Csr>,
    ) -> Result<Self> {
        let diagonal = complement_diagonal(setup, system);
        let hinted = hint
            .filter(|_| kind == Complement::Hint)
            .and_then(|hint| hinted_complement(setup, system, hint, &diagonal));
        let inverse = match hinted {
            Some(matrix) => Leaf::build(system.m(), || Ok(Box::new(Incomplete::new(setup, &matrix, 1, 0.0)?)))?,
            None if kind == Complement::Diffusion => {
                let matrix = diffusive_complement(setup.par, system, &diagonal);
                inner::multigrid_on_constraints(setup, system, &matrix, Smoother::Sweeps)?
            }
            None => {
                let reciprocals = memory::collect(diagonal.iter().map(|entry| entry.recip()));
                Leaf::build(system.m(), || Ok(Box::new(Diagonal(reciprocals))))?
            }
        };
        Ok(Self::Mass(inverse, weigh_constant(setup.par, system, inner, &diagonal)))
    }

    /// `y = -S⁻¹ g`.
    fn apply(&mut self, context: Context, g: &[f64], y: &mut [f64]) {
        match self {
            Self::Mass(inverse, constant) => {
                inverse.apply(context.par, context.direction(), g, y);
                vector::scale(context.par, y, -1.0);
                if let Some((constant, weight)) = constant {
                    vector::add(context.par, y, *weight * vector::dot(context.par, constant, g), constant);
                }
            }
            Self::Commutator(commutator) => commutator.apply(context, g, y),
        }
    }
}

/// Pinning one pressure of an enclosed flow leaves the Schur complement an eigenvalue of about that cell's share of
/// the volume, on which GMRES would stagnate for a while. Its vector is known, so one application of `M⁻¹` measures it.
fn weigh_constant(par: Par, system: &System, inner: &mut Bordered, diagonal: &[f64]) -> Option<(Vec<f64>, f64)> {
    let mut constant = constant_vector(system, system.n()..system.layout.free());
    // Empty and dense constraints are no pressures.
    let ordinary = 1..dense::product_length(&system.f);
    (0..system.m()).filter(|&i| !ordinary.contains(&system.f.row_len(i))).for_each(|i| constant[i] = 0.0);
    let [mut force, mut response, mut image] = [system.n(), system.n(), system.m()].map(memory::zeros);
    system.b.multiply(par, &constant, &mut force);
    inner.solve(Context { system, par }, [&force, &memory::zeros(system.m())], [&mut response, &mut image]);
    system.f.multiply(par, &response, &mut image);
    system.e.multiply_onto(par, Onto::Output, -1.0, &constant, &mut image);
    let energy = vector::dot(par, &constant, &image);
    let share = energy / constant.iter().zip(diagonal).map(|(c, d)| c * c * d).sum::<f64>();
    OUTLIER.contains(&share).then_some((constant, -CONSTANT_EIGENVALUE / energy))
}

fn complement_diagonal(setup: &Setup, system: &System) -> Vec<f64> {
    let weights = reciprocal_diagonal(setup.par, system.component(), system.copies());
    let mut diagonal = gram::diagonal(setup.par, system, &weights);
    diagonal.iter_mut().for_each(|entry| *entry *= COMPLEMENT_SCALE);
    diagonal.iter_mut().enumerate().for_each(|(i, entry)| *entry -= system.e.get(i, i));
    gram::complete_diagonal(&system.e, &mut diagonal);
    diagonal
}

/// `diagonal` with the rest of `-E`, which is a Laplacian that outweighs the mass, as in poroelasticity.
fn diffusive_complement(par: Par, system: &System, diagonal: &[f64]) -> Csr {
    let (m, e) = (system.m(), &system.e);
    Csr::from_rows(par, (m, m), e.nnz() + m, |i, sink| {
        sink.push(i, diagonal[i]);
        sink.extend_where(e.entries(i).map(|(j, value)| (j, -value, j != i)));
    })
}

/// The hint's block, scaled like the system, and by one factor to the size and sign of `diagonal`.
fn hinted_complement(setup: &Setup, system: &System, hint: &Csr, diagonal: &[f64]) -> Option<Csr> {
    let (n, m) = (system.n(), system.m());
    let rows = &system.layout.order[n..n + m];
    let places = graph::positions(rows, system.order());
    let block: Csr = Csr::from_rows(setup.par, (m, m), 9 * m, |i, sink| {
        let inside =
            hint.entries(rows[i] as usize).map(|(j, value)| (places[j] as usize, value)).filter(|&(j, _)| j < m);
        inside.for_each(|(j, value)| sink.push(j, system.row_scale(n + i) * value * system.col_scale(n + j)));
    });
    let mut ratios = memory::collect((0..m).map(|i| diagonal[i] / block.get(i, i)));
    let usable = m > 0 && ratios.iter().all(|ratio| ratio.is_normal());
    usable
        .then(|| *ratios.select_nth_unstable_by(m / 2, f64::total_cmp).1)
        .map(|ratio| block.map(|_, _, value| ratio * value))
}

impl Preconditioner for Schur {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        let (Context { system, par }, direction) = (context, context.direction());
        let ((f, g), (x, y)) = (r.split_at(system.n()), z.split_at_mut(system.n()));
        let Self { inner, complement, rest, held } = self;
        let clear_border = |inner: &Bordered, y: &mut [f64]| inner.rows.iter().for_each(|&i| y[i as usize] = 0.0);
        if direction == Direction::Forward {
            held.iter_mut().zip(g).for_each(|(held, g)| *held = *g);
            clear_border(inner, held);
            complement.apply(context, if held.is_empty() { g } else { held }, y);
            clear_border(inner, y);
            system.b.multiply_onto(par, Onto::Vector(f), -1.0, y, &mut rest[..f.len()]);
            inner.solve(context, [&rest[..f.len()], g], [x, y]);
        } else {
            inner.solve(context, [f, g], [x, held]);
            system.f.multiply_onto(par, Onto::Vector(g), -1.0, x, &mut rest[..g.len()]);
            clear_border(inner, rest);
            complement.apply(context, &rest[..g.len()], y);
            inner.rows.iter().for_each(|&i| y[i as usize] = held[i as usize]);
        }
    }

    fn inner_iterations(&mut self, context: Context) -> Option<f64> {
        // On a floating body the inner solver is huge without its border.
        let (is_holding, leaf) = (self.inner.is_holding(), &mut self.inner.inner);
        (!is_holding)
            .then(|| inner::iterations_alone(context, |b, x| leaf.apply(context.par, Direction::Forward, b, x)))
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        report.footprint.bytes = bytes_of(&self.rest);
        match &self.complement {
            ComplementInverse::Mass(inverse, _) => inverse.report_as("Schur complement", &mut report),
            ComplementInverse::Commutator(commutator) => commutator.report(&mut report),
        }
        let Bordered { inner, rows, .. } = &self.inner;
        if !rows.is_empty() {
            report.add("border", format!("{} dense constraints, met exactly", rows.len()), self.inner.footprint());
        }
        inner.report_as("(1,1) block", &mut report);
        report
    }
}
