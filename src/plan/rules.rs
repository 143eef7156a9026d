//! Which plans suit a profile, weakest and cheapest first.

use super::Planner;
use super::parts::Inner::{self, Augmented, Diagonal, Exact, Incomplete, Multigrid};
use super::parts::{Complement, Fill, GramSolver, Method, Pivoting, Plan};
use super::profile::Profile;
use crate::precond::multigrid::ANNIHILATES;

/// Below this mass share `A` is a stiffness matrix, and the Schur complement is like a mass matrix.
const STIFF: f64 = 0.002;
/// Above this mass share the diagonal of `A` is good enough.
const MASSIVE: f64 = 0.25;
/// Above this asymmetry, a measure of the cell Péclet number, convection shapes the Schur complement.
const CONVECTIVE: f64 = 0.01;
/// The same two limits for a plane domain as a whole: about a Reynolds number of 25.
const VISCOUS: (f64, f64) = (200.0, 3.0);
/// Constraints that touch less than this share of the unknowns lie on interfaces, and not in the volume.
const INTERFACE_SHARE: f64 = 0.4;
/// From this ratio between the diagonals of `E` and `BᵀB`, `E` is the Schur complement, and the projector has it exactly.
const DOMINANT_STABILISATION: f64 = 30.0;
/// Under convection the iterations are this many times as many, however well `A` is approximated.
const CONVECTIVE_ITERATIONS: f64 = 2.0;
/// What a plan costs beside its inner solver: the Gram factor and the vector work of many iterations, or of few.
const OVERHEAD_PER_UNKNOWN: [f64; 2] = [2000.0, 300.0];
/// Above this asymmetry the smoother must be damped so much that ILU(0) does better than multigrid.
const SMOOTHABLE: f64 = 0.25;
/// The extra work, as a factor, that an exact inner solver is worth for its certainty, and under convection.
const SYMMETRIC_PREMIUM: f64 = 1.1;
const CONVECTIVE_PREMIUM: f64 = 1.7;

/// What the caller's options allow.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    /// The method.
    pub method: Method,
    /// The inner solver, if it is named.
    pub inner: Option<Inner>,
    /// Whether `auto` may factorize the whole matrix.
    pub fallback: bool,
    /// Whether the caller has given a Schur complement.
    pub has_schur_hint: bool,
}

impl Request {
    /// Whether it permits a plan.
    pub fn allows(self, plan: Plan) -> bool {
        self.fallback || self.method == Method::Direct || plan.method() != Method::Direct
    }
}

/// The plans to try, in order, within what the request asks for.
pub fn plans(planner @ Planner { survey, request, .. }: Planner) -> Vec<Plan> {
    let profile = survey.profile();
    let direct = [Plan::Direct(Pivoting::Static), Plan::Direct(Pivoting::Partial)];
    let project = |inner, gram| Plan::Projection { inner, gram, penalised: false };
    let plain = |inner| match inner {
        Diagonal => project(inner, GramSolver::Cheapest),
        Augmented => project(inner, GramSolver::Precise),
        _ => Plan::Projection {
            inner,
            gram: if profile.mass_share < MASSIVE { GramSolver::Factor } else { GramSolver::Precise },
            penalised: profile.is_on_interfaces() && profile.mass_share < STIFF,
        },
    };
    let is_stiff = profile.mass_share < MASSIVE;
    let inners = inners(planner);
    let of_block = inners.iter().copied().filter(|&inner| inner != Augmented || inners.len() == 1);
    let mut plans = Vec::new();
    let is_projector_spoilt = profile.spoils_projector();
    let complement = if is_projector_spoilt && !profile.is_viscous() && !request.has_schur_hint {
        Complement::Commutator
    } else {
        Complement::Mass
    };
    let schur = |inner| Plan::Schur { inner, complement };
    match request.method {
        Method::Paper => return vec![Plan::Paper],
        Method::Direct => plans.extend(direct),
        Method::Basis => plans.extend(of_block.map(|inner| Plan::Basis { inner, fill: Fill::Generous })),
        Method::Schur if profile.unknowns > 0 => plans.extend(of_block.map(schur)),
        Method::Projection | Method::Schur => plans.extend(inners.iter().map(|&inner| plain(inner))),
        Method::Auto if profile.constraints == 0 && request.inner.is_none() => {
            plans.extend(inners.iter().filter(|inner| !matches!(inner, Exact | Augmented)).map(|&inner| plain(inner)));
        }
        Method::Auto => {
            if inners[0] != Diagonal && profile.is_on_interfaces() && profile.stabilisation_entries == 0 {
                let for_basis = inners.iter().take(2).filter(|&&inner| inner != Augmented);
                plans.extend(for_basis.map(|&inner| Plan::Basis { inner, fill: Fill::Slight }));
            } else if is_stiff && profile.is_viscous() && !profile.is_on_interfaces() {
                plans.push(Plan::Schur { inner: inners[0], complement: Complement::Mass });
            }
            plans.extend(inners.iter().map(|&inner| {
                if is_projector_spoilt && matches!(inner, Incomplete | Multigrid | Exact) {
                    Plan::Schur { inner, complement: Complement::Commutator }
                } else {
                    plain(inner)
                }
            }));
            // For when not even the Gram matrix fits in memory.
            plans.extend(
                (is_stiff && request.inner.is_none())
                    .then_some(Plan::Schur { inner: Multigrid, complement: Complement::Mass }),
            );
        }
    }
    if request.method == Method::Auto {
        plans.extend(direct);
    }
    plans
}

/// The inner solvers to try, in order.
fn inners(Planner { survey, costs, request }: Planner) -> Vec<Inner> {
    let profile = survey.profile();
    let is_stiff = profile.mass_share < MASSIVE;
    let work = |inner| costs(Some(inner), survey);
    // Under convection the iterations are many, and multigrid and incomplete factors add to them.
    let exact_premium = if profile.asymmetry < CONVECTIVE { SYMMETRIC_PREMIUM } else { CONVECTIVE_PREMIUM };
    let mut inners = match request.inner {
        Some(inner) => vec![inner],
        // A factor of a singular or indefinite `A` is no better than its diagonal.
        None if !profile.is_definite && profile.constraints > 0 && request.method != Method::Basis => {
            vec![Diagonal, Augmented]
        }
        None if !is_stiff && !profile.suits_incomplete() => vec![Diagonal, Incomplete, Exact, Augmented],
        None if !is_stiff => vec![Incomplete, Exact, Augmented, Diagonal],
        // Without constraints, a factor of `A` is the fallback.
        None if profile.constraints > 0 && work(Exact) < exact_premium * work(Multigrid) => {
            vec![Exact, Augmented, Multigrid, Diagonal]
        }
        // A stabilised flow is upwinded, which the smoother likes.
        None if profile.asymmetry < SMOOTHABLE || profile.is_stabilised => {
            vec![Multigrid, Exact, Augmented, Incomplete, Diagonal]
        }
        None => vec![Incomplete, Multigrid, Exact, Augmented, Diagonal],
    };
    // Augmenting sees only the diagonal of `E`.
    if request.inner.is_none()
        && request.fallback
        && request.method == Method::Auto
        && profile.stabilisation_entries > 3 * profile.constraints
    {
        inners.retain(|&inner| inner != Augmented);
    }
    inners
}

/// Whether a plan is worth changing to when the present one is too slow, and not only when those cannot be built.
pub fn is_stronger(next: Plan, current: Plan) -> bool {
    let strength = |plan: Plan| match plan.inner() {
        Some(Diagonal) => 0,
        Some(Incomplete) => 1,
        Some(Multigrid) => 2,
        Some(Exact) => 3,
        Some(Augmented) | None => 4,
    };
    // A mass-like Schur complement is only ever a first guess.
    strength(next) >= strength(current) && (!next.is_mass_like() || current.is_mass_like())
}

/// The work that changing to a plan, and finishing with it, is expected to take.
pub fn prospect(Planner { survey, costs, .. }: Planner, plan: Plan) -> f64 {
    let profile = survey.profile();
    let work =
        costs(plan.inner(), survey) + OVERHEAD_PER_UNKNOWN[usize::from(plan.is_delicate())] * profile.order as f64;
    let is_convective = profile.mass_share < MASSIVE && profile.asymmetry > CONVECTIVE && !plan.is_delicate();
    if is_convective { CONVECTIVE_ITERATIONS * work } else { work }
}

impl Profile {
    fn nodes(&self) -> usize {
        self.unknowns / self.copies
    }

    fn is_on_interfaces(&self) -> bool {
        self.constrained_share < INTERFACE_SHARE
    }

    /// Whether ILU(0) is a better start than the diagonal for a mass-like `A`. It takes a second Gram solve, and repays
    /// that if the constraints are few and `A` is nearly a tree, so that little fill is dropped.
    fn suits_incomplete(&self) -> bool {
        self.is_on_interfaces() && (self.nodes() + 1..=4 * self.nodes()).contains(&self.block_entries)
    }

    /// Whether the Schur complement is like a mass matrix. The shares are per cell, and what counts is their size over
    /// the whole domain, so a coarse mesh tolerates more.
    fn is_viscous(&self) -> bool {
        let nodes = self.nodes() as f64;
        self.mass_share < STIFF.max(VISCOUS.0 / nodes) && self.asymmetry < CONVECTIVE.max(VISCOUS.1 / nodes.sqrt())
    }

    /// Whether a stabilisation spoils the projector, as it does unless `A` is close to its diagonal or `E` outweighs it.
    fn spoils_projector(&self) -> bool {
        let is_stiff = self.mass_share < if self.asymmetry > CONVECTIVE { MASSIVE } else { ANNIHILATES };
        self.is_stabilised && is_stiff && !self.is_on_interfaces() && self.stabilisation_weight < DOMINANT_STABILISATION
    }

    /// The factor by which a plan is expected to overrun its work, after another has failed.
    pub fn risk(&self, failed: Plan, next: Plan) -> f64 {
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
}
