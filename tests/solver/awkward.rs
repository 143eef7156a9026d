//! Matrices as real codes assemble them, each kind on the smallest system and on a flow problem.

use saddlepoint::{CooView, CsrView, Matrix, Options, Solver};

use crate::matrix::{Random, Triplets, assert_close, parse};
use crate::problems::{Problem, STOKES, collocated, smallest, truss};

const METHODS: [&str; 5] = ["fallback=0", "method=projection", "method=basis", "method=schur", "method=direct"];

fn both_sizes() -> [(Problem, Vec<f64>); 2] {
    let flow = STOKES.build();
    [(Problem { matrix: smallest().0, n: 2 }, smallest().2.to_vec()), (flow.clone(), flow.solution())]
}

#[track_caller]
fn finds(matrix: &Triplets, solution: &[f64]) {
    for method in METHODS {
        assert_close(&matrix.solve(&matrix.times(solution), &format!("{method} rtol=1e-11")).x, solution, 1e-6);
    }
}

#[test]
fn every_index_format_gives_the_same_bits() {
    for (Problem { matrix, .. }, solution) in both_sizes() {
        let (b, arrays, columns) = (matrix.times(&solution), matrix.arrays(), matrix.transposed().arrays());
        let expected = matrix.solve(&b, "").x;
        let check = |form: Matrix| {
            let mut x = vec![0.0; b.len()];
            assert!(Solver::new(form, &Options::new()).unwrap().solve(&b, &mut x).unwrap().converged());
            assert_eq!(x, expected);
        };
        for base in 0..2 {
            let narrow = |indices: &[i32]| indices.iter().map(|index| index + base).collect::<Vec<_>>();
            let wide = |indices: &[i32]| narrow(indices).into_iter().map(i64::from).collect::<Vec<_>>();
            let (starts, cols, values) = (&arrays.row_ptr, &arrays.col_idx, &arrays.values);
            check(CsrView::square(&narrow(starts), &narrow(cols), values).into());
            check(CsrView::square(&wide(starts), &narrow(cols), values).into());
            check(CsrView::square(&narrow(starts), &wide(cols), values).into());
            check(CsrView::square(&wide(starts), &wide(cols), values).into());
            check(Matrix::Columns(CsrView::square(
                &narrow(&columns.row_ptr),
                &narrow(&columns.col_idx),
                &columns.values,
            )));
            let rows = narrow(&matrix.entries.iter().map(|entry| entry.0 as i32).collect::<Vec<_>>());
            let cols = wide(&matrix.entries.iter().map(|entry| entry.1 as i32).collect::<Vec<_>>());
            let values: Vec<_> = matrix.entries.iter().map(|entry| entry.2).collect();
            let (order, base) = (matrix.order, base as usize);
            check(Matrix::Triplets(CooView {
                order,
                base,
                row_idx: rows[..].into(),
                col_idx: cols[..].into(),
                values: &values,
            }));
        }
        let stored = matrix.solver("").matrix().unwrap();
        check((&stored).into());
        check((&stored.to_csc()).into());
    }
}

#[test]
fn blocks_and_triangles_stand_for_the_whole_matrix() {
    for (Problem { matrix, n }, solution) in both_sizes() {
        let (b, m) = (matrix.times(&solution), matrix.order - n);
        let block = |top: usize, left: usize, rows: usize, cols: usize| {
            let inside = matrix
                .entries
                .iter()
                .filter(|e| (top..top + rows).contains(&e.0) && (left..left + cols).contains(&e.1));
            (Triplets { order: rows, entries: inside.map(|e| (e.0 - top, e.1 - left, e.2)).collect() }.arrays(), cols)
        };
        let blocks = [block(0, 0, n, n), block(0, n, n, m), block(n, 0, m, n), block(n, n, m, m)];
        let [w11, w12, w21, w22] = blocks.each_ref().map(|(arrays, cols)| CsrView { cols: *cols, ..arrays.view() });
        for (w12, w21, w22) in [(Some(w12), Some(w21), Some(w22)), (None, Some(w21), None), (Some(w12), None, None)] {
            let mut solver = Solver::new(Matrix::Blocks { w11, w12, w21, w22 }, &parse("rtol=1e-11")).unwrap();
            assert_close(&matrix.solve_with(&mut solver, &b).0, &solution, 1e-6);
        }
        for keeps in [usize::le, usize::ge] {
            let half = Triplets {
                order: matrix.order,
                entries: matrix.entries.iter().copied().filter(|e| keeps(&e.0, &e.1)).collect(),
            };
            assert_close(&matrix.solve_with(&mut half.solver("storage=triangle rtol=1e-11"), &b).0, &solution, 1e-6);
        }
    }
}

#[test]
fn duplicates_are_summed_and_counted() {
    for (Problem { mut matrix, .. }, solution) in both_sizes() {
        let count = matrix.entries.len();
        let quarters = matrix.map(|_, _, value| value / 4.0).entries;
        matrix = matrix.map(|_, _, value| 0.75 * value);
        matrix.entries.extend(quarters.into_iter().rev());
        finds(&matrix, &solution);
        let solver = matrix.solver("");
        assert_eq!(solver.stat("duplicates_summed"), Ok(count as f64));
        assert!(solver.summary().contains(&format!("{count} duplicate entries summed")));
    }
}

#[test]
fn stored_zeros_are_zeros() {
    for (Problem { mut matrix, n }, solution) in both_sizes() {
        let order = matrix.order;
        (n..order).for_each(|i| matrix.add_pair(i, n.max(i - 1), 0.0));
        finds(&matrix, &solution);
        assert_eq!(matrix.solver("").constraints().unwrap(), (n..order).collect::<Vec<_>>());
    }
}

#[test]
fn constraints_may_stand_anywhere_with_any_sign() {
    for (Problem { matrix, n }, solution) in both_sizes() {
        let order = matrix.order;
        for places in [(0..order).rev().collect(), Random::new(2).permutation(order)] {
            let mut moved = solution.clone();
            places.iter().zip(&solution).for_each(|(&place, &value)| moved[place] = value);
            let mut constraints = places[n..].to_vec();
            constraints.sort_unstable();
            for (top, bottom) in [(1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)] {
                let variant = matrix.map(|i, _, value| value * if i < n { top } else { bottom }).permuted(&places);
                assert_eq!(variant.solver("").constraints().unwrap(), constraints);
                finds(&variant, &moved);
            }
        }
    }
}

#[test]
fn degenerate_shapes_are_solved() {
    finds(&Triplets::dense([[4.0]]), &[0.25]);
    finds(&Triplets::dense([[2.0, 1.0], [-1.0, 3.0]]), &[1.0, -2.0]);
    finds(&Triplets::dense([[2.0, 1.0], [1.0, 0.0]]), &[1.0, -2.0]);
    finds(&Triplets::dense([[0.0, 1.0], [1.0, 0.0]]), &[1.0, -2.0]);
    let Problem { mut matrix, n } = STOKES.build();
    matrix.entries.retain(|&(i, j, _)| i < n && j < n);
    matrix.order = n;
    finds(&matrix, &Random::new(3).vector(n));
    assert_eq!(matrix.solver("").stat("constraints"), Ok(0.0));
    (0..n).for_each(|i| matrix.add_pair(i, n + i, 1.0 + (i % 3) as f64));
    finds(&matrix, &Random::new(3).vector(2 * n));
    assert_eq!(matrix.solver("").stat("nullspace_dimension"), Ok(0.0));
}

#[test]
fn dirichlet_rows_cost_no_iterations_and_lose_no_accuracy() {
    let flow = STOKES.build();
    let (solution, is_fixed) = (flow.solution(), |i: usize| i < 31);
    let unit = |i: usize, j: usize| f64::from(i == j);
    let clean = flow.matrix.map(|i, j, value| if is_fixed(i) || is_fixed(j) { unit(i, j) } else { value });
    let rows_only = flow.matrix.map(|i, j, value| if is_fixed(i) { unit(i, j) } else { value });
    let penalty = flow.matrix.map(|i, j, value| if is_fixed(i) && i == j { 1e30 } else { value });
    let baseline = clean.solve(&clean.times(&solution), "").outcome.iterations;
    for matrix in [rows_only, penalty] {
        let solved = matrix.solve(&matrix.times(&solution), "fallback=0");
        assert!(solved.outcome.iterations <= baseline + 4, "{} against {baseline}", solved.outcome.iterations);
        assert_close(&solved.x[..flow.n], &solution[..flow.n], 1e-4);
        assert_eq!(solved.stat("fixed_unknowns"), 31.0);
        for method in METHODS {
            assert_close(&matrix.solve(&matrix.times(&solution), &format!("{method} rtol=1e-12")).x, &solution, 1e-5);
        }
    }
}

#[test]
fn physical_units_do_not_matter() {
    for (problem, modulus) in [(STOKES.build(), 1e21), (truss(30, 20).0, 2e11), (STOKES.build(), 1e-12)] {
        let (n, solution) = (problem.n, problem.solution());
        let plain = problem.matrix.solve(&problem.rhs(), "fallback=0");
        let matrix = problem.matrix.map(|i, j, value| if i < n && j < n { modulus * value } else { value });
        let unit = |i: usize| if i < n { 1.0 } else { modulus };
        let physical: Vec<_> = solution.iter().enumerate().map(|(i, value)| value * unit(i)).collect();
        let solved = matrix.solve(&matrix.times(&physical), "fallback=0");
        assert!(
            solved.outcome.iterations <= plain.outcome.iterations + 6,
            "{} against {}",
            solved.outcome,
            plain.outcome
        );
        assert_close(&solved.x[..n], &solution[..n], 1e-4);
    }
}

#[test]
fn a_body_may_be_held_by_multipliers_alone() {
    finds(&Triplets::dense([[1.0, -1.0, 1.0], [-1.0, 1.0, 0.0], [1.0, 0.0, 0.0]]), &[1.0, 2.0, 3.0]);
    let (problem, _) = truss(40, 30);
    finds(&problem.matrix, &problem.solution());
    assert_eq!(problem.matrix.solver("").stat("block_size"), Ok(2.0));
}

#[test]
fn eliminating_single_components_does_not_hide_the_block_size() {
    let (whole, _) = truss(40, 40);
    let is_kept = |i: usize| i < 100 || i >= whole.n || i % 534 != 1;
    let places: Vec<_> = (0..whole.matrix.order).map(|i| (0..i).filter(|&j| is_kept(j)).count()).collect();
    let mut matrix = Triplets::default();
    whole
        .matrix
        .entries
        .iter()
        .filter(|e| is_kept(e.0) && is_kept(e.1))
        .for_each(|e| matrix.add(places[e.0], places[e.1], e.2));
    let rolled = Problem { matrix, n: places[whole.n] };
    let [whole, rolled] = [whole, rolled].map(|problem| problem.matrix.solve(&problem.rhs(), "inner=multigrid"));
    assert_eq!(rolled.stat("block_size"), 2.0);
    assert!(rolled.outcome.iterations <= whole.outcome.iterations + 5, "{} against {}", rolled.outcome, whole.outcome);
}

#[test]
fn the_leading_block_may_be_indefinite_off_the_nullspace() {
    finds(&Triplets::dense([[-1.0, 0.0, 1.0], [0.0, 3.0, 1.0], [1.0, 1.0, 0.0]]), &[0.5, 1.5, 0.5]);
    let flow = STOKES.build();
    // A - γ B Bᵀ is the same on the nullspace.
    let mut matrix = flow.matrix.clone();
    let mut rows = vec![Vec::new(); matrix.order];
    flow.matrix.entries.iter().filter(|entry| entry.0 >= flow.n).for_each(|&(i, j, value)| rows[i].push((j, value)));
    for row in rows.iter().step_by(3) {
        row.iter().for_each(|&(i, a)| row.iter().for_each(|&(j, b)| matrix.add(i, j, -5000.0 * a * b)));
    }
    let solution = flow.solution();
    assert_close(&matrix.solve(&matrix.times(&solution), "fallback=0 rtol=1e-11").x, &solution, 1e-6);
}

#[test]
fn a_stabilised_system_is_split_and_solved() {
    let stabilised = collocated(32, 0.02);
    let mut regularised = STOKES.build();
    (regularised.n..regularised.matrix.order).for_each(|i| regularised.matrix.add(i, i, -1e-7));
    for problem in [stabilised, regularised] {
        let (n, m) = (problem.n, problem.matrix.order - problem.n);
        for sign in [1.0, -1.0] {
            let matrix = problem.matrix.map(|i, _, value| if i < n { value } else { sign * value });
            for options in ["fallback=0".into(), format!("fallback=0 constraints=last:{m}"), "method=projection".into()]
            {
                let solved = matrix.solve(&matrix.times(&problem.solution()), &format!("{options} rtol=1e-11"));
                assert_close(&solved.x, &problem.solution(), 1e-5);
                assert_eq!(solved.stat("constraints"), m as f64);
            }
        }
    }
}

#[test]
fn a_dense_constraint_causes_no_fill() {
    let enclosed = crate::problems::Flow { pinned: false, ..STOKES }.build();
    let (pinned, (body, _)) = (STOKES.build(), truss(40, 30));
    for (problem, touched) in
        [(&enclosed, enclosed.n..enclosed.matrix.order), (&pinned, 0..pinned.n), (&body, 0..body.n)]
    {
        let mut bordered = problem.clone();
        touched.for_each(|j| bordered.matrix.add_pair(problem.matrix.order, j, 1e-3 * (1.5 + (j as f64).sin())));
        for method in ["fallback=0 rtol=1e-11", "method=projection rtol=1e-11"] {
            let (with, without) =
                (bordered.matrix.solve(&bordered.rhs(), method), problem.matrix.solve(&problem.rhs(), method));
            assert_close(&with.x, &bordered.solution(), 1e-5);
            assert!(
                with.stat("preconditioner_nnz") < 2.0 * without.stat("preconditioner_nnz"),
                "{}",
                with.solver.summary()
            );
        }
    }
}

#[test]
fn the_size_of_the_right_hand_side_does_not_matter() {
    for (Problem { matrix, .. }, solution) in both_sizes() {
        let (mut solver, mut x) = (matrix.solver("rtol=1e-11"), vec![7.0; matrix.order]);
        let outcome = solver.solve(&vec![0.0; matrix.order], &mut x).unwrap();
        assert!(outcome.converged() && outcome.residual == 0.0 && x.iter().all(|&entry| entry == 0.0));
        for size in [1e-200, 1e200, 1e-290, 1e300] {
            let scaled: Vec<_> = solution.iter().map(|value| size * value).collect();
            assert_close(&matrix.solve_with(&mut solver, &matrix.times(&scaled)).0, &scaled, 1e-6);
        }
        for size in [1e-200, 1e200] {
            finds(&matrix.map(|_, _, value| size * value), &solution);
        }
    }
}

#[test]
fn the_matrix_comes_back_bit_for_bit() {
    let mut matrix =
        collocated(6, 0.1).matrix.map(|i, j, value| value * 10f64.powi((i % 7) as i32 * 9 + (j % 5) as i32 * 11));
    matrix.add(0, 40, 5e-324);
    matrix.add(41, 3, -3e-300);
    let stored = matrix.solver("").matrix().unwrap();
    let mut expected = std::collections::BTreeMap::new();
    matrix.entries.iter().for_each(|&(i, j, value)| *expected.entry((i, j)).or_insert(0.0) += value);
    assert_eq!(
        stored.iter().map(|(&value, at)| (at, value)).collect::<Vec<_>>(),
        expected.into_iter().collect::<Vec<_>>()
    );
}

#[test]
fn a_solution_loses_no_digit_to_underflow_when_its_scales_are_undone() {
    // The first unknown is 1e-103. Its scale and those of the right-hand side lead there through the subnormal numbers.
    let mut matrix = Triplets::new(19);
    (0..19).for_each(|i| matrix.add(i, i, 2.0));
    (1..19).for_each(|i| matrix.add_pair(i - 1, i, -1.0));
    [
        (0, 0, -5.5e303),
        (0, 18, 1e200),
        (8, 8, 8e30),
        (18, 18, 2.3e201),
        (0, 13, 1.0),
        (6, 0, 1.0),
        (18, 0, -3.0),
        (18, 13, 1.0),
    ]
    .into_iter()
    .for_each(|(i, j, value)| matrix.add(i, j, value));
    let (b, mut x) = ([1e200; 19], [0.0; 19]);
    assert!(matrix.solver("method=direct").solve(&b, &mut x).unwrap().converged());
    let from_first_row = (x[13] - x[1] + 1e200 * x[18] - b[0]) / 5.5e303;
    assert!((x[0] / from_first_row - 1.0).abs() < 1e-8, "{} for {from_first_row}", x[0]);
}

#[test]
fn a_solution_that_decays_down_to_underflow_is_a_success() {
    // A short time step of a chain that is pushed at one end, with some masses tied: each moves 1/256 as far as the one before.
    let (n, ratio, mut matrix) = (1000, 1.0_f64 / 256.0, Triplets::default());
    (0..n).for_each(|i| matrix.add(i, i, 1.0 / ratio + ratio));
    (1..n).for_each(|i| matrix.add_pair(i - 1, i, -1.0));
    for (tie, left) in (10..n - 25).step_by(10).enumerate() {
        matrix.add_pair(n + tie, left, 1.0);
        matrix.add_pair(n + tie, left + 25, -1.0);
    }
    let mut b = vec![0.0; matrix.order];
    b[0] = 1.0;
    for options in METHODS.into_iter().chain([""]) {
        let exact: Vec<_> = (1..=5).map(|i| ratio.powi(i)).collect();
        assert_close(&matrix.solve(&b, options).x[..5], &exact, 1e-6);
    }
}
