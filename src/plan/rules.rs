//! Which plans suit a profile. Their costs then put them in order.

use super::Planner;
use super::conditions::*;
use super::offers::Offer;
use super::parts::Inner::{self, Augmented, Corrected, Diagonal, Exact, Incomplete, Multigrid, Separate};
use super::parts::{Complement, Fill, GramSolver, Method, Pivoting, Plan};

/// The commutator solves with the Gram matrix twice, and so doubles a cycle's error. Multigrid must take less than this share.
const CLEARLY_CHEAPER: f64 = 0.7;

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
fn projection(it: Planner, inner: Inner) -> Plan {
    let is_compact = match inner {
        Diagonal => it.profile().is_gram_laplacian,
        Augmented => false,
        _ => it.survey.is_stiff(),
    };
    // A body that only its constraints hold has a singular block.
    let may_float =
        it.profile().is_on_interfaces() && it.profile().is_definite && it.survey.is_stiff() && it.may_be_massless();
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
        let holds = |conditions: &[Condition]| conditions.iter().all(|condition| (condition.holds)(self));
        let admitted = |is_strict: bool| {
            let rules = RULES.iter().filter(|rule| holds(rule.needs) && (!is_strict || holds(rule.suits)));
            let plans = rules.flat_map(|rule| {
                let inners = if rule.inners.is_empty() { &[Exact] } else { rule.inners };
                inners.iter().map(|&inner| ((rule.plan)(self, inner), rule.why))
            });
            plans.filter(|&(plan, _)| self.is_asked(plan) && self.has_parts(&plan.parts())).collect::<Vec<_>>()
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

    fn is_asked(self, plan: Plan) -> bool {
        let Request { method, inner, .. } = self.request;
        (method == Method::Auto || plan.method() == method)
            && plan.inner().zip(inner).is_none_or(|(own, named)| own == named)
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
