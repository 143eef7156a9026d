//! What rounding explains of a residual: the backward error, and the least residual that doubles can have.
//!
//! M. Arioli, J. Demmel and I. Duff, Solving sparse linear systems with sparse backward error, SIAM J. Matrix Anal.
//! Appl. 10 (1989).

use super::residual::Norms;
use super::{Scaling, System};
use crate::sparse::{Par, vector};

/// Times the order and `ε`, the share of `‖x‖∞` below which a row's terms are too small to measure its residual by.
const VANISHING_ROW: f64 = 1000.0;
/// The mean of half a unit in the last place, relative to the number.
const HALF_UNIT: f64 = 0.36 * f64::EPSILON;

/// By how much the equations would have to change for an iterate to solve them.
#[derive(Debug, Clone, Copy, Default)]
pub struct BackwardError {
    /// `ω₁ + ω₂`.
    pub total: f64,
    /// The largest `|r| / (|W||x| + |b|)` where `b` is not zero. It sees a field with a load of its own, however small.
    pub in_loaded_rows: f64,
}

impl System {
    /// `terms = |W||x| + |b|`.
    pub fn term_magnitudes(&self, par: Par, b: &[f64], x: &[f64], terms: &mut [f64]) {
        vector::combine(par, terms, b, |_, b| b.abs());
        for block in self.blocks() {
            block.matrix.add_magnitudes(par, &x[block.columns()], &mut terms[block.rows()]);
        }
    }

    /// The backward error of `x`, whose residual is `r`. The multipliers count in `‖x‖∞` with the weight `balance`,
    /// as the primal rows do in the residual. `terms` is left with `|W||x| + |b|`.
    pub fn backward_error(
        &self,
        par: Par,
        b: &[f64],
        x: &[f64],
        r: &[f64],
        balance: f64,
        terms: &mut [f64],
    ) -> BackwardError {
        let (n, free) = (self.n(), self.layout.free());
        self.term_magnitudes(par, b, x, terms);
        let largest = vector::largest_of(par, &x[..n]).max(balance * vector::largest_of(par, &x[n..free]));
        let vanishing = VANISHING_ROW * self.order() as f64 * f64::EPSILON;
        let in_rows = |rows: std::ops::Range<usize>| {
            rows.filter(|&i| r[i] != 0.0).fold([0f64; 3], |[omega1, omega2, loaded], i| {
                // `‖row‖∞ ‖x‖∞`. A Dirichlet row has no scale in common with the others.
                let normwise = match self.layout.scaling {
                    Scaling::None => largest * self.row_sizes[i],
                    _ if i < n => largest / balance,
                    _ => largest * f64::from(i < free),
                };
                let componentwise = (r[i].abs() / terms[i]).min(1.0);
                let load = b[i].abs();
                let loaded = if load > 0.0 { loaded.max(componentwise) } else { loaded };
                if terms[i] > vanishing * (normwise + load) {
                    [omega1.max(componentwise), omega2, loaded]
                } else {
                    [omega1, omega2.max((r[i].abs() / (terms[i] - load + normwise)).min(1.0)), loaded]
                }
            })
        };
        let [omega1, omega2, in_loaded_rows] =
            par.for_work(r.len()).reduce(0..r.len(), &in_rows, |a, b| std::array::from_fn(|k| a[k].max(b[k])));
        BackwardError { total: omega1 + omega2, in_loaded_rows }
    }

    /// The residual of the primal rows, beyond what rounding explains, over the force `Ax` that it is an error of. No load on
    /// the multipliers changes that. `terms` is `|W||x| + |b|`, and is overwritten.
    pub fn force_error(&self, par: Par, x: &[f64], r: &[f64], terms: &mut [f64]) -> f64 {
        let n = self.n();
        let terms = &mut terms[..self.n()];
        let unexplained = vector::norm(par, &r[..n]) - 2.0 * f64::EPSILON * vector::norm(par, terms);
        self.a.multiply(par, &x[..n], terms);
        if unexplained > 0.0 { (unexplained / vector::norm(par, terms)).min(1.0) } else { 0.0 }
    }

    /// The residual to expect from rounding a solution like `x` to doubles. `scratch` is as long as `x`.
    pub fn rounding_floor(&self, par: Par, x: &[f64], scratch: &mut [f64]) -> Norms {
        let free = self.layout.free();
        let change = par.for_work(free).collect(free, |i| HALF_UNIT * x[i] * vector::noise_at(i));
        self.multiply(par, &change, &mut scratch[..free]);
        self.norms(par, |i| if i < free { scratch[i] } else { 0.0 })
    }
}
