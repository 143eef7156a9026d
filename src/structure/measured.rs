//! The profile of a matrix that is spread over several ranks, from the named values that they have measured together.
//!
//! Programs are compiled against these names. A name that is not given has a neutral value, and one that is not known is ignored.

use std::collections::BTreeMap;

use super::constraints::{self, MOST_DENSE};
use super::sample::BALL_VERTICES;
use super::shape;
use super::vertices::{self, Supports};
use crate::error::{Error, Result};
use crate::host::memory;
use crate::plan::{NODAL, Profile, Sample, Shape, Subject, Survey};
use crate::precond::multigrid::{ANNIHILATES, SAMPLES, typical};
use crate::sparse::{Csr, Par, dense};

/// The mean column of a ball's factor over the mean row of its matrix, on a plane mesh and in a solid.
const PLANE_FILL: f64 = 2.2;
const SOLID_FILL: f64 = 3.0;

/// Numbers by name.
#[derive(Default)]
pub struct Measures(pub BTreeMap<String, Vec<f64>>);

/// A survey made of such numbers.
pub struct Measured {
    profile: Profile,
    whole: Shape,
    contraction: f64,
}

impl Measures {
    /// The first number of a name.
    pub fn get(&self, name: &str, otherwise: f64) -> f64 {
        self.all(name).first().copied().filter(|value| !value.is_nan()).unwrap_or(otherwise)
    }

    fn all(&self, name: &str) -> &[f64] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    /// The magnitudes of a measure of some rows, which are repeated or cut to the usual number.
    fn sampled(&self, name: &str, otherwise: f64) -> [f64; SAMPLES] {
        let given = self.all(name);
        std::array::from_fn(|k| given.get(k % given.len().max(1)).map_or(otherwise, |value| value.abs().min(f64::MAX)))
    }

    /// See [`Profile::mass_share`].
    pub fn mass_share(&self) -> f64 {
        typical(self.sampled("block_row_sums", 1.0))
    }

    /// Whether the Gram matrix may have vertices to coarsen to, since it does not annihilate a vector of ones.
    pub fn may_gram_be_hierarchical(&self) -> bool {
        typical(self.sampled("gram_row_sums", 1.0)) > NODAL
    }

    /// The length from which a constraint is dense.
    pub fn dense_length(&self) -> f64 {
        let [entries, unknowns] = ["constraint_entries", "unknowns"].map(|name| self.get(name, 0.0) as usize);
        dense::constraint_length(entries, unknowns) as f64
    }

    /// The sizes of several neighbourhoods are given one after another, each from a radius of 0 to the greatest.
    fn dimension(&self) -> f64 {
        let length = self.get("neighbourhood_radius", 0.0).min(1e6) as usize + 1;
        let exponent = |sizes: &[f64]| {
            let sizes: Vec<_> = sizes.iter().map(|&size| size.max(1.0) as usize).collect();
            let enough = (1..length).find(|&count| shape::is_large_enough(&sizes[..count]));
            shape::growth_exponent(&sizes[..enough.unwrap_or(length)])
        };
        let balls = self.all("neighbourhood_sizes").chunks_exact(length).filter(|_| length > 2);
        shape::typical_exponent(balls.map(exponent).collect())
    }

    /// Reduces them to a profile.
    pub fn survey(&self) -> Measured {
        let (count, is) = (|name| self.get(name, 0.0).max(0.0), |name| self.get(name, 0.0) != 0.0);
        let (unknowns, constraints, dense) = (count("unknowns"), count("constraints"), count("dense_constraints"));
        let is_stabilised = count("stabilisation_entries") > constraints
            && typical(self.sampled("stabilisation_row_sums", 1.0)) < ANNIHILATES;
        let is_laplacian =
            constraints::is_laplacian(self.sampled("gram_row_sums", 1.0), self.sampled("gram_positive_sums", 1.0));
        let profile = Profile {
            unknowns,
            constraints,
            copies: 1.0,
            components: self.get("components", 1.0).max(1.0),
            block_entries: count("block_entries"),
            coupling_entries: count("coupling_entries"),
            stabilisation_entries: count("stabilisation_entries"),
            outer_products: count("outer_products"),
            inner_products: count("inner_products"),
            gram_entries: constraints * self.sampled("gram_row_lengths", 1.0).iter().sum::<f64>() / SAMPLES as f64,
            constrained_share: self.get("constrained_share", 1.0),
            dense_constraints: if dense > MOST_DENSE as f64 { 0.0 } else { dense },
            vertex_share: vertices::share_by_containment(&self.sampled("containments", 0.0)),
            multiplier_vertex_share: 1.0,
            state_share: 0.0,
            mass_share: self.mass_share(),
            asymmetry: count("asymmetry"),
            stabilisation_weight: constraints::stabilisation_weight(self.sampled("stabilisation_weights", 0.0)),
            is_definite: unknowns > 0.0 && is("is_definite"),
            is_mirrored: count("mirror_gap") < Csr::ASSEMBLY_ROUNDING,
            is_stabilised,
            has_checkerboard: false,
            is_gram_laplacian: is_laplacian || is_stabilised,
        };
        let (separator, diameter) = (count("separator").max(1.0), count("diameter").max(1.0));
        let whole = Shape { vertices: profile.order(), separator, diameter, dimension: self.dimension() };
        Measured { profile, whole, contraction: count("contraction") }
    }
}

impl Measured {
    /// The rows and entries of a graph.
    fn size(&self, subject: Subject) -> (f64, f64) {
        match subject {
            Subject::Block => (self.profile.unknowns, self.profile.block_entries),
            Subject::Whole => (self.profile.order(), self.profile.entries()),
            Subject::Gram => (self.profile.constraints, self.profile.gram_entries),
        }
    }
}

impl Survey for Measured {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    fn shape(&self, subject: Subject) -> Shape {
        let vertices = self.size(subject).0;
        Shape { vertices, separator: self.whole.separator * vertices / self.whole.vertices.max(1.0), ..self.whole }
    }

    fn sample(&self, subject: Subject) -> Sample {
        let (rows, entries) = self.size(subject);
        let fill = PLANE_FILL + self.whole.solidity() * (SOLID_FILL - PLANE_FILL);
        Sample { rows: rows.min(BALL_VERTICES as f64), column: fill * entries / rows.max(1.0) }
    }

    fn contraction(&self) -> f64 {
        self.contraction
    }

    fn has_gradients(&self) -> bool {
        false
    }
}

/// What the analysis finds for each row of one rank's piece of a matrix.
pub fn of_piece(piece: &Csr, name: &str) -> Result<Vec<f64>> {
    if name != "is_vertex" {
        return Err(Error::Option(format!("the planner knows no analysis `{name}`")));
    }
    let ones = memory::filled(piece.nrows(), 1.0);
    let flags = Supports::from(piece).hierarchical_vertices(Par::SERIAL, &ones);
    Ok(flags.map_or(ones, |flags| memory::collect(flags.into_iter().map(f64::from))))
}
