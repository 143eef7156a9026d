//! Restarted flexible GMRES, preconditioned from the right, for any nonsingular or consistent system.
//!
//! Y. Saad, A flexible inner-outer preconditioned GMRES algorithm, SIAM J. Sci. Comput. 14 (1993).
//!
//! Classical Gram-Schmidt reads the basis twice per step but loses orthogonality. So its first pass also
//! measures the basis's own Gram matrix, and the projection solves with that, which is as stable as
//! orthogonalizing twice.

use super::Operator;
use super::basis::{Basis, MixedBasis};
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Par, vector};

/// How far the residual can fall after a vector is stored in double precision, and in single precision, before its
/// rounding makes the estimate meaningless.
const REACH: [f64; 2] = [1e-15, 2e-7];
/// Single precision begins once the target is within this reduction, which leaves a margin for ill-conditioning.
const SINGLE_FROM: f64 = 3e-6;
/// What GMRES keeps of each step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// The Krylov vector and its preconditioned image, so the preconditioner may vary.
    Flexible,
    /// The Krylov vector alone, for a fixed preconditioner. An error in a vector matters in proportion to the residual
    /// at its step, so the later ones are kept in single precision: about a third of the memory.
    Compact,
}

impl Storage {
    /// Address space per unknown and step. Compact storage touches between a third and two thirds of it.
    pub fn bytes(self) -> usize {
        match self {
            Self::Flexible => 16,
            Self::Compact => 12,
        }
    }
}

/// The state of one cycle. The caller takes the steps, so that it can watch, stop or restart.
pub struct Gmres {
    storage: Storage,
    restart: usize,
    basis: MixedBasis,
    /// The preconditioned vectors; only the latest under compact storage.
    directions: Basis<f64>,
    newest: Vec<f64>,
    image: Vec<f64>,
    /// The rotated Hessenberg matrix by columns, and the Cholesky factor of the Gram matrix by rows, both packed.
    triangle: Vec<f64>,
    gram_factor: Vec<f64>,
    rotations: Vec<[f64; 2]>,
    rotated_residual: Vec<f64>,
    weights: Vec<f64>,
    products: Vec<[f64; 2]>,
    partial_products: Vec<[f64; 2]>,
    /// The residual that the cycle aims for, and the least that its estimate can be trusted for.
    target: f64,
    floor: f64,
    steps: usize,

    exhausted: bool,
}

fn packed(k: usize) -> std::ops::Range<usize> {
    k * (k + 1) / 2..(k + 1) * (k + 2) / 2
}

impl Gmres {
    /// Workspace for cycles of at most `restart` steps on `len` unknowns.
    pub fn new(par: Par, len: usize, restart: usize, storage: Storage) -> Self {
        let restart = restart.min(len).max(1);
        let (basis, directions) = match storage {
            Storage::Flexible => (MixedBasis::new(len, restart, 0), restart),
            Storage::Compact => (MixedBasis::new(len, restart, restart), 1),
        };
        Self {
            storage,
            restart,
            basis,
            directions: Basis::new(len, directions),
            newest: memory::zeros(len),
            image: memory::zeros(len),
            triangle: memory::with_capacity(packed(restart).start),
            gram_factor: memory::with_capacity(packed(restart).start),
            rotations: memory::zeros(restart),
            rotated_residual: memory::zeros(restart + 1),
            weights: memory::zeros(restart),
            products: memory::zeros(restart),
            partial_products: memory::zeros(restart * par.threads()),
            target: 0.0,
            floor: 0.0,
            steps: 0,

            exhausted: true,
        }
    }

    /// Begins a cycle on the residual `r`.
    pub fn start(&mut self, par: Par, r: &[f64]) {
        self.start_towards(par, r, 0.0);
    }

    /// The same, knowing the residual that will be enough, so that compact storage can save more.
    pub fn start_towards(&mut self, par: Par, r: &[f64], target: f64) {
        let norm = vector::norm(par, r);
        (self.rotated_residual[0], self.steps, self.target, self.floor) = (norm, 0, target, 0.0);
        self.basis.clear();
        vector::copy(par, &mut self.image, r);
        self.exhausted = true;
        if norm.is_normal() {
            self.extend(par, norm);
        }
    }

    /// Makes `image`, whose norm is given, the newest vector of the basis.
    fn extend(&mut self, par: Par, norm: f64) {
        let wants_double = SINGLE_FROM * self.residual() > self.target;
        let is_double = self.basis.push(par, wants_double, 1.0 / norm, &self.image, &mut self.newest);
        self.floor = self.floor.max(REACH[usize::from(!is_double)] * self.residual());
        self.exhausted = false;
    }

    /// The norm of the residual that [`Gmres::correct`] would leave, as the recurrence estimates it.
    pub fn residual(&self) -> f64 {
        self.rotated_residual[self.steps].abs()
    }

    /// The steps of this cycle.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Whether the cycle can go no further: it is full, has converged, or has broken down.
    pub fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    /// The memory that the longest cycle so far has touched.
    pub fn bytes(&self) -> usize {
        self.basis.bytes() + self.directions.bytes() + 2 * bytes_of(&self.image)
    }

    /// Takes a step. One that breaks down is discarded, and ends the cycle.
    pub fn step(&mut self, par: Par, matrix: &mut dyn Operator, preconditioner: &mut dyn Operator) {
        let k = self.steps;
        // They are touched only as far as the steps go: on a small system they could outweigh the matrix.
        [&mut self.triangle, &mut self.gram_factor]
            .into_iter()
            .for_each(|packed_rows| packed_rows.resize(packed(k).end, 0.0));
        let direction = self.directions.vector_mut(par, if self.storage == Storage::Flexible { k } else { 0 });
        preconditioner.apply(&self.newest, direction);
        matrix.apply(direction, &mut self.image);
        self.exhausted = true;
        let Some(remainder) = self.orthogonalize(par) else { return };

        let column = &mut self.triangle[packed(k)];
        column.copy_from_slice(&self.weights[..=k]);
        let size = vector::norm(Par::SERIAL, column).hypot(remainder);
        for (j, &[cos, sin]) in self.rotations[..k].iter().enumerate() {
            (column[j], column[j + 1]) = (cos * column[j] + sin * column[j + 1], cos * column[j + 1] - sin * column[j]);
        }
        let pivot = column[k].hypot(remainder);
        if !pivot.is_normal() || pivot <= 4.0 * f64::EPSILON * size {
            return;
        }
        let (cos, sin) = (column[k] / pivot, remainder / pivot);
        (column[k], self.rotations[k]) = (pivot, [cos, sin]);
        self.rotated_residual[k + 1] = -sin * self.rotated_residual[k];
        self.rotated_residual[k] *= cos;
        self.steps += 1;

        if self.steps < self.restart && self.residual() > self.floor {
            self.extend(par, remainder);
        }
    }

    /// Removes the basis from `image`, leaves the coefficients in `weights`, and returns the norm of the rest.
    fn orthogonalize(&mut self, par: Par) -> Option<f64> {
        /// A vector that has less than this of its squared length outside the basis is rounding noise.
        const LEAST_NOVELTY: f64 = 0.5;
        let k = self.steps;
        let (products, weights) = (&mut self.products[..=k], &mut self.weights[..=k]);
        self.basis.dots(par, &self.image, &self.newest, &mut self.partial_products, products);
        let inner = |x: &[f64], y: &[f64]| vector::dot(Par::SERIAL, x, y);
        let (earlier, row) = self.gram_factor[..packed(k).end].split_at_mut(packed(k).start);
        for j in 0..k {
            let other = &earlier[packed(j)];
            row[j] = (products[j][1] - inner(&other[..j], &row[..j])) / other[j];
            weights[j] = (products[j][0] - inner(&other[..j], &weights[..j])) / other[j];
        }
        let novelty = products[k][1] - inner(&row[..k], &row[..k]);
        if novelty.is_nan() || novelty < LEAST_NOVELTY {
            return None;
        }
        row[k] = novelty.sqrt();
        weights[k] = (products[k][0] - inner(&row[..k], &weights[..k])) / row[k];
        back_substitute(&self.gram_factor, weights);
        self.basis.add_to(par, -1.0, weights, &mut self.image);
        Some(vector::norm(par, &self.image))
    }

    /// Adds to `x` the correction that minimises the residual over this cycle. The cycle can go on afterwards.
    pub fn correct(&mut self, par: Par, preconditioner: &mut dyn Operator, x: &mut [f64]) {
        self.add_steps(par, preconditioner, (0, 1.0), None, x);
    }

    /// The latest step before which the residual was `factor` times the present one or more, else the first; and
    /// the residual then.
    pub fn look_back(&self, factor: f64) -> (usize, f64) {
        let (mut step, mut residual) = (self.steps, self.residual());
        while step > 0 && (step == self.steps || residual < factor * self.residual()) {
            step -= 1;
            residual = residual.hypot(self.rotated_residual[step]);
        }
        (step, residual)
    }

    /// Adds to `x` a multiple of what the steps from `first` on have changed, and the preconditioned `extra`.
    /// Both together take one application of the preconditioner.
    pub fn add_steps(
        &mut self,
        par: Par,
        preconditioner: &mut dyn Operator,
        (first, multiple): (usize, f64),
        extra: Option<&[f64]>,
        x: &mut [f64],
    ) {
        let weights = &mut self.weights[..self.steps];
        weights.copy_from_slice(&self.rotated_residual[..self.steps]);
        weights[..first].fill(0.0);
        back_substitute(&self.triangle, weights);
        match self.storage {
            Storage::Flexible => {
                self.directions.add_to(par, multiple, weights, x);
                if let Some(extra) = extra {
                    preconditioner.apply(extra, &mut self.image);
                    vector::add(par, x, 1.0, &self.image);
                }
            }
            Storage::Compact => {
                match extra {
                    Some(extra) => vector::copy(par, &mut self.image, extra),
                    None => vector::clear(par, &mut self.image),
                }
                self.basis.add_to(par, multiple, weights, &mut self.image);
                let direction = self.directions.vector_mut(par, 0);
                preconditioner.apply(&self.image, direction);
                vector::add(par, x, 1.0, direction);
            }
        }
    }
}

/// Solves with an upper triangle that is packed by columns.
fn back_substitute(triangle: &[f64], x: &mut [f64]) {
    for k in (0..x.len()).rev() {
        let column = &triangle[packed(k)];
        let value = x[k] / column[k];
        x[k] = value;
        x[..k].iter_mut().zip(column).for_each(|(x, entry)| *x -= value * entry);
    }
}
