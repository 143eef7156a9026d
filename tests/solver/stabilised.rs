//! Equal-order flows, with a stabilisation of the pressure or in want of one.

use crate::matrix::{Solved, Triplets, assert_close};
use crate::problems::{Problem, collocated, upwinded};

#[test]
fn an_upwinded_equal_order_flow_needs_no_fallback() {
    for (cells, peclet, most) in [(32, 4.0, 45), (96, 4.0, 45), (64, 40.0, 150)] {
        let flow = upwinded(cells, peclet);
        // The sign and the units of the constraint rows are a matter of convention.
        for factor in [1.0, -1.0, 300.0] {
            let matrix = flow.matrix.map(|i, _, value| if i >= flow.n { factor * value } else { value });
            let options = format!("constraints=last:{} rtol=1e-11", cells * cells);
            let solved = matrix.solve(&matrix.times(&flow.solution()), &options);
            assert_close(&solved.x, &flow.solution(), 1e-5);
            let summary = solved.solver.summary();
            assert!(
                summary.contains("commutator") && solved.outcome.iterations < most,
                "{}\n{summary}",
                solved.outcome
            );
        }
    }
}

const CELLS: usize = 40;

/// Solves for a known answer, where all after the first `n` rows are constraints.
#[track_caller]
fn solve(matrix: Triplets, n: usize) -> Solved {
    let (options, problem) = (format!("constraints=last:{} rtol=1e-11", matrix.order - n), Problem { matrix, n });
    let solved = problem.matrix.solve(&problem.rhs(), &options);
    assert_close(&solved.x, &problem.solution(), 1e-5);
    assert_eq!(solved.stat("escalations"), 0.0, "{}", solved.solver.summary());
    solved
}

#[test]
fn a_zero_mean_does_as_well_as_a_pinned_pressure() {
    let Problem { matrix: pinned, n } = upwinded(CELLS, 4.0);
    let (mut bordered, mean) = (pinned.clone(), pinned.order);
    bordered.entries.pop();
    (n..mean).for_each(|i| bordered.add_pair(i, mean, 1.0 / (mean - n) as f64));
    let [pinned, bordered] = [pinned, bordered].map(|matrix| solve(matrix, n).outcome.iterations);
    assert!(bordered <= pinned + 10, "{pinned} and {bordered}");
}

#[test]
fn constraints_may_differ_from_each_other_in_sign_and_units() {
    let Problem { mut matrix, n } = upwinded(CELLS, 4.0);
    let flow_rate = matrix.order;
    (1..=CELLS).for_each(|row| matrix.add_pair(2 * (row * CELLS - 1), flow_rate, 1.0));
    let iterations = |rows: std::ops::Range<usize>, factor: f64| {
        solve(matrix.map(|i, _, value| if rows.contains(&i) { factor * value } else { value }), n).outcome.iterations
    };
    let alike = iterations(0..0, 1.0);
    for rows in [n..flow_rate, n..n + 4 * CELLS] {
        for factor in [-1.0, 1e3, -1e-2] {
            let unlike = iterations(rows.clone(), factor);
            assert!(unlike <= alike + 10, "{rows:?} times {factor}: {alike} and {unlike}");
        }
    }
}

#[test]
fn an_overwhelming_stabilisation_makes_the_flow_easier() {
    let Problem { matrix, n } = upwinded(CELLS, 4.0);
    let [usual, strong] = [1.0, 1e3].map(|weight| {
        solve(matrix.map(|i, j, value| if i.min(j) >= n { weight * value } else { value }), n).outcome.iterations
    });
    assert!(strong < usual, "{usual} and {strong}");
}

#[test]
fn an_unstable_pair_goes_on_to_the_projector_and_not_to_the_augmented_factor() {
    let Problem { matrix, n } = collocated(64, 0.0);
    // Walls, in place of the periodic couplings.
    let distance = |i: usize, j: usize| {
        let [a, b] = [i, j].map(|at| if at < n { at / 2 } else { at - n });
        (a % 64).abs_diff(b % 64) + (a / 64).abs_diff(b / 64)
    };
    let walled = Problem { matrix: matrix.map(|i, j, value| if distance(i, j) > 1 { 0.0 } else { value }), n };
    let solved = walled.matrix.solve(&walled.rhs(), "");
    assert_eq!(solved.solver.method(), "projection/exact", "{}", solved.solver.summary());
}
