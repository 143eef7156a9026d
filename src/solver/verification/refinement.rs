//! Iterative refinement of the whole system, until each equation is solved to its own rounding.
//!
//! Residuals are computed as if in twice the precision, and each correction comes from GMRES with the rows weighted by
//! `1 / (|W||x| + |b|)`. Once that weighted residual has a 2-norm of a few rounding units, the error in any direction is at most
//! a few times the mean effect of rounding the equations, by the Cauchy-Schwarz inequality. The preconditioner only decides
//! whether refinement gets there.

use crate::host::memory;
use crate::krylov::{Gmres, Operator, Storage};
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::Field;

/// The weighted residual that a correction aims for, in units of `ε`.
const TARGET_RESIDUAL: f64 = 2.0;
/// The weighted residual that proves a solution.
const ACCEPTED_RESIDUAL: f64 = 4.0;
/// One correction reduces the largest residual by this factor at most. Rows whose rounding is smaller wait for the next.
const CORRECTION_RANGE: f64 = 1e-9;
/// The same for a first correction from a residual that is at rounding level in norm already.
const SHORT_CORRECTION_RANGE: f64 = 0.1;
/// A correction reduces the residual by at least this factor, so that it tells the size of the error.
const LEAST_REDUCTION: f64 = 10.0;
/// Rows whose terms are this far below the largest are not solved to their own size. A solution that decays exponentially has
/// such rows all the way down to underflow.
const SMALLEST_ROWS: f64 = 1e-70;
/// Enough to reach those.
const MOST_CORRECTIONS: usize = 12;
/// The corrections that may fail to halve the residual of the unsolved rows.
const MOST_FAILED_CORRECTIONS: usize = 2;
/// Random rounding errors have a part of about one along every direction. With less than this left, none has been missed.
const NOTHING_LEFT: f64 = 0.05;
/// The cycles that may be spent on them. Rounding ends the first early if the rows' weights span many decades.
const PROBE_CYCLES: usize = 2;
/// The stages that may follow them into ever smaller rows.
const PROBE_STAGES: usize = 4;
/// A solution whose error is this share of a field has no correct digit there.
pub const NO_DIGIT: f64 = 0.1;

/// How far refinement may go.
#[derive(Clone, Copy)]
pub struct Limits {
    /// A solution whose last correction changed no field by more than this has converged.
    pub tolerance: f64,
    /// The steps of GMRES for one correction.
    pub restart: usize,
    /// The steps for all corrections.
    pub steps: usize,
    /// Whether the matrix is known to be singular, so that some part of every residual stays.
    pub is_singular: bool,
}

/// A solution that is as good as double precision allows.
pub struct Refined {
    /// The solution, on all unknowns.
    pub x: Vec<f64>,
    /// About the size of each entry's error.
    pub uncertainty: Vec<f64>,
    /// Whether the preconditioner missed some direction, so that the error may be far larger.
    pub has_unseen_error: bool,
    /// The steps of GMRES that it took.
    pub steps: usize,
}

/// Refines `x` under a preconditioner for all unknowns. If that proves nothing, the last iterate is returned as `Err`.
pub fn refine(
    context @ Context { system, par }: Context,
    preconditioner: &mut dyn Operator,
    b: &[f64],
    mut x: Vec<f64>,
    limits: Limits,
) -> Result<Refined, Vec<f64>> {
    let mut corrector = Corrector::new(context, preconditioner, limits);
    let [mut r, mut correction] = [b.len(); 2].map(memory::zeros::<f64>);
    // The residual of `x` as it was before it was rounded to doubles.
    let mut unrounded = memory::filled(b.len(), f64::INFINITY);
    let mut last_change = f64::INFINITY;
    let mut last_unsolved = f64::INFINITY;
    let mut failed_corrections = 0;
    for _ in 0..MOST_CORRECTIONS {
        let mut rounding = system.compensated_residual(par, b, &x, &mut r);
        let least = SMALLEST_ROWS * vector::largest_of(par, &rounding);
        for (i, rounding) in rounding.iter_mut().enumerate() {
            // A row that is exactly zero stays so, unlike one whose rounding has underflowed.
            let has_underflowed = unrounded[i] != 0.0 && unrounded[i].abs() < least;
            if *rounding > 0.0 || r[i] != 0.0 || has_underflowed {
                *rounding = rounding.max(least);
            }
        }
        let weighted = weighted_norm(&unrounded, &rounding);
        let unsolved_rows = r.iter().zip(&rounding).filter(|(r, rounding)| r.abs() > ACCEPTED_RESIDUAL * *rounding);
        let unsolved = vector::largest(unsolved_rows.map(|(r, _)| *r));
        if weighted <= ACCEPTED_RESIDUAL {
            let change = system.worst_error(par, &x, &correction).error;
            if change <= limits.tolerance || change > 0.5 * last_change {
                return Ok(corrector.finish(x, &rounding));
            }
            last_change = change;
        } else if unsolved > 0.0
            && corrector.steps > 0
            && let Some(cleaned) = system.solution_with_zeros(par, b, &x)
        {
            // A field that is zero would make the effect of rounding as dear to find as the solution was.
            let has_zero_field =
                system.errors(par, &cleaned, &cleaned).any(|size| size.error == 0.0 && size.field != Field::Fixed);
            if has_zero_field && system.worst_nonzero_error(par, &cleaned, &correction).error <= limits.tolerance {
                return Ok(Refined {
                    x: cleaned,
                    uncertainty: correction,
                    has_unseen_error: false,
                    steps: corrector.steps,
                });
            }
            return Ok(corrector.finish(cleaned, &rounding));
        } else {
            failed_corrections += usize::from(unsolved >= 0.5 * last_unsolved);
        }
        if failed_corrections > MOST_FAILED_CORRECTIONS
            || corrector.steps >= limits.steps
            || !vector::largest_of(par, &r).is_finite()
        {
            break;
        }
        last_unsolved = unsolved;
        // Where the residual is at rounding level in norm, a short correction may be all that exact zeros need.
        let is_short = corrector.steps == 0 && unsolved <= LEAST_REDUCTION * vector::largest_of(par, &rounding);
        let targets = targets(rounding, unsolved * if is_short { SHORT_CORRECTION_RANGE } else { CORRECTION_RANGE });
        let aim = (weighted_norm(&r, &targets) / LEAST_REDUCTION).min(1.0);
        corrector.solve(&r, &targets, aim, &mut correction);
        system.residual(par, &r, &correction, &mut unrounded);
        vector::add(par, &mut x, 1.0, &correction);
    }
    Err(x)
}

fn weighted_norm(r: &[f64], scales: &[f64]) -> f64 {
    vector::wide_norm(r.iter().zip(scales).filter(|(r, _)| **r != 0.0).map(|(r, scale)| r / scale))
}

/// The residual that the next correction should leave in each row, which is at least `floor`.
fn targets(mut rounding: Vec<f64>, floor: f64) -> Vec<f64> {
    // A row without terms would otherwise have an infinite weight.
    let least = rounding.iter().copied().filter(|&rounding| rounding > 0.0).fold(f64::EPSILON, f64::min);
    let floor = floor.max(least).max(f64::MIN_POSITIVE.sqrt());
    rounding.iter_mut().for_each(|rounding| *rounding = (TARGET_RESIDUAL * *rounding).max(floor));
    rounding
}

/// Solves for corrections.
struct Corrector<'a> {
    context: Context<'a>,
    preconditioner: &'a mut dyn Operator,
    limits: Limits,
    gmres: Gmres,
    zero: Vec<f64>,
    steps: usize,
}

impl<'a> Corrector<'a> {
    fn new(context: Context<'a>, preconditioner: &'a mut dyn Operator, limits: Limits) -> Self {
        let order = context.system.order();
        let gmres = Gmres::new(context.par, order, limits.restart, Storage::Flexible);
        Self { context, preconditioner, limits, gmres, zero: memory::zeros(order), steps: 0 }
    }

    /// One cycle on `W correction = r`, until the residual over its `targets` has the norm `aim`.
    fn solve(&mut self, r: &[f64], targets: &[f64], aim: f64, correction: &mut [f64]) {
        let Self { context: Context { system, par }, preconditioner, gmres, zero, steps, .. } = self;
        let par = *par;
        let mut unweighted = memory::collect(r.iter().zip(targets).map(|(r, target)| r / target));
        gmres.start(par, &unweighted);
        let mut matrix = |x: &[f64], y: &mut [f64]| {
            system.residual(par, zero, x, y);
            vector::combine(par, y, targets, |negated, target| -negated / target);
        };
        let mut inverse = |weighted: &[f64], z: &mut [f64]| {
            vector::product(par, &mut unweighted, weighted, targets);
            preconditioner.apply(&unweighted, z);
        };
        while !gmres.is_exhausted() && gmres.residual() > aim {
            gmres.step(par, &mut matrix, &mut inverse);
            *steps += 1;
        }
        vector::clear(par, correction);
        gmres.correct(par, &mut inverse, correction);
    }

    /// The solution `x`, with the effect of `rounding` each equation for its uncertainty.
    fn finish(mut self, x: Vec<f64>, rounding: &[f64]) -> Refined {
        let steps = self.steps;
        let (uncertainty, is_complete) = self.effect_of_rounding(&x, rounding);
        Refined { x, uncertainty, has_unseen_error: !is_complete, steps }
    }

    /// The change of `x` under a residual of random signs and these sizes, and whether it has every direction that the matrix
    /// determines.
    fn effect_of_rounding(&mut self, x: &[f64], rounding: &[f64]) -> (Vec<f64>, bool) {
        let Context { system, par } = self.context;
        let noise = par.collect(x.len(), |i| rounding[i] * vector::noise_at(i));
        let mut effect = memory::zeros(x.len());
        let mut floor = CORRECTION_RANGE * vector::largest_of(par, rounding);
        let is_complete = self.improve_effect(&noise, &targets(memory::copy(rounding), floor), &mut effect);
        // What is left in far smaller rows would pass for a sensitivity of their unknowns.
        for _ in 1..PROBE_STAGES {
            let has_smaller_rows = rounding.iter().any(|&rounding| rounding < floor);
            if !is_complete
                || !has_smaller_rows
                || system.worst_nonzero_error(par, x, &effect).error <= self.limits.tolerance
            {
                break;
            }
            floor *= CORRECTION_RANGE;
            self.improve_effect(&noise, &targets(memory::copy(rounding), floor), &mut effect);
        }
        (effect, is_complete)
    }

    /// Improves a solution of `W effect = noise`, and returns whether next to nothing is left beside the `targets`.
    fn improve_effect(&mut self, noise: &[f64], targets: &[f64], effect: &mut [f64]) -> bool {
        let Context { system, par } = self.context;
        let is_singular = self.limits.is_singular;
        let [mut left, mut correction] = [noise.len(); 2].map(memory::zeros);
        let aim = if is_singular { (weighted_norm(noise, targets) / LEAST_REDUCTION).max(1.0) } else { NOTHING_LEFT };
        system.compensated_residual(par, noise, effect, &mut left);
        (0..PROBE_CYCLES).any(|_| {
            self.solve(&left, targets, aim / 3.0, &mut correction);
            vector::add(par, effect, 1.0, &correction);
            system.compensated_residual(par, noise, effect, &mut left);
            is_singular || weighted_norm(&left, targets) <= aim
        })
    }
}
