//! Status 0 means that every field is right, however much one dwarfs another and in any units.

use saddlepoint::Status;

use crate::fields::{Known, coarse, power};
use crate::matrix::{Random, Triplets, largest, norm};
use crate::problems::{Flow, Problem, STOKES, side_by_side};

/// A slow flow under a static pressure that is a thousand million times its own.
fn under_pressure() -> Known {
    Known::of(STOKES.build()).with_static_load(power(32))
}

/// Going from `rtol` down to rounding level doubles the digits.
fn is_about_twice(iterations: usize, usual: usize) -> bool {
    2 * iterations <= 5 * usual + 8
}

#[test]
fn a_load_that_only_the_multipliers_carry_changes_no_other_field() {
    for (seed, known) in (0..).zip(Known::families()) {
        let (usual, mut random) = (known.solve("fallback=0"), Random::new(seed));
        for bits in [8, 16, 24].map(|least| least + random.below(8) as i32) {
            let iterations = known.with_static_load(power(bits)).solve("fallback=0");
            assert!(is_about_twice(iterations, usual), "family {seed}, 2^{bits}: {iterations} against {usual}");
        }
    }
}

#[test]
fn the_units_of_fields_and_equations_change_neither_the_answer_nor_much_the_iterations() {
    for (seed, known) in (0..).zip(Known::families()) {
        let (usual, mut random) = (known.solve("fallback=0"), Random::new(seed));
        for round in 0..12 {
            let (mut rows, cols) = (known.units(40, &mut random), known.units(40, &mut random));
            if round % 3 == 0 {
                rows.iter_mut().for_each(|row| *row *= power(random.below(41) as i32 - 20));
            }
            let rescaled = known.rescaled(&rows, &cols);
            let (_, x, outcome) = rescaled.attempt("fallback=0");
            rescaled.check(&x, outcome);
            assert!(matches!(outcome.status, Status::Converged | Status::RoundingLimit), "{outcome}");
            assert!(
                2 * outcome.iterations <= 3 * usual + 8,
                "family {seed}, round {round}: {outcome}, against {usual}"
            );
        }
    }
}

#[test]
fn any_of_three_fields_may_be_dwarfed() {
    let known = Known::consolidation();
    for field in known.fields.clone() {
        let dwarfed = known.with_field(field, power(-26));
        dwarfed.solve("fallback=0");
        assert!(dwarfed.error(&dwarfed.attempt("error_tolerance=0").1) > 1e-3);
    }
}

#[test]
fn a_field_with_a_load_of_its_own_is_right_below_the_rounding_of_the_others() {
    let (large, small) = (Flow { cells: 16, ..STOKES }.build(), Flow { cells: 8, mass: 1.0, ..STOKES }.build());
    let (first, second) = (large.matrix.order, large.matrix.order + small.n);
    let both = Known::of(Problem { matrix: side_by_side(&large.matrix, &small.matrix), n: large.n });
    let known = both.with_field(first..both.x.len(), power(-60));
    Known { fields: vec![0..large.n, first..second], ..known }.solve("fallback=0");
}

#[test]
fn every_way_to_solve_judges_the_fields() {
    let known = Known::of(Flow { wind: 2.0, mass: 0.25, ..STOKES }.build()).with_static_load(power(30));
    let (mut solver, mut x, _) = known.attempt("");

    let transposed = known.transposed();
    let outcome = solver.solve_transpose(&transposed.rhs(), &mut x).unwrap();
    assert!(outcome.converged());
    transposed.check(&x, outcome);

    // This guess meets the residual tests as it is.
    solver.set_option("initial_guess", 1).unwrap();
    let mut guess = known.with_field(known.fields[0].clone(), 1.0 + power(-6)).x;
    assert!(known.matrix.relative_residual(&known.rhs(), &guess) < 1e-8);
    let outcome = solver.solve(&known.rhs(), &mut guess).unwrap();
    assert!(outcome.converged() && outcome.iterations > 0);
    known.check(&guess, outcome);

    let stiffer = known.matrix.map(|i, j, value| if i == j { value + power(-4) } else { value });
    let next = Known { matrix: stiffer, ..known };
    solver.update(next.matrix.arrays().view()).unwrap();
    let mut guess = next.with_field(next.fields[0].clone(), 1.0 - power(-6)).x;
    let outcome = solver.solve(&next.rhs(), &mut guess).unwrap();
    assert!(outcome.converged() && solver.stat("rebuilds") == Ok(0.0));
    next.check(&guess, outcome);
}

#[test]
fn a_field_that_is_zero_ends_at_rounding_level_in_about_twice_the_iterations() {
    let enclosed = Known::of(Flow { pinned: false, ..STOKES }.build());
    let at_rest = enclosed.with_field(enclosed.fields[0].clone(), 0.0);
    let (solved, usual) = (at_rest.matrix.solve(&at_rest.rhs(), ""), Known::of(STOKES.build()).solve(""));
    assert!(largest(&solved.x[at_rest.fields[0].clone()]) < 1e-13 && is_about_twice(solved.outcome.iterations, usual));

    for known in Known::families() {
        let usual = known.solve("");
        for field in known.fields.clone() {
            let zeroed = known.with_field(field.clone(), 0.0);
            let (solver, x, outcome) = zeroed.attempt("");
            assert!(outcome.converged() && solver.stat("escalations") == Ok(0.0), "{outcome}");
            assert!(outcome.backward_error <= 8.0 * f64::EPSILON && zeroed.error(&x) < 1e-9, "{outcome:?}");
            assert!(
                largest(&x[field]) < 1e-9 && is_about_twice(outcome.iterations, usual),
                "{outcome}, against {usual}"
            );
        }
    }
}

#[test]
fn a_component_of_the_velocity_that_is_zero_costs_nothing() {
    let known = Known::of(STOKES.build());
    let parallel = known.with_field(0..known.fields[0].end / 2, 0.0);
    assert!(parallel.solve("") <= known.solve("") + 3);
}

#[test]
fn an_accepted_solution_is_accepted_again_at_once() {
    let at_rest = under_pressure().with_field(under_pressure().fields[0].clone(), 0.0);
    for known in Known::families().into_iter().chain([under_pressure(), at_rest]) {
        let (solver, x, _) = known.attempt("initial_guess=1");
        for mut solver in [solver, known.matrix.solver("initial_guess=1")] {
            let mut again = x.clone();
            let outcome = solver.solve(&known.rhs(), &mut again).unwrap();
            assert!(outcome.converged() && outcome.iterations == 0 && again == x, "{outcome}");
            known.check(&again, outcome);
        }
    }
}

#[test]
fn the_error_test_can_be_changed_and_waived_and_the_estimate_stays() {
    let known = under_pressure();
    let (mut solver, mut x, off) = known.attempt("error_tolerance=0");
    assert!(off.converged() && known.error(&x) > 0.1 && off.error_estimate > 0.1);
    assert_eq!(solver.stat("error_estimate"), Ok(off.error_estimate));
    assert_eq!(solver.stat("backward_error"), Ok(off.backward_error));
    assert!(solver.summary().contains(&format!("{:.1e}, in the primal unknowns", off.error_estimate)));

    let mut iterations = off.iterations;
    for (tolerance, error) in [("1e-2", 1e-2), ("auto", 1e-5)] {
        solver.set_option("error_tolerance", tolerance).unwrap();
        let outcome = solver.solve(&known.rhs(), &mut x).unwrap();
        assert!(outcome.converged() && outcome.error_estimate <= error && known.error(&x) <= 10.0 * error);
        assert!(outcome.iterations > std::mem::replace(&mut iterations, outcome.iterations));
    }
    let by_atol = known.attempt(&format!("atol={}", 1e-8 * norm(&known.rhs()))).2;
    assert!(by_atol.converged() && by_atol.iterations <= off.iterations && by_atol.error_estimate > 0.1);

    let cut_short = known.attempt(&format!("max_iterations={} inner=exact method=schur", off.iterations + 2)).2;
    assert!(cut_short.status == Status::IterationLimit && cut_short.residual < 1e-8);
    assert!(cut_short.to_string().contains("the estimated error of the primal unknowns is"), "{cut_short}");
}

#[test]
fn the_backward_error_is_the_componentwise_one() {
    let known = Known::of(STOKES.build());
    let ((_, x, outcome), b) = (known.attempt("rtol=1e-4"), known.rhs());
    let magnitudes = known.matrix.map(|_, _, value| value.abs());
    let terms = magnitudes.times(&x.iter().map(|entry| entry.abs()).collect::<Vec<_>>());
    let residual = known.matrix.residual(&b, &x);
    let ratios: Vec<_> = (0..b.len()).map(|i| residual[i] / (terms[i] + b[i].abs())).collect();
    assert!((outcome.backward_error / largest(&ratios) - 1.0).abs() < 1e-6);
}

#[test]
fn short_cycles_need_no_rounding_level_to_be_believed() {
    let (_, x, outcome) = Known::of(STOKES.build()).attempt("method=schur inner=exact restart=3");
    assert!(outcome.converged() && outcome.residual > 1e-12, "{outcome}");
    Known::of(STOKES.build()).check(&x, outcome);
}

#[test]
fn a_tolerance_below_the_rounding_of_the_callers_units_ends_soon_with_the_solution() {
    // A flow that is driven through unit Dirichlet rows alone, so that `b` knows nothing of the viscosity.
    let Problem { matrix: flow, n } = STOKES.build();
    let lid = n / 2 - 31..n / 2;
    let with_viscosity = |viscosity: f64| {
        flow.map(|i, j, value| match i.max(j) {
            _ if lid.contains(&i) => f64::from(i == j),
            last if last < n => viscosity * value,
            _ => value,
        })
    };
    let b: Vec<_> = (0..flow.order).map(|i| if lid.contains(&i) { 0.1 } else { 0.0 }).collect();
    let usual = with_viscosity(1.0).solve(&b, "").outcome.iterations;
    let exact = with_viscosity(1.0).solve(&b, "method=direct rtol=1e-13").x;
    for viscosity in [1e12, 1e16, 1e21] {
        let x = exact.iter().enumerate().map(|(i, entry)| if i < n { *entry } else { viscosity * entry }).collect();
        let known = Known { matrix: with_viscosity(viscosity), fields: vec![0..n, n..flow.order], x };
        let (mut solver, mut x) = (known.matrix.solver(""), b.clone());
        let outcome = solver.solve(&b, &mut x).unwrap();
        known.check(&x, outcome);
        assert!(
            outcome.status == Status::RoundingLimit && outcome.iterations <= usual + 5,
            "{outcome}, against {usual}"
        );
        assert!(outcome.to_string().contains("The solution is good") && solver.stat("escalations") == Ok(0.0));
    }
}

/// Adds a constraint that differs from the sum of `sources` by about `2⁻ᵇⁱᵗˢ`.
fn with_nearly_dependent(known: &Known, sources: &[usize], bits: i32) -> Known {
    let (mut matrix, new, mut random) = (known.matrix.clone(), known.matrix.order, Random::new(3));
    for &(_, j, value) in known.matrix.entries.iter().filter(|entry| sources.contains(&entry.0)) {
        matrix.add_pair(new, j, value * (1.0 + power(-bits) * random.below(8) as f64));
    }
    let fields = vec![known.fields[0].clone(), known.fields[1].start..new + 1];
    Known { matrix, fields, x: [&known.x[..], &[3.0]].concat() }
}

#[test]
fn nearly_dependent_constraints_are_resolved() {
    let flows = [STOKES, Flow { mass: 8.0, ..STOKES }].map(|flow| Known::of(Flow { cells: 16, ..flow }.build()));
    let row = flows[0].fields[1].start + 100;
    for bits in [10, 14, 18, 24] {
        for options in ["", "fallback=0", "method=direct"] {
            with_nearly_dependent(&flows[0], &[row], bits).solve(options);
            with_nearly_dependent(&flows[1], &[row, row + 5, row + 40], bits).solve(options);
        }
    }
    // A method that cannot resolve them does not claim to.
    let hidden = with_nearly_dependent(&flows[0], &[row], 28);
    let (_, x, outcome) = hidden.attempt("method=schur");
    assert!(hidden.error(&x) < 1e-4 || outcome.error_estimate > 1e-2, "{outcome:?}");
}

#[test]
fn a_late_step_on_a_degenerate_linear_program_is_solved() {
    for seed in 0..24 {
        // Fewer variables are basic than there are constraints.
        let (n, m, basic, mut random) = (120, 40, 25, Random::new(seed));
        let mut matrix = Triplets::new(n + m);
        (0..n).for_each(|j| matrix.add(j, j, power(if j < basic { -33 } else { 33 })));
        for (i, k) in (0..m).flat_map(|i| (0..6).map(move |k| (i, k))) {
            let j = [i % basic, basic + i].get(k).copied().unwrap_or_else(|| random.below(n));
            matrix.add_pair(n + i, j, 1.0 + random.below(5) as f64);
        }
        let size = |i: usize| if (basic..n).contains(&i) { power(-33) } else { 1.0 };
        let x = (0..n + m).map(|i| size(i) * coarse(random.between(-1.0, 1.0))).collect();
        let known = Known { matrix, fields: vec![0..n, n..n + m], x };
        for options in ["", "fallback=0", "method=direct"] {
            assert!(known.solve(options) < 100);
        }
    }
}

#[test]
fn a_guess_is_not_accepted_for_the_sake_of_its_large_multipliers() {
    // A cantilever, whose clamp also carries a load of its own.
    let (cells, mut matrix) = (40, Triplets::default());
    let element = [[12.0, 6.0, -12.0, 6.0], [6.0, 4.0, -6.0, 2.0], [-12.0, -6.0, 12.0, -6.0], [6.0, 2.0, -6.0, 4.0]];
    for (cell, i, j) in (0..cells).flat_map(|cell| (0..16).map(move |k| (cell, k / 4, k % 4))) {
        matrix.add(2 * cell + i, 2 * cell + j, element[i][j]);
    }
    let n = 2 * cells + 2;
    (0..2).for_each(|i| matrix.add_pair(i, n + i, 1.0));
    // Its bending under a force at the tip.
    let shape = (0..=cells).map(|at| at as f64).flat_map(|at| [at * at * (120.0 - at), 3.0 * at * (80.0 - at)]);
    let known = Known { matrix, fields: vec![0..n, n..n + 2], x: shape.chain([power(36); 2]).collect() };
    for factor in [1.01, 2.0] {
        let mut x = known.with_field(0..n, factor).x;
        let outcome = known.matrix.solver("initial_guess=1").solve(&known.rhs(), &mut x).unwrap();
        known.check(&x, outcome);
    }
}

#[test]
fn a_feasible_step_whose_primal_part_is_tiny_is_right() {
    for seed in 0..4 {
        // As many variables are basic as there are constraints, and those have a zero right-hand side.
        let (n, m, mut random) = (120, 40, Random::new(seed));
        let mut matrix = Triplets::new(n + m);
        (0..n).for_each(|j| matrix.add(j, j, power(if j < m { -33 } else { 33 } + random.below(5) as i32)));
        let size = |i: usize| if i < n { power(-33) } else { 1.0 };
        let mut x: Vec<_> = (0..n + m).map(|i| size(i) * coarse(random.between(-1.0, 1.0))).collect();
        for i in 0..m {
            matrix.add_pair(n + i, i, 3.0);
            x[i] = 0.0;
            for j in [random.below(n - m) + m, random.below(n - m) + m, random.below(i + 1)] {
                let entry = if j == i { 0.0 } else { 3.0 };
                matrix.add_pair(n + i, j, entry);
                x[i] -= entry / 3.0 * x[j];
            }
        }
        let known = Known { matrix, fields: vec![0..n, n..n + m], x };
        for options in ["", "method=direct"] {
            let solved = known.matrix.solve(&known.matrix.times(&known.x), options);
            assert!(known.error(&solved.x) < 1e-4, "seed {seed}: {}", solved.solver.summary());
        }
    }
}
