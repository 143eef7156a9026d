//! The near-nullspace of a level's matrix. Its kind decides which coarsening is used.

use crate::sparse::Csr;

/// What a matrix nearly annihilates.
pub enum Modes {
    /// A constant in each component.
    Constants {
        /// The constant vector, as the matrix's scaling has left it.
        smooth: Vec<f64>,
        /// The component of each unknown; empty for a scalar problem.
        components: Vec<u8>,
    },
    /// Any vectors.
    Nodal(NodalModes),
    /// The gradients, as columns, of a curl-curl matrix on edges.
    Gradients(Csr),
    /// Those of the first of two interleaved fields, which coarsen alike.
    Pairs(Box<Modes>),
}

impl Modes {
    /// The constant of a scalar problem.
    pub fn scalar(smooth: Vec<f64>) -> Self {
        Self::Constants { smooth, components: Vec::new() }
    }
}

/// Several vectors on unknowns that are grouped into nodes.
pub struct NodalModes {
    /// The number of vectors.
    pub count: usize,
    /// The node of each unknown.
    pub nodes: Vec<u32>,
    /// For each unknown, its entry in each vector.
    pub values: Vec<f64>,
}
