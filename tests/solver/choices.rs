//! What `auto` finds and takes, and that it says so.

use crate::matrix::{Solved, assert_close};
use crate::problems::{Flow, STOKES, upwinded};

#[test]
fn a_pressure_stabilisation_with_a_positive_diagonal_is_split() {
    let flow = upwinded(24, 1.0);
    let matrix = flow.matrix.map(|i, _, value| if i >= flow.n { -20.0 * value } else { value });
    let solved = matrix.solve(&matrix.times(&flow.solution()), "rtol=1e-11");
    assert_eq!(solved.solver.constraints().unwrap(), (flow.n..matrix.order).collect::<Vec<_>>());
    assert_close(&solved.x, &flow.solution(), 1e-5);
}

#[test]
fn the_augmented_schur_step_is_all_but_exact() {
    let flow = Flow { wind: 2.0, ..STOKES }.build();
    let solved = flow.matrix.solve(&flow.rhs(), "method=schur inner=augmented");
    assert_close(&solved.x, &flow.solution(), 1e-4);
    assert!(solved.outcome.iterations <= 6, "{}", solved.outcome);
}

#[test]
fn a_sequence_that_turns_convective_gets_a_fresh_plan() {
    let [rest, moving] = [0.0, 0.6].map(|wind| Flow { wind, cells: 48, ..STOKES }.build());
    let fresh = moving.matrix.solve(&moving.rhs(), "");
    let mut solver = rest.matrix.solve(&rest.rhs(), "").solver;
    solver.update(moving.matrix.arrays().view()).unwrap();
    let (x, outcome) = moving.matrix.solve_with(&mut solver, &moving.rhs());
    assert_close(&x, &moving.solution(), 1e-4);
    assert_eq!((solver.method(), outcome.iterations), (fresh.solver.method(), fresh.outcome.iterations));
}

#[test]
fn many_right_hand_sides_take_a_large_factor_by_choice() {
    let flow = Flow { wind: 1.0, ..STOKES }.build();
    for fallback in [0.0, 1.0] {
        let Solved { mut solver, outcome: first, .. } = flow.matrix.solve(&flow.rhs(), &format!("fallback={fallback}"));
        solver.expect_more_solves(1000);
        let (x, outcome) = flow.matrix.solve_with(&mut solver, &flow.rhs());
        assert_close(&x, &flow.solution(), 1e-4);
        assert!(3 * outcome.iterations < first.iterations, "{}", solver.summary());
        assert!(solver.stat("used_fallback").unwrap() <= fallback && solver.stat("escalations").unwrap() == 0.0);
    }
}

#[test]
fn the_summary_tells_what_was_found_and_weighed() {
    let solver = STOKES.build().matrix.solver("fallback=0");
    let summary = solver.summary();
    let line = |with: &str| summary.lines().find(|line| line.contains(with)).unwrap_or_else(|| panic!("{summary}"));
    assert!(line("found").contains("a stiffness matrix; the constraints fill the volume"));
    assert!(line("in use, since").contains(&solver.method()));
    assert!(line("direct:").contains("MiB predicted; ruled out by the options"));
}
