//! Seeded random saddle point systems. Status 0 is always true, and well-posed systems get it.

use saddlepoint::{CsrView, Solver, Status};

use crate::matrix::{Random, Triplets, largest, norm, parse, seeds};

/// A well-conditioned system: `A` has a definite symmetric part, and the constraints a dominant pivot each.
fn well_posed(random: &mut Random) -> (Triplets, usize) {
    let largest = if random.below(8) == 0 { 400 } else { 40 };
    let n = 1 + random.below(largest);
    let (m, case) = (random.below(n + 1), random.below(3));
    let mut matrix = Triplets::new(n + m);
    for i in 0..n {
        matrix.add(i, i, random.between(0.2, 2.0));
        for _ in 0..random.below(3) {
            let (j, weight) = (random.below(n), random.between(0.0, 1.0));
            [i, j].into_iter().for_each(|k| matrix.add(k, k, weight));
            matrix.add_pair(i, j, weight * random.between(-1.0, 1.0));
            let skew = if case > 0 { random.between(-2.0, 2.0) } else { 0.0 };
            matrix.add(i, j, skew);
            matrix.add(j, i, -skew);
        }
    }
    let sign = [1.0, -1.0][random.below(2)];
    for i in 0..m {
        for k in 0..1 + random.below(4) {
            let (j, value) = if k == 0 { (i, 4.0) } else { (random.below(n), random.between(-1.0, 1.0)) };
            matrix.add(j, n + i, value);
            matrix.add(n + i, j, sign * (value + if case == 2 { random.between(-0.2, 0.2) } else { 0.0 }));
        }
    }
    (matrix, n)
}

/// Appends constraints that are sums of two others.
fn add_redundancy(matrix: &mut Triplets, n: usize, random: &mut Random) {
    let m = matrix.order - n;
    for _ in 0..random.below(4).min(m) {
        let (new, sources) = (matrix.order, [n + random.below(m), n + random.below(m)]);
        for (i, j, value) in matrix.entries.clone() {
            sources.iter().filter(|&&source| source == i).for_each(|_| matrix.add(new, j, value));
            sources.iter().filter(|&&source| source == j).for_each(|_| matrix.add(i, new, value));
        }
    }
}

/// Solves in a random index format, checks that the outcome is truthful, and returns it.
fn truthful(matrix: &Triplets, b: &[f64], options: &str, random: &mut Random) -> Option<saddlepoint::Outcome> {
    let (arrays, base) = (matrix.arrays(), random.below(2) as i32);
    let narrow =
        [&arrays.row_ptr, &arrays.col_idx].map(|indices| indices.iter().map(|index| index + base).collect::<Vec<_>>());
    let wide = narrow.each_ref().map(|indices| indices.iter().copied().map(i64::from).collect::<Vec<_>>());
    let [row_ptr, col_idx] =
        [0, 1].map(|k| if random.below(2) == 0 { narrow[k][..].into() } else { wide[k][..].into() });
    let mut solver = match Solver::new(CsrView { row_ptr, col_idx, ..arrays.view() }, &parse(options)) {
        Err(saddlepoint::Error::Method(_) | saddlepoint::Error::Matrix(_)) => return None,
        solver => solver.unwrap(),
    };
    let mut x = vec![f64::NAN; matrix.order];
    let outcome = solver.solve(b, &mut x).unwrap();
    let residual = if largest(b) == 0.0 { largest(&x) } else { matrix.summed().relative_residual(b, &x) };
    assert!(
        largest(&x).is_finite() && (!outcome.converged() || residual <= 1e-8),
        "{options}: {outcome}, truly {residual:e}"
    );
    assert!(
        outcome.converged() || (outcome.residual / residual - 1.0).abs() < 1e-3,
        "{options}: {outcome}, truly {residual:e}"
    );
    Some(outcome)
}

#[test]
fn well_posed_systems_are_solved_under_permutation_scaling_and_redundancy() {
    let mut misses = Vec::new();
    for seed in seeds(1500) {
        let random = &mut Random::new(seed);
        let (mut matrix, n) = well_posed(random);
        if seed % 3 == 0 {
            add_redundancy(&mut matrix, n, random);
        }
        let (order, decades) = (matrix.order, [0.0, 2.0, 7.5, 15.0][random.below(4)]);
        let factors =
            |random: &mut Random| (0..order).map(|_| 10f64.powf(random.between(-decades, decades))).collect::<Vec<_>>();
        let rows = factors(random);
        let cols = if seed % 2 == 0 { rows.clone() } else { factors(random) };
        let places = random.permutation(order);
        let matrix = matrix.summed().permuted(&places).map(|i, j, value| rows[i] * value * cols[j]);
        let b = matrix.times(&cols.iter().map(|col| random.between(0.5, 1.5) / col).collect::<Vec<_>>());
        for options in ["", "fallback=0"] {
            let outcome = truthful(&matrix, &b, options, random).expect("a setup");
            misses.extend((!outcome.converged()).then(|| format!("seed {seed} {options}: {outcome}")));
        }
    }
    assert!(misses.is_empty(), "{} misses: {:#?}", misses.len(), &misses[..misses.len().min(12)]);
}

#[test]
fn no_method_lies_about_any_matrix() {
    let (mut solved, mut missed) = (0, 0);
    for seed in seeds(1500) {
        let random = &mut Random::new(seed);
        let (order, decades) = (1 + random.below(14), [0.0, 3.0, 15.0, 140.0][random.below(4)]);
        let mut matrix = Triplets::new(order);
        for _ in 0..random.below(4 * order + 1) {
            let value = (random.below(5) as f64 - 2.0) * 10f64.powf(random.between(-1.0, 1.0) * decades);
            let (i, j) = (random.below(order), random.below(order));
            if seed % 2 == 0 { matrix.add(i, j, value) } else { matrix.add_pair(i, j, value) }
        }
        let b = if seed % 3 == 0 { random.vector(order) } else { matrix.times(&random.vector(order)) };
        let method = ["auto", "projection", "basis", "schur", "direct", "paper"][random.below(6)];
        let inner = ["auto", "diagonal", "multigrid", "incomplete", "exact", "augmented"][random.below(6)];
        let split = if seed % 5 == 0 { format!("last:{}", random.below(order + 1)) } else { "auto".into() };
        let options = format!("method={method} inner={inner} constraints={split} max_iterations=200");
        match truthful(&matrix, &b, &options, random) {
            Some(outcome) if outcome.converged() => solved += 1,
            Some(outcome) => {
                // In mixed units an iterate with right digits may have a larger residual than zero.
                let has_digits = outcome.backward_error < 1e-14 || outcome.error_estimate < 1.0;
                assert!((outcome.residual <= 1.0 + 1e-12 || has_digits) && norm(&b) > 0.0, "seed {seed}: {outcome}");
                // Small integers give a right-hand side that is exactly consistent.
                assert!(
                    outcome.status != Status::Inconsistent || seed % 3 == 0 || decades > 0.0,
                    "seed {seed}: {outcome}"
                );
                missed += 1;
            }
            None => {}
        }
    }
    assert!(solved > 300 && missed > 100, "{solved} solved and {missed} missed: the sample is one-sided");
}
