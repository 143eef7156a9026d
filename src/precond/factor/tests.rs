//! Factors against the matrices that they are of.

use super::*;
use crate::error::Error;
use crate::host::memory::Budget;
use crate::host::pool::Pool;
use crate::precond::{Cache, Direction};
use crate::sparse::{Csr, Par, vector};

/// Two fields on a grid with 27 neighbours, of which `diagonal` gives the diagonal. `skew` makes it unsymmetric.
fn coupled(sides: [usize; 3], diagonal: impl Fn(usize) -> f64 + Sync, skew: f64) -> Csr {
    let (nodes, strides) = (sides.iter().product::<usize>(), [1, sides[0], sides[0] * sides[1]]);
    Csr::from_sums(Par::SERIAL, (2 * nodes, 2 * nodes), 54 * nodes, |i, sum| {
        for offset in 0..27 {
            let moved =
                |axis: usize| (i / 2 / strides[axis] % sides[axis] + offset / [1, 3, 9][axis] % 3).checked_sub(1);
            let parts = (0..3).map(|axis| moved(axis).filter(|&at| at < sides[axis]).map(|at| at * strides[axis]));
            for j in parts.sum::<Option<usize>>().into_iter().flat_map(|node| [2 * node, 2 * node + 1]) {
                let mirrored = vector::noise_at(i.min(j) * 2 * nodes + i.max(j));
                sum.add(j, if i == j { diagonal(i) } else { mirrored + skew * vector::noise_at(7 * i + 13 * j) });
            }
        }
    })
}

fn factorize(par: Par, matrix: &Csr, request: Request, bytes: usize) -> Result<Factor> {
    Factor::new(&mut Setup { par, budget: Budget { bytes }, cache: &mut Cache::default() }, matrix, request, "it")
}

fn pivoting(matrix: &Csr) -> Request {
    let request = Request::new(matrix.nrows(), matrix.is_symmetric(Par::SERIAL));
    Request { threshold: 0.1, delays: Delays::Unlimited, null_pivot: f64::EPSILON, unstable: f64::INFINITY, ..request }
}

/// The normwise backward errors of a solve and of a transposed one.
fn backward_errors(par: Par, factor: &mut Factor, matrix: &Csr) -> [f64; 2] {
    [(Direction::Forward, matrix), (Direction::Transposed, &matrix.transpose())].map(|(direction, matrix)| {
        let (mut r, mut x) = (vector::noise(matrix.nrows()), vec![0.0; matrix.nrows()]);
        factor.inverse.apply(par, direction, &r, &mut x);
        vector::add(par, &mut r, -1.0, &Source::from(matrix).times(par, &x));
        vector::norm(par, &r) / vector::norm(par, &x) / vector::largest(matrix.values().iter().copied())
    })
}

#[test]
fn a_matrix_with_no_diagonal_is_factorized_stably_in_each_precision_and_on_any_threads() {
    for (threads, skew) in [(2, 0.0), (5, 0.0), (3, 0.2)] {
        let (matrix, par) = (coupled([13, 13, 12], |_| 0.0, skew), Par::new(threads));
        for (precision, bound) in [(Precision::Double, 1e-11), (Precision::Compact, 1e-3), (Precision::Single, 1e-2)] {
            Pool::start(threads).unwrap().run(|| {
                let mut factor =
                    factorize(par, &matrix, Request { precision, ..pivoting(&matrix) }, usize::MAX).unwrap();
                assert!(factor.tally.pairs > 0 && factor.tally.delayed > 0);
                let errors = backward_errors(par, &mut factor, &matrix);
                assert!(errors.iter().all(|&error| error < bound), "{errors:?}: {}", factor.inverse.describe());
            });
        }
    }
}

#[test]
fn the_negative_pivots_are_the_negative_eigenvalues() {
    for (sides, scale) in [([1, 1, 1], 0.0), ([5, 4, 3], 0.0), ([7, 7, 6], 1e-9), ([7, 7, 6], 3.0), ([150, 2, 1], 0.1)]
    {
        let matrix = coupled(sides, |i| scale * vector::noise_at(i), 0.0);
        let dense = faer::Mat::from_fn(matrix.nrows(), matrix.nrows(), |i, j| matrix.get(i, j));
        let eigenvalues = dense.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
        let factor = factorize(Par::SERIAL, &matrix, pivoting(&matrix), usize::MAX).unwrap();
        assert_eq!(factor.tally.negative, eigenvalues.iter().filter(|&&value| value < 0.0).count());
    }
}

#[test]
fn pivots_that_prove_unstable_as_they_come_are_chosen_again() {
    let matrix = coupled([6, 5, 4], |i| 1e-14 * vector::noise_at(i), 0.0);
    let mut factor = factorize(Par::SERIAL, &matrix, Request::new(matrix.nrows(), true), usize::MAX).unwrap();
    assert!(factor.is_accurate && backward_errors(Par::SERIAL, &mut factor, &matrix)[0] < 1e-12);
}

#[test]
fn a_cycle_which_has_no_pivot_on_its_diagonal_gets_row_interchanges() {
    let matrix = Csr::from_rows(Par::SERIAL, (50, 50), 50, |i, sink| sink.push((i + 1) % 50, 2.0));
    let mut factor = factorize(Par::SERIAL, &matrix, Request::new(50, false), usize::MAX).unwrap();
    assert!(backward_errors(Par::SERIAL, &mut factor, &matrix).iter().all(|&error| error < 1e-15));
}

#[test]
fn growth_from_delays_is_held_to_the_budget() {
    let (stable, unstable) = (coupled([9, 9, 9], |_| 60.0, 0.0), coupled([9, 9, 9], |_| 0.0, 0.0));
    let symbolic = Symbolic::new(Par::SERIAL, &(&stable).into(), true).unwrap();
    let predicted = numeric::predicted_bytes::<f64, f64>(&symbolic, true);
    let refusal = |matrix: &Csr, bytes: usize| match factorize(
        Par::SERIAL,
        matrix,
        Request { threshold: 0.5, ..pivoting(matrix) },
        bytes,
    ) {
        Err(Error::Memory(message)) => message,
        other => other.map(|_| String::new()).unwrap(),
    };
    assert_eq!(refusal(&stable, predicted), "");
    assert!(refusal(&stable, predicted - 1).starts_with("the factor of it"));
    assert!(refusal(&unstable, predicted).starts_with("the delayed pivots of it"));
    assert_eq!(refusal(&unstable, 10 * predicted), "");
}

#[test]
fn the_update_matrices_under_many_dense_rows_do_not_all_wait() {
    let (n, dense) = (4000, 60);
    let entry = |i: usize, k: usize| Some(vector::noise_at(i * dense + k)).filter(|value| value.abs() > 0.3);
    let matrix = Csr::from_rows(Par::SERIAL, (n + dense, n + dense), 2 * n * dense, |i, sink| match i.checked_sub(n) {
        None => (0..dense)
            .filter_map(|k| Some((n + k, entry(i, k)?)))
            .chain([(i, 1.0)])
            .for_each(|(j, value)| sink.push(j, value)),
        Some(k) => (0..n).filter_map(|j| Some((j, entry(j, k)?))).for_each(|(j, value)| sink.push(j, value)),
    });
    let mut parents: Vec<_> = Symbolic::new(Par::SERIAL, &(&matrix).into(), true).unwrap().parts[0]
        .supernodes
        .iter()
        .map(|node| node.parent)
        .collect();
    parents.sort_unstable();
    assert!(parents.chunk_by(|a, b| a == b).all(|children| children.len() < 100));
    let mut factor = factorize(Par::SERIAL, &matrix, pivoting(&matrix), usize::MAX).unwrap();
    assert!(factor.tally.negative == dense && backward_errors(Par::SERIAL, &mut factor, &matrix)[0] < 1e-13);
}
