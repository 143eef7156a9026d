//! Solves large sparse saddle point systems `[A B; -Cᵀ 0]` by multilayer approximate nullspace methods.
//!
//! `method=paper` runs the scheme of Manguoğlu and Mehrmann (arXiv 2502.21174) as printed. The default, `auto`, runs methods
//! derived from it, a block preconditioner or a factorization.
//!
//! ```
//! use saddlepoint::{CsrView, Options, Solver};
//!
//! // [1 0 1; 0 1 1; 1 1 0]; the solver finds that the last row is the constraint.
//! let matrix = CsrView::square(&[0, 2, 4, 6], &[0, 2, 1, 2, 0, 1], &[1.0; 6]);
//! let mut x = [0.0; 3];
//! let outcome = Solver::new(matrix, &Options::new())?.solve(&[1.0, 2.0, 2.0], &mut x)?;
//! assert!(outcome.converged() && (x[1] - 1.5).abs() < 1e-8);
//! # Ok::<(), saddlepoint::Error>(())
//! ```

mod error;
mod ffi;
mod host;
pub mod io;
mod krylov;
mod methods;
mod plan;
mod precond;
mod solver;
mod sparse;
mod structure;
mod system;

pub use error::{Error, Result};
pub use methods::inertia::Inertia;
pub use precond::Direction;
pub use solver::{Ldl, OptionInfo, Options, Outcome, Pivots, STATISTICS, Side, Solver, Status};
pub use sprs;
pub use system::checked::{MAX_ENTRIES, MAX_ORDER};
pub use system::{CooView, CsrView, Index, Indices, Matrix};
