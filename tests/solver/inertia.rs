//! The inertia, against dense eigenvalues and against Sylvester's law.

use saddlepoint::{Error, Inertia};

use crate::matrix::{Random, Triplets, assert_close};
use crate::problems::{Flow, STOKES, collocated, side_by_side, smallest, truss};

/// From the eigenvalues of a matrix whose entries are of order one, none of which may be doubtful.
pub fn dense_inertia(matrix: &Triplets) -> Inertia {
    let mut dense = faer::Mat::<f64>::zeros(matrix.order, matrix.order);
    matrix.entries.iter().for_each(|&(i, j, value)| dense[(i, j)] += value);
    let eigenvalues = dense.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
    assert!(!eigenvalues.iter().any(|value| (1e-13..1e-9).contains(&value.abs())));
    let beyond = |sign: f64| eigenvalues.iter().filter(|&&value| sign * value > 1e-11).count();
    Inertia { positive: beyond(1.0), negative: beyond(-1.0), zero: matrix.order - beyond(1.0) - beyond(-1.0) }
}

/// A sparse indefinite Hessian with zeros on its diagonal, and constraints of which some repeat others.
pub fn nonconvex(random: &mut Random, n: usize, m: usize, repeated: usize) -> Triplets {
    let mut matrix = Triplets::new(n + m + repeated);
    for i in 0..n {
        if random.below(3) > 0 {
            matrix.add(i, i, random.between(-1.0, 2.0));
        }
        (1..3).for_each(|_| matrix.add_pair(i, random.below(n), random.between(-1.0, 1.0)));
    }
    for k in 0..m {
        for j in [k, random.below(n), random.below(n)] {
            let value = random.between(0.2, 1.0);
            matrix.add_pair(n + k, j, value);
            if k < 2 * repeated {
                matrix.add_pair(n + m + k / 2, j, 0.3 * value);
            }
        }
    }
    matrix
}

#[test]
fn indefinite_and_singular_matrices_have_the_inertia_of_their_eigenvalues() {
    for seed in 0..40 {
        let random = &mut Random::new(seed);
        let n = 8 + random.below(150);
        let matrix = nonconvex(random, n, n / 2, seed as usize % 3);
        let (expected, places) = (dense_inertia(&matrix), random.permutation(matrix.order));
        assert!(expected.zero >= seed as usize % 3);
        assert_eq!(matrix.permuted(&places).solver("").inertia(), Ok(expected), "seed {seed}");
    }
}

#[test]
fn units_from_1e_12_to_1e12_change_nothing() {
    for seed in 0..30 {
        let random = &mut Random::new(seed);
        let matrix = match seed % 3 {
            0 => Flow { cells: 7, pinned: seed % 2 == 0, ..STOKES }.build().matrix,
            _ => nonconvex(random, 60, 25, seed as usize % 2),
        };
        let units: Vec<_> = (0..matrix.order).map(|_| 10f64.powf(random.between(-6.0, 6.0))).collect();
        let scaled = matrix.map(|i, j, value| value * (units[i] * units[j]));
        assert_eq!(scaled.solver("").inertia(), Ok(dense_inertia(&matrix)), "seed {seed}");
    }
}

#[test]
fn every_method_counts_the_callers_matrix_with_its_signs_and_dirichlet_rows() {
    let mut fixed = Triplets::dense([[-2.0, 0.0, 0.0], [0.0, 1e30, 1.0], [0.0, 1.0, 3.0]]);
    fixed.add(3, 3, 5.0);
    let (floating, _) = truss(6, 3);
    let inner = dense_inertia(&floating.matrix);
    let matrix = side_by_side(&floating.matrix, &fixed);
    for method in ["auto", "projection", "basis", "schur", "paper", "direct"] {
        let counts = [inner.positive + 3, inner.negative + 1];
        for (sign, [positive, negative]) in [(1.0, counts), (-1.0, [counts[1], counts[0]])] {
            let mut solver = matrix.map(|_, _, value| sign * value).solver(&format!("method={method}"));
            assert_eq!(solver.inertia(), Ok(Inertia { positive, negative, zero: 0 }), "{method}, times {sign}");
            assert_eq!(solver.stat("used_fallback"), Ok(1.0));
            assert!(method == "auto" || solver.method().starts_with(method));
        }
    }
}

#[test]
fn a_large_matrix_shows_each_of_its_null_modes() {
    for threads in [1, 2] {
        let options = format!("threads={threads}");
        let checkered = collocated(64, 0.0);
        let (n, m) = (checkered.n, checkered.matrix.order - checkered.n);
        let mut solver = checkered.matrix.solver(&options);
        assert_eq!(solver.inertia(), Ok(Inertia { positive: n, negative: m - 4, zero: 4 }));
        assert_eq!(solver.stat("rank_deficiency"), Ok(4.0));
    }
}

#[test]
fn later_solves_use_the_factor_and_an_update_is_counted_anew() {
    let flow = Flow { cells: 80, ..STOKES }.build();
    let (n, m, mut solver) = (flow.n, flow.matrix.order - flow.n, flow.matrix.solver(""));
    assert_eq!(solver.inertia(), Ok(Inertia { positive: n, negative: m, zero: 0 }));
    let (x, outcome) = flow.matrix.solve_with(&mut solver, &flow.rhs());
    assert_close(&x, &flow.solution(), 1e-5);
    assert!(solver.method() == "direct" && outcome.iterations <= 4 && solver.stat("escalations") == Ok(0.0));
    assert!(solver.summary().contains(&format!("{n} positive, {m} negative and 0 zero")));

    // A slight change, for which a preconditioner is kept, takes the least eigenvalue through zero.
    let arch = |shift: f64| {
        let mut matrix = Triplets::new(101);
        (0..100).for_each(|i| matrix.add(i, i, 2.0 - shift));
        (1..100).for_each(|i| matrix.add_pair(i - 1, i, -1.0));
        matrix.add_pair(0, 100, 1.0);
        matrix
    };
    let (least, mut solver) = (2.0 - 2.0 * (std::f64::consts::PI / 100.0).cos(), arch(0.0).solver(""));
    for (shift, negative) in [(0.99 * least, 1), (1.01 * least, 2), (0.0, 1)] {
        solver.update(arch(shift).arrays().view()).unwrap();
        assert_eq!(solver.inertia(), Ok(Inertia { positive: 101 - negative, negative, zero: 0 }));
    }
}

#[test]
fn what_has_no_inertia_or_may_not_be_factorized_is_refused_and_still_solved() {
    let (matrix, b, _) = smallest();
    let negated = matrix.map(|i, _, value| if i == 2 { -value } else { value });
    let skew = matrix.map(|i, j, value| if (i, j) == (2, 0) { 1.001 * value } else { value });
    for (matrix, options, words) in
        [(&matrix, "fallback=0", "fallback=0"), (&negated, "", "negating"), (&skew, "", "not symmetric")]
    {
        let mut solver = matrix.solver(options);
        let refusal = solver.inertia().unwrap_err();
        assert!(matches!(refusal, Error::Option(_) | Error::Matrix(_)) && refusal.to_string().contains(words));
        assert_eq!(refusal.to_string().contains("negating"), words == "negating");
        _ = matrix.solve_with(&mut solver, &b);
        assert_eq!(solver.stat("used_fallback"), Ok(0.0));
    }
}
