//! The size of an exact factor, from the shape of its matrix's graph, and what such a factor costs.
//!
//! The top separator gives the rest, as for nested dissection of a mesh. That takes one pass over the matrix, where an
//! ordering would take a hundred, and is mostly right to a factor of 1.7.

use crate::plan::{Cost, Operation, Shape, Subject, Survey, Work, per_entry};

/// On a plane mesh, a column of the factor has this multiple of that power of a row's length for each level of dissection.
const PLANE: (f64, f64) = (1.15, 0.75);
/// In a solid it also has this share of the top separator.
const SOLID: f64 = 0.3;
/// The measured dimension up to which a mesh is plane, and from which it is solid.
const DIMENSION: (f64, f64) = (2.2, 2.5);
/// The mean squared length of a column over the square of the mean.
const UNEVENNESS: f64 = 4.0;
/// The Gram matrix joins constraints two cells apart, so its separators are this much thicker.
const GRAM_THICKNESS: f64 = 2.0;
/// An LU factor takes this many times as long as a symmetric one, as measured on 2D flows.
const LU_WORK: f64 = 3.5;

/// A matrix that is to be factorized.
#[derive(Debug, Clone, Copy)]
pub struct Factored {
    /// Its order.
    pub order: f64,
    /// Its entries.
    pub entries: f64,
    /// The shape of its graph.
    pub shape: Shape,
    /// Whether one triangle is enough.
    pub is_symmetric: bool,
    /// Whether it is stored in single precision.
    pub is_compact: bool,
    /// The interleaved vectors of a solve.
    pub vectors: f64,
}

/// The shape of the whole matrix's graph. If `A` is connected, it follows from that of `A`, which is cheaper to find.
pub fn whole_shape(survey: &dyn Survey) -> Shape {
    let (profile, block) = (survey.profile(), survey.shape(Subject::Block));
    if block.vertices < 0.9 * profile.nodes() {
        return survey.shape(Subject::Whole);
    }
    let widening = profile.order() / profile.nodes();
    Shape { vertices: widening * block.vertices, separator: widening * block.separator, ..block }
}

/// The shape of the Gram matrix's graph.
pub fn gram_shape(survey: &dyn Survey) -> Shape {
    let profile = survey.profile();
    if profile.constraints <= 1.0 {
        return Shape::default();
    }
    let (whole, share) = (whole_shape(survey), profile.constraints / profile.order());
    Shape { vertices: share * whole.vertices, separator: (GRAM_THICKNESS * share * whole.separator).max(1.0), ..whole }
}

impl Factored {
    /// The entries of one triangle of the factor, and the flops of a symmetric factorization.
    pub fn fill(self) -> (f64, f64) {
        let (Shape { separator, dimension, .. }, row) = (self.shape, self.entries / self.order.max(1.0));
        let solidity = ((dimension - DIMENSION.0) / (DIMENSION.1 - DIMENSION.0)).clamp(0.0, 1.0);
        let column = PLANE.0 * row.powf(PLANE.1) * (separator + 1.0).log2() + SOLID * solidity * separator;
        let column = column.min(separator + row).min(self.order / 2.0);
        (self.order * column, UNEVENNESS * self.order * column * column)
    }

    /// The cost of the factor, with one solve as its application.
    pub fn cost(self) -> Cost {
        let ((entries, flops), (sides, work)) =
            (self.fill(), if self.is_symmetric { (1.0, 1.0) } else { (2.0, LU_WORK) });
        let (words, traffic) = (entries * if self.is_compact { 1.0 } else { 2.0 }, per_entry(self.vectors));
        Cost {
            setup: Work::of([
                (Operation::Vertex, self.order),
                (Operation::Edge, self.entries),
                (Operation::Fill, work * entries),
                (Operation::Flop, work * flops),
            ]),
            application: Work::of([(Operation::Panel, 2.0 * words), (Operation::Column, self.order)]) * traffic,
            bytes: 4.0 * sides * words,
            ..Cost::NONE
        }
    }
}
