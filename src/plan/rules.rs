//! Which plans suit a profile. Their costs then put them in order.

use super::offers::Offer;
use super::parts::Inner::{self, Augmented, Corrected, Diagonal, Exact, Incomplete, Multigrid, Separate};
use super::parts::{Complement, Fill, GramSolver, Method, Pivoting, Plan};
use super::{Planner, Profile};

/// Below this mass share constants are smooth under `A`, in a nodal basis.
const NODAL_STIFFNESS: f64 = 0.25;
/// Below this one, `A` has no mass term at all.
const NO_MASS: f64 = 0.002;
/// Sweeps that keep this much of a smooth vector show a stiffness matrix in any basis. Above one they diverge.
const STIFF_CONTRACTION: std::ops::Range<f64> = 0.9..1.05;
/// Above this asymmetry convection shapes the Schur complement.
const CONVECTIVE: f64 = 0.01;
/// Below this mass share a symmetric `A` is too stiff for a stabilised projector.
const STIFF_FOR_PROJECTOR: f64 = 0.05;
/// Constraints that touch less than this share of the unknowns lie on interfaces, and not in the volume.
const INTERFACE_SHARE: f64 = 0.4;
/// From this weight `E` is the Schur complement, and no mere stabilisation of it.
const DOMINANT_STABILISATION: f64 = 40.0;
/// Up to this many entries a row, `E` is about its diagonal, which is all that augmenting sees of it.
const DIAGONAL_STABILISATION: f64 = 3.0;
/// The commutator solves with the Gram matrix twice, and so doubles a cycle's error. Multigrid must take less than this share.
const CLEARLY_CHEAPER: f64 = 0.7;
/// A sample tells that two counts are equal to within these ratios.
const AS_MANY: std::ops::Range<f64> = 0.6..1.4;
/// Constraints whose outer products have at most this multiple of the entries of `A` stay within single cells.
const CELLWISE: f64 = 1.5;
/// Within this factor of their convection and mass, two matrices are of one kind.
const SAME_KIND: f64 = 2.0;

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
        self.fallback || self.method == Method::Direct || !plan.factorizes_whole()
    }
}

/// One kind of plan.
pub struct Rule {
    /// The inner solvers that it goes with, if it has one.
    pub inners: &'static [Inner],
    /// The plan with one of them.
    pub plan: fn(Planner, Inner) -> Plan,
    /// Without this its parts do not work.
    pub needs: &'static [Condition],
    /// Without this it is taken only where the options leave nothing else.
    pub suits: &'static [Condition],
    /// Its reason.
    pub why: &'static str,
}

/// A property of the system or the request, in words and as a test.
pub struct Condition(pub &'static str, pub fn(Planner) -> bool);

const CONSTRAINED: Condition = Condition("there are constraints", |it| it.profile().constraints > 0.0);
const PRIMAL: Condition = Condition("there are primal unknowns", |it| it.profile().unknowns > 0.0);
const DEFINITE: Condition = Condition("`A` may be definite", |it| it.profile().is_definite);
const STIFF: Condition = Condition("`A` is a stiffness matrix", |it| it.survey.is_stiff());
const INTERFACES: Condition = Condition("the constraints lie on interfaces", |it| it.profile().is_on_interfaces());
const VOLUME: Condition = Condition("the constraints fill the volume", |it| !it.profile().is_on_interfaces());
const NO_E: Condition = Condition("`E` is zero", |it| it.profile().stabilisation_entries == 0.0);
const SPARSE: Condition = Condition("no constraint is dense", |it| it.profile().dense_constraints == 0.0);
const LAPLACIAN: Condition = Condition("the Gram matrix is like a Laplacian", |it| it.has_laplacian());
const COUPLED: Condition = Condition("`A` couples the components of a vector", |it| it.profile().components > 1.0);
const BORDER: Condition = Condition("the constraints are few and dense", |it| it.profile().is_bordered());
const STATES: Condition = Condition("each constraint may have a state of its own", |it| {
    let Profile { unknowns, constraints, state_share, .. } = *it.profile();
    let is_as_many = constraints < unknowns && AS_MANY.contains(&(state_share * unknowns / constraints));
    is_as_many && !it.profile().is_cellwise() && it.profile().copies == 1.0
});
const GRADIENTS: Condition = Condition("`A` annihilates gradients", |it| {
    it.profile().is_block_symmetric() && it.profile().is_mirrored && it.survey.has_gradients()
});
const PROJECTOR: Condition = Condition("no stabilisation spoils the projector", |it| !it.spoils_projector());
const SPOILT: Condition = Condition("a stabilisation spoils the projector", |it| it.spoils_projector());
const NO_HINT: Condition = Condition("there is no Schur hint", |it| !it.request.has_schur_hint);
const AUGMENTABLE: Condition = Condition("`E` is about diagonal, or `direct` is ruled out", |it| {
    let is_diagonal = it.profile().stabilisation_entries <= DIAGONAL_STABILISATION * it.profile().constraints;
    is_diagonal || !it.request.fallback || it.request.method != Method::Auto
});
const NAMED: Condition =
    Condition("the options name it", |it| it.request.method != Method::Auto && it.request.inner.is_some());

/// Every kind of plan. Ties go to the earlier.
pub const RULES: &[Rule] = &[
    Rule {
        inners: &[Diagonal],
        plan: projection,
        needs: &[],
        suits: &[PROJECTOR],
        why: "one Gram solve is the whole step, and it is enough for a mass matrix",
    },
    Rule {
        inners: &[Diagonal],
        plan: cycled_projection,
        needs: &[CONSTRAINED, LAPLACIAN],
        suits: &[PROJECTOR],
        why: "in 3D the Gram matrix's factor fills in",
    },
    Rule {
        inners: &[Incomplete],
        plan: projection,
        needs: &[],
        suits: &[DEFINITE, PROJECTOR],
        why: "ILU(0) follows convection, and the couplings of a high-order mass matrix",
    },
    Rule {
        inners: &[Multigrid, Corrected],
        plan: projection,
        needs: &[],
        suits: &[STIFF, PROJECTOR],
        why: "the projector minds neither thin domains nor unstable elements",
    },
    Rule {
        inners: &[Incomplete],
        plan: cycled_projection,
        needs: &[CONSTRAINED, LAPLACIAN],
        suits: &[DEFINITE, PROJECTOR],
        why: "for time steps, ducts and mixed methods in 3D, with no factor at all",
    },
    Rule {
        inners: &[Multigrid, Corrected],
        plan: cycled_projection,
        needs: &[CONSTRAINED, LAPLACIAN],
        suits: &[STIFF, PROJECTOR],
        why: "the same where the flow is wide beside its cells",
    },
    Rule {
        inners: &[Separate],
        plan: |it, inner| Plan::Projection { inner, gram: it.laplacian_solver(), penalised: false },
        needs: &[],
        suits: &[COUPLED, DEFINITE, VOLUME, PROJECTOR],
        why: "the components alone are cheaper in a flow's Newton step, and definite in rubber's",
    },
    Rule {
        inners: &[Exact],
        plan: projection,
        needs: &[],
        suits: &[DEFINITE, CONSTRAINED, PROJECTOR],
        why: "in 2D, and for identical components, a factor of `A` is cheap",
    },
    Rule {
        inners: &[Augmented],
        plan: projection,
        needs: &[],
        suits: &[CONSTRAINED, AUGMENTABLE],
        why: "it is exact on the nullspace even if `A` is singular or indefinite",
    },
    Rule {
        inners: &[Incomplete, Exact],
        plan: basis,
        needs: &[],
        suits: &[DEFINITE, CONSTRAINED, INTERFACES, SPARSE, NO_E],
        why: "ties and clamps can be eliminated with next to no fill",
    },
    Rule {
        inners: &[Multigrid],
        plan: basis,
        needs: &[],
        suits: &[STIFF, CONSTRAINED, INTERFACES, SPARSE, NO_E],
        why: "the tied body is one elastic problem again",
    },
    Rule {
        inners: &[Diagonal, Corrected, Separate, Augmented],
        plan: basis,
        needs: &[],
        suits: &[NAMED],
        why: "for comparison",
    },
    Rule {
        inners: &[Multigrid, Exact],
        plan: schur,
        needs: &[PRIMAL],
        suits: &[STIFF, CONSTRAINED, VOLUME],
        why: "in viscous flow the Schur complement is like a mass matrix, so no Gram solve is needed",
    },
    Rule {
        inners: &[Multigrid, Exact],
        plan: schur,
        needs: &[PRIMAL, BORDER],
        suits: &[STIFF],
        why: "the Schur complement of a floating body's few conditions can be formed",
    },
    Rule {
        inners: &[Incomplete, Multigrid, Corrected, Exact],
        plan: |it, inner| Plan::Schur { inner, complement: Complement::Commutator(it.laplacian_solver()) },
        needs: &[PRIMAL, SPOILT, NO_HINT],
        suits: &[],
        why: "the least-squares commutator follows convection on equal-order elements",
    },
    Rule {
        inners: &[Diagonal, Incomplete, Corrected, Separate, Augmented],
        plan: schur,
        needs: &[PRIMAL],
        suits: &[NAMED],
        why: "for comparison",
    },
    Rule {
        inners: &[Multigrid],
        plan: |_, _| Plan::Control,
        needs: &[STATES],
        suits: &[],
        why: "the Gram matrix would be the square of the state equation",
    },
    Rule {
        inners: &[Multigrid],
        plan: |_, _| Plan::Gauge,
        needs: &[GRADIENTS],
        suits: &[],
        why: "the gradients are a sparse basis, which turns the system into two Laplacians and a curl-curl problem",
    },
    Rule {
        inners: &[],
        plan: |_, _| Plan::Direct(Pivoting::Relaxed),
        needs: &[],
        suits: &[],
        why: "it is all but certain, and on many 2D systems the fastest",
    },
    Rule {
        inners: &[],
        plan: |_, _| Plan::Direct(Pivoting::Strict),
        needs: &[],
        suits: &[],
        why: "double precision and another scaling resolve what is left",
    },
    Rule { inners: &[], plan: |_, _| Plan::Paper, needs: &[PAPER], suits: &[], why: "it reproduces the paper" },
];
const PAPER: Condition = Condition("`method=paper`", |it| it.request.method == Method::Paper);

fn projection(it: Planner, inner: Inner) -> Plan {
    let is_compact = match inner {
        Diagonal => it.profile().is_gram_laplacian,
        Augmented => false,
        _ => it.survey.is_stiff(),
    };
    // A body that only its constraints hold has a singular block.
    let may_float =
        it.profile().is_on_interfaces() && it.profile().is_definite && it.survey.is_stiff() && it.is_massless();
    let gram = if is_compact { GramSolver::Factor } else { GramSolver::Precise };
    Plan::Projection {
        inner,
        gram,
        penalised: it.is_mixed(inner) || (may_float && !matches!(inner, Diagonal | Augmented)),
    }
}

fn cycled_projection(it: Planner, inner: Inner) -> Plan {
    Plan::Projection { inner, gram: it.cycle(inner), penalised: it.is_mixed(inner) }
}

fn basis(it: Planner, inner: Inner) -> Plan {
    Plan::Basis { inner, fill: if it.request.method == Method::Basis { Fill::Generous } else { Fill::Slight } }
}

fn schur(it: Planner, inner: Inner) -> Plan {
    let complement = match inner {
        Augmented => Complement::Penalty,
        _ if it.request.has_schur_hint => Complement::Hint,
        _ if it.is_stabilisation_dominant() => Complement::Diffusion,
        _ => Complement::Diagonal,
    };
    Plan::Schur { inner, complement }
}

impl Planner<'_> {
    /// The plans that the rules and the request admit, each with its reason.
    pub fn plans(self) -> Vec<(Plan, &'static str)> {
        let holds = |conditions: &[Condition]| conditions.iter().all(|condition| condition.1(self));
        let admitted = |is_strict: bool| {
            let rules = RULES.iter().filter(|rule| holds(rule.needs) && (!is_strict || holds(rule.suits)));
            let plans = rules.flat_map(|rule| {
                let inners = if rule.inners.is_empty() { &[Exact] } else { rule.inners };
                inners.iter().map(|&inner| ((rule.plan)(self, inner), rule.why))
            });
            plans.filter(|&(plan, _)| self.is_asked(plan)).collect::<Vec<_>>()
        };
        let suitable = admitted(true);
        if suitable.iter().any(|(plan, _)| plan.inner().is_some()) || self.request.method == Method::Direct {
            return suitable;
        }
        // Without primal unknowns every method is the projection. The two for one form of system look for that themselves.
        let last = || match self.request.method {
            Method::Control => Plan::Control,
            Method::Gauge => Plan::Gauge,
            _ => projection(self, Diagonal),
        };
        Some(admitted(false)).filter(|plans| !plans.is_empty()).unwrap_or_else(|| vec![(last(), "the options name it")])
    }

    /// What the rules go by, in words.
    pub(super) fn findings(self) -> String {
        let profile = self.profile();
        let block = match () {
            () if !profile.is_definite => "the (1,1) block is indefinite or singular",
            () if !self.survey.is_stiff() => "the (1,1) block is like a mass matrix",
            () if profile.asymmetry > CONVECTIVE => "the (1,1) block is a stiffness matrix with convection",
            () => "the (1,1) block is a stiffness matrix",
        };
        let constraints = [&INTERFACES, &VOLUME, &BORDER, &LAPLACIAN, &SPOILT, &GRADIENTS]
            .into_iter()
            .filter(|it| CONSTRAINED.1(self) && it.1(self));
        [block].into_iter().chain(constraints.map(|condition| condition.0)).collect::<Vec<_>>().join("; ")
    }

    fn is_asked(self, plan: Plan) -> bool {
        let Request { method, inner, .. } = self.request;
        (method == Method::Auto || plan.method() == method)
            && plan.inner().zip(inner).is_none_or(|(own, named)| own == named)
    }

    fn has_laplacian(self) -> bool {
        let profile = self.profile();
        // In a hierarchical basis row sums tell nothing.
        let is_flow = profile.is_definite && !profile.is_on_interfaces() && SPARSE.1(self) && !STATES.1(self);
        profile.is_gram_laplacian || (is_flow && (profile.is_hierarchical() || self.is_mixed(Incomplete)))
    }

    /// Whether this is ILU(0) on the mass matrix of a mixed method. A penalty then keeps its pattern, and holds the unknowns that
    /// the constraints of a cell determine.
    fn is_mixed(self, inner: Inner) -> bool {
        let profile = self.profile();
        inner == Incomplete && profile.has_face_elements() && profile.is_block_symmetric()
    }

    fn is_massless(self) -> bool {
        self.profile().mass_share < NO_MASS || self.profile().mass_share >= NODAL_STIFFNESS
    }

    fn is_stabilisation_dominant(self) -> bool {
        self.profile().is_stabilised && self.profile().stabilisation_weight > DOMINANT_STABILISATION
    }

    /// It does unless `A` is close to its diagonal, or `E` outweighs the rest of the Gram matrix.
    fn spoils_projector(self) -> bool {
        let profile = self.profile();
        let limit = if profile.asymmetry > CONVECTIVE { NODAL_STIFFNESS } else { STIFF_FOR_PROJECTOR };
        let is_stiff = profile.is_definite && profile.mass_share < limit;
        profile.is_stabilised && is_stiff && !self.profile().is_on_interfaces() && !self.is_stabilisation_dominant()
    }

    /// The cheaper way to solve with a Gram matrix that is like a Laplacian, as the projection finds it.
    fn laplacian_solver(self) -> GramSolver {
        let (cycle, seconds) = (self.cycle(Diagonal), |gram| {
            Offer::new(self, Plan::Projection { inner: Diagonal, gram, penalised: false }, "").predicted
        });
        let is_cheaper = self.has_laplacian() && seconds(cycle) < CLEARLY_CHEAPER * seconds(GramSolver::Factor);
        if is_cheaper { cycle } else { GramSolver::Factor }
    }

    /// The multigrid for such a Gram matrix. A pressure of high order needs the stronger smoother.
    fn cycle(self, inner: Inner) -> GramSolver {
        let is_high_order = self.profile().has_high_order_multipliers() || self.is_mixed(inner);
        if is_high_order { GramSolver::Corrected } else { GramSolver::Multigrid }
    }
}

impl Profile {
    /// Whether the constraints touch few of the unknowns, as ties and clamps do.
    pub fn is_on_interfaces(&self) -> bool {
        self.constrained_share < INTERFACE_SHARE
    }

    /// Whether each constraint is that of one cell.
    fn is_cellwise(&self) -> bool {
        self.outer_products <= CELLWISE * self.copies * self.block_entries
    }

    /// Whether the primal unknowns are like the fluxes through faces, as in a mixed method.
    pub fn has_face_elements(&self) -> bool {
        self.is_cellwise() && !self.is_on_interfaces() && self.mass_share >= NODAL_STIFFNESS
    }

    /// Whether a later matrix of a sequence, with this asymmetry and mass share, calls for the same plan. Newton's first step
    /// from rest is a Stokes problem, and the next is not.
    pub fn is_like(&self, asymmetry: f64, mass_share: f64) -> bool {
        let is_near = |old: f64, new: f64, least: f64| {
            (SAME_KIND.recip()..SAME_KIND).contains(&(old.max(least) / new.max(least)))
        };
        is_near(self.asymmetry, asymmetry, CONVECTIVE / 4.0) && is_near(self.mass_share, mass_share, NO_MASS)
    }
}

impl dyn super::Survey + '_ {
    /// Whether `A` is a stiffness matrix: by its row sums where those say so, and else by a few sweeps.
    pub fn is_stiff(&self) -> bool {
        let profile = self.profile();
        profile.is_definite && (profile.mass_share < NODAL_STIFFNESS || STIFF_CONTRACTION.contains(&self.contraction()))
    }
}
