//! Krylov methods over one operator trait. Each owns its vectors, so that an iteration allocates nothing.

mod basis;
mod cg;
mod gmres;
mod lsqr;
mod mrs;
mod stop;

pub use cg::Cg;
pub use gmres::{Gmres, Storage};
pub use lsqr::Lsqr;
pub use mrs::Mrs;
pub use stop::Stop;

/// Something that maps a vector to a vector: a matrix, a product that is never formed, a preconditioner.
pub trait Operator {
    /// Overwrites `y` with the image of `x`.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);
}

impl<F: FnMut(&[f64], &mut [f64])> Operator for F {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self(x, y);
    }
}
