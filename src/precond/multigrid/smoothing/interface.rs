//! What the cycle asks of a smoother.

use crate::error::Result;
use crate::precond::multigrid::transfer::Transfer;
use crate::precond::triangles::Triangles;
use crate::precond::{Direction, Footprint, Setup};
use crate::sparse::{Csr, Par};

/// The level that a smoother is built for.
#[derive(Clone, Copy)]
pub struct FineLevel<'a> {
    pub matrix: &'a Csr,
    pub transfer: &'a Transfer,
    /// The number of interleaved vectors: each vector has this many entries for each row.
    pub width: usize,
    pub symmetric: bool,
}

/// One visit of a cycle to a level.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub par: Par,
    /// The transposed cycle must be the exact transpose: it presmooths by the transpose of the postsmoother, and conversely.
    pub direction: Direction,
    pub transfer: &'a Transfer,
    /// The level's right-hand side.
    pub b: &'a [f64],
}

/// A linear iteration on `A x = b` that damps the errors which the coarse level cannot represent.
///
/// It also applies the transfers and forms the coarse matrix, so that it can fuse those products with its own.
pub trait Smoothing: Send {
    /// The smoother, and the coarse matrix `R A P`.
    fn new(setup: &mut Setup, level: FineLevel) -> Result<(Self, Csr)>
    where
        Self: Sized;

    /// Smooths from zero into `x`, whose contents are arbitrary, and sets `coarse_b = R (b - A x)`.
    fn presmooth(&mut self, visit: Visit, x: &mut [f64], coarse_b: &mut [f64]);

    /// Adds `P coarse_x` to the presmoothed `x`, and smooths again.
    fn postsmooth(&mut self, visit: Visit, coarse_x: &[f64], x: &mut [f64]);

    /// `A` or `Aᵀ`, if the smoother keeps it in this form. Only then can the level be visited twice, which takes a residual.
    fn split_matrix(&mut self, _: Direction) -> Option<&mut Triangles> {
        None
    }

    fn footprint(&self) -> Footprint;

    /// The level's line in the summary.
    fn describe(&self) -> String;
}
