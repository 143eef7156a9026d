//! Time stepping and Newton's method: what an update keeps, and when it rebuilds.

use saddlepoint::Side;

use crate::matrix::{Triplets, assert_close};
use crate::problems::{Flow, Problem, STOKES, smallest, truss};

fn stiffened(problem: &Problem, factor: impl Fn(usize) -> f64) -> Triplets {
    problem.matrix.map(|i, j, value| if i < problem.n && j < problem.n { value * factor(i) * factor(j) } else { value })
}

#[test]
fn a_matrix_of_the_same_pattern_is_factorized_on_the_old_analysis() {
    let flow = Flow { cells: 64, wind: 0.5, ..STOKES }.build();
    let mut solver = flow.matrix.solver("method=direct");
    for (step, mass) in [40.0, 1e4].into_iter().enumerate() {
        let (before, later) = (solver.stat("reused").unwrap(), Flow { cells: 64, wind: 0.5, mass, ..STOKES }.build());
        solver.update(later.matrix.arrays().view()).unwrap();
        assert_close(&later.matrix.solve_with(&mut solver, &later.rhs()).0, &later.solution(), 1e-4);
        assert_eq!([solver.stat("rebuilds"), solver.stat("reused")], [Ok(step as f64 + 1.0), Ok(before + 1.0)]);
    }
}

#[test]
fn a_small_drift_keeps_the_preconditioner_and_a_guess_saves_iterations() {
    let flow = Flow { wind: 1.0, mass: 0.3, ..STOKES }.build();
    let b = flow.rhs();
    let mut solved = flow.matrix.solve(&b, "");
    solved.solver.set_option("initial_guess", 1).unwrap();
    for step in 1..=5 {
        let matrix = stiffened(&flow, |_| 1.0 + 1e-4 * f64::from(step));
        solved.solver.update(matrix.arrays().view()).unwrap();
        let outcome = solved.solver.solve(&b, &mut solved.x).unwrap();
        assert!(outcome.converged() && matrix.relative_residual(&b, &solved.x) <= 1e-8);
        assert!(outcome.iterations < solved.outcome.iterations);
    }
    assert_eq!(solved.stat("rebuilds"), 0.0);
    assert_eq!(solved.solver.solve(&b, &mut solved.x).unwrap().iterations, 0);
}

#[test]
fn a_steady_trend_in_the_guesses_is_extrapolated() {
    let flow = STOKES.build();
    let (start, mut solver) = (flow.solution(), flow.matrix.solver("initial_guess=1"));
    let mut x = vec![0.0; start.len()];
    let mut iterations = |time: f64| {
        let solution: Vec<_> = start.iter().enumerate().map(|(i, value)| value + time * (i as f64).cos()).collect();
        let b = flow.matrix.times(&solution);
        let outcome = solver.solve(&b, &mut x).unwrap();
        assert!(outcome.converged() && flow.matrix.relative_residual(&b, &x) <= 1e-8);
        outcome.iterations
    };
    let [_, second, third] = [0.0, 0.01, 0.02].map(&mut iterations);
    assert!(2 * third < second, "{second} and then {third}");
}

#[test]
fn a_long_drift_rebuilds_now_and_then_on_the_old_analysis() {
    let (body, _) = truss(30, 30);
    for options in ["method=basis inner=exact", "method=basis inner=multigrid"] {
        let mut solved = body.matrix.solve(&body.rhs(), options);
        let mut most = 0;
        for step in 1..=30 {
            let matrix = stiffened(&body, |i| 1.0 + 0.003 * f64::from(step) * ((i / 2) as f64 / 40.0).sin());
            solved.solver.update(matrix.arrays().view()).unwrap();
            most = most.max(matrix.solve_with(&mut solved.solver, &body.rhs()).1.iterations);
        }
        let rebuilds = solved.stat("rebuilds");
        assert!(
            most <= 2 * solved.outcome.iterations + 12 && rebuilds < 20.0,
            "{options}: {most} iterations, {rebuilds} rebuilds"
        );
        // The basis, and the orderings or transfers.
        assert!(solved.stat("reused") >= 3.0 * rebuilds && (rebuilds > 0.0 || options.contains("multigrid")));
    }
}

#[test]
fn a_different_matrix_gets_a_different_method() {
    let mut solver = STOKES.build().matrix.solver("");
    for flow in [Flow { mass: 1e3, ..STOKES }, Flow { wind: 3.0, ..STOKES }, Flow { mass: 30.0, ..STOKES }, STOKES] {
        let problem = flow.build();
        solver.update(problem.matrix.arrays().view()).unwrap();
        let fresh = problem.matrix.solve(&problem.rhs(), "");
        assert_eq!(problem.matrix.solve_with(&mut solver, &problem.rhs()).0, fresh.x);
    }
}

#[test]
fn a_method_that_failed_on_the_last_matrix_is_not_tried_again() {
    let [first, second] =
        [1.0, 100.0].map(|units| Flow { mass: -1.7, ..STOKES }.build().matrix.map(|_, _, value| units * value));
    let b = STOKES.build().rhs();
    let mut solved = first.solve(&b, "");
    solved.solver.update(second.arrays().view()).unwrap();
    assert!(3 * second.solve_with(&mut solved.solver, &b).1.iterations < solved.outcome.iterations);
}

#[test]
fn entries_and_constraints_may_appear_and_vanish() {
    for problem in [Problem { matrix: smallest().0, n: 2 }, STOKES.build()] {
        let (solution, last) = (problem.solution(), problem.matrix.order - 1);
        let mut coupled = problem.matrix.clone();
        coupled.add_pair(0, problem.n - 1, 0.1);
        // A contact that has opened.
        let mut released = problem.matrix.map(|i, j, value| if i == last || j == last { 0.0 } else { value });
        released.add(last, last, 1.0);
        for options in ["", "method=basis", "method=projection", "method=direct"] {
            let mut solver = problem.matrix.solver(&format!("{options} rtol=1e-11"));
            for matrix in [&coupled, &problem.matrix, &released, &coupled] {
                solver.update(matrix.arrays().view()).unwrap();
                assert_close(&matrix.solve_with(&mut solver, &matrix.times(&solution)).0, &solution, 1e-6);
                let mut x = solution.clone();
                assert!(solver.solve_transpose(&matrix.transposed().times(&solution), &mut x).unwrap().converged());
                assert_close(&x, &solution, 1e-6);
            }
        }
    }
}

#[test]
fn a_row_that_changes_its_scale_is_scaled_anew() {
    let flow = STOKES.build();
    let (mut solved, row) = (flow.matrix.solve(&flow.rhs(), "fallback=0"), flow.n + 500);
    let matrix = flow.matrix.map(|i, j, value| if i == row || j == row { 1e-20 * value } else { value });
    solved.solver.update(matrix.arrays().view()).unwrap();
    let b = matrix.times(&flow.solution());
    assert_eq!(matrix.solve_with(&mut solved.solver, &b).0, matrix.solve(&b, "fallback=0").x);
}

#[test]
fn forbidding_the_fallback_takes_effect_at_the_next_update() {
    let resonant = Flow { mass: -1.7, ..STOKES }.build();
    let mut solved = resonant.matrix.solve(&resonant.rhs(), "inner=diagonal");
    assert_eq!(solved.stat("used_fallback"), 1.0);
    solved.solver.set_option("fallback", 0).unwrap();
    solved.solver.update(resonant.matrix.arrays().view()).unwrap();
    assert_eq!((solved.stat("used_fallback"), solved.solver.method()), (0.0, "projection/diagonal".into()));
}

#[test]
fn a_failed_update_keeps_the_previous_matrix() {
    let flow = STOKES.build();
    let mut solved = flow.matrix.solve(&flow.rhs(), "");
    for bad in [smallest().0, flow.matrix.map(|i, _, value| if i == 77 { f64::NAN } else { 2.0 * value })] {
        assert!(solved.solver.update(bad.arrays().view()).is_err());
        assert_eq!(flow.matrix.solve_with(&mut solved.solver, &flow.rhs()).0, solved.x);
    }
}

#[test]
fn the_basis_follows_the_constraints() {
    let (body, _) = truss(6, 5);
    let mut solver = body.matrix.solver("method=basis");
    let mut moved = body.matrix.clone();
    moved.add_pair(body.n, body.n - 1, 0.05);
    solver.update(moved.arrays().view()).unwrap();
    let basis = solver.basis(Side::Right).unwrap().to_csc();
    for column in basis.outer_iterator() {
        let at = |i: usize| column.get(i).copied().unwrap_or(0.0);
        assert!((at(0) + 0.05 * at(body.n - 1)).abs() < 1e-15);
    }
}
