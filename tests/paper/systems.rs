//! Small dense systems `[A B; -Cᵀ 0]` with the paper's assumptions.

use faer::Mat;
use saddlepoint::sprs::CsMat;
use saddlepoint::{Options, Side, Solver};

/// No dropping, so that the bases and the factor are exact.
pub const EXACT: &str = "saroc_threshold=0 saroc_drop=0 fsai_threshold=0 fsai_drop=0 inner_rtol=1e-12";

/// Entries in `[-1, 1)`, of which about the share `density` are nonzero.
pub fn random(rows: usize, cols: usize, density: f64, seed: u64) -> Mat<f64> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    Mat::from_fn(rows, cols, |_, _| if next() < density { 2.0 * next() - 1.0 } else { 0.0 })
}

pub fn identity(rows: usize, cols: usize) -> Mat<f64> {
    Mat::identity(rows, cols)
}

pub fn skew(n: usize, seed: u64) -> Mat<f64> {
    let half = random(n, n, 0.1, seed);
    &half - half.transpose()
}

pub fn sparse(matrix: &Mat<f64>) -> CsMat<f64> {
    let mut rows = CsMat::empty(saddlepoint::sprs::CSR, matrix.ncols());
    for row in matrix.row_iter() {
        rows = rows.append_outer(&row.iter().copied().collect::<Vec<_>>());
    }
    rows
}

#[derive(Clone)]
pub struct Blocks {
    pub a: Mat<f64>,
    pub b: Mat<f64>,
    pub c: Mat<f64>,
}

impl Blocks {
    /// The symmetric, the structurally symmetric and the general case.
    pub fn cases(n: usize, m: usize, seed: u64) -> [Self; 3] {
        let root = random(n, n, 0.1, seed);
        let a = &root * root.transpose() + 0.2 * identity(n, n);
        let b = random(n, m, 0.15, seed + 100) + identity(n, m);
        let symmetric = Self { a, c: b.clone(), b };
        let structural = Self { a: &symmetric.a + skew(n, seed + 200), ..symmetric.clone() };
        let general = Self { c: &structural.b + 0.1 * random(n, m, 0.1, seed + 300), ..structural.clone() };
        [symmetric, structural, general]
    }

    pub fn whole(&self) -> Mat<f64> {
        let (n, m) = self.b.shape();
        Mat::from_fn(n + m, n + m, |i, j| match (i < n, j < n) {
            (true, true) => self.a[(i, j)],
            (true, false) => self.b[(i, j - n)],
            (false, true) => -self.c[(j, i - n)],
            (false, false) => 0.0,
        })
    }

    /// `method=paper` with the words `name=value` of `settings`, in their order.
    pub fn options(&self, settings: &str) -> Options {
        let (n, m) = self.b.shape();
        let mut options = Options::new();
        options.set("method", "paper").unwrap().set("rtol", 1e-11).unwrap().set_constraints(n..n + m).unwrap();
        for (name, value) in settings.split_whitespace().map(|word| word.split_once('=').unwrap()) {
            options.set(name, value).unwrap();
        }
        options
    }

    pub fn solver(&self, settings: &str) -> Solver {
        Solver::new(&sparse(&self.whole()), &self.options(settings)).unwrap()
    }

    /// The primal rows of a solver's basis.
    pub fn basis(&self, solver: &Solver, side: Side) -> Mat<f64> {
        let basis = solver.basis(side).unwrap();
        Mat::from_fn(self.a.nrows(), basis.cols(), |i, j| basis.get(i, j).copied().unwrap_or(0.0))
    }

    /// Solves for a manufactured solution in both directions, and returns the larger iteration count.
    pub fn check(&self, solver: &mut Solver) -> usize {
        let whole = self.whole();
        let (expected, mut x) = (random(whole.nrows(), 1, 1.0, 7), Mat::zeros(whole.nrows(), 1));
        let forward = solver.solve((&whole * &expected).col_as_slice(0), x.col_as_slice_mut(0)).unwrap();
        assert!(forward.converged() && (&x - &expected).norm_max() < 1e-7, "{forward:?}\n{}", solver.summary());
        let rhs = whole.transpose() * &expected;
        let backward = solver.solve_transpose(rhs.col_as_slice(0), x.col_as_slice_mut(0)).unwrap();
        assert!(backward.converged() && (&x - &expected).norm_max() < 1e-7, "{backward:?}\n{}", solver.summary());
        forward.iterations.max(backward.iterations)
    }
}

pub fn stat(solver: &Solver, name: &str) -> f64 {
    solver.stat(name).unwrap()
}

/// The text of the summary's line with this label, or nothing.
pub fn line(solver: &Solver, label: &str) -> String {
    let summary = solver.summary();
    summary.lines().find_map(|line| line.strip_prefix(label)).unwrap_or_default().trim().into()
}
