//! The numbers by which the planner judges a system.

use std::cell::OnceCell;

use super::constraints::{GramSample, has_checkerboard, is_stabilised};
use super::modes::constant_vector;
use super::{Structure, block, sample, shape, states, vertices};
use crate::plan::{Profile, Sample, Shape, Subject, Survey};
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, dense};
use crate::system::{Scaling, System};

/// The profile, and those of the dearer measurements that have been asked for.
pub struct Findings {
    /// The cheap numbers.
    pub profile: Profile,
    shapes: [OnceCell<Shape>; 3],
    samples: [OnceCell<Sample>; 3],
    contraction: OnceCell<f64>,
}

/// The findings, with the system from which more can be found.
pub struct Surveyor<'a> {
    /// What has been measured so far.
    pub findings: &'a Findings,
    /// Their system, or a later one of its sequence.
    pub system: &'a System,
}

impl Findings {
    /// Takes a pass or two over the matrix.
    pub fn new(par: Par, system: &System) -> Self {
        let (n, structure) = (system.n(), Structure::new(par, system));
        let constant_multiplier = constant_vector(system, n..system.layout.free());
        let is_stabilised = is_stabilised(system, &constant_multiplier);
        let gram = GramSample::new(system, &constant_multiplier, is_stabilised);
        let profile = Profile {
            unknowns: n as f64,
            constraints: system.m() as f64,
            copies: system.copies() as f64,
            components: structure.components().count as f64,
            block_entries: system.component().nnz() as f64,
            coupling_entries: (system.b.nnz() + system.f.nnz()) as f64,
            stabilisation_entries: system.e.nnz() as f64,
            outer_products: squared_lengths(&system.f),
            inner_products: squared_lengths(&system.b),
            gram_entries: gram.row_length * system.m() as f64,
            constrained_share: constrained_share(system, structure.dense_constraints()),
            dense_constraints: structure.dense_constraints().len() as f64,
            vertex_share: structure.vertex_share(),
            multiplier_vertex_share: vertices::sampled_share(&system.f, &system.b),
            state_share: states::share(system, &constant_multiplier),
            mass_share: block::mass_share(system),
            asymmetry: system.asymmetry(par),
            stabilisation_weight: gram.stabilisation_weight,
            is_definite: n > 0 && system.layout.scaling == Scaling::Diagonal,
            is_mirrored: gram.is_mirrored,
            is_stabilised,
            has_checkerboard: has_checkerboard(system),
            is_gram_laplacian: gram.is_laplacian,
        };
        let (shapes, samples, contraction) = Default::default();
        Self { profile, shapes, samples, contraction }
    }
}

/// See [`Profile::constrained_share`].
fn constrained_share(system: &System, dense_constraints: &[u32]) -> f64 {
    let n = system.n();
    let is_constrained = |i: usize| i < n && system.b.row(i).0.iter().any(|row| !dense_constraints.contains(row));
    // Face elements of high order have many unknowns without a divergence.
    if n > 0 && multigrid::sample(n).into_iter().all(|i| system.neighbours(i).any(is_constrained)) {
        return 1.0;
    }
    (0..n).filter(|&i| is_constrained(i)).count() as f64 / n.max(1) as f64
}

/// The graph of the Gram matrix: for a constraint, those that share an unknown with it, some of them several times.
fn gram_graph<'a>(system: &'a System) -> impl Fn(usize) -> Box<dyn Iterator<Item = usize> + 'a> + Sync + 'a {
    let (f, b, dense_row, dense_column) =
        (&system.f, &system.b, dense::product_length(&system.f), dense::product_length(&system.b));
    move |i| {
        let unknowns = f.neighbours(i).filter(move |&j| f.row_len(i) < dense_row && b.row_len(j) < dense_column);
        Box::new(unknowns.flat_map(|j| b.neighbours(j)).chain(system.e.neighbours(i)))
    }
}

/// The sum of the squared lengths of the rows that are not dense.
fn squared_lengths(matrix: &Csr) -> f64 {
    let dense = dense::product_length(matrix);
    (0..matrix.nrows()).map(|i| matrix.row_len(i)).filter(|&len| len < dense).map(|len| len * len).sum::<usize>() as f64
}

impl Survey for Surveyor<'_> {
    fn profile(&self) -> &Profile {
        &self.findings.profile
    }

    fn shape(&self, subject: Subject) -> Shape {
        let (system, a) = (self.system, self.system.component());
        *self.findings.shapes[subject as usize].get_or_init(|| match subject {
            Subject::Block => shape::measure(a.nrows(), |i| a.neighbours(i)),
            Subject::Whole => shape::measure(system.layout.free(), |i| system.neighbours(i)),
            Subject::Gram => shape::measure(system.m(), gram_graph(system)),
        })
    }

    fn sample(&self, subject: Subject) -> Sample {
        let (system, a, copies) = (self.system, self.system.component(), self.system.copies());
        let (n, nodes) = (system.n(), a.nrows());
        // Identical components are one vertex.
        let vertex = move |i: usize| if i < n { i / copies } else { i - n + nodes };
        let around = |at: usize| system.neighbours(if at < nodes { at * copies } else { at - nodes + n }).map(vertex);
        let rows = |at: usize| if at < nodes { copies as u32 } else { 1 };
        *self.findings.samples[subject as usize].get_or_init(|| match subject {
            Subject::Block => sample::ball(nodes, nodes / 2, |_| 1, |i| a.neighbours(i)),
            Subject::Whole => sample::ball(nodes + system.m(), nodes / 2, rows, around),
            Subject::Gram => sample::ball(system.m(), system.m() / 2, |_| 1, gram_graph(system)),
        })
    }

    fn contraction(&self) -> f64 {
        *self.findings.contraction.get_or_init(|| block::contraction(self.system))
    }

    fn has_gradients(&self) -> bool {
        Structure::new(Par::SERIAL, self.system).has_gradients()
    }
}
