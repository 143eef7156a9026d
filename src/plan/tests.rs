//! The planner under made-up costs, and its table in the manual.

use super::conditions::Condition;
use super::controller::Reason;
use super::offers::Diagnosis;
use super::rules::RULES;
use super::*;
use crate::error::Error;

/// The iterations that are predicted for multigrid alone.
const INNER_ITERATIONS: f64 = 15.0;

/// A Stokes problem, and the seconds that its factor of the whole matrix takes to build.
struct Stokes(Profile, f64);

impl Survey for Stokes {
    fn profile(&self) -> &Profile {
        &self.0
    }

    // The made-up costs read the factor's price from here.
    fn shape(&self, _: Subject) -> Shape {
        Shape { separator: self.1, ..Shape::default() }
    }

    fn sample(&self, _: Subject) -> Sample {
        Sample::default()
    }

    fn contraction(&self) -> f64 {
        0.99
    }

    fn has_gradients(&self) -> bool {
        false
    }
}

fn stokes(direct_seconds: f64) -> Stokes {
    let sizes = Profile {
        unknowns: 8.0,
        constraints: 1.0,
        copies: 1.0,
        components: 1.0,
        vertex_share: 1.0,
        multiplier_vertex_share: 1.0,
        ..Profile::default()
    };
    Stokes(Profile { constrained_share: 1.0, is_definite: true, is_mirrored: true, ..sizes }, direct_seconds)
}

/// `schur/multigrid` takes about a second, `projection/multigrid` two, and the others are hopeless.
fn costs(plan: Plan, survey: &dyn Survey) -> Cost {
    let unit = Work::of([(Operation::Entry, 1.0)]);
    let seconds = |seconds: f64| unit * (seconds / unit.seconds());
    let (setup, iterations) = match (plan.method(), plan.inner()) {
        _ if plan == Plan::Direct(Pivoting::Relaxed) => (survey.shape(Subject::Whole).separator, 1.0),
        (Method::Schur, Some(Inner::Multigrid)) => (0.2, 40.0),
        (Method::Projection, Some(Inner::Multigrid)) => (1.2, 40.0),
        _ => (1e4, 40.0),
    };
    Cost {
        setup: seconds(setup),
        application: seconds(0.02),
        iterations,
        inner_iterations: INNER_ITERATIONS,
        ..Cost::NONE
    }
}

fn planner(survey: &Stokes, fallback: bool) -> Planner<'_> {
    let request = Request { method: Method::Auto, inner: None, fallback, has_schur_hint: false };
    Planner { survey, costs, request, parts: None }
}

fn start(planner: Planner) -> Controller {
    Controller::new(planner, None, &mut |_| Ok(())).unwrap()
}

fn outlook(iterations: usize, remaining: f64) -> Outlook {
    Outlook { iterations, mean_rate: 0.1, distance: 10.0, remaining, allowed: 1000 - iterations }
}

#[test]
fn direct_is_taken_at_once_if_it_saves_a_third_and_is_allowed() {
    for (seconds, fallback, expected) in
        [(0.5, true, "direct"), (0.8, true, "schur/multigrid"), (0.5, false, "schur/multigrid")]
    {
        let controller = start(planner(&stokes(seconds), fallback));
        assert_eq!((controller.plan().name().as_str(), controller.failures().count()), (expected, 0));
    }
}

#[test]
fn a_plan_that_cannot_be_built_yields_to_the_next() {
    let mut build = |plan: Plan| if plan.method() == Method::Schur { Err(Error::Method("no".into())) } else { Ok(()) };
    let controller = Controller::new(planner(&stokes(50.0), true), None, &mut build).unwrap();
    assert_eq!(controller.plan().name(), "projection/multigrid");
}

#[test]
fn a_plan_is_left_once_the_next_is_cheaper_than_going_on() {
    let survey = stokes(50.0);
    let (planner, slow) = (planner(&survey, true), outlook(30, 400.0));
    let mut controller = start(planner);
    assert!(!controller.should_change(planner, outlook(30, 60.0)));
    assert!(!controller.should_change(planner, outlook(5, 400.0)));
    assert!(controller.should_change(planner, slow));
    assert!(controller.change(planner, Some(slow), &mut |_| Ok(())));
    assert_eq!(controller.plan().name(), "projection/multigrid");
    assert_eq!(controller.left[0].1, Reason::Slow { done: 30, ahead: 400.0, diagnosis: Diagnosis::Pending });
    // The next matrix of a sequence is spared the detour.
    let next = Controller::new(planner, Some(&controller), &mut |_| Ok(())).unwrap();
    assert_eq!(next.plan(), controller.plan());
}

#[test]
fn the_blame_falls_on_the_part_that_is_slow_alone() {
    // The other plan shares the inner solver, so it helps only if that is not at fault.
    let survey = stokes(50.0);
    let (planner, slow) = (planner(&survey, true), outlook(30, 400.0));
    for (inner_iterations, is_worth_changing) in [(INNER_ITERATIONS, true), (11.0 * INNER_ITERATIONS, false)] {
        let mut controller = start(planner);
        assert!(!controller.needs_diagnosis(planner, outlook(30, 20.0)));
        assert!(controller.needs_diagnosis(planner, slow));
        controller.diagnose(Some(inner_iterations));
        assert!(!controller.needs_diagnosis(planner, slow));
        assert_eq!(controller.should_change(planner, slow), is_worth_changing);
    }
}

#[test]
fn many_right_hand_sides_pay_for_a_factor_and_that_is_no_failure() {
    let survey = stokes(5.0);
    for (to_come, fallback, is_direct) in [(1, true, false), (30, true, true), (30, false, false)] {
        let planner = planner(&survey, fallback);
        let mut controller = start(planner);
        controller.record(40, 0.5, false);
        assert_eq!(controller.begin_solve(planner, to_come, &mut |_| Ok(())), is_direct);
        assert_eq!((controller.plan().factorizes_whole(), controller.failures().count()), (is_direct, 0));
    }
}

#[test]
fn the_manual_has_the_table_of_rules() {
    let survey = stokes(1.0);
    let words = |conditions: &[Condition]| conditions.iter().map(|it| it.words).collect::<Vec<_>>().join("; ");
    let mut table = String::from("| plan | `inner` | needs | suits if | why |\n|---|---|---|---|---|\n");
    for rule in RULES {
        let plan = |inner| (rule.plan)(planner(&survey, true), inner);
        let name = |inner| plan(inner).name().split('/').nth(1).unwrap_or_default().to_owned();
        let inners: Vec<_> = rule.inners.iter().map(|&inner| name(inner)).collect();
        let first = rule.inners.first().copied().unwrap_or(Inner::Exact);
        let title = plan(first).to_string().replace(&format!("/{}", name(first)), "");
        table += &format!(
            "| {title} | {} | {} | {} | {} |\n",
            inners.join(", "),
            words(rule.needs),
            words(rule.suits),
            rule.why
        );
    }
    let manual = include_str!("../../docs/architecture.md");
    assert!(manual.contains(&format!("\n\n{table}\n")), "docs/architecture.md should have this table:\n{table}");
}
