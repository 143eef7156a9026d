//! Colour refinement (Weisfeiler and Leman, 1968) of the rows and the columns of a matrix.
//!
//! A colour sums up the pattern around a row or a column, and depends on no numbering. If the pattern is symmetric in some order
//! of the rows, each row has the colour of its own column, and a constraint has that of none of the columns that it touches.

use crate::host::memory;
use crate::sparse::{Csr, vector};

/// The third round tells a cell on the boundary from its faces, which have as many entries and alike neighbours.
const ROUNDS: usize = 3;
/// Sums of magnitudes that agree this well have the same terms.
const SAME_SUM: f64 = 1e-10;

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
}

/// One row or column during the refinement.
#[derive(Clone, Copy, Default)]
struct Line {
    nonzeros: u32,
    largest: f64,
    /// Whether it counts for none of its neighbours.
    is_ignored: bool,
    /// What it adds to its neighbours' colours in this round.
    contribution: u64,
    colour: Colour,
}

/// The colours of the rows, and those of the columns.
pub fn refine(order: usize, rows: Rows, pattern: Pattern) -> [Vec<Colour>; 2] {
    let mut lines = [(); 2].map(|()| memory::filled(order, Line::default()));
    for_each_entry(rows, &mut lines, |row, column, magnitude| {
        for line in [row, column] {
            line.nonzeros += u32::from(magnitude != 0.0);
            line.largest = line.largest.max(magnitude);
        }
    });
    ignore_dirichlet_conditions(rows, &mut lines);
    for _ in 0..ROUNDS {
        for line in lines.iter_mut().flatten() {
            let earlier = std::mem::take(&mut line.colour).pattern;
            line.contribution = if line.is_ignored { 0 } else { vector::scramble(earlier as usize) | 1 };
        }
        for_each_entry(rows, &mut lines, |row, column, magnitude| {
            if pattern == Pattern::Stored || magnitude > Csr::ASSEMBLY_ROUNDING * row.largest.min(column.largest) {
                row.add(column, magnitude);
                column.add(row, magnitude);
            }
        });
    }
    lines.map(|lines| memory::collect(lines.iter().map(|line| line.colour)))
}

/// Dirichlet conditions that are imposed on the rows alone leave columns without a mirror image, and the reverse in a transposed
/// matrix. Rows with one entry that are constraints have as many such columns.
fn ignore_dirichlet_conditions(rows: Rows, lines: &mut [Vec<Line>; 2]) {
    let [lone_rows, lone_columns] = lines.each_ref().map(|lines| lines.iter().filter(|line| line.nonzeros == 1).count());
    if lone_rows != lone_columns {
        for_each_entry(rows, lines, |row, column, magnitude| {
            let (condition, crossed) = if lone_rows > lone_columns { (row, column) } else { (column, row) };
            crossed.is_ignored |= condition.nonzeros == 1 && magnitude != 0.0;
        });
    }
}

impl Line {
    #[inline(always)]
    fn add(&mut self, neighbour: &Self, magnitude: f64) {
        self.colour.pattern = self.colour.pattern.wrapping_add(neighbour.contribution);
        self.colour.magnitudes += if neighbour.is_ignored { 0.0 } else { magnitude };
    }
}

#[inline(always)]
fn for_each_entry(rows: Rows, lines: &mut [Vec<Line>; 2], mut visit: impl FnMut(&mut Line, &mut Line, f64)) {
    let [of_rows, of_columns] = lines;
    for (i, stored) in of_rows.iter_mut().enumerate() {
        let (columns, values) = rows(i);
        let mut row = *stored;
        for (&j, value) in columns.iter().zip(values) {
            visit(&mut row, &mut of_columns[j as usize], value.abs());
        }
        *stored = row;
    }
}
