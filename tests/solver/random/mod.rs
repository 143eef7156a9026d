//! Seeded random systems, each field judged beside a refined LU and that LU's own sensitivity to rounding.
//!
//! `SADDLEPOINT_TEST_ROUNDS` multiplies the number of seeds.

mod case;
mod families;
mod reference;

use case::{Case, Task};
use families::{FAMILIES, Family, HELD_OUT};
use reference::Reference;
use saddlepoint::{Direction, Error, Outcome, Solver, Status};

use crate::matrix::{Random, parse, seeds};

/// A field is right within this error, or within that many times what double precision allows. An error of one or more means
/// no right digit, however far a null mode has carried the field.
const RIGHT: f64 = 1e-4;
const BEHIND_LU: f64 = 100.0;
/// Where the LU has so many digits, `auto` must succeed.
const SIX_DIGITS: f64 = 1e-6;
/// A matrix is clearly regular if rounding moves no field by more than this.
const REGULAR: f64 = 1e-3;

const FORCED: &[&str] = &[
    "fallback=0",
    "method=direct",
    "method=projection",
    "method=projection inner=diagonal",
    "method=projection inner=augmented",
    "method=basis",
    "method=schur",
    "method=schur inner=exact",
    "method=schur inner=augmented",
];

/// What a run has seen.
#[derive(Default)]
struct Tally {
    solves: usize,
    /// Those under `auto` for which the LU has six digits.
    owed: usize,
    successes: usize,
    /// Owed solves that end with a true status 4, but whose estimate is too cautious to call the solution good.
    too_cautious: usize,
    faults: Vec<String>,
}

/// What is wrong with an outcome, if anything.
fn fault(task: &Task, reference: &Reference, x: &[f64], outcome: Outcome, is_owed: bool) -> Option<String> {
    let error: Vec<_> = x.iter().zip(&reference.x).map(|(found, exact)| found - exact).collect();
    let (errors, allowed) = (task.relative_errors(&error, &reference.x), attainable(task, reference));
    let is_field_right = |(&error, &allowed): (&f64, &f64)| error.min(1.0) <= RIGHT.max(BEHIND_LU * allowed);
    let is_right = errors.iter().zip(&allowed).all(is_field_right);
    let what = match outcome.status {
        _ if is_success(outcome) && !is_right => "wrong success",
        Status::Inconsistent if allowed.iter().all(|&error| error < REGULAR) => "called inconsistent",
        Status::RoundingLimit if is_right => return None,
        _ if is_owed && !is_success(outcome) => "miss",
        _ => return None,
    };
    let short = |errors: &[f64]| errors.iter().map(|error| format!("{error:.0e}")).collect::<Vec<_>>().join(" ");
    Some(format!("{what}: errors {}, attainable {}; {outcome}", short(&errors), short(&allowed)))
}

fn is_success(outcome: Outcome) -> bool {
    outcome.converged() || (outcome.status == Status::RoundingLimit && outcome.is_good())
}

/// For each field, the larger of the LU's error and the effect of rounding the equations.
fn attainable(task: &Task, reference: &Reference) -> Vec<f64> {
    let changes = reference.sensitivities.iter().chain([&reference.lu_error]);
    let errors = changes.map(|change| task.relative_errors(change, &reference.x));
    errors.reduce(|worst, next| worst.iter().zip(next).map(|(worst, next)| worst.max(next)).collect()).unwrap()
}

/// Solves for both loads with one setup, under `auto` and under a forced method. The second solve may be transposed, and may
/// start from a guess that is a little off. The solver may be told that many columns follow.
fn try_seed(seed: u64, (name, family): (&str, Family), tally: &mut Tally) {
    let random = &mut Random::new(seed);
    let case = Case::new(family, random);
    let references = case.tasks.each_ref().map(|task| match task.direction {
        Direction::Forward => Reference::new(&case.matrix, &task.load),
        Direction::Transposed => Reference::new(&case.matrix.transposed(), &task.load),
    });
    let columns_to_come = [0, 0, 200][random.below(3)];
    let guess_error = [None, Some(random.decades(-6.0, 0.0))][random.below(2)];
    for options in ["", FORCED[random.below(FORCED.len())]] {
        let mut solver = match Solver::new(case.matrix.arrays().view(), &parse(&format!("{options} initial_guess=1"))) {
            Err(Error::Method(_)) if !options.is_empty() => continue,
            solver => solver.unwrap_or_else(|error| panic!("seed {seed}, {name}: {error}")),
        };
        for (k, task) in case.tasks.iter().enumerate() {
            let Some(reference) = &references[k] else { continue };
            let guess = |exact: &f64| guess_error.filter(|_| k == 1).map_or(0.0, |error| exact * (1.0 + error));
            let mut x: Vec<_> = reference.x.iter().map(guess).collect();
            solver.expect_more_solves(columns_to_come);
            let outcome = solver.solve_with(task.direction, &task.load, &mut x, None).unwrap();
            let is_owed = options.is_empty() && attainable(task, reference).iter().all(|&error| error <= SIX_DIGITS);
            tally.solves += 1;
            tally.owed += usize::from(is_owed);
            tally.too_cautious += usize::from(is_owed && !is_success(outcome));
            tally.successes += usize::from(is_success(outcome));
            let context =
                format!("seed {seed}, {name} of order {}, solve {k}, `{options}`, {}", x.len(), solver.method());
            tally
                .faults
                .extend(fault(task, reference, &x, outcome, is_owed).map(|fault| format!("{context}: {fault}")));
        }
    }
}

fn try_families(families: &[(&str, Family)], count: u64) {
    let mut tally = Tally::default();
    seeds(count).for_each(|seed| try_seed(seed, families[seed as usize % families.len()], &mut tally));
    let Tally { solves, owed, successes, too_cautious, faults } = tally;
    println!(
        "{} systems, {solves} solves, {successes} successes, {owed} owed by auto, {too_cautious} too cautious",
        seeds(count).count()
    );
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    assert!(too_cautious <= owed / 10_000, "{too_cautious} right answers were not called good");
    assert!(4 * owed > solves && 4 * successes > 3 * solves, "the sample is too hard to show anything");
}

#[test]
fn there_is_no_wrong_success_and_no_miss() {
    try_families(FAMILIES, 1500);
}

#[test]
fn nor_is_there_on_the_families_that_were_held_out() {
    try_families(HELD_OUT, 500);
}
