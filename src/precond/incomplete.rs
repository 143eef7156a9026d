//! ILU(0): an LU factor on the matrix's own pattern (Meijerink and van der Vorst), block Jacobi between threads.

use super::triangles::{BothWays, Triangles, range_bounds};
use super::{Direction, Footprint, Inverse, Setup, work_per_entry};
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{Csr, NONE, Par, vector};

/// A pivot is kept above this share of its row's largest entry, since smaller ones make the sweeps unstable.
const LEAST_PIVOT: f64 = 0.01;

/// The factor, stored as `(D + L) D⁻¹ (D + U)`.
pub struct Incomplete {
    factor: BothWays,
    width: usize,
}

impl Incomplete {
    /// Factorizes `matrix`, for `width` interleaved vectors.
    pub fn new(setup: &mut Setup, matrix: &Csr, width: usize) -> Result<Self> {
        setup.budget.check(20 * matrix.nnz(), "the incomplete factor")?;
        let (par, n) = (setup.par, matrix.nrows());
        let bounds = range_bounds(par, matrix);
        let sort = |row: &mut Vec<(usize, f64)>, i: usize, sink: &mut crate::sparse::RowSink| {
            let range = bounds.partition_point(|&bound| bound <= i);
            row.clear();
            memory::reserve(row, matrix.row_len(i) + 1);
            row.extend(matrix.entries(i).filter(|&(j, _)| j != i && (bounds[range - 1]..bounds[range]).contains(&j)));
            row.push((i, matrix.get(i, i)));
            row.sort_unstable_by_key(|entry| entry.0);
            row.iter().for_each(|&(j, value)| sink.push(j, value));
        };
        let (starts, cols, mut values) = Csr::from_rows_with(par, (n, n), matrix.nnz(), Vec::new, sort).into_parts();
        par.parts(
            &mut values,
            bounds.len() - 1,
            |k| starts[bounds[k]],
            |k, values| {
                eliminate(&starts[bounds[k]..=bounds[k + 1]], &cols, bounds[k], values);
            },
        );
        let factor =
            BothWays::new(Triangles::new(par, &Csr::new(n, starts, cols, values), &bounds, width, 0.0), width, false);
        setup.budget.spend(factor.bytes());
        Ok(Self { factor, width })
    }
}

/// Factorizes the sorted rows from `first` on, which have a diagonal and no column outside their own range.
fn eliminate(starts: &[usize], cols: &[u32], first: usize, values: &mut [f64]) {
    let (rows, cols) = (starts.len() - 1, &cols[starts[0]..]);
    let span = |i: usize| starts[i] - starts[0]..starts[i + 1] - starts[0];
    let (mut diagonals, mut places) = (memory::zeros::<usize>(rows), memory::filled(rows, NONE));
    for i in 0..rows {
        let (done, row) = values[..span(i).end].split_at_mut(span(i).start);
        let (row_cols, size) = (&cols[span(i)], vector::largest(row.iter().copied()));
        row_cols.iter().zip(0..).for_each(|(&j, place)| places[j as usize - first] = place);
        let diagonal = places[i] as usize;
        for at in 0..diagonal {
            let k = row_cols[at] as usize - first;
            let (factor, upper) = (row[at] / done[diagonals[k]], diagonals[k] + 1..span(k).end);
            for (&j, value) in cols[upper.clone()].iter().zip(&done[upper]) {
                if let Some(entry) = row.get_mut(places[j as usize - first] as usize) {
                    *entry -= factor * value;
                }
            }
        }
        if row[diagonal].abs() <= LEAST_PIVOT * size {
            row[diagonal] = if size > 0.0 { size } else { 1.0 };
        }
        diagonals[i] = span(i).start + diagonal;
        row_cols.iter().for_each(|&j| places[j as usize - first] = NONE);
    }
}

impl Inverse for Incomplete {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        self.factor.get(direction).solve_factored(par, b, x);
    }

    fn footprint(&self) -> Footprint {
        let nonzeros = self.factor.forward.nnz();
        let apply_work = (nonzeros + 8 * self.factor.forward.order()) as f64 * work_per_entry(self.width);
        Footprint { nonzeros, bytes: self.factor.bytes(), apply_work, build_work: 50.0 * nonzeros as f64 }
    }

    fn describe(&self) -> String {
        format!("ILU(0) of order {}, {} nonzeros", self.factor.forward.order(), self.factor.forward.nnz())
    }
}
