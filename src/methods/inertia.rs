//! The signs of a symmetric matrix's eigenvalues, from those of its pivots (Sylvester's law).
//!
//! Small pivots do not reveal small eigenvalues, so zero is never judged by a pivot.

use super::whole::{NAME, source};
use super::{Context, Preconditioner};
use crate::error::Result;
use crate::host::memory;
use crate::precond::Setup;
use crate::precond::factor::{Delays, Factor, Precision, Request, Shift};
use crate::sparse::vector;
use crate::system::System;

/// Refinement must shrink an error by this factor, so that it cannot hide a null vector.
const PROOF_REDUCTION: f64 = 1e-9;
/// An eigenvalue at rounding level, whose pivot is replaced or has no right digit, takes more steps than this.
const PROOF_STEPS: usize = 7;
/// An eigenvalue of the equilibrated matrix below this is zero: far above what rounding in a stable factor moves one by.
const NULL_EIGENVALUE: f64 = 2e-12;
/// Scalings within this factor of each other show the same null vectors.
const SAME_SCALING: f64 = 100.0;

/// How many eigenvalues of a symmetric matrix have each sign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Inertia {
    /// Those above zero.
    pub positive: usize,
    /// Those below zero.
    pub negative: usize,
    /// Those that are zero up to rounding.
    pub zero: usize,
}

impl Inertia {
    /// Of the caller's matrix, given that of its free rows and columns times `sign`. The fixed ones count by their diagonal.
    fn completed(self, system: &System, sign: f64) -> Self {
        let (fixed, negative_fixed) = (system.order() - system.layout.free(), system.negative_fixed());
        let (positive, negative) =
            if sign > 0.0 { (self.positive, self.negative) } else { (self.negative, self.positive) };
        Self { positive: positive + fixed - negative_fixed, negative: negative + negative_fixed, zero: self.zero }
    }

    /// From a factor `M` of the scaled matrix `W`, in any precision, if refinement with it converges. No matrix between the
    /// two is singular then, so no eigenvalue changes its sign on the way.
    pub(crate) fn of_factor(
        context @ Context { system, par }: Context,
        factor: &mut dyn Preconditioner,
    ) -> Option<Self> {
        let (negative, sign, order) = (factor.report().negative_pivots?, system.scaling_sign()?, system.layout.free());
        let (mut error, [mut image, mut recovered]) = (vector::noise(order), [order; 2].map(memory::zeros));
        let first = vector::norm(par, &error);
        let converges = (0..PROOF_STEPS).any(|_| {
            system.multiply(par, &error, &mut image);
            factor.apply(context, &image, &mut recovered);
            vector::add(par, &mut error, -1.0, &recovered);
            vector::norm(par, &error) <= PROOF_REDUCTION * first
        });
        converges.then(|| Self { positive: order - negative, negative, zero: 0 }.completed(system, sign))
    }

    /// For a matrix that may be singular, which `equilibration` turns into the caller's, equilibrated.
    ///
    /// Equilibration can leave small eigenvalues that are due to the units alone. The system's own scaling forgets those,
    /// and an eigenvalue that either shows to be far from zero is.
    pub(crate) fn by_shifts(setup: &mut Setup, system: &System, equilibration: &[[f64; 2]]) -> Result<Self> {
        let first = between_shifts(setup, system, equilibration)?.completed(system, 1.0);
        let mut factors = equilibration[..system.layout.free()].iter().map(|[row, col]| (row * col).abs().sqrt());
        let is_other = first.zero > 0 && !factors.all(|factor| (SAME_SCALING.recip()..SAME_SCALING).contains(&factor));
        let Some(sign) = system.scaling_sign().filter(|_| is_other && system.is_symmetric(setup.par)) else {
            return Ok(first);
        };
        let second = between_shifts(setup, system, &[])?.completed(system, sign);
        Ok(if second.zero < first.zero { second } else { first })
    }
}

/// Counts the eigenvalues beyond [`NULL_EIGENVALUE`] on each side, by a factor that is shifted that far.
fn between_shifts(setup: &mut Setup, system: &System, scales: &[[f64; 2]]) -> Result<Inertia> {
    let order = system.layout.free();
    let request = Request {
        precision: Precision::Compact,
        threshold: 0.1,
        negligible: 1.0,
        delays: Delays::Unlimited,
        null_pivot: 0.0,
        unstable: f64::INFINITY,
        ..Request::new(order, true)
    };
    let mut below = |bound: f64| {
        let mut setup = Setup { cache: setup.cache, ..*setup };
        Factor::new(&mut setup, source(system, scales, Shift::By(-bound)), request, NAME).map(|it| it.tally.negative)
    };
    let negative = below(-NULL_EIGENVALUE)?;
    let not_positive = below(NULL_EIGENVALUE)?.max(negative);
    Ok(Inertia { positive: order - not_positive, negative, zero: not_positive - negative })
}
