//! Matrix Market files, plain or gzipped.
//!
//! The format is that of Boisvert, Pozo and Remington, The Matrix Market exchange formats: initial design, NISTIR 5935.
//! The reader also takes the departures from it that have only one meaning. What is written reads back bit for bit.

mod entries;
mod fields;
mod gzip;
mod header;
mod lines;
mod matrix;
mod output;
mod read;
mod source;
mod write;

pub use matrix::FileMatrix;
pub use read::{read_matrix, read_matrix_and_warning, read_matrix_from};
pub use read::{read_vector, read_vector_and_warning, read_vector_from};
pub use write::{write_matrix, write_vector};
