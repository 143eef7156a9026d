//! When a solve is done: the one place that decides on status 0.

use super::options::Options;
use crate::nullspace::Context;
use crate::sparse::vector;
use crate::system::residual::Norms;

/// How much looser the tolerance is on the row-scaled residual.
const ROW_SCALED_SLACK: f64 = 100.0;
/// Entries of a row whose rounding errors are allowed for, when the residual is trusted without compensation.
const ROUNDINGS_PER_ROW: f64 = 16.0;

/// The tolerances of one solve, in the units of its normalised right-hand side.
pub struct Goal {
    /// The norms of the right-hand side.
    pub rhs: Norms,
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
    pub rounding: Option<Norms>,
}

impl Goal {
    /// For the scaled right-hand side `b`, which is the caller's divided by `unit`.
    pub fn new(Context { system, par }: Context, options: &Options, b: &[f64], unit: f64, row_test: bool) -> Self {
        let (rhs, absolute) = (system.norms(par, |i| b[i]), options.atol / unit);
        Self {
            rhs,
            plain: (options.rtol * rhs.plain).max(absolute),
            absolute,
            row_scaled: if row_test { ROW_SCALED_SLACK * options.rtol * rhs.row_scaled } else { f64::INFINITY },
            unit_error: system.norms(par, |_| 1.0),
        }
    }

    /// The residual that counts as small enough.
    pub fn tolerance(&self) -> f64 {
        self.plain
    }

    /// Computes `r = b - W x` and judges it. With `exactly`, or where rounding could decide, it is computed as if in
    /// twice the precision.
    pub fn judge(
        &self,
        Context { system, par }: Context,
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
            rounding
        });
        let excess = self.excess(norms, rounding.map_or(0.0, |rounding| rounding.row_scaled));
        let scaled = vector::norm(par, &r[..system.layout.free()]).min(f64::INFINITY);
        Verdict { norms, scaled, excess, is_met: excess <= 1.0, rounding }
    }

    fn excess(&self, norms: Norms, row_scaled_rounding: f64) -> f64 {
        // Also turns NaN into infinity, and 0/0 into 0.
        let ratio = |norm: f64, tolerance: f64| if norm == 0.0 { 0.0 } else { (norm / tolerance).min(f64::INFINITY) };
        let both =
            ratio(norms.plain, self.plain).max(ratio(norms.row_scaled, self.row_scaled.max(row_scaled_rounding)));
        both.min(ratio(norms.plain, self.absolute))
    }

    /// A number by which iterates are ranked; unlike the excess, it is finite under a zero tolerance.
    pub fn badness(&self, norms: Norms) -> f64 {
        let row_scaled = norms.row_scaled / (ROW_SCALED_SLACK * self.rhs.row_scaled);
        let plain = (norms.plain / self.rhs.plain).min(f64::INFINITY);
        if self.row_scaled.is_finite() { plain.max(row_scaled) } else { plain }
    }
}
