//! Singular systems, consistent and not, and the other ways in which a solve can end.

use saddlepoint::{Direction, Status};

use crate::matrix::{Random, Triplets, assert_close, largest};
use crate::problems::{Flow, Problem, STOKES, collocated, side_by_side, smallest};

const METHODS: [&str; 5] = ["fallback=0", "method=projection", "method=basis", "method=schur", "method=direct"];
const ENCLOSED: Flow = Flow { pinned: false, ..STOKES };

#[test]
fn enclosed_flow_converges_with_bounded_pressure_and_reports_its_rank() {
    let cavity = ENCLOSED.build().matrix;
    let two = side_by_side(&cavity, &Flow { cells: 12, wind: 1.0, ..ENCLOSED }.build().matrix);
    for (matrix, deficiency) in [(cavity, 1), (two, 2), (collocated(24, 0.0).matrix, 4)] {
        let b = Problem { matrix: matrix.clone(), n: 0 }.rhs();
        for method in METHODS {
            let solved = matrix.solve(&b, method);
            assert!(largest(&solved.x) < 100.0, "{method}: {}", largest(&solved.x));
            assert_eq!(solved.stat("rank_deficiency"), f64::from(deficiency), "{method}");
            assert_eq!(
                solved.stat("nullspace_dimension"),
                matrix.order as f64 - 2.0 * solved.stat("constraints") + f64::from(deficiency)
            );
            assert!(solved.solver.summary().contains(&format!("rank deficiency {deficiency}")));
        }
    }
}

/// Bilinear velocities and pressures on `k × k` cells between walls, which have eight pressure modes (Sani and others, 1981).
fn equal_order(k: usize) -> Triplets {
    let (n, mut matrix) = (2 * (k - 1) * (k - 1), Triplets::default());
    for (x, y) in (1..k).flat_map(|x| (1..k).map(move |y| (x, y))) {
        let node = (x - 1) * (k - 1) + y - 1;
        (0..2).for_each(|axis| matrix.add(2 * node + axis, 2 * node + axis, 1.0));
        for (dx, dy) in (0..3).flat_map(|dx| (0..3).map(move |dy| (dx, dy))) {
            let (pressure, mass, slope) = (n + (x + dx - 1) * (k + 1) + y + dy - 1, [1.0, 4.0, 1.0], [-1.0, 0.0, 1.0]);
            matrix.add_pair(2 * node, pressure, slope[dx] * mass[dy] / 12.0);
            matrix.add_pair(2 * node + 1, pressure, mass[dx] * slope[dy] / 12.0);
        }
    }
    matrix
}

#[test]
fn pressure_modes_that_live_in_the_corners_are_counted_too() {
    for k in [8, 16, 24] {
        let matrix = equal_order(k);
        matrix.solve(&matrix.times(&Random::new(1).vector(matrix.order)), "fallback=0");
        for method in METHODS {
            assert_eq!(matrix.solver(method).stat("rank_deficiency"), Ok(8.0), "{k} cells, {method}");
        }
    }
}

#[test]
fn guesses_that_differ_by_a_constant_pressure_stay_bounded() {
    let flow = ENCLOSED.build();
    let (mut solver, b) = (flow.matrix.solver("initial_guess=1"), flow.rhs());
    for level in [0.1, 0.7, 0.3] {
        let guess = flow
            .solution()
            .into_iter()
            .enumerate()
            .map(|(i, value)| if i < flow.n { 0.9 * value } else { value + level });
        let mut x: Vec<_> = guess.collect();
        assert!(solver.solve(&b, &mut x).unwrap().converged() && largest(&x) < 100.0);
    }
}

#[test]
fn a_constraint_may_be_given_three_times() {
    let mut matrix = smallest().0;
    [3, 4].into_iter().for_each(|i| (0..2).for_each(|j| matrix.add_pair(i, j, 1.0)));
    for method in METHODS {
        let x = matrix.solve(&[1.0, 2.0, 2.0, 2.0, 2.0], method).x;
        assert_close(&[x[0], x[1], x[2] + x[3] + x[4]], &[0.5, 1.5, 0.5], 1e-7);
        assert!(largest(&x) < 10.0);
    }
    let flow = STOKES.build();
    let (mut matrix, m) = (flow.matrix.clone(), flow.matrix.order - flow.n);
    for &(i, j, value) in flow.matrix.entries.iter().filter(|entry| entry.0 >= flow.n) {
        (1..3).for_each(|copy| matrix.add_pair(i + copy * m, j, value));
    }
    let repeated = Problem { matrix, n: flow.n };
    for method in METHODS {
        let solved = repeated.matrix.solve(&repeated.rhs(), &format!("{method} rtol=1e-10"));
        assert_close(&solved.x[..flow.n], &repeated.solution()[..flow.n], 1e-5);
        assert_eq!(solved.stat("rank_deficiency"), 2.0 * m as f64);
    }
}

#[test]
fn an_empty_constraint_has_multiplier_zero() {
    for mut matrix in [smallest().0, STOKES.build().matrix] {
        matrix.order += 1;
        let b = matrix.times(&vec![1.0; matrix.order]);
        for method in METHODS {
            assert_eq!(matrix.solve(&b, method).x.last(), Some(&0.0));
        }
    }
}

#[test]
fn contradictory_constraints_are_named_early() {
    let mut twice = smallest().0;
    (0..2).for_each(|j| twice.add_pair(3, j, 1.0));
    let mut empty = smallest().0;
    empty.order += 1;
    let leaking = ENCLOSED.build();
    let mut inflow = leaking.rhs();
    inflow[leaking.n] += 1.0;
    for (matrix, b, least) in [
        (&twice, &[1.0, 2.0, 2.0, 3.0][..], 0.5f64.sqrt()),
        (&empty, &[1.0, 2.0, 2.0, 1.0], 1.0),
        (&leaking.matrix, &inflow, 1.0 / 32.0),
    ] {
        for method in METHODS.into_iter().chain([""]) {
            let (mut solver, mut x) = (matrix.solver(method), vec![0.0; matrix.order]);
            let outcome = solver.solve(b, &mut x).unwrap();
            assert_eq!(outcome.status, Status::Inconsistent, "{method}: {outcome}");
            assert!(outcome.to_string().contains("constraints contradict each other"));
            assert!(outcome.iterations < 150 && largest(&x) < 1e4, "{method}: {outcome}");
            assert_close(&[outcome.residual], &[matrix.relative_residual(b, &x)], 1e-9);
            // Near the least squares residual, which is known.
            assert!(outcome.residual * crate::matrix::norm(b) < 1.5 * least);
            assert_eq!(solver.stat("used_fallback"), Ok(f64::from(method == "method=direct")));
        }
    }
}

#[test]
fn running_out_of_iterations_after_a_contradiction_keeps_the_best_iterate() {
    let leaking = ENCLOSED.build();
    let (mut b, mut x, mut named) = (leaking.rhs(), leaking.rhs(), 0);
    b[leaking.n] += 1.0;
    for limit in (20..60).step_by(3) {
        let outcome = leaking.matrix.solver(&format!("max_iterations={limit}")).solve(&b, &mut x).unwrap();
        assert!(outcome.residual < 2e-3, "{outcome}");
        named += usize::from(outcome.status == Status::Inconsistent && outcome.iterations == limit);
    }
    assert!(named > 0);
}

#[test]
fn a_load_on_a_free_body_is_inconsistent() {
    let matrix = Triplets::dense([[1.0, -1.0, 1.0], [-1.0, 1.0, -1.0], [1.0, -1.0, 0.0]]);
    let mut x = [0.0; 3];
    let outcome = matrix.solver("").solve(&[1.0, 1.0, 0.5], &mut x).unwrap();
    assert_eq!(outcome.status, Status::Inconsistent);
    assert_close(&[outcome.residual], &[matrix.relative_residual(&[1.0, 1.0, 0.5], &x)], 1e-9);
}

#[test]
fn each_miss_has_its_own_status_and_the_true_residual() {
    let flow = STOKES.build();
    let b = flow.rhs();
    for (options, status, below) in [
        ("max_iterations=0", Status::IterationLimit, 1.1),
        ("max_iterations=5", Status::IterationLimit, 0.5),
        ("rtol=1e-20", Status::RoundingLimit, 1e-14),
        ("rtol=0", Status::RoundingLimit, 1e-14),
        ("rtol=0 atol=1e-6", Status::Converged, 1e-7),
    ] {
        let (mut solver, mut x) = (flow.matrix.solver(options), vec![f64::NAN; b.len()]);
        let outcome = solver.solve(&b, &mut x).unwrap();
        assert!(outcome.status == status && outcome.residual < below, "{options}: {outcome}");
        assert_close(&[outcome.residual], &[flow.matrix.relative_residual(&b, &x)], 1e-5);
        assert_eq!(solver.stat("used_fallback"), Ok(0.0));
    }
    let mut x = vec![0.0; b.len()];
    let hard = Flow { wind: 30.0, ..STOKES }.build();
    let outcome = hard
        .matrix
        .solver("method=projection inner=diagonal restart=1 max_iterations=100000")
        .solve(&b, &mut x)
        .unwrap();
    assert_eq!(outcome.status, Status::Stalled);
}

#[test]
fn a_solution_beyond_the_doubles_is_not_called_solved() {
    let (matrix, mut x) = (smallest().0.map(|_, _, value| 1e-100 * value), [0.0; 3]);
    let outcome = matrix.solver("").solve(&[1e300, 2e300, 2e300], &mut x).unwrap();
    assert!(!outcome.converged() && largest(&x).is_finite());
}

#[test]
fn a_stopped_solver_is_still_usable() {
    let flow = Flow { cells: 96, ..STOKES }.build();
    let (mut solver, b, mut x) = (flow.matrix.solver("threads=2"), flow.rhs(), vec![0.0; flow.matrix.order]);
    let (mut seen, caller) = (Vec::new(), std::thread::current().id());
    let mut monitor = |iteration, _| {
        seen.push((iteration, std::thread::current().id()));
        iteration < 3
    };
    let outcome = solver.solve_with(Direction::Forward, &b, &mut x, Some(&mut monitor)).unwrap();
    assert_eq!((outcome.status, outcome.iterations), (Status::Stopped, 3));
    assert_eq!(seen, [(1, caller), (2, caller), (3, caller)]);
    assert_eq!(solver.stat("threads"), Ok(2.0));
    assert!(flow.matrix.solve_with(&mut solver, &b).1.iterations > 3);
}
