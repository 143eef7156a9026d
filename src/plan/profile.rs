//! Plain numbers about a system `[A B; F E]`, scaled so that `A` and the Gram matrix have about a unit diagonal.

use crate::sparse::Csr;

/// With more than this share of the unknowns at vertices, the elements are of low order.
pub const MOST_VERTICES: f64 = 0.55;
/// Up to this typical row sum over the diagonal, a basis is nodal: the constant function is a vector of ones.
pub const NODAL: f64 = 0.02;
/// The measured dimension up to which a mesh is plane.
const PLANE: f64 = 2.1;
/// The one from which it is solid.
const SOLID: f64 = 2.6;

/// What one or two passes over the matrix tell. Counts are doubles, since they only enter costs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Profile {
    /// The order of `A`.
    pub unknowns: f64,
    /// The rows of `F`.
    pub constraints: f64,
    /// How many identical components `A` has, which share one inverse.
    pub copies: f64,
    /// How many coupled components each copy has, going by its pattern.
    pub components: f64,
    /// The entries of each copy.
    pub block_entries: f64,
    /// The entries of `B` and `F` together.
    pub coupling_entries: f64,
    /// The entries of `E`.
    pub stabilisation_entries: f64,
    /// The multiplications that form `BF`, without the dense constraints.
    pub outer_products: f64,
    /// The multiplications that form `FB`, without the unknowns that are in very many constraints.
    pub inner_products: f64,
    /// The entries of the Gram matrix, from a sample of its rows.
    pub gram_entries: f64,
    /// The share of the unknowns that constraints touch, dense ones apart; 1 if they touch a neighbour of each.
    pub constrained_share: f64,
    /// The dense constraints, unless they are too many to treat one by one.
    pub dense_constraints: f64,
    /// The share of the unknowns that are at a mesh's vertices, going by the pattern of `A`: 1 for low-order elements.
    pub vertex_share: f64,
    /// The same of the multipliers, by the pattern of `F`.
    pub multiplier_vertex_share: f64,
    /// The share of the unknowns on which the constraints act as a difference stencil does.
    pub state_share: f64,
    /// A typical row sum of `A` over its diagonal: near 0 for a stiffness matrix in a nodal basis, and 1 or more for mass.
    pub mass_share: f64,
    /// The skew part of `A` over its symmetric part, in norm: about a cell's Péclet number.
    pub asymmetry: f64,
    /// The diagonal of `-E` over that of `F D⁻¹ Fᵀ`, as one row in twenty exceeds it.
    pub stabilisation_weight: f64,
    /// Whether `A` may be definite, going by its diagonal.
    pub is_definite: bool,
    /// Whether `F = ±Bᵀ`.
    pub is_mirrored: bool,
    /// Whether `E` is a stabilisation, which leaves a constant pressure alone, and not a regularisation.
    pub is_stabilised: bool,
    /// Whether the multipliers have oscillating modes that the constraints hardly see, so that the pair is not inf-sup stable.
    pub has_checkerboard: bool,
    /// Whether the Gram matrix is like a discrete Laplacian, which multigrid needs.
    pub is_gram_laplacian: bool,
}

/// A graph whose [`Shape`] and [`Sample`] can be asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// That of one component of `A`.
    Block,
    /// That of the whole matrix.
    Whole,
    /// That of the Gram matrix, without dense rows and columns.
    Gram,
}

/// What a breadth-first search shows of a graph's largest connected piece.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Shape {
    /// Its vertices.
    pub vertices: f64,
    /// Those that halve it.
    pub separator: f64,
    /// The steps across it.
    pub diameter: f64,
    /// The power of its radius with which a large neighbourhood grows.
    pub dimension: f64,
}

impl Shape {
    /// From 0 for a plane mesh to 1 for a solid.
    pub fn solidity(&self) -> f64 {
        ((self.dimension - PLANE) / (SOLID - PLANE)).clamp(0.0, 1.0)
    }
}

/// The factor of a small ball in a graph.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sample {
    /// The rows in the ball.
    pub rows: f64,
    /// The mean length of a column.
    pub column: f64,
}

/// A profile, and the dearer numbers that are found only when a decision turns on them.
pub trait Survey {
    /// The cheap numbers.
    fn profile(&self) -> &Profile;
    /// The shape of a graph.
    fn shape(&self, subject: Subject) -> Shape;
    /// A sample of its factor.
    fn sample(&self, subject: Subject) -> Sample;
    /// The factor by which a Gauss-Seidel sweep on `A` shrinks a smooth vector, after a few: near 1 for a stiffness matrix
    /// in any basis, well below for a mass matrix, and above under strong convection.
    fn contraction(&self) -> f64;
    /// Whether `A` has null vectors within the cells of single constraints, as a curl-curl matrix has its gradients.
    fn has_gradients(&self) -> bool;
}

impl Profile {
    /// The order of the system.
    pub fn order(&self) -> f64 {
        self.unknowns + self.constraints
    }

    /// Its entries.
    pub fn entries(&self) -> f64 {
        self.copies * self.block_entries + self.coupling_entries + self.stabilisation_entries
    }

    /// The entries that a product with `A` costs as much as.
    pub fn block_product(&self) -> f64 {
        self.block_entries * per_entry(self.copies)
    }

    /// The same for the whole matrix.
    pub fn product(&self) -> f64 {
        self.block_product() + self.coupling_entries + self.stabilisation_entries
    }

    /// Whether `A` is symmetric but for the rounding of its assembly.
    pub fn is_block_symmetric(&self) -> bool {
        self.asymmetry < Csr::ASSEMBLY_ROUNDING
    }

    /// Whether the primal unknowns are those of high-order elements, in a basis whose vertex functions are linear.
    pub fn is_hierarchical(&self) -> bool {
        self.vertex_share <= MOST_VERTICES && self.mass_share > NODAL && !self.has_face_elements()
    }

    /// Whether the multipliers are those of high-order elements.
    pub fn has_high_order_multipliers(&self) -> bool {
        self.multiplier_vertex_share <= MOST_VERTICES
    }

    /// Whether all constraints are dense, and few.
    pub fn is_bordered(&self) -> bool {
        self.constraints > 0.0 && self.dense_constraints == self.constraints
    }

    /// The order of one component of `A`.
    pub fn nodes(&self) -> f64 {
        self.unknowns / self.copies
    }
}

/// The work of passing over an entry for several interleaved vectors, which share the memory traffic.
pub fn per_entry(vectors: f64) -> f64 {
    0.7 + 0.3 * vectors
}
