//! Which of the paper's three cases a system is in.

use super::parameters::Case;
use crate::sparse::{Accumulator, Csr, vector};

impl Case {
    /// The most special case that holds. `is_mirrored` is [`is_mirrored`] of the constraints.
    pub(super) fn detect(a: &Csr, is_mirrored: bool) -> Self {
        match is_mirrored {
            false => Self::General,
            true if rows_agree(a, &a.transpose(), 1.0) => Self::Symmetric,
            true => Self::Structural,
        }
    }

    /// The paper's name for it, and its reduced solver.
    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::Symmetric => "symmetric (CG)",
            Self::Structural => "structurally symmetric (fGMRES, MRS)",
            Self::General => "general (two bases, fGMRES, MRS)",
        }
    }
}

/// Whether `F = Bᵀ` or `F = -Bᵀ`.
pub fn is_mirrored(b_transposed: &Csr, f: &Csr) -> bool {
    rows_agree(b_transposed, f, 1.0) || rows_agree(b_transposed, f, -1.0)
}

/// Whether `x = sign · y` up to rounding. The matrix is not scaled, so each row is judged by its own size.
fn rows_agree(x: &Csr, y: &Csr, sign: f64) -> bool {
    let mut difference = Accumulator::new(x.ncols());
    (0..x.nrows()).all(|i| {
        difference.add_all(x.entries(i), 1.0);
        difference.add_all(y.entries(i), -sign);
        let bound = Csr::ASSEMBLY_ROUNDING * vector::largest(x.row(i).1.iter().copied());
        let mut agree = true;
        difference.drain(|_, value| agree &= value.abs() <= bound);
        agree
    })
}
