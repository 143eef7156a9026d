//! ILU(0): an LU factor on the matrix's own pattern (Meijerink and van der Vorst).
//!
//! Each thread takes a range of rows. The bands of rows that separate the ranges are eliminated last, so no coupling
//! is dropped: without them a flow solver's iterations can triple.

use super::triangles::{BothWays, Ranges, Triangles};
use super::{Direction, Footprint, Inverse, Setup};
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{Csr, Par, RowSink, vector};

/// A pivot below this share of its row's largest entry is rounding, once the factor is in single precision.
const NULL_PIVOT: f64 = 1e-6;

/// The factor, stored as `(D + L) D⁻¹ (D + U)`.
pub struct Incomplete {
    factor: BothWays,
}

impl Incomplete {
    /// Factorizes `matrix`, for `width` interleaved vectors. A pivot below the share `least_pivot` of its row's largest entry is
    /// replaced by that entry.
    pub fn new(setup: &mut Setup, matrix: &Csr, width: usize, least_pivot: f64) -> Result<Self> {
        setup.budget.check(16 * matrix.nnz(), "the incomplete factor")?;
        let (par, n) = (setup.par, matrix.nrows());
        let ranges = Ranges::separated(par, matrix).unwrap_or_else(|| Ranges::touching(Par::SERIAL, matrix));
        let bounds = &ranges.bounds;
        let range_of = |i: usize| bounds.partition_point(|&bound| bound <= i) - 1;
        // Each row has the columns that are eliminated before it, in that order, then its diagonal, then the rest.
        let sort = |(earlier, later): &mut (Vec<u64>, Vec<u64>), i: usize, sink: &mut RowSink<f32>| {
            let own = range_of(i);
            let is_in_band =
                |j: usize| if (bounds[own]..bounds[own + 1]).contains(&j) { own % 2 } else { range_of(j) % 2 };
            let key =
                |j: usize, value: f64| ((is_in_band(j) << 31 | j) as u64) << 32 | u64::from((value as f32).to_bits());
            if earlier.len() <= matrix.row_len(i) {
                [*earlier, *later] = [(); 2].map(|()| memory::zeros(2 * matrix.row_len(i) + 1));
            }
            let (step, mut counts, mut diagonal) = (key(i, 0.0), [0; 2], 0.0);
            for (j, value) in matrix.entries(i) {
                let key = key(j, value);
                (earlier[counts[0]], later[counts[1]], diagonal) = (key, key, if j == i { value } else { diagonal });
                counts = [counts[0] + usize::from(key < step), counts[1] + usize::from(key >> 32 > step >> 32)];
            }
            earlier[..counts[0]].sort_unstable();
            earlier[counts[0]] = key(i, diagonal);
            for keys in [&earlier[..=counts[0]], &later[..counts[1]]] {
                sink.extend(keys.iter().map(|&key| ((key << 1 >> 33) as usize, f64::from(f32::from_bits(key as u32)))));
            }
        };
        let (starts, cols, mut values) =
            Csr::from_rows_with(par, (n, n), matrix.nnz(), Default::default, sort).into_parts();
        let mut diagonals = memory::zeros(n);
        par.for_work(n)
            .fill(&mut diagonals, |i| starts[i] + cols[starts[i]..].iter().take_while(|&&j| j as usize != i).count());
        let rows =
            Rows { starts: &starts, cols: &cols, diagonals: &diagonals, least_pivot: least_pivot.max(NULL_PIVOT) };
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
            BothWays::new(Triangles::new(par, &Csr::new(n, starts, cols, values), &ranges, width, None), width, false);
        setup.budget.spend(factor.bytes());
        Ok(Self { factor })
    }
}

/// A pattern whose rows are in the order of elimination, and where each diagonal entry stands.
struct Rows<'a> {
    starts: &'a [usize],
    cols: &'a [u32],
    diagonals: &'a [usize],
    least_pivot: f64,
}

impl Rows<'_> {
    /// Factorizes some rows, given the values from `offset` on, among which are all that they depend on.
    fn eliminate(&self, rows: impl Iterator<Item = usize>, offset: usize, values: &mut [f32]) {
        // Places are counted from 1, and place 0 takes the fill that is dropped.
        let (mut places, mut row) = (memory::zeros::<u32>(self.diagonals.len()), Vec::new());
        for i in rows {
            let (start, end) = (self.starts[i], self.starts[i + 1]);
            let (cols, diagonal) = (&self.cols[start..end], self.diagonals[i] - start + 1);
            row.clear();
            memory::reserve(&mut row, cols.len() + 1);
            row.push(0.0);
            row.extend(values[start - offset..end - offset].iter().map(|&value| f64::from(value)));
            let size = vector::largest(row.iter().copied());
            cols.iter().zip(1..).for_each(|(&j, place)| places[j as usize] = place);
            for (at, &k) in (1..diagonal).zip(cols) {
                let (pivot, end) = (self.diagonals[k as usize], self.starts[k as usize + 1]);
                let factor = row[at] / f64::from(values[pivot - offset]);
                for (&j, &value) in self.cols[pivot + 1..end].iter().zip(&values[pivot + 1 - offset..]) {
                    row[places[j as usize] as usize] -= factor * f64::from(value);
                }
            }
            if row[diagonal].abs() <= self.least_pivot * size {
                row[diagonal] = if size > 0.0 { size } else { 1.0 };
            }
            values[start - offset..].iter_mut().zip(&row[1..]).for_each(|(stored, &value)| *stored = value as f32);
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
