//! The choice of method: from the facts about a matrix to a ladder of recipes, weakest and cheapest first.

use super::facts::{CONVECTIVE, Facts, MASSIVE, STIFF};
use super::options::{Method, Options};
use super::recipe::Recipe;
use crate::methods::block::schur::Complement;
use crate::methods::gram::GramSolver;
use crate::methods::inner::Inner::{self, Augmented, Diagonal, Exact, Incomplete, Multigrid};
use crate::methods::nullspace::basis::Fill;
use crate::methods::whole::Pivoting;
use crate::sparse::Par;
use crate::system::System;

/// Above this asymmetry the smoother must be damped so much that ILU(0) does better than multigrid.
const SMOOTHABLE: f64 = 0.25;
/// The extra work, as a factor, that an exact inner solver is worth for its certainty, and under convection.
const SYMMETRIC_PREMIUM: f64 = 1.1;
const CONVECTIVE_PREMIUM: f64 = 1.7;

/// The recipes to try, in order, within what the options ask for.
pub fn ladder(facts: &Facts, par: Par, system: &System, options: &Options) -> Vec<Recipe> {
    let direct = [Recipe::Direct(Pivoting::Static), Recipe::Direct(Pivoting::Partial)];
    let project = |inner, gram| Recipe::Projection { inner, gram, penalised: false };
    let plain = |inner| match inner {
        Diagonal => project(inner, GramSolver::Cheapest),
        Augmented => project(inner, GramSolver::Precise),
        _ => Recipe::Projection {
            inner,
            gram: if facts.mass_share < MASSIVE { GramSolver::Factor } else { GramSolver::Precise },
            penalised: facts.on_interfaces && facts.mass_share < STIFF,
        },
    };
    let is_stiff = facts.mass_share < MASSIVE;
    let inners = inners(facts, par, system, options);
    let of_block = inners.iter().copied().filter(|&inner| inner != Augmented || inners.len() == 1);
    let mut ladder = Vec::new();
    let is_projector_spoilt = facts.spoils_projector(par, system);
    let complement = if is_projector_spoilt && !facts.is_viscous(system) && options.schur_hint.is_none() {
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
            ladder.extend(inners.iter().filter(|inner| !matches!(inner, Exact | Augmented)).map(|&inner| plain(inner)));
        }
        Method::Auto => {
            if inners[0] != Diagonal && facts.on_interfaces && system.e.nnz() == 0 {
                let for_basis = inners.iter().take(2).filter(|&&inner| inner != Augmented);
                ladder.extend(for_basis.map(|&inner| Recipe::Basis { inner, fill: Fill::Slight }));
            } else if is_stiff && facts.is_viscous(system) && !facts.on_interfaces {
                ladder.push(Recipe::Schur { inner: inners[0], complement: Complement::Mass });
            }
            ladder.extend(inners.iter().map(|&inner| {
                if is_projector_spoilt && matches!(inner, Incomplete | Multigrid | Exact) {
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

/// The inner solvers to try, in order.
fn inners(facts: &Facts, par: Par, system: &System, options: &Options) -> Vec<Inner> {
    let is_stiff = facts.mass_share < MASSIVE;
    let work = |inner| facts.inner_work(par, system, Some(inner));
    // Under convection the iterations are many, and multigrid and incomplete factors add to them.
    let exact_premium = if facts.asymmetry < CONVECTIVE { SYMMETRIC_PREMIUM } else { CONVECTIVE_PREMIUM };
    let mut inners = match options.inner {
        Some(inner) => vec![inner],
        // A factor of a singular or indefinite `A` is no better than its diagonal.
        None if !facts.is_definite && system.m() > 0 && options.method != Method::Basis => vec![Diagonal, Augmented],
        None if !is_stiff && !facts.suits_incomplete => vec![Diagonal, Incomplete, Exact, Augmented],
        None if !is_stiff => vec![Incomplete, Exact, Augmented, Diagonal],
        // Without constraints, a factor of `A` is the fallback.
        None if system.m() > 0 && work(Exact) < exact_premium * work(Multigrid) => {
            vec![Exact, Augmented, Multigrid, Diagonal]
        }
        // A stabilised flow is upwinded, which the smoother likes.
        None if facts.asymmetry < SMOOTHABLE || facts.is_stabilised => {
            vec![Multigrid, Exact, Augmented, Incomplete, Diagonal]
        }
        None => vec![Incomplete, Multigrid, Exact, Augmented, Diagonal],
    };
    // Augmenting sees only the diagonal of `E`.
    if options.inner.is_none() && options.fallback && options.method == Method::Auto && system.e.nnz() > 3 * system.m()
    {
        inners.retain(|&inner| inner != Augmented);
    }
    inners
}

/// Whether a rung is worth climbing to when the one below is too slow, and not only when those cannot be built.
pub fn is_stronger(next: Recipe, current: Recipe) -> bool {
    let strength = |recipe: Recipe| match recipe.inner() {
        Some(Diagonal) => 0,
        Some(Incomplete) => 1,
        Some(Multigrid) => 2,
        Some(Exact) => 3,
        Some(Augmented) | None => 4,
    };
    // A mass-like Schur complement is only ever a first guess.
    strength(next) >= strength(current) && (!next.is_mass_like() || current.is_mass_like())
}
