//! Restarted flexible GMRES, preconditioned from the right, for any nonsingular or consistent system.
//!
//! Y. Saad, A flexible inner-outer preconditioned GMRES algorithm, SIAM J. Sci. Comput. 14 (1993).
//!
//! Classical Gram-Schmidt reads the basis twice per step but loses orthogonality. So its first pass also
//! measures the basis's own Gram matrix, and the projection solves with that, which is as stable as
//! orthogonalizing twice.

use super::Operator;
use super::basis::{Basis, Vectors};
use crate::host::memory::{self, bytes_of};
use crate::sparse::{Par, vector};

/// What GMRES keeps of each step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// The Krylov vector and its preconditioned image, so the preconditioner may vary.
    Flexible,
    /// The Krylov vector alone, in single precision: a quarter of the memory, for a fixed preconditioner.
    Compact,
}

impl Storage {
    /// Bytes per unknown and step.
    pub fn bytes(self) -> usize {
        match self {
            Self::Flexible => 16,
            Self::Compact => 4,
        }
    }

    /// The reduction within one cycle beyond which the rounding of the basis makes the estimate meaningless.
    fn reach(self) -> f64 {
        match self {
            Self::Flexible => 1e-15,
            Self::Compact => 3e-7,
        }
    }
}

/// The state of one cycle. The caller takes the steps, so that it can watch, stop or restart.
pub struct Gmres {
    storage: Storage,
    restart: usize,
    basis: Box<dyn Vectors>,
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
    initial_norm: f64,
    steps: usize,
    most_steps: usize,
    exhausted: bool,
}

fn packed(k: usize) -> std::ops::Range<usize> {
    k * (k + 1) / 2..(k + 1) * (k + 2) / 2
}

impl Gmres {
    /// Workspace for cycles of at most `restart` steps on `len` unknowns.
    pub fn new(par: Par, len: usize, restart: usize, storage: Storage) -> Self {
        let restart = restart.min(len).max(1);
        let (basis, directions): (Box<dyn Vectors>, _) = match storage {
            Storage::Flexible => (Box::new(Basis::<f64>::new(len, restart)), restart),
            Storage::Compact => (Box::new(Basis::<f32>::new(len, restart)), 1),
        };
        Self {
            storage,
            restart,
            basis,
            directions: Basis::new(len, directions),
            newest: memory::zeros(len),
            image: memory::zeros(len),
            triangle: memory::zeros(packed(restart).start),
            gram_factor: memory::zeros(packed(restart).start),
            rotations: memory::zeros(restart),
            rotated_residual: memory::zeros(restart + 1),
            weights: memory::zeros(restart),
            products: memory::zeros(restart),
            partial_products: memory::zeros(restart * par.threads()),
            initial_norm: 0.0,
            steps: 0,
            most_steps: 0,
            exhausted: true,
        }
    }

    /// Begins a cycle on the residual `r`.
    pub fn start(&mut self, par: Par, r: &[f64]) {
        let norm = vector::norm(par, r);
        (self.initial_norm, self.rotated_residual[0], self.steps) = (norm, norm, 0);
        self.exhausted = !norm.is_normal();
        if !self.exhausted {
            self.basis.store(par, 0, 1.0 / norm, r, &mut self.newest);
        }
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
        self.basis.bytes(self.most_steps + 1) + self.directions.bytes(self.most_steps) + 2 * bytes_of(&self.image)
    }

    /// Takes a step. One that breaks down is discarded, and ends the cycle.
    pub fn step(&mut self, par: Par, matrix: &mut dyn Operator, preconditioner: &mut dyn Operator) {
        let k = self.steps;
        let direction = self.directions.vector_mut(if self.storage == Storage::Flexible { k } else { 0 });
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
        self.most_steps = self.most_steps.max(self.steps);
        if self.steps < self.restart && self.residual() > self.storage.reach() * self.initial_norm {
            self.basis.store(par, self.steps, 1.0 / remainder, &self.image, &mut self.newest);
            self.exhausted = false;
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
        let weights = &mut self.weights[..self.steps];
        weights.copy_from_slice(&self.rotated_residual[..self.steps]);
        back_substitute(&self.triangle, weights);
        match self.storage {
            Storage::Flexible => self.directions.add_to(par, 1.0, weights, x),
            Storage::Compact => {
                self.image.fill(0.0);
                self.basis.add_to(par, 1.0, weights, &mut self.image);
                let direction = self.directions.vector_mut(0);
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
