//! A SciPy matrix's arrays, borrowed as they are.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use saddlepoint::{CooView, CsrView, Indices, Matrix};

#[derive(FromPyObject)]
enum IndexArray<'py> {
    Narrow(PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>),
}

impl IndexArray<'_> {
    fn view(&self) -> PyResult<Indices<'_>> {
        Ok(match self {
            Self::Narrow(array) => array.as_slice()?.into(),
            Self::Wide(array) => array.as_slice()?.into(),
        })
    }
}

/// The attributes of `saddlepoint._arrays.Stored`.
#[derive(FromPyObject)]
pub struct Stored<'py> {
    format: String,
    order: usize,
    outer: IndexArray<'py>,
    inner: IndexArray<'py>,
    values: PyReadonlyArray1<'py, f64>,
}

impl Stored<'_> {
    /// The arrays, read as compressed rows.
    pub fn compressed(&self) -> PyResult<CsrView<'_>> {
        let (row_ptr, col_idx, values) = (self.outer.view()?, self.inner.view()?, self.values.as_slice()?);
        Ok(CsrView { rows: self.order, cols: self.order, row_ptr, col_idx, values })
    }

    /// The arrays, read as their format says.
    pub fn view(&self) -> PyResult<Matrix<'_>> {
        let view = self.compressed()?;
        match self.format.as_str() {
            "csr" => Ok(Matrix::Rows(view)),
            "csc" => Ok(Matrix::Columns(view)),
            "coo" => {
                let CsrView { rows: order, row_ptr: row_idx, col_idx, values, .. } = view;
                Ok(Matrix::Triplets(CooView { order, base: 0, row_idx, col_idx, values }))
            }
            other => Err(PyValueError::new_err(format!("the format `{other}` is not csr, csc or coo"))),
        }
    }
}
