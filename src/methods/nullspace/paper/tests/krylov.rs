use faer::Mat;
use faer::linalg::solvers::Solve;

use super::{definite, identity, random, sparse};
use crate::krylov::{Cg, Gmres, Lsqr, Mrs, Operator, Stop, Storage};
use crate::sparse::Par;

const TIGHT: Stop = Stop { tolerance: 1e-13, max_iterations: 1000 };

fn operator(matrix: &Mat<f64>) -> impl Operator + use<> {
    let matrix = sparse(matrix);
    move |x: &[f64], y: &mut [f64]| matrix.multiply(Par::SERIAL, x, y)
}

fn lsqr(a: &Mat<f64>, b: &Mat<f64>, stop: Stop) -> (Mat<f64>, usize) {
    let mut x = Mat::full(a.ncols(), 1, f64::NAN);
    let (mut matrix, mut transpose) = (operator(a), operator(&a.transpose().to_owned()));
    let mut method = Lsqr::new(a.nrows().max(a.ncols()));
    let steps = method.solve(Par::SERIAL, &mut matrix, &mut transpose, stop, b.col_as_slice(0), x.col_as_slice_mut(0));
    (x, steps)
}

#[test]
fn mrs_has_the_residuals_of_unrestarted_gmres() {
    let n = 80;
    for seed in 0..5 {
        let (half, b) = (random(n, n, 0.1, seed), random(n, 1, 1.0, seed + 100));
        let skew = &half - half.transpose();
        let whole = identity(n, n) + &skew;
        let mut gmres = Gmres::new(Par::SERIAL, n, n, Storage::Flexible);
        gmres.start(Par::SERIAL, b.col_as_slice(0));
        let (mut mrs, mut x) = (Mrs::new(n), Mat::zeros(n, 1));
        let mut solve = |stop| {
            let steps = mrs.solve(Par::SERIAL, &mut operator(&skew), stop, b.col_as_slice(0), x.col_as_slice_mut(0));
            (steps, (&b - &whole * &x).norm_l2())
        };
        for steps in 1..=20 {
            gmres.step(Par::SERIAL, &mut operator(&whole), &mut operator(&identity(n, n)));
            let (taken, residual) = solve(Stop { tolerance: 0.0, max_iterations: steps });
            assert_eq!(taken, steps);
            assert!((residual / gmres.residual() - 1.0).abs() < 1e-8, "seed {seed}, step {steps}");
        }
        let (taken, residual) = solve(Stop { tolerance: 1e-6, ..TIGHT });
        assert!(residual <= 1e-6 * b.norm_l2());
        assert!(solve(Stop { tolerance: 0.0, max_iterations: taken - 1 }).1 > 1e-6 * b.norm_l2());
    }
}

#[test]
fn mrs_takes_one_step_without_a_skew_part_and_none_without_a_right_hand_side() {
    let (mut mrs, mut zero, mut x) = (Mrs::new(2), operator(&Mat::zeros(2, 2)), [f64::NAN; 2]);
    assert_eq!((mrs.solve(Par::SERIAL, &mut zero, TIGHT, &[0.0, 4.0], &mut x), x), (1, [0.0, 4.0]));
    assert_eq!((mrs.solve(Par::SERIAL, &mut zero, TIGHT, &[0.0, 0.0], &mut x), x), (0, [0.0, 0.0]));
}

#[test]
fn lsqr_gives_the_pseudoinverse_solution_for_every_shape_and_rank() {
    for (seed, (rows, cols, rank)) in
        [(12, 30, 12), (30, 12, 12), (12, 30, 7), (30, 12, 7), (9, 9, 9)].into_iter().enumerate()
    {
        let (left, right) = (random(rows, rank, 1.0, seed), random(rank, cols, 1.0, seed + 10));
        let (a, b) = (&left * &right, random(rows, 1, 1.0, seed + 20));
        // The pseudoinverse of a product of full-rank factors.
        let inner = (left.transpose() * &left).partial_piv_lu().solve(left.transpose() * &b);
        let expected = right.transpose() * (&right * right.transpose()).partial_piv_lu().solve(inner);
        for scale in [1.0, 1e-200, 1e200] {
            let (x, steps) = lsqr(&(scale * &a), &b, TIGHT);
            assert!((scale * x - &expected).norm_l2() < 1e-7 * expected.norm_l2(), "{rows} × {cols}, rank {rank}");
            assert!(steps <= 3 * rank);
        }
    }
}

#[test]
fn lsqr_does_not_take_an_ill_conditioned_problem_for_an_inconsistent_one() {
    let a = Mat::from_fn(4, 4, |i, j| if i == j { 0.01f64.powi(i as i32) } else { 0.0 });
    let b = Mat::full(4, 1, 1.0);
    let (x, _) = lsqr(&a, &b, Stop { tolerance: 1e-3, ..TIGHT });
    assert!((&b - &a * x).norm_l2() <= 1e-3 * b.norm_l2());
    assert_eq!(lsqr(&a, &Mat::zeros(4, 1), TIGHT), (Mat::zeros(4, 1), 0));
    assert_eq!(lsqr(&Mat::zeros(4, 4), &b, TIGHT), (Mat::zeros(4, 1), 0));
}

#[test]
fn cg_solves_definite_systems_and_indefinite_ones_given_their_signs() {
    let n = 40;
    let signs = Mat::from_fn(n, n, |i, j| if i == j { [1.0, -1.0, 1.0][i % 3] } else { 0.0 });
    let cases = [(definite(n, 1), identity(n, n), 2 * n), (&signs + 1e-3 * definite(n, 2), signs, 6)];
    for (a, preconditioner, most) in cases {
        let (b, mut x) = (random(n, 1, 1.0, 3), Mat::full(n, 1, f64::NAN));
        let (mut matrix, mut preconditioner) = (operator(&a), operator(&preconditioner));
        let steps = Cg::new(n).solve(
            Par::SERIAL,
            &mut matrix,
            &mut preconditioner,
            TIGHT,
            b.col_as_slice(0),
            x.col_as_slice_mut(0),
        );
        assert!((x - a.partial_piv_lu().solve(&b)).norm_l2() < 1e-10 && steps <= most, "{steps} steps");
    }
}

#[test]
fn cg_stops_at_a_breakdown_with_a_finite_iterate() {
    let (mut swap, mut x) = (operator(&faer::mat![[0.0, 1.0], [1.0, 0.0]]), [f64::NAN; 2]);
    let steps = Cg::new(2).solve(Par::SERIAL, &mut swap, &mut operator(&identity(2, 2)), TIGHT, &[1.0, 0.0], &mut x);
    assert_eq!((steps, x), (0, [0.0, 0.0]));
}
