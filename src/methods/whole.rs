//! A factor of the whole matrix, regularised so that it exists when the matrix is singular.

use super::blind_spots::BlindSpots;
use super::fill::{self, Factored};
use super::{Context, Preconditioner, Report};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::plan::{Cost, Operation, Pivoting, Survey, Work};
use crate::precond::factor::{Factor, PIVOTING_FILL, Request};
use crate::precond::{Direction, Inverse, Setup};
use crate::sparse::{Csr, Par, vector};
use crate::system::System;

/// An unsymmetric factor of the whole matrix takes this many times what its shape predicts, as measured on 2D flows.
const UNSYMMETRIC: f64 = 1.35;

/// The `direct` method.
pub struct Direct {
    inverse: Box<dyn Inverse>,
    regularisation: f64,
    /// The weight of `A`.
    balance: f64,
    /// A residual and its correction.
    refinement: [Vec<f64>; 2],
}

/// `[α (A + δI), B; F, E/α - δI]`, where `α` is the `balance`.
fn regularised(par: Par, system: &System, delta: f64, balance: f64) -> Csr {
    let (n, order, a) = (system.n(), system.layout.free(), system.whole_a(par));
    Csr::from_sums(par, (order, order), system.nnz() + order, |i, sum| {
        let (left, right, row) = if i < n { (&*a, &system.b, i) } else { (&system.f, &system.e, i - n) };
        let weight = if i < n { balance } else { 1.0 };
        sum.add_all(left.entries(row), weight);
        sum.add_all(right.entries(row).map(|(j, value)| (n + j, value)), weight / balance);
        // Away from zero, on the side where the diagonal already is.
        let side = if sum.get(i) != 0.0 {
            sum.get(i).signum()
        } else if i < n {
            1.0
        } else {
            -1.0
        };
        sum.add(i, side * weight * delta);
    })
}

impl Direct {
    /// Its cost.
    pub fn cost(pivoting: Pivoting, survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let (order, entries, shape) = (profile.order(), profile.entries(), fill::whole_shape(survey));
        let is_symmetric = profile.is_block_symmetric() && profile.is_mirrored;
        let factor = Factored { order, entries, shape, is_symmetric, is_compact: false, vectors: 1.0 }.cost();
        let fill = if pivoting == Pivoting::Static { 1.0 } else { PIVOTING_FILL as f64 };
        let setup = factor.setup * if is_symmetric { fill } else { UNSYMMETRIC * fill };
        Cost {
            setup: setup + Work::of([(Operation::Product, 2.0 * entries)]),
            // With its step of refinement.
            application: factor.application * (2.0 * fill) + Work::of([(Operation::Entry, profile.product())]),
            bytes: fill * factor.bytes,
            iterations: 1.0,
            ..Cost::NONE
        }
    }

    /// Factorizes the whole matrix.
    pub fn new(setup: &mut Setup, system: &System, pivoting: Pivoting) -> Result<Self> {
        let (regularisation, unstable, balance) = match pivoting {
            // The growth of `1/δ` and the error of `δ` then cost half the digits each.
            Pivoting::Static => (1e-8, 1e-4, 1.0),
            Pivoting::Partial => (1e-14, 1e-14, 1.0),
            Pivoting::Balanced(weight) => (1e-14, 0.0, weight.get()),
        };
        let matrix = regularised(setup.par, system, regularisation, balance);
        let request = Request {
            null_pivot: f64::EPSILON,
            unstable,
            ..Request::new(matrix.nrows(), matrix.is_symmetric(setup.par))
        };
        Ok(Self {
            inverse: Factor::new(setup, &matrix, request, "the whole matrix")?.inverse,
            regularisation,
            balance,
            refinement: [matrix.nrows(); 2].map(memory::zeros),
        })
    }

    /// Solves with the factor; `r` is overwritten.
    fn solve(inverse: &mut dyn Inverse, context: Context, balance: f64, r: &mut [f64], z: &mut [f64]) {
        let (par, n) = (context.par, context.system.n());
        vector::scale(par, &mut r[..n], balance);
        inverse.apply(par, context.direction(), r, z);
        vector::scale(par, &mut z[n..], balance.recip());
    }
}

impl Preconditioner for Direct {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        // One step of refinement squares the errors of regularisation and of rounding, and the latter is not linear.
        let (Context { system, par }, [defect, correction]) = (context, &mut self.refinement);
        vector::copy(par, defect, r);
        Self::solve(&mut *self.inverse, context, self.balance, defect, z);
        system.multiply(par, z, defect);
        vector::combine(par, defect, r, |product, r| r - product);
        Self::solve(&mut *self.inverse, context, self.balance, defect, correction);
        vector::add(par, z, 1.0, correction);
    }

    fn blind_spots(&mut self, context @ Context { system, par }: Context) -> BlindSpots {
        if self.balance < 1.0 {
            return BlindSpots::default();
        }
        let ([image, recovered], n) = (&mut self.refinement, system.n());
        BlindSpots::of_factor(context, |y| {
            system.b.multiply(par, y, &mut image[..n]);
            system.e.multiply(par, y, &mut image[n..]);
            self.inverse.apply(par, Direction::Forward, image, recovered);
            vector::add(par, y, -1.0, &recovered[n..]);
        })
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report { statistics: vec![("regularisation", self.regularisation)], ..Report::default() };
        let description = format!("{}, regularised by {:e}", self.inverse.describe(), self.regularisation);
        report.add("whole matrix", description, self.inverse.footprint());
        report.footprint.bytes += 2 * bytes_of(&self.refinement[0]);
        report
    }
}
