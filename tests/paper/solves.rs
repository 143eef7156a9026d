//! Every case and variant finds the right solution.

use faer::Mat;
use faer::linalg::solvers::Solve;
use saddlepoint::{Error, Side, Solver};

use crate::systems::{Blocks, EXACT, identity, line, random, skew, sparse, stat};

#[test]
fn each_case_is_detected_and_solved_with_each_preset() {
    for seed in 0..3 {
        for (blocks, case) in Blocks::cases(60, 20, seed).iter().zip(["symmetric", "structurally", "general"]) {
            for (preset, most) in [("large", 6), ("mix", 10), ("small", 3)] {
                for variant in ["", "m_orthogonalize=1", "least_squares=gram"] {
                    let mut solver = blocks.solver(&format!("preset={preset} {variant}"));
                    let iterations = blocks.check(&mut solver);
                    assert!(iterations <= most, "{case}, {preset}, {variant}: {iterations}");
                    assert!(solver.method() == "paper" && line(&solver, "case").starts_with(case));
                    assert!(stat(&solver, "inner_iterations") >= 1.0);
                    assert_eq!(stat(&solver, "mrs_iterations") > 0.0, case != "symmetric");
                    assert_eq!(stat(&solver, "lsqr_iterations") > 0.0, variant != "least_squares=gram");
                }
            }
        }
    }
}

#[test]
fn exact_parts_give_the_inverse_in_one_inner_iteration() {
    for (blocks, sign) in Blocks::cases(40, 10, 0).iter().flat_map(|blocks| [(blocks, 1.0), (blocks, -1.0)]) {
        let blocks = Blocks { a: sign * &blocks.a, ..blocks.clone() };
        for least_squares in ["lsqr", "gram"] {
            let mut solver = blocks.solver(&format!("{EXACT} innermost_rtol=1e-14 least_squares={least_squares}"));
            let (factors, r, mut z) = (blocks.whole().partial_piv_lu(), random(50, 1, 1.0, 1), Mat::zeros(50, 1));
            solver.apply(r.col_as_slice(0), z.col_as_slice_mut(0)).unwrap();
            assert!((&z - factors.solve(&r)).norm_max() < 1e-9);
            solver.apply_transpose(r.col_as_slice(0), z.col_as_slice_mut(0)).unwrap();
            assert!((&z - factors.solve_transpose(&r)).norm_max() < 1e-9);
            assert_eq!((stat(&solver, "inner_iterations"), line(&solver, "FSAI safeguard").as_str()), (1.0, ""));
        }
    }
}

#[test]
fn the_bases_are_null_and_counted_as_the_paper_counts_them() {
    for (index, blocks) in Blocks::cases(30, 10, 0).iter().enumerate() {
        // A threshold that no multiplier reaches leaves `W` diagonal.
        let settings = format!("{EXACT} fsai_threshold=1e30 mgs_drop=0");
        let [plain, orthogonalized] = [0, 1].map(|flag| blocks.solver(&format!("{settings} m_orthogonalize={flag}")));
        for solver in [&plain, &orthogonalized] {
            assert!((blocks.b.transpose() * blocks.basis(solver, Side::Left)).norm_max() < 1e-12);
            assert!((blocks.c.transpose() * blocks.basis(solver, Side::Right)).norm_max() < 1e-12);
            assert_eq!(stat(solver, "nullspace_dimension"), 20.0);
        }
        let nnz = |solver: &Solver, side| solver.basis(side).unwrap().nnz() as f64;
        let [second, copy] =
            if index == 2 { [nnz(&plain, Side::Right), 0.0] } else { [0.0, nnz(&orthogonalized, Side::Left)] };
        assert_eq!(stat(&plain, "preconditioner_nnz"), nnz(&plain, Side::Left) + second + 20.0);
        assert_eq!(stat(&orthogonalized, "preconditioner_nnz"), stat(&plain, "preconditioner_nnz") + copy);
    }
}

#[test]
fn an_indefinite_projected_matrix_is_solved_and_the_safeguard_reported() {
    for (blocks, safeguard) in Blocks::cases(40, 10, 1).into_iter().zip(["signed", "shifted", "shifted"]) {
        let blocks = Blocks { a: &blocks.a - 0.4 * identity(40, 40), ..blocks };
        for flag in [0, 1] {
            let mut solver = blocks.solver(&format!("m_orthogonalize={flag}"));
            blocks.check(&mut solver);
            assert!(line(&solver, "FSAI safeguard").starts_with(safeguard), "{}", solver.summary());
            assert_eq!(stat(&solver, "fsai_shift") > 0.0, safeguard == "shifted");
        }
    }
}

#[test]
fn a_penalty_on_the_diagonal_does_not_hide_the_case() {
    let [_, mut blocks, _] = Blocks::cases(30, 10, 0);
    blocks.a[(29, 29)] = 1e30;
    assert!(line(&blocks.solver(""), "case").starts_with("structurally"));
}

#[test]
fn degenerate_shapes_are_solved() {
    for (n, m) in [(12, 0), (12, 12), (1, 1), (1, 0)] {
        for blocks in Blocks::cases(n, m, 2) {
            for variant in ["", "m_orthogonalize=1 least_squares=gram", "case=general"] {
                blocks.check(&mut blocks.solver(variant));
            }
        }
    }
    let [blocks, ..] = Blocks::cases(20, 6, 0);
    let conservative = Blocks { a: skew(20, 1) + skew(20, 2) + skew(20, 3), ..blocks };
    conservative.check(&mut conservative.solver(""));
}

#[test]
fn a_small_second_diagonal_block_is_left_to_the_outer_iteration() {
    let [blocks, ..] = Blocks::cases(30, 10, 0);
    let mut whole = blocks.whole();
    (30..40).for_each(|i| whole[(i, i)] = 1e-2);
    let (b, mut x) = (random(40, 1, 1.0, 1), Mat::zeros(40, 1));
    let mut solver = Solver::new(&sparse(&whole), &blocks.options("")).unwrap();
    assert!(solver.solve(b.col_as_slice(0), x.col_as_slice_mut(0)).unwrap().converged());
    assert!((x - whole.partial_piv_lu().solve(b)).norm_max() < 1e-8);
}

#[test]
fn threads_give_the_same_solution() {
    // Large enough for the products with `A` and `W` to be shared.
    let [_, blocks, _] = Blocks::cases(400, 40, 0);
    let mut solver = blocks.solver("threads=2");
    assert!(blocks.check(&mut solver) <= 4);
    assert_eq!(stat(&solver, "threads"), 2.0);
}

#[test]
fn fill_past_the_memory_limit_is_an_error_that_names_the_factor() {
    // The inverse factor of a second difference is a full triangle: 2.9 MiB with its transpose.
    let a = Mat::from_fn(500, 500, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]);
    let blocks = Blocks { a, b: identity(500, 1), c: identity(500, 1) };
    let result = Solver::new(&sparse(&blocks.whole()), &blocks.options("memory_limit=1"));
    assert!(matches!(result, Err(Error::Memory(message)) if message.contains("FSAI")));
    blocks.check(&mut blocks.solver("memory_limit=4"));
}

#[test]
fn the_scale_of_the_whole_matrix_does_not_matter() {
    for (blocks, scale) in Blocks::cases(30, 10, 0).iter().flat_map(|blocks| [(blocks, 1e-200), (blocks, 1e200)]) {
        let blocks = Blocks { a: scale * &blocks.a, b: scale * &blocks.b, c: scale * &blocks.c };
        for variant in ["", "m_orthogonalize=1", "least_squares=gram"] {
            assert!(blocks.check(&mut blocks.solver(variant)) <= 3, "{scale:e}, {variant}");
        }
    }
}
