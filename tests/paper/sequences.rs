//! An update keeps the bases while the constraints stand.

use saddlepoint::Side;

use crate::systems::{Blocks, EXACT, identity, line, skew, sparse, stat};

#[test]
fn the_bases_outlive_a_change_of_a_and_not_one_of_the_constraints() {
    for mut blocks in Blocks::cases(40, 12, 0) {
        for flag in [0, 1] {
            let mut solver = blocks.solver(&format!("{EXACT} mgs_drop=0 m_orthogonalize={flag}"));
            let mut step = |blocks: &Blocks, is_kept: bool| {
                solver.update(&sparse(&blocks.whole())).unwrap();
                assert_eq!(line(&solver, "basis").contains("kept"), is_kept);
                assert_eq!(stat(&solver, "saroc_seconds") == 0.0, is_kept);
                assert!((blocks.b.transpose() * blocks.basis(&solver, Side::Left)).norm_max() < 1e-12);
                assert!((blocks.c.transpose() * blocks.basis(&solver, Side::Right)).norm_max() < 1e-12);
                // Only a factor of the new matrix is this good.
                assert!(blocks.check(&mut solver) <= 2 && stat(&solver, "inner_iterations") <= 3.0);
            };
            for k in 0..3 {
                blocks.a = 2.0 * &blocks.a + identity(40, 40) + f64::from(k) * skew(40, 9);
                step(&blocks, true);
            }
            let mut changed = blocks.clone();
            changed.c[(20, 3)] += 0.1;
            step(&changed, false);
            changed.b[(21, 3)] += 0.1;
            step(&changed, false);
            step(&changed, true);
            blocks.a = 0.125 * &blocks.a;
        }
    }
}
