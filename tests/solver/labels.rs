//! Fields that the caller labels: they are judged, they may tell the roles, and wrong ones do no harm.

use saddlepoint::{Error, Solver};

use crate::fields::{Known, power};
use crate::matrix::{Random, Triplets, parse};
use crate::problems::{Flow, STOKES, upwinded};

fn labels_of(known: &Known) -> Vec<i32> {
    (0..known.x.len()).map(|i| known.fields.iter().position(|field| field.contains(&i)).unwrap() as i32).collect()
}

fn solver_with(matrix: &Triplets, labels: &[i32], options: &str) -> Solver {
    Solver::new(matrix.arrays().view(), parse(options).set_fields(labels).unwrap()).unwrap()
}

#[test]
fn the_fields_that_were_given_come_back_and_else_those_that_were_found() {
    let known = Known::consolidation();
    let found = known.matrix.solver("").fields().unwrap();
    for (a, b) in [(0, 1), (0, 2), (1, 2)] {
        assert_ne!(found[known.fields[a].start], found[known.fields[b].start]);
    }
    assert!(known.fields.iter().all(|field| field.clone().all(|i| found[i] == found[field.start])));
    assert_eq!(found.last(), Some(&2));

    let given: Vec<_> = labels_of(&known).iter().map(|label| [7, 0, i32::MAX][*label as usize]).collect();
    assert_eq!(solver_with(&known.matrix, &given, "").fields().unwrap(), given);
}

#[test]
fn a_labelled_field_is_judged_by_its_own_size() {
    // The second velocity component is far smaller than the first, and no property of the matrix makes it a field.
    let known = Known::of(STOKES.build());
    let n = known.fields[0].end;
    let known =
        Known { fields: vec![0..n / 2, n / 2..n, known.multipliers()], ..known.with_field(n / 2..n, power(-20)) };
    let options = "method=schur inner=multigrid verify=0";
    assert!(known.error(&known.attempt(options).1) > 1e-3);
    let (x, outcome) =
        known.matrix.solve_with(&mut solver_with(&known.matrix, &labels_of(&known), options), &known.rhs());
    known.check(&x, outcome);
}

#[test]
fn labels_tell_the_multipliers_where_the_values_do_not() {
    // With the pressure's rows negated and scaled at random, its block is neither weak, nor negative, nor symmetric.
    let (known, mut random) = (Known::of(upwinded(16, 1.0)), Random::new(1));
    let is_pressure = |i: usize| known.multipliers().contains(&i);
    let rows: Vec<_> = (0..known.x.len())
        .map(|i| if is_pressure(i) { -(1.0 + random.below(64) as f64 / 64.0) } else { 1.0 })
        .collect();
    let known = known.rescaled(&rows, &vec![1.0; rows.len()]);
    let constraints: Vec<_> = known.multipliers().collect();
    assert_ne!(known.matrix.solver("").constraints().unwrap(), constraints);
    let mut solver = solver_with(&known.matrix, &labels_of(&known), "fallback=0");
    assert_eq!(solver.constraints().unwrap(), constraints);
    let (x, outcome) = known.matrix.solve_with(&mut solver, &known.rhs());
    known.check(&x, outcome);
}

#[test]
fn wrong_labels_never_cost_the_answer() {
    for known in [Known::of(Flow { cells: 16, wind: 2.0, ..STOKES }.build()), Known::consolidation()] {
        let (order, mut random) = (known.x.len(), Random::new(3));
        let mut shifted = labels_of(&known);
        shifted.rotate_left(order / 7);
        let at_random = (0..order).map(|_| random.below(3) as i32).collect();
        for labels in [vec![0; order], (0..order as i32).collect(), shifted, at_random] {
            let (x, outcome) = known.matrix.solve_with(&mut solver_with(&known.matrix, &labels, ""), &known.rhs());
            known.check(&x, outcome);
        }
    }
}

#[test]
fn a_negative_label_or_a_wrong_count_is_refused() {
    let matrix = crate::problems::smallest().0;
    let refusal = parse("").set_fields(&[0, -1, 1]).unwrap_err();
    assert!(matches!(&refusal, Error::Argument(message) if message.contains("offset 1 is -1")), "{refusal}");
    let refusal = Solver::new(matrix.arrays().view(), parse("").set_fields(&[0, 1]).unwrap()).err().unwrap();
    assert!(matches!(&refusal, Error::Option(message) if message.contains("2 labels")), "{refusal}");
    assert!(matrix.solver("").set_hints(parse("").set_fields(&[0; 4]).unwrap()).is_err());
}
