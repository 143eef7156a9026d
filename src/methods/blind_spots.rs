//! Constraints that nearly depend on each other.
//!
//! A unit combination of constraint rows that has the length `σ` gives the matrix an eigenvalue of about `σ²`. Unless the
//! preconditioner knows of it, an error along it shows neither in the residual's norm nor in the Krylov corrections.

use super::Context;
use crate::host::memory;
use crate::sparse::{Csr, Onto, Par, vector};
use crate::structure::modes::constant_vector;

/// A combination of unit rows that is shorter than this, relative to its weights, is zero but for rounding.
pub const VANISHES: f64 = 1e-12;
/// An eigenvalue below this that is due to `E` alone is a null mode that the caller has regularised.
const REGULARISED: f64 = 1e-13;
/// Rows that differ by more than this leave enough in the residual for GMRES to find.
const NEARLY_PARALLEL: f64 = 1e-2;
/// Constraints of one unknown that are compared with each other.
const MOST_NEIGHBOURS: usize = 64;
/// The most sweeps that purify a combination; each gains two digits or more.
const SWEEPS: usize = 10;
/// The share of one row's weight below which the sweeps have left nothing.
const NOTHING_LEFT: f64 = 1e-3;
/// The cosine from which a combination is the constant pressure.
const IS_CONSTANT: f64 = 0.999;

/// Combinations of constraints that nearly vanish, and that a preconditioner does not resolve.
#[derive(Default)]
pub struct BlindSpots {
    /// The weights of each, of unit length, and its eigenvalue.
    spots: Vec<(Vec<(u32, f64)>, f64)>,
}

impl BlindSpots {
    /// The pairs of nearly parallel rows, which are all that can be found without a factor.
    pub fn of_pairs(Context { system, par }: Context) -> Self {
        let (f, m, noise) = (&system.f, system.m(), par.for_work(system.n()).collect(system.n(), vector::noise_at));
        // For each row: its length, its direction seen from a random side, and its largest entry's column.
        let rows = par.for_work(f.nnz()).collect(m, |i| {
            let (mut square, mut shadow, mut largest) = (0.0, 0.0, (0.0, None));
            for (j, value) in f.entries(i) {
                (square, shadow) = (square + value * value, shadow + value * noise[j]);
                largest = if value.abs() > largest.0 { (value.abs(), Some(j as u32)) } else { largest };
            }
            (square.sqrt(), shadow / square.sqrt(), largest.1)
        });
        let found = par.for_work(f.nnz()).map_ranges(m, |range| {
            let mut found = Vec::new();
            for (i, &(length, shadow, column)) in range.clone().zip(&rows[range]) {
                let others = column.into_iter().flat_map(|j| system.b.neighbours(j as usize).take(MOST_NEIGHBOURS));
                for k in others.filter(|&k| k > i && (rows[k].1.abs() - shadow.abs()).abs() < 2.0 * NEARLY_PARALLEL) {
                    let (other, unit) = (rows[k].0, length.hypot(rows[k].0));
                    let is_alike = |j: u32| f.get(i, j as usize) * f.get(k, j as usize) > 0.0;
                    let sign = if column.is_some_and(is_alike) { -1.0 } else { 1.0 };
                    let weights = [(i, other / unit), (k, sign * length / unit)];
                    let damping = weights.iter().flat_map(|&(i, a)| weights.map(|(k, b)| a * b * system.e.get(i, k)));
                    let eigenvalue = pair_length(f, weights).and_then(|length| eigenvalue(length, damping.sum()));
                    if let Some(eigenvalue) = eigenvalue {
                        memory::push(&mut found, (weights.map(|(i, weight)| (i as u32, weight)).to_vec(), eigenvalue));
                    }
                }
            }
            found
        });
        Self { spots: memory::collect(found.into_iter().flatten()) }
    }

    /// One random combination of those that a factor misses. `sweep` subtracts from some multipliers what the factor
    /// recovers of them, given their image.
    pub fn of_factor(Context { system, par }: Context, mut sweep: impl FnMut(&mut [f64])) -> Self {
        let (mut weights, mut force) = (vector::noise(system.m()), memory::zeros(system.n()));
        let (mut length, mut size) = (f64::INFINITY, 0.0);
        for _ in 0..SWEEPS {
            sweep(&mut weights);
            size = vector::norm(par, &weights);
            if !(NOTHING_LEFT..f64::INFINITY).contains(&size) {
                return Self::default();
            }
            system.b.multiply(par, &weights, &mut force);
            let earlier = std::mem::replace(&mut length, vector::norm(par, &force) / size);
            if length < VANISHES || length > 0.5 * earlier {
                break;
            }
        }
        vector::scale(par, &mut weights, size.recip());
        // Quadrature, or a file's few digits, leave the level of an enclosed flow's pressure only nearly free.
        let constant = constant_vector(system, system.n()..system.layout.free());
        let is_level = vector::dot(par, &weights, &constant).abs() > IS_CONSTANT * vector::norm(par, &constant);
        let mut damped = memory::zeros(system.m());
        system.e.multiply(par, &weights, &mut damped);
        let found = eigenvalue(length, vector::dot(par, &weights, &damped)).filter(|_| !is_level);
        Self { spots: found.map(|eigenvalue| (memory::collect((0..).zip(weights)), eigenvalue)).into_iter().collect() }
    }

    /// The same combinations in a system that numbers the constraints otherwise.
    pub fn renumbered(mut self, number: impl Fn(usize) -> usize) -> Self {
        self.spots.iter_mut().flat_map(|spot| &mut spot.0).for_each(|(i, _)| *i = number(*i as usize) as u32);
        self
    }

    /// The least `σ`, if there is any.
    pub fn shortest(&self) -> Option<f64> {
        self.spots.iter().map(|spot| spot.1.sqrt()).reduce(f64::min)
    }

    /// Adds to `error` what the residual `r` shows of it along these combinations, taking `A` for its diagonal.
    pub fn add_error(&self, Context { system, par }: Context, r: &[f64], error: &mut [f64]) {
        let ((f, g), (in_primal, in_multipliers)) = (r.split_at(system.n()), error.split_at_mut(system.n()));
        let [mut defect, mut multipliers] = [g.len(); 2].map(memory::zeros::<f64>);
        system.f.multiply_onto(par, Onto::Vector(g), -1.0, f, &mut defect);
        for (weights, eigenvalue) in &self.spots {
            let share = weights.iter().map(|&(i, weight)| weight * defect[i as usize]).sum::<f64>() / eigenvalue;
            weights.iter().for_each(|&(i, weight)| multipliers[i as usize] -= share * weight);
        }
        system.b.multiply_onto(par, Onto::Output, -1.0, &multipliers, in_primal);
        vector::add(par, in_multipliers, 1.0, &multipliers);
    }
}

/// The eigenvalue for a combination of this length, to which `E` adds `damping`, unless it is harmless or null.
fn eigenvalue(length: f64, damping: f64) -> Option<f64> {
    let eigenvalue = length * length + damping.abs();
    (eigenvalue < NEARLY_PARALLEL.powi(2) && (length > VANISHES || eigenvalue > REGULARISED)).then_some(eigenvalue)
}

/// The length of a combination of two rows, unless one entry already shows that it is long.
fn pair_length(rows: &Csr, [(i, a), (k, b)]: [(usize, f64); 2]) -> Option<f64> {
    if rows.entries(i).take(4).any(|(j, value)| (a * value + b * rows.get(k, j)).abs() > NEARLY_PARALLEL) {
        return None;
    }
    let scaled = |row: usize, weight: f64| rows.entries(row).map(move |(j, value)| (j, weight * value));
    let mut entries = memory::collect(scaled(i, a).chain(scaled(k, b)));
    entries.sort_unstable_by_key(|entry| entry.0);
    let sums = entries.chunk_by(|x, y| x.0 == y.0).map(|column| column.iter().map(|entry| entry.1).sum());
    Some(vector::norm(Par::SERIAL, &memory::collect(sums)))
}
