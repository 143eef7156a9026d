//! The unknowns at the vertices of a mesh, found from a high-order finite element matrix alone.
//!
//! The pattern of an edge, face or cell unknown lies inside that of each of its vertices. In a hierarchical basis the
//! vertex unknowns span the linear elements as they stand, so they are a coarse space, with the rigid motions in it.

use crate::host::memory;
use crate::plan::{MOST_VERTICES, NODAL};
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, graph, vector};

/// One in so many entries of a pattern may lie outside another that contains it: assemblers drop exact zeros.
const DROPPED: usize = 20;
/// A sampled row is compared with so many others at most.
const CANDIDATES: usize = 100;
/// Without one of its vertices, the constant function lacks about the diagonal entry in that row.
const HIDDEN_DEFECT: std::ops::Range<f64> = 0.2..2.5;

/// A square matrix, and for each of its rows a pattern that shows the cells of that unknown: the same row, or a shorter one.
#[derive(Clone, Copy)]
pub struct Supports<'a> {
    /// The matrix.
    pub matrix: &'a Csr,
    /// The patterns.
    pub patterns: &'a Csr,
}

impl<'a> From<&'a Csr> for Supports<'a> {
    fn from(matrix: &'a Csr) -> Self {
        Self { matrix, patterns: matrix }
    }
}

/// Whether all of a pattern, but for dropped zeros, is in a set.
pub fn lies_inside(pattern: &[u32], is_in_set: impl Fn(usize) -> bool) -> bool {
    pattern.iter().filter(|&&j| !is_in_set(j as usize)).nth(pattern.len() / DROPPED).is_none()
}

/// Whether a row is no part of any mesh. It would contain all others.
pub fn is_dense(patterns: &Csr, i: usize) -> bool {
    patterns.row_len(i) > graph::dense_degree(patterns.ncols())
}

fn is_shorter(inner: usize, outer: usize) -> bool {
    inner + 2 * (inner / DROPPED) < outer
}

/// The share of the rows of `patterns` that lie in no longer one, from a sample. `mirror` has the pattern of its transpose.
pub fn share(patterns: &Csr, mirror: &Csr) -> f64 {
    let mut marks = memory::zeros::<bool>(patterns.ncols());
    let mut is_outermost = |i: usize| {
        let own = patterns.row_len(i);
        let Some(rarest) = patterns.neighbours(i).min_by_key(|&j| mirror.row_len(j)) else { return true };
        patterns.neighbours(i).for_each(|j| marks[j] = true);
        let mut longer = mirror.neighbours(rarest).filter(|&j| is_shorter(own, patterns.row_len(j))).take(CANDIDATES);
        let shared = |j: usize| patterns.neighbours(j).filter(|&k| marks[k]).count();
        let is_inside = longer.any(|j| !is_dense(patterns, j) && shared(j) + own / DROPPED >= own);
        patterns.neighbours(i).for_each(|j| marks[j] = false);
        !is_inside
    };
    let rows = if patterns.nrows() > 0 { multigrid::sample(patterns.nrows()) } else { return 1.0 };
    rows.into_iter().filter(|&i| is_outermost(i)).count() as f64 / rows.len() as f64
}

/// The same from the greatest share of each sampled row's pattern that a longer row has.
pub fn share_by_containment(containments: &[f64]) -> f64 {
    let is_outermost = |&&share: &&f64| share < 1.0 - 1.0 / DROPPED as f64;
    containments.iter().filter(is_outermost).count() as f64 / containments.len() as f64
}

/// What is known of a row.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Open,
    /// It lies in a longer one.
    Inside,
    /// One with the same pattern has been asked what it contains.
    Twin,
}

impl Supports<'_> {
    /// Whether each row lies in no longer one.
    pub fn outermost(self, par: Par) -> Vec<bool> {
        let (Self { matrix, patterns }, n) = (self, self.matrix.nrows());
        let parts = par.for_work(patterns.nnz()).map_ranges(n, |rows| {
            let (mut states, mut marks) = (memory::filled(n, State::Open), memory::filled(patterns.ncols(), u32::MAX));
            // The long rows first, which leaves few of the others to ask what they contain.
            let with_length =
                |is_long| rows.clone().filter(move |&i| (patterns.row_len(i) > patterns.nnz() / n) == is_long);
            for outer in with_length(true).chain(with_length(false)) {
                if states[outer] != State::Open || is_dense(patterns, outer) {
                    continue;
                }
                patterns.neighbours(outer).for_each(|j| marks[j] = outer as u32);
                for i in matrix.neighbours(outer) {
                    let (pattern, length) = (patterns.row(i).0, patterns.row_len(outer));
                    let is_marked = |j: usize| marks[j] == outer as u32;
                    if states[i] != State::Inside
                        && is_shorter(pattern.len(), length)
                        && lies_inside(pattern, is_marked)
                    {
                        states[i] = State::Inside;
                    } else if states[i] == State::Open
                        && pattern.len() == length
                        && patterns.neighbours(i).all(is_marked)
                    {
                        states[i] = State::Twin;
                    }
                }
            }
            states
        });
        memory::collect((0..n).map(|i| parts.iter().all(|states| states[i] != State::Inside)))
    }

    /// Whether each unknown is at a vertex, if the basis is hierarchical. `ones` is the caller's vector of ones, as scaled.
    pub fn hierarchical_vertices(self, par: Par, ones: &[f64]) -> Option<Vec<bool>> {
        let defect = |x: &[f64]| multigrid::typical(multigrid::sampled_defects(self.matrix, x, ones));
        if ones.is_empty() || defect(ones) <= NODAL {
            return None;
        }
        let is_outermost = self.outermost(par);
        if is_outermost.iter().filter(|&&is| is).count() as f64 > MOST_VERTICES * ones.len() as f64 {
            return None;
        }
        let mut constant = memory::collect(ones.iter().zip(is_outermost).map(|(one, is)| one * f64::from(is)));
        add_hidden_vertices(par, self.matrix, ones, &mut constant);
        (defect(&constant) < defect(ones)).then(|| memory::collect(constant.iter().map(|&entry| entry != 0.0)))
    }
}

/// A vertex on the surface may lie inside the cells of an inner one, and missing it would pin the coarse space there. The matrix
/// then maps the `constant` function to minus that vertex's column, which is largest on the diagonal.
fn add_hidden_vertices(par: Par, matrix: &Csr, ones: &[f64], constant: &mut [f64]) {
    /// Hidden vertices may be neighbours, and hide each other in turn.
    const PASSES: usize = 4;
    /// Higher functions are mostly small. Beside its stiffest neighbour, a vertex is then this many times as stiff as they are.
    const STIFFER: f64 = 10.0;
    let (diagonal, mut defects) = (matrix.diagonal(par), memory::zeros(ones.len()));
    matrix.multiply(par, constant, &mut defects);
    let stiffness = memory::collect(diagonal.iter().zip(ones).map(|(entry, one)| entry.abs() * one * one));
    let share = |i: usize| stiffness[i] / vector::largest(matrix.neighbours(i).map(|j| stiffness[j]));
    let mut shares = multigrid::sample(ones.len()).map(share);
    let least = STIFFER * *shares.select_nth_unstable_by(multigrid::SAMPLES / 2, f64::total_cmp).1;
    let is_stiff = |i: usize| defects[i].abs() > NODAL * (diagonal[i] * ones[i]).abs() && share(i) > least;
    let stiff = par.for_work(matrix.nnz()).collect(ones.len(), |i| constant[i] == 0.0 && is_stiff(i));
    let add = |i: usize, constant: &mut [f64], defects: &mut [f64]| {
        constant[i] = ones[i];
        matrix.entries(i).for_each(|(j, value)| defects[j] += value * ones[i]);
    };
    (0..ones.len()).filter(|&i| stiff[i]).for_each(|i| add(i, constant, &mut defects));
    for _ in 0..PASSES {
        let mut has_added = false;
        for i in 0..ones.len() {
            let gain = |j: usize| defects[j] * defects[j] / diagonal[j].abs();
            if constant[i] == 0.0
                && HIDDEN_DEFECT.contains(&(-defects[i] / (diagonal[i] * ones[i])))
                && matrix.neighbours(i).all(|j| gain(j) <= gain(i))
            {
                add(i, constant, &mut defects);
                has_added = true;
            }
        }
        if !has_added {
            break;
        }
    }
}
