//! What `auto` finds and takes, and that it says so.

use crate::matrix::{Solved, assert_close};
use crate::problems::{Flow, Problem, STOKES, darcy_cube, truss, upwinded};

/// Asserts that `auto` starts with this method, for this reason, and stays with it.
fn assert_chooses(problem: Problem, options: &str, method: &str, reason: &str) {
    let solved = problem.matrix.solve(&problem.rhs(), options);
    let summary = solved.solver.summary();
    assert!(solved.solver.method().starts_with(method) && solved.stat("escalations") == 0.0, "{summary}");
    assert!(summary.lines().any(|line| line.contains("in use, since") && line.contains(reason)), "{summary}");
}

#[test]
fn viscous_flow_needs_no_gram_solve() {
    assert_chooses(STOKES.build(), "", "schur/", "the Schur complement is like a mass matrix");
}

#[test]
fn convection_spoils_the_mass_matrix_and_takes_the_projector() {
    assert_chooses(Flow { wind: 2.0, ..STOKES }.build(), "", "projection/", "");
}

#[test]
fn a_short_time_step_makes_the_block_a_mass_matrix() {
    assert_chooses(
        Flow { mass: 1e3, ..STOKES }.build(),
        "fallback=0",
        "projection/diagonal",
        "enough for a mass matrix",
    );
}

#[test]
fn darcy_flow_in_three_dimensions_takes_no_factor() {
    assert_chooses(darcy_cube(30), "", "projection/diagonal", "the Gram matrix's factor fills in");
}

#[test]
fn clamps_are_eliminated_by_a_basis() {
    assert_chooses(truss(30, 30).0, "", "basis/", "next to no fill");
}

#[test]
fn a_stabilisation_that_spoils_the_projector_takes_the_commutator() {
    assert_chooses(upwinded(48, 4.0), "fallback=0", "schur/", "the least-squares commutator");
}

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
