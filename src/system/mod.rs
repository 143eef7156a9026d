//! A caller's matrix checked, split into blocks, ordered and scaled.
//!
//! Inside the solver the matrix is `[A B; F E]`: `F` is the paper's `-Cᵀ` with whatever sign it has, and `E` is
//! zero or small.

mod assemble;
pub mod certificate;
pub mod checked;
mod copies;
mod equation_order;
mod equation_units;
mod field_detection;
mod field_errors;
mod fields;
mod found;
mod input;
mod labels;
mod layout;
pub mod residual;
pub mod role;
pub mod rounding;
mod scaling;
mod skew;
pub mod split;
pub mod symmetry;
mod triangle;
mod view;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use copies::Numbering;
pub use equation_order::EquationOrder;
pub use fields::{Field, FieldError};
pub use found::Components;
pub use input::Input;
pub use labels::FieldLabels;
pub use layout::Layout;
pub use scaling::{Power, Scaling, spread_exceeds};
pub use triangle::Triangle;
pub use view::{CooView, CsrView, Index, Indices, Matrix};

use crate::host::memory::{self, bytes_of};
use crate::sparse::{Csr, Onto, Par, vector};

/// The matrix of a solver, or its transpose.
pub struct System {
    /// How it relates to the caller's.
    pub layout: Arc<Layout>,
    /// Which of the caller's rows each unknown's equation is.
    pub equations: Arc<EquationOrder>,
    /// The caller's fields, if it has given any.
    pub labels: Option<Arc<FieldLabels>>,
    /// `A`, or just one of its interleaved components if they are exactly equal. Products work with either;
    /// see [`System::component`] and [`System::whole_a`] for the entries.
    pub a: Csr,
    /// The (1,2) block.
    pub b: Csr,
    /// The (2,1) block.
    pub f: Csr,
    /// The (2,2) block.
    pub e: Csr,
    /// Whether this is the transpose of the caller's matrix.
    pub is_transposed: bool,
    /// The caller's index base.
    pub base: usize,
    /// One component of an `A` whose components are equal up to rounding only.
    near_component: Option<Csr>,
    /// `None` if no unknown is fixed.
    fixed: Option<FixedBlocks>,
    /// The row, column and unscaled value of entries that would lose bits if they were scaled. Only the true residual sees them.
    extreme: Vec<(u32, u32, f64)>,
    /// The largest magnitude in each of the caller's rows, in the inner order.
    row_sizes: Vec<f64>,
    /// The largest magnitude in the blocks, and in `A`, `B`, `F` and `E` alone: a Dirichlet row's scale is arbitrary.
    largest: f64,
    largest_free: f64,
    asymmetry: OnceLock<f64>,
    fields: OnceLock<Vec<fields::FieldUnknowns>>,
}

/// The blocks in the rows and the columns of the unknowns that Dirichlet rows fix.
struct FixedBlocks {
    /// Free rows, fixed columns.
    free_fixed: Csr,
    fixed_free: Csr,
    fixed_fixed: Csr,
}

/// A block, and where it stands in the whole matrix.
struct Block<'a> {
    matrix: &'a Csr,
    first_row: usize,
    first_column: usize,
    /// How many interleaved copies of `matrix` it consists of.
    copies: usize,
}

impl Block<'_> {
    fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.copies * self.matrix.nrows()
    }

    fn columns(&self) -> Range<usize> {
        self.first_column..self.first_column + self.copies * self.matrix.ncols()
    }
}

impl System {
    /// The number of primal unknowns, `n`.
    pub fn n(&self) -> usize {
        self.layout.primal
    }

    /// The number of constraints, `m`.
    pub fn m(&self) -> usize {
        self.layout.constraints
    }

    /// The order of the caller's matrix.
    pub fn order(&self) -> usize {
        self.layout.order.len()
    }

    /// The matrix that an approximate inverse of `A` is built from: one of the identical components, or all of `A`.
    pub fn component(&self) -> &Csr {
        self.near_component.as_ref().unwrap_or(&self.a)
    }

    /// How many times [`System::component`] is repeated.
    pub fn copies(&self) -> usize {
        (self.n() / self.component().nrows().max(1)).max(1)
    }

    /// How many interleaved components `a` stands for: 1 where they are equal only up to rounding.
    fn stored_copies(&self) -> usize {
        (self.n() / self.a.nrows().max(1)).max(1)
    }

    /// `A` as an `n × n` matrix.
    pub fn whole_a(&self, par: Par) -> Cow<'_, Csr> {
        let (n, copies) = (self.n(), self.stored_copies());
        if copies == 1 {
            return Cow::Borrowed(&self.a);
        }
        Cow::Owned(Csr::from_rows(par, (n, n), copies * self.a.nnz(), |i, sink| {
            self.a.entries(i / copies).for_each(|(j, value)| sink.push(j * copies + i % copies, value));
        }))
    }

    /// Where inner row `i` stands in the caller's right-hand side.
    #[inline(always)]
    pub fn caller_row(&self, i: usize) -> usize {
        self.caller_index(i, !self.is_transposed)
    }

    /// Where inner unknown `i` stands in the caller's solution.
    #[inline(always)]
    pub fn caller_column(&self, i: usize) -> usize {
        self.caller_index(i, self.is_transposed)
    }

    #[inline(always)]
    fn caller_index(&self, i: usize, is_equation: bool) -> usize {
        let unknown = self.layout.order[i] as usize;
        if is_equation { self.equations.row_of(unknown) } else { unknown }
    }

    /// The factor that row `i` of the caller's equations is multiplied by.
    #[inline(always)]
    pub fn row_scale(&self, i: usize) -> f64 {
        self.layout.factors[i][usize::from(self.is_transposed)].get()
    }

    /// The factor that turns inner unknown `i` into the caller's.
    #[inline(always)]
    pub fn col_scale(&self, i: usize) -> f64 {
        self.layout.factors[i][usize::from(!self.is_transposed)].get()
    }

    /// The factors, all near one, that would complete the scaling of the free rows if it were not by powers of two.
    /// With them a norm of the residual is the same in any units.
    pub fn unrounded_row_scales(&self, par: Par) -> Vec<f64> {
        if self.layout.scaling != Scaling::Diagonal {
            return memory::filled(self.layout.free(), 1.0);
        }
        let (diagonal, copies) = (self.component().diagonal(par), self.copies());
        let pivot = |i: usize| diagonal[i / copies].abs();
        par.for_work(self.f.nnz()).collect(self.layout.free(), |i| {
            let square = i.checked_sub(self.n()).map_or_else(
                || pivot(i),
                |i| self.e.get(i, i).abs() + self.f.entries(i).map(|(j, value)| value * value / pivot(j)).sum::<f64>(),
            );
            if square.is_normal() { square.sqrt().recip() } else { 1.0 }
        })
    }

    /// The largest magnitude in the scaled matrix.
    pub fn largest(&self) -> f64 {
        self.largest
    }

    /// Whether the scaling has left no entry outside the range of doubles.
    pub fn is_in_range(&self) -> bool {
        self.extreme
            .iter()
            .all(|&(i, j, value)| (value * self.row_scale(i as usize) * self.col_scale(j as usize)).abs() < 1.0)
    }

    /// Whether a scaling that was chosen for an earlier matrix still leaves every row of order one.
    pub fn is_balanced(&self, par: Par) -> bool {
        let is_fine = |size: f64| (1e-4..1e4).contains(&size);
        let size =
            |blocks: [&Csr; 2], i: usize| vector::largest(blocks.into_iter().flat_map(|block| block.row(i).1).copied());
        let copies = self.stored_copies();
        let is_primal_fine = |i: usize| match self.layout.scaling {
            Scaling::Diagonal => is_fine(self.a.get(i, i).abs()),
            _ => is_fine(vector::largest(self.a.row(i).1.iter().chain(self.b.row(i * copies).1).copied())),
        };
        self.is_in_range()
            && (0..self.m()).map(|i| size([&self.f, &self.e], i)).all(|size| size == 0.0 || is_fine(size))
            && par.for_work(self.a.nnz()).reduce(0..self.a.nrows(), &|mut rows| rows.all(is_primal_fine), |a, b| a && b)
    }

    /// `y = [A B; F E] x`, on the free unknowns.
    pub fn multiply(&self, par: Par, x: &[f64], y: &mut [f64]) {
        let ((u, p), (top, bottom)) = (x.split_at(self.n()), y.split_at_mut(self.n()));
        self.a.multiply(par, u, top);
        self.b.multiply_onto(par, Onto::Output, 1.0, p, top);
        self.f.multiply(par, u, bottom);
        self.e.multiply_onto(par, Onto::Output, 1.0, p, bottom);
    }

    /// `A`, `B`, `F` and `E`, and then those of the fixed unknowns.
    fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let (n, free) = (self.n(), self.layout.free());
        let at = |first_row, first_column, matrix| Block { matrix, first_row, first_column, copies: 1 };
        let a = Block { copies: self.stored_copies(), ..at(0, 0, &self.a) };
        let fixed = self.fixed.iter().flat_map(move |fixed| {
            [at(0, free, &fixed.free_fixed), at(free, 0, &fixed.fixed_free), at(free, free, &fixed.fixed_fixed)]
        });
        [a, at(0, n, &self.b), at(n, 0, &self.f), at(n, n, &self.e)].into_iter().chain(fixed)
    }

    /// Calls `visit(row, column, scaled value)` for each entry of the blocks.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for Block { matrix, first_row, first_column, copies } in self.blocks() {
            for i in 0..matrix.nrows() {
                for (j, value) in matrix.entries(i) {
                    let (row, column) = (first_row + i * copies, first_column + j * copies);
                    (0..copies).for_each(|copy| visit(row + copy, column + copy, value));
                }
            }
        }
    }

    /// Calls `visit(row, column, value)` for each entry, in the inner order but with the caller's value.
    fn for_each_unscaled(&self, mut visit: impl FnMut(usize, usize, f64)) {
        self.for_each_entry(|i, j, value| visit(i, j, value / (self.row_scale(i) * self.col_scale(j))));
        self.extreme.iter().for_each(|&(i, j, value)| visit(i as usize, j as usize, value));
    }

    /// The caller's matrix again, bit for bit, without its stored zeros. Rows are sorted.
    pub fn original(&self) -> Csr {
        let mut columns = memory::with_capacity(self.nnz());
        self.for_each_unscaled(|_, j, _| columns.push(self.caller_column(j) as u32));
        let transpose = Csr::scatter(self.order(), self.order(), columns.into_iter().map(|j| j as usize), |place| {
            self.for_each_unscaled(|i, j, value| place.put(self.caller_column(j), self.caller_row(i), value));
        });
        transpose.transpose()
    }

    /// The transpose, in the same layout.
    pub fn transpose(&self) -> Self {
        let mut row_sizes = memory::zeros::<f64>(self.order());
        self.for_each_unscaled(|_, j, value| row_sizes[j] = row_sizes[j].max(value.abs()));
        Self {
            layout: self.layout.clone(),
            equations: self.equations.clone(),
            labels: self.labels.clone(),
            a: self.a.transpose(),
            b: self.f.transpose(),
            f: self.b.transpose(),
            e: self.e.transpose(),
            is_transposed: !self.is_transposed,
            near_component: self.near_component.as_ref().map(Csr::transpose),
            fixed: self.fixed.as_ref().map(|fixed| FixedBlocks {
                free_fixed: fixed.fixed_free.transpose(),
                fixed_free: fixed.free_fixed.transpose(),
                fixed_fixed: fixed.fixed_fixed.transpose(),
            }),
            extreme: memory::collect(self.extreme.iter().map(|&(i, j, value)| (j, i, value))),
            row_sizes,
            asymmetry: self.asymmetry.clone(),
            fields: OnceLock::new(),
            ..*self
        }
    }

    /// See [`Csr::asymmetry`]; of `A`, measured once.
    pub fn asymmetry(&self, par: Par) -> f64 {
        *self.asymmetry.get_or_init(|| self.component().asymmetry(par))
    }

    /// Whether `A` is symmetric up to the rounding of its assembly.
    pub fn is_a_symmetric(&self, par: Par) -> bool {
        self.asymmetry(par) < Csr::ASSEMBLY_ROUNDING
    }

    /// The columns of row `i` of `[A B; F E]`.
    pub fn neighbours(&self, i: usize) -> impl Iterator<Item = usize> {
        let (n, copies) = (self.n(), self.stored_copies());
        let (left, right, stride, shift) = match i.checked_sub(n) {
            None => (self.a.row(i / copies).0, self.b.row(i).0, copies, i % copies),
            Some(i) => (self.f.row(i).0, self.e.row(i).0, 1, 0),
        };
        left.iter().map(move |&j| j as usize * stride + shift).chain(right.iter().map(move |&j| n + j as usize))
    }

    /// The sign with which `F = ±Bᵀ` up to the rounding of their assembly, if it is.
    pub fn mirror_sign(&self, par: Par) -> Option<f64> {
        let y = vector::noise(self.m());
        let (mut by, mut fty) = (memory::zeros(self.n()), memory::zeros::<f64>(self.n()));
        self.b.multiply(par, &y, &mut by);
        (0..self.m()).for_each(|i| self.f.entries(i).for_each(|(j, value)| fty[j] += value * y[i]));
        let gap = |sign: f64| vector::wide_norm(by.iter().zip(&fty).map(|(b, f)| b - sign * f));
        let bound = Csr::ASSEMBLY_ROUNDING * gap(0.0);
        [1.0, -1.0].into_iter().find(|&sign| gap(sign) <= bound)
    }

    /// The nonzeros of the caller's matrix.
    pub fn nnz(&self) -> usize {
        self.blocks().map(|block| block.matrix.nnz() * block.copies).sum::<usize>() + self.extreme.len()
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let blocks = self.blocks().map(|block| block.matrix).chain(&self.near_component);
        let numbering = self.layout.bytes() + bytes_of(&self.equations.rows);
        let labels = self.labels.as_ref().map_or(0, |labels| labels.bytes());
        blocks.map(Csr::bytes).sum::<usize>() + bytes_of(&self.row_sizes) + numbering + labels
    }
}
