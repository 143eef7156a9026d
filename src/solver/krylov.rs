//! GMRES on the scaled system, under the present preconditioner.

use std::borrow::Cow;

use crate::host::memory;
use crate::krylov::{Gmres, Operator};
use crate::methods::{Context, Preconditioner};
use crate::sparse::{Par, vector};

/// A cycle that leaves more than this of its residual is not followed by another.
const NO_PROGRESS: f64 = 0.9;

/// One cycle's view of the system. Its vectors are those of the free unknowns.
pub struct Krylov<'a> {
    pub gmres: &'a mut Gmres,
    inverse: Inverse<'a>,
}

/// The preconditioner, for residuals whose primal rows are multiplied by `balance`.
struct Inverse<'a> {
    context: Context<'a>,
    preconditioner: &'a mut dyn Preconditioner,
    balance: f64,
    unweighted: &'a mut Vec<f64>,
}

impl Operator for Inverse<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let Context { system, par } = self.context;
        if self.balance == 1.0 {
            return self.preconditioner.apply(self.context, r, z);
        }
        self.unweighted.clear();
        par.for_work(r.len()).extend(self.unweighted, r.len(), |i| r[i]);
        vector::scale(par, &mut self.unweighted[..system.n()], self.balance.recip());
        self.preconditioner.apply(self.context, self.unweighted, z);
    }
}

/// The norm that GMRES minimises: that of the free rows, with the weight `balance` on the primal ones.
pub fn scaled_norm(Context { system, par }: Context, balance: f64, r: &[f64]) -> f64 {
    let (primal, constraints) = r[..system.layout.free()].split_at(system.n());
    (balance * vector::norm(par, primal)).hypot(vector::norm(par, constraints)).min(f64::INFINITY)
}

impl<'a> Krylov<'a> {
    /// `spare` is used only if `balance` is not one.
    pub fn new(
        context: Context<'a>,
        preconditioner: &'a mut dyn Preconditioner,
        balance: f64,
        gmres: &'a mut Gmres,
        spare: &'a mut Vec<f64>,
    ) -> Self {
        Self { gmres, inverse: Inverse { context, preconditioner, balance, unweighted: spare } }
    }

    fn par(&self) -> Par {
        self.inverse.context.par
    }

    fn weighted<'r>(&self, r: &'r [f64]) -> Cow<'r, [f64]> {
        if self.inverse.balance == 1.0 {
            return Cow::Borrowed(r);
        }
        let mut weighted = memory::copy(r);
        vector::scale(self.par(), &mut weighted[..self.inverse.context.system.n()], self.inverse.balance);
        Cow::Owned(weighted)
    }

    /// Begins a cycle on the residual `r`, which need not fall below `target`.
    pub fn start(&mut self, r: &[f64], target: f64) {
        self.gmres.start_towards(self.par(), &self.weighted(r), target);
    }

    /// Takes a step, and returns the residual that the recurrence then expects.
    pub fn step(&mut self) -> f64 {
        let Context { system, par } = self.inverse.context;
        let balance = self.inverse.balance;
        let mut matrix = |x: &[f64], y: &mut [f64]| {
            system.multiply(par, x, y);
            if balance != 1.0 {
                vector::scale(par, &mut y[..system.n()], balance);
            }
        };
        self.gmres.step(par, &mut matrix, &mut self.inverse);
        self.gmres.residual()
    }

    /// See [`Gmres::add_steps`].
    pub fn add_steps(&mut self, first: usize, factor: f64, extra: Option<&[f64]>, x: &mut [f64]) {
        let extra = extra.map(|extra| self.weighted(extra));
        self.gmres.add_steps(self.par(), &mut self.inverse, (first, factor), extra.as_deref(), x);
    }

    /// See [`Gmres::correct`].
    pub fn correct(&mut self, x: &mut [f64]) {
        self.gmres.correct(self.par(), &mut self.inverse, x);
    }

    /// `z = M⁻¹ r`.
    pub fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        self.inverse.preconditioner.apply(self.inverse.context, r, z);
    }

    /// Solves `W x = b` from zero, until the residual has fallen by `factor` or `most_steps` are taken, and leaves
    /// that residual in `r`.
    pub fn reduce(&mut self, b: &[f64], factor: f64, most_steps: usize, x: &mut [f64], r: &mut [f64]) -> Reduction {
        let Inverse { context, balance, .. } = self.inverse;
        let Context { system, par } = context;
        vector::clear(par, x);
        vector::copy(par, r, b);
        let first = scaled_norm(context, balance, b);
        let mut residual = first;
        let mut previous = f64::INFINITY;
        let mut steps = 0;
        let mut is_singular = false;
        while residual > first / factor && residual < NO_PROGRESS * previous && steps < most_steps {
            self.start(r, first / factor);
            let steps_before = steps;
            while !self.gmres.is_exhausted() && self.gmres.residual() > 0.9 * first / factor && steps < most_steps {
                self.step();
                steps += 1;
            }
            self.correct(x);
            system.multiply(par, x, r);
            vector::combine(par, r, b, |product, b| b - product);
            previous = residual;
            residual = scaled_norm(context, balance, r);
            let has_broken_down = self.gmres.steps() < steps - steps_before;
            is_singular = has_broken_down || residual > 2.0 * self.gmres.residual();
        }
        Reduction { factor: if residual == 0.0 { f64::INFINITY } else { first / residual }, steps, is_singular }
    }
}

/// What [`Krylov::reduce`] has achieved.
pub struct Reduction {
    /// The factor by which the residual has fallen.
    pub factor: f64,
    /// The steps that it took.
    pub steps: usize,
    /// Whether the last cycle broke down or left far more than its recurrence showed, as on an inconsistent system.
    pub is_singular: bool,
}
