//! The discrete gradient of a curl-curl problem with a gauge: a sparse basis `Z` of the kernel of `A`, a vector for each multiplier.
//!
//! The gradient of a multiplier's function lives on the cells that its constraint touches. For a vertex it is the null vector of `A`
//! on the unknowns within those cells. In a hierarchical basis each other gradient is an unknown of its own, with an empty row.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::pairing;
use super::vertices::{Supports, lies_inside};
use crate::host::memory;
use crate::precond::multigrid;
use crate::sparse::{Accumulator, Csr, NONE, Par, graph, vector};
use crate::system::System;

/// The most unknowns around a vertex: those of third-order elements, on many cells.
const LARGEST_PATCH: usize = 600;
/// A vector `x` is null if `xᵀAx` is below this fraction of `xᵀ diag(A) x`.
const NULL_ENERGY: f64 = 1e-11;
/// Entries of a null vector below this fraction of the largest are rounding.
const DROP_TOLERANCE: f64 = 1e-6;

/// A vector, as its unknowns and their entries.
type Sparse = Vec<(usize, f64)>;

/// Workspace for the search around one constraint: the local index of each unknown of its patch.
struct Patch<'a> {
    system: &'a System,
    places: Vec<u32>,
}

impl<'a> Patch<'a> {
    fn new(system: &'a System) -> Self {
        Self { system, places: memory::filled(system.n(), NONE) }
    }

    /// The null vector within the cells of constraint `q`. It is sought on the likely unknowns first, and then on all.
    fn gradient(&mut self, q: usize, is_likely: impl Fn(usize) -> bool) -> Sparse {
        let (a, f) = (&self.system.a, &self.system.f);
        f.neighbours(q).for_each(|j| self.places[j] = 0);
        let is_inside = |j: usize| a.row_len(j) > 0 && lies_inside(a.row(j).0, |k| self.places[k] == 0);
        let inside = memory::collect(f.entries(q).filter(|&(j, _)| is_inside(j)));
        f.neighbours(q).for_each(|j| self.places[j] = NONE);
        let likely = memory::collect(inside.iter().copied().filter(|&(j, _)| is_likely(j)));
        // A null vector on a small part of them belongs to another vertex, whose cells are among these.
        let is_own = |found: &Vec<_>| likely.len() == inside.len() || 3 * found.len() > 2 * likely.len();
        let first = self.null_vector(&likely).filter(is_own);
        first.or_else(|| self.null_vector(Some(&inside).filter(|all| all.len() > likely.len())?)).unwrap_or_default()
    }

    /// The null vector on all unknowns of constraint `q`: dearer, but dropped zeros cannot mislead it.
    fn wide_gradient(&mut self, q: usize) -> Sparse {
        let System { a, f, .. } = self.system;
        self.null_vector(&memory::collect(f.entries(q).filter(|&(j, _)| a.row_len(j) > 0))).unwrap_or_default()
    }

    /// Two steps of inverse iteration on the unknowns of `loads`, starting from its values.
    fn null_vector(&mut self, loads: &[(usize, f64)]) -> Option<Sparse> {
        let (a, len) = (&self.system.a, Some(loads.len()).filter(|len| (2..=LARGEST_PATCH).contains(len))?);
        let roots = memory::collect(loads.iter().map(|&(j, _)| a.get(j, j).abs().sqrt()));
        let mut block = Mat::<f64>::zeros(len, len);
        loads.iter().zip(0..).for_each(|(&(j, _), place)| self.places[j] = place);
        for (k, &(i, _)) in loads.iter().enumerate() {
            let row = a.entries(i).map(|(j, value)| (self.places[j] as usize, value)).filter(|&(l, _)| l < len);
            row.for_each(|(l, value)| block[(l, k)] = value / (roots[l] * roots[k]));
            block[(k, k)] += NULL_ENERGY;
        }
        loads.iter().for_each(|&(j, _)| self.places[j] = NONE);
        let factor = block.llt(Side::Lower).ok()?;
        let first = factor.solve(Col::from_fn(len, |k| loads[k].1 / roots[k]));
        let second = factor.solve(&first);
        let largest = Some(second.norm_max()).filter(|largest| 2.0 * NULL_ENERGY * largest > first.norm_max())?;
        let kept = (0..len).filter(|&k| second[k].abs() > DROP_TOLERANCE * largest);
        Some(memory::collect(kept.map(|k| (loads[k].0, second[k] / largest / roots[k]))))
    }
}

/// Whether any of a few constraints has a gradient.
pub(super) fn may_exist(system: &System) -> bool {
    const TRIES: usize = 3;
    /// The most edges that the cells around a vertex have, on a regular mesh.
    const MOST_EDGES: usize = 54;
    let (n, m) = (system.n(), system.m());
    if m == 0 || m >= n || system.copies() > 1 || system.e.nnz() > 0 {
        return false;
    }
    let (mut patch, unknowns, constraints) = (Patch::new(system), multigrid::sample(n), multigrid::sample(m));
    let is_hierarchical = unknowns.iter().any(|&j| system.a.row_len(j) == 0);
    // The longest rows are those of vertices.
    let mut tried = constraints[..if is_hierarchical { constraints.len() } else { 2 * TRIES }].to_vec();
    tried.sort_by_key(|&q| std::cmp::Reverse(system.f.row_len(q)));
    tried.retain(|&q| system.f.row_len(q) < 4 * LARGEST_PATCH);
    tried.iter().take(TRIES).any(|&q| {
        !patch.gradient(q, |_| true).is_empty()
            || (system.f.row_len(q) <= MOST_EDGES && !patch.wide_gradient(q).is_empty())
    })
}

/// The discrete gradient `Z`, and the low-order spaces that it shows.
pub struct Gradients {
    /// `Zᵀ`, scaled so that `F Z` is symmetric.
    pub rows: Csr,
    /// `F Z`, the multipliers' Laplacian.
    pub laplacian: Csr,
    /// Whether each multiplier is at a vertex.
    pub is_vertex: Vec<bool>,
    /// Whether each primal unknown is of the lowest order.
    pub is_edge: Vec<bool>,
}

impl Gradients {
    /// None unless every constraint has one.
    pub(super) fn new(par: Par, system: &System) -> Option<Self> {
        let (n, m, a) = (system.n(), system.m(), &system.a);
        let mut is_edge = Supports::from(a).maximal(par);
        (0..n).for_each(|j| is_edge[j] &= a.row_len(j) > 0);
        let empty = memory::collect((0..n as u32).filter(|&j| a.row_len(j as usize) == 0));
        let search = |row: &(dyn Fn(&mut Patch, usize) -> Sparse + Sync)| {
            let found: Csr = Csr::from_rows_with(
                par,
                (m, n),
                system.f.nnz() / 8,
                || Patch::new(system),
                |patch, q, sink| {
                    sink.extend(row(patch, q).into_iter());
                },
            );
            (owners(system, &found), found)
        };
        let (mut is_vertex, mut found) = search(&|patch, q| patch.gradient(q, |j| is_edge[j]));
        if is_vertex.iter().filter(|&&is| is).count() + empty.len() < m {
            let again = |patch: &mut Patch, q: usize| {
                if is_vertex[q] { memory::collect(found.entries(q)) } else { patch.wide_gradient(q) }
            };
            (is_vertex, found) = search(&again);
        }
        let others = memory::collect((0..m as u32).filter(|&q| !is_vertex[q as usize]));
        if others.len() != empty.len() {
            return None;
        }
        let (order, block) =
            (&system.layout.order, system.f.part(par, &others, &graph::positions(&empty, n), empty.len()));
        let partners = pairing::diagonal(&block, |k| order[n + others[k] as usize], |k| order[empty[k] as usize])?;
        let places = graph::positions(&others, m);
        let rows: Csr = Csr::from_rows(par, (m, n), found.nnz() + m, |q, sink| match places[q] {
            NONE => sink.extend(found.entries(q)),
            k => sink.push(empty[partners[k as usize] as usize] as usize, 1.0),
        });
        (0..m).filter(|&q| is_vertex[q]).flat_map(|q| found.neighbours(q)).for_each(|j| is_edge[j] = true);

        let unscaled = Csr::product(par, &rows, &system.b, system.b.nnz() / 2);
        let transpose = unscaled.transpose();
        let scales = symmetrising_scales(&unscaled, &transpose)?;
        let laplacian = Csr::from_sums(par, (m, m), unscaled.nnz(), |q, sum| {
            sum.add_all(unscaled.entries(q), scales[q] / 2.0);
            sum.add_all(transpose.entries(q).map(|(k, value)| (k, value * scales[k])), 0.5);
        });
        Some(Self { rows: rows.map(|q, _, value| scales[q] * value), laplacian, is_vertex, is_edge })
    }
}

/// Whether each constraint keeps its vector. A vertex and an edge may have the same cells; the vector goes to the constraint with the larger `|F z|`.
fn owners(system: &System, found: &Csr) -> Vec<bool> {
    let support = |q: usize| found.neighbours(q).map(vector::scramble).fold(0, u64::wrapping_add);
    let load = |q: usize| {
        let sum = found.entries(q).map(|(j, value)| value * system.f.get(q, j)).sum::<f64>();
        (sum / system.row_scale(system.n() + q)).abs()
    };
    let mut claims = memory::collect((0..found.nrows()).filter(|&q| found.row_len(q) > 0).map(|q| (support(q), q)));
    claims.sort_unstable();
    let mut is_owner = memory::zeros(found.nrows());
    for rivals in claims.chunk_by(|a, b| a.0 == b.0) {
        let best = rivals.iter().map(|&(_, q)| q).max_by(|&a, &b| load(a).total_cmp(&load(b)));
        best.into_iter().for_each(|q| is_owner[q] = true);
    }
    is_owner
}

/// Factors for the rows that make a matrix symmetric, with a positive diagonal. Each is fitted to its earlier neighbours.
fn symmetrising_scales(matrix: &Csr, transpose: &Csr) -> Option<Vec<f64>> {
    /// Below this share of the diagonal, an entry may be rounding.
    const WEAK: f64 = 1e-6;
    let (m, mut row) = (matrix.nrows(), Accumulator::new(matrix.nrows()));
    let mut scales = memory::zeros::<f64>(m);
    let diagonal = matrix.diagonal(Par::SERIAL);
    let strong = |q: usize| {
        let least = WEAK * diagonal[q].abs();
        matrix.entries(q).filter(move |entry| entry.1.abs() > least).map(|(k, _)| k)
    };
    for q in graph::levels(m, usize::MAX, strong).order.into_iter().map(|q| q as usize) {
        row.add_all(matrix.entries(q), 1.0);
        let known =
            transpose.entries(q).filter(|&(k, _)| scales[k] != 0.0).map(|(k, mirror)| (row.get(k), scales[k] * mirror));
        let (product, square) =
            known.fold((0.0, 0.0), |(product, square), (own, mirror)| (product + own * mirror, square + own * own));
        scales[q] = if square > (WEAK * diagonal[q]).powi(2) && product != 0.0 {
            (product / square).abs().copysign(row.get(q))
        } else {
            row.get(q).recip()
        };
        row.drain(|_, _| ());
    }
    scales.iter().all(|scale| scale.is_normal()).then_some(scales)
}
