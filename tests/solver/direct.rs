//! `method=direct` on the matrices that strain its precision, its ordering and its pivots.

use crate::matrix::{Random, Triplets, assert_close};
use crate::problems::{Flow, STOKES};

#[test]
fn an_eigenvalue_below_single_precision_is_not_taken_for_zero() {
    for cells in [60, 90] {
        let mut flow = Flow { cells, pinned: false, ..STOKES }.build();
        let epsilon = 1e-9 / (cells * cells) as f64;
        (flow.n..flow.matrix.order).for_each(|i| flow.matrix.add(i, i, -epsilon));
        let x: Vec<_> = flow.solution().iter().enumerate().map(|(i, x)| x + f64::from(i >= flow.n)).collect();
        assert_close(&flow.matrix.solve(&flow.matrix.times(&x), "method=direct").x, &x, 1e-4);
    }
}

/// Solves, and bounds the factor by a multiple of the matrix.
fn solve_sparsely(matrix: &Triplets, multiple: f64) -> (Vec<f64>, Vec<f64>) {
    let x = Random::new(2).vector(matrix.order);
    let solved = matrix.solve(&matrix.times(&x), "method=direct");
    assert!(solved.stat("preconditioner_nnz") < multiple * solved.stat("nonzeros"), "{}", solved.solver.summary());
    (solved.x, x)
}

#[test]
fn zero_diagonals_do_not_all_wait_for_one_dense_unknown() {
    let (n, mut matrix) = (3000, Triplets::default());
    for i in 0..n {
        matrix.add_pair(i, n + i, 2.0);
        matrix.add_pair(2 * n, n + i, 1.0);
    }
    matrix.add(2 * n, 2 * n, 1.0);
    let (found, x) = solve_sparsely(&matrix, 10.0);
    assert_close(&found, &x, 1e-6);
}

#[test]
fn a_matrix_without_pivots_on_its_diagonal_is_not_delayed_into_one_front() {
    let mut matrix = Triplets::new(5000);
    (0..5000).for_each(|i| matrix.add(i, (i + 1) % 5000, 1.0 + (i % 3) as f64));
    let (found, x) = solve_sparsely(&matrix, 60.0);
    assert_close(&found, &x, 1e-8);
}

#[test]
fn thousands_of_null_modes_leave_the_factor_sparse() {
    let flow = Flow { cells: 80, ..STOKES }.build();
    solve_sparsely(&flow.matrix.map(|i, j, value| if i.max(j) < flow.n { 0.0 } else { value }), 12.0);
}

#[test]
fn a_barrier_does_not_make_independent_constraints_count_as_dependent() {
    // The third row is the sum of the others, which share the one unknown that is free of its bounds.
    let mut matrix = Triplets::new(6);
    (0..3).for_each(|j| matrix.add(j, j, if j == 0 { 1e-9 } else { 1e9 }));
    for (i, j, value) in [(3, 0, 1.0), (3, 1, 1.0), (4, 0, 1.0), (4, 2, 1.0), (5, 0, 2.0), (5, 1, 1.0), (5, 2, 1.0)] {
        matrix.add_pair(i, j, value);
    }
    assert_eq!(matrix.solver("method=direct").stat("rank_deficiency"), Ok(1.0));
}
