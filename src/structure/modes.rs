//! The near-nullspace that multigrid needs: constants by default, or what the caller has given.

use crate::host::memory;
use crate::precond::multigrid::{Modes, NodalModes};
use crate::sparse::vector;
use crate::system::role::Role;
use crate::system::{Components, System};

/// What the caller knows of the near-nullspace of `A`.
#[derive(Debug, PartialEq)]
pub enum ModeHint {
    /// Vectors of the given length, one after another.
    Vectors(usize, Vec<f64>),
    /// Nodes of the given dimension, one after another.
    Coordinates(usize, Vec<f64>),
}

/// The near-nullspace of `A` on some of the primal unknowns.
pub(super) fn of_primal(
    system: &System,
    components: &Components,
    hint: Option<&ModeHint>,
    unknowns: impl Iterator<Item = usize> + Clone,
) -> Modes {
    let layout = &system.layout;
    // Uncoupled components have no rotations among their modes.
    if let Some(hint) = hint.filter(|_| layout.copies == 1) {
        // Without labels, the numbering has not shown which unknowns form a node.
        let node_size = if components.labels.is_empty() { 1 } else { components.count };
        return Modes::Nodal(hinted(system, hint, node_size, unknowns));
    }
    let component = |i: usize| components.labels.get(i).copied().unwrap_or((i % layout.copies) as u8);
    let mut components = memory::collect(unknowns.clone().map(component));
    if components.iter().all(|&component| component == 0) {
        components = Vec::new();
    }
    Modes::Constants { smooth: constant_vector(system, unknowns), components }
}

/// The caller's vector of ones on some unknowns, scaled to a largest entry of one.
pub fn constant_vector(system: &System, unknowns: impl Iterator<Item = usize> + Clone) -> Vec<f64> {
    /// Keeps products of two entries within single precision.
    const LEAST: f64 = 1e-15;
    let largest = vector::largest(unknowns.clone().map(|i| system.col_scale(i).recip()));
    let entry = |i| (system.col_scale(i).recip().abs() / largest).max(LEAST).copysign(system.col_scale(i));
    memory::collect(unknowns.map(entry))
}

fn hinted(
    system: &System,
    hint: &ModeHint,
    node_size: usize,
    unknowns: impl Iterator<Item = usize> + Clone,
) -> NodalModes {
    let layout = &system.layout;
    // The place of each of the caller's rows among those that are not constraints.
    let ranks = memory::collect(layout.roles().into_iter().scan(0, |next, role| {
        *next += usize::from(role != Role::Constraint);
        Some(next.saturating_sub(1))
    }));
    let (count, node_size) = match *hint {
        ModeHint::Vectors(len, ref values) => (values.len() / len, node_size),
        ModeHint::Coordinates(dimension, _) => (dimension * (dimension + 1) / 2, dimension),
    };
    let entry = |row: usize, mode: usize| match *hint {
        ModeHint::Vectors(len, ref values) => values[mode * len + row],
        ModeHint::Coordinates(dimension, ref values) => {
            let (node, component) = (ranks[row] / dimension, ranks[row] % dimension);
            let coordinate =
                |axis: usize| values.get(node * dimension + axis).map_or(0.0, |value| value - values[axis]);
            // After the translations come the rotations, each in the plane of two successive axes.
            match mode.checked_sub(dimension).map(|first| (first, (first + 1) % dimension)) {
                None => f64::from(mode == component),
                Some((first, second)) if component == first => -coordinate(second),
                Some((first, second)) if component == second => coordinate(first),
                Some(_) => 0.0,
            }
        }
    };
    let (mut nodes, mut values, mut numbers) = (Vec::new(), Vec::new(), memory::filled(system.order(), None));
    let mut node_count = 0;
    for (i, constant) in unknowns.clone().zip(constant_vector(system, unknowns)) {
        let row = layout.order[i] as usize;
        // Numbered as they are met, which keeps the locality of the inner order.
        let number = *numbers[ranks[row] / node_size].get_or_insert_with(|| {
            node_count += 1;
            node_count - 1
        });
        memory::push(&mut nodes, number);
        (0..count).for_each(|mode| memory::push(&mut values, constant * entry(row, mode)));
    }
    NodalModes { count, nodes, values }
}
