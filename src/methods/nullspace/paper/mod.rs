//! `method=paper`: the scheme of Manguoğlu and Mehrmann, arXiv 2502.21174, Algorithms 5 to 7.
//!
//! | part | file |
//! |---|---|
//! | the bases `Z` and `U` (Algorithm 2) | `saroc`, paired in `bases` |
//! | their optional `M`-orthogonalization (Algorithm 4) | `mgs` |
//! | `W` with `WᵀNˢW ≈ I`, for `N = ZᵀAU` (Algorithm 3) | `fsai`, on `projected` |
//! | steps 1 and 3 | `least_squares` |
//! | step 2 | `reduced` |
//!
//! The inner iterations make the preconditioner nonlinear, so it needs a flexible outer method. Like the paper, it
//! takes the (2,2) block for zero.

mod average;
mod bases;
mod case;
mod conjugation;
mod fill;
mod fsai;
mod least_squares;
mod mgs;
mod parameters;
mod projected;
mod reduced;
mod saroc;
mod shift;
#[cfg(test)]
mod tests;
mod two_way;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::time::Instant;

pub use parameters::{Case, LeastSquaresMethod, Parameters, Preset};
pub use reduced::RESTART;

use super::{Parts, Step};
use crate::error::Result;
use crate::methods::{Context, Report};
use crate::precond::{Footprint, Setup};
use crate::system::System;
use bases::Bases;
use fsai::Safeguard;
use least_squares::LeastSquares;
use projected::{Middle, Projected};
use reduced::Reduced;
use two_way::TwoWay;

/// The paper's parts.
pub struct Paper {
    case: Case,
    /// What SAROC gave. Holding it keeps it in the cache for the next matrix of a sequence.
    conjugated: Arc<Bases>,
    /// The time that SAROC took, or `None` if its result was in the cache.
    saroc_seconds: Option<f64>,
    /// Whether `M`-orthogonalization was asked for.
    m_orthogonalize: bool,
    constraints: usize,
    least_squares: LeastSquares,
    reduced: Reduced,
}

impl Paper {
    /// Builds the parts. `system.a` must be the whole of `A`.
    pub fn new(setup: &mut Setup, system: &System, parameters: &Parameters) -> Result<Self> {
        let par = setup.par;
        let copies = (system.a.nnz() + system.b.nnz() + system.f.nnz()) * TwoWay::ENTRY_BYTES;
        setup.budget.check(copies, "the blocks and their transposes")?;
        setup.budget.spend(copies);
        let sides = [TwoWay::from_columns(system.b.clone()), TwoWay::from_rows(system.f.clone())];
        let is_mirrored = case::is_mirrored(&sides[0].rows, &sides[1].rows);
        let case = parameters.case.unwrap_or_else(|| Case::detect(&system.a, is_mirrored));

        let (conjugated, saroc_seconds) = conjugate(setup, &sides, case, parameters)?;
        let mut bases = Bases::clone(&conjugated);
        let middle = match case {
            Case::General => Middle::Whole(TwoWay::from_rows(system.a.clone())),
            Case::Symmetric | Case::Structural => Middle::split(par, &system.a),
        };
        if let (true, Middle::Split([symmetric, _])) = (parameters.m_orthogonalize, &middle) {
            let (window, tolerance) = parameters.mgs();
            let vectors = mgs::m_orthogonalize(&bases.left.columns, symmetric, window, tolerance, setup.budget)?;
            bases = Bases::shared(vectors, bases.work);
            setup.budget.spend(bases.left.bytes());
        }
        let matrix = Projected { bases, middle };
        let fsai = fsai::fsai(&matrix, parameters.fsai(), case == Case::Symmetric, setup.budget)?;
        let reduced = Reduced::new(par, matrix, fsai, case, parameters);
        setup.budget.spend(reduced.bytes() - reduced.matrix.middle.bytes());
        Ok(Self {
            case,
            conjugated,
            saroc_seconds,
            m_orthogonalize: parameters.m_orthogonalize,
            constraints: system.m(),
            least_squares: LeastSquares::new(setup, sides, is_mirrored, parameters)?,
            reduced,
        })
    }

    /// The matrices whose nonzeros the paper counts: `Z`, `U` or the orthogonalized `Z` if there is one, and `W`.
    fn counted(&self) -> impl Iterator<Item = &TwoWay> {
        let used = &self.reduced.matrix.bases.left;
        let orthogonalized = (!Arc::ptr_eq(used, &self.conjugated.left)).then_some(&**used);
        self.conjugated.distinct().chain(orthogonalized).chain([&self.reduced.fsai.factor])
    }

    fn lines(&self) -> Vec<(&'static str, String)> {
        let (bases, fsai) = (&self.conjugated, &self.reduced.fsai);
        let nonzeros: usize = bases.distinct().map(TwoWay::nnz).sum();
        let kept = if self.saroc_seconds.is_none() { ", kept from the previous matrix" } else { "" };
        let mut lines = vec![
            ("case", self.case.describe().into()),
            ("basis", format!("SAROC, {} columns, {nonzeros} nonzeros{kept}", bases.dimension())),
        ];
        if self.m_orthogonalize {
            let outcome = match self.case {
                Case::General => "not done: it needs a single basis".into(),
                _ => format!("{} nonzeros", self.reduced.matrix.bases.left.nnz()),
            };
            lines.push(("M-orthogonalization", outcome));
        }
        let negated = if fsai.orientation < 0.0 { ", of the negated matrix" } else { "" };
        lines.push(("FSAI", format!("{} nonzeros{negated}", fsai.factor.nnz())));
        let negative = fsai.signs.iter().filter(|&&sign| sign < 0.0).count();
        let safeguard = match fsai.safeguard {
            Safeguard::None => None,
            Safeguard::Stabilised => Some("stabilised".into()),
            Safeguard::Signed => Some(format!("signed, {negative} negative pivots")),
            Safeguard::Shifted(size) => Some(format!("shifted by {size}")),
        };
        lines.extend(safeguard.map(|text| ("FSAI safeguard", text)));
        lines.push(("least squares", self.least_squares.describe()));
        lines
    }
}

/// SAROC's bases for `[Bᵀ, F]`, from the cache while the constraints stand, and the time taken if they were built.
fn conjugate(
    setup: &mut Setup,
    [left, right]: &[TwoWay; 2],
    case: Case,
    parameters: &Parameters,
) -> Result<(Arc<Bases>, Option<f64>)> {
    let (dropping, budget, is_general) = (parameters.saroc(), setup.budget, case == Case::General);
    // These two came from a transposition, so their rows are sorted however the caller's were.
    let contents = [left.rows.content_hash(), right.columns.content_hash()];
    let settings = [dropping.threshold, dropping.tolerance].map(f64::to_bits);
    let key = BuildHasherDefault::<DefaultHasher>::new().hash_one((contents, settings, is_general));
    let mut seconds = None;
    let bases = setup.cache.get_or_build(key, || {
        let start = Instant::now();
        let bases = if is_general {
            Bases::paired(&left.rows, &right.rows, dropping, budget)?
        } else {
            let found = saroc::saroc(&left.rows, dropping, saroc::Guide::default(), budget)?;
            Bases::shared(found.vectors, found.work)
        };
        seconds = Some(start.elapsed().as_secs_f64());
        Ok(bases)
    })?;
    setup.budget.spend(bases.distinct().map(TwoWay::bytes).sum());
    Ok((bases, seconds))
}

impl Parts for Paper {
    fn particular(&mut self, context: Context, g: &[f64], x: &mut [f64]) -> Step {
        if g.is_empty() {
            x.fill(0.0);
            return Step::Left;
        }
        self.least_squares.particular(context.par, context.direction(), g, x);
        Step::Done
    }

    fn correct(&mut self, context: Context, t: &[f64], _g: &[f64], x: &mut [f64], _y: &mut [f64]) -> Step {
        self.reduced.correct(context.par, context.direction(), t, x);
        Step::Left
    }

    fn multipliers(&mut self, context: Context, t: &[f64], y: &mut [f64]) {
        self.least_squares.multipliers(context.par, context.direction(), t, y);
    }

    fn report(&self) -> Report<'_> {
        let Reduced { matrix: Projected { bases, .. }, fsai, .. } = &self.reduced;
        let nonzeros = self.counted().map(TwoWay::nnz).sum();
        let footprint = Footprint {
            nonzeros,
            bytes: self.counted().map(TwoWay::bytes).sum::<usize>() + self.reduced.bytes() - fsai.factor.bytes(),
        };
        let shift = if let Safeguard::Shifted(size) = fsai.safeguard { size } else { 0.0 };
        Report {
            negative_pivots: None,
            footprint: footprint + self.least_squares.footprint(),
            lines: self.lines(),
            nodes: Vec::new(),
            rank_deficiency: Some(self.constraints + bases.dimension() - bases.left.rows.nrows()),
            statistics: vec![
                ("lsqr_iterations", self.least_squares.iterations.value()),
                ("inner_iterations", self.reduced.inner_iterations.value()),
                ("mrs_iterations", self.reduced.mrs_iterations.value()),
                ("fsai_shift", shift),
                ("saroc_seconds", self.saroc_seconds.unwrap_or(0.0)),
            ],
            bases: Some([&bases.right.rows, &bases.left.rows]),
        }
    }
}
