//! Colour refinement (Weisfeiler and Leman, 1968) of the rows and the columns of a matrix.
//!
//! A colour sums up the pattern around a row or a column, and depends on no numbering. If the pattern is symmetric in some order
//! of the rows, each row has the colour of its own column, and a constraint has that of none of the columns that it touches.

use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// The third round tells a cell on the boundary from its faces, which have as many entries and alike neighbours.
const ROUNDS: usize = 3;
/// Sums of magnitudes that agree this well have the same terms.
const SAME_SUM: f64 = 1e-12;
/// Each thread has a sum for every column.
const MOST_THREADS: usize = 4;

/// The columns and values of each row of a square matrix.
pub type Rows<'a> = &'a (dyn Fn(usize) -> (&'a [u32], &'a [f64]) + Sync);

/// The entries that count.
#[derive(Clone, Copy, PartialEq)]
pub enum Pattern {
    /// Those above rounding. Where an integral vanishes, rounding may leave an entry on one side of the diagonal alone.
    Significant,
    /// Zeros too. Convection may cancel an entry on one side, which an assembler stores all the same.
    Stored,
}

/// What is known of one row or column.
#[derive(Clone, Copy, Default)]
pub struct Colour {
    pattern: u64,
    magnitudes: f64,
}

impl Colour {
    /// Whether the two have the same pattern around them.
    pub fn has_pattern_of(self, other: Self) -> bool {
        self.pattern == other.pattern
    }

    /// Whether they have the same values too, as in a symmetric matrix.
    pub fn has_values_of(self, other: Self) -> bool {
        self.has_pattern_of(other) && (self.magnitudes - other.magnitudes).abs() <= SAME_SUM * self.magnitudes
    }

    fn plus(self, other: Self) -> Self {
        Self { pattern: self.pattern.wrapping_add(other.pattern), magnitudes: self.magnitudes + other.magnitudes }
    }
}

/// The size of a row or a column.
#[derive(Clone, Copy, Default)]
struct Extent {
    nonzeros: u32,
    largest: f64,
}

/// What a row or a column passes to its neighbours in one round.
#[derive(Clone, Copy)]
struct Message {
    colour: Colour,
    /// An entry counts if it exceeds this in its row or in its column.
    noise: f64,
}

/// The colours of the rows, and those of the columns.
pub fn refine(par: Par, order: usize, rows: Rows, pattern: Pattern) -> [Vec<Colour>; 2] {
    let extents = reduce_lines(
        par,
        order,
        rows,
        |_, _, magnitude| [Extent { nonzeros: u32::from(magnitude != 0.0), largest: magnitude }; 2],
        |a, b| Extent {
            nonzeros: a.nonzeros + b.nonzeros,
            largest: if a.largest > b.largest { a.largest } else { b.largest },
        },
    );
    let is_ignored = crossed_by_dirichlet_conditions(par, rows, &extents);
    let mut colours = [(); 2].map(|()| memory::filled(order, Colour { pattern: 1, magnitudes: 1.0 }));
    for _ in 0..ROUNDS {
        let [of_rows, of_columns] = [0, 1].map(|side| {
            par.collect(order, |i| {
                let Colour { pattern: hash, magnitudes } = colours[side][i];
                let colour = Colour { pattern: vector::scramble(hash as usize), magnitudes: magnitudes.sqrt() };
                Message {
                    colour: if is_ignored[side][i] { Colour::default() } else { colour },
                    noise: if pattern == Pattern::Stored {
                        -1.0
                    } else {
                        Csr::ASSEMBLY_ROUNDING * extents[side][i].largest
                    },
                }
            })
        });
        let terms = |i: usize, j: usize, magnitude: f64| {
            let (row, column) = (of_rows[i], of_columns[j]);
            // Noise and true entries mix unpredictably, so this does not branch on them.
            let counts = u8::from((magnitude > row.noise) | (magnitude > column.noise));
            [column.colour, row.colour].map(|from| Colour {
                pattern: from.pattern * u64::from(counts),
                magnitudes: from.magnitudes * magnitude,
            })
        };
        colours = reduce_lines(par, order, rows, terms, Colour::plus);
    }
    colours
}

/// The rows and the columns that count for none of their neighbours. Dirichlet conditions that are imposed on the rows alone leave
/// columns without a mirror image, and the reverse in a transposed matrix. Constraints with one entry have as many such columns.
fn crossed_by_dirichlet_conditions(par: Par, rows: Rows, extents: &[Vec<Extent>; 2]) -> [Vec<bool>; 2] {
    let order = extents[0].len();
    let is_lone = |side: usize, i: usize| extents[side][i].nonzeros == 1;
    let [lone_rows, lone_columns] = [0, 1].map(|side| (0..order).filter(|&i| is_lone(side, i)).count());
    if lone_rows == lone_columns {
        return [order; 2].map(memory::zeros);
    }
    let crosses = |i: usize, j: usize, magnitude: f64| {
        let is_entry = magnitude != 0.0;
        if lone_rows > lone_columns { [false, is_entry && is_lone(0, i)] } else { [is_entry && is_lone(1, j), false] }
    };
    reduce_lines(par, order, rows, crosses, |a, b| a | b)
}

/// For each row and each column, what `terms(row, column, magnitude)` gives it for its entries, combined.
fn reduce_lines<T: Copy + Default + Send>(
    par: Par,
    order: usize,
    rows: Rows,
    terms: impl Fn(usize, usize, f64) -> [T; 2] + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> [Vec<T>; 2] {
    let parts = Par::new(par.threads().min(MOST_THREADS)).map_ranges(order, |range| {
        let mut of_columns = memory::filled(order, T::default());
        let of_rows = memory::collect(range.map(|i| {
            let (columns, values) = rows(i);
            columns.iter().zip(values).fold(T::default(), |of_row, (&j, value)| {
                let [for_row, for_column] = terms(i, j as usize, value.abs());
                of_columns[j as usize] = combine(of_columns[j as usize], for_column);
                combine(of_row, for_row)
            })
        }));
        [of_rows, of_columns]
    });
    let merge = |[mut of_rows, mut of_columns]: [Vec<T>; 2], [more_rows, more_columns]: [Vec<T>; 2]| {
        memory::reserve(&mut of_rows, more_rows.len());
        of_rows.extend(more_rows);
        of_columns.iter_mut().zip(more_columns).for_each(|(sum, term)| *sum = combine(*sum, term));
        [of_rows, of_columns]
    };
    parts.into_iter().reduce(merge).unwrap_or_default()
}
