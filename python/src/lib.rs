//! `saddlepoint._native`: the library's safe interface, on arrays that the Python package has already converted.

mod error;
mod matrix;
mod monitor;
mod options;
mod outcome;
mod solver;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        options::{Options, live_defaults},
        outcome::Outcome,
        solver::Solver,
    };

    #[pymodule_export]
    const STATISTICS: &[&str] = saddlepoint::STATISTICS;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
