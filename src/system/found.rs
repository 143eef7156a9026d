//! Where the finders of `structure/` keep their results. Matrices of a sequence that share a layout share these too.

use std::sync::OnceLock;

/// The components of a vector field.
#[derive(Debug)]
pub struct Components {
    /// Unknowns per node: 1 for a scalar field.
    pub count: usize,
    /// The component of each primal unknown, or empty if only the count is known.
    pub labels: Vec<u8>,
}

/// See the methods of the same names on `Structure`.
#[derive(Debug, Default)]
pub struct Found {
    pub components: OnceLock<Components>,
    pub hierarchical_vertices: OnceLock<Option<Vec<bool>>>,
    pub vertex_share: OnceLock<f64>,
    pub has_gradients: OnceLock<bool>,
    pub dense_constraints: OnceLock<Vec<u32>>,
}

impl Found {
    /// The memory held.
    pub fn bytes(&self) -> usize {
        let labels = self.components.get().map_or(0, |components| components.labels.len());
        labels + self.hierarchical_vertices.get().and_then(Option::as_ref).map_or(0, Vec::len)
    }
}
