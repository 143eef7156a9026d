//! The preconditioner under a caller's own iteration, which knows nothing of the scaling.

use crate::matrix::{Random, Triplets, dot, norm};

/// One cycle of GMRES from the right, as textbooks have it. Returns the iterate once the recurrence says 1e-9.
fn plain_gmres(matrix: &Triplets, b: &[f64]) -> Vec<f64> {
    let mut solver = matrix.solver("");
    let mut precondition = |r: &[f64]| {
        let mut z = r.to_vec();
        solver.apply(r, &mut z).unwrap();
        z
    };
    let mut basis = vec![b.iter().map(|entry| entry / norm(b)).collect::<Vec<_>>()];
    let (mut columns, mut rotations, mut rhs) = (Vec::new(), Vec::<(f64, f64)>::new(), vec![norm(b)]);
    while rhs[columns.len()].abs() > 1e-9 * norm(b) && columns.len() < 100 {
        let (k, mut image) = (columns.len(), matrix.times(&precondition(&basis[columns.len()])));
        let mut column = Vec::new();
        for vector in &basis {
            column.push(dot(vector, &image));
            image.iter_mut().zip(vector).for_each(|(entry, along)| *entry -= column[column.len() - 1] * along);
        }
        for (j, &(cos, sin)) in rotations.iter().enumerate() {
            (column[j], column[j + 1]) = (cos * column[j] + sin * column[j + 1], cos * column[j + 1] - sin * column[j]);
        }
        let (rest, pivot) = (norm(&image), column[k].hypot(norm(&image)));
        rotations.push((column[k] / pivot, rest / pivot));
        rhs.push(-rotations[k].1 * rhs[k]);
        (rhs[k], column[k]) = (rhs[k] * rotations[k].0, pivot);
        basis.push(image.iter().map(|entry| entry / rest).collect());
        columns.push(column);
    }
    let mut sum = vec![0.0; b.len()];
    for (k, column) in columns.iter().enumerate().rev() {
        let weight = rhs[k] / column[k];
        (0..k).for_each(|j| rhs[j] -= weight * column[j]);
        sum.iter_mut().zip(&basis[k]).for_each(|(sum, entry)| *sum += weight * entry);
    }
    precondition(&sum)
}

#[test]
fn a_plain_gmres_solves_late_interior_point_steps() {
    for seed in 0..20 {
        let (n, m, mut random) = (60, 25, Random::new(seed));
        let (mut matrix, decades) = (Triplets::new(n + m), random.between(4.0, 9.0));
        (0..n).for_each(|j| {
            matrix.add(j, j, 10f64.powf(if j < 20 { -decades } else { decades } * random.between(0.8, 1.0)))
        });
        for (i, k) in (0..m).flat_map(|i| (0..5).map(move |k| (i, k))) {
            matrix.add_pair(n + i, if k == 0 { 20 + i } else { random.below(n) }, random.between(0.5, 2.0));
        }
        let x: Vec<_> = (0..n + m)
            .map(|i| random.between(-1.0, 1.0) / if (20..n).contains(&i) { 10f64.powf(decades) } else { 1.0 })
            .collect();
        let b = matrix.times(&x);
        let residual = matrix.relative_residual(&b, &plain_gmres(&matrix, &b));
        assert!(residual <= 1e-8, "seed {seed}: {residual:e}");
    }
}
