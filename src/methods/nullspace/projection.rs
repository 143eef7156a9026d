//! The nullspace as the range of the projector `P = I - D⁻¹ B G⁻¹ F`, with `G = F D⁻¹ B - E` and `D ≈ diag(A)`.
//!
//! The reduced inverse is `P M⁻¹ P'`, for some `M ≈ A`. Written out, the three steps would solve with `G` four
//! times. Two are enough: the particular solution and `P` share one, and step 3 leaves a residual on which `P'` is
//! the identity, so dropping `P'` changes no eigenvalue. With `M = D` all steps share a single solve, and the
//! scheme is the constraint preconditioner `[D B; F E]⁻¹`.

use super::{Parts, Step};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::methods::augmented::{self, Augmented, STRONG_PENALTY};
use crate::methods::blind_spots::BlindSpots;
use crate::methods::gram::Gram;
use crate::methods::inner::{self, reciprocal_diagonal};
use crate::methods::tree::Leaf;
use crate::methods::{Context, Report};
use crate::plan::{Cost, GramSolver, Inner, Operation, Survey, Variance, Work};
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Onto, vector};
use crate::structure::coarsening;
use crate::structure::modes::ModeHint;
use crate::system::System;

/// The weight for an approximate inverse of an augmented block: about as stiff as the block's own diagonal.
const MILD_PENALTY: f64 = 2.0;
/// Under an exact inner solver the iterations are `LEAST + PER_REACH × reach`, and seldom more than `MOST`.
const LEAST_ITERATIONS: f64 = 3.0;
const ITERATIONS_PER_REACH: f64 = 3.5;
const MOST_ITERATIONS: f64 = 100.0;
/// Convection raises the iterations per reach by this multiple of the asymmetry.
const CONVECTION: f64 = 2.0;
/// The share of its iterations that an inner solver takes on a penalised mass matrix.
const PENALISED: f64 = 0.6;
/// The same iterations where the constraints lie on interfaces.
const ON_INTERFACES: f64 = 25.0;

/// The parts of the `projection` method.
pub struct Projection {
    /// `D⁻¹`.
    weights: Vec<f64>,
    gram: Option<Gram>,
    /// `M⁻¹`, unless `M = D`.
    inner: Option<Leaf>,
    /// `Γ` if `M` is augmented, and `1 + EΓ`, the share of a constraint's defect that `M` leaves.
    penalties: Option<[Vec<f64>; 2]>,
    primal: [Vec<f64>; 2],
    dual: [Vec<f64>; 3],
}

impl Projection {
    /// Its cost.
    pub fn cost(inner: Inner, gram: GramSolver, penalised: bool, survey: &dyn Survey) -> Cost {
        let (profile, gram) = (survey.profile(), Gram::cost(gram, survey));
        let (solves, block) = if inner == Inner::Diagonal { (1.0, 0.0) } else { (2.0, profile.block_product()) };
        let products = [
            (Operation::Entry, block + (0.5 + solves / 2.0) * profile.coupling_entries),
            (Operation::Vector, 3.0 * solves * profile.unknowns),
        ];
        let steps = Cost { application: gram.application * solves + Work::of(products), ..gram };
        if inner == Inner::Augmented {
            return steps + augmented::cost(survey);
        }
        let iterations = match inner::reach(survey) {
            _ if profile.is_on_interfaces() => ON_INTERFACES,
            reach => (LEAST_ITERATIONS
                + ITERATIONS_PER_REACH * reach * (1.0 + CONVECTION * profile.asymmetry.min(1.0 / 3.0)))
            .min(MOST_ITERATIONS),
        };
        let (mut inner, penalty) =
            (inner.cost(survey), if penalised { profile.outer_products + profile.block_entries } else { 0.0 });
        inner.iterations *= if penalised && !profile.is_on_interfaces() { PENALISED } else { 1.0 };
        steps
            + inner
            + Cost {
                setup: Work::of([(Operation::Product, penalty)]),
                iterations,
                variance: Variance::of_method(0.3),
                ..Cost::NONE
            }
    }

    /// With `penalised`, `M` approximates a mildly augmented block, which helps where `A` is singular.
    pub fn new(
        setup: &mut Setup,
        system: &System,
        inner: Inner,
        gram: GramSolver,
        penalised: bool,
        hint: Option<&ModeHint>,
    ) -> Result<Self> {
        let (par, n, m) = (setup.par, system.n(), system.m());
        let weights = match inner {
            // Any `D` will do then, and this one gives the best conditioned `G`.
            Inner::Augmented => memory::filled(n, 1.0),
            _ => reciprocal_diagonal(par, system.component(), system.copies()),
        };
        let gram = if m > 0 { Some(Gram::new(setup, system, &weights, gram)?) } else { None };
        let mut penalties = None;
        let inner = match inner {
            _ if n == 0 => None,
            Inner::Diagonal => None,
            _ if inner == Inner::Augmented || penalised => {
                let gamma = if inner == Inner::Augmented { STRONG_PENALTY } else { MILD_PENALTY };
                let augmented = Augmented::new(setup, system, gamma)?;
                let left = memory::collect((0..m).map(|i| 1.0 + system.e.get(i, i) * augmented.penalties[i]));
                penalties = Some([augmented.penalties, left]);
                Some(inner.build(
                    setup,
                    &augmented.matrix,
                    (1, false),
                    || coarsening::of_primal(par, system, hint, &augmented.matrix, 0..n),
                    || augmented.matrix.is_symmetric(par),
                    augmented::NAME,
                )?)
            }
            _ => Some(inner.of_a(setup, system, hint, false)?),
        };
        let solves = if inner.is_some() { 2 } else { 1 };
        Ok(Self {
            weights,
            gram,
            penalties,
            primal: [n, (solves - 1) * n].map(memory::zeros),
            dual: [m, (solves - 1) * m, (solves - 1) * m].map(memory::zeros),
            inner,
        })
    }

    /// `y = G⁻¹ (F D⁻¹ t - defect)`, the multipliers that fit the residual `t` best.
    fn fit(
        gram: &mut Gram,
        context: Context,
        weighted: &[f64],
        defect: Option<&[f64]>,
        rhs: &mut [f64],
        y: &mut [f64],
    ) {
        context.system.f.multiply(context.par, weighted, rhs);
        if let Some(defect) = defect {
            vector::add(context.par, rhs, -1.0, defect);
        }
        gram.solve(context.par, context.direction(), rhs, y);
    }

    /// `u = M⁻¹ t`, moved onto the constraints. Leaves in `dual[2]` what a nonzero `E` has yet to make up.
    fn correct_forward(&mut self, Context { system, par }: Context, t: &[f64], g: &[f64], x: &mut [f64]) {
        let (Some(inner), Some(gram)) = (&mut self.inner, &mut self.gram) else { return };
        let ([work, _], [rhs, lift, defect]) = (&mut self.primal, &mut self.dual);
        if let Some([penalties, _]) = &self.penalties {
            vector::product(par, rhs, penalties, g);
            system.b.multiply_onto(par, Onto::Vector(t), 1.0, rhs, work);
        }
        inner.apply(par, Direction::Forward, if self.penalties.is_some() { work } else { t }, x);
        system.f.multiply_onto(par, Onto::Vector(g), -1.0, x, rhs);
        if let Some([_, left]) = &self.penalties {
            vector::combine(par, rhs, left, |defect, left| defect * left);
        }
        gram.solve(par, Direction::Forward, rhs, lift);
        system.b.multiply(par, lift, work);
        vector::add_product(par, x, &self.weights, work);
        if system.e.nnz() > 0 {
            system.f.multiply_onto(par, Onto::Vector(g), -1.0, x, defect);
        }
    }

    /// The transposes of the steps above, in reverse, after `particular` has left `G⁻ᵀ g` in `dual[1]`.
    fn correct_transposed(&mut self, context: Context, t: &[f64], x: &mut [f64], y: &mut [f64]) {
        let (Some(inner), Some(gram), Context { system, par }) = (&mut self.inner, &mut self.gram, context) else {
            return;
        };
        let ([residual, work], [rhs, lift, _]) = (&mut self.primal, &mut self.dual);
        let has_e = f64::from(system.e.nnz() > 0);
        system.b.multiply_onto(par, Onto::Vector(t), has_e, lift, residual);
        vector::product(par, work, &self.weights, residual);
        Self::fit(gram, context, work, None, rhs, y);
        if let Some([_, left]) = &self.penalties {
            vector::combine(par, y, left, |y, left| y * left);
        }
        system.b.multiply_onto(par, Onto::Output, -1.0, y, residual);
        inner.apply(par, Direction::Transposed, residual, work);
        vector::add(par, x, 1.0, work);
        vector::add(par, y, -has_e, lift);
        if let Some([penalties, _]) = &self.penalties {
            system.f.multiply(par, work, rhs);
            vector::add_product(par, y, penalties, rhs);
        }
    }
}

impl Parts for Projection {
    fn particular(&mut self, context: Context, g: &[f64], x: &mut [f64]) -> Step {
        let (Direction::Transposed, Some(_), Some(gram)) = (context.direction(), &self.inner, &mut self.gram) else {
            return Step::Left;
        };
        gram.solve(context.par, Direction::Transposed, g, &mut self.dual[1]);
        context.system.b.multiply(context.par, &self.dual[1], x);
        vector::combine(context.par, x, &self.weights, |x, weight| x * weight);
        Step::Done
    }

    fn correct(&mut self, context: Context, t: &[f64], g: &[f64], x: &mut [f64], y: &mut [f64]) -> Step {
        let Context { system, par } = context;
        match (&mut self.inner, &mut self.gram, context.direction()) {
            (None, None, _) => vector::product(par, x, &self.weights, t),
            (Some(inner), None, direction) => inner.apply(par, direction, t, x),
            (None, Some(gram), _) => {
                vector::product(par, x, &self.weights, t);
                Self::fit(gram, context, x, Some(g), &mut self.dual[0], y);
                system.b.multiply(par, y, &mut self.primal[0]);
                vector::subtract_product(par, x, &self.weights, &self.primal[0]);
            }
            (Some(_), Some(_), Direction::Transposed) => self.correct_transposed(context, t, x, y),
            (Some(_), Some(_), Direction::Forward) => {
                self.correct_forward(context, t, g, x);
                return Step::Left;
            }
        }
        Step::Done
    }

    fn multipliers(&mut self, context: Context, t: &[f64], y: &mut [f64]) {
        let (Some(gram), [rhs, _, defect]) = (&mut self.gram, &mut self.dual) else { return };
        vector::product(context.par, &mut self.primal[0], &self.weights, t);
        Self::fit(gram, context, &self.primal[0], (context.system.e.nnz() > 0).then_some(defect), rhs, y);
    }

    fn blind_spots(&mut self, context @ Context { system, par }: Context) -> BlindSpots {
        let Some(gram) = self.gram.as_mut().filter(|gram| gram.nullity != Some(0)) else {
            return BlindSpots::default();
        };
        if gram.nullity.is_none() {
            return BlindSpots::of_pairs(context);
        }
        let (force, [mut damped, mut recovered]) = (&mut self.primal[0], [system.m(); 2].map(memory::zeros));
        BlindSpots::of_factor(context, |y| {
            system.b.multiply(par, y, force);
            vector::combine(par, force, &self.weights, |force, weight| force * weight);
            system.e.multiply(par, y, &mut damped);
            Self::fit(gram, context, force, Some(&damped), &mut self.dual[0], &mut recovered);
            vector::add(par, y, -1.0, &recovered);
        })
    }

    fn inner_iterations(&mut self, context: Context) -> Option<f64> {
        let inverse = |b: &[f64], x: &mut [f64]| match &mut self.inner {
            Some(inner) => inner.apply(context.par, Direction::Forward, b, x),
            None => vector::product(context.par, x, &self.weights, b),
        };
        // An augmented block is not kept.
        self.penalties.is_none().then(|| inner::iterations_alone(context, inverse))
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        let vectors =
            self.primal.iter().chain(&self.dual).chain(self.penalties.iter().flatten()).chain([&self.weights]);
        report.footprint.bytes = vectors.map(|vector| bytes_of(vector)).sum();
        if let Some(gram) = &self.gram {
            gram.report(&mut report);
        }
        report.rank_deficiency = self.gram.as_ref().map_or(Some(0), |gram| gram.nullity);
        let label = if self.penalties.is_some() { "augmented block" } else { "(1,1) block" };
        match &self.inner {
            Some(inner) => inner.report_as(label, &mut report),
            None => {
                report.add(label, "diagonal".into(), Footprint { nonzeros: self.weights.len(), ..Default::default() })
            }
        }
        report
    }
}
