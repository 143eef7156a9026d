//! A Rust caller whose thread flushes subnormal numbers to zero, as after loading a library built with `-ffast-math`.
#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#![allow(unsafe_code)]

use std::arch::asm;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};

use saddlepoint::{CsrView, Direction, Options, Solver, io};

/// 1.1e-305, a power of two, so that scaling by it is exact.
const NEAR_UNDERFLOW: f64 = f64::MIN_POSITIVE * 512.0;

fn set_flushing(is_on: bool) {
    // SAFETY: only the modes of underflow differ from the default, which is what these tests are about.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("ldmxcsr [{}]", in(reg) &if is_on { 0x9fc0_u32 } else { 0x1f80 });
        #[cfg(target_arch = "aarch64")]
        asm!("msr fpcr, {}", in(reg) u64::from(is_on) << 24);
    }
}

fn is_flushing() -> bool {
    black_box(black_box(f64::MIN_POSITIVE) / 2.0).to_bits() == 0
}

fn flushed<T>(call: impl FnOnce() -> T) -> T {
    set_flushing(true);
    let result = black_box(call());
    assert!(is_flushing());
    set_flushing(false);
    result
}

/// The solution: every other entry is subnormal.
fn exact(i: usize) -> f64 {
    NEAR_UNDERFLOW / [1.0, 4096.0][i % 2]
}

/// A grid's Laplacian with the sums of some pairs prescribed.
struct Grid {
    row_ptr: Vec<usize>,
    col_idx: Vec<usize>,
    values: Vec<f64>,
    b: Vec<f64>,
}

impl Grid {
    fn new(side: usize) -> Self {
        let (n, m) = (side * side, side);
        let mut grid = Self { row_ptr: vec![0], col_idx: vec![], values: vec![], b: vec![] };
        for i in 0..n + m {
            let row: Vec<(usize, f64)> = if i < n {
                let near = [i.wrapping_sub(side), i.wrapping_sub(1), i + 1, i + side].into_iter().filter(|&j| j < n);
                near.map(|j| (j, -1.0)).chain([(i, 4.0)]).chain((i < 2 * m).then_some((n + i / 2, 1.0))).collect()
            } else {
                vec![(2 * (i - n), 1.0), (2 * (i - n) + 1, 1.0)]
            };
            grid.col_idx.extend(row.iter().map(|entry| entry.0));
            grid.values.extend(row.iter().map(|entry| entry.1));
            grid.b.push(row.iter().map(|&(j, value)| value * exact(j)).sum());
            grid.row_ptr.push(grid.values.len());
        }
        grid
    }

    fn solver(&self, threads: usize) -> Solver {
        let mut options = Options::new();
        options.set("threads", threads).unwrap().set("method", "projection").unwrap();
        options.set("inner", "multigrid").unwrap().set("rtol", 1e-10).unwrap();
        Solver::new(CsrView::square(&self.row_ptr, &self.col_idx, &self.values), &options).unwrap()
    }
}

#[test]
fn flushing_changes_no_solution_and_the_monitor_runs_under_it() {
    let grid = Grid::new(150);
    for threads in [1, 2] {
        let (mut expected, mut x, mut seen) = (vec![0.0; grid.b.len()], vec![0.0; grid.b.len()], Vec::new());
        let unflushed = grid.solver(threads).solve(&grid.b, &mut expected).unwrap();
        let mut solver = flushed(|| grid.solver(threads));
        let mut monitor = |_, _| {
            seen.push(is_flushing());
            true
        };
        let outcome = flushed(|| solver.solve_with(Direction::Forward, &grid.b, &mut x, Some(&mut monitor))).unwrap();
        assert!(
            outcome.converged() && x.iter().zip(0..).all(|(x, i)| (x - exact(i)).abs() < 1e-6 * NEAR_UNDERFLOW),
            "{outcome}"
        );
        assert!(outcome == unflushed && x == expected);
        assert!(!seen.is_empty() && !seen.contains(&false));
        assert_eq!(solver.stat("threads").unwrap(), threads as f64);
    }
}

#[test]
fn a_monitor_that_panics_leaves_the_caller_its_modes() {
    let grid = Grid::new(10);
    let (mut solver, mut x) = (grid.solver(1), vec![0.0; grid.b.len()]);
    let solve = || solver.solve_with(Direction::Forward, &grid.b, &mut x, Some(&mut |_, _| panic!("the monitor's")));
    assert!(flushed(|| catch_unwind(AssertUnwindSafe(solve))).is_err());
}

#[test]
fn flushing_changes_no_file() {
    // A mirrored triangle and summed duplicates give the reader arithmetic to do.
    let text = "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 1e-310\n";
    let matrix = flushed(|| io::read_matrix_from(text.as_bytes(), "matrix")).unwrap();
    assert_eq!(matrix.values, [-1e-310, 1e-310]);
    let text = "%%MatrixMarket matrix coordinate real general\n2 1 3\n1 1 5e-324\n1 1 5e-324\n2 1 -1e-310\n";
    let vector = flushed(|| io::read_vector_from(text.as_bytes(), "vector", 2)).unwrap();
    assert_eq!(vector, [1e-323, -1e-310]);
    let path = format!("{}/subnormals.mtx", env!("CARGO_TARGET_TMPDIR"));
    flushed(|| io::write_vector(&path, &vector)).unwrap();
    assert_eq!(io::read_vector(&path, 2).unwrap(), vector);
}
