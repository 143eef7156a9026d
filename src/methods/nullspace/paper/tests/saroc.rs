use faer::Mat;

use super::super::bases::Bases;
use super::super::parameters::Dropping;
use super::super::saroc::{Guide, saroc};
use super::{UNLIMITED, constraints, dense, dropping, identity, random, rank, sparse};
use crate::error::Error;
use crate::host::memory::Budget;
use crate::sparse::{Csr, Par};

fn basis(constraints: &Mat<f64>, dropping: Dropping) -> Mat<f64> {
    dense(&saroc(&sparse(constraints), dropping, Guide::default(), UNLIMITED).unwrap().vectors.transpose())
}

/// Algorithm 2 as printed, on a dense array.
fn printed(constraints: &Mat<f64>, dropping: Dropping) -> Mat<f64> {
    let (m, n) = constraints.shape();
    let mut v = identity(n, n);
    for i in 0..m {
        let mut sigma: Vec<f64> = (0..n).map(|j| constraints.row(i) * v.col(j)).collect();
        let pivot = (i..n).fold(i, |best, j| if sigma[j].abs() > sigma[best].abs() { j } else { best });
        faer::perm::swap_cols_idx(v.as_mut(), i, pivot);
        sigma.swap(i, pivot);
        for j in (i + 1..n).filter(|&j| (sigma[j] / sigma[i]).abs() > dropping.threshold) {
            let updated = v.col(j) - sigma[j] / sigma[i] * v.col(i);
            let least = dropping.tolerance * updated.norm_l2();
            (0..n).for_each(|row| v[(row, j)] = if updated[row].abs() < least { 0.0 } else { updated[row] });
        }
    }
    v.subcols(m, n - m).to_owned()
}

#[test]
fn the_basis_is_that_of_the_printed_algorithm() {
    for seed in 0..10 {
        let b = constraints(25, 60, seed);
        for (threshold, tolerance) in [(0.0, 0.0), (1e-3, 1e-3), (0.1, 1e-3), (1e-3, 0.1)] {
            let dropping = Dropping { threshold, tolerance };
            assert!((basis(&b, dropping) - printed(&b, dropping)).norm_max() < 1e-12, "seed {seed}, {dropping:?}");
        }
    }
}

#[test]
fn the_basis_has_full_rank_and_is_as_null_as_the_tolerance() {
    for seed in 0..10 {
        let b = constraints(25, 60, seed);
        for size in [0.0, 1e-5, 1e-3, 2.0] {
            let z = basis(&b, dropping(size));
            assert_eq!((z.ncols(), rank(&z)), (35, 35));
            assert!((&b * &z).norm_max() <= 1e-13 + 20.0 * size, "seed {seed}, tolerance {size}");
        }
    }
}

#[test]
fn the_rank_is_found_whatever_is_dropped() {
    for seed in 0..10 {
        // More constraints than unknowns, of rank 15, on scales 1e-8 to 1e8, one of them empty.
        let mixing = random(45, 15, 0.3, seed + 50) + identity(45, 15);
        let mixing =
            Mat::from_fn(45, 15, |i, j| if i == 20 { 0.0 } else { mixing[(i, j)] * 1e4f64.powi(i as i32 % 5 - 2) });
        let independent = constraints(15, 40, seed);
        for size in [0.0, 1e-5, 1e-3, 1e-2] {
            let z = basis(&(&mixing * &independent), dropping(size));
            assert_eq!((z.ncols(), rank(&z)), (25, 25), "seed {seed}, tolerance {size}");
            assert!(size > 0.0 || (&independent * &z).norm_max() < 1e-10);
        }
    }
}

#[test]
fn a_nearly_dependent_constraint_still_counts() {
    // The threshold skips the update by 1e-4, which leaves the second constraint no coefficient at all.
    let b = faer::mat![[1.0, 0.0, 1e-4], [1.0, 0.0, 0.0]];
    assert_eq!(basis(&b, dropping(1e-3)), faer::mat![[0.0], [1.0], [0.0]]);
}

#[test]
fn the_work_on_a_chain_grows_linearly() {
    let work = |links: usize| {
        // Each group of five unknowns is tied together by four overlapping links.
        let chain: Csr = Csr::from_rows(Par::SERIAL, (links, links / 4 * 5), 2 * links, |i, sink| {
            sink.push(i + i / 4, 1.0);
            sink.push(i + i / 4 + 1, -1.0);
        });
        saroc(&chain, dropping(1e-5), Guide::default(), UNLIMITED).unwrap().work
    };
    assert_eq!(work(40_000), 100 * work(400));
}

#[test]
fn fill_past_the_budget_is_an_error() {
    let result = saroc(&sparse(&constraints(100, 200, 0)), dropping(0.0), Guide::default(), Budget { bytes: 50_000 });
    assert!(matches!(result, Err(Error::Memory(message)) if message.contains("SAROC")));
}

#[test]
fn nearby_constraints_get_nearby_bases() {
    for seed in 0..10 {
        // Entries of equal size make every pivot a tie, which the perturbation would break another way.
        let b = constraints(20, 50, seed);
        let b = Mat::from_fn(20, 50, |i, j| if b[(i, j)] == 0.0 { 0.0 } else { b[(i, j)].signum() });
        let f = &b + 1e-7 * random(20, 50, 1.0, seed + 30);
        let bases = Bases::paired(&sparse(&b), &sparse(&f), dropping(0.0), UNLIMITED).unwrap();
        let (z, u) = (dense(&bases.left.rows), dense(&bases.right.rows));
        assert!((&b * &z).norm_max() < 1e-12 && (&f * &u).norm_max() < 1e-12);
        assert!((z - u).norm_max() < 1e-4, "seed {seed}");
    }
}

#[test]
fn vectors_with_different_free_variables_are_paired_and_point_the_same_way() {
    let (b, f) = (faer::mat![[0.0, 0.05, 1.0, 0.0]], faer::mat![[0.0, 1.0, 0.05, 0.0]]);
    let bases = Bases::paired(&sparse(&b), &sparse(&f), dropping(0.0), UNLIMITED).unwrap();
    let overlaps = dense(&bases.left.columns) * dense(&bases.right.rows);
    assert_eq!(overlaps, faer::mat![[0.1, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
}
