//! The fields of a system: its sets of unknowns of one kind, each of which has to come out right on its own.

use std::ops::Range;

use super::{FieldLabels, System};
use crate::host::memory;
use crate::sparse::{Par, graph, vector};

/// A part of `A` is a field of its own from this many unknowns, and from the size of a plane mesh's boundary.
const LEAST_FIELD: usize = 8;
/// The most parts that are told apart, the largest first.
const MOST_FIELDS: usize = 64;
/// Unknowns of a part that are inspected to tell its kind.
const SAMPLES: usize = 64;
/// The factors within which the components of one vector agree: in their matrices, and in their coupling to the
/// constraints, which the cells' shape changes.
const ALIKE: (f64, f64) = (1.3, 8.0);

/// What a field is, in the caller's terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    /// All the unknowns of the (1,1) block.
    Primal,
    /// One of several sets of them, known by its first row, in the caller's index base.
    Part(usize),
    /// The unknowns that their own rows fix. They depend on the others under a penalty, and in a transposed system.
    Fixed,
    /// The multipliers.
    Multipliers,
    /// The unknowns that the caller has given this label.
    Labelled(i32),
}

impl std::fmt::Display for Field {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Primal => write!(out, "the primal unknowns"),
            Self::Part(row) => write!(out, "the field of unknown {row}"),
            Self::Fixed => write!(out, "the unknowns of the Dirichlet rows"),
            Self::Multipliers => write!(out, "the multipliers"),
            Self::Labelled(label) => write!(out, "field {label}"),
        }
    }
}

/// Each field with its unknowns, as runs of the inner order.
#[derive(Clone)]
pub struct Fields(Vec<(Field, Vec<Range<usize>>)>);

impl System {
    /// The caller's label of each of its unknowns, or else the number of the field that was found. The multipliers come last.
    pub fn field_labels(&self) -> Vec<i32> {
        if let Some(given) = &self.labels {
            return memory::collect(given.numbers().iter().map(|&number| given.name(number as usize)));
        }
        let (free, mut inner) = (self.layout.free(), memory::zeros::<i32>(self.order()));
        let found = self.fields.get_or_init(|| Fields::of(self)).0.iter().filter(|(field, _)| *field != Field::Fixed);
        // Unknowns that are all fixed are a field too.
        let first = i32::from(self.n() == 0 && free < self.order());
        found.zip(first..).for_each(|((_, runs), label)| runs.iter().cloned().for_each(|run| inner[run].fill(label)));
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

    /// The largest of the fields' relative errors, in the caller's units, and whose it is. `x` and its `error` are scaled.
    pub fn worst_error(&self, par: Par, x: &[f64], error: &[f64]) -> (f64, Field) {
        self.errors(par, x, error).fold((0.0, Field::Primal), |worst, next| if next.0 > worst.0 { next } else { worst })
    }

    /// The same among the fields that are not exactly zero.
    pub fn worst_nonzero_error(&self, par: Par, x: &[f64], error: &[f64]) -> (f64, Field) {
        let nonzero = self.errors(par, x, error).zip(self.errors(par, x, x)).filter(|(_, (size, _))| *size > 0.0);
        nonzero.map(|(error, _)| error).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, Field::Primal))
    }

    /// The most that it can be for an error of the free unknowns whose scaled norm is `size`.
    pub fn worst_error_of_norm(&self, x: &[f64], size: f64) -> f64 {
        let free_fields =
            self.fields.get_or_init(|| Fields::of(self)).0.iter().filter(|(field, _)| *field != Field::Fixed);
        vector::largest(free_fields.map(|(_, runs)| {
            let unknowns = || runs.iter().cloned().flatten();
            let largest_scale = vector::largest(unknowns().map(|i| self.col_scale(i)));
            size * largest_scale / vector::wide_norm(unknowns().map(|i| x[i] * self.col_scale(i)))
        }))
    }

    /// Each field's.
    pub fn errors(&self, par: Par, x: &[f64], error: &[f64]) -> impl Iterator<Item = (f64, Field)> {
        let mut primal_size = 0f64;
        self.fields.get_or_init(|| Fields::of(self)).0.iter().map(move |(field, runs)| {
            let norm =
                |of: &[f64]| vector::wide_norm(runs.iter().cloned().flatten().map(|i| of[i] * self.col_scale(i)));
            let (size, miss) = par.for_work(runs.iter().map(Range::len).sum()).join(|| norm(x), || norm(error));
            // The fixed unknowns are a few of the primal ones, and often zero.
            primal_size = primal_size.hypot(if *field == Field::Multipliers { 0.0 } else { size });
            let size = if *field == Field::Fixed { primal_size } else { size };
            // Zero misses all of what it stands for. `min` turns NaN into infinity.
            (if size == 0.0 { f64::from(miss != 0.0) } else { (miss / size).min(f64::INFINITY) }, *field)
        })
    }
}

impl Fields {
    fn of(system: &System) -> Self {
        let (n, free, parts) = (system.n(), system.layout.free(), primal_parts(system));
        let first_row = |runs: &[Range<usize>]| runs.iter().cloned().flatten().map(|i| system.caller_column(i)).min();
        let is_whole = parts.len() == 1;
        let name = |runs: &[Range<usize>]| match (!is_whole).then(|| first_row(runs)).flatten() {
            Some(row) => Field::Part(row + system.base),
            None => Field::Primal,
        };
        let others = [(Field::Fixed, free..system.order()), (Field::Multipliers, n..free)];
        let others = others.into_iter().filter(|(_, run)| !run.is_empty()).map(|(field, run)| (field, vec![run]));
        let found = parts.into_iter().map(|runs| (name(&runs), runs)).chain(others);
        Self(memory::collect(found.chain(system.labels.iter().flat_map(|labels| labelled_fields(system, labels)))))
    }
}

fn labelled_fields(system: &System, labels: &FieldLabels) -> Vec<(Field, Vec<Range<usize>>)> {
    let mut fields =
        memory::collect((0..labels.count()).map(|number| (Field::Labelled(labels.name(number)), Vec::new())));
    for (i, &unknown) in system.layout.order.iter().enumerate() {
        append(&mut fields[labels.numbers()[unknown as usize] as usize].1, i);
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
    let describe = |number: usize| Kind::of(system, &sample(number), sizes[large[number / copies]], count, &part);
    let kinds: Vec<_> = (0..if count > 1 { count } else { 0 }).map(describe).collect();
    let mut owners: Vec<_> = (0..count).chain(std::iter::repeat_n(count, copies)).collect();
    for (number, kind) in kinds.iter().enumerate() {
        let sibling = (0..number).find(|&other| kind.resembles(&kinds[other]) && kind.shares_constraints_with(other));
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
struct Kind {
    /// The number of unknowns, and the means of a row's length, of its diagonal, and of its sum over that, plus one.
    block: [f64; 4],
    /// The mean size of a row of `B`. All is in the caller's units.
    coupling: f64,
    /// For each part, the share of this one's unknowns that meet it in a constraint.
    meetings: Vec<f64>,
}

impl Kind {
    fn of(system: &System, sample: &[usize], size: u32, parts: usize, part: &impl Fn(usize) -> usize) -> Self {
        let (a, n, copies, share) = (system.component(), system.n(), system.copies(), 1.0 / sample.len() as f64);
        let mean = |of: &dyn Fn(usize) -> f64| share * sample.iter().map(|&i| of(i)).sum::<f64>();
        let unscaled = |i: usize, j: usize, value: f64| (value / (system.row_scale(i) * system.col_scale(j))).abs();
        let diagonal = mean(&|i| unscaled(i, i, a.get(i / copies, i / copies)).ln()).exp();
        let coupling = mean(&|i| vector::largest(system.b.entries(i).map(|(j, value)| unscaled(i, n + j, value))));
        let mut meetings = vec![0.0; parts];
        for &i in sample {
            let mut met = vec![false; parts + copies];
            system.b.neighbours(i).take(1).flat_map(|j| system.f.neighbours(j)).for_each(|k| met[part(k)] = true);
            meetings.iter_mut().zip(met).for_each(|(meeting, met)| *meeting += share * f64::from(met));
        }
        let term = |i: usize, (j, value): (usize, f64)| value * system.col_scale(i) / system.col_scale(j * copies);
        let sum =
            mean(&|i| a.entries(i / copies).map(|entry| term(i, entry)).sum::<f64>() / a.get(i / copies, i / copies));
        Self {
            block: [f64::from(size), mean(&|i| a.row_len(i / copies) as f64), diagonal, 1.0 + sum],
            coupling,
            meetings,
        }
    }

    fn resembles(&self, other: &Self) -> bool {
        let within = |factor: f64, this: f64, that: f64| (factor.recip()..factor).contains(&(this / that));
        self.block.into_iter().zip(other.block).all(|(this, that)| within(ALIKE.0, this, that))
            && within(ALIKE.1, self.coupling, other.coupling)
    }

    fn shares_constraints_with(&self, other: usize) -> bool {
        self.meetings[other] > 0.5
    }
}
