//! What the rules ask of a system, and the thresholds by which it is answered.

use super::parts::Inner::{self, Incomplete};
use super::parts::Method;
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
pub const INTERFACE_SHARE: f64 = 0.4;
/// From this weight `E` is the Schur complement, and no mere stabilisation of it.
const DOMINANT_STABILISATION: f64 = 40.0;
/// Up to this many entries a row, `E` is about its diagonal, which is all that augmenting sees of it.
const DIAGONAL_STABILISATION: f64 = 3.0;
/// A sample tells that two counts are equal to within these ratios.
const AS_MANY: std::ops::Range<f64> = 0.6..1.4;
/// Constraints whose outer products have at most this multiple of the entries of `A` stay within single cells.
const CELLWISE: f64 = 1.5;
/// Within this factor of their convection and mass, two matrices are of one kind.
const SAME_KIND: f64 = 2.0;

/// A property of the system or the request, in words and as a test.
pub struct Condition {
    /// For the summary and the manual.
    pub words: &'static str,
    /// The test.
    pub holds: fn(Planner) -> bool,
}

const fn condition(words: &'static str, holds: fn(Planner) -> bool) -> Condition {
    Condition { words, holds }
}

pub const CONSTRAINED: Condition = condition("there are constraints", |it| it.profile().constraints > 0.0);
pub const PRIMAL: Condition = condition("there are primal unknowns", |it| it.profile().unknowns > 0.0);
pub const DEFINITE: Condition = condition("`A` may be definite", |it| it.profile().is_definite);
pub const STIFF: Condition = condition("`A` is a stiffness matrix", |it| it.survey.is_stiff());
pub const INTERFACES: Condition = condition("the constraints lie on interfaces", |it| it.profile().is_on_interfaces());
pub const VOLUME: Condition = condition("the constraints fill the volume", |it| !it.profile().is_on_interfaces());
pub const NO_E: Condition = condition("`E` is zero", |it| it.profile().stabilisation_entries == 0.0);
pub const SPARSE: Condition = condition("no constraint is dense", |it| it.profile().dense_constraints == 0.0);
pub const LAPLACIAN: Condition = condition("the Gram matrix is like a Laplacian", |it| it.has_laplacian());
pub const COUPLED: Condition = condition("`A` couples the components of a vector", |it| it.profile().components > 1.0);
pub const BORDER: Condition = condition("the constraints are few and dense", |it| it.profile().is_bordered());
pub const STATES: Condition = condition("each constraint may have a state of its own", |it| {
    let Profile { unknowns, constraints, state_share, .. } = *it.profile();
    let is_as_many = constraints < unknowns && AS_MANY.contains(&(state_share * unknowns / constraints));
    is_as_many && !it.profile().is_cellwise() && it.profile().copies == 1.0
});
pub const GRADIENTS: Condition = condition("`A` annihilates gradients", |it| {
    it.profile().is_block_symmetric() && it.profile().is_mirrored && it.survey.has_gradients()
});
pub const PROJECTOR: Condition =
    condition("no stabilisation spoils the projector", |it| !it.spoils_projector() || !it.has_parts("commutator"));
pub const SPOILT: Condition = condition("a stabilisation spoils the projector", |it| it.spoils_projector());
pub const NO_HINT: Condition = condition("there is no Schur hint", |it| !it.request.has_schur_hint);
pub const AUGMENTABLE: Condition = condition("`E` is about diagonal, or `direct` is ruled out", |it| {
    let is_diagonal = it.profile().stabilisation_entries <= DIAGONAL_STABILISATION * it.profile().constraints;
    is_diagonal || !it.request.fallback || it.request.method != Method::Auto
});
pub const NAMED: Condition =
    condition("the options name it", |it| it.request.method != Method::Auto && it.request.inner.is_some());

pub const PAPER: Condition = condition("`method=paper`", |it| it.request.method == Method::Paper);

impl Planner<'_> {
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
            .filter(|it| (CONSTRAINED.holds)(self) && (it.holds)(self));
        [block].into_iter().chain(constraints.map(|condition| condition.words)).collect::<Vec<_>>().join("; ")
    }

    pub(super) fn has_laplacian(self) -> bool {
        let profile = self.profile();
        // In a hierarchical basis row sums tell nothing.
        let is_flow =
            profile.is_definite && !profile.is_on_interfaces() && (SPARSE.holds)(self) && !(STATES.holds)(self);
        profile.is_gram_laplacian || (is_flow && (profile.is_hierarchical() || self.is_mixed(Incomplete)))
    }

    /// Whether this is ILU(0) on the mass matrix of a mixed method. A penalty then keeps its pattern, and holds the unknowns that
    /// the constraints of a cell determine.
    pub(super) fn is_mixed(self, inner: Inner) -> bool {
        let profile = self.profile();
        inner == Incomplete && profile.has_face_elements() && profile.is_block_symmetric()
    }

    /// Whether `A` may have no mass term. In a basis that is not nodal, row sums do not tell.
    pub(super) fn may_be_massless(self) -> bool {
        let profile = self.profile();
        profile.mass_share < NO_MASS || profile.mass_share >= NODAL_STIFFNESS || profile.is_hierarchical()
    }

    pub(super) fn is_stabilisation_dominant(self) -> bool {
        self.profile().is_stabilised && self.profile().stabilisation_weight > DOMINANT_STABILISATION
    }

    /// It does unless `A` is close to its diagonal, or `E` outweighs the rest of the Gram matrix.
    fn spoils_projector(self) -> bool {
        let profile = self.profile();
        let limit = if profile.asymmetry > CONVECTIVE { NODAL_STIFFNESS } else { STIFF_FOR_PROJECTOR };
        let is_stiff = profile.is_definite && profile.mass_share < limit;
        profile.is_stabilised && is_stiff && !self.profile().is_on_interfaces() && !self.is_stabilisation_dominant()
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
