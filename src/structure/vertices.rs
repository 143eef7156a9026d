//! The unknowns at the vertices of a mesh, found from a high-order finite element matrix alone.
//!
//! The support of an edge, face or cell function lies inside that of each of its vertices, and so does its row's pattern.
//! The vertices are therefore the *maximal* rows, whose pattern lies in no longer one. On the boundary a vertex may be
//! *hidden* inside the support of an inner one, and only the values can tell; how they do depends on the basis.

use crate::host::memory;
use crate::plan::{MOST_VERTICES, NODAL};
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, dense, vector};

/// One in so many entries of a pattern may lie outside another that contains it: assemblers drop exact zeros.
const ENTRIES_PER_ZERO: usize = 20;
/// A sampled row is compared with so many others at most.
const MOST_COMPARISONS: usize = 100;
/// In a hierarchical basis the higher functions are small. Relative to its stiffest neighbour, a vertex is this many times
/// as stiff as the median unknown.
const VERTEX_STIFFNESS_RATIO: f64 = 10.0;
/// On the same cells, an edge's quadratic function is at least twice as stiff as that of its vertex.
const EDGE_STIFFNESS_RATIO: f64 = 1.9;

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
    pattern.iter().filter(|&&j| !is_in_set(j as usize)).nth(pattern.len() / ENTRIES_PER_ZERO).is_none()
}

/// Whether a row is no part of any mesh. It would contain all others.
pub fn is_dense(patterns: &Csr, i: usize) -> bool {
    patterns.row_len(i) > dense::mesh_degree(patterns.ncols())
}

fn is_shorter(inner: usize, outer: usize) -> bool {
    inner + 2 * (inner / ENTRIES_PER_ZERO) < outer
}

/// The fraction of the rows of `patterns` that are maximal, from a sample. `mirror` has the pattern of its transpose.
pub fn sampled_share(patterns: &Csr, mirror: &Csr) -> f64 {
    let mut marks = memory::zeros::<bool>(patterns.ncols());
    let mut is_maximal = |i: usize| {
        let own = patterns.row_len(i);
        let Some(rarest) = patterns.neighbours(i).min_by_key(|&j| mirror.row_len(j)) else { return true };
        patterns.neighbours(i).for_each(|j| marks[j] = true);
        let mut longer =
            mirror.neighbours(rarest).filter(|&j| is_shorter(own, patterns.row_len(j))).take(MOST_COMPARISONS);
        let shared = |j: usize| patterns.neighbours(j).filter(|&k| marks[k]).count();
        let is_inside = longer.any(|j| !is_dense(patterns, j) && shared(j) + own / ENTRIES_PER_ZERO >= own);
        patterns.neighbours(i).for_each(|j| marks[j] = false);
        !is_inside
    };
    let rows = if patterns.nrows() > 0 { multigrid::sample(patterns.nrows()) } else { return 1.0 };
    rows.into_iter().filter(|&i| is_maximal(i)).count() as f64 / rows.len() as f64
}

/// The same from the greatest share of each sampled row's pattern that a longer row has.
pub fn share_by_containment(containments: &[f64]) -> f64 {
    let is_maximal = |&&share: &&f64| share < 1.0 - 1.0 / ENTRIES_PER_ZERO as f64;
    containments.iter().filter(is_maximal).count() as f64 / containments.len() as f64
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
    /// Whether each row is maximal.
    pub fn maximal(self, par: Par) -> Vec<bool> {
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

    /// Whether each unknown is at a vertex, if the basis is hierarchical and of high order. `ones` is the caller's vector
    /// of ones, as scaled. In such a basis the constant function is 1 at the vertices and 0 elsewhere.
    pub fn hierarchical_vertices(self, par: Par, ones: &[f64]) -> Option<Vec<bool>> {
        let defect = |x: &[f64]| multigrid::typical(multigrid::sampled_defects(self.matrix, x, ones));
        if ones.is_empty() || defect(ones) <= NODAL {
            return None;
        }
        let is_maximal = if_high_order(self.maximal(par))?;
        let mut constant = memory::collect(ones.iter().zip(is_maximal).map(|(one, is)| one * f64::from(is)));
        add_hidden_vertices(par, self.matrix, ones, &mut constant);
        (defect(&constant) < defect(ones)).then(|| memory::collect(constant.iter().map(|&entry| entry != 0.0)))
    }

    /// The same for a nodal basis. A hidden vertex has the pattern of its edge to the inner vertex, and is less stiff.
    pub fn nodal_vertices(self, par: Par, ones: &[f64]) -> Option<Vec<bool>> {
        let (matrix, is_maximal, diagonal) = (self.matrix, self.maximal(par), self.matrix.diagonal(par));
        let stiffness = |i: usize| diagonal[i] * ones[i] * ones[i];
        let is_hidden = |i: usize| {
            let as_long = matrix.neighbours(i).filter(|&j| j != i && matrix.row_len(j) == matrix.row_len(i));
            let mut stiffer = as_long.filter(|&j| stiffness(j) > EDGE_STIFFNESS_RATIO * stiffness(i));
            stiffer.any(|j| matrix.row(j).0.iter().all(|k| matrix.row(i).0.contains(k)))
        };
        if_high_order(par.for_work(matrix.nnz()).collect(ones.len(), |i| is_maximal[i] || is_hidden(i)))
    }
}

/// The flags, unless so many unknowns are vertices that the elements are of low order.
fn if_high_order(is_vertex: Vec<bool>) -> Option<Vec<bool>> {
    let vertices = is_vertex.iter().filter(|&&is| is).count();
    (vertices as f64 <= MOST_VERTICES * is_vertex.len() as f64).then_some(is_vertex)
}

/// Completes the `constant` function of a hierarchical basis; a missing vertex would pin the coarse space there.
/// A hidden vertex is a stiff unknown whose row does not annihilate the incomplete function.
fn add_hidden_vertices(par: Par, matrix: &Csr, ones: &[f64], constant: &mut [f64]) {
    let (n, diagonal, mut defects) = (ones.len(), matrix.diagonal(par), memory::zeros(ones.len()));
    matrix.multiply(par, constant, &mut defects);
    let stiffness = memory::collect(diagonal.iter().zip(ones).map(|(entry, one)| entry.abs() * one * one));
    let relative_stiffness = |i: usize| stiffness[i] / vector::largest(matrix.neighbours(i).map(|j| stiffness[j]));
    let median =
        *multigrid::sample(n).map(relative_stiffness).select_nth_unstable_by(multigrid::SAMPLES / 2, f64::total_cmp).1;
    let is_hidden = par.for_work(matrix.nnz()).collect(n, |i| {
        constant[i] == 0.0
            && defects[i].abs() > NODAL * (diagonal[i] * ones[i]).abs()
            && relative_stiffness(i) > VERTEX_STIFFNESS_RATIO * median
    });
    (0..n).filter(|&i| is_hidden[i]).for_each(|i| constant[i] = ones[i]);
}
