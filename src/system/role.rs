//! The three kinds of row.

/// The part that a row and its unknown play.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A row of the (1,1) block.
    Primal,
    /// A constraint, whose unknown is a multiplier.
    Constraint,
    /// A Dirichlet condition: a row that is only its diagonal, exactly or through a penalty.
    Fixed,
}
