//! A symmetric matrix whose pattern is given once, as a triangle, and whose values change. A stored zero keeps its place.

use super::checked::{Checked, FirstPointer, Names, check_row_ptr};
use super::scaling::Power;
use super::view::{CsrView, Indices};
use crate::error::{Error, Result};
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// The whole matrix, equilibrated.
pub struct Triangle {
    /// Both triangles.
    pub matrix: Csr,
    /// The power of two by which each row and its column have been multiplied.
    pub scales: Vec<f64>,
    /// The caller's entries.
    pub entries: usize,
    /// Where each entry stands among the caller's.
    origins: Vec<u32>,
    base: usize,
}

impl Triangle {
    /// Validates a pattern, in which each entry stands once, on either side of the diagonal.
    pub fn new(order: usize, row_ptr: Indices, col_idx: Indices) -> Result<Self> {
        let names = Names::by_rows("the triangle");
        let (base, entries) = check_row_ptr(row_ptr, order, names)?;
        if order == 0 {
            return Err(Error::Matrix("the matrix has no rows".into()));
        }
        if entries > u32::MAX as usize {
            return Err(Error::Limit(format!("a triangle of {entries} entries is too large to factorize")));
        }
        // Each entry carries its position as its value, through sorting and mirroring.
        let positions = memory::collect((0..entries).map(|at| at as f64));
        let view = CsrView { rows: order, cols: order, row_ptr, col_idx, values: &positions };
        let half = Checked::new(Par::SERIAL, view, FirstPointer::IndexBase, names)?;
        let other = half.transpose();
        let whole = Csr::from_rows(Par::SERIAL, (order, order), 2 * entries, |i, sink| {
            other.entries(i).filter(|&(j, _)| j != i).chain(half.entries(i)).for_each(|(j, at)| sink.push(j, at));
        });
        let matrix = whole.transpose();
        if half.duplicates > 0 || (0..order).any(|i| matrix.row(i).0.windows(2).any(|pair| pair[0] == pair[1])) {
            return Err(Error::Matrix("the triangle holds an entry twice, or an entry and its mirror image".into()));
        }
        let origins = memory::collect(matrix.values().iter().map(|&at| at as u32));
        Ok(Self { matrix, scales: memory::zeros(order), entries, origins, base })
    }

    /// Takes the next values, and scales so that the largest entry of each row is about one.
    ///
    /// A step of Ruiz's method brings all entries below one, and keeps the caller's balance between a variable and its
    /// constraints. One sweep of Bunch's then raises each row in turn as far as it goes.
    pub fn fill(&mut self, par: Par, values: &[f64]) -> Result<()> {
        let par = par.for_work(self.origins.len() / 4);
        let Self { matrix, scales, origins, .. } = &mut *self;
        par.fill(matrix.values_mut(), |at| values[origins[at] as usize]);
        par.fill(scales, |i| vector::largest(matrix.row(i).1.iter().copied()).sqrt());
        if let Some(i) = scales.iter().position(|size| size.is_infinite()) {
            return Err(Error::Matrix(format!("the matrix: row {} has an entry that is not finite", i + self.base)));
        }
        scales.iter_mut().for_each(|scale| *scale = Power::near(*scale).get().recip());
        for i in 0..scales.len() {
            let own = std::mem::take(&mut scales[i]);
            let mut diagonal = 0.0;
            let beside = vector::largest(matrix.entries(i).map(|(j, value)| {
                diagonal = if j == i { value } else { diagonal };
                value * scales[j]
            }));
            scales[i] = Power::near(beside.max(diagonal.abs().sqrt())).get().recip().max(own);
        }
        matrix.scale_symmetrically(par, scales);
        Ok(())
    }
}
