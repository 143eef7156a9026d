//! A weighted matching of rows with columns that restores the form `[A B; F E]`.
//!
//! The usual matching, of the largest product, would put entries of `B` and `F` on the diagonal. But in a definite matrix that
//! product is the diagonal's, under any scaling. So rows are first matched only with columns of their own [colour](super::colours),
//! which finds the diagonal of `A`. The rest are matched in the same way on the Schur complement `E - F diag(A)⁻¹B`.

use super::colours::{self, Pattern, Rows};
use crate::host::memory;
use crate::sparse::{Csr, NONE, Par, graph, vector};
use crate::system::checked::Checked;

/// The rows that are inspected to tell what holds for most.
pub const SAMPLES: usize = 256;
/// The Schur complements that are formed: enough for three fields, Dirichlet rows and a border.
const MOST_LEVELS: usize = 6;
/// Sinkhorn's sweeps. The first undoes any scaling of the rows, and the others most of that of the columns.
const BALANCING_SWEEPS: usize = 4;
/// An entry with more than this share of its column, in a doubly stochastic matrix, has no rival.
const MAJORITY: f64 = 0.5;
/// A pivot whose row and column both have more entries than this would fill the Schur complement, and is left out.
const LONGEST_PIVOT: usize = 64;

/// The row that is matched with each column of a square matrix.
pub fn rows_of_columns(par: Par, matrix: &Checked, pattern: Pattern) -> Vec<u32> {
    complete(par.for_work(matrix.nnz()), matrix.nrows(), &|i| matrix.row(i), pattern, MOST_LEVELS)
}

fn complete(par: Par, order: usize, rows: Rows, pattern: Pattern, levels: usize) -> Vec<u32> {
    let mut matching = Matching::new(order, rows);
    let [of_rows, of_columns] = colours::refine(par, order, rows, pattern);
    let have_same_values = |i: usize, j: usize| of_rows[i].has_values_of(of_columns[j]);
    // In an unsymmetric matrix only a symmetry of the mesh gives equal values, and to the wrong columns.
    let has_twin = |&i: &usize| matching.entries(i).any(|(j, _)| have_same_values(i, j));
    let sample = || vector::sample(SAMPLES, order);
    if pattern == Pattern::Significant && 4 * sample().filter(has_twin).count() > sample().count() {
        matching.extend(par, have_same_values, MAJORITY);
    }
    matching.extend(par, |i, j| of_rows[i].has_pattern_of(of_columns[j]), MAJORITY);
    if levels == 1 || matching.row_of.iter().all(|&row| row == NONE) {
        matching.extend(par, |_, _| true, 0.0);
    }
    let [other_rows, other_columns] = [&matching.column_of, &matching.row_of].map(|partners| unmatched(partners));
    let count = other_rows.len();
    let among_others = if levels > 1 && (1..order).contains(&count) {
        let complement = matching.schur_complement(par, &other_rows, &other_columns);
        complete(par, count, &|i| complement.row(i), Pattern::Significant, levels - 1)
    } else {
        memory::collect(0..count as u32)
    };
    for (column, row) in other_columns.into_iter().zip(among_others) {
        matching.row_of[column as usize] = other_rows[row as usize];
    }
    matching.row_of
}

fn unmatched(partners: &[u32]) -> Vec<u32> {
    memory::collect((0..partners.len() as u32).filter(|&i| partners[i as usize] == NONE))
}

/// A partial matching.
struct Matching<'a> {
    rows: Rows<'a>,
    row_of: Vec<u32>,
    column_of: Vec<u32>,
}

impl<'a> Matching<'a> {
    fn new(order: usize, rows: Rows<'a>) -> Self {
        Self { rows, row_of: memory::filled(order, NONE), column_of: memory::filled(order, NONE) }
    }

    fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        let (columns, values) = (self.rows)(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value)).filter(|entry| entry.1 != 0.0)
    }

    /// Gives each free row the free column in which it has the largest share, if that exceeds `least`.
    fn extend(&mut self, par: Par, is_candidate: impl Fn(usize, usize) -> bool + Sync, least: f64) {
        let order = self.row_of.len();
        let free_rows = unmatched(&self.column_of);
        let mut shares: Csr = Csr::from_rows(par, (free_rows.len(), order), 8 * free_rows.len(), |k, sink| {
            let i = free_rows[k] as usize;
            let candidates = self.entries(i).filter(|&(j, _)| is_candidate(i, j) && self.row_of[j] == NONE);
            candidates.for_each(|(j, value)| sink.push(j, value));
        });
        balance_squares(&mut shares);
        for (k, &i) in free_rows.iter().enumerate() {
            let free = shares.entries(k).filter(|&(j, share)| share > least && self.row_of[j] == NONE);
            if let Some((j, _)) = free.max_by(|a, b| a.1.total_cmp(&b.1)) {
                (self.row_of[j], self.column_of[i as usize]) = (i, j as u32);
            }
        }
    }

    /// What is left of the other rows and columns, if the matched block is taken for its diagonal.
    fn schur_complement(&self, par: Par, other_rows: &[u32], other_columns: &[u32]) -> Csr {
        let (order, count) = (self.row_of.len(), other_rows.len());
        let places = graph::positions(other_columns, order);
        let in_other_columns = |i: usize| {
            self.entries(i).filter(|&(j, _)| places[j] != NONE).map(|(j, value)| (places[j] as usize, value))
        };
        let mut column_lengths = memory::zeros::<usize>(order);
        other_rows.iter().flat_map(|&i| self.entries(i as usize)).for_each(|(j, _)| column_lengths[j] += 1);
        let entries = column_lengths.iter().sum();
        // Row `j` is that of `diag(A)⁻¹B`.
        let eliminated: Csr = Csr::from_rows(par, (order, count), entries, |j, sink| {
            let length = column_lengths[j];
            let Some(i) = (self.row_of[j] != NONE && length > 0).then_some(self.row_of[j] as usize) else { return };
            if length <= LONGEST_PIVOT || in_other_columns(i).count() <= LONGEST_PIVOT {
                let pivot = self.entries(i).find(|entry| entry.0 == j).map_or(1.0, |entry| entry.1);
                in_other_columns(i).for_each(|(k, value)| sink.push(k, value / pivot));
            }
        });
        Csr::from_sums(par, (count, count), entries, |k, sum| {
            let i = other_rows[k] as usize;
            sum.add_all(in_other_columns(i), 1.0);
            self.entries(i).for_each(|(j, value)| sum.add_all(eliminated.entries(j), -value));
        })
    }
}

/// Replaces each entry by its square, scaled so that every column sums to one, and every row about does.
fn balance_squares(matrix: &mut Csr) {
    let (starts, columns) = (memory::copy(matrix.starts()), memory::copy(matrix.cols()));
    let mut column_sums = memory::zeros::<f64>(matrix.ncols());
    let values = matrix.values_mut();
    let rows = || starts.windows(2).map(|ends| ends[0]..ends[1]);
    for row in rows() {
        let largest = vector::largest(values[row.clone()].iter().copied());
        values[row].iter_mut().for_each(|value| *value = (*value / largest).powi(2).max(f64::MIN_POSITIVE));
    }
    for _ in 0..BALANCING_SWEEPS {
        column_sums.fill(0.0);
        for row in rows() {
            let sum: f64 = values[row.clone()].iter().sum();
            for at in row {
                values[at] /= sum;
                column_sums[columns[at] as usize] += values[at];
            }
        }
        values.iter_mut().zip(&columns).for_each(|(value, &j)| *value /= column_sums[j as usize]);
    }
}
