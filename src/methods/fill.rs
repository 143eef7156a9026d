//! The size of an exact factor, and what such a factor costs.
//!
//! A symbolic count on a sample of the graph shows what the elements do to the fill, and the graph's shape how that grows.
//! This is mostly right to a factor of 1.3, at a hundredth of the cost of an ordering.

use crate::plan::{Cost, Operation, Sample, Shape, Subject, Survey, Work, per_entry};
use crate::precond::factor::Precision;

/// A sample has a free rim, so its columns are this much shorter than those of a piece within the whole.
const RIM: f64 = 2.0;
/// A column grows with this power of the number of vertices, on a plane mesh.
const PLANE_GROWTH: f64 = 0.04;
/// The same in a solid.
const SOLID_GROWTH: f64 = 0.28;
/// In a solid, a graph that fills in much beside its own entries, as a grid does, has not shown all of that in the sample. This
/// is the power of that ratio.
const UNFINISHED: f64 = 0.35;
/// The mean squared length of a column over the square of the mean.
const UNEVENNESS: f64 = 2.3;
/// Fronts in double precision take this many times as long for each entry, and twice as long for each flop.
const DOUBLE_FILL: f64 = 1.3;

/// A matrix that is to be factorized.
#[derive(Debug, Clone, Copy)]
pub struct Factored {
    /// Its order.
    pub order: f64,
    /// Its entries.
    pub entries: f64,
    /// The mean length of a column of its factor.
    pub column: f64,
    /// Whether one triangle is enough.
    pub is_symmetric: bool,
    /// The factor's precision.
    pub precision: Precision,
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

/// The mean length of a column in a factor.
pub fn column(survey: &dyn Survey, subject: Subject) -> f64 {
    let (profile, whole) = (survey.profile(), whole_shape(survey));
    let share = profile.constraints / profile.order().max(1.0);
    // Eliminating a diagonal `A` from the whole matrix leaves the Gram matrix, so their factors are about the same.
    let is_diagonal = profile.block_entries <= profile.nodes();
    let (order, entries, shape) = match subject {
        Subject::Block => (profile.nodes(), profile.block_entries, survey.shape(subject)),
        Subject::Whole if is_diagonal => {
            return share * column(survey, Subject::Gram) + profile.coupling_entries / profile.order().max(1.0);
        }
        Subject::Whole => (profile.order(), profile.entries(), whole),
        Subject::Gram if profile.constraints <= 1.0 => return 0.0,
        Subject::Gram if is_diagonal => (profile.constraints, profile.gram_entries, whole),
        // A sample would take long, since each of its entries is the sum of many products.
        Subject::Gram => {
            let length = profile.gram_entries / (share * profile.entries()).max(1.0);
            let relative = relative_gram_column(share, length);
            return (relative * column(survey, Subject::Whole)).min(profile.constraints / 2.0);
        }
    };
    let Sample { rows, column } = survey.sample(subject);
    let solidity = shape.solidity().max(whole.solidity());
    // Beyond the width of a slender body, its length adds nothing to a column.
    let across = (shape.separator / column.max(1.0)).powf(2.0 - solidity / 2.0);
    let samples = (order / rows.max(1.0)).min(across).max(1.0);
    let filled = (column * order / entries.max(1.0)).max(1.0).powf(UNFINISHED * solidity);
    (RIM * column * filled * samples.powf(PLANE_GROWTH + solidity * (SOLID_GROWTH - PLANE_GROWTH))).min(order / 2.0)
}

/// A column of the Gram matrix's factor over one of the whole's, from its `share` of the rows and their relative `length`. This is
/// a fit to symbolic counts on finite element meshes.
fn relative_gram_column(share: f64, length: f64) -> f64 {
    2.4 * share.powf(0.65) * length.powf(0.55)
}

impl Factored {
    /// The cost of the factor, with one solve as its application.
    pub fn cost(self) -> Cost {
        let (entries, sides) = (self.order * self.column, if self.is_symmetric { 1.0 } else { 2.0 });
        let (fill, flop) = if self.precision == Precision::Single { (1.0, 1.0) } else { (DOUBLE_FILL, 2.0) };
        let words = entries * if self.precision == Precision::Double { 2.0 } else { 1.0 };
        Cost {
            setup: Work::of([
                (Operation::Vertex, self.order),
                (Operation::Edge, self.entries),
                (Operation::Fill, sides * fill * entries),
                (Operation::Flop, sides * flop * UNEVENNESS * entries * self.column),
            ]),
            application: Work::of([(Operation::Panel, 2.0 * words), (Operation::Column, self.order)])
                * per_entry(self.vectors),
            bytes: 4.0 * sides * words,
            ..Cost::NONE
        }
    }
}
