//! The tolerances of a solve, and the tests on its true residual.

use super::krylov::scaled_norm;
use super::options::Options;
use super::workspace::Workspace;
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::certificate::ratio_to_bound;
use crate::system::residual::Norms;

/// How much looser the tolerance is on the row-scaled residual.
const ROW_SCALED_SLACK: f64 = 100.0;
/// A residual that is summed plainly is taken to have this many rounding errors in each row.
const ROUNDINGS_PER_ROW: f64 = 16.0;
/// `error_tolerance` over `rtol`, unless it is set.
const ERROR_OVER_RESIDUAL: f64 = 1000.0;
/// Rounding errors below this share of the right-hand side are due to the matrix. Larger ones may come from a
/// needlessly large iterate, which another method could avoid.
const ATTAINABLE_RESIDUAL: f64 = 1e-11;

/// The tolerances of one solve, in the units of its normalised right-hand side.
pub struct Tolerances {
    /// The norms of the right-hand side.
    pub rhs: Norms,
    /// The weight of the primal rows in the norm that GMRES minimises.
    pub balance: f64,
    /// The bound on the residual in the caller's norm: `max(rtol ‖b‖, atol)`.
    pub plain: f64,
    /// The scaled norms of the primal and the constraint rows of the right-hand side, with the fixed unknowns in place.
    primal_rhs: f64,
    constraint_rhs: f64,
    /// What the caller's right-hand side was divided by.
    unit: f64,
    rtol: f64,
    error: f64,
    tests_error: bool,
    absolute: f64,
    row_scaled: f64,
    /// The norms of an error of one in every scaled equation.
    unit_error: Norms,
}

/// How the sums of `b - W x` are formed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summation {
    /// In double precision, unless its rounding could decide a test.
    Adaptive,
    /// As if in twice the precision.
    Compensated,
}

/// The size of a true residual, `b - W x`, and how it compares with the tolerances.
#[derive(Debug, Clone, Copy)]
pub struct Residual {
    /// In the caller's units.
    pub norms: Norms,
    /// The norm that GMRES minimises: scaled, on the free rows.
    pub scaled: f64,
    /// By what factor it has yet to fall.
    pub required_reduction: f64,
    /// Whether it meets the tolerances, even allowing for the rounding of its own sums.
    pub meets_tolerance: bool,
    /// What rounding the solution may leave of the residual. Only compensated summation gives it.
    pub rounding: Option<Rounding>,
}

/// The size of `ε (|W||x| + |b|)`.
#[derive(Debug, Clone, Copy)]
pub struct Rounding {
    /// In the caller's units.
    pub norms: Norms,
    /// In the norm that GMRES minimises.
    pub scaled: f64,
}

impl Residual {
    /// Whether rounding may account for all of the scaled residual.
    pub fn is_at_rounding(&self) -> bool {
        self.rounding.is_some_and(|rounding| self.scaled <= rounding.scaled)
    }
}

impl Tolerances {
    /// For the workspace's right-hand side, which is the caller's divided by `unit`.
    pub fn new(Context { system, par }: Context, options: &Options, work: &mut Workspace, unit: f64) -> Self {
        let Workspace { b, r, error: fixed, .. } = work;
        let (n, free) = (system.n(), system.layout.free());
        let rhs = system.norms(par, |i| b[i]);
        if free < b.len() {
            vector::clear(par, fixed);
            system.solve_fixed(par, Some(b), fixed, r);
            vector::copy(par, r, b);
            system.subtract_fixed(par, fixed, r);
        }
        let free_rhs = if free < b.len() { r } else { b };
        let is_paper = options.method.takes_matrix_as_given();
        let absolute = options.atol / unit;
        let error = options.error_tolerance.unwrap_or(ERROR_OVER_RESIDUAL * options.rtol);
        Self {
            rhs,
            balance: 1.0,
            plain: (options.rtol * rhs.plain).max(absolute),
            primal_rhs: vector::norm(par, &free_rhs[..n]),
            constraint_rhs: vector::norm(par, &free_rhs[n..free]),
            unit,
            rtol: options.rtol,
            error: error.max(f64::EPSILON),
            tests_error: !is_paper && options.error_tolerance != Some(0.0),
            absolute,
            row_scaled: if is_paper { f64::INFINITY } else { ROW_SCALED_SLACK * options.rtol * rhs.row_scaled },
            unit_error: system.norms(par, |_| 1.0),
        }
    }

    /// The relative error that a field may have, unless that test is waived for an iterate with this residual.
    pub fn error_tolerance(&self, residual: Residual) -> Option<f64> {
        let meets_atol = self.absolute > 0.0 && residual.norms.plain <= self.absolute;
        (self.tests_error && !meets_atol).then_some(self.error)
    }

    /// The error up to which a message calls the solution good.
    pub fn stated_error_tolerance(&self) -> f64 {
        self.error.max(ERROR_OVER_RESIDUAL * Options::new().rtol)
    }

    /// The scaled residual of `x = 0`.
    pub fn scaled_rhs(&self) -> f64 {
        (self.balance * self.primal_rhs).hypot(self.constraint_rhs)
    }

    /// The scaled residual that the same system would have to reach if the caller had scaled it.
    pub fn scaled_target(&self) -> f64 {
        self.rtol * self.scaled_rhs()
    }

    /// Whether the scaled residual is as small as it can be expected to get, whatever the method.
    pub fn has_attainable_accuracy(&self, residual: Residual) -> bool {
        residual.scaled <= self.rtol.max(ATTAINABLE_RESIDUAL) * self.scaled_rhs()
    }

    /// Whether the iterate is so large that its rounding alone would keep it from the attainable accuracy.
    pub fn is_iterate_too_large(&self, residual: Residual) -> bool {
        residual
            .rounding
            .is_some_and(|rounding| !self.has_attainable_accuracy(Residual { scaled: rounding.scaled, ..residual }))
    }

    /// Whether the caller can form the products that leave this residual, without overflow.
    pub fn is_in_range(&self, residual: Residual) -> bool {
        (residual.norms.plain / f64::EPSILON * self.unit).is_finite()
    }

    /// Whether zero is a better start.
    pub fn is_worse_than_zero(&self, residual: Residual) -> bool {
        residual.scaled > (1.0 + 1e-9) * self.scaled_rhs()
    }

    /// Computes `r = b - W x`, and tests it.
    pub fn residual(&self, context: Context, b: &[f64], x: &[f64], r: &mut [f64], summation: Summation) -> Residual {
        let Context { system, par } = context;
        if summation == Summation::Adaptive {
            system.residual(par, b, x, r);
            let norms = system.norms(par, |i| r[i]);
            if !self.could_rounding_decide(context, norms, x) {
                return self.test(context, r, norms, None);
            }
        }
        let in_rows = system.compensated_residual(par, b, x, r);
        let rounding =
            Rounding { norms: system.norms(par, |i| in_rows[i]), scaled: scaled_norm(context, self.balance, &in_rows) };
        self.test(context, r, system.norms(par, |i| r[i]), Some(rounding))
    }

    /// Whether the rounding of plain sums could hide a failed test, or make up most of a residual with these `norms`.
    fn could_rounding_decide(&self, Context { system, par }: Context, norms: Norms, x: &[f64]) -> bool {
        let uncertainty = ROUNDINGS_PER_ROW * f64::EPSILON * system.largest() * vector::largest_of(par, x);
        let worst = Norms {
            plain: norms.plain + uncertainty * self.unit_error.plain,
            row_scaled: norms.row_scaled + uncertainty * self.unit_error.row_scaled,
            ..norms
        };
        let may_fail = self.required_reduction(worst, 0.0) > 1.0;
        let seems_to_pass = self.required_reduction(norms, 0.0) <= 1.0;
        may_fail && (seems_to_pass || worst.plain > 2.0 * norms.plain)
    }

    fn test(&self, context: Context, r: &[f64], norms: Norms, rounding: Option<Rounding>) -> Residual {
        let row_scaled_rounding = rounding.map_or(0.0, |rounding| rounding.norms.row_scaled);
        let required_reduction = self.required_reduction(norms, row_scaled_rounding);
        let scaled = scaled_norm(context, self.balance, r);
        Residual { norms, scaled, required_reduction, meets_tolerance: required_reduction <= 1.0, rounding }
    }

    /// A residual must meet both relative tolerances, or else the absolute one.
    fn required_reduction(&self, norms: Norms, row_scaled_rounding: f64) -> f64 {
        let plain = ratio_to_bound(norms.plain, self.plain);
        let row_scaled = ratio_to_bound(norms.row_scaled, self.row_scaled.max(row_scaled_rounding));
        plain.max(row_scaled).min(ratio_to_bound(norms.plain, self.absolute))
    }
}
