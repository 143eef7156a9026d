//! Finding the fields: the disconnected parts of `A`, the fixed unknowns, the multipliers, and those that the caller has labelled.

use std::ops::Range;

use super::fields::{Field, FieldUnknowns};
use super::scaling::is_within;
use super::{FieldLabels, System};
use crate::host::memory;
use crate::sparse::{graph, vector};

/// A part of `A` is a field of its own from this many unknowns, and from the size of a plane mesh's boundary.
const LEAST_FIELD: usize = 8;
/// The most parts that are told apart, the largest first.
const MOST_FIELDS: usize = 64;
/// Unknowns of a part that are inspected to tell its kind.
const SAMPLES: usize = 64;
/// The matrices of the components of one vector agree within this factor.
const ALIKE_IN_BLOCK: f64 = 1.3;
/// Their couplings to the constraints agree only within this one, since the cells' shape changes them.
const ALIKE_IN_COUPLING: f64 = 8.0;

impl System {
    /// The fields that were found, and then the caller's.
    pub(super) fn fields(&self) -> &[FieldUnknowns] {
        self.fields.get_or_init(|| find_fields(self))
    }

    pub(super) fn free_fields(&self) -> impl Iterator<Item = &FieldUnknowns> {
        self.fields().iter().filter(|unknowns| unknowns.field != Field::Fixed)
    }

    /// The caller's label of each of its unknowns, or else the number of the field that was found. The multipliers come last.
    pub fn field_labels(&self) -> Vec<i32> {
        if let Some(given) = &self.labels {
            return memory::collect(given.numbers().iter().map(|&number| given.name(number as usize)));
        }
        let free = self.layout.free();
        let mut inner = memory::zeros::<i32>(self.order());
        // Unknowns that are all fixed are a field too.
        let first = i32::from(self.n() == 0 && free < self.order());
        for (field, label) in self.free_fields().zip(first..) {
            field.indices().for_each(|i| inner[i] = label);
        }
        // A fixed unknown belongs with a primal one that it is coupled to, and else with the first.
        self.for_each_entry(|i, j, _| {
            if i.max(j) >= free && i.min(j) < self.n() {
                inner[i.max(j)] = inner[i.min(j)];
            }
        });
        let mut labels = memory::zeros(self.order());
        self.layout.order.iter().zip(inner).for_each(|(&unknown, label)| labels[unknown as usize] = label);
        labels
    }
}

fn find_fields(system: &System) -> Vec<FieldUnknowns> {
    let (n, free) = (system.n(), system.layout.free());
    let parts = primal_parts(system);
    let is_whole = parts.len() == 1;
    let primal = parts.into_iter().map(|runs| {
        let columns = runs.iter().cloned().flatten().map(|i| system.caller_column(i));
        let first_row = if is_whole { None } else { columns.min() };
        FieldUnknowns { field: first_row.map_or(Field::Primal, |row| Field::Part(row + system.base)), runs }
    });
    let others = [(Field::Fixed, free..system.order()), (Field::Multipliers, n..free)];
    let others = others.into_iter().filter(|(_, run)| !run.is_empty());
    let others = others.map(|(field, run)| FieldUnknowns { field, runs: vec![run] });
    let labelled = system.labels.iter().flat_map(|labels| labelled_fields(system, labels));
    memory::collect(primal.chain(others).chain(labelled))
}

fn labelled_fields(system: &System, labels: &FieldLabels) -> Vec<FieldUnknowns> {
    let empty = |number| FieldUnknowns { field: Field::Labelled(labels.name(number)), runs: Vec::new() };
    let mut fields = memory::collect((0..labels.count()).map(empty));
    for (i, &unknown) in system.layout.order.iter().enumerate() {
        append(&mut fields[labels.numbers()[unknown as usize] as usize].runs, i);
    }
    fields
}

fn append(runs: &mut Vec<Range<usize>>, i: usize) {
    match runs.last_mut() {
        Some(run) if run.end == i => run.end += 1,
        _ => memory::push(runs, i..i + 1),
    }
}

/// The large disconnected parts of `A`, with those of one vector joined, and all its small parts as one more.
fn primal_parts(system: &System) -> Vec<Vec<Range<usize>>> {
    let (n, copies) = (system.n(), system.copies());
    let roots = graph::component_roots(system.component());
    let mut sizes = memory::zeros::<u32>(roots.len());
    roots.iter().for_each(|&root| sizes[root as usize] += 1);
    let least = LEAST_FIELD.max(roots.len().isqrt() / 2);
    let mut large = memory::collect((0..roots.len()).filter(|&root| sizes[root] as usize >= least));
    large.sort_by_key(|&root| std::cmp::Reverse(sizes[root]));
    large.truncate(MOST_FIELDS);

    // Each large part has a number for each of its copies, and the rest has the last.
    let mut numbers = memory::filled(roots.len(), large.len() as u8);
    large.iter().zip(0..).for_each(|(&root, number)| numbers[root] = number);
    let node_parts = memory::collect(roots.iter().map(|&root| numbers[root as usize]));
    let part = |i: usize| usize::from(node_parts[i / copies]) * copies + i % copies;
    let sample = |number: usize| {
        let (root, copy) = (large[number / copies], number % copies);
        let nodes = (root..roots.len()).filter(|&node| roots[node] as usize == root);
        nodes.step_by((sizes[root] as usize).div_ceil(SAMPLES)).map(|node| node * copies + copy).collect::<Vec<_>>()
    };
    let count = large.len() * copies;
    let describe =
        |number: usize| PartStatistics::of(system, &sample(number), sizes[large[number / copies]], count, &part);
    let statistics: Vec<_> = (0..if count > 1 { count } else { 0 }).map(describe).collect();
    let mut owners: Vec<_> = (0..count).chain(std::iter::repeat_n(count, copies)).collect();
    for (number, own) in statistics.iter().enumerate() {
        let sibling =
            (0..number).find(|&other| own.resembles(&statistics[other]) && own.shares_constraints_with(other));
        owners[number] = sibling.map_or(number, |other| owners[other]);
    }

    let mut parts = vec![Vec::<Range<usize>>::new(); count + 1];
    for (i, (node_part, copy)) in (0..n).zip(node_parts.iter().flat_map(|&part| (0..copies).map(move |c| (part, c)))) {
        append(&mut parts[owners[usize::from(node_part) * copies + copy]], i);
    }
    parts.retain(|runs| !runs.is_empty());
    parts
}

/// What the components of a velocity have in common, and what two bodies, or a state and its control, have not.
struct PartStatistics {
    unknowns: f64,
    /// Means over the rows of `A`.
    row_length: f64,
    diagonal: f64,
    /// One plus the row's sum over its diagonal.
    row_sum: f64,
    /// The mean size of a row of `B`. All is in the caller's units.
    coupling: f64,
    /// For each part, the share of this one's unknowns that meet it in a constraint.
    shared_constraints: Vec<f64>,
}

impl PartStatistics {
    fn of(system: &System, sample: &[usize], size: u32, parts: usize, part: &impl Fn(usize) -> usize) -> Self {
        let (a, n, copies) = (system.component(), system.n(), system.copies());
        let share = 1.0 / sample.len() as f64;
        let mean = |of: &dyn Fn(usize) -> f64| share * sample.iter().map(|&i| of(i)).sum::<f64>();
        let unscaled = |i: usize, j: usize, value: f64| (value / (system.row_scale(i) * system.col_scale(j))).abs();
        let diagonal = mean(&|i| unscaled(i, i, a.get(i / copies, i / copies)).ln()).exp();
        let coupling = mean(&|i| vector::largest(system.b.entries(i).map(|(j, value)| unscaled(i, n + j, value))));
        let mut shared_constraints = vec![0.0; parts];
        for &i in sample {
            let mut met = vec![false; parts + copies];
            system.b.neighbours(i).take(1).flat_map(|j| system.f.neighbours(j)).for_each(|k| met[part(k)] = true);
            shared_constraints.iter_mut().zip(met).for_each(|(shared, met)| *shared += share * f64::from(met));
        }
        let term = |i: usize, (j, value): (usize, f64)| value * system.col_scale(i) / system.col_scale(j * copies);
        let sum =
            mean(&|i| a.entries(i / copies).map(|entry| term(i, entry)).sum::<f64>() / a.get(i / copies, i / copies));
        Self {
            unknowns: f64::from(size),
            row_length: mean(&|i| a.row_len(i / copies) as f64),
            diagonal,
            row_sum: 1.0 + sum,
            coupling,
            shared_constraints,
        }
    }

    fn resembles(&self, other: &Self) -> bool {
        let of_block = |part: &Self| [part.unknowns, part.row_length, part.diagonal, part.row_sum];
        of_block(self).into_iter().zip(of_block(other)).all(|(this, that)| is_within(ALIKE_IN_BLOCK, this, that))
            && is_within(ALIKE_IN_COUPLING, self.coupling, other.coupling)
    }

    fn shares_constraints_with(&self, other: usize) -> bool {
        self.shared_constraints[other] > 0.5
    }
}
