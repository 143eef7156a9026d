//! Options, the choice of method, the outer iteration, and the [`Solver`] that ties them together.
//!
//! The steps of a solve, each of which calls only those after it: `driver`, `verification`, `outer`, `cycle`, `inconsistency`,
//! `left_nullspace`, `convergence`, `error_estimate`, `solve`.

mod accuracy;
mod application;
mod constraints;
mod convergence;
mod cycle;
mod driver;
mod error_estimate;
mod inconsistency;
mod inertia;
mod krylov;
mod ldl;
mod left_nullspace;
mod options;
mod outcome;
mod outer;
mod ranks;
mod report;
mod solve;
mod state;
mod strategy;
mod threads;
mod tolerances;
mod verification;
mod workspace;

use std::time::Instant;

pub use ldl::{Ldl, Pivots};
pub use options::{OptionInfo, Options};
pub use outcome::{Outcome, Status};
pub(crate) use ranks::RankPlanner;
pub use report::STATISTICS;
use solve::{Iteration, Monitor};
use state::State;
use threads::Threads;

use crate::error::{Error, Result};
use crate::host::memory;
use crate::methods::inertia::Inertia;
use crate::precond::Direction;
use crate::sparse::{Csr, Par, graph};
use crate::system::Matrix;

/// Which nullspace a basis spans.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// `U`, with `CᵀU = 0`: the directions that the constraint rows leave free.
    Right,
    /// `Z`, with `BᵀZ = 0`.
    Left,
}

/// A matrix with its preconditioner, ready for any number of right-hand sides.
///
/// It copies what it needs of the matrix. Vectors are in the caller's own ordering.
pub struct Solver {
    state: State,
    threads: Threads,
    latest: Option<Outcome>,
    setup_seconds: f64,
    solve_seconds: f64,
}

impl Solver {
    /// Checks the matrix, finds its constraints, and builds a preconditioner.
    pub fn new<'a>(matrix: impl Into<Matrix<'a>>, options: &Options) -> Result<Self> {
        Self::set_up(matrix.into(), options)
    }

    fn set_up(matrix: Matrix, options: &Options) -> Result<Self> {
        let start = Instant::now();
        let mut threads = Threads::new(options.threads, matrix.entries());
        let state = memory::recover(|| threads.run(|par| State::new(par, matrix, options.clone())))?;
        Ok(Self { state, threads, latest: None, setup_seconds: start.elapsed().as_secs_f64(), solve_seconds: 0.0 })
    }

    /// Takes the next matrix of a sequence, of the same order, and keeps whatever is still good. After an error
    /// the solver still holds the previous matrix.
    pub fn update<'a>(&mut self, matrix: impl Into<Matrix<'a>>) -> Result<()> {
        let start = Instant::now();
        let matrix = matrix.into();
        memory::recover(|| self.threads.run(|par| self.state.update(par, matrix)))?;
        self.setup_seconds = start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Solves `W x = b`. Unless the outcome says that it converged, `x` is only the best iterate.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) -> Result<Outcome> {
        self.solve_with(Direction::Forward, b, x, None)
    }

    /// Solves `Wᵀ x = b` with the same setup.
    pub fn solve_transpose(&mut self, b: &[f64], x: &mut [f64]) -> Result<Outcome> {
        self.solve_with(Direction::Transposed, b, x, None)
    }

    /// Solves either system under a monitor. That is given each iteration's number and an estimate of the relative
    /// residual, on the calling thread, and returns whether to go on.
    pub fn solve_with(
        &mut self,
        direction: Direction,
        b: &[f64],
        x: &mut [f64],
        monitor: Option<&mut dyn FnMut(usize, f64) -> bool>,
    ) -> Result<Outcome> {
        let start = Instant::now();
        let mut monitor = monitor.map(|monitor| move |Iteration { number, residual }| monitor(number, residual));
        let monitor = monitor.as_mut().map(|monitor| monitor as &mut Monitor);
        let outcome = memory::recover(|| {
            self.threads.run_monitored(monitor, |par, monitor| self.state.solve(par, direction, b, x, monitor))
        })?;
        self.latest = Some(outcome);
        self.solve_seconds = start.elapsed().as_secs_f64();
        Ok(outcome)
    }

    /// Says that so many more right-hand sides will follow the next one, which may make a dearer setup pay.
    pub fn expect_more_solves(&mut self, count: usize) {
        self.state.solves_to_come = count;
    }

    /// Whether a solve reads `x`.
    pub(crate) fn takes_initial_guess(&self) -> bool {
        self.state.options.initial_guess
    }

    /// Applies the preconditioner once: `z ≈ W⁻¹ r`. Except under `method=paper` it is a linear operator that only a
    /// solve or an update may change. The first call after a setup or an update tries it on a short probe.
    pub fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        memory::recover(|| self.threads.run(|par| self.state.apply(par, Direction::Forward, r, z)))
    }

    /// Applies the transpose of that operator.
    pub fn apply_transpose(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        memory::recover(|| self.threads.run(|par| self.state.apply(par, Direction::Transposed, r, z)))
    }

    /// Tells how your own iteration around [`Solver::apply`] is going, in any norm relative to its first residual. Call it with
    /// iteration 0 before each solve, when the preconditioner may change, and then after each iteration. No probe is run then.
    /// Returns false once it is faster to hand your iterate to [`Solver::solve`], which can change the method.
    pub fn observe(&mut self, iteration: usize, residual: f64, target: f64) -> Result<bool> {
        memory::recover(|| self.threads.run(|par| Ok(self.state.observe(par, iteration, residual, target))))
    }

    /// Replaces the fields, the Schur hint and the near-nullspace by those of `options`. If they differ, the next update plans afresh.
    pub fn set_hints(&mut self, options: &Options) -> Result<()> {
        memory::recover(|| self.state.set_hints(options))
    }

    /// The inertia of a symmetric matrix. This factorizes the whole matrix under any method, and under `auto` later solves use
    /// that factor. The counts are exact unless the equilibrated matrix has an eigenvalue between rounding level, which counts
    /// as zero, and 1e-11.
    pub fn inertia(&mut self) -> Result<Inertia> {
        let start = Instant::now();
        let inertia = memory::recover(|| self.threads.run(|par| self.state.inertia(par)));
        self.setup_seconds += start.elapsed().as_secs_f64();
        inertia
    }

    /// Changes an option that does not affect the setup, such as `rtol`.
    pub fn set_option(&mut self, name: &str, value: impl std::fmt::Display) -> Result<()> {
        if !Options::find(name)?.live {
            let live: Vec<_> = Options::list().iter().filter(|option| option.live).map(|option| option.name).collect();
            return Err(Error::Option(format!(
                "option `{name}` is fixed at the setup; these can change: {}",
                live.join(", ")
            )));
        }
        self.state.options.set(name, value).map(drop)
    }

    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.state.system.order()
    }

    /// The index of the matrix's first row, 0 or 1.
    pub fn index_base(&self) -> usize {
        self.state.system.base
    }

    /// The constraint rows, increasing, in the matrix's index base.
    pub fn constraints(&self) -> Result<Vec<usize>> {
        let system = &self.state.system;
        let rows = (system.n()..system.layout.free()).map(|i| system.caller_row(i) + system.base);
        let mut rows = memory::recover(|| Ok(memory::collect(rows)))?;
        rows.sort_unstable();
        Ok(rows)
    }

    /// The field of each unknown: the labels of [`Options::set_fields`], or else those that were found, from 0, with the
    /// multipliers last.
    pub fn fields(&self) -> Result<Vec<i32>> {
        memory::recover(|| Ok(self.state.system.field_labels()))
    }

    /// The matrix, bit for bit, with duplicates summed and without stored zeros.
    pub fn matrix(&self) -> Result<sprs::CsMat<f64>> {
        memory::recover(|| Ok(self.state.system.original().into_sprs()))
    }

    /// The nullspace basis of a method that forms one. It has a row for each row of the matrix, empty for
    /// constraint rows, and a column for each basis vector.
    pub fn basis(&self, side: Side) -> Result<sprs::CsMat<f64>> {
        let system = &self.state.system;
        let report = self.state.strategy.preconditioner.report();
        let Some(bases) = report.bases else {
            let message = format!("{} forms no nullspace basis; method=basis and method=paper do", self.method());
            return Err(Error::Method(message));
        };
        let basis = bases[usize::from(side == Side::Left)];
        let free = system.layout.free();
        let scale = |i: usize| if side == Side::Right { system.col_scale(i) } else { system.row_scale(i) };
        memory::recover(|| {
            let index = |i: usize| if side == Side::Right { system.caller_column(i) } else { system.caller_row(i) };
            let places = graph::positions(&memory::collect((0..free).map(|i| index(i) as u32)), system.order());
            let rows: Csr = Csr::from_rows(Par::SERIAL, (system.order(), basis.ncols()), basis.nnz(), |row, sink| {
                let i = places[row] as usize;
                if i < system.n() {
                    basis.entries(i).for_each(|(k, value)| sink.push(k, scale(i) * value));
                }
            });
            Ok(rows.transpose().transpose().into_sprs())
        })
    }
}
