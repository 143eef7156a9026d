//! Where each of the caller's unknowns stands inside the solver, and by what it is scaled.

use super::copies::{self, Numbering};
use super::found::Found;
use super::input::Input;
use super::role::Role;
use super::scaling::{Power, Scaling};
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
    /// What has been found out about the unknowns so far.
    pub found: Found,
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
        let mut copies = 1;
        let (factors, ()) = par.for_work(input.matrix.nnz()).join(
            || scaling.factors(par, input, roles),
            || {
                if scaling != Scaling::None {
                    copies = arrange(par, input, &mut order, &mut constraints);
                }
            },
        );
        let primal = order.len();
        memory::reserve(&mut order, roles.len() - primal);
        order.extend(&constraints);
        order.extend(rows(&|role| role == Role::Fixed));
        let factors = par.for_work(order.len()).collect(order.len(), |at| factors[order[at] as usize]);
        Self { order, primal, constraints: constraints.len(), copies, found: Found::default(), scaling, factors }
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
        bytes_of(&self.order) + bytes_of(&self.factors) + self.found.bytes()
    }
}

/// Puts neighbours next to each other, and returns [`Layout::copies`].
///
/// Threads take contiguous ranges, so this also makes each thread's rows a compact piece of the mesh.
fn arrange(par: Par, input: &Input, primal: &mut Vec<u32>, constraints: &mut [u32]) -> usize {
    let mut positions = graph::positions(primal, input.order());
    let numbering = copies::find(input, primal, &positions).unwrap_or(Numbering::scalar(primal.len()));
    let copies = numbering.components;

    let nodes = primal.len() / copies;
    let row = |node: usize, component: usize| primal[numbering.position(node, component)];
    let node_order = if primal.len() < REORDER_FROM {
        memory::collect(0..nodes as u32)
    } else {
        if copies > 1 {
            positions.fill(NONE);
            (0..nodes).for_each(|node| positions[row(node, 0) as usize] = node as u32);
        }
        let neighbours =
            |node| input.matrix.row(row(node, 0) as usize).0.iter().map(|&j| positions[j as usize] as usize);
        graph::frontal_order(par.for_work(input.matrix.nnz() / copies), nodes, neighbours)
    };
    let mut arranged = memory::with_capacity(input.order());
    node_order.iter().for_each(|&node| arranged.extend((0..copies).map(|component| row(node as usize, component))));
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
        constraints.iter_mut().zip(keys).for_each(|(i, (.., row))| *i = row);
    }
    copies
}
