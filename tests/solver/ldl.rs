//! The factorization on its own, against dense eigenvalues and against matrices whose inertia is known by construction.

use std::collections::BTreeMap;

use saddlepoint::{Error, Ldl, Pivots};

use crate::inertia::{dense_inertia, nonconvex};
use crate::matrix::{Random, Triplets, parse};
use crate::problems::{Flow, STOKES};

/// The upper triangle, with the whole diagonal stored.
fn triangle(matrix: &Triplets) -> BTreeMap<(usize, usize), f64> {
    let mut entries: BTreeMap<_, _> = (0..matrix.order).map(|i| ((i, i), 0.0)).collect();
    for &(i, j, value) in matrix.entries.iter().filter(|(i, j, _)| i <= j) {
        *entries.entry((i, j)).or_default() += value;
    }
    entries
}

fn analysed(matrix: &Triplets, options: &str) -> Ldl {
    let (rows, cols): (Vec<_>, Vec<_>) = triangle(matrix).into_keys().unzip();
    let starts: Vec<_> = (0..=matrix.order).map(|i| rows.partition_point(|&row| row < i)).collect();
    Ldl::new(&starts[..], &cols[..], &parse(options)).unwrap()
}

fn factorize(ldl: &mut Ldl, matrix: &Triplets, threshold: f64) -> Result<Pivots, Error> {
    ldl.factorize(&Vec::from_iter(triangle(matrix).into_values()), threshold)
}

fn residual(ldl: &mut Ldl, matrix: &Triplets) -> f64 {
    let b = matrix.times(&Random::new(1).vector(matrix.order));
    let mut x = b.clone();
    ldl.solve(&mut x).unwrap();
    matrix.relative_residual(&b, &x)
}

#[test]
fn signs_and_singularity_are_those_of_the_eigenvalues() {
    for seed in 0..60 {
        let random = &mut Random::new(seed);
        let n = 8 + random.below(120);
        let matrix = nonconvex(random, n, n / 2, seed as usize % 3 / 2);
        let (expected, matrix) = (dense_inertia(&matrix), matrix.permuted(&random.permutation(matrix.order)));
        let ldl = &mut analysed(&matrix, "");
        for threshold in [1e-6, 0.1] {
            let pivots = factorize(ldl, &matrix, threshold).unwrap();
            assert_eq!(pivots.is_singular, expected.zero > 0, "seed {seed}");
            assert!((expected.negative..=expected.negative + expected.zero).contains(&pivots.negative), "seed {seed}");
        }
        assert!(expected.zero > 0 || residual(ldl, &matrix) < 1e-12, "seed {seed}");
    }
}

#[test]
fn barrier_terms_from_1e_10_to_1e10_neither_hide_a_redundant_constraint_nor_feign_one() {
    for seed in 0..60 {
        let (random, n, m, repeated) = (&mut Random::new(seed), 120, 40, seed as usize % 2);
        let mut constraints = nonconvex(random, n, m, repeated);
        constraints.entries.retain(|&(i, j, _)| i.max(j) >= n);
        let ldl = &mut analysed(&constraints, "");
        for (decades, shift) in [(0.0, 0.0), (5.0, 1e-8), (10.0, 0.0), (10.0, 1e-11)] {
            let mut matrix = constraints.map(|_, _, value| value);
            (0..n).for_each(|i| matrix.add(i, i, 10f64.powf(decades * random.between(-1.0, 1.0))));
            (n..matrix.order).for_each(|i| matrix.add(i, i, -shift));
            let pivots = factorize(ldl, &matrix, 1e-6).unwrap();
            assert_eq!(pivots.is_singular, repeated > 0 && shift == 0.0, "seed {seed}, {decades} decades");
            assert!(pivots.is_singular || pivots.negative == m + repeated, "seed {seed}, {decades} decades");
        }
    }
}

#[test]
fn a_state_and_its_equation_are_never_delayed() {
    let (side, mut matrix) = (60, Triplets::new(2 * 3600));
    let n = side * side;
    for i in 0..n {
        matrix.add_pair(n + i, i, 4.0);
        for j in [i + 1, i + side].into_iter().filter(|&j| j < n) {
            matrix.add_pair(n + i, j, -1.0);
            matrix.add_pair(n + j, i, -1.0);
        }
    }
    let ldl = &mut analysed(&matrix, "threads=2");
    let pivots = factorize(ldl, &matrix, 1e-6).unwrap();
    assert_eq!((pivots.is_singular, pivots.negative, pivots.delays), (false, n, 0));
    assert!(residual(ldl, &matrix) < 1e-12);
}

#[test]
fn a_failure_leaves_no_factor_and_a_singular_matrix_is_none() {
    let matrix = Flow { cells: 40, pinned: false, ..STOKES }.build().matrix;
    let ldl = &mut analysed(&matrix, "");
    assert!(factorize(ldl, &matrix, 0.01).unwrap().is_singular);
    assert!(matches!(ldl.solve(&mut [0.0]), Err(Error::Argument(_))));
    assert!(matches!(ldl.factorize(&[1.0], 0.01), Err(Error::Argument(_))));
    assert!(matches!(ldl.solve(&mut vec![0.0; matrix.order]), Err(Error::Argument(_))));
    for threshold in [0.0, 0.6, f64::NAN] {
        assert!(matches!(factorize(ldl, &matrix, threshold), Err(Error::Argument(_))));
    }
    assert!(matches!(factorize(&mut analysed(&matrix, "memory_limit=0.1"), &matrix, 0.01), Err(Error::Memory(_))));
}

#[test]
fn small_diagonals_under_dense_rows_do_not_gather_in_a_dense_front() {
    let (random, n, m) = (&mut Random::new(0), 3000, 3);
    let mut matrix = Triplets::new(n + m);
    (0..n * m).for_each(|k| matrix.add_pair(n + k % m, k / m, random.between(-1.0, 1.0)));
    let ldl = &mut analysed(&matrix, "");
    let empty = factorize(ldl, &matrix, 1e-6).unwrap();
    (0..n).for_each(|i| matrix.add(i, i, random.between(1e-9, 1e-8)));
    let small = factorize(ldl, &matrix, 1e-6).unwrap();
    assert!(empty.is_singular && !small.is_singular && small.negative == m);
    assert!(empty.entries.max(small.entries) < 30 * n, "{empty:?}, {small:?}");
}
