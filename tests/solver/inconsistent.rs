//! A system without a solution gets its status and the nearest one that has, in any units.

use saddlepoint::Status;

use crate::fields::{Known, power};
use crate::matrix::{Triplets, assert_close, largest};
use crate::problems::{Flow, Problem, STOKES, elastic_cube, truss};

/// What is added to `b` along the null vector `mode`, such that `b` is the nearest consistent right-hand side to the sum:
/// each row takes its share in proportion to the square of its scale.
fn along(mode: impl Fn(usize) -> f64, Problem { matrix, n }: &Problem) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.order];
    matrix.entries.iter().filter(|entry| entry.0 == entry.1).for_each(|&(i, _, value)| squares[i] += value);
    for &(i, j, value) in matrix.entries.iter().filter(|entry| entry.0 >= *n) {
        squares[i] += value * value / squares[j];
    }
    squares.iter().enumerate().map(|(i, square)| square * mode(i)).collect()
}

/// Solves with the (1,1) block multiplied by `modulus`, and returns the solution in the units of the first.
fn nearest(Problem { matrix, n }: &Problem, b: &[f64], modulus: f64, options: &str) -> (Vec<f64>, usize) {
    let unit = |i: usize| if i < *n { modulus } else { 1.0 };
    let physical = matrix.map(|i, j, value| unit(i.max(j)) * value);
    let b: Vec<_> = b.iter().enumerate().map(|(i, entry)| unit(i) * entry).collect();
    let (mut solver, mut x) = (physical.solver(options), vec![0.0; b.len()]);
    let outcome = solver.solve(&b, &mut x).unwrap();
    assert_eq!(outcome.status, Status::Inconsistent, "{modulus:e} {options}: {outcome}");
    assert_close(&[outcome.residual], &[physical.relative_residual(&b, &x)], 1e-6);
    assert_eq!(solver.stat("used_fallback"), Ok(f64::from(options == "method=direct")));
    x[*n..].iter_mut().for_each(|entry| *entry /= modulus);
    (x, outcome.iterations)
}

#[test]
fn a_leaking_box_gets_the_same_flow_at_any_viscosity_and_static_pressure() {
    let flow = Flow { pinned: false, ..STOKES }.build();
    let (known, leak) = (Known::of(flow.clone()), along(|i| f64::from(i >= flow.n), &flow));
    for (viscosity, pressure) in [(1.0, 0.0), (1e6, 0.0), (1e21, 0.0), (1e-9, 0.0), (1.0, power(24))] {
        let b: Vec<_> = known.with_static_load(pressure).rhs().iter().zip(&leak).map(|(b, leak)| b + leak).collect();
        for options in ["", "method=direct"] {
            let (x, iterations) = nearest(&flow, &b, viscosity, options);
            assert_close(&x[..flow.n], &known.x[..flow.n], 1e-4);
            assert!(largest(&x) < 100.0 * (1.0 + pressure) && (iterations < 100 || pressure > 0.0), "{iterations}");
        }
    }
}

#[test]
fn a_slight_leak_is_no_failure() {
    let flow = Flow { pinned: false, ..STOKES }.build();
    let (known, leak) = (Known::of(flow.clone()), along(|i| 1e-8 * f64::from(i >= flow.n), &flow));
    let b: Vec<_> = known.rhs().iter().zip(&leak).map(|(b, leak)| b + leak).collect();
    for options in ["", "method=projection", "method=basis", "method=direct"] {
        assert_close(&flow.matrix.solve(&b, options).x[..flow.n], &known.x[..flow.n], 1e-4);
    }
}

/// The body with only those of its clamps that hold the first direction.
fn on_rollers(Problem { matrix, n }: Problem, dimension: usize) -> Problem {
    let mut rolling = Triplets::default();
    let place =
        |i: usize| if i < n { Some(i) } else { (i - n).is_multiple_of(dimension).then(|| n + (i - n) / dimension) };
    matrix.entries.iter().filter_map(|&(i, j, value)| Some((place(i)?, place(j)?, value))).for_each(|(i, j, value)| {
        rolling.add(i, j, value);
    });
    Problem { matrix: rolling, n }
}

#[test]
fn a_load_on_a_body_that_can_slide_is_taken_off() {
    for (body, dimension, methods) in [
        (on_rollers(truss(20, 20).0, 2), 2, &["", "fallback=0", "method=direct"][..]),
        (on_rollers(elastic_cube(9), 3), 3, &["inner=multigrid fallback=0"]),
    ] {
        let (known, n) = (Known::of(body.clone()), body.n);
        let push = along(|i| if i < n { 0.01 * (i % dimension) as f64 } else { 0.0 }, &body);
        let b: Vec<_> = known.rhs().iter().zip(&push).map(|(b, push)| b + push).collect();
        for (modulus, options) in [1.0, 2e11].into_iter().flat_map(|modulus| methods.iter().map(move |m| (modulus, m)))
        {
            let (x, _) = nearest(&body, &b, modulus, options);
            // The position along the free directions is arbitrary; strains and reactions are not.
            let strains = |x: &[f64]| (dimension..n).map(|i| x[i] - x[i - dimension]).collect::<Vec<_>>();
            assert_close(&strains(&x), &strains(&known.x), 1e-4);
            assert_close(&x[n..], &known.x[n..], 1e-4);
        }
    }
}
