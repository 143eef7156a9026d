//! A full description of a preconditioner, and building it.

use super::options::{self, Method, Options};
use crate::error::Result;
use crate::methods::Preconditioner;
use crate::methods::block::schur::{Complement, Schur};
use crate::methods::gram::GramSolver;
use crate::methods::inner::Inner;
use crate::methods::nullspace::Scheme;
use crate::methods::nullspace::basis::{Basis, Fill};
use crate::methods::nullspace::paper::Paper;
use crate::methods::nullspace::projection::Projection;
use crate::methods::whole::{Direct, Pivoting};
use crate::precond::Setup;
use crate::system::System;

/// A method with all its parts chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recipe {
    /// See [`Projection`].
    Projection { inner: Inner, gram: GramSolver, penalised: bool },
    /// See [`Basis`].
    Basis { inner: Inner, fill: Fill },
    /// See [`Schur`].
    Schur { inner: Inner, complement: Complement },
    /// See [`Paper`], whose parts are in the options.
    Paper,
    /// See [`Direct`].
    Direct(Pivoting),
}

impl Recipe {
    /// Builds the preconditioner.
    pub fn build(self, setup: &mut Setup, system: &System, options: &Options) -> Result<Box<dyn Preconditioner>> {
        let (n, modes) = (system.n(), options.modes.as_deref());
        Ok(match self {
            Self::Projection { inner, gram, penalised } => {
                Box::new(Scheme::new(Projection::new(setup, system, inner, gram, penalised, modes)?, n))
            }
            Self::Paper => Box::new(Scheme::new(Paper::new(setup, system, &options.paper)?, n)),
            Self::Basis { inner, fill } => Box::new(Scheme::new(Basis::new(setup, system, inner, fill, modes)?, n)),
            Self::Schur { inner, complement } => {
                Box::new(Schur::new(setup, system, inner, complement, modes, options.schur_hint.as_deref())?)
            }
            Self::Direct(pivoting) => Box::new(Direct::new(setup, system, pivoting)?),
        })
    }

    /// The method.
    pub fn method(self) -> Method {
        match self {
            Self::Projection { .. } => Method::Projection,
            Self::Basis { .. } => Method::Basis,
            Self::Schur { .. } => Method::Schur,
            Self::Paper => Method::Paper,
            Self::Direct(_) => Method::Direct,
        }
    }

    /// The inner solver, if the method has one.
    pub fn inner(self) -> Option<Inner> {
        match self {
            Self::Projection { inner, .. } | Self::Basis { inner, .. } | Self::Schur { inner, .. } => Some(inner),
            _ => None,
        }
    }

    /// Whether it is for hard systems, where the outer iteration should keep all its precision.
    pub fn is_delicate(self) -> bool {
        matches!(self.inner(), None | Some(Inner::Augmented))
    }

    /// Whether it takes the Schur complement for a mass matrix.
    pub fn is_mass_like(self) -> bool {
        matches!(self, Self::Schur { complement: Complement::Mass, .. })
    }

    /// Such as `projection/multigrid`.
    pub fn name(self) -> String {
        match options::names(self.method(), self.inner().unwrap_or(Inner::Exact)) {
            (method, inner) if self.inner().is_some() => format!("{method}/{inner}"),
            (method, _) => method.into(),
        }
    }
}
