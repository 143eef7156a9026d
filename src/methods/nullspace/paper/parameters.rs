//! The paper's parameters, and its three sets of them (Table 4).

use crate::krylov::Stop;

/// One of the paper's parameter sets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Preset {
    /// Loose throughout.
    Large,
    /// A rough basis with accurate inner iterations.
    Mix,
    /// Tight throughout.
    #[default]
    Small,
}

/// Which of the paper's three schemes is used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Case {
    /// `B = C` and `A = Aᵀ`: one basis, and CG (Algorithm 5).
    Symmetric,
    /// `B = C`: one basis, and fGMRES preconditioned by MRS (Algorithm 6).
    Structural,
    /// Two bases, and fGMRES preconditioned by MRS (Algorithm 7).
    General,
}

/// How the particular solution and the multipliers are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum LeastSquaresMethod {
    /// LSQR without a preconditioner, as in the paper.
    #[default]
    Lsqr,
    /// Factors of the Gram matrices `FFᵀ` and `BᵀB`.
    Gram,
}

/// What a conjugation leaves out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dropping {
    /// `ρ`: a column is updated only by a multiple of the pivot column larger than this.
    pub threshold: f64,
    /// `τ`: an updated column loses its entries below this fraction of its norm.
    pub tolerance: f64,
}

/// The caller's choices. A parameter that is `None` takes the preset's value, so the order of setting is immaterial.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameters {
    /// The values of the parameters that are not set.
    pub preset: Preset,
    /// `None` to detect the case from the matrix.
    pub case: Option<Case>,
    /// Whether to `M`-orthogonalize the basis, where there is only one.
    pub m_orthogonalize: bool,
    /// Steps 1 and 3.
    pub least_squares: LeastSquaresMethod,
    /// `ρ` of SAROC.
    pub saroc_threshold: Option<f64>,
    /// `τ` of SAROC.
    pub saroc_drop: Option<f64>,
    /// `ρ` of FSAI.
    pub fsai_threshold: Option<f64>,
    /// `τ` of FSAI.
    pub fsai_drop: Option<f64>,
    /// `τ` of the `M`-orthogonalization.
    pub mgs_drop: Option<f64>,
    /// Its window `w`.
    pub mgs_window: Option<usize>,
    /// `ε_in`, for LSQR, CG and the inner fGMRES.
    pub inner_rtol: Option<f64>,
    /// `ε_innermost`, for MRS.
    pub innermost_rtol: Option<f64>,
    /// The limit on each call of those four.
    pub inner_max_iterations: usize,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            preset: Preset::default(),
            case: None,
            m_orthogonalize: false,
            least_squares: LeastSquaresMethod::default(),
            saroc_threshold: None,
            saroc_drop: None,
            fsai_threshold: None,
            fsai_drop: None,
            mgs_drop: None,
            mgs_window: None,
            inner_rtol: None,
            innermost_rtol: None,
            inner_max_iterations: 1000,
        }
    }
}

impl Parameters {
    /// The chosen value, or else the preset's among those of large, mix and small.
    fn value<T: Copy>(&self, chosen: Option<T>, presets: [T; 3]) -> T {
        chosen.unwrap_or(presets[self.preset as usize])
    }

    pub(super) fn saroc(&self) -> Dropping {
        let value = |chosen| self.value(chosen, [1e-3, 1e-2, 1e-5]);
        Dropping { threshold: value(self.saroc_threshold), tolerance: value(self.saroc_drop) }
    }

    pub(super) fn fsai(&self) -> Dropping {
        let value = |chosen| self.value(chosen, [1e-3, 1e-3, 1e-5]);
        Dropping { threshold: value(self.fsai_threshold), tolerance: value(self.fsai_drop) }
    }

    /// The window and the drop tolerance.
    pub(super) fn mgs(&self) -> (usize, f64) {
        (self.value(self.mgs_window, [5, 5, 15]), self.value(self.mgs_drop, [1e-3, 1e-2, 1e-5]))
    }

    pub(super) fn inner(&self) -> Stop {
        Stop { tolerance: self.value(self.inner_rtol, [1e-3, 1e-4, 1e-5]), max_iterations: self.inner_max_iterations }
    }

    pub(super) fn innermost(&self) -> Stop {
        Stop { tolerance: self.value(self.innermost_rtol, [1e-3, 1e-5, 1e-5]), ..self.inner() }
    }
}
