//! The system that remains after an elimination, as a caller might have handed it over.
//!
//! It keeps the caller's units and order, and each eliminated primal unknown as a Dirichlet row. So the nodes stay complete, and
//! the same finders tell its structure.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::ties::{self, Ties};
use crate::error::Result;
use crate::host::memory::{self, Budget, bytes_of};
use crate::methods::Context;
use crate::precond::{Direction, Footprint};
use crate::sparse::{Accumulator, Csr, NONE, Par, graph};
use crate::system::role::Role;
use crate::system::split;
use crate::system::{Input, Scaling, System};

/// The memory that forming the rest takes for a moment, over that of the system.
const FORMING_SPACE: usize = 3;

/// What remains of a system, and where its unknowns come from.
pub struct Reduction {
    /// The Schur complement.
    pub system: System,
    /// For each of its unknowns, in its caller's order, the unknown of the original caller.
    pub caller_unknowns: Vec<u32>,
    /// The time that it took to form.
    pub seconds: f64,
    /// The eliminated unknowns, in the inner order of the original system.
    pub(super) pivots: Vec<u32>,
    /// How many multipliers have left.
    pub(super) multipliers: usize,
    /// For each unknown of the rest, in its inner order, the original's; [`NONE`] where it only holds a place.
    origins: Vec<u32>,
    transposed: OnceLock<System>,
}

impl Reduction {
    /// None unless the (1,1) block may be definite, there are ties, and the rest fits in the `budget`.
    pub fn find(par: Par, system: &System, budget: Budget) -> Option<Arc<Self>> {
        let start = Instant::now();
        let find = || {
            let ties = ties::find(par, system)?;
            budget.check(FORMING_SPACE * 12 * system.nnz(), "").ok()?;
            Self::new(par, system, ties).ok()
        };
        let found = (system.layout.scaling == Scaling::Diagonal).then(|| memory::recover(|| Ok(find())));
        found?.ok()?.map(|reduction| Arc::new(Self { seconds: start.elapsed().as_secs_f64(), ..reduction }))
    }

    fn new(par: Par, system: &System, ties: Ties) -> Result<Self> {
        let (n, free) = (system.n(), system.layout.free());
        let mut is_gone = memory::collect((0..system.order()).map(|i| i >= free));
        ties.pivots.iter().chain(&ties.redundant).for_each(|&i| is_gone[i as usize] = true);
        let is_multiplier = |i: usize| (n..free).contains(&i);
        let mut kept = graph::positions(&system.layout.order, system.order());
        kept.retain(|&i| !(is_gone[i as usize] && is_multiplier(i as usize)));

        let input = Input::of_csr(par, complement(par, system, &ties.substitution, &kept, &is_gone))?;
        let role = |&i: &u32| if is_multiplier(i as usize) { Role::Constraint } else { Role::Primal };
        let mut roles = memory::collect(kept.iter().map(role));
        split::mark_fixed(&input, &mut roles);
        let rest = System::scaled(par, &input, &roles);
        let origins = rest.layout.order.iter().map(|&at| kept[at as usize]);
        Ok(Self {
            origins: memory::collect(origins.map(|i| if is_gone[i as usize] { NONE } else { i })),
            caller_unknowns: memory::collect(kept.iter().map(|&i| system.layout.order[i as usize])),
            system: rest,
            seconds: 0.0,
            multipliers: system.order() - kept.len(),
            pivots: ties.pivots,
            transposed: OnceLock::new(),
        })
    }

    /// The rest, or its transpose.
    pub(super) fn oriented(&self, direction: Direction) -> &System {
        match direction {
            Direction::Forward => &self.system,
            Direction::Transposed => self.transposed.get_or_init(|| self.system.transpose()),
        }
    }

    /// Takes a right-hand side of the original system to the rest's order and scale.
    pub(super) fn restrict(&self, original: Context, r: &[f64], b: &mut [f64]) {
        let rest = self.oriented(original.direction());
        original.par.for_work(b.len()).fill(b, |k| match self.origins[k] {
            NONE => 0.0,
            i => r[i as usize] * (rest.row_scale(k) / original.system.row_scale(i as usize)),
        });
    }

    /// Takes a solution of the rest back, with zeros for the eliminated unknowns.
    pub(super) fn extend(&self, original: Context, x: &[f64], z: &mut [f64]) {
        let rest = self.oriented(original.direction());
        z.fill(0.0);
        for (k, &i) in self.origins.iter().enumerate().filter(|&(_, &i)| i != NONE) {
            z[i as usize] = x[k] * (rest.col_scale(k) / original.system.col_scale(i as usize));
        }
    }

    /// The number that a constraint of the rest has in the `original` system.
    pub(super) fn outer_constraint(&self, original: &System, constraint: usize) -> usize {
        self.origins[self.system.n() + constraint] as usize - original.n()
    }

    pub(super) fn footprint(&self) -> Footprint {
        let systems: usize = self.transposed.get().into_iter().chain([&self.system]).map(System::bytes).sum();
        let tables: usize =
            [&self.caller_unknowns, &self.pivots, &self.origins].map(|list| bytes_of(list)).iter().sum();
        Footprint { nonzeros: self.system.nnz(), bytes: systems + tables }
    }
}

/// `UᵀWU` in the caller's units, with a row for each of the unknowns that are `kept`. One that `is_gone` has a unit row.
fn complement(par: Par, system: &System, substitution: &Csr, kept: &[u32], is_gone: &[bool]) -> Csr {
    let (n, a, places) = (system.n(), system.whole_a(par), graph::positions(kept, system.order()));
    let combinations = substitution.transpose();
    let add_row = |sum: &mut Accumulator, i: usize, weight: f64| {
        let ((left, right), at) = if i < n { ((&*a, &system.b), i) } else { ((&system.f, &system.e), i - n) };
        sum.add_all(left.entries(at).filter(|&(j, _)| !is_gone[j]), weight);
        for (j, value) in left.entries(at).filter(|&(j, _)| is_gone[j]) {
            sum.add_all(substitution.entries(j), weight * value);
        }
        sum.add_all(right.entries(at).map(|(j, value)| (n + j, value)).filter(|&(j, _)| !is_gone[j]), weight);
    };
    let scratch = || Accumulator::new(system.layout.free());
    Csr::from_rows_with(par, (kept.len(), kept.len()), system.nnz(), scratch, |sum, row, sink| {
        let i = kept[row] as usize;
        if is_gone[i] {
            return sink.push(row, 1.0);
        } else if i < n {
            combinations.entries(i).for_each(|(k, weight)| add_row(sum, k, weight));
        } else {
            add_row(sum, i, 1.0);
        }
        sum.drain(|j, value| sink.push(places[j] as usize, value / (system.row_scale(i) * system.col_scale(j))));
    })
}
