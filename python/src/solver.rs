//! The solver. Blocks of vectors come as C-ordered arrays, a vector in each row.

use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use numpy::{PyArray1, PyReadonlyArray2, PyReadwriteArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use saddlepoint::{Direction, Inertia, Status};

use crate::error::checked;
use crate::matrix::Stored;
use crate::monitor::Monitor;
use crate::options::Options;
use crate::outcome::Outcome;

/// A matrix with its preconditioner.
#[pyclass(module = "saddlepoint._native", frozen)]
pub struct Solver(Mutex<saddlepoint::Solver>);

impl Solver {
    /// The package makes threads take turns, so only a thread that a fork left behind can hold the lock. It never lets go.
    fn lock(&self) -> PyResult<MutexGuard<'_, saddlepoint::Solver>> {
        let message = "the solver was in the middle of a call when this process was forked; make a new one";
        self.0.try_lock().map_err(|_| PyRuntimeError::new_err(message))
    }

    /// Runs `call` without the GIL.
    fn detached<T: Send>(
        &self,
        py: Python,
        call: impl FnOnce(&mut saddlepoint::Solver) -> saddlepoint::Result<T> + Send,
    ) -> PyResult<T> {
        let solver = &mut *self.lock()?;
        py.detach(|| checked(|| call(solver)))
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python, matrix: Stored, options: &Options) -> PyResult<Self> {
        let matrix = matrix.view()?;
        py.detach(|| checked(|| saddlepoint::Solver::new(matrix, &options.0))).map(Mutex::new).map(Self)
    }

    fn update(&self, py: Python, matrix: Stored) -> PyResult<()> {
        let matrix = matrix.view()?;
        self.detached(py, |solver| solver.update(matrix))
    }

    /// Solves for each row of `b` until `monitor` says no, which is asked at most once in `seconds`.
    fn solve(
        &self,
        b: PyReadonlyArray2<f64>,
        mut x: PyReadwriteArray2<f64>,
        transposed: bool,
        monitor: Py<PyAny>,
        seconds: f64,
    ) -> PyResult<Vec<Outcome>> {
        let direction = if transposed { Direction::Transposed } else { Direction::Forward };
        let mut monitor = Monitor::new(monitor, Duration::from_secs_f64(seconds));
        let (py, pairs) = (b.py(), row_pairs(&b, &mut x)?);
        let outcomes = self.detached(py, |solver| {
            let (count, mut outcomes) = (pairs.len(), Vec::new());
            for (k, (b, x)) in pairs.enumerate() {
                solver.expect_more_solves(count - 1 - k);
                let outcome = solver.solve_with(direction, b, x, Some(&mut |i, r| monitor.report(i, r)))?;
                outcomes.push(outcome.into());
                if outcome.status == Status::Stopped {
                    break;
                }
            }
            Ok(outcomes)
        });
        monitor.finish().and(outcomes)
    }

    fn apply(&self, r: PyReadonlyArray2<f64>, mut z: PyReadwriteArray2<f64>, transposed: bool) -> PyResult<()> {
        let apply = if transposed { saddlepoint::Solver::apply_transpose } else { saddlepoint::Solver::apply };
        let mut pairs = row_pairs(&r, &mut z)?;
        self.detached(r.py(), |solver| pairs.try_for_each(|(r, z)| apply(solver, r, z)))
    }

    fn inertia(&self, py: Python) -> PyResult<(usize, usize, usize)> {
        let Inertia { positive, negative, zero } = self.detached(py, |solver| solver.inertia())?;
        Ok((positive, negative, zero))
    }

    fn set_option(&self, name: &str, value: &str) -> PyResult<()> {
        let mut solver = self.lock()?;
        checked(|| solver.set_option(name, value))
    }

    fn stat(&self, py: Python, name: &str) -> PyResult<f64> {
        self.detached(py, |solver| solver.stat(name))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        self.detached(py, |solver| Ok(solver.summary()))
    }

    fn method(&self) -> PyResult<String> {
        Ok(self.lock()?.method())
    }

    fn constraints<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<usize>>> {
        Ok(PyArray1::from_vec(py, self.detached(py, |solver| solver.constraints())?))
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<i32>>> {
        Ok(PyArray1::from_vec(py, self.detached(py, |solver| solver.fields())?))
    }
}

fn row_pairs<'a>(
    given: &'a PyReadonlyArray2<f64>,
    wanted: &'a mut PyReadwriteArray2<f64>,
) -> PyResult<impl ExactSizeIterator<Item = (&'a [f64], &'a mut [f64])> + Send + use<'a>> {
    let length = given.shape()[1].max(1);
    Ok(given.as_slice()?.chunks(length).zip(wanted.as_slice_mut()?.chunks_mut(length)))
}
