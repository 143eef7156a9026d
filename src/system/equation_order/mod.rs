//! Equations that stand in another order than their unknowns, as in `[F 0; A B]`.
//!
//! Every later stage takes row `i` for the equation of unknown `i`. Where the matrix shows that it is not, the rows are
//! [matched](matching) with the columns, and moved to their places.

mod arrange;
mod colours;
mod matching;
mod permutation;

pub use permutation::EquationOrder;
