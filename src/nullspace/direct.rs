//! The last resort: a factor of the whole matrix, regularised so that it exists when the matrix is singular.

use super::{Context, Preconditioner, Report};
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::precond::factor::{Factor, Request};
use crate::precond::{Inverse, Setup};
use crate::sparse::{Csr, Par, vector};
use crate::system::System;

/// How the whole matrix is factorized.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pivoting {
    /// In a fill-reducing order, which a quasi-definite matrix allows (Vanderbei).
    Static,
    /// With row interchanges, unless the static factor is accurate to rounding: more fill, far less regularisation.
    Partial,
}

/// The `direct` method.
pub struct Direct {
    inverse: Box<dyn Inverse>,
    regularisation: f64,
    /// A residual and its correction.
    refinement: [Vec<f64>; 2],
}

/// `[A + δI, B; F, E - δI]`.
fn regularised(par: Par, system: &System, delta: f64) -> Csr {
    let (n, order, a) = (system.n(), system.layout.free(), system.whole_a(par));
    Csr::from_sums(par, (order, order), system.nnz() + order, |i, sum| {
        let (left, right, row) = if i < n { (&*a, &system.b, i) } else { (&system.f, &system.e, i - n) };
        sum.add_all(left.entries(row), 1.0);
        sum.add_all(right.entries(row).map(|(j, value)| (n + j, value)), 1.0);
        // Away from zero, on the side where the diagonal already is.
        let side = if sum.get(i) != 0.0 {
            sum.get(i).signum()
        } else if i < n {
            1.0
        } else {
            -1.0
        };
        sum.add(i, side * delta);
    })
}

impl Direct {
    /// Factorizes the whole matrix.
    pub fn new(setup: &mut Setup, system: &System, pivoting: Pivoting) -> Result<Self> {
        let (regularisation, unstable) = match pivoting {
            // The growth of `1/δ` and the error of `δ` then cost half the digits each.
            Pivoting::Static => (1e-8, 1e-4),
            Pivoting::Partial => (1e-14, 1e-14),
        };
        let matrix = regularised(setup.par, system, regularisation);
        let request = Request {
            null_pivot: f64::EPSILON,
            unstable,
            ..Request::new(matrix.nrows(), matrix.is_symmetric(setup.par))
        };
        Ok(Self {
            inverse: Factor::new(setup, &matrix, request, "the whole matrix")?.inverse,
            regularisation,
            refinement: [matrix.nrows(); 2].map(memory::zeros),
        })
    }
}

impl Preconditioner for Direct {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        // One step of refinement squares the errors of regularisation and of rounding, and the latter is not linear.
        let (Context { system, par }, [defect, correction]) = (context, &mut self.refinement);
        self.inverse.apply(par, context.direction(), r, z);
        system.multiply(par, z, defect);
        vector::combine(par, defect, r, |product, r| r - product);
        self.inverse.apply(par, context.direction(), defect, correction);
        vector::add(par, z, 1.0, correction);
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report { statistics: vec![("regularisation", self.regularisation)], ..Report::default() };
        let description = format!("{}, regularised by {:e}", self.inverse.describe(), self.regularisation);
        report.add("whole matrix", description, self.inverse.footprint());
        report.footprint.apply_work *= 2.0;
        report.footprint.bytes += 2 * bytes_of(&self.refinement[0]);
        report
    }
}
