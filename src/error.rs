//! What can go wrong, in the caller's terms.

/// A failed call. Indices in messages are in the caller's numbering.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A missing, mis-sized or non-finite argument.
    #[error("{0}")]
    Argument(String),
    /// A malformed matrix.
    #[error("{0}")]
    Matrix(String),
    /// An unknown option or statistic, or a bad value.
    #[error("{0}")]
    Option(String),
    /// Not enough memory, in the machine or under `memory_limit`.
    #[error("{0}")]
    Memory(String),
    /// A size past the library's limits.
    #[error("{0}")]
    Limit(String),
    /// The requested method does not apply to this matrix.
    #[error("{0}")]
    Method(String),
    /// A file that cannot be read, parsed or written.
    #[error("{0}")]
    File(String),
    /// A handle of the C interface that another call is using.
    #[error("{0}")]
    Busy(String),
    /// A fault in the library.
    #[error("internal error, please report it: {0}")]
    Internal(String),
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;
