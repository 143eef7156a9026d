//! A model as a user might hand it over: unsymmetric, in mixed units, in any order, and under any load.

use saddlepoint::Direction;

use super::families::{Family, Model};
use crate::matrix::{Random, Triplets, moved, norm};

/// A matrix with each entry stored once, and two solves with it.
pub struct Case {
    pub matrix: Triplets,
    pub tasks: [Task; 2],
}

/// A right-hand side, and the field of each entry of its solution.
pub struct Task {
    pub direction: Direction,
    pub load: Vec<f64>,
    labels: Vec<usize>,
}

impl Case {
    pub fn new(family: Family, random: &mut Random) -> Self {
        let largest = [12, 12, 40, 40, 40, 120][random.below(6)];
        let size = 2 + random.below(largest);
        let mut model = family(random, size);
        model.matrix = model.matrix.summed();
        disturb_symmetry(&mut model, random);
        let order = model.matrix.order;
        let labels: Vec<_> =
            (0..order).map(|i| model.fields.iter().position(|field| field.contains(&i)).unwrap()).collect();

        let rows = units(&model, random);
        let cols = if random.below(2) == 0 { rows.clone() } else { units(&model, random) };
        let of_unknowns = if random.below(2) == 0 { random.permutation(order) } else { (0..order).collect() };
        let of_equations = if random.below(5) == 0 { random.permutation(order) } else { of_unknowns.clone() };
        let directions = [Direction::Forward, [Direction::Forward, Direction::Transposed][random.below(2)]];
        let tasks = directions.map(|direction| {
            let (units, load_places, solution_places) = match direction {
                Direction::Forward => (&rows, &of_equations, &of_unknowns),
                Direction::Transposed => (&cols, &of_unknowns, &of_equations),
            };
            let load: Vec<_> = load(&model, random).iter().zip(units).map(|(entry, unit)| entry * unit).collect();
            Task { direction, load: moved(&load, load_places), labels: moved(&labels, solution_places) }
        });
        let matrix = model.matrix.map(|i, j, value| rows[i] * cols[j] * value).moved(&of_equations, &of_unknowns);
        Self { matrix, tasks }
    }
}

impl Task {
    /// The norm of `error` in each field, over that of `x`.
    pub fn relative_errors(&self, error: &[f64], x: &[f64]) -> Vec<f64> {
        let in_field = |of: &[f64], field: usize| {
            norm(&of.iter().zip(&self.labels).filter(|it| *it.1 == field).map(|it| *it.0).collect::<Vec<_>>())
        };
        let fields = 0..=self.labels.iter().copied().max().unwrap();
        fields.map(|field| (in_field(error, field) / in_field(x, field)).min(f64::INFINITY)).collect()
    }
}

/// Leaves the matrix as it is, negates its constraint rows, or changes their entries.
fn disturb_symmetry(model: &mut Model, random: &mut Random) {
    let multipliers = model.fields[model.fields.len() - 1].clone();
    let (sign, change) = [(1.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (-1.0, 0.3)][random.below(4)];
    let by_column: Vec<_> = random.vector(model.matrix.order).iter().map(|noise| 1.0 + change * noise).collect();
    // A factor for each column keeps the constraints as dependent as they were.
    model.matrix =
        model.matrix.map(|i, j, value| if multipliers.contains(&i) { sign * by_column[j] * value } else { value });
}

/// No change of units, a unit for each field, or one for each unknown.
fn units(model: &Model, random: &mut Random) -> Vec<f64> {
    let (by_field, by_unknown) = [(0.0, 0.0), (0.0, 0.0), (9.0, 0.0), (0.0, 4.0)][random.below(4)];
    let mut units = Vec::new();
    for field in &model.fields {
        let unit = random.decades(-by_field, by_field);
        units.extend(field.clone().map(|_| unit * random.decades(-by_unknown, by_unknown)));
    }
    units
}

fn load(model: &Model, random: &mut Random) -> Vec<f64> {
    let (order, multipliers) = (model.matrix.order, model.fields[model.fields.len() - 1].clone());
    let (mut noise, static_load) = (random.vector(order), random.decades(2.0, 10.0));
    let typical = |noise: &[f64]| noise.iter().zip(&model.sizes).map(|(noise, size)| noise * size).collect::<Vec<_>>();
    match random.below(8) {
        0 => model.matrix.times(&noise),
        1 => model.matrix.times(&vec![1.0; order]),
        2 | 3 => model.matrix.times(&typical(&noise)),
        4 => {
            noise[multipliers].iter_mut().for_each(|entry| *entry *= static_load);
            model.matrix.times(&typical(&noise))
        }
        5 => {
            noise[multipliers].fill(0.0);
            noise
        }
        6 => {
            noise[..multipliers.start].fill(0.0);
            noise
        }
        _ => noise,
    }
}
