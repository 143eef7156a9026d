//! Plain numbers about a system `[A B; F E]`.

/// What one or two passes over the matrix tell.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Profile {
    /// The rows of the caller's matrix.
    pub order: usize,
    /// Its entries.
    pub entries: usize,
    /// The order of `A`.
    pub unknowns: usize,
    /// The rows of `F`.
    pub constraints: usize,
    /// How many identical components `A` has.
    pub copies: usize,
    /// The entries of one of them.
    pub block_entries: usize,
    /// The entries of `E`.
    pub stabilisation_entries: usize,
    /// The entries of the outer products of all constraints but the dense ones.
    pub outer_products: usize,
    /// A typical row sum of `A` over its diagonal: near 0 for stiffness, near 1 for mass, and 1 unless it may be definite.
    pub mass_share: f64,
    /// The skew part of `A` over its symmetric part, in norm; 1 for a mass-like `A`.
    pub asymmetry: f64,
    /// The share of the unknowns that constraints touch.
    pub constrained_share: f64,
    /// The trace of `E` over that of `F Fᵀ`.
    pub stabilisation_weight: f64,
    /// Whether `A` may be definite, going by its diagonal.
    pub is_definite: bool,
    /// Whether `E` is a stabilisation, which leaves a constant pressure alone.
    pub is_stabilised: bool,
}

/// What a factor is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// One component of `A`.
    Block,
    /// The whole matrix.
    Whole,
}

/// The predicted work of a factor.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FactorCost {
    /// Of ordering and factorizing.
    pub build: f64,
    /// Of one solve.
    pub apply: f64,
}

/// A profile, and the dearer numbers that are found only when a decision turns on them.
pub trait Survey {
    /// The cheap numbers.
    fn profile(&self) -> &Profile;
    /// What a factor would take.
    fn factor(&self, subject: Subject) -> FactorCost;
}
