//! The preconditioners of a saddle point system, and the parts that they share.

mod augmented;
pub mod blind_spots;
pub mod block;
mod build;
mod control;
pub mod dependence;
pub mod eliminate;
mod fill;
pub mod gram;
pub mod inertia;
pub mod inner;
pub mod nullspace;
pub mod on_ranks;
pub mod tree;
pub mod whole;

use blind_spots::BlindSpots;
pub use build::{Given, build, cost};

use crate::precond::{Direction, Footprint};
use crate::sparse::{Csr, Par};
use crate::system::System;

/// What an application works on. In a sequence, the system may be newer than the preconditioner.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The current system, or its transpose.
    pub system: &'a System,
    /// The threads.
    pub par: Par,
}

impl Context<'_> {
    /// How parts built for the caller's matrix are to be applied.
    pub fn direction(self) -> Direction {
        if self.system.is_transposed { Direction::Transposed } else { Direction::Forward }
    }
}

/// What a preconditioner tells of itself.
#[derive(Default)]
pub struct Report<'a> {
    /// Its size.
    pub footprint: Footprint,
    /// Labelled lines for the summary.
    pub lines: Vec<(&'static str, String)>,
    /// Its children.
    pub nodes: Vec<tree::Node>,
    /// The constraints that depend on others, if the method has found that out.
    pub rank_deficiency: Option<usize>,
    /// The negative pivots, if it is a symmetric factor of the system as that is scaled.
    pub negative_pivots: Option<usize>,
    /// Statistics of its own.
    pub statistics: Vec<(&'static str, f64)>,
    /// The nullspace bases `U` of `F` and `Z` of `Bᵀ`, `n` rows each, if the method forms them.
    pub bases: Option<[&'a Csr; 2]>,
}

impl Report<'_> {
    /// Accounts for one more piece.
    pub fn add(&mut self, label: &'static str, description: String, footprint: Footprint) {
        self.lines.push((label, description));
        self.footprint = self.footprint + footprint;
    }
}

/// `z ≈ [A B; F E]⁻¹ r`.
pub trait Preconditioner: Send {
    /// Overwrites `z`. Only the first transposed application may allocate.
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]);
    /// The nearly dependent constraints that it does not resolve, as far as it can tell.
    fn blind_spots(&mut self, context: Context) -> BlindSpots {
        BlindSpots::of_pairs(context)
    }
    /// The iterations that its approximate inverse of `A` would take on `A` alone, if it has one. This applies it a few times.
    fn inner_iterations(&mut self, _: Context) -> Option<f64> {
        None
    }
    /// What was built.
    fn report(&self) -> Report<'_>;
}
