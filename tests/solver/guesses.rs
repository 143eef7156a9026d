//! Systems on which a guess about the matrix is wrong. That may cost time, but never the verdict.

use saddlepoint::Status;

use crate::fields::{Known, power};
use crate::matrix::{Triplets, assert_close};
use crate::problems::{Flow, Problem, STOKES};

const FORCED: [&str; 5] = ["fallback=0", "method=projection", "method=basis", "method=schur", "method=direct"];

/// `auto` gets every field right. A forced method does so too, or else claims neither a solution nor a contradiction.
#[track_caller]
fn assert_never_wrong(known: &Known) {
    let b = known.matrix.times(&known.x);
    for options in [""].into_iter().chain(FORCED) {
        let mut x = vec![0.0; b.len()];
        let outcome = known.matrix.solver(options).solve(&b, &mut x).unwrap();
        let is_claimed = outcome.converged() || (outcome.status == Status::RoundingLimit && outcome.is_good());
        assert!(is_claimed || !options.is_empty(), "{outcome}");
        assert!(outcome.status != Status::Inconsistent, "{options}: {outcome}");
        assert!(!is_claimed || known.error(&x) < 1e-4, "{options}: off by {:e}; {outcome}", known.error(&x));
    }
}

#[test]
fn a_level_that_a_slight_regularisation_determines_is_no_null_mode() {
    let Known { mut matrix, fields, x } = Known::of(Flow { cells: 16, pinned: false, ..STOKES }.build());
    fields[1].clone().for_each(|i| matrix.add(i, i, -power(-36)));
    let mut known = Known { matrix, fields, x };
    known.multipliers().for_each(|i| known.x[i] += 2.0);
    assert_never_wrong(&known);
}

#[test]
fn an_unknown_with_a_huge_diagonal_still_separates_two_constraints() {
    for (cells, penalty) in [(3, power(60)), (16, power(60)), (16, power(100))] {
        // Both constraints fix a new unknown, and the second also holds one whose diagonal looks like a penalty.
        let Known { matrix: flow, fields, x } = Known::of(Flow { cells, ..STOKES }.build());
        let (free, stiff, first, second) = (0, 1, flow.order + 2, flow.order + 3);
        let mut matrix = Triplets::dense([[2.0, 1.0], [1.0, penalty]]);
        flow.entries.iter().for_each(|&(i, j, value)| matrix.add(i + 2, j + 2, value));
        [(first, free), (second, free), (second, stiff)].into_iter().for_each(|(i, j)| matrix.add_pair(i, j, 1.0));
        let x = [&[0.0, -4.0 / penalty], &x[..], &[-2.0, 4.0]].concat();
        assert_never_wrong(&Known { matrix, fields: vec![0..fields[0].end + 2, first..second + 1], x });
    }
}

#[test]
fn a_body_on_a_soft_spring_is_not_free() {
    for softness in [power(-20), power(-30)] {
        let (n, mut matrix) = (40, Triplets::default());
        for i in 1..n {
            [i - 1, i].into_iter().for_each(|k| matrix.add(k, k, 1.0));
            matrix.add_pair(i - 1, i, -1.0);
        }
        matrix.add(0, 0, softness);
        matrix.add_pair(n, 10, 1.0);
        matrix.add_pair(n, 30, -1.0);
        let x = (0..n).map(|i| softness.recip() + i as f64).chain([3.0]).collect();
        assert_never_wrong(&Known { matrix: matrix.summed(), fields: vec![0..n, n..n + 1], x });
    }
}

#[test]
fn the_blocks_need_not_be_told_apart_by_their_signs() {
    // Smoothing across a gap in the data leaves more negative than positive entries on the diagonal.
    let (n, mut matrix) = (40, Triplets::default());
    (0..n).filter(|j| !(10..25).contains(j)).for_each(|j| matrix.add(j, j, 1.0));
    for i in 0..n - 2 {
        [1.0, -2.0, 1.0].into_iter().enumerate().for_each(|(k, value)| matrix.add_pair(n + i, i + k, value));
        matrix.add(n + i, n + i, -power(-60));
    }
    let x = (0..n).map(|j| j as f64).chain((0..n - 2).map(|i| (i % 5) as f64 - 2.0)).collect();
    assert_never_wrong(&Known { matrix, fields: vec![0..n, n..2 * n - 2], x });
}

#[test]
fn a_small_field_is_not_judged_by_the_largest_unknown() {
    for diagonal in [&[1e15, 1e-15][..], &[1e-8, 1e8, 1e-8]] {
        let (n, mut matrix) = (diagonal.len(), Triplets::default());
        (0..n).for_each(|j| matrix.add(j, j, diagonal[j]));
        (0..n).for_each(|j| matrix.add_pair(n, j, 1.0));
        // With the load `f` and the constraint's value `g`, the multiplier is `(Σ f/a - g) / Σ 1/a`.
        let b: Vec<_> = (0..n).map(|j| f64::from(diagonal[j] > 1.0)).chain([1.0]).collect();
        let compliance: f64 = diagonal.iter().map(|entry| entry.recip()).sum();
        let y = ((0..n).map(|j| b[j] / diagonal[j]).sum::<f64>() - 1.0) / compliance;
        let x = matrix.solve(&b, "").x;
        assert_close(&x[..n], &(0..n).map(|j| (b[j] - y) / diagonal[j]).collect::<Vec<_>>(), 1e-6);
        assert_close(&x[n..], &[y], 1e-6);
    }
}

#[test]
fn three_nearly_dependent_constraints_fool_no_method() {
    let Problem { matrix: flow, n } = Flow { cells: 16, ..STOKES }.build();
    let Known { mut matrix, x, .. } = Known::of(Problem { matrix: flow, n });
    let (new, sources) = (matrix.order, [n + 100, n + 105, n + 140]);
    for (k, (_, j, value)) in matrix.entries.clone().into_iter().filter(|it| sources.contains(&it.0)).enumerate() {
        matrix.add_pair(new, j, value * (1.0 + power(-14) * (k % 5) as f64));
    }
    assert_never_wrong(&Known { matrix, fields: vec![0..n, n..new + 1], x: [&x[..], &[3.0]].concat() });
}

#[test]
fn verification_can_be_asked_for_and_declined() {
    let known = Known::of(STOKES.build());
    let [proved, unproved] = ["verify=1", "verify=0"].map(|options| known.matrix.solve(&known.rhs(), options));
    assert!(proved.stat("verification_steps") > 0.0 && unproved.stat("verification_steps") == 0.0);
    assert_eq!(proved.outcome.iterations, unproved.outcome.iterations);
}
