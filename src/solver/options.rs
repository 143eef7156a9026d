//! The options, and the one table through which they are set by name.

use std::sync::Arc;

use super::constraints::Constraints;
use crate::error::{Error, Result};
use crate::host::memory::{self, MIB};
use crate::methods::nullspace::paper::{self, Case, LeastSquaresMethod, Preset};
use crate::plan::{INNERS, Inner, METHODS, Method, Request};
use crate::sparse::{Csr, Par};
use crate::structure::modes::ModeHint;
use crate::system::{CsrView, FieldLabels, Input};

/// More threads than this are taken to be a mistake.
pub const MAX_THREADS: usize = 1024;

const PRESETS: &[(&str, Preset)] = &[("large", Preset::Large), ("mix", Preset::Mix), ("small", Preset::Small)];

const CASES: &[(&str, Option<Case>)] = &[
    ("auto", None),
    ("symmetric", Some(Case::Symmetric)),
    ("structural", Some(Case::Structural)),
    ("general", Some(Case::General)),
];

const LEAST_SQUARES: &[(&str, LeastSquaresMethod)] =
    &[("lsqr", LeastSquaresMethod::Lsqr), ("gram", LeastSquaresMethod::Gram)];

/// What a solver is asked to do. Every option has a name and is set as text; see [`Options::list`].
#[derive(Debug, Clone)]
pub struct Options {
    pub(super) method: Method,
    pub(super) inner: Option<Inner>,
    pub(super) rtol: f64,
    pub(super) atol: f64,
    /// `None` follows `rtol`.
    pub(super) error_tolerance: Option<f64>,
    /// `None` leaves it to the solver.
    pub(super) verify: Option<bool>,
    pub(super) max_iterations: usize,
    pub(super) restart: usize,
    pub(super) fallback: bool,
    pub(super) threads: usize,
    pub(super) constraints: Constraints,
    pub(super) triangle: bool,
    pub(super) initial_guess: bool,
    pub(super) memory_limit: usize,
    pub(super) paper: paper::Parameters,
    pub(super) schur_hint: Option<Arc<Csr>>,
    pub(super) modes: Option<Arc<ModeHint>>,
    pub(super) fields: Option<Arc<FieldLabels>>,
}

/// The description of one option.
pub struct OptionInfo {
    /// Its name.
    pub name: &'static str,
    /// The values that it takes.
    pub values: &'static str,
    /// Its default.
    pub default: &'static str,
    /// What it does.
    pub help: &'static str,
    /// Whether it can be changed after the setup.
    pub live: bool,
    /// Returns `None`, having changed nothing, for a bad value.
    set: fn(&mut Options, &str) -> Option<()>,
}

/// `name: values = default, help, live, field <- parser`.
macro_rules! options {
    ($($name:literal: $values:literal = $default:literal, $help:literal, $live:literal, $($field:ident).+ <- $parse:expr;)*) => {
        &[$(OptionInfo {
            name: $name,
            values: $values,
            default: $default,
            help: $help,
            live: $live,
            set: |options, text| ($parse)(text).map(|value| options.$($field).+ = value),
        }),*]
    };
}

const TABLE: &[OptionInfo] = options! {
    "method": "auto, projection, basis, schur, control, gauge, paper, direct" = "auto",
        "the preconditioner; auto chooses from the matrix and strengthens it on a stall", false,
        method <- |text| choice(METHODS, text);
    "inner": "auto, diagonal, multigrid, incomplete, corrected, separate, exact, augmented" = "auto",
        "the approximate inverse of the (1,1) block or of the reduced matrix", false,
        inner <- |text| choice(INNERS, text);
    "rtol": "a real number >= 0" = "1e-8", "the residual to reach, relative to the right-hand side", true,
        rtol <- non_negative;
    "atol": "a real number >= 0" = "0", "an absolute residual that is small enough", true, atol <- non_negative;
    "error_tolerance": "auto, or a real number >= 0" = "auto",
        "the estimated relative error to reach in each field; auto is 1000 rtol, and 0 turns the test off", true,
        error_tolerance <- |text| or_word("auto", non_negative, text);
    "verify": "auto, 0, 1" = "auto",
        "whether a success is proved, at the cost of about a second solve; auto does so where that is cheap or in doubt", true,
        verify <- |text| or_word("auto", flag, text);
    "max_iterations": "an integer >= 0" = "1000", "the limit on outer iterations, all attempts together", true,
        max_iterations <- count;
    "restart": "an integer from 0 to 10000" = "0", "outer iterations between restarts; 0 chooses", true,
        restart <- |text| count(text).filter(|&restart| restart <= 10_000);
    "fallback": "0, 1" = "1", "whether auto may factorize the whole matrix", true, fallback <- flag;
    "threads": "an integer from 0 to 1024" = "0",
        "0 takes OMP_NUM_THREADS, else the cores this process may use (1 under an MPI launcher of several ranks)", false,
        threads <- |text| count(text).filter(|&threads| threads <= MAX_THREADS);
    "constraints": "auto, none, or rows such as 1-18 or 2,5,8-11 or last:81 or first:18" = "auto",
        "the constraint rows, in the matrix's index base", false, constraints <- Constraints::parse;
    "storage": "full, triangle" = "full", "triangle: the matrix is either triangle of a symmetric one", false,
        triangle <- |text| choice(&[("full", false), ("triangle", true)], text);
    "initial_guess": "0, 1" = "0", "whether a solve starts from x", true, initial_guess <- flag;
    "memory_limit": "a real number >= 0" = "0", "the MiB that the solver may hold; 0 for what the machine has", false,
        memory_limit <- |text| non_negative(text).map(|mib| if mib > 0.0 { (mib * MIB) as usize } else { usize::MAX });
    "preset": "large, mix, small" = "small", "method=paper: the paper's set of tolerances", false,
        paper.preset <- |text| choice(PRESETS, text);
    "m_orthogonalize": "0, 1" = "0", "method=paper: whether to M-orthogonalize the basis", false,
        paper.m_orthogonalize <- flag;
    "case": "auto, symmetric, structural, general" = "auto", "method=paper: which of its three schemes", false,
        paper.case <- |text| choice(CASES, text);
    "least_squares": "lsqr, gram" = "lsqr", "method=paper: LSQR, or a factor of the constraints' Gram matrix", false,
        paper.least_squares <- |text| choice(LEAST_SQUARES, text);
    "saroc_threshold": "preset, or a real number >= 0" = "preset",
        "method=paper: the multiplier up to which SAROC skips an update", false,
        paper.saroc_threshold <- |text| or_preset(non_negative, text);
    "saroc_drop": "preset, or a real number >= 0" = "preset",
        "method=paper: SAROC's drop tolerance, relative to a column's norm", false,
        paper.saroc_drop <- |text| or_preset(non_negative, text);
    "fsai_threshold": "preset, or a real number >= 0" = "preset",
        "method=paper: the multiplier up to which FSAI skips an update", false,
        paper.fsai_threshold <- |text| or_preset(non_negative, text);
    "fsai_drop": "preset, or a real number >= 0" = "preset",
        "method=paper: FSAI's drop tolerance, relative to a column's norm", false,
        paper.fsai_drop <- |text| or_preset(non_negative, text);
    "mgs_drop": "preset, or a real number >= 0" = "preset",
        "method=paper: the M-orthogonalization's drop tolerance", false,
        paper.mgs_drop <- |text| or_preset(non_negative, text);
    "mgs_window": "preset, or an integer >= 0" = "preset",
        "method=paper: the earlier columns that each is M-orthogonalized against", false,
        paper.mgs_window <- |text| or_preset(count, text);
    "inner_rtol": "preset, or a real number >= 0 and below 1" = "preset",
        "method=paper: the relative residual of LSQR, CG and the inner fGMRES", false,
        paper.inner_rtol <- |text| or_preset(fraction, text);
    "innermost_rtol": "preset, or a real number >= 0 and below 1" = "preset",
        "method=paper: the relative residual of MRS", false,
        paper.innermost_rtol <- |text| or_preset(fraction, text);
    "inner_max_iterations": "an integer >= 1" = "1000", "method=paper: the limit on each inner solve", false,
        paper.inner_max_iterations <- |text| count(text).filter(|&limit| limit > 0);
};

fn choice<T: Copy>(choices: &[(&str, T)], text: &str) -> Option<T> {
    choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text)).map(|choice| choice.1)
}

fn flag(text: &str) -> Option<bool> {
    choice(&[("0", false), ("1", true), ("false", false), ("true", true), ("no", false), ("yes", true)], text)
}

/// Also reads Fortran's `1d-8`.
fn non_negative(text: &str) -> Option<f64> {
    text.replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0)
}

fn fraction(text: &str) -> Option<f64> {
    non_negative(text).filter(|&value| value < 1.0)
}

fn or_preset<T>(parse: fn(&str) -> Option<T>, text: &str) -> Option<Option<T>> {
    or_word("preset", parse, text)
}

fn or_word<T>(word: &str, parse: fn(&str) -> Option<T>, text: &str) -> Option<Option<T>> {
    if text.eq_ignore_ascii_case(word) { Some(None) } else { parse(text).map(Some) }
}

fn count(text: &str) -> Option<usize> {
    non_negative(text).filter(|value| value.fract() == 0.0).map(|value| value as usize)
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            inner: None,
            rtol: 1e-8,
            atol: 0.0,
            error_tolerance: None,
            verify: None,
            max_iterations: 1000,
            restart: 0,
            fallback: true,
            threads: 0,
            constraints: Constraints::Auto,
            triangle: false,
            initial_guess: false,
            memory_limit: usize::MAX,
            paper: paper::Parameters::default(),
            schur_hint: None,
            modes: None,
            fields: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every option.
    pub fn list() -> &'static [OptionInfo] {
        TABLE
    }

    /// What they allow the planner.
    pub(super) fn request(&self) -> Request {
        let Self { method, inner, fallback, .. } = *self;
        Request { method, inner, fallback, has_schur_hint: self.schur_hint.is_some() }
    }

    pub(super) fn find(name: &str) -> Result<&'static OptionInfo> {
        TABLE.iter().find(|option| option.name == name).ok_or_else(|| {
            let names: Vec<_> = TABLE.iter().map(|option| option.name).collect();
            Error::Option(format!("unknown option `{name}`; the options are {}", names.join(", ")))
        })
    }

    /// Sets an option from anything that prints as its value. After an error nothing has changed.
    pub fn set(&mut self, name: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        let option = Self::find(name)?;
        let value = value.to_string();
        (option.set)(self, value.trim())
            .ok_or_else(|| Error::Option(format!("option `{name}` cannot be `{value}`; it takes {}", option.values)))?;
        Ok(self)
    }

    /// Names the constraint rows, in the matrix's index base.
    pub fn set_constraints(&mut self, rows: impl IntoIterator<Item = usize>) -> Result<&mut Self> {
        self.constraints = memory::recover(|| Ok(Constraints::from_rows(rows)))?;
        Ok(self)
    }

    /// Gives the field of each unknown, as a label from 0. The solver finds each field's role, and reports success only if each
    /// is right. A wrong label may cost time, but never the answer.
    pub fn set_fields(&mut self, labels: &[i32]) -> Result<&mut Self> {
        self.fields = Some(Arc::new(memory::recover(|| FieldLabels::new(labels))?));
        Ok(self)
    }

    /// Gives vectors that the (1,1) block nearly annihilates, such as rigid body modes, for multigrid. They stand
    /// one after another, each of the matrix's `order`.
    pub fn set_near_nullspace(&mut self, order: usize, vectors: &[f64]) -> Result<&mut Self> {
        self.modes = Some(Arc::new(ModeHint::Vectors(order, finite_groups(order, vectors, "the near-nullspace")?)));
        Ok(self)
    }

    /// Gives the coordinates, node after node, from which the rigid body modes follow. The rows that are not
    /// constraints must be the displacements of these nodes, node after node.
    pub fn set_coordinates(&mut self, dimension: usize, coordinates: &[f64]) -> Result<&mut Self> {
        if !(2..=3).contains(&dimension) {
            return Err(Error::Argument(format!("the coordinates' dimension is {dimension}, but must be 2 or 3")));
        }
        self.modes =
            Some(Arc::new(ModeHint::Coordinates(dimension, finite_groups(dimension, coordinates, "the coordinates")?)));
        Ok(self)
    }

    /// Gives a matrix of the system's order whose (2,2) block is like the Schur complement, up to a factor:
    /// for Stokes, the pressure mass matrix over the viscosity.
    pub fn set_schur_hint(&mut self, hint: CsrView) -> Result<&mut Self> {
        self.schur_hint = Some(Arc::new(memory::recover(|| Input::copy_of(Par::SERIAL, hint, "the Schur hint"))?));
        Ok(self)
    }
}

fn finite_groups(group: usize, values: &[f64], what: &str) -> Result<Vec<f64>> {
    if group == 0 || !values.len().is_multiple_of(group) {
        return Err(Error::Argument(format!("{what}: {} values do not divide into groups of {group}", values.len())));
    }
    if let Some(at) = values.iter().position(|value| !value.is_finite()) {
        return Err(Error::Argument(format!("{what}: the value at offset {at} is {}, not finite", values[at])));
    }
    memory::recover(|| Ok(memory::copy(values)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_listed_defaults_are_the_defaults() {
        for option in TABLE.iter().filter(|option| !option.default.contains(' ')) {
            let mut options = Options::new();
            options.set(option.name, option.default).unwrap();
            assert_eq!(format!("{options:?}"), format!("{:?}", Options::new()), "{}", option.name);
        }
    }
}
