//! Systems whose solution is known exactly, field by field.

use std::ops::Range;

use saddlepoint::{Outcome, Solver};

use crate::matrix::{Random, Triplets, norm};
use crate::problems::{Flow, Problem, STOKES, darcy_cube, truss};

/// Entries and solution have so few bits that the right-hand side has no rounding.
#[derive(Clone)]
pub struct Known {
    pub matrix: Triplets,
    /// The multipliers come last.
    pub fields: Vec<Range<usize>>,
    pub x: Vec<f64>,
}

/// The nearest multiple of 1/256.
pub fn coarse(value: f64) -> f64 {
    (256.0 * value).round() / 256.0
}

pub fn power(exponent: i32) -> f64 {
    2f64.powi(exponent)
}

impl Known {
    pub fn of(problem: Problem) -> Self {
        let (x, order) = (problem.solution().into_iter().map(coarse).collect(), problem.matrix.order);
        Self {
            matrix: problem.matrix.map(|_, _, value| coarse(value)),
            fields: vec![0..problem.n, problem.n..order],
            x,
        }
    }

    /// Stokes, Oseen, Darcy, a clamped body, and consolidation.
    pub fn families() -> [Self; 5] {
        let oseen = Flow { wind: 2.0, mass: 0.25, ..STOKES };
        let [stokes, oseen, darcy, body] =
            [STOKES.build(), oseen.build(), darcy_cube(10), truss(30, 20).0].map(Self::of);
        [stokes, oseen, darcy, body, Self::consolidation()]
    }

    /// Displacement, flux and pressure, the first two joined by the third alone.
    pub fn consolidation() -> Self {
        let Problem { matrix: flow, n } = Flow { cells: 16, ..STOKES }.build();
        let mut matrix = Triplets::default();
        for &(i, j, value) in &flow.entries {
            let place = |k: usize| if k < n { k } else { k + n };
            matrix.add(place(i), place(j), value);
            // The flux has a mass matrix.
            matrix.add(i + n, j + n, if i.max(j) < n { value.abs() * f64::from(1 + u8::from(i == j)) } else { value });
        }
        let order = matrix.order;
        Self { fields: vec![0..n, n..2 * n, 2 * n..order], ..Self::of(Problem { matrix, n: 2 * n }) }
    }

    pub fn rhs(&self) -> Vec<f64> {
        let b = self.matrix.times(&self.x);
        assert!(self.matrix.residual(&b, &self.x).iter().all(|&entry| entry == 0.0), "the right-hand side is rounded");
        b
    }

    pub fn multipliers(&self) -> Range<usize> {
        self.fields[self.fields.len() - 1].clone()
    }

    /// With one field of the solution multiplied.
    pub fn with_field(&self, field: Range<usize>, factor: f64) -> Self {
        let mut changed = self.clone();
        changed.x[field].iter_mut().for_each(|entry| *entry *= factor);
        changed
    }

    /// With a load that only the multipliers carry, and that dwarfs the rest by about `size`.
    pub fn with_static_load(&self, size: f64) -> Self {
        let mut loaded = self.clone();
        self.multipliers().for_each(|i| loaded.x[i] += size * (4.0 + (i / 64 % 4) as f64));
        loaded
    }

    pub fn transposed(&self) -> Self {
        Self { matrix: self.matrix.transposed(), ..self.clone() }
    }

    /// A random power of two for each field, up to `bits` either way.
    pub fn units(&self, bits: usize, random: &mut Random) -> Vec<f64> {
        let mut unit = || power(random.below(2 * bits + 1) as i32 - bits as i32);
        self.fields.iter().flat_map(|field| std::iter::repeat_n(unit(), field.len())).collect()
    }

    pub fn rescaled(&self, rows: &[f64], cols: &[f64]) -> Self {
        let x = self.x.iter().zip(cols).map(|(entry, col)| entry / col).collect();
        Self { matrix: self.matrix.map(|i, j, value| rows[i] * value * cols[j]), fields: self.fields.clone(), x }
    }

    /// The worst relative error of a field that is not zero.
    pub fn error(&self, found: &[f64]) -> f64 {
        let misses: Vec<_> = found.iter().zip(&self.x).map(|(found, exact)| found - exact).collect();
        let sizes = self.fields.iter().map(|field| (norm(&misses[field.clone()]), norm(&self.x[field.clone()])));
        sizes.filter(|&(_, size)| size > 0.0).map(|(miss, size)| miss / size).fold(0.0, f64::max)
    }

    /// Asserts that each field is right, and that the estimate is at most ten times too low.
    #[track_caller]
    pub fn check(&self, found: &[f64], outcome: Outcome) {
        let error = self.error(found);
        assert!(error <= 1e-4 && error <= (10.0 * outcome.error_estimate).max(1e-12), "off by {error:e}: {outcome:?}");
    }

    /// Sets up and solves, whatever the status.
    pub fn attempt(&self, options: &str) -> (Solver, Vec<f64>, Outcome) {
        let (mut solver, mut x) = (self.matrix.solver(options), vec![0.0; self.x.len()]);
        let outcome = solver.solve(&self.rhs(), &mut x).unwrap();
        (solver, x, outcome)
    }

    /// Asserts status 0 and right fields, and returns the iterations.
    #[track_caller]
    pub fn solve(&self, options: &str) -> usize {
        let solved = self.matrix.solve(&self.rhs(), options);
        self.check(&solved.x, solved.outcome);
        solved.outcome.iterations
    }
}
