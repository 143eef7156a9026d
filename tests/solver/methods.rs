//! Each method and inner solver, on the problems that it is for.

use saddlepoint::{Side, Solver};

use crate::matrix::{Random, Triplets, assert_close, dot, largest, parse};
use crate::problems::{Flow, Problem, STOKES, collocated, darcy_cube, elastic_cube, side_by_side, truss, upwinded};

/// Convection, `B ≠ C`, a Dirichlet row, and if asked a nonzero (2,2) block.
fn general(cells: usize, e: f64) -> Problem {
    let flow = Flow { cells, wind: 1.5, mass: 0.5, ..STOKES }.build();
    let n = flow.n;
    let mut matrix = flow.matrix.map(|i, j, value| match i {
        5 => f64::from(j == 5),
        _ if i >= n => value * (1.0 + 0.2 * (j as f64).sin()),
        _ => value,
    });
    (n..matrix.order).filter(|_| e != 0.0).for_each(|i| matrix.add(i, i, -e));
    Problem { matrix, n }
}

fn combinations() -> impl Iterator<Item = String> {
    let inners = ["diagonal", "multigrid", "incomplete", "corrected", "separate", "exact", "augmented"];
    let all = ["projection", "schur"]
        .into_iter()
        .flat_map(move |method| inners.map(|inner| format!("method={method} inner={inner}")));
    all.chain(["method=basis inner=exact".into(), "method=direct".into()])
}

#[test]
fn every_combination_solves_a_general_system_and_its_transpose() {
    for problem in [general(10, 0.0), general(10, 1e-4)] {
        let (solution, transposed) = (problem.solution(), problem.matrix.transposed());
        for options in combinations() {
            let mut solved = problem.matrix.solve(&problem.rhs(), &format!("{options} rtol=1e-11"));
            assert_close(&solved.x, &solution, 1e-6);
            assert!(
                solved.solver.solve_transpose(&transposed.times(&solution), &mut solved.x).unwrap().converged(),
                "{options}"
            );
            assert_close(&solved.x, &solution, 1e-6);
        }
    }
}

#[test]
fn the_preconditioner_is_linear_and_has_its_transpose() {
    // Large enough for threads, whose halos have transposes of their own.
    for (problem, threads) in [
        (general(12, 0.0), 1),
        (general(12, 1e-3), 1),
        (general(100, 0.0), 2),
        (collocated(30, 0.02), 1),
        (upwinded(20, 4.0), 1),
    ] {
        let (order, mut random) = (problem.matrix.order, Random::new(4));
        let (u, v) = (random.vector(order), random.vector(order));
        for options in combinations().filter(|options| threads == 1 || !options.contains("basis")) {
            let mut solver = problem.matrix.solver(&format!("{options} threads={threads}"));
            let [mut pu, mut pv, mut ptv, mut sum] = [(); 4].map(|()| vec![0.0; order]);
            solver.apply(&u, &mut pu).unwrap();
            solver.apply(&v, &mut pv).unwrap();
            solver.apply_transpose(&v, &mut ptv).unwrap();
            let mix = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| 3.0 * a - b).collect::<Vec<_>>();
            solver.apply(&mix(&u, &v), &mut sum).unwrap();
            // A factor with a penalty keeps half the digits.
            let tolerance = if options.contains("augmented") { 1e-4 } else { 1e-9 };
            assert_close(&sum, &mix(&pu, &pv), tolerance);
            assert!(
                (dot(&v, &pu) - dot(&ptv, &u)).abs() <= tolerance * largest(&pu) * (order as f64).sqrt(),
                "{options}"
            );
        }
    }
}

#[test]
fn exact_parts_make_the_exact_inverse() {
    let problem = general(14, 0.0);
    for (options, tolerance) in
        [("method=basis inner=exact", 1e-8), ("method=projection inner=augmented", 1e-3), ("method=direct", 1e-3)]
    {
        let mut z = vec![0.0; problem.matrix.order];
        problem.matrix.solver(options).apply(&problem.rhs(), &mut z).unwrap();
        assert_close(&z, &problem.solution(), tolerance);
    }
}

#[test]
fn the_bases_span_the_nullspaces() {
    let problem = general(8, 0.0);
    let solver = problem.matrix.solver("method=basis");
    for (side, matrix) in [(Side::Right, problem.matrix.clone()), (Side::Left, problem.matrix.transposed())] {
        let basis = solver.basis(side).unwrap().to_csc();
        // Less the unknown that its own row fixes.
        assert_eq!(basis.shape(), (matrix.order, 2 * problem.n - matrix.order - 1));
        for column in basis.outer_iterator() {
            let mut vector = vec![0.0; matrix.order];
            column.iter().for_each(|(i, &value)| vector[i] = value);
            assert!(largest(&matrix.times(&vector)[problem.n..]) < 1e-13 * largest(&vector));
        }
    }
    assert!(problem.matrix.solver("method=projection").basis(Side::Right).is_err());
}

#[test]
fn iterations_stay_flat_under_refinement() {
    let count = |problem: Problem, options| problem.matrix.solve(&problem.rhs(), options).outcome.iterations;
    let stokes = |cells| count(Flow { cells, ..STOKES }.build(), "inner=multigrid fallback=0 error_tolerance=0");
    let (coarse, fine) = (stokes(32), stokes(128));
    assert!(fine <= coarse + 6, "{coarse} and {fine}");
    let elastic = |nodes| count(truss(nodes, nodes).0, "inner=multigrid fallback=0");
    let (coarse, fine) = (elastic(30), elastic(120));
    assert!(2 * fine <= 3 * coarse, "{coarse} and {fine}");
}

#[test]
fn a_factor_that_is_ordered_by_halves_is_exact_and_as_sparse() {
    let flow = Flow { cells: 110, wind: 0.5, ..STOKES }.build();
    let one_sided = flow.matrix.map(|i, j, value| if i < flow.n && j == i + 1 && i % 7 == 0 { 0.0 } else { value });
    for matrix in [&flow.matrix, &one_sided, &side_by_side(&flow.matrix, &STOKES.build().matrix)] {
        let x = Random::new(3).vector(matrix.order);
        let [whole, halves] =
            [1, 2].map(|threads| matrix.solve(&matrix.times(&x), &format!("method=direct threads={threads}")));
        assert!(halves.outcome.iterations <= 2 && halves.stat("threads") == 2.0);
        assert_close(&halves.x, &x, 1e-4);
        let fill = halves.stat("preconditioner_nnz") / whole.stat("preconditioner_nnz");
        assert!(fill != 1.0 && fill < 1.2, "{fill}");
    }
}

#[test]
fn a_basis_with_few_pivots_is_exact_and_has_its_transpose() {
    // Unsymmetric beside the clamps, so that their rows and columns differ.
    let matrix =
        truss(60, 6).0.matrix.map(|i, j, value| if i < 12 && (12..40).contains(&j) { 0.9 * value } else { value });
    let (mut solver, x) = (matrix.solver("method=basis inner=exact"), Random::new(2).vector(matrix.order));
    let mut found = vec![0.0; matrix.order];
    solver.apply(&matrix.times(&x), &mut found).unwrap();
    assert_close(&found, &x, 1e-7);
    solver.apply_transpose(&matrix.transposed().times(&x), &mut found).unwrap();
    assert_close(&found, &x, 1e-7);
}

#[test]
fn multigrid_on_the_gram_matrix_survives_rough_coefficients() {
    let cube = darcy_cube(34);
    let resistance = |i: usize| 10f64.powf(Random::new(i as u64).between(-2.5, 2.5));
    let rough = cube.matrix.map(|i, j, value| if i == j { resistance(i) * value } else { value });
    let solved = rough.solve(&Random::new(1).vector(rough.order), "");
    let summary = solved.solver.summary();
    assert!(summary.contains("multigrid") && solved.outcome.iterations <= 25, "{}\n{summary}", solved.outcome);
}

#[test]
fn a_strong_pressure_diffusion_keeps_the_iterations_flat() {
    for cells in [24, 96] {
        let medium = collocated(cells, 100.0);
        let solved = medium.matrix.solve(&medium.rhs(), "method=schur inner=exact rtol=1e-10");
        assert_close(&solved.x, &medium.solution(), 1e-5);
        assert!(solved.outcome.iterations <= 20, "{}\n{}", solved.outcome, solved.solver.summary());
    }
}

#[test]
fn identical_components_share_one_inverse() {
    let problem = collocated(24, 0.02);
    let nnz =
        |matrix: &Triplets| matrix.solve(&matrix.times(&problem.solution()), "inner=exact").stat("preconditioner_nnz");
    let rounded = problem.matrix.map(|i, j, value| if i == j && i % 2 == 1 { value * (1.0 + 4e-16) } else { value });
    let different = problem.matrix.map(|i, j, value| if i == j && i % 2 == 1 { value * 1.0001 } else { value });
    assert_eq!(nnz(&problem.matrix), nnz(&rounded));
    assert!(nnz(&problem.matrix) < 0.6 * nnz(&different));
}

#[test]
fn rigid_body_modes_speed_up_a_slender_beam() {
    let (problem, coordinates) = truss(400, 10);
    let iterations = |options: &saddlepoint::Options| {
        problem
            .matrix
            .solve_with(&mut Solver::new(problem.matrix.arrays().view(), options).unwrap(), &problem.rhs())
            .1
            .iterations
    };
    let plain = parse("method=basis inner=multigrid");
    let mut modes = vec![0.0; 3 * problem.matrix.order];
    for i in 0..problem.n {
        modes[i % 2 * problem.matrix.order + i] = 1.0;
        modes[2 * problem.matrix.order + i] = if i % 2 == 0 { -coordinates[i + 1] } else { coordinates[i - 1] };
    }
    let without = iterations(&plain);
    let from_coordinates = iterations(plain.clone().set_coordinates(2, &coordinates).unwrap());
    let from_vectors = iterations(plain.clone().set_near_nullspace(problem.matrix.order, &modes).unwrap());
    assert!(
        3 * from_coordinates < 2 * without && from_vectors == from_coordinates,
        "{without}, {from_coordinates}, {from_vectors}"
    );
}

#[test]
fn a_schur_hint_is_used_whatever_its_size_and_sign() {
    // Pressures in a skewed basis, `p = (I + N) q`, whose Schur complement is `(I + N)ᵀ (I + N)` and not diagonal.
    let flow = STOKES.build();
    let (mut matrix, mut hint, order) = (flow.matrix.clone(), Triplets::new(flow.matrix.order), flow.matrix.order);
    for &(i, j, value) in flow.matrix.entries.iter().filter(|entry| entry.0 >= flow.n && entry.0 + 1 < order) {
        matrix.add_pair(i + 1, j, 0.8 * value);
    }
    for i in flow.n..order {
        hint.add(i, i, -1e5 * if i == flow.n { 1.0 } else { 1.64 });
        (i + 1..order).take(1).for_each(|next| hint.add_pair(i, next, -0.8e5));
    }
    let (b, mut options) = (matrix.times(&flow.solution()), parse("method=schur inner=exact"));
    let without = matrix.solve(&b, "method=schur inner=exact").outcome.iterations;
    let mut solver =
        Solver::new(matrix.arrays().view(), options.set_schur_hint(hint.arrays().view()).unwrap()).unwrap();
    let with = matrix.solve_with(&mut solver, &b).1.iterations;
    assert!(2 * with < without, "{with} and {without}");

    // A hint that comes later counts from the next update on, and the same hint again changes nothing.
    let mut solver = matrix.solver("method=schur inner=exact");
    for _ in 0..2 {
        solver.set_hints(&options).unwrap();
        solver.update(matrix.arrays().view()).unwrap();
        assert_eq!(matrix.solve_with(&mut solver, &b).1.iterations, with);
        assert_eq!(solver.stat("rebuilds"), Ok(1.0));
    }
}

/// An indefinite Helmholtz operator, which defeats every approximate inner solver.
fn resonant() -> Problem {
    Flow { mass: -1.7, ..STOKES }.build()
}

#[test]
fn a_callers_iteration_is_told_when_to_hand_over() {
    let mut solver = STOKES.build().matrix.solver("");
    let mut complaint = |rate: f64| (0..100).find(|&k| !solver.observe(k, rate.powi(k as i32), 1e-8).unwrap());
    assert_eq!(complaint(0.5), None);
    assert!(complaint(0.999).is_some_and(|iteration| iteration >= 10));
    assert_eq!(complaint(0.5), None);
}

#[test]
fn auto_escalates_without_the_fallback() {
    let problem = resonant();
    let solved = problem.matrix.solve(&problem.rhs(), "");
    assert!(solved.stat("escalations") > 0.0 && solved.stat("used_fallback") == 0.0, "{}", solved.solver.summary());
}

#[test]
fn the_fallback_is_reported_and_can_be_forbidden() {
    let problem = resonant();
    let solved = problem.matrix.solve(&problem.rhs(), "inner=diagonal");
    assert!(solved.stat("used_fallback") == 1.0 && solved.solver.summary().contains("fallback"));
    assert!(solved.stat("regularisation") > 0.0);
    let (mut solver, mut x) = (problem.matrix.solver("inner=diagonal fallback=0"), solved.x);
    assert!(!solver.solve(&problem.rhs(), &mut x).unwrap().converged());
    assert_eq!(solver.stat("used_fallback"), Ok(0.0));
}

#[test]
fn the_first_application_escalates_and_later_ones_do_not() {
    let problem = resonant();
    let (mut solver, mut first, mut second) = (problem.matrix.solver(""), problem.rhs(), problem.rhs());
    solver.apply(&problem.rhs(), &mut first).unwrap();
    assert!(solver.stat("escalations").unwrap() > 0.0);
    solver.apply(&problem.rhs(), &mut second).unwrap();
    assert_eq!(first, second);
    assert_close(&first, &problem.solution(), 1e-2);
}

#[test]
fn threads_do_not_weaken_the_incomplete_factor() {
    let flow = Flow { cells: 128, mass: 2.0, wind: 1.0, ..STOKES }.build();
    let count = |threads| {
        flow.matrix
            .solve(&flow.rhs(), &format!("method=projection inner=incomplete threads={threads}"))
            .outcome
            .iterations
    };
    let [one, two, three] = [1, 2, 3].map(count);
    assert!(two.max(three) <= one + 3, "{one}, {two}, {three}");
}

#[test]
fn threads_do_not_weaken_the_smoother_of_an_elastic_body() {
    let body = elastic_cube(17);
    let [one, eight] =
        [1, 8].map(|threads| body.matrix.solve(&body.rhs(), &format!("inner=multigrid threads={threads}")));
    assert_eq!(eight.stat("threads"), 8.0);
    assert!(4 * eight.outcome.iterations <= 5 * one.outcome.iterations, "{}; {}", one.outcome, eight.outcome);
}

#[test]
fn the_threaded_incomplete_factor_ignores_what_the_output_held() {
    // A band matrix with a few long ties, some of which join the bands between the threads' ranges.
    let order = 60_000;
    let mut matrix = Triplets::new(order);
    (0..order).for_each(|i| matrix.add(i, i, 5.0));
    (1..order).for_each(|i| matrix.add_pair(i - 1, i, -1.0));
    (order / 3 - 8..order / 3 + 8).for_each(|i| matrix.add(i + order / 3, i, -1.0));
    let (mut solver, r) = (matrix.solver("inner=incomplete threads=3"), Random::new(8).vector(order));
    let [mut first, mut second] = [(); 2].map(|()| vec![0.0; order]);
    solver.apply(&r, &mut first).unwrap();
    solver.apply(&vec![1e6; order], &mut second).unwrap();
    solver.apply(&r, &mut second).unwrap();
    assert!(first == second);
}

#[test]
fn the_scale_of_dirichlet_rows_does_not_change_the_method() {
    let flow = STOKES.build();
    let matrix = flow.matrix.map(|i, j, value| if i < 31 { f64::from(i == j) } else { -1e6 * value });
    let solved = matrix.solve(&matrix.times(&flow.solution()), "");
    assert!(
        solved.solver.method().starts_with("schur") && solved.stat("escalations") == 0.0,
        "{}",
        solved.solver.summary()
    );
}

#[test]
fn threads_give_reproducible_bits_and_the_same_answer() {
    for (problem, options) in [
        (general(100, 0.0), "inner=exact"),
        (Flow { cells: 110, ..STOKES }.build(), "inner=multigrid"),
        (darcy_cube(24), "method=direct"),
    ] {
        for threads in [1, 2, 3] {
            let solve = || problem.matrix.solve(&problem.rhs(), &format!("{options} threads={threads} rtol=1e-12"));
            let (first, second) = (solve(), solve());
            assert!(first.x == second.x && first.stat("threads") == f64::from(threads));
            assert_close(&first.x, &problem.solution(), 1e-5);
        }
    }
    assert_eq!(STOKES.build().matrix.solver("threads=4").stat("threads"), Ok(1.0));
}
