//! The block step on an augmented `A` (Benzi and Olshanskii, 2006).
//!
//! With `M = A + BΓF` and a large `Γ`, the Schur complement is `Γ⁻¹` whatever `A` is, so `x = M⁻¹(f + BΓg)` and
//! `y = Γ(Fx - g)` all but solve the system. That takes no Gram matrix.

use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::methods::augmented::{self, Augmented, STRONG_PENALTY};
use crate::methods::tree::Leaf;
use crate::methods::{Context, Preconditioner, Report};
use crate::plan::{Cost, Inner, Operation, Survey, Work};
use crate::precond::Setup;
use crate::sparse::{Onto, vector};
use crate::system::System;

/// `method=schur` with `inner=augmented`.
pub struct Lagrangian {
    inner: Leaf,
    /// `Γ`, with ones for the dense constraints, which are left out of `M`.
    penalties: Vec<f64>,
    force: Vec<f64>,
}

impl Lagrangian {
    /// Its cost.
    pub fn cost(survey: &dyn Survey) -> Cost {
        let profile = survey.profile();
        let application =
            Work::of([(Operation::Entry, profile.coupling_entries), (Operation::Vector, 3.0 * profile.order())]);
        augmented::cost(survey) + Cost { application, ..Cost::NONE }
    }

    /// Factorizes `M`.
    pub fn new(setup: &mut Setup, system: &System) -> Result<Self> {
        let (par, Augmented { matrix, mut penalties }) = (setup.par, Augmented::new(setup, system, STRONG_PENALTY)?);
        penalties.iter_mut().filter(|penalty| **penalty == 0.0).for_each(|penalty| *penalty = 1.0);
        let inner = Inner::Augmented.factor(setup, &matrix, (1, false), matrix.is_symmetric(par), augmented::NAME)?;
        Ok(Self { inner, penalties, force: memory::zeros(system.n()) })
    }
}

impl Preconditioner for Lagrangian {
    fn apply(&mut self, context @ Context { system, par }: Context, r: &[f64], z: &mut [f64]) {
        let ((f, g), (x, y)) = (r.split_at(system.n()), z.split_at_mut(system.n()));
        vector::product(par, y, &self.penalties, g);
        system.b.multiply_onto(par, Onto::Vector(f), 1.0, y, &mut self.force);
        self.inner.apply(par, context.direction(), &self.force, x);
        system.f.multiply_onto(par, Onto::Vector(g), -1.0, x, y);
        vector::combine(par, y, &self.penalties, |defect, penalty| -defect * penalty);
    }

    fn report(&self) -> Report<'_> {
        let mut report = Report::default();
        report.footprint.bytes = bytes_of(&self.penalties) + bytes_of(&self.force);
        self.inner.report_as("augmented block", &mut report);
        report
    }
}
