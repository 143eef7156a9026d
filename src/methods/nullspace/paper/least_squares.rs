//! Steps 1 and 3: the least-norm solution of `F x = g`, and the least-squares solution of `B y = t`.

use super::average::Average;
use super::parameters::{LeastSquaresMethod, Parameters};
use super::two_way::TwoWay;
use crate::error::Result;
use crate::host::memory::{self, bytes_of};
use crate::krylov::{Lsqr, Stop};
use crate::methods::gram::{self, Gram};
use crate::precond::factor::Request;
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Csr, Onto, Par, vector};

enum Method {
    Lsqr(Lsqr, Stop),
    /// The factors of `BᵀB` and, if it differs, `FFᵀ`, each times a weight that keeps it in the range of doubles;
    /// and a vector of multipliers.
    Gram(Vec<(Gram, f64)>, Vec<f64>),
}

/// The constraints and their solver.
pub struct LeastSquares {
    /// `Bᵀ` and `F`, which trade places in the transposed system.
    sides: [TwoWay; 2],
    method: Method,
    /// The iterations of LSQR.
    pub iterations: Average,
}

impl LeastSquares {
    /// The solver for `sides = [Bᵀ, F]`, which are equal up to their sign if `is_mirrored`.
    pub fn new(setup: &mut Setup, sides: [TwoWay; 2], is_mirrored: bool, parameters: &Parameters) -> Result<Self> {
        let (m, n) = (sides[0].rows.nrows(), sides[0].rows.ncols());
        let method = if parameters.least_squares == LeastSquaresMethod::Lsqr || m == 0 {
            Method::Lsqr(Lsqr::new(n.max(m)), parameters.inner())
        } else {
            let zero = Csr::new(m, memory::zeros(m + 1), Vec::new(), Vec::new());
            let factors = sides.iter().take(if is_mirrored { 1 } else { 2 }).map(|side| {
                let weight = vector::largest(side.rows.values().iter().copied()).max(f64::MIN_POSITIVE).recip();
                let matrix = gram::assemble(setup, &side.rows, &memory::filled(n, weight), &side.columns, &zero)?;
                Ok((Gram::factorize(setup, &matrix, m, Request::new(matrix.nrows(), true))?, weight))
            });
            Method::Gram(factors.collect::<Result<_>>()?, memory::zeros(m))
        };
        Ok(Self { sides, method, iterations: Average::default() })
    }

    /// Step 1.
    pub fn particular(&mut self, par: Par, direction: Direction, g: &[f64], x: &mut [f64]) {
        let index = usize::from(direction == Direction::Forward);
        let side = &self.sides[index];
        match &mut self.method {
            Method::Lsqr(lsqr, stop) => self.iterations.record(solve(lsqr, par, side, Direction::Forward, *stop, g, x)),
            Method::Gram(factors, multipliers) => {
                let (factor, weight) = factor(factors, index);
                factor.solve(par, Direction::Forward, g, multipliers);
                side.columns.multiply_onto(par, Onto::Zero, *weight, multipliers, x);
            }
        }
    }

    /// Step 3.
    pub fn multipliers(&mut self, par: Par, direction: Direction, t: &[f64], y: &mut [f64]) {
        let index = usize::from(direction == Direction::Transposed);
        let side = &self.sides[index];
        match &mut self.method {
            Method::Lsqr(lsqr, stop) => {
                self.iterations.record(solve(lsqr, par, side, Direction::Transposed, *stop, t, y))
            }
            Method::Gram(factors, products) => {
                let (factor, weight) = factor(factors, index);
                side.rows.multiply_onto(par, Onto::Zero, *weight, t, products);
                factor.solve(par, Direction::Forward, products, y);
            }
        }
    }

    /// Its size. Only a factor counts as nonzeros of the preconditioner.
    pub fn footprint(&self) -> Footprint {
        let memory = |bytes| Footprint { bytes, ..Footprint::default() };
        let sides = memory(self.sides.iter().map(TwoWay::bytes).sum());
        match &self.method {
            Method::Lsqr(lsqr, _) => sides + memory(lsqr.bytes()),
            Method::Gram(factors, vector) => {
                factors.iter().fold(sides + memory(bytes_of(vector)), |sum, (factor, _)| sum + factor.footprint())
            }
        }
    }

    /// What it is.
    pub fn describe(&self) -> String {
        match &self.method {
            Method::Lsqr(..) => "LSQR".into(),
            Method::Gram(factors, _) => format!("Gram matrix, {}", factors[0].0.describe()),
        }
    }
}

fn factor(factors: &mut [(Gram, f64)], side: usize) -> &mut (Gram, f64) {
    &mut factors[side % factors.len()]
}

fn solve(
    lsqr: &mut Lsqr,
    par: Par,
    side: &TwoWay,
    direction: Direction,
    stop: Stop,
    b: &[f64],
    x: &mut [f64],
) -> usize {
    let [mut matrix, mut transpose] =
        side.facing(direction).map(|matrix| move |x: &[f64], y: &mut [f64]| matrix.multiply(par, x, y));
    lsqr.solve(par, &mut matrix, &mut transpose, stop, b, x)
}
