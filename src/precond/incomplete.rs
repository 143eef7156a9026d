//! ILU(0): an LU factor on the matrix's own pattern (Meijerink and van der Vorst).
//!
//! Each thread takes a range of rows. The bands of rows that separate the ranges are eliminated last, so no coupling
//! is dropped: without them a flow solver's iterations can triple.

use super::triangles::{BothWays, Ranges, Triangles};
use super::{Direction, Footprint, Inverse, Setup};
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{Csr, Par, RowSink, vector};

/// A pivot is kept above this share of its row's largest entry, since smaller ones make the sweeps unstable.
const LEAST_PIVOT: f64 = 0.01;

/// The factor, stored as `(D + L) D⁻¹ (D + U)`.
pub struct Incomplete {
    factor: BothWays,
}

impl Incomplete {
    /// Factorizes `matrix`, for `width` interleaved vectors.
    pub fn new(setup: &mut Setup, matrix: &Csr, width: usize) -> Result<Self> {
        setup.budget.check(20 * matrix.nnz(), "the incomplete factor")?;
        let (par, n) = (setup.par, matrix.nrows());
        let ranges = Ranges::separated(par, matrix).unwrap_or_else(|| Ranges::touching(Par::SERIAL, matrix));
        let bounds = &ranges.bounds;
        let range_of = |i: usize| bounds.partition_point(|&bound| bound <= i) - 1;
        let sort = |row: &mut Vec<(usize, f64)>, i: usize, sink: &mut RowSink| {
            let own = range_of(i);
            let step = |j: usize| {
                if (bounds[own]..bounds[own + 1]).contains(&j) { j + own % 2 * n } else { j + range_of(j) % 2 * n }
            };
            row.clear();
            memory::reserve(row, matrix.row_len(i) + 1);
            row.extend(
                matrix
                    .entries(i)
                    .filter(|&(j, _)| j != i)
                    .chain([(i, matrix.get(i, i))])
                    .map(|(j, value)| (step(j), value)),
            );
            row.sort_unstable_by_key(|entry| entry.0);
            row.iter().for_each(|&(step, value)| sink.push(if step < n { step } else { step - n }, value));
        };
        let (starts, cols, mut values) = Csr::from_rows_with(par, (n, n), matrix.nnz(), Vec::new, sort).into_parts();
        let mut diagonals = memory::zeros(n);
        par.for_work(n)
            .fill(&mut diagonals, |i| starts[i] + cols[starts[i]..].iter().take_while(|&&j| j as usize != i).count());
        let rows = Rows { starts: &starts, cols: &cols, diagonals: &diagonals };
        par.parts(
            &mut values,
            bounds.len() / 2,
            |k| starts[bounds[2 * k]],
            |k, values| {
                rows.eliminate(bounds[2 * k]..bounds[2 * k + 1], starts[bounds[2 * k]], values);
            },
        );
        rows.eliminate(bounds[1..].chunks_exact(2).flat_map(|band| band[0]..band[1]), 0, &mut values);
        let factor =
            BothWays::new(Triangles::new(par, &Csr::new(n, starts, cols, values), &ranges, width, 0.0), width, false);
        setup.budget.spend(factor.bytes());
        Ok(Self { factor })
    }
}

/// A pattern whose rows are in the order of elimination, and where each diagonal entry stands.
struct Rows<'a> {
    starts: &'a [usize],
    cols: &'a [u32],
    diagonals: &'a [usize],
}

impl Rows<'_> {
    /// Factorizes some rows, given the values from `offset` on, among which are all that they depend on.
    fn eliminate(&self, rows: impl Iterator<Item = usize>, offset: usize, values: &mut [f64]) {
        // Places are counted from 1, and place 0 takes the fill that is dropped.
        let (mut places, mut row) = (memory::zeros::<u32>(self.diagonals.len()), Vec::new());
        for i in rows {
            let (start, end) = (self.starts[i], self.starts[i + 1]);
            let (cols, diagonal) = (&self.cols[start..end], self.diagonals[i] - start + 1);
            row.clear();
            memory::reserve(&mut row, cols.len() + 1);
            row.push(0.0);
            row.extend_from_slice(&values[start - offset..end - offset]);
            let size = vector::largest(row.iter().copied());
            cols.iter().zip(1..).for_each(|(&j, place)| places[j as usize] = place);
            for (at, &k) in (1..diagonal).zip(cols) {
                let (pivot, end) = (self.diagonals[k as usize], self.starts[k as usize + 1]);
                let factor = row[at] / values[pivot - offset];
                for (&j, value) in self.cols[pivot + 1..end].iter().zip(&values[pivot + 1 - offset..]) {
                    row[places[j as usize] as usize] -= factor * value;
                }
            }
            if row[diagonal].abs() <= LEAST_PIVOT * size {
                row[diagonal] = if size > 0.0 { size } else { 1.0 };
            }
            values[start - offset..end - offset].copy_from_slice(&row[1..]);
            cols.iter().for_each(|&j| places[j as usize] = 0);
        }
    }
}

impl Inverse for Incomplete {
    fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        self.factor.get(direction).solve_factored(par, b, x);
    }

    fn footprint(&self) -> Footprint {
        let nonzeros = self.factor.forward.nnz();
        Footprint { nonzeros, bytes: self.factor.bytes() }
    }

    fn describe(&self) -> String {
        format!("ILU(0) of order {}, {} nonzeros", self.factor.forward.order(), self.factor.forward.nnz())
    }
}
