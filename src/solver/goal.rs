//! The tolerances of a solve, and the tests on its true residual.

use super::krylov::scaled_norm;
use super::options::Options;
use super::workspace::Workspace;
use crate::methods::Context;
use crate::sparse::vector;
use crate::system::residual::Norms;

/// How much looser the tolerance is on the row-scaled residual.
const ROW_SCALED_SLACK: f64 = 100.0;
/// Entries of a row whose rounding errors are allowed for, when the residual is trusted without compensation.
const ROUNDINGS_PER_ROW: f64 = 16.0;
/// `error_tolerance` over `rtol`, unless it is set.
const ERROR_OVER_RESIDUAL: f64 = 1000.0;
/// Rounding errors below this share of the right-hand side are the matrix's own. Larger ones may come from a
/// needlessly large iterate, which another method could avoid.
const NATURAL_ROUNDING: f64 = 1e-11;

/// The tolerances of one solve, in the units of its normalised right-hand side.
pub struct Goal {
    /// The norms of the right-hand side.
    pub rhs: Norms,
    /// The weight of the primal rows in the norm that GMRES minimises.
    pub balance: f64,
    /// The norms of the primal and the constraint rows of the residual of zero, with the fixed unknowns in place.
    load: [f64; 2],
    unit: f64,
    rtol: f64,
    error: f64,
    tests_error: bool,
    plain: f64,
    absolute: f64,
    row_scaled: f64,
    /// The norms of an error of one in every scaled equation.
    unit_error: Norms,
}

/// A true residual, judged.
#[derive(Debug, Clone, Copy)]
pub struct Verdict {
    /// Its norms.
    pub norms: Norms,
    /// The norm that GMRES minimises: scaled, on the free rows.
    pub scaled: f64,
    /// By what factor it has yet to fall.
    pub excess: f64,
    /// Whether the tolerances are met, beyond doubt from rounding.
    pub is_met: bool,
    /// What rounding the solution may leave of the residual, if that has been computed.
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

impl Verdict {
    /// Whether rounding may account for all of the scaled residual.
    pub fn is_at_rounding(&self) -> bool {
        self.rounding.is_some_and(|rounding| self.scaled <= rounding.scaled)
    }
}

impl Goal {
    /// For the workspace's right-hand side, which is the caller's divided by `unit`.
    pub fn new(Context { system, par }: Context, options: &Options, work: &mut Workspace, unit: f64) -> Self {
        let (Workspace { b, r, error: zero, .. }, n, free) = (work, system.n(), system.layout.free());
        let (rhs, absolute) = (system.norms(par, |i| b[i]), options.atol / unit);
        if free < b.len() {
            vector::clear(par, zero);
            system.settle_fixed(par, Some(b), zero, r);
            vector::copy(par, r, b);
            system.subtract_fixed(par, zero, r);
        }
        let (load, is_plain) = (if free < b.len() { r } else { b }, options.method.takes_matrix_as_given());
        let error = options.error_tolerance.unwrap_or(ERROR_OVER_RESIDUAL * options.rtol);
        Self {
            rhs,
            balance: 1.0,
            load: [0..n, n..free].map(|rows| vector::norm(par, &load[rows])),
            unit,
            rtol: options.rtol,
            error: error.max(f64::EPSILON),
            tests_error: !is_plain && options.error_tolerance != Some(0.0),
            plain: (options.rtol * rhs.plain).max(absolute),
            absolute,
            row_scaled: if is_plain { f64::INFINITY } else { ROW_SCALED_SLACK * options.rtol * rhs.row_scaled },
            unit_error: system.norms(par, |_| 1.0),
        }
    }

    /// The residual that counts as small enough.
    pub fn tolerance(&self) -> f64 {
        self.plain
    }

    /// The error that a field may have, unless that test is waived for an iterate with this residual.
    pub fn error_tolerance(&self, verdict: Verdict) -> Option<f64> {
        let meets_atol = self.absolute > 0.0 && verdict.norms.plain <= self.absolute;
        (self.tests_error && !meets_atol).then_some(self.error)
    }

    /// The error up to which a message calls the solution good.
    pub fn stated_tolerance(&self) -> f64 {
        self.error.max(ERROR_OVER_RESIDUAL * Options::new().rtol)
    }

    /// The scaled residual of zero.
    pub fn scaled_load(&self) -> f64 {
        (self.balance * self.load[0]).hypot(self.load[1])
    }

    /// The scaled residual that the same system would have to reach in unit scales.
    pub fn scaled_target(&self) -> f64 {
        self.rtol * self.scaled_load()
    }

    /// Whether the scaled residual is as small as it can be expected to get, whatever the method.
    pub fn is_natural(&self, verdict: Verdict) -> bool {
        verdict.scaled <= self.rtol.max(NATURAL_ROUNDING) * self.scaled_load()
    }

    /// Whether the iterate is so large that its rounding alone would keep the scaled residual from that.
    pub fn is_inflated(&self, verdict: Verdict) -> bool {
        verdict.rounding.is_some_and(|rounding| !self.is_natural(Verdict { scaled: rounding.scaled, ..verdict }))
    }

    /// Whether the caller can form the products that leave this residual, without overflow.
    pub fn is_in_range(&self, verdict: Verdict) -> bool {
        (verdict.norms.plain / f64::EPSILON * self.unit).is_finite()
    }

    /// Whether zero is a better start.
    pub fn is_worse_than_zero(&self, verdict: Verdict) -> bool {
        verdict.scaled > (1.0 + 1e-9) * self.scaled_load()
    }

    /// Computes `r = b - W x` and judges it. With `exactly`, or where rounding could decide, it is computed as if in
    /// twice the precision.
    pub fn judge(
        &self,
        context @ Context { system, par }: Context,
        b: &[f64],
        x: &[f64],
        r: &mut [f64],
        exactly: bool,
    ) -> Verdict {
        let mut norms = Norms::default();
        let mut is_doubtful = exactly;
        if !exactly {
            system.residual(par, b, x, r);
            norms = system.norms(par, |i| r[i]);
            let doubt = ROUNDINGS_PER_ROW * f64::EPSILON * system.largest() * vector::largest_of(par, x);
            let worst = Norms {
                plain: norms.plain + doubt * self.unit_error.plain,
                row_scaled: norms.row_scaled + doubt * self.unit_error.row_scaled,
                ..norms
            };
            is_doubtful =
                self.excess(worst, 0.0) > 1.0 && (self.excess(norms, 0.0) <= 1.0 || worst.plain > 2.0 * norms.plain);
        }
        let rounding = is_doubtful.then(|| {
            let rounding = system.exact_residual(par, b, x, r);
            norms = system.norms(par, |i| r[i]);
            Rounding {
                norms: system.norms(par, |i| rounding[i]),
                scaled: scaled_norm(context, self.balance, &rounding),
            }
        });
        let excess = self.excess(norms, rounding.map_or(0.0, |rounding| rounding.norms.row_scaled));
        let scaled = scaled_norm(context, self.balance, r);
        Verdict { norms, scaled, excess, is_met: excess <= 1.0, rounding }
    }

    fn excess(&self, norms: Norms, row_scaled_rounding: f64) -> f64 {
        // Also turns NaN into infinity, and 0/0 into 0.
        let ratio = |norm: f64, tolerance: f64| if norm == 0.0 { 0.0 } else { (norm / tolerance).min(f64::INFINITY) };
        let both =
            ratio(norms.plain, self.plain).max(ratio(norms.row_scaled, self.row_scaled.max(row_scaled_rounding)));
        both.min(ratio(norms.plain, self.absolute))
    }
}
