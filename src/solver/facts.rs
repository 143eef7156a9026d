//! Cheap facts about a matrix, and the work that they lead one to expect of each method.

use std::cell::OnceCell;

use super::recipe::Recipe;
use crate::analysis::modes::constant_vector;
use crate::methods::gram::{dense_length, is_stabilised};
use crate::methods::inner::Inner;
use crate::precond::{Footprint, factor, multigrid, work_per_entry};
use crate::sparse::{Par, vector};
use crate::system::{Scaling, System};

/// Below this mass share `A` is a stiffness matrix, and the Schur complement is like a mass matrix.
pub const STIFF: f64 = 0.002;
/// Above this mass share the diagonal of `A` is good enough.
pub const MASSIVE: f64 = 0.25;
/// Above this asymmetry, a measure of the cell Péclet number, convection shapes the Schur complement.
pub const CONVECTIVE: f64 = 0.01;
/// The same two limits for a plane domain as a whole: about a Reynolds number of 25.
const VISCOUS: (f64, f64) = (200.0, 3.0);
/// Constraints that touch less than this share of the unknowns lie on interfaces, and not in the volume.
const INTERFACE_SHARE: f64 = 0.4;
/// From this ratio between the diagonals of `E` and `BᵀB`, `E` is the Schur complement, and the projector has it exactly.
const DOMINANT_STABILISATION: f64 = 30.0;
/// Iterations that a rung is expected to take, to weigh its solves against its setup.
const EXPECTED_ITERATIONS: f64 = 40.0;
/// Under convection they are this many times as many, however well `A` is approximated.
const CONVECTIVE_ITERATIONS: f64 = 2.0;
/// What a rung costs beside its inner solver: the Gram factor and the vector work of many iterations, or of few.
const OVERHEAD_PER_UNKNOWN: [f64; 2] = [2000.0, 300.0];
/// The work, for each entry of a constraint's outer product, of forming and ordering an augmented block.
const OUTER_PRODUCT_WORK: f64 = 60.0;
/// The work of multigrid per nonzero, for its setup and for one cycle.
const MULTIGRID_WORK: (f64, f64) = (60.0, 3.5);

/// What is known of a system without building anything.
pub struct Facts {
    /// See [`multigrid::mass_share`]; 1 unless the diagonal of `A` is positive.
    pub mass_share: f64,
    /// Whether `A` may be definite, going by its diagonal.
    pub is_definite: bool,
    /// See [`System::asymmetry`]; 1 for a mass-like `A`, where it does not matter.
    pub asymmetry: f64,
    /// Whether the constraints touch few of the unknowns.
    pub on_interfaces: bool,
    /// See [`is_stabilised`].
    pub is_stabilised: bool,
    /// Whether ILU(0) is a better start than the diagonal for a mass-like `A`. It takes a second Gram solve, and repays
    /// that if the constraints are few and `A` is nearly a tree, so that little fill is dropped.
    pub suits_incomplete: bool,
    /// The entries of the outer products of all constraints but the dense ones.
    outer_products: usize,
    block_factor: OnceCell<Footprint>,
    whole_factor: OnceCell<Footprint>,
}

impl Facts {
    /// Takes a pass or two over the matrix.
    pub fn new(par: Par, system: &System) -> Self {
        let (a, copies, n) = (system.component(), system.copies(), system.n());
        let is_definite = n > 0 && system.layout.scaling == Scaling::Diagonal;
        let smooth = || constant_vector(system, (0..a.nrows()).map(|node| node * copies));
        let mass_share = if is_definite { multigrid::mass_share(a, &smooth()) } else { 1.0 };
        let dense = dense_length(&system.f);
        let lengths = || (0..system.m()).map(|i| system.f.row_len(i));
        let in_dense_rows = lengths().filter(|&len| len >= dense).max().unwrap_or(0);
        let touched = (0..n).filter(|&i| system.b.row_len(i) > usize::from(2 * in_dense_rows > n / 3)).count();
        let on_interfaces = (touched as f64) < INTERFACE_SHARE * n as f64;

        Self {
            mass_share,
            is_definite,
            asymmetry: if mass_share < MASSIVE { system.asymmetry(par) } else { 1.0 },
            on_interfaces,
            is_stabilised: is_stabilised(system),
            suits_incomplete: on_interfaces && (a.nrows() + 1..=4 * a.nrows()).contains(&a.nnz()),
            outer_products: lengths().filter(|&len| len < dense).map(|len| len * len).sum(),
            block_factor: OnceCell::new(),
            whole_factor: OnceCell::new(),
        }
    }

    /// Whether the Schur complement is like a mass matrix. The shares are per cell, and what counts is their size over
    /// the whole domain, so a coarse mesh tolerates more.
    pub fn is_viscous(&self, system: &System) -> bool {
        let nodes = system.component().nrows() as f64;
        self.mass_share < STIFF.max(VISCOUS.0 / nodes) && self.asymmetry < CONVECTIVE.max(VISCOUS.1 / nodes.sqrt())
    }

    /// Whether a stabilisation spoils the projector, as it does unless `A` is close to its diagonal or `E` outweighs it.
    pub fn spoils_projector(&self, par: Par, system: &System) -> bool {
        let is_stiff = self.mass_share < if self.asymmetry > CONVECTIVE { MASSIVE } else { multigrid::ANNIHILATES };
        let trace = || (0..system.m()).map(|i| system.e.get(i, i).abs()).sum::<f64>();
        let gram_trace = || vector::dot(par, system.f.values(), system.f.values());
        self.is_stabilised && is_stiff && !self.on_interfaces && trace() < DOMINANT_STABILISATION * gram_trace()
    }

    /// The factor by which a recipe is expected to overrun its work, after another has failed.
    pub fn risk(&self, failed: Recipe, next: Recipe) -> f64 {
        let is_mended = failed.is_mass_like() && !next.is_mass_like();
        match next.inner() {
            // Exact on the nullspace, and so all but certain.
            Some(Inner::Augmented) | None => 1.0,
            // Unless `A` is a stiffness matrix, the fault is more likely with the projector.
            _ if self.mass_share >= MASSIVE => 8.0,
            // A mass-like complement fails on unstable elements, thin domains or rough viscosity, whatever the inner solver.
            Some(Inner::Exact) if is_mended => 1.0,
            Some(_) if is_mended => 2.0,
            Some(Inner::Exact) => 2.0,
            // The fault may have been with just this inner solver.
            Some(_) => 4.0,
        }
    }

    /// The work that changing to a recipe, and finishing with it, is expected to take.
    pub fn prospect(&self, par: Par, system: &System, recipe: Recipe) -> f64 {
        let work = self.inner_work(par, system, recipe.inner())
            + OVERHEAD_PER_UNKNOWN[usize::from(recipe.is_delicate())] * system.order() as f64;
        let is_convective = self.mass_share < MASSIVE && self.asymmetry > CONVECTIVE && !recipe.is_delicate();
        if is_convective { CONVECTIVE_ITERATIONS * work } else { work }
    }

    /// The part of that which depends on the inner solver; without one, the whole matrix is factorized.
    pub fn inner_work(&self, par: Par, system: &System, inner: Option<Inner>) -> f64 {
        let (a, per_entry) = (system.component(), work_per_entry(system.copies()));
        let products = 2.0 * system.nnz() as f64;
        match inner {
            Some(Inner::Exact) => {
                let factor = self
                    .block_factor
                    .get_or_init(|| factor::guess(a.nrows(), a.nnz(), |i| a.neighbours(i), self.asymmetry < 1e-12));
                factor.build_work + EXPECTED_ITERATIONS * (factor.apply_work * per_entry + products)
            }
            Some(Inner::Augmented) | None => {
                let factor = self.whole_factor.get_or_init(|| {
                    let symmetric = system.is_a_symmetric(par) && system.mirror_sign(par).is_some();
                    factor::guess(system.layout.free(), system.nnz(), |i| system.neighbours(i), symmetric)
                });
                // Each constraint's outer product widens the separators.
                let outer = if inner.is_some() { self.outer_products as f64 } else { 0.0 };
                let widening = 1.0 + 2.0 * outer / products;
                widening * (factor.build_work + 4.0 * factor.apply_work) + OUTER_PRODUCT_WORK * outer + 4.0 * products
            }
            Some(_) => {
                let entries = a.nnz() as f64;
                MULTIGRID_WORK.0 * entries
                    + 1.3 * EXPECTED_ITERATIONS * (MULTIGRID_WORK.1 * entries * per_entry + products)
            }
        }
    }
}
