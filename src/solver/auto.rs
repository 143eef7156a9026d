//! The choice of method: from cheap facts about the matrix to a ladder of recipes, weakest and cheapest first.

use std::cell::OnceCell;

use super::options::{Method, Options};
use super::recipe::Recipe;
use crate::nullspace::basis::Fill;

use crate::nullspace::direct::Pivoting;
use crate::nullspace::gram::{GramSolver, dense_length, is_stabilised};
use crate::nullspace::inner::Inner;
use crate::nullspace::modes::constant_vector;
use crate::nullspace::schur::Complement;
use crate::precond::{Footprint, factor, multigrid, work_per_entry};
use crate::sparse::Par;
use crate::system::{Scaling, System};

/// Below this mass share `A` is a stiffness matrix, and the Schur complement is like a mass matrix.
const STIFF: f64 = 0.002;
/// Above this mass share the diagonal of `A` is good enough.
const MASSIVE: f64 = 0.25;
/// Above this asymmetry, a measure of the cell Péclet number, convection shapes the Schur complement.
const CONVECTIVE: f64 = 0.01;
/// The same two limits for a plane domain as a whole: about a Reynolds number of 25.
const VISCOUS: (f64, f64) = (200.0, 3.0);
/// Above this asymmetry the smoother must be damped so much that ILU(0) does better than multigrid.
const SMOOTHABLE: f64 = 0.25;
/// The extra work, as a factor, that an exact inner solver is worth for its certainty, and under convection.
const SYMMETRIC_PREMIUM: f64 = 1.1;
const CONVECTIVE_PREMIUM: f64 = 1.7;
/// Constraints that touch less than this share of the unknowns lie on interfaces, and not in the volume.
const INTERFACE_SHARE: f64 = 0.4;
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
    mass_share: f64,
    /// Whether `A` may be definite, going by its diagonal.
    is_definite: bool,
    asymmetry: f64,
    on_interfaces: bool,
    /// See [`is_stabilised`].
    is_stabilised: bool,
    /// Whether ILU(0) is a better start than the diagonal for a mass-like `A`. It takes a second Gram solve, and repays
    /// that if the constraints are few and `A` is nearly a tree, so that little fill is dropped.
    suits_incomplete: bool,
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
    fn is_viscous(&self, system: &System) -> bool {
        let nodes = system.component().nrows() as f64;
        self.mass_share < STIFF.max(VISCOUS.0 / nodes) && self.asymmetry < CONVECTIVE.max(VISCOUS.1 / nodes.sqrt())
    }

    /// The factor by which a recipe is expected to overrun its work, after another has failed.
    pub fn risk(&self, next: Recipe) -> f64 {
        match next.inner() {
            // Exact on the nullspace, and so all but certain.
            Some(Inner::Augmented) | None => 1.0,
            // Unless `A` is a stiffness matrix, the fault is more likely with the projector.
            _ if self.mass_share >= MASSIVE => 8.0,
            Some(Inner::Exact) => 2.0,
            // The fault may have been with just this inner solver.
            Some(_) => 4.0,
        }
    }

    /// The work that changing to a recipe, and finishing with it, is expected to take.
    pub fn prospect(&self, par: Par, system: &System, recipe: Recipe) -> f64 {
        let work = self.inner_work(par, system, recipe)
            + OVERHEAD_PER_UNKNOWN[usize::from(recipe.is_delicate())] * system.order() as f64;
        let is_convective = self.mass_share < MASSIVE && self.asymmetry > CONVECTIVE && !recipe.is_delicate();
        if is_convective { CONVECTIVE_ITERATIONS * work } else { work }
    }

    /// The part of that which depends on the inner solver.
    fn inner_work(&self, par: Par, system: &System, recipe: Recipe) -> f64 {
        let (a, per_entry) = (system.component(), work_per_entry(system.copies()));
        let products = 2.0 * system.nnz() as f64;
        match recipe.inner() {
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
                let widening =
                    if recipe.inner().is_some() { 1.0 + 2.0 * self.outer_products as f64 / products } else { 1.0 };
                let forming =
                    if recipe.inner().is_some() { OUTER_PRODUCT_WORK * self.outer_products as f64 } else { 0.0 };
                widening * (factor.build_work + 4.0 * factor.apply_work) + forming + 4.0 * products
            }
            Some(_) => {
                let entries = a.nnz() as f64;
                MULTIGRID_WORK.0 * entries
                    + 1.3 * EXPECTED_ITERATIONS * (MULTIGRID_WORK.1 * entries * per_entry + products)
            }
        }
    }

    /// The recipes to try, in order, within what the options ask for.
    pub fn ladder(&self, par: Par, system: &System, options: &Options) -> Vec<Recipe> {
        use Inner::{Augmented, Diagonal, Exact, Incomplete, Multigrid};
        let direct = [Recipe::Direct(Pivoting::Static), Recipe::Direct(Pivoting::Partial)];
        let project = |inner, gram| Recipe::Projection { inner, gram, penalised: false };
        let plain = |inner| match inner {
            Diagonal => project(inner, GramSolver::Cheapest),
            Augmented => project(inner, GramSolver::Precise),
            _ => Recipe::Projection {
                inner,
                gram: if self.mass_share < MASSIVE { GramSolver::Factor } else { GramSolver::Precise },
                penalised: self.on_interfaces && self.mass_share < STIFF,
            },
        };
        let is_stiff = self.mass_share < MASSIVE;
        let work = |inner| self.inner_work(par, system, plain(inner));
        // Under convection the iterations are many, and multigrid and incomplete factors add to them.
        let exact_premium = if self.asymmetry < CONVECTIVE { SYMMETRIC_PREMIUM } else { CONVECTIVE_PREMIUM };
        let mut inners = match options.inner {
            Some(inner) => vec![inner],
            // A factor of a singular or indefinite `A` is no better than its diagonal.
            None if !self.is_definite && system.m() > 0 && options.method != Method::Basis => vec![Diagonal, Augmented],
            None if !is_stiff && !self.suits_incomplete => vec![Diagonal, Incomplete, Exact, Augmented],
            None if !is_stiff => vec![Incomplete, Exact, Augmented, Diagonal],
            // Without constraints, a factor of `A` is the fallback.
            None if system.m() > 0 && work(Exact) < exact_premium * work(Multigrid) => {
                vec![Exact, Augmented, Multigrid, Diagonal]
            }
            // A stabilised flow is upwinded, which the smoother likes.
            None if self.asymmetry < SMOOTHABLE || self.is_stabilised => {
                vec![Multigrid, Exact, Augmented, Incomplete, Diagonal]
            }
            None => vec![Incomplete, Multigrid, Exact, Augmented, Diagonal],
        };
        // Augmenting sees only the diagonal of `E`.
        if options.inner.is_none()
            && options.fallback
            && options.method == Method::Auto
            && system.e.nnz() > 3 * system.m()
        {
            inners.retain(|&inner| inner != Augmented);
        }
        let of_block = inners.iter().copied().filter(|&inner| inner != Augmented || inners.len() == 1);
        let mut ladder = Vec::new();
        let is_stabilised = self.is_stabilised && is_stiff;
        let complement = if is_stabilised && !self.is_viscous(system) && options.schur_hint.is_none() {
            Complement::Commutator
        } else {
            Complement::Mass
        };
        let schur = |inner| Recipe::Schur { inner, complement };
        match options.method {
            Method::Paper => return vec![Recipe::Paper],
            Method::Direct => ladder.extend(direct),
            Method::Basis => ladder.extend(of_block.map(|inner| Recipe::Basis { inner, fill: Fill::Generous })),
            Method::Schur if system.n() > 0 => ladder.extend(of_block.map(schur)),
            Method::Projection | Method::Schur => ladder.extend(inners.iter().map(|&inner| plain(inner))),
            Method::Auto if system.m() == 0 && options.inner.is_none() => {
                ladder.extend(
                    inners.iter().filter(|inner| !matches!(inner, Exact | Augmented)).map(|&inner| plain(inner)),
                );
            }
            Method::Auto => {
                if inners[0] != Diagonal && self.on_interfaces && system.e.nnz() == 0 {
                    let for_basis = inners.iter().take(2).filter(|&&inner| inner != Augmented);
                    ladder.extend(for_basis.map(|&inner| Recipe::Basis { inner, fill: Fill::Slight }));
                } else if is_stiff && self.is_viscous(system) && !self.on_interfaces {
                    ladder.push(Recipe::Schur { inner: inners[0], complement: Complement::Mass });
                }
                // A stabilisation spoils the projector unless `A` is close to its diagonal.
                let has_no_projector = |inner| is_stabilised && matches!(inner, Incomplete | Multigrid | Exact);
                ladder.extend(inners.iter().map(|&inner| {
                    if has_no_projector(inner) {
                        Recipe::Schur { inner, complement: Complement::Commutator }
                    } else {
                        plain(inner)
                    }
                }));
                // For when not even the Gram matrix fits in memory.
                ladder.extend(
                    (is_stiff && options.inner.is_none())
                        .then_some(Recipe::Schur { inner: Multigrid, complement: Complement::Mass }),
                );
            }
        }
        if options.method == Method::Auto {
            ladder.extend(direct);
        }
        ladder
    }
}

/// Whether a rung is worth climbing to when the one below is too slow, and not only when those cannot be built.
pub fn is_stronger(next: Recipe, current: Recipe) -> bool {
    let strength = |recipe: Recipe| match recipe.inner() {
        Some(Inner::Diagonal) => 0,
        Some(Inner::Incomplete) => 1,
        Some(Inner::Multigrid) => 2,
        Some(Inner::Exact) => 3,
        Some(Inner::Augmented) | None => 4,
    };
    // A mass-like Schur complement is only ever a first guess.
    let is_mass_like = |recipe| matches!(recipe, Recipe::Schur { complement: Complement::Mass, .. });
    strength(next) >= strength(current) && (!is_mass_like(next) || is_mass_like(current))
}
