//! From which length a row is dense. That depends on what is to be done with it.

use super::Csr;

/// Shorter rows cost little, however small the matrix is.
const SHORTEST: usize = 32;

/// For graph searches and orderings: a vertex with more neighbours, among `vertices`, is no part of a mesh. This is AMD's rule.
pub fn mesh_degree(vertices: usize) -> usize {
    (10 * vertices.isqrt()).max(SHORTEST)
}

/// For products such as `FᵀF`: the outer product of a row this long with itself would outweigh the whole matrix.
pub fn product_length(matrix: &Csr) -> usize {
    product_length_among(matrix.nnz())
}

fn product_length_among(entries: usize) -> usize {
    (2 * entries.isqrt()).max(SHORTEST)
}

/// The same for a constraint among others with so many `entries`. One on an eighth of all `unknowns` is dense even if
/// there are no others.
pub fn constraint_length(entries: usize, unknowns: usize) -> usize {
    product_length_among(entries).min(unknowns / 8).max(SHORTEST)
}
