//! The matrix's entries in the order of elimination, front by front.

use std::ops::Range;

use super::source::Source;
use crate::host::memory;
use crate::sparse::{Csr, Par, Real, graph};

/// Each thread that transposes some rows holds the starts of all columns.
const MOST_TRANSPOSERS: usize = 4;

/// Those in a front's own columns.
#[derive(Default)]
pub struct Entries {
    /// The label of each one's row, and its value, column after column and side after side. The rest is room.
    pub items: Vec<(u32, f64)>,
    /// Where each side of each column starts, and where the last ends.
    pub starts: Vec<usize>,
    /// No row that has been gathered so far has a larger magnitude.
    pub largest: f64,
}

/// A matrix whose rows and columns are labelled by their steps.
pub struct Ordered<'a, T> {
    source: &'a Source<'a>,
    order: &'a [u32],
    steps: Vec<u32>,
    /// If the matrix is not symmetric: its columns below the diagonal, for one range of rows after another.
    columns: Vec<Csr<T>>,
}

impl<'a, T: Real> Ordered<'a, T> {
    /// `order` has the row of each step.
    pub fn new(par: Par, source: &'a Source, order: &'a [u32], symmetric: bool) -> Self {
        let (n, steps) = (source.order(), graph::positions(order, source.order()));
        let below_diagonal = |rows: Range<usize>| {
            let mut counts = memory::zeros::<u32>(n);
            rows.clone()
                .for_each(|i| source.stored(i, |j, _| counts[steps[j] as usize] += u32::from(steps[j] < steps[i])));
            Csr::scatter_counted(n, counts.into_iter().map(|count| count as usize), |place| {
                for (i, &step) in rows.clone().zip(&steps[rows]) {
                    source.scaled(i, |j, value| {
                        if steps[j] < step {
                            place.put(steps[j] as usize, step as usize, value);
                        }
                    });
                }
            })
        };
        let transposers = Par::new(par.threads().min(MOST_TRANSPOSERS));
        let columns = if symmetric { Vec::new() } else { transposers.map_ranges(n, below_diagonal) };
        Self { source, order, steps, columns }
    }

    /// See [`Source::diagonal_and_largest`].
    pub fn diagonal_and_largest(&self, label: u32) -> [f64; 2] {
        self.source.diagonal_and_largest(self.order[label as usize] as usize)
    }

    /// Collects the matrix's entries in these steps' columns.
    pub fn gather(&self, own: Range<u32>, entries: &mut Entries) {
        let (mut count, mut largest) = (0, entries.largest);
        let (Self { source, order, steps, columns }, Entries { items, starts, .. }) = (self, &mut *entries);
        starts.clear();
        memory::push(starts, 0);
        for step in own {
            let i = order[step as usize] as usize;
            let most =
                count + source.row_len(i) + columns.iter().map(|part| part.row_len(step as usize)).sum::<usize>() + 3;
            if items.len() < most {
                memory::reserve(items, 2 * most);
                items.resize(2 * most, (0, 0.0));
            }
            // An unsymmetric matrix has its column on the first side, and its row on the second.
            let diagonal_at = (!columns.is_empty()).then(|| {
                for (row, value) in columns.iter().flat_map(|part| part.entries(step as usize)) {
                    (items[count], count) = ((row as u32, value), count + 1);
                }
                count += 1;
                memory::push(starts, count);
                count - 1
            });
            let (mut diagonal, items) = (0.0, &mut items[..]);
            source.scaled(i, |j, value| {
                items[count] = (steps[j], value);
                count += usize::from(steps[j] > step);
                diagonal = if j == i { value } else { diagonal };
                largest = if value.abs() > largest { value.abs() } else { largest };
            });
            diagonal_at
                .into_iter()
                .chain([count])
                .for_each(|at| items[at] = (step, diagonal + source.shift(i, diagonal)));
            count += 1;
            memory::push(starts, count);
        }
        entries.largest = largest;
    }
}
