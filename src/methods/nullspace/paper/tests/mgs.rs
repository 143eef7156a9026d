use faer::Mat;

use super::super::mgs::m_orthogonalize;
use super::super::saroc::{Guide, saroc};
use super::{UNLIMITED, constraints, definite, dense, dropping, identity, rank, sparse};

fn orthogonalized(b: &Mat<f64>, m: &Mat<f64>, window: usize, tolerance: f64) -> Mat<f64> {
    let vectors = saroc(&sparse(b), dropping(0.0), Guide::default(), UNLIMITED).unwrap().vectors;
    dense(&m_orthogonalize(&vectors, &sparse(m), window, tolerance, UNLIMITED).unwrap().transpose())
}

#[test]
fn vectors_are_orthonormal_within_the_window_and_span_the_same_space() {
    let b = constraints(15, 40, 0);
    for m in [definite(40, 1), definite(40, 2) - identity(40, 40)] {
        for window in [0, 1, 5, usize::MAX] {
            let z = orthogonalized(&b, &m, window, 0.0);
            assert!((&b * &z).norm_max() < 1e-10 && rank(&z) == 25);
            let gram = z.transpose() * &m * &z;
            let largest = |within: bool| {
                let kept = |i: usize, j: usize| f64::from((i.abs_diff(j) <= window) == within);
                Mat::from_fn(25, 25, |i, j| kept(i, j) * (gram[(i, j)].abs() - f64::from(i == j))).norm_max()
            };
            assert!(largest(true) < 1e-9, "window {window}");
            assert_eq!(largest(false) > 1e-3, window < 25);
        }
    }
}

#[test]
fn small_entries_are_dropped_before_the_scaling() {
    let (b, m) = (constraints(15, 40, 0), definite(40, 1));
    let z = orthogonalized(&b, &m, 5, 0.05);
    assert!(sparse(&z).nnz() < sparse(&orthogonalized(&b, &m, 5, 0.0)).nnz());
    for column in z.col_iter() {
        assert!((column.transpose() * &m * column - 1.0).abs() < 1e-12);
        assert!(column.iter().all(|&value| value == 0.0 || value.abs() >= 0.05 * column.norm_l2()));
    }
}

#[test]
fn a_vector_of_zero_energy_is_left_alone() {
    assert_eq!(orthogonalized(&Mat::zeros(0, 2), &faer::mat![[0.0, 1.0], [1.0, 0.0]], 5, 0.0), identity(2, 2));
}
