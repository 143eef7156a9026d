//! Every accepted form of a matrix, brought to one.

use std::sync::Arc;

use super::checked::{Checked, FirstPointer, Names, check_limits};
use super::view::{CooView, CsrView, Matrix};
use super::{EquationOrder, FieldLabels};
use crate::error::{Error, Result};
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

const WHOLE: Names = Names { matrix: "the matrix", outer: "row", inner: "column" };

/// The whole square matrix in the order of the caller's unknowns, with what every later stage asks of each row.
pub struct Input<'a> {
    /// The matrix.
    pub matrix: Checked<'a>,
    /// The order of the (1,1) block, if the caller gave blocks.
    pub leading_block: Option<usize>,
    /// Where the caller has each of these rows.
    pub equations: Arc<EquationOrder>,
    /// The caller's fields, if it has given any.
    pub labels: Option<Arc<FieldLabels>>,
    /// For each row, its diagonal entry and the largest magnitude off the diagonal.
    rows: Vec<[f64; 2]>,
}

impl<'a> Input<'a> {
    /// Validates a matrix. With `triangle`, it holds either triangle of a symmetric one.
    pub fn new(par: Par, matrix: Matrix<'a>, triangle: bool) -> Result<Self> {
        let whole = |matrix| if triangle { mirror(par, matrix, WHOLE) } else { Ok(matrix) };
        let first = if matches!(matrix, Matrix::Slice { .. }) { FirstPointer::Offset } else { FirstPointer::IndexBase };
        let (matrix, leading_block) = match matrix {
            Matrix::Rows(view) | Matrix::Slice { view, by_columns: false } => {
                (whole(square(par, view, first, WHOLE)?)?, None)
            }
            Matrix::Columns(view) | Matrix::Slice { view, by_columns: true } => {
                let transpose = square(par, view, first, Names { outer: "column", inner: "row", ..WHOLE })?;
                (whole(derived(par, transpose.transpose(), &transpose)?)?, None)
            }
            Matrix::Triplets(view) => (whole(from_triplets(par, view)?)?, None),
            Matrix::Blocks { w11, w12, w21, w22 } => {
                (from_blocks(par, w11, [w12, w21, w22], triangle)?, Some(w11.rows))
            }
        };
        if matrix.nrows() == 0 {
            return Err(Error::Matrix("the matrix has no rows".into()));
        }
        let input = Self::of(par, matrix, leading_block);
        input.refuse_lone_triangle()?;
        Ok(input)
    }

    /// A matrix that the solver has formed itself.
    pub fn of_csr(par: Par, matrix: Csr) -> Result<Self> {
        Ok(Self::of(par, Checked::from_csr(par, matrix, 0, WHOLE)?, None))
    }

    fn of(par: Par, matrix: Checked<'a>, leading_block: Option<usize>) -> Self {
        let mut rows = memory::zeros(matrix.nrows());
        par.for_work(matrix.nnz()).fill(&mut rows, |i| {
            let (cols, values) = matrix.row(i);
            let below = cols.iter().filter(|&&col| (col as usize) < i).count();
            let above = below + usize::from(cols.get(below) == Some(&(i as u32)));
            let largest = |values: &[f64]| vector::largest(values.iter().copied());
            [values[below..above].iter().sum(), largest(&values[..below]).max(largest(&values[above..]))]
        });
        Self { matrix, leading_block, equations: Arc::default(), labels: None, rows }
    }

    /// The matrix whose row `i` is row `rows[i]` of this one.
    pub fn with_rows(&self, par: Par, rows: &[u32]) -> Input<'static> {
        Input::of(par, self.matrix.with_rows(par, rows), self.leading_block)
    }

    /// A validated copy of some other square matrix, which messages call `name`.
    pub fn copy_of(par: Par, view: CsrView, name: &'static str) -> Result<Csr> {
        Ok(square(par, view, FirstPointer::IndexBase, Names::by_rows(name))?.transpose().transpose())
    }

    /// The same in one pass, which leaves each row in the caller's order.
    pub fn unsorted_copy_of(view: CsrView, name: &'static str) -> Result<Csr> {
        let matrix = square(Par::SERIAL, view, FirstPointer::IndexBase, Names::by_rows(name))?;
        Ok(Csr::from_rows(Par::SERIAL, (view.rows, view.rows), matrix.nnz(), |i, sink| sink.extend(matrix.entries(i))))
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.rows.len()
    }

    /// The diagonal entry of row `i`.
    #[inline(always)]
    pub fn diagonal(&self, i: usize) -> f64 {
        self.rows[i][0]
    }

    /// The largest magnitude in row `i` off the diagonal.
    #[inline(always)]
    pub fn largest_coupling(&self, i: usize) -> f64 {
        self.rows[i][1]
    }

    /// A triangular matrix with a zero on its diagonal is singular: almost surely half of a symmetric one.
    fn refuse_lone_triangle(&self) -> Result<()> {
        let has_zero = || (0..self.order()).any(|i| self.diagonal(i) == 0.0);
        match first_in_triangles(&self.matrix) {
            [lower, upper] if lower.is_some() != upper.is_some() && has_zero() => Err(Error::Matrix(format!(
                "only the {} triangle of the matrix has entries, so its constraint rows or columns are empty; \
                 if it is one triangle of a symmetric matrix, set the option storage=triangle",
                if lower.is_some() { "lower" } else { "upper" }
            ))),
            _ => Ok(()),
        }
    }
}

/// The first nonzero below the diagonal, and the first above.
fn first_in_triangles(matrix: &Checked) -> [Option<(usize, usize)>; 2] {
    [true, false].map(|lower| {
        (0..matrix.nrows()).find_map(|i| matrix.couplings(i).find(|&(j, _)| (j < i) == lower).map(|(j, _)| (i, j)))
    })
}

fn square<'a>(par: Par, view: CsrView<'a>, first: FirstPointer, names: Names) -> Result<Checked<'a>> {
    if view.rows != view.cols {
        let Names { matrix, outer, inner } = names;
        return Err(Error::Matrix(format!("{matrix} is not square: {} {outer}s, {} {inner}s", view.rows, view.cols)));
    }
    Checked::new(par, view, first, names)
}

/// A matrix made from `source`, which keeps its index base and its count of duplicates.
fn derived(par: Par, matrix: Csr, source: &Checked) -> Result<Checked<'static>> {
    let mut matrix = Checked::from_csr(par, matrix, source.base, WHOLE)?;
    matrix.duplicates = source.duplicates;
    Ok(matrix)
}

fn mirror<'a>(par: Par, half: Checked<'a>, names: Names) -> Result<Checked<'a>> {
    if let [Some(lower), Some(upper)] = first_in_triangles(&half) {
        let [lower, upper] = [lower, upper].map(|(i, j)| (i + half.base, j + half.base));
        return Err(Error::Matrix(format!(
            "{} has entries in both triangles, at {lower:?} and {upper:?}, but the option storage=triangle is set",
            names.matrix
        )));
    }
    let other = half.transpose();
    let whole = Csr::from_rows(par, (half.nrows(), half.ncols), 2 * half.nnz(), |i, sink| {
        let both = || half.entries(i).chain(other.entries(i).filter(|&(j, _)| j != i)).filter(|entry| entry.1 != 0.0);
        both().filter(|&(j, _)| j < i).for_each(|(j, value)| sink.push(j, value));
        both().filter(|&(j, _)| j >= i).for_each(|(j, value)| sink.push(j, value));
    });
    derived(par, whole, &half)
}

fn from_triplets(par: Par, CooView { order, base, row_idx, col_idx, values }: CooView) -> Result<Checked<'static>> {
    let nnz = values.len();
    check_limits(order, nnz)?;
    if base > 1 {
        return Err(Error::Matrix(format!("the index base is {base}, but must be 0 or 1")));
    }
    if row_idx.len() != nnz || col_idx.len() != nnz {
        let message = format!("there are {} rows, {} columns and {nnz} values", row_idx.len(), col_idx.len());
        return Err(Error::Matrix(format!("the triplets' arrays differ in length: {message}")));
    }
    let valid = base as i64..(order + base) as i64;
    if let Some(at) = (0..nnz).find(|&at| !valid.contains(&row_idx.get(at)) || !valid.contains(&col_idx.get(at))) {
        let (i, j, last) = (row_idx.get(at), col_idx.get(at), valid.end - 1);
        return Err(Error::Matrix(format!(
            "triplet {} is in row {i}, column {j}, outside {base} to {last}",
            at + base
        )));
    }
    let row = |at| row_idx.get(at) as usize - base;
    let matrix = Csr::scatter(order, order, (0..nnz).map(row), |place| {
        (0..nnz).for_each(|at| place.put(row(at), col_idx.get(at) as usize - base, values[at]));
    });
    Checked::from_csr(par, matrix, base, WHOLE)
}

fn from_blocks(par: Par, w11: CsrView, others: [Option<CsrView>; 3], triangle: bool) -> Result<Checked<'static>> {
    let (n, m) = match others {
        [Some(w12), ..] => (w11.rows, w12.cols),
        [_, Some(w21), _] => (w11.rows, w21.rows),
        _ => return Err(Error::Argument("w12 and w21 are both missing; at most one may be".into())),
    };
    check_limits(n.saturating_add(m), 0)?;
    let views = [
        (Some(w11), "w11", (n, n)),
        (others[0], "w12", (n, m)),
        (others[1], "w21", (m, n)),
        (others[2], "w22", (m, m)),
    ];
    let mut blocks = [const { None }; 4];
    for (k, (view, name, (rows, cols))) in views.into_iter().enumerate() {
        let Some(view) = view else { continue };
        if (view.rows, view.cols) != (rows, cols) {
            return Err(Error::Matrix(format!(
                "the block shapes disagree: {name} is {} x {}, but with {n} unknowns and {m} constraints it must be {rows} x {cols}",
                view.rows, view.cols
            )));
        }
        let block = Checked::new(par, view, FirstPointer::IndexBase, Names::by_rows(name))?;
        let is_on_diagonal = matches!(k, 0 | 3);
        blocks[k] = Some(if triangle && is_on_diagonal { mirror(par, block, Names::by_rows(name))? } else { block });
    }
    let duplicates = blocks.iter().flatten().map(|block| block.duplicates).sum();
    for (missing, given) in [(1, 2), (2, 1)] {
        if let (None, Some(block)) = (&blocks[missing], &blocks[given]) {
            blocks[missing] = Some(derived(par, block.transpose(), block)?);
        }
    }
    let nnz = blocks.iter().flatten().map(Checked::nnz).sum();
    let whole = Csr::from_rows(par, (n + m, n + m), nnz, |i, sink| {
        let (pair, i) = if i < n { (&blocks[..2], i) } else { (&blocks[2..], i - n) };
        for (block, offset) in pair.iter().zip([0, n]) {
            block.iter().flat_map(|block| block.entries(i)).for_each(|(j, value)| sink.push(offset + j, value));
        }
    });
    let mut whole = Checked::from_csr(par, whole, w11.row_ptr.get(0) as usize, WHOLE)?;
    whole.duplicates = duplicates;
    Ok(whole)
}
