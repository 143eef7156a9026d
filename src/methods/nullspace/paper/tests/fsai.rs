use faer::Mat;

use super::super::bases::Bases;
use super::super::fsai::{Fsai, Safeguard, fsai};
use super::super::projected::{Middle, Projected};
use super::super::saroc::{Guide, saroc};
use super::super::two_way::TwoWay;
use super::{UNLIMITED, constraints, definite, dense, dropping, identity, random, sparse};
use crate::sparse::{Csr, Par};

fn one_basis(a: &Mat<f64>, b: &Mat<f64>) -> Projected {
    let vectors = saroc(&sparse(b), dropping(0.0), Guide::default(), UNLIMITED).unwrap().vectors;
    Projected { bases: Bases::shared(vectors, 0), middle: Middle::split(Par::SERIAL, &sparse(a)) }
}

fn unconstrained(a: &Mat<f64>) -> Projected {
    one_basis(a, &Mat::zeros(0, a.nrows()))
}

fn two_bases(a: &Mat<f64>, b: &Mat<f64>, f: &Mat<f64>) -> Projected {
    let bases = Bases::paired(&sparse(b), &sparse(f), dropping(0.0), UNLIMITED).unwrap();
    Projected { bases, middle: Middle::Whole(TwoWay::from_rows(sparse(a))) }
}

fn formed(matrix: &Projected, a: &Mat<f64>) -> Mat<f64> {
    dense(&matrix.bases.left.columns) * a * dense(&matrix.bases.right.rows)
}

/// `WᵀNˢW`, less the diagonal of signs that it should be.
fn error(matrix: &Projected, a: &Mat<f64>, fsai: &Fsai) -> Mat<f64> {
    let (w, n) = (dense(&fsai.factor.rows), formed(matrix, a));
    let signs = Mat::from_fn(n.nrows(), n.nrows(), |i, j| if i == j { fsai.orientation * fsai.signs[i] } else { 0.0 });
    0.5 * (w.transpose() * (&n + n.transpose()) * &w) - signs
}

fn dissipative(n: usize, seed: usize) -> Mat<f64> {
    let half = random(n, n, 0.1, seed + 10);
    definite(n, seed) + &half - half.transpose()
}

#[test]
fn implicit_products_are_those_of_the_formed_matrix() {
    let (a, b, x) = (dissipative(30, 0), constraints(10, 30, 1), random(20, 1, 1.0, 2));
    for matrix in [one_basis(&a, &b), two_bases(&a, &b, &constraints(10, 30, 3))] {
        let (n, mut y) = (formed(&matrix, &a), Mat::full(20, 1, f64::NAN));
        for [s, j] in [[1.0, 1.0], [1.0, -1.0], [0.0, 1.0], [-1.0, 0.0]] {
            matrix.multiply(
                Par::SERIAL,
                [s, j],
                &mut [vec![0.0; 30], vec![0.0; 30]],
                x.col_as_slice(0),
                y.col_as_slice_mut(0),
            );
            assert!((0.5 * ((s + j) * &n + (s - j) * n.transpose()) * &x - &y).norm_max() < 1e-12);
        }
    }
}

#[test]
fn the_factor_whitens_the_symmetric_part_of_either_sign() {
    for (seed, sign) in (0..6).zip([1.0, -1.0].into_iter().cycle()) {
        let (a, b) = (sign * dissipative(60, seed), constraints(20, 60, seed + 20));
        let f = &b + 0.003 * random(20, 60, 0.1, seed + 30);
        for matrix in [one_basis(&a, &b), two_bases(&a, &b, &f)] {
            for size in [0.0, 1e-5, 1e-3] {
                let found = fsai(&matrix, dropping(size), false, UNLIMITED).unwrap();
                assert_eq!((found.safeguard, found.orientation), (Safeguard::None, sign));
                assert!(error(&matrix, &a, &found).norm_max() <= 1e-12 + 100.0 * size, "seed {seed}, tolerance {size}");
                assert!((0..40).all(|i| found.factor.rows.entries(i).all(|(j, _)| j >= i)));
            }
        }
    }
}

#[test]
fn a_definite_matrix_needs_no_shift_whatever_is_dropped() {
    let mut stabilised = 0;
    for seed in 0..10 {
        let root = random(30, 30, 1.0, seed);
        let a = &root * root.transpose();
        let matrix = unconstrained(&a);
        let found = fsai(&matrix, dropping(0.1), false, UNLIMITED).unwrap();
        if found.safeguard != Safeguard::None {
            assert_eq!(found.safeguard, Safeguard::Stabilised);
            assert!(error(&matrix, &a, &found).diagonal().column_vector().norm_max() < 1e-10);
            stabilised += 1;
        }
    }
    assert!(stabilised > 0);
}

#[test]
fn an_indefinite_matrix_keeps_its_inertia_or_is_shifted() {
    let a = definite(30, 4) - 0.3 * identity(30, 30);
    let matrix = unconstrained(&a);
    let negative = a.self_adjoint_eigenvalues(faer::Side::Lower).unwrap().iter().filter(|&&value| value < 0.0).count();
    let signed = fsai(&matrix, dropping(0.0), true, UNLIMITED).unwrap();
    assert_eq!(signed.safeguard, Safeguard::Signed);
    assert_eq!(signed.signs.iter().filter(|&&sign| sign < 0.0).count(), negative);
    assert!(error(&matrix, &a, &signed).norm_max() < 1e-9);

    let shifted = fsai(&matrix, dropping(0.0), false, UNLIMITED).unwrap();
    let Safeguard::Shifted(size) = shifted.safeguard else { panic!("{:?}", shifted.safeguard) };
    let row_sums = Mat::from_fn(30, 30, |i, j| if i == j { a.row(i).norm_l1() } else { 0.0 });
    assert!(error(&matrix, &(&a + size * row_sums), &shifted).norm_max() < 1e-10);
}

#[test]
fn a_symmetric_part_that_is_zero_still_has_a_factor() {
    for (a, allow_signs) in
        [(faer::mat![[0.0, 2.0], [-2.0, 0.0]], false), (Mat::zeros(2, 2), true), (Mat::zeros(2, 2), false)]
    {
        let found = fsai(&unconstrained(&a), dropping(0.0), allow_signs, UNLIMITED).unwrap();
        assert!(found.factor.nnz() == 2 && found.factor.rows.values().iter().all(|value| value.is_normal()));
    }
}

#[test]
fn the_work_on_a_band_grows_linearly() {
    let work = |n: usize| {
        let band = |reach: usize| -> Csr {
            Csr::from_rows(Par::SERIAL, (n, n), 3 * n, |i, sink| {
                (i.saturating_sub(reach)..n.min(i + reach + 1))
                    .for_each(|j| sink.push(j, if i == j { 4.0 } else { -1.0 }));
            })
        };
        let matrix = Projected { bases: Bases::shared(band(0), 0), middle: Middle::split(Par::SERIAL, &band(1)) };
        fsai(&matrix, dropping(1e-5), false, UNLIMITED).unwrap().work
    };
    assert!(work(20_000) < 11 * work(2000));
}
