//! What kind of constraints a system has: dense, stabilised, or with a Gram matrix like a Laplacian.

use crate::precond::multigrid::{self, SAMPLES};
use crate::sparse::{Accumulator, Csr, dense};
use crate::system::System;

/// The least magnitude of a diagonal entry of `D`, in a matrix scaled to entries of order one.
pub const LEAST_DIAGONAL: f64 = 1e-6;
/// The square of a Laplacian annihilates constants too, but has more than this share of positive entries off the diagonal.
const MOST_POSITIVE_SHARE: f64 = 0.1;
/// An entry below this is rounding, in a constraint of unit length.
pub const CANCELLED: f64 = 2e-14;
/// As many constraints as hold four floating bodies.
pub const MOST_DENSE: usize = 24;

/// Whether `E` is a stabilisation, which annihilates the constant pressure `ones`, and not a regularisation.
pub fn is_stabilised(system: &System, ones: &[f64]) -> bool {
    system.e.nnz() > system.m()
        && multigrid::typical(multigrid::sampled_row_sums(&system.e, ones)) < multigrid::ANNIHILATES
}

/// Whether the constraints are unstabilised central differences on a collocated grid. Those skip a node, so that `A` couples no
/// two unknowns of one constraint, as it does on a staggered grid and in any finite element.
pub(super) fn has_checkerboard(system: &System) -> bool {
    let skips_a_node = |&i: &usize| {
        let is_in_constraint = |k: usize| k < system.n() && system.f.get(i, k) != 0.0;
        let is_coupled = |j: usize| system.neighbours(j).any(|k| k != j && is_in_constraint(k));
        system.f.row_len(i) > 2 && !system.f.neighbours(i).any(is_coupled)
    };
    system.e.nnz() == 0
        && system.m() > 0
        && 2 * multigrid::sample(system.m()).iter().filter(|i| skips_a_node(i)).count() > SAMPLES
}

/// A row of `B` or `F`, without what quadrature has left of integrals that vanish. That would fill the Gram matrix for nothing.
#[inline(always)]
pub fn significant(matrix: &Csr, i: usize, least: f64) -> impl Iterator<Item = (usize, f64)> {
    matrix.entries(i).filter(move |(_, value)| value.abs() > least)
}

/// The dense constraints, unless they are too many to treat one by one.
pub(super) fn dense_rows(system: &System) -> Vec<u32> {
    let dense = dense::constraint_length(system.f.nnz(), system.n());
    let rows: Vec<_> =
        (0..system.m() as u32).filter(|&i| system.f.row_len(i as usize) >= dense).take(MOST_DENSE + 1).collect();
    if rows.len() > MOST_DENSE { Vec::new() } else { rows }
}

/// What some rows of the Gram matrix `F D⁻¹ B - E` show.
#[derive(Default)]
pub struct GramSample {
    /// Their mean length.
    pub row_length: f64,
    /// See [`crate::plan::Profile::stabilisation_weight`].
    pub stabilisation_weight: f64,
    /// Whether `F = ±Bᵀ`.
    pub is_mirrored: bool,
    /// Whether multigrid for a Laplacian would suit it.
    pub is_laplacian: bool,
}

impl GramSample {
    /// Forms the sampled rows, but for the dense ones. `ones` is the constant multiplier, as scaled.
    pub fn new(system: &System, ones: &[f64], is_stabilised: bool) -> Self {
        let (m, a, copies) = (system.m(), system.component(), system.copies());
        if m == 0 {
            return Self { is_mirrored: true, ..Self::default() };
        }
        let mut sum = Accumulator::new(m);
        let (dense_row, dense_column) = (dense::product_length(&system.f), dense::product_length(&system.b));
        let (mut entries, mut is_mirrored) = (0, true);
        let rows = multigrid::sample(m).map(|i| {
            if system.f.row_len(i) >= dense_row {
                entries += m.min(system.f.row_len(i));
                return [f64::INFINITY, f64::INFINITY, 0.0];
            }
            let mut square = 0.0;
            for (j, value) in significant(&system.f, i, CANCELLED).filter(|&(j, _)| system.b.row_len(j) < dense_column)
            {
                is_mirrored &= (value.abs() - system.b.get(j, i).abs()).abs() < Csr::ASSEMBLY_ROUNDING;
                let weighted = value / a.get(j / copies, j / copies).abs().max(LEAST_DIAGONAL);
                sum.add_all(significant(&system.b, j, CANCELLED), weighted);
                square += weighted * value;
            }
            let weight = (system.e.get(i, i) / square).abs();
            sum.add_all(system.e.entries(i), -1.0);
            let (diagonal, mut total, mut positive) = (sum.get(i) * ones[i], 0.0, 0.0);
            sum.drain(|j, value| {
                let share = value * ones[j] / diagonal;
                entries += 1;
                total += share;
                positive += if j == i { 0.0 } else { share.max(0.0) };
            });
            [f64::abs(total), positive, if weight.is_nan() { 0.0 } else { weight.min(f64::MAX) }]
        });
        let [sums, positives, weights] = [0, 1, 2].map(|k| rows.map(|row| row[k].min(f64::INFINITY)));
        let has_border = (0..system.n()).any(|j| system.b.row_len(j) >= dense_column);
        Self {
            row_length: entries as f64 / rows.len() as f64,
            stabilisation_weight: stabilisation_weight(weights),
            is_mirrored,
            is_laplacian: !has_border && (is_laplacian(sums, positives) || is_stabilised),
        }
    }
}

/// Whether rows with these sums, and these sums of positive couplings, each over its diagonal, are a Laplacian's.
pub fn is_laplacian(sums: [f64; SAMPLES], positives: [f64; SAMPLES]) -> bool {
    multigrid::typical(sums) < multigrid::ANNIHILATES && multigrid::typical(positives) < MOST_POSITIVE_SHARE
}

/// See [`crate::plan::Profile::stabilisation_weight`].
pub fn stabilisation_weight(mut weights: [f64; SAMPLES]) -> f64 {
    *weights.select_nth_unstable_by(SAMPLES * 19 / 20, f64::total_cmp).1
}
