//! Equations in another order than their unknowns are solved as in the usual order, and indices stay the caller's.

use saddlepoint::Error;

use crate::fields::{Known, power};
use crate::matrix::{Random, Triplets, assert_close, moved};
use crate::problems::{Flow, Problem, STOKES, elastic_cube, upwinded};

/// The places of the rows: constraints first, reversed, and shuffled.
fn row_orders(order: usize, constraints: usize) -> [Vec<usize>; 3] {
    let constraints_first = (0..order).map(|i| (i + constraints) % order).collect();
    [constraints_first, (0..order).rev().collect(), Random::new(4).permutation(order)]
}

fn with_rows_at(known: &Known, places: &[usize]) -> Known {
    Known { matrix: known.matrix.moved(places, &(0..places.len()).collect::<Vec<_>>()), ..known.clone() }
}

/// Distributed control of a chain of masses. The states' equations look like their adjoints' in all but the weight of the controls.
fn control() -> Problem {
    let (nodes, mut matrix) = (400, Triplets::default());
    for (i, j) in (0..nodes).flat_map(|i: usize| (i.saturating_sub(1)..nodes.min(i + 2)).map(move |j| (i, j))) {
        let (mass, stiffness) = if i == j { (0.25, 2.0) } else { (0.0625, -1.0) };
        matrix.add(i, j, mass);
        matrix.add(nodes + i, nodes + j, mass / 4.0);
        matrix.add_pair(2 * nodes + i, j, stiffness);
        matrix.add_pair(2 * nodes + i, nodes + j, -mass);
    }
    Problem { matrix, n: 2 * nodes }
}

/// A flow some of whose velocities are fixed by their rows alone, which leaves the pattern unsymmetric.
fn with_dirichlet_rows() -> Problem {
    let Problem { matrix, n } = STOKES.build();
    let is_fixed = |i: usize| (n / 2 - 31..n / 2).contains(&i);
    Problem { matrix: matrix.map(|i, j, value| if is_fixed(i) { f64::from(i == j) } else { value }), n }
}

#[test]
fn any_order_of_the_equations_gets_the_method_and_the_iterations_of_the_usual_one() {
    let others = [with_dirichlet_rows(), upwinded(24, 4.0), elastic_cube(7)].map(Known::of);
    for (family, known) in Known::families().into_iter().chain(others).enumerate() {
        let (solver, _, usual) = known.attempt("fallback=0");
        for (way, places) in row_orders(known.x.len(), known.multipliers().len()).iter().enumerate() {
            let reordered = with_rows_at(&known, places);
            let (other, x, outcome) = reordered.attempt("fallback=0");
            assert!(outcome.converged(), "family {family}, order {way}: {outcome}");
            reordered.check(&x, outcome);
            assert_eq!((other.method(), outcome.iterations), (solver.method(), usual.iterations), "{family}, {way}");
        }
    }
}

#[test]
fn states_are_not_taken_for_their_adjoints() {
    let known = Known::of(control());
    let shuffled = with_rows_at(&known, &Random::new(4).permutation(known.x.len()));
    assert_eq!(shuffled.matrix.solver("").method(), known.matrix.solver("").method());
    assert_eq!(shuffled.solve(""), known.solve(""));
}

#[test]
fn the_units_of_the_equations_do_not_hide_their_order() {
    for (seed, known) in (0..).zip(Known::families()) {
        let random = &mut Random::new(seed);
        let rows: Vec<_> = known.x.iter().map(|_| power(random.below(41) as i32 - 20)).collect();
        let known = known.rescaled(&rows, &known.units(40, random));
        let usual = known.attempt("fallback=0").2.iterations;
        let shuffled = with_rows_at(&known, &random.permutation(rows.len()));
        let (_, x, outcome) = shuffled.attempt("fallback=0");
        shuffled.check(&x, outcome);
        assert_eq!(outcome.iterations, usual, "family {seed}");
    }
}

#[test]
fn every_call_keeps_the_callers_numbering() {
    let known = Known::of(Flow { cells: 12, wind: 2.0, ..STOKES }.build());
    let (order, m) = (known.x.len(), known.multipliers().len());
    let places = Random::new(2).permutation(order);
    let shuffled = with_rows_at(&known, &places);
    let (mut solver, mut x) = (shuffled.matrix.solver("method=basis inner=exact"), vec![0.0; order]);

    let mut constraint_rows = places[order - m..].to_vec();
    constraint_rows.sort_unstable();
    assert_eq!(solver.constraints().unwrap(), constraint_rows);
    let entries: Vec<_> = solver.matrix().unwrap().iter().map(|(&value, (i, j))| (i, j, value)).collect();
    assert!(entries.into_iter().eq(shuffled.matrix.summed().entries.into_iter().filter(|entry| entry.2 != 0.0)));

    solver.apply(&shuffled.rhs(), &mut x).unwrap();
    assert_close(&x, &known.x, 1e-6);
    let weights = moved(&known.x, &places);
    let load = shuffled.matrix.transposed().times(&weights);
    assert!(solver.solve_transpose(&load, &mut x).unwrap().converged());
    assert_close(&x, &weights, 1e-6);

    let next = Known { matrix: shuffled.matrix.map(|_, _, value| 1.125 * value), ..shuffled.clone() };
    solver.update(next.matrix.arrays().view()).unwrap();
    assert_close(&next.matrix.solve_with(&mut solver, &next.rhs()).0, &known.x, 1e-6);
    solver.update(known.matrix.arrays().view()).unwrap();
    assert_close(&known.matrix.solve_with(&mut solver, &known.rhs()).0, &known.x, 1e-6);
}

#[test]
fn named_constraints_are_the_callers_rows() {
    let known = Known::of(STOKES.build());
    let m = known.multipliers().len();
    let continuity_first = with_rows_at(&known, &row_orders(known.x.len(), m)[0]);
    assert_eq!(continuity_first.solve(&format!("constraints=first:{m}")), known.solve(""));
}

#[test]
fn a_matrix_whose_pattern_is_simply_unsymmetric_keeps_its_order() {
    // A weak identity in each block, and a few large entries without mirror images.
    let (n, m, mut random, mut matrix) = (300, 270, Random::new(5), Triplets::default());
    (0..n).for_each(|i| matrix.add(i, i, 0.125));
    (0..m).for_each(|i| matrix.add_pair(i, n + i, 0.125));
    for (top, left) in [(0, 0), (0, n), (n, 0)].into_iter().cycle().take(90) {
        matrix.add(top + random.below(m), left + random.below(m), random.between(0.25, 1.0));
    }
    assert_eq!(matrix.solver("").constraints().unwrap(), (n..n + m).collect::<Vec<_>>());
}

#[test]
fn a_symmetric_matrix_with_moved_rows_has_no_inertia() {
    let matrix: Triplets = with_rows_at(&Known::of(STOKES.build()), &Random::new(1).permutation(3007)).matrix;
    assert!(matches!(matrix.solver("").inertia(), Err(Error::Matrix(message)) if message.contains("not symmetric")));
}
