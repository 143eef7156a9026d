//! The profile of a system.

use std::cell::OnceCell;

use super::constraints::{GramSample, dense_length, dense_rows, is_stabilised};
use super::{block, components, gradients, sample, states, vertices};
use crate::host::memory;
use crate::plan::{Profile, Sample, Shape, Subject, Survey};
use crate::precond::multigrid;
use crate::sparse::{Csr, Par, graph};
use crate::system::{Scaling, System};

/// So many neighbourhoods are measured, each until it has so many vertices or steps.
const NEIGHBOURHOODS: usize = 7;
pub const NEIGHBOURHOOD: (usize, usize) = (1500, 16);

/// What has been found out so far.
pub struct Findings {
    /// The cheap numbers.
    pub profile: Profile,
    shapes: [OnceCell<Shape>; 3],
    samples: [OnceCell<Sample>; 3],
    contraction: OnceCell<f64>,
    has_gradients: OnceCell<bool>,
}

/// The findings, with the system from which more can be found.
pub struct Surveyor<'a> {
    /// The findings.
    pub findings: &'a Findings,
    /// Their system, or a later one of its sequence.
    pub system: &'a System,
}

impl Findings {
    /// Takes a pass or two over the matrix.
    pub fn new(par: Par, system: &System) -> Self {
        let (n, dense) = (system.n(), dense_length(&system.f));
        let lengths = (0..system.m()).map(|i| system.f.row_len(i));
        let everywhere = lengths.filter(|&len| len >= dense && 6 * len > n).count();
        let is_touched = |i: usize| i < n && system.b.row_len(i) > everywhere;
        // Face elements of high order have many unknowns without a divergence.
        let is_near = |i: usize| system.neighbours(i).any(is_touched);
        let are_all_near = n > 0 && multigrid::sample(n).into_iter().all(is_near);
        let touched = if are_all_near { n } else { (0..n).filter(|&i| is_touched(i)).count() };
        let gram = GramSample::new(system);
        let profile = Profile {
            unknowns: n as f64,
            constraints: system.m() as f64,
            copies: system.copies() as f64,
            components: system.layout.components.0.max(components::count(system.component())) as f64,
            block_entries: system.component().nnz() as f64,
            coupling_entries: (system.b.nnz() + system.f.nnz()) as f64,
            stabilisation_entries: system.e.nnz() as f64,
            outer_products: squared_lengths(&system.f),
            inner_products: squared_lengths(&system.b),
            gram_entries: gram.row_length * system.m() as f64,
            constrained_share: touched as f64 / n.max(1) as f64,
            dense_constraints: dense_rows(system).len() as f64,
            vertex_share: vertices::share(system.component(), system.component()),
            multiplier_vertex_share: vertices::share(&system.f, &system.b),
            state_share: states::share(system),
            mass_share: block::mass_share(system),
            asymmetry: system.asymmetry(par),
            stabilisation_weight: gram.stabilisation_weight,
            is_definite: n > 0 && system.layout.scaling == Scaling::Diagonal,
            is_mirrored: gram.is_mirrored,
            is_stabilised: is_stabilised(system),
            is_gram_laplacian: gram.is_laplacian,
        };
        let (shapes, samples, contraction, has_gradients) = Default::default();
        Self { profile, shapes, samples, contraction, has_gradients }
    }
}

/// The constraints that share an unknown with one, some of them several times.
fn gram_graph<'a>(system: &'a System) -> impl Fn(usize) -> Box<dyn Iterator<Item = usize> + 'a> + Sync + 'a {
    let (f, b, dense_row, dense_column) = (&system.f, &system.b, dense_length(&system.f), dense_length(&system.b));
    move |i| {
        let unknowns = f.neighbours(i).filter(move |&j| f.row_len(i) < dense_row && b.row_len(j) < dense_column);
        Box::new(unknowns.flat_map(|j| b.neighbours(j)).chain(system.e.neighbours(i)))
    }
}

/// The sum of the squared lengths of the rows that are not dense.
fn squared_lengths(matrix: &Csr) -> f64 {
    let dense = dense_length(matrix);
    (0..matrix.nrows()).map(|i| matrix.row_len(i)).filter(|&len| len < dense).map(|len| len * len).sum::<usize>() as f64
}

/// The far side of the middle level of a search stands for the top separator of a nested dissection.
fn shape<I: Iterator<Item = usize>>(n: usize, row: impl Fn(usize) -> I) -> Shape {
    let dense = graph::dense_degree(n);
    let levels = graph::levels(n, dense, &row);
    let Some(piece) = levels.components.iter().max_by_key(|piece| piece.vertices) else { return Shape::default() };
    let places = graph::positions(&levels.order, n);
    let leads_on = |i: &&u32| row(**i as usize).any(|j| places[j] as usize >= piece.middle.end);
    let separator = levels.order[piece.middle.clone()].iter().filter(leads_on).count().max(1);
    Shape {
        vertices: piece.vertices as f64,
        separator: separator as f64,
        diameter: piece.levels as f64,
        dimension: dimension(n, dense, row),
    }
}

/// See [`Shape::dimension`].
fn dimension<I: Iterator<Item = usize>>(n: usize, dense: usize, row: impl Fn(usize) -> I) -> f64 {
    let (mut seen, mut ball, centres) = (memory::zeros::<u8>(n), Vec::new(), multigrid::sample(n));
    let mut powers: [f64; NEIGHBOURHOODS] = std::array::from_fn(|k| {
        let (mark, mut sizes) = (k as u8 + 1, vec![0, 1]);
        ball.clear();
        ball.push(centres[k]);
        seen[centres[k]] = mark;
        while sizes.len() < 4 || (ball.len() < NEIGHBOURHOOD.0 && sizes.len() < NEIGHBOURHOOD.1 + 2) {
            for at in sizes[sizes.len() - 2]..ball.len() {
                let around = Some(row(ball[at])).filter(|around| around.size_hint().0 < dense).into_iter().flatten();
                let fresh = around.filter(|&next| std::mem::replace(&mut seen[next], mark) != mark);
                fresh.for_each(|next| memory::push(&mut ball, next));
            }
            sizes.push(ball.len());
        }
        growth(&sizes[1..])
    });
    upper_tercile(&mut powers)
}

/// The power of its radius with which a neighbourhood grows, given its sizes from a radius of 0 to one of 2 or more.
pub fn growth(sizes: &[usize]) -> f64 {
    let (radius, inner) = (sizes.len() - 1, (sizes.len() - 1) * 2 / 3);
    (sizes[radius] as f64 / sizes[inner] as f64).ln() / (radius as f64 / inner as f64).ln()
}

/// Of the powers of several neighbourhoods, the one that counts: a boundary cuts some short.
pub fn upper_tercile(powers: &mut [f64]) -> f64 {
    *powers.select_nth_unstable_by(2 * powers.len() / 3, f64::total_cmp).1
}

impl Survey for Surveyor<'_> {
    fn profile(&self) -> &Profile {
        &self.findings.profile
    }

    fn shape(&self, subject: Subject) -> Shape {
        let (system, a) = (self.system, self.system.component());
        *self.findings.shapes[subject as usize].get_or_init(|| match subject {
            Subject::Block => shape(a.nrows(), |i| a.neighbours(i)),
            Subject::Whole => shape(system.layout.free(), |i| system.neighbours(i)),
            Subject::Gram => shape(system.m(), gram_graph(system)),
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
        *self.findings.has_gradients.get_or_init(|| gradients::may_exist(self.system))
    }
}
