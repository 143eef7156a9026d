//! What the unknowns of a system are, found from its matrix alone. Each finding has one finder, in a file of its own.

pub mod block;
pub mod coarsening;
pub mod components;
pub mod constraints;
pub mod gradients;
mod interpolation;
pub mod measured;
pub mod modes;
mod pairing;
mod sample;
mod shape;
pub mod states;
pub mod survey;
pub mod vertices;

use std::borrow::Cow;

use crate::host::memory;
use crate::precond::multigrid::Modes;
use crate::sparse::Par;
use crate::system::{Components, System};
use gradients::Gradients;
use modes::{ModeHint, constant_vector};
use vertices::Supports;

/// The findings about a system. Each is computed when it is first asked for, and kept with the system's layout, so this
/// is a view that costs nothing to make. Modes and gradients are large, and are handed over instead of being kept.
#[derive(Clone, Copy)]
pub struct Structure<'a> {
    par: Par,
    system: &'a System,
}

impl<'a> Structure<'a> {
    /// The finders will use these threads.
    pub fn new(par: Par, system: &'a System) -> Self {
        Self { par, system }
    }

    /// The coupled components of `A`. Identical copies, which are uncoupled, count as one.
    pub fn components(self) -> &'a Components {
        self.system.layout.found.components.get_or_init(|| components::find(self.par, self.system))
    }

    /// The component of each row of [`System::component`], in any basis. Empty for a scalar field.
    pub fn component_labels(self) -> Cow<'a, [u8]> {
        match &self.components().labels[..] {
            [] => components::label_by_nodes(self.par, self.system.component(), None).into(),
            labels => labels.into(),
        }
    }

    /// The low-order space of a hierarchical basis: whether each primal unknown is at a vertex.
    pub fn hierarchical_vertices(self) -> Option<&'a [bool]> {
        let (system, copies) = (self.system, self.system.copies());
        let find = || {
            let ones = constant_vector(system, (0..system.n()).step_by(copies));
            let is_vertex = Supports::from(system.component()).hierarchical_vertices(self.par, &ones)?;
            Some(memory::collect((0..system.n()).map(|i| is_vertex[i / copies])))
        };
        system.layout.found.hierarchical_vertices.get_or_init(find).as_deref()
    }

    /// An estimate of the fraction of the primal unknowns that are at vertices, in any basis.
    pub fn vertex_share(self) -> f64 {
        let a = self.system.component();
        *self.system.layout.found.vertex_share.get_or_init(|| vertices::sampled_share(a, a))
    }

    /// The near-nullspace of `A` on some of the primal unknowns: the caller's, or else a constant in each component.
    pub fn modes(self, hint: Option<&ModeHint>, unknowns: impl Iterator<Item = usize> + Clone) -> Modes {
        modes::of_primal(self.system, self.components(), hint, unknowns)
    }

    /// Whether `A` has null vectors within the cells of single constraints, going by a few of them.
    pub fn has_gradients(self) -> bool {
        *self.system.layout.found.has_gradients.get_or_init(|| gradients::may_exist(self.system))
    }

    /// The discrete gradient, if every constraint has a null vector.
    pub fn gradients(self) -> Option<Gradients> {
        Gradients::new(self.par, self.system)
    }

    /// The dense rows of `F`, unless they are too many to treat one by one.
    pub fn dense_constraints(self) -> &'a [u32] {
        self.system.layout.found.dense_constraints.get_or_init(|| constraints::dense_rows(self.system))
    }
}
