//! What SAROC and FSAI share: sparse columns that start as the identity, and are made orthogonal to one vector
//! after another by subtracting multiples of a pivot column.
//!
//! An index from each row to the columns with an entry in it keeps a step's cost independent of their number.

use super::fill::FillGuard;
use super::parameters::Dropping;
use crate::error::Result;
use crate::host::memory;
use crate::sparse::{Csr, Par, RowSink, vector};

/// A sparse vector, in no order. Its first entry is the 1 that it started with.
#[derive(Default)]
struct Column {
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Column {
    fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.rows.iter().zip(&self.values).map(|(&row, &value)| (row as usize, value))
    }

    /// Keeps the entries of at least `least`, and the unit entry, without which the columns might lose their rank.
    /// Returns how many of the first `old` entries remain.
    fn drop_below(&mut self, least: f64, old: usize) -> usize {
        let is_small = |value: &f64| value.abs() < least;
        let Some(first) = self.values[1..].iter().position(is_small) else { return old };
        let (mut kept, mut old_kept) = (first + 1, old);
        for at in first + 1..self.rows.len() {
            let small = is_small(&self.values[at]);
            (self.rows[kept], self.values[kept]) = (self.rows[at], self.values[at]);
            kept += usize::from(!small);
            old_kept -= usize::from(small && at < old);
        }
        self.rows.truncate(kept);
        self.values.truncate(kept);
        old_kept
    }
}

/// The columns. Each is named by the row of its unit entry, and is active until it has been a pivot.
pub struct Conjugation {
    columns: Vec<Column>,
    is_active: Vec<bool>,
    active: usize,
    /// For each row, the active columns with an entry in it, and some that have since lost theirs.
    holders: Vec<Vec<u32>>,
    /// The entries dropped since `holders` was exact.
    stale: usize,
    entries: usize,
    /// The latest vector's nonzero products with the active columns.
    coefficients: Vec<(usize, f64)>,
    /// Zero between calls.
    dense: Vec<f64>,
    /// An index is marked if its mark equals `stamp`.
    marks: Vec<u64>,
    stamp: u64,
    dropping: Dropping,
    guard: FillGuard,
    /// The entries and index items passed over.
    pub work: usize,
}

impl Conjugation {
    /// The identity of order `n`.
    pub fn new(n: usize, dropping: Dropping, mut guard: FillGuard) -> Result<Self> {
        guard.admit(n)?;
        let unit = |j| Column { rows: memory::copy(&[j]), values: memory::copy(&[1.0]) };
        Ok(Self {
            columns: memory::collect((0..n as u32).map(unit)),
            is_active: memory::filled(n, true),
            active: n,
            holders: memory::collect((0..n as u32).map(|j| memory::copy(&[j]))),
            stale: 0,
            entries: n,
            coefficients: memory::with_capacity(n),
            dense: memory::zeros(n),
            marks: memory::zeros(n),
            stamp: 0,
            dropping,
            guard,
            work: n,
        })
    }

    /// The entries of column `j`.
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.columns[j].entries()
    }

    /// The 2-norm of column `j`.
    pub fn norm(&self, j: usize) -> f64 {
        vector::norm(Par::SERIAL, &self.columns[j].values)
    }

    /// Whether column `j` has not been a pivot.
    pub fn is_active(&self, j: usize) -> bool {
        self.is_active[j]
    }

    /// Each active column's product with the vector last given to [`Conjugation::measure`], unless it is zero.
    pub fn coefficients(&self) -> &[(usize, f64)] {
        &self.coefficients
    }

    /// Computes the coefficients of a sparse vector.
    pub fn measure(&mut self, vector: impl Iterator<Item = (usize, f64)> + Clone) {
        self.stamp += 1;
        self.coefficients.clear();
        for (row, value) in vector.clone() {
            self.dense[row] = value;
            if self.coefficients.len() < self.active {
                self.work += 1 + self.holders[row].len();
                self.holders[row].retain(|&j| self.is_active[j as usize]);
                for &j in &self.holders[row] {
                    if std::mem::replace(&mut self.marks[j as usize], self.stamp) != self.stamp {
                        self.coefficients.push((j as usize, 0.0));
                    }
                }
            }
        }
        self.coefficients.retain_mut(|(j, coefficient)| {
            self.work += self.columns[*j].rows.len();
            *coefficient = gather_dot(&self.columns[*j], &self.dense);
            *coefficient != 0.0
        });
        vector.for_each(|(row, _)| self.dense[row] = 0.0);
    }

    /// Retires column `pivot`, taking `value` for its coefficient, and subtracts from each active column the multiple
    /// of it that cancels that column's coefficient.
    pub fn eliminate(&mut self, pivot: usize, value: f64) -> Result<()> {
        self.is_active[pivot] = false;
        self.active -= 1;
        let source = std::mem::take(&mut self.columns[pivot]);
        source.entries().for_each(|(row, value)| self.dense[row] = value);
        for at in 0..self.coefficients.len() {
            let (j, coefficient) = self.coefficients[at];
            if j != pivot && (coefficient / value).abs() > self.dropping.threshold {
                self.subtract(j, coefficient / value, &source);
                self.guard.admit(self.entries)?;
            }
        }
        source.entries().for_each(|(row, _)| self.dense[row] = 0.0);
        self.columns[pivot] = source;
        if self.stale > self.entries + self.columns.len() {
            self.rebuild_index();
        }
        Ok(())
    }

    /// Subtracts `factor · source`, which `dense` holds too, from column `j`, and drops the small entries.
    fn subtract(&mut self, j: usize, factor: f64, source: &Column) {
        let column = &mut self.columns[j];
        let old = column.rows.len();
        self.stamp += 1;
        let (dense, marks, stamp) = (&self.dense[..], &mut self.marks[..self.dense.len()], self.stamp);
        for (&row, value) in column.rows.iter().zip(&mut column.values) {
            *value -= factor * dense[row as usize];
            marks[row as usize] = stamp;
        }
        for (row, value) in source.entries().filter(|&(row, _)| marks[row] != stamp) {
            memory::push(&mut column.rows, row as u32);
            memory::push(&mut column.values, -factor * value);
        }
        let least = self.dropping.tolerance * vector::norm(Par::SERIAL, &column.values);
        let old_kept = column.drop_below(least.max(f64::MIN_POSITIVE), old);
        column.rows[old_kept..].iter().for_each(|&row| memory::push(&mut self.holders[row as usize], j as u32));
        self.stale += old - old_kept;
        self.entries = self.entries + column.rows.len() - old;
        self.work += old + source.rows.len();
    }

    fn rebuild_index(&mut self) {
        self.holders.iter_mut().for_each(Vec::clear);
        for (j, column) in self.columns.iter().enumerate().filter(|&(j, _)| self.is_active[j]) {
            column.rows.iter().for_each(|&row| self.holders[row as usize].push(j as u32));
        }
        self.work += std::mem::take(&mut self.stale);
    }

    /// Frees a retired column.
    pub fn discard(&mut self, j: usize) {
        self.entries -= std::mem::take(&mut self.columns[j]).rows.len();
    }

    /// The chosen columns, each times its factor, as the rows of a matrix. Each row starts with its unit entry.
    pub fn finish(mut self, chosen: impl ExactSizeIterator<Item = (usize, f64)>) -> Csr {
        self.holders = Vec::new();
        let mut sink = RowSink::new(chosen.len(), self.entries);
        for (j, factor) in chosen {
            std::mem::take(&mut self.columns[j]).entries().for_each(|(row, value)| sink.push(row, factor * value));
            sink.end_row();
        }
        sink.finish(self.columns.len())
    }
}

/// Four sums, since one would wait for the latency of each addition.
fn gather_dot(column: &Column, dense: &[f64]) -> f64 {
    let ((rows, last_rows), (values, last_values)) = (column.rows.as_chunks::<4>(), column.values.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (rows, values) in rows.iter().zip(values) {
        (0..4).for_each(|lane| sums[lane] += values[lane] * dense[rows[lane] as usize]);
    }
    sums.iter().sum::<f64>()
        + last_rows.iter().zip(last_values).map(|(&row, value)| value * dense[row as usize]).sum::<f64>()
}
