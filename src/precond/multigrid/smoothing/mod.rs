//! The smoothers, one to a file, and their table.

mod gauss_seidel;
mod ilu;
mod interface;
mod jacobi;

pub use interface::{FineLevel, Smoothing, Visit};

use crate::error::Result;
use crate::precond::Setup;
use crate::sparse::Csr;

/// Makes [`Smoother`] from rows of the form `Name => type that implements Smoothing`.
macro_rules! smoothers {
    ($($(#[$doc:meta])* $name:ident => $implementation:ty,)*) => {
        /// A way to smooth.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Smoother {
            $($(#[$doc])* $name,)*
        }

        impl Smoother {
            /// Every row of the table.
            #[cfg_attr(not(test), expect(dead_code, reason = "it lets a row be tested before any method uses it"))]
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// See [`Smoothing::new`].
            pub(super) fn build(self, setup: &mut Setup, level: FineLevel) -> Result<(Box<dyn Smoothing>, Csr)> {
                match self {
                    $(Self::$name => {
                        let (smoother, coarse) = <$implementation>::new(setup, level)?;
                        Ok((Box::new(smoother), coarse))
                    })*
                }
            }
        }
    };
}

smoothers! {
    /// A Gauss-Seidel sweep on either side of the coarse correction.
    Sweeps => gauss_seidel::GaussSeidel,
    /// ILU(0), once. It takes longer to build, but follows convection and the couplings within a high-order cell.
    Incomplete => ilu::Ilu,
    /// A damped Jacobi step on either side of the coarse correction.
    Jacobi => jacobi::Jacobi,
}
