//! Multipliers that fix or tie unknowns beside a pressure: they are eliminated, and the rest is planned as any flow is.

use crate::fields::Known;
use crate::matrix::{Random, Triplets, assert_close, dot, largest};
use crate::problems::{Flow, Problem, STOKES};

const CELLS: usize = STOKES.cells;

/// The velocities along the bottom wall.
const WALL: std::ops::Range<usize> = 0..CELLS - 1;

/// A flow with further constraints, each a list of unknowns and their weights.
fn constrained(flow: Flow, constraints: impl IntoIterator<Item = Vec<(usize, f64)>>) -> Known {
    let Problem { mut matrix, n } = flow.build();
    let first = matrix.order;
    for (k, constraint) in constraints.into_iter().enumerate() {
        constraint.into_iter().for_each(|(j, weight)| matrix.add_pair(first + k, j, weight));
    }
    let fields = vec![0..n, n..first, first..matrix.order];
    Known { fields, ..Known::of(Problem { matrix, n }) }
}

/// A Dirichlet condition in the weak sense, whose block is the wall's mass matrix.
fn weak_condition() -> impl Iterator<Item = Vec<(usize, f64)>> {
    WALL.map(|i| WALL.filter(|j| i.abs_diff(*j) < 2).map(|j| (j, if i == j { 1.0 } else { 0.25 })).collect())
}

fn is_eliminated(summary: &str) -> bool {
    summary.contains("eliminate; order") && summary.contains("the rest: ")
}

#[test]
fn a_dirichlet_condition_by_multipliers_costs_no_iterations() {
    let plain = Known::of(STOKES.build());
    let plain_iterations = plain.matrix.solve(&plain.rhs(), "fallback=0").outcome.iterations;
    let nodal = constrained(STOKES, WALL.map(|i| vec![(i, 1.0)]));
    for known in [nodal, constrained(STOKES, weak_condition())] {
        let solved = known.matrix.solve(&known.rhs(), "fallback=0");
        let summary = solved.solver.summary();
        known.check(&solved.x, solved.outcome);
        assert!(is_eliminated(&summary) && solved.solver.method().starts_with("schur/"), "{summary}");
        assert!(solved.outcome.iterations <= plain_iterations * 3 / 2, "{} for {plain_iterations}", solved.outcome);
    }
}

#[test]
fn a_labelled_field_on_a_surface_is_eliminated_though_it_fixes_nothing() {
    // Each velocity on the bottom wall is a multiple of one in the next row.
    let known = constrained(STOKES, WALL.map(|i| vec![(i, 1.0), (i + WALL.end, -0.5)]));
    let labels: Vec<_> =
        known.fields.iter().zip(0..).flat_map(|(field, label)| field.clone().map(move |_| label)).collect();
    let mut options = crate::matrix::parse("fallback=0");
    let mut solver =
        saddlepoint::Solver::new(known.matrix.arrays().view(), options.set_fields(&labels).unwrap()).unwrap();
    let (x, outcome) = known.matrix.solve_with(&mut solver, &known.rhs());
    known.check(&x, outcome);
    assert!(is_eliminated(&solver.summary()), "{}", solver.summary());
}

#[test]
fn a_condition_that_is_stated_twice_leaves_the_other_fields_right() {
    let known = constrained(STOKES, WALL.chain(WALL.step_by(3)).map(|i| vec![(i, 1.0)]));
    let solved = known.matrix.solve(&known.rhs(), "fallback=0 rtol=1e-11");
    assert!(is_eliminated(&solved.solver.summary()), "{}", solved.solver.summary());
    for field in &known.fields[..2] {
        assert_close(&solved.x[field.clone()], &known.x[field.clone()], 1e-6);
    }
}

#[test]
fn the_elimination_has_its_transpose() {
    let known = constrained(Flow { wind: 1.0, ..STOKES }, weak_condition());
    let (order, mut solver) = (known.matrix.order, known.matrix.solver("fallback=0 rtol=1e-11"));
    let mut x = vec![0.0; order];
    assert!(solver.solve_transpose(&known.matrix.transposed().times(&known.x), &mut x).unwrap().converged());
    assert_close(&x, &known.x, 1e-6);

    let mut random = Random::new(4);
    let (u, v, mut pu, mut ptv) = (random.vector(order), random.vector(order), x.clone(), x);
    solver.apply(&u, &mut pu).unwrap();
    solver.apply_transpose(&v, &mut ptv).unwrap();
    assert!((dot(&v, &pu) - dot(&ptv, &u)).abs() <= 1e-9 * largest(&pu) * (order as f64).sqrt());
    assert!(is_eliminated(&solver.summary()), "{}", solver.summary());
}

#[test]
fn an_update_that_changes_the_eliminated_rows_is_solved_as_it_is() {
    let mut known = constrained(STOKES, weak_condition());
    let mut solver = known.matrix.solve(&known.rhs(), "fallback=0").solver;
    let first = known.multipliers().start;
    for factor in [1.125, 4.0] {
        let is_changed = |i: usize, j: usize| i.max(j) >= first && i.min(j).is_multiple_of(2);
        let matrix: Triplets = known.matrix.map(|i, j, value| if is_changed(i, j) { factor * value } else { value });
        known = Known { matrix, ..known };
        solver.update(known.matrix.arrays().view()).unwrap();
        let (x, outcome) = known.matrix.solve_with(&mut solver, &known.rhs());
        known.check(&x, outcome);
        assert!(is_eliminated(&solver.summary()), "{}", solver.summary());
    }
}
