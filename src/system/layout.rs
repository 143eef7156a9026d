//! Where each of the caller's unknowns stands inside the solver, and by what it is scaled.

use super::components::{Division, Unknowns};
use super::input::Input;
use super::scaling::{Power, Scaling};
use super::split::Role;
use super::staggered;
use crate::host::memory::{self, bytes_of};
use crate::sparse::{NONE, Par, graph};

/// Below this many primal unknowns the vectors stay in cache whatever their order.
const REORDER_FROM: usize = 4000;

/// Inside, the order is primal unknowns, multipliers, fixed unknowns.
#[derive(Debug)]
pub struct Layout {
    /// The caller's index, from 0, of each unknown.
    pub order: Vec<u32>,
    /// The number of primal unknowns.
    pub primal: usize,
    /// The number of constraints.
    pub constraints: usize,
    /// The number of interleaved components that are expected to have the same matrix, else 1.
    pub copies: usize,
    /// The number of components of the primal field, and the component of each primal unknown if that exceeds 1.
    pub components: (usize, Vec<u8>),
    /// How the factors were chosen.
    pub scaling: Scaling,
    /// The row and the column factor of each unknown.
    pub(super) factors: Vec<[Power; 2]>,
}

impl Layout {
    /// Orders and scales the unknowns. Under [`Scaling::None`] each role keeps the caller's order too.
    pub fn new(par: Par, input: &Input, roles: &[Role], scaling: Scaling) -> Self {
        let rows = |wanted: &dyn Fn(Role) -> bool| {
            memory::collect((0..roles.len() as u32).filter(|&i| wanted(roles[i as usize])))
        };
        let mut order = rows(&|role| role == Role::Primal);
        let mut constraints = rows(&|role| role == Role::Constraint);
        let (mut copies, mut components) = (1, (1, Vec::new()));
        let (factors, ()) = par.for_work(input.matrix.nnz()).join(
            || scaling.factors(par, input, roles),
            || {
                if scaling != Scaling::None {
                    (copies, components) = arrange(par, input, roles, &mut order, &mut constraints);
                }
            },
        );
        let primal = order.len();
        memory::reserve(&mut order, roles.len() - primal);
        order.extend(&constraints);
        order.extend(rows(&|role| role == Role::Fixed));
        let factors = par.for_work(order.len()).collect(order.len(), |at| factors[order[at] as usize]);
        Self { order, primal, constraints: constraints.len(), copies, components, scaling, factors }
    }

    /// The unknowns that the Krylov method sees: all but the fixed ones.
    pub fn free(&self) -> usize {
        self.primal + self.constraints
    }

    /// The role of each row, in the caller's ordering.
    pub fn roles(&self) -> Vec<Role> {
        let mut roles = memory::filled(self.order.len(), Role::Primal);
        self.order[self.primal..self.free()].iter().for_each(|&i| roles[i as usize] = Role::Constraint);
        self.order[self.free()..].iter().for_each(|&i| roles[i as usize] = Role::Fixed);
        roles
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        bytes_of(&self.order) + bytes_of(&self.factors) + self.components.1.len()
    }
}

/// Puts neighbours next to each other, and returns the copies and the components of [`Layout`].
///
/// Threads take contiguous ranges, so this also makes each thread's rows a compact piece of the mesh.
fn arrange(
    par: Par,
    input: &Input,
    roles: &[Role],
    primal: &mut Vec<u32>,
    constraints: &mut [u32],
) -> (usize, (usize, Vec<u8>)) {
    let mut positions = graph::positions(primal, input.order());
    let unknowns = Unknowns { input, list: primal, positions: &positions };
    let identical = unknowns.identical_components();
    let components =
        if identical.is_none() && !primal.is_empty() { label_components(par, unknowns, roles) } else { None };
    let division = identical.unwrap_or(Division::scalar(primal.len()));

    let nodes = primal.len() / division.count;
    let row = |node: usize, component: usize| primal[division.position(node, component)];
    let node_order = if primal.len() < REORDER_FROM {
        memory::collect(0..nodes as u32)
    } else {
        if division.count > 1 {
            positions.fill(NONE);
            (0..nodes).for_each(|node| positions[row(node, 0) as usize] = node as u32);
        }
        let neighbours =
            |node| input.matrix.row(row(node, 0) as usize).0.iter().map(|&j| positions[j as usize] as usize);
        graph::frontal_order(par.for_work(input.matrix.nnz() / division.count), nodes, neighbours)
    };
    let mut arranged = memory::with_capacity(input.order());
    node_order
        .iter()
        .for_each(|&node| arranged.extend((0..division.count).map(|component| row(node as usize, component))));
    *primal = arranged;

    if primal.len() >= REORDER_FROM {
        primal.iter().zip(0..).for_each(|(&i, at)| positions[i as usize] = at);
        // As the primal unknowns are: by the last of their neighbours, and the shorter first.
        let key = |i: u32| {
            let row = input.matrix.row(i as usize).0;
            (row.iter().map(|&j| positions[j as usize].wrapping_add(1)).max(), row.len() as u32, i)
        };
        let mut keys = par.for_work(4 * constraints.len()).collect(constraints.len(), |k| key(constraints[k]));
        keys.sort_unstable();
        constraints.iter_mut().zip(keys).for_each(|(i, key)| *i = key.2);
    }
    let in_order =
        |(count, labels): (usize, Vec<u8>)| (count, memory::collect(primal.iter().map(|&i| labels[i as usize])));
    (division.count, components.map_or((1, Vec::new()), in_order))
}

/// The block size of a coupled vector problem, and each row's component.
fn label_components(par: Par, free: Unknowns, roles: &[Role]) -> Option<(usize, Vec<u8>)> {
    let by_row = |unknowns: Unknowns, count: usize, component: &dyn Fn(usize) -> u8| {
        let mut labels = memory::zeros(roles.len());
        unknowns.list.iter().enumerate().for_each(|(at, &i)| labels[i as usize] = component(at));
        (count, labels)
    };
    let label = |unknowns: Unknowns| {
        unknowns.translations().map(|found| by_row(unknowns, found.count, &|at| found.locate(at).1 as u8))
    };
    let of_free = |(count, labels): (usize, Vec<u8>)| by_row(free, count, &|at| labels[at]);
    // Where only some components of a node are fixed, the pattern shows only with the fixed ones put back.
    let with_fixed = || {
        let list = memory::collect((0..roles.len() as u32).filter(|&i| roles[i as usize] != Role::Constraint));
        label(Unknowns { list: &list, positions: &graph::positions(&list, roles.len()), ..free })
    };
    staggered::directions(par, free, roles)
        .map(of_free)
        .or_else(|| roles.contains(&Role::Fixed).then(with_fixed).flatten())
        .or_else(|| label(free))
        .or_else(|| free.irregular_nodes().map(of_free))
        .or_else(|| free.alike_components().map(|found| by_row(free, found.count, &|at| found.locate(at).1 as u8)))
}
