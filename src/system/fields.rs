//! The fields of a system: its sets of unknowns of one kind, each of which has to come out right on its own.

use std::ops::Range;

/// What a field is, in the caller's terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    /// All the unknowns of the (1,1) block.
    Primal,
    /// One of several sets of them, known by its first row, in the caller's index base.
    Part(usize),
    /// The unknowns that their own rows fix. They depend on the others under a penalty, and in a transposed system.
    Fixed,
    /// The multipliers.
    Multipliers,
    /// The unknowns that the caller has given this label.
    Labelled(i32),
}

impl std::fmt::Display for Field {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Primal => write!(out, "the primal unknowns"),
            Self::Part(row) => write!(out, "the field of unknown {row}"),
            Self::Fixed => write!(out, "the unknowns of the Dirichlet rows"),
            Self::Multipliers => write!(out, "the multipliers"),
            Self::Labelled(label) => write!(out, "field {label}"),
        }
    }
}

/// A field and its unknowns.
pub struct FieldUnknowns {
    pub field: Field,
    /// Runs of the inner order.
    pub runs: Vec<Range<usize>>,
}

impl FieldUnknowns {
    pub fn indices(&self) -> impl Iterator<Item = usize> + Clone {
        self.runs.iter().cloned().flatten()
    }
}

/// The error of one field.
#[derive(Clone, Copy)]
pub struct FieldError {
    /// Its norm over that of the field, in the caller's units.
    pub error: f64,
    pub field: Field,
}
