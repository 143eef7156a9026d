//! Section 2 of the paper, on small dense cases.

use faer::Mat;
use saddlepoint::Side;

use crate::systems::{Blocks, EXACT, identity, line, random, skew, stat};

fn least_symmetric_eigenvalue(matrix: &Mat<f64>) -> f64 {
    (0.5 * (matrix + matrix.transpose())).self_adjoint_eigenvalues(faer::Side::Lower).unwrap()[0]
}

fn least_singular_value(matrix: &Mat<f64>) -> f64 {
    *matrix.singular_values().unwrap().last().unwrap()
}

/// `A + Aᵀ` is semidefinite, of rank `rank` out of 12, under 5 constraints.
fn semidefinite(rank: usize, skew_size: f64, seed: u64) -> Blocks {
    let (root, b) = (random(12, rank, 1.0, seed), random(12, 5, 1.0, seed + 50));
    let half = random(12, 12, 1.0, seed + 70);
    Blocks { a: &root * root.transpose() + skew_size * (&half - half.transpose()), c: b.clone(), b }
}

fn reduced(blocks: &Blocks) -> Mat<f64> {
    let z = blocks.basis(&blocks.solver(EXACT), Side::Left);
    z.transpose() * &blocks.a * &z
}

/// Corollary 1 (i), and its converse.
#[test]
fn a_symmetric_reduced_matrix_is_definite_exactly_when_the_system_is_invertible() {
    for seed in 0..10 {
        for (rank, is_invertible) in [(9, true), (7, true), (6, false)] {
            let blocks = semidefinite(rank, 0.0, seed);
            assert_eq!(least_singular_value(&blocks.whole()) > 1e-10, is_invertible);
            assert_eq!(least_symmetric_eigenvalue(&reduced(&blocks)) > 1e-10, is_invertible);
        }
    }
}

/// Corollary 1 (ii): the skew-symmetric part may be what makes the reduced matrix invertible.
#[test]
fn a_structurally_symmetric_reduced_matrix_is_invertible_with_a_semidefinite_symmetric_part() {
    for seed in 0..10 {
        for (rank, is_definite) in [(9, true), (4, false)] {
            let blocks = semidefinite(rank, 1.0, seed);
            let (matrix, mut solver) = (reduced(&blocks), blocks.solver(EXACT));
            assert!(least_singular_value(&matrix) > 1e-6 && least_symmetric_eigenvalue(&matrix) > -1e-12);
            assert_eq!(least_symmetric_eigenvalue(&matrix) > 1e-10, is_definite);
            assert_eq!(line(&solver, "FSAI safeguard").is_empty(), is_definite);
            blocks.check(&mut solver);
        }
    }
}

/// Lemma 3, with an `A` that is definite on the nullspace alone, so that a large perturbation does harm.
#[test]
fn definiteness_survives_a_small_perturbation_of_the_basis() {
    for seed in 0..10 {
        let [_, blocks, _] = Blocks::cases(30, 10, seed);
        let blocks =
            Blocks { a: identity(30, 30) + skew(30, seed) - 10.0 * &blocks.b * blocks.b.transpose(), ..blocks };
        let least = |z: &Mat<f64>| least_symmetric_eigenvalue(&(z.transpose() * &blocks.a * z));
        let (z, noise) = (blocks.basis(&blocks.solver(EXACT), Side::Left), random(30, 20, 1.0, seed + 1));
        // The basis contains an identity, so it shortens no vector.
        assert!(least(&z) > 1.0 - 1e-10);
        assert!(least(&(&z + 1e-3 * &noise)) > 0.9 && least(&(&z + &noise)) < 0.0);
        assert!(least(&blocks.basis(&blocks.solver("preset=large"), Side::Left)) > 0.9);
    }
}

/// Solves from two guesses that differ along `free`, a null vector of `B`.
fn only_the_multipliers_depend_on_the_guess(blocks: &Blocks, free: &Mat<f64>, settings: &str) {
    let ((n, m), whole) = (blocks.b.shape(), blocks.whole());
    let expected = random(n + m, 1, 1.0, 3);
    let mut solver = blocks.solver(&format!("{settings} initial_guess=1"));
    assert_eq!((stat(&solver, "rank_deficiency"), stat(&solver, "nullspace_dimension")), (1.0, (n - m + 1) as f64));
    let [first, second] = [0.0, 1.0].map(|size| {
        let mut x =
            Mat::from_fn(n + m, 1, |i, _| if i < n { 0.01 } else { size * free[(i - n, 0)] } + 0.5 * expected[(i, 0)]);
        let outcome = solver.solve((&whole * &expected).col_as_slice(0), x.col_as_slice_mut(0)).unwrap();
        assert!(outcome.converged() && (&x - &expected).subrows(0, n).norm_max() < 1e-8, "{settings}: {outcome:?}");
        x
    });
    assert!(((second - first).subrows(n, m) - free).norm_max() < 1e-7);
}

/// Theorem 1 with `k < m`.
#[test]
fn with_deficient_rank_x_is_unique_and_y_is_not() {
    // The fourth constraint becomes the sum of the other nine.
    let mixing = Mat::from_fn(9, 10, |i, j| f64::from(j == 3 || i == j - usize::from(j > 3)));
    let free = Mat::from_fn(10, 1, |i, _| if i == 3 { -1.0 } else { 1.0 });
    for blocks in Blocks::cases(30, 9, 0) {
        let blocks = Blocks { b: &blocks.b * &mixing, c: &blocks.c * &mixing, ..blocks };
        for settings in ["preset=large", "preset=mix", "preset=small", "least_squares=gram"] {
            only_the_multipliers_depend_on_the_guess(&blocks, &free, settings);
        }
    }
}

/// As in an enclosed flow whose Dirichlet conditions replace rows only.
#[test]
fn the_ranks_of_b_and_c_may_differ() {
    let [_, mut blocks, _] = Blocks::cases(30, 10, 0);
    for i in 0..30 {
        let sum: f64 = (0..9).map(|j| blocks.b[(i, j)]).sum();
        (blocks.b[(i, 9)], blocks.c[(i, 9)]) = (-sum, -sum);
    }
    (0..30).for_each(|j| blocks.a[(29, j)] = f64::from(j == 29));
    (0..10).for_each(|j| blocks.b[(29, j)] = 0.0);
    blocks.c[(29, 0)] += 1.0;
    only_the_multipliers_depend_on_the_guess(&blocks, &Mat::full(10, 1, 1.0), "");
}
