//! The first coarse space of multigrid: the vertices of a high-order basis, or else aggregates.

use super::modes::{ModeHint, constant_vector};
use super::vertices::Supports;
use super::{Structure, components, interpolation};
use crate::host::memory;
use crate::plan::MOST_VERTICES;
use crate::precond::multigrid::{Modes, Transfer, first_of_pairs};
use crate::sparse::{Csr, NONE, Par, graph};
use crate::system::System;

/// What the summary calls multigrid that starts at the vertices.
const VERTEX: &str = "vertex";

/// For a `matrix` like `A` on some of the primal unknowns.
pub fn of_primal(
    par: Par,
    system: &System,
    hint: Option<&ModeHint>,
    matrix: &Csr,
    unknowns: impl Iterator<Item = usize> + Clone,
) -> Transfer {
    let structure = Structure::new(par, system);
    let modes = structure.modes(hint, unknowns.clone());
    let Modes::Constants { smooth, components: labels } = modes else { return Transfer::new(par, matrix, &modes) };
    let needs_labels = labels.is_empty() && system.copies() == 1;

    // In a hierarchical basis the vertex functions are a coarse space as they stand, and a nodal basis of it.
    if let Some(is_vertex) = structure.hierarchical_vertices() {
        let kept = memory::collect(unknowns.zip(0..).filter(|&(i, _)| is_vertex[i]).map(|(_, at)| at));
        let (places, smooth) = (graph::positions(&kept, matrix.nrows()), picked(&smooth, &kept));
        let components = if needs_labels {
            components::label_by_nodes(par, &matrix.part(par, &kept, &places, kept.len()), Some(&smooth))
        } else {
            picked(&labels, &kept)
        };
        return Transfer::by(injection(&places, kept.len()), Modes::Constants { smooth, components }, VERTEX);
    }

    let labels = if needs_labels { components::label_by_nodes(par, matrix, Some(&smooth)) } else { labels };
    let is_coupled = system.copies() == 1 && !labels.is_empty();
    if is_coupled && structure.vertex_share() <= MOST_VERTICES {
        let separated = components::separated(par, matrix, &labels);
        if let Some(vertices) = Supports::from(&separated).nodal_vertices(par, &smooth) {
            let prolongation = interpolation::from_vertices(par, &separated, &vertices, &smooth);
            let kept = listed(&vertices);
            let modes = Modes::Constants { smooth: picked(&smooth, &kept), components: picked(&labels, &kept) };
            return Transfer::by(prolongation, modes, VERTEX);
        }
    }
    Transfer::new(par, matrix, &Modes::Constants { smooth, components: labels })
}

/// For `A` without the couplings between its components, which leaves scalar problems.
pub fn of_separate(par: Par, system: &System, matrix: &Csr) -> Transfer {
    of_scalar(par, matrix.into(), constant_vector(system, 0..system.n()))
}

fn picked<T: Copy>(values: &[T], places: &[u32]) -> Vec<T> {
    memory::collect(places.iter().filter_map(|&at| values.get(at as usize).copied()))
}

/// For a matrix like a Laplacian, with the caller's vector of `ones` as it is scaled.
pub fn of_scalar(par: Par, supports: Supports, ones: Vec<f64>) -> Transfer {
    match supports.hierarchical_vertices(par, &ones) {
        Some(is_vertex) => to_vertices(par, supports.matrix, &is_vertex, &ones),
        None => Transfer::new(par, supports.matrix, &Modes::scalar(ones)),
    }
}

/// For two interleaved fields, the first of which has such a matrix.
pub fn of_pairs(par: Par, matrix: &Csr, ones: Vec<f64>) -> Transfer {
    of_scalar(par, (&first_of_pairs(par, matrix)).into(), ones).for_pairs(par)
}

/// For a Laplacian in a hierarchical basis, whose vertices are known.
pub fn to_vertices(par: Par, matrix: &Csr, is_vertex: &[bool], ones: &[f64]) -> Transfer {
    let kept = listed(is_vertex);
    let modes = Modes::scalar(picked(ones, &kept));
    if kept.len() == ones.len() {
        return Transfer::new(par, matrix, &modes);
    }
    Transfer::by(injection(&graph::positions(&kept, ones.len()), kept.len()), modes, VERTEX)
}

/// For a curl-curl matrix, whose lowest-order unknowns are known, and the gradients of all the multipliers' functions.
pub fn to_edges(par: Par, matrix: &Csr, is_edge: &[bool], gradient: &Csr, is_vertex: &[bool]) -> Transfer {
    let (edges, vertices) = (listed(is_edge), listed(is_vertex));
    let is_lowest_order = edges.len() as f64 > MOST_VERTICES * is_edge.len() as f64;
    let kept = if is_lowest_order { memory::collect(0..is_edge.len() as u32) } else { edges };
    let modes =
        Modes::Gradients(gradient.part(par, &kept, &graph::positions(&vertices, is_vertex.len()), vertices.len()));
    if is_lowest_order {
        return Transfer::new(par, matrix, &modes);
    }
    Transfer::by(injection(&graph::positions(&kept, is_edge.len()), kept.len()), modes, "edge")
}

fn listed(is_chosen: &[bool]) -> Vec<u32> {
    memory::collect((0..is_chosen.len() as u32).filter(|&i| is_chosen[i as usize]))
}

/// The prolongation that keeps the unknowns which have one of so many `places`.
fn injection(places: &[u32], count: usize) -> Csr<f32> {
    Csr::from_rows(Par::SERIAL, (places.len(), count), count, |i, sink| {
        sink.extend_where([(places[i] as usize, 1.0, places[i] != NONE)].into_iter());
    })
}
