//! A plan, and the names of its parts.

use crate::system::Power;

/// A way to precondition the outer iteration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Chosen from the matrix, and strengthened on a stall.
    Auto,
    /// The nullspace through a projector.
    Projection,
    /// The nullspace through an exact sparse basis.
    Basis,
    /// A block-triangular step, for Stokes problems.
    Schur,
    /// The scheme of the paper: an approximate basis, and inner iterations.
    Paper,
    /// A regularised factor of the whole matrix.
    Direct,
    /// Multigrid on the state and adjoint equations of an optimal control problem.
    Control,
    /// The nullspace method through the discrete gradient, for a curl-curl block with a gauge.
    Gauge,
}

impl Method {
    /// Whether the method works on the caller's matrix unscaled and in the caller's order, is judged by the plain
    /// residual alone, and is rebuilt at every update.
    pub fn takes_matrix_as_given(self) -> bool {
        self == Self::Paper
    }
}

/// The values of the option `method`.
pub const METHODS: &[(&str, Method)] = &[
    ("auto", Method::Auto),
    ("projection", Method::Projection),
    ("basis", Method::Basis),
    ("schur", Method::Schur),
    ("control", Method::Control),
    ("gauge", Method::Gauge),
    ("paper", Method::Paper),
    ("direct", Method::Direct),
];

/// The values of the option `inner`.
pub const INNERS: &[(&str, Option<Inner>)] = &[
    ("auto", None),
    ("diagonal", Some(Inner::Diagonal)),
    ("multigrid", Some(Inner::Multigrid)),
    ("incomplete", Some(Inner::Incomplete)),
    ("corrected", Some(Inner::Corrected)),
    ("separate", Some(Inner::Separate)),
    ("exact", Some(Inner::Exact)),
    ("augmented", Some(Inner::Augmented)),
];

/// A way to approximate the inverse of one block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inner {
    /// Its diagonal.
    Diagonal,
    /// One cycle of algebraic multigrid.
    Multigrid,
    /// ILU(0).
    Incomplete,
    /// A sparse factor.
    Exact,
    /// A sparse factor of `A + γ B F`, which acts on the nullspace as the exact reduced inverse does.
    Augmented,
    /// ILU(0), and then a correction from multigrid's coarse levels.
    Corrected,
    /// The same on each component of a vector field alone.
    Separate,
}

/// How the Gram matrix `G` is solved with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GramSolver {
    /// By one cycle of multigrid.
    Multigrid,
    /// By one that smooths with ILU(0), as a pressure of high order needs.
    Corrected,
    /// By its factor, which may be stored in single precision.
    Factor,
    /// By its factor in double precision.
    Precise,
}

/// How the Schur complement is approximated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Complement {
    /// As a mass matrix, by the Gram matrix's diagonal.
    Diagonal,
    /// By ILU(0) of the caller's hint.
    Hint,
    /// By multigrid on that diagonal and `-E`.
    Diffusion,
    /// By the least-squares commutator.
    Commutator(GramSolver),
    /// By the penalty that has augmented `A`.
    Penalty,
}

/// How much fill the basis may have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fill {
    /// Little beside the matrix: beyond that, `projection` is faster.
    Slight,
    /// As much as is reasonable to attempt.
    Generous,
}

/// How the whole matrix is factorized.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pivoting {
    /// With the pivots that cost the least fill, as far as they are stable, and in single precision if that will do.
    Relaxed,
    /// With strict pivots in double precision, on the caller's matrix equilibrated afresh.
    Strict,
    /// With strict pivots, and `A` multiplied by a small weight, so that the constraints are pivots and no Gram matrix forms.
    Balanced(Power),
}

/// A method with all its parts chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plan {
    /// The nullspace through a projector; `penalised` augments `A` mildly.
    Projection { inner: Inner, gram: GramSolver, penalised: bool },
    /// The nullspace through a basis.
    Basis { inner: Inner, fill: Fill },
    /// A block-triangular step.
    Schur { inner: Inner, complement: Complement },
    /// Multigrid on the state and adjoint equations.
    Control,
    /// The nullspace through the discrete gradient.
    Gauge,
    /// The paper's scheme, whose parts are in the options.
    Paper,
    /// A factor of the whole matrix.
    Direct(Pivoting),
}

impl Plan {
    /// The method.
    pub fn method(self) -> Method {
        match self {
            Self::Projection { .. } => Method::Projection,
            Self::Basis { .. } => Method::Basis,
            Self::Schur { .. } => Method::Schur,
            Self::Control => Method::Control,
            Self::Gauge => Method::Gauge,
            Self::Paper => Method::Paper,
            Self::Direct(_) => Method::Direct,
        }
    }

    /// The inner solver, if the method has one.
    pub fn inner(self) -> Option<Inner> {
        match self {
            Self::Projection { inner, .. } | Self::Basis { inner, .. } | Self::Schur { inner, .. } => Some(inner),
            Self::Control | Self::Gauge => Some(Inner::Multigrid),
            _ => None,
        }
    }

    /// Whether one application all but solves the system. Such plans serve hard systems, where GMRES must keep all its precision.
    pub fn is_nearly_exact(self) -> bool {
        matches!(self.inner(), None | Some(Inner::Augmented))
    }

    /// Whether it factorizes the whole matrix, which `fallback=0` forbids and `used_fallback` reports.
    pub fn factorizes_whole(self) -> bool {
        matches!(self, Self::Direct(_))
    }

    /// Whether the two differ in nothing that their iterations depend on, but for the inner solver.
    pub fn has_method_of(self, other: Self) -> bool {
        match (self, other) {
            (Self::Schur { complement, .. }, Self::Schur { complement: other, .. }) => complement == other,
            _ => self.method() == other.method(),
        }
    }

    /// Whether the two have the same approximate inverse of `A`, which need not be built twice.
    pub fn shares_inner_with(self, other: Self) -> bool {
        let of_a = |plan: Self| match plan {
            Self::Projection { inner, penalised: false, .. } | Self::Schur { inner, .. } => Some(inner),
            _ => None,
        };
        of_a(self).is_some_and(|inner| inner != Inner::Augmented && Some(inner) == of_a(other))
    }

    /// Whether a refusal to build this plan holds for the other too: they need the same basis, or the same inverse of `A`.
    pub fn shares_refusal_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::Basis { fill: Fill::Slight, inner: Inner::Exact }, Self::Basis { fill: Fill::Slight, .. }) => true,
            (Self::Projection { inner, penalised, .. }, Self::Projection { inner: its, penalised: is, .. }) => {
                inner != Inner::Diagonal && (inner, penalised) == (its, is)
            }
            _ => false,
        }
    }

    /// Such as `projection/multigrid`.
    pub fn name(self) -> String {
        fn name<T: PartialEq>(choices: &[(&'static str, T)], value: T) -> &'static str {
            choices.iter().find(|choice| choice.1 == value).map_or("", |choice| choice.0)
        }
        let method = name(METHODS, self.method());
        self.inner().map_or(method.into(), |inner| format!("{method}/{}", name(INNERS, Some(inner))))
    }

    /// The kind of its root in the tree, with the name of the plan.
    pub fn node(self) -> String {
        let kind = match self {
            Self::Projection { .. } | Self::Basis { .. } | Self::Gauge | Self::Paper => "project",
            Self::Schur { .. } | Self::Control => "split",
            Self::Direct(_) => "factor",
        };
        format!("{kind} ({self})")
    }

    /// A word for each part, with spaces between. Programs are compiled against these words.
    pub fn parts(self) -> String {
        let gram = |gram| match gram {
            GramSolver::Multigrid => "gram_multigrid",
            GramSolver::Corrected => "gram_corrected",
            GramSolver::Factor | GramSolver::Precise => "gram_factor",
        };
        let rest: &[&str] = match self {
            Self::Projection { gram: solver, penalised: true, .. } => &[gram(solver), "penalised"],
            Self::Projection { gram: solver, .. } => &[gram(solver)],
            Self::Schur { complement: Complement::Diagonal, .. } => &["mass"],
            Self::Schur { complement: Complement::Hint, .. } => &["hint"],
            Self::Schur { complement: Complement::Diffusion, .. } => &["diffusion"],
            Self::Schur { complement: Complement::Commutator(solver), .. } => &["commutator", gram(solver)],
            Self::Schur { complement: Complement::Penalty, .. } => &["penalty"],
            Self::Direct(Pivoting::Strict | Pivoting::Balanced(_)) => &["strict"],
            _ => &[],
        };
        self.name().split('/').chain(rest.iter().copied()).collect::<Vec<_>>().join(" ")
    }
}

/// The name, and the parts that it does not tell.
impl std::fmt::Display for Plan {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let parts = match *self {
            Self::Projection { gram: GramSolver::Multigrid, .. } => " with multigrid on the Gram matrix",
            Self::Projection { gram: GramSolver::Corrected, .. } => " with ILU(0) and multigrid on the Gram matrix",
            Self::Schur { complement: Complement::Commutator(_), .. } => " with the least-squares commutator",
            Self::Schur { complement: Complement::Diffusion, .. } => " with multigrid on the pressure",
            Self::Schur { complement: Complement::Hint, .. } => " with the hint",
            Self::Direct(Pivoting::Strict) => " with strict pivots",
            Self::Direct(Pivoting::Balanced(_)) => " with pivots on the constraints",
            _ => "",
        };
        write!(out, "{}{parts}", self.name())
    }
}
