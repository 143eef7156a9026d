//! Options and hints.

use std::collections::HashMap;

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::error::checked;
use crate::matrix::Stored;

/// What a setup is asked to do.
#[pyclass(module = "saddlepoint._native")]
pub struct Options(pub saddlepoint::Options);

#[pymethods]
impl Options {
    #[new]
    fn new() -> Self {
        Self(saddlepoint::Options::new())
    }

    fn set(&mut self, name: &str, value: &str) -> PyResult<()> {
        checked(|| self.0.set(name, value).map(drop))
    }

    fn set_constraints(&mut self, rows: PyReadonlyArray1<usize>) -> PyResult<()> {
        let rows = rows.as_slice()?;
        checked(|| self.0.set_constraints(rows.iter().copied()).map(drop))
    }

    fn set_fields(&mut self, labels: PyReadonlyArray1<i32>) -> PyResult<()> {
        let labels = labels.as_slice()?;
        checked(|| self.0.set_fields(labels).map(drop))
    }

    /// Each row is a vector.
    fn set_near_nullspace(&mut self, vectors: PyReadonlyArray2<f64>) -> PyResult<()> {
        let (order, vectors) = (vectors.shape()[1], vectors.as_slice()?);
        checked(|| self.0.set_near_nullspace(order, vectors).map(drop))
    }

    /// Each row is a node.
    fn set_coordinates(&mut self, nodes: PyReadonlyArray2<f64>) -> PyResult<()> {
        let (dimension, nodes) = (nodes.shape()[1], nodes.as_slice()?);
        checked(|| self.0.set_coordinates(dimension, nodes).map(drop))
    }

    /// The hint is stored by rows.
    fn set_schur_hint(&mut self, hint: Stored) -> PyResult<()> {
        let hint = hint.compressed()?;
        checked(|| self.0.set_schur_hint(hint).map(drop))
    }
}

/// The options that can change after the setup, with their defaults.
#[pyfunction]
pub fn live_defaults() -> HashMap<&'static str, &'static str> {
    let live = saddlepoint::Options::list().iter().filter(|option| option.live);
    live.map(|option| (option.name, option.default)).collect()
}
