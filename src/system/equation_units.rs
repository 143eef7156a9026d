//! Equations that the caller has multiplied by factors of their own: a cell's volume, or one body's modulus.
//!
//! Scaling by the diagonal would split such a factor between row and column, and leave the matrix far from symmetric.
//! A constraint's row mirrors its column but for these factors, even under convection, so they can be read off along a
//! spanning tree. The edges outside the tree check them.

use std::collections::VecDeque;

use super::input::Input;
use super::role::Role;
use crate::host::memory;
use crate::sparse::vector;

/// An entry below this share of its row's strongest may be rounding noise.
const SIGNIFICANT: f64 = 1e-3;
/// Two logarithms of a factor that differ by less than this agree.
const AGREE: f64 = 1e-4;
/// A kind of edge is no guide if more than one in so many disagree.
const EDGES_PER_DISAGREEMENT: usize = 20;
/// The first few disagreements do not count.
const IGNORED_DISAGREEMENTS: usize = 8;
/// An unsymmetric `A` may lead to one in so many unknowns, as to the few that no constraint touches.
const FEW_UNKNOWNS: usize = 10;

/// How many edges of one kind have been checked, and how many have disagreed.
#[derive(Default, Clone, Copy)]
struct Tally {
    checked: usize,
    disagreed: usize,
}

impl Tally {
    fn is_refuted(self) -> bool {
        self.disagreed > self.checked / EDGES_PER_DISAGREEMENT + IGNORED_DISAGREEMENTS
    }
}

/// A row that the search has reached.
struct Reached {
    row: usize,
    /// The logarithm of its factor.
    log: f64,
    /// The part of `log` that was gathered along edges of `A`.
    gathered: f64,
    /// Whether an edge of `A` led to it.
    is_led_by_block: bool,
}

/// The factors by which the rows must be multiplied for the constraints to mirror their columns, if there are any.
/// If they do so already, `is_for_block` asks for factors that make `A` symmetric too. Its diagonal must have no zero.
pub fn row_factors(input: &Input, roles: &[Role], is_for_block: bool) -> Option<Vec<f64>> {
    // Untouched memory, since most searches are refuted at once.
    let mut logs = memory::zeros::<f64>(input.order());
    let mut is_known = memory::zeros::<bool>(input.order());
    // Constraints lead before `A` does. Both go breadth first, which closes the loops that can refute a search soonest.
    let (mut queue, mut later) = (VecDeque::new(), VecDeque::new());
    let [mut by_constraints, mut by_block] = [Tally::default(); 2];
    let (mut led_by_block, mut drift) = (0, 0f64);
    let mut edges = Edges { input, roles, strongest: memory::zeros(input.order()) };
    for root in (0..input.order()).filter(|&i| roles[i] == Role::Constraint) {
        queue.push_back(Reached { row: root, log: 0.0, gathered: 0.0, is_led_by_block: false });
        while let Some(Reached { row: i, log, gathered, is_led_by_block }) =
            queue.pop_front().or_else(|| later.pop_front())
        {
            if std::mem::replace(&mut is_known[i], true) {
                continue;
            }
            logs[i] = log;
            led_by_block += usize::from(is_led_by_block);
            drift = drift.max(gathered.abs());
            for (j, value) in input.matrix.couplings(i).filter(|&(j, _)| edges.is_significant(i, j)) {
                let step = value.abs().log2() - input.matrix.get(j, i).abs().log2();
                let is_in_block = roles[i] == Role::Primal && roles[j] == Role::Primal;
                let tally = if is_in_block { &mut by_block } else { &mut by_constraints };
                let log = log + step;
                if is_known[j] {
                    tally.checked += 1;
                    tally.disagreed += usize::from((log - logs[j]).abs() > AGREE);
                } else if is_in_block {
                    later.push_back(Reached { row: j, log, gathered: gathered + step, is_led_by_block: true });
                } else {
                    queue.push_back(Reached { row: j, log, gathered: 0.0, is_led_by_block: false });
                }
            }
            if by_constraints.is_refuted() || (is_for_block && by_block.is_refuted()) {
                return None;
            }
        }
    }
    // A uniform wind passes for such factors too. Those grow without bound, and leave the diagonal as it was.
    let diagonals = || (0..input.order()).filter(|&i| roles[i] == Role::Primal).map(|i| input.diagonal(i).abs());
    let spread = (vector::largest(diagonals()) / diagonals().fold(f64::INFINITY, f64::min)).log2();
    let is_misled =
        (by_block.is_refuted() && FEW_UNKNOWNS * led_by_block > input.order()) || drift > 2.0 * spread + 4.0;
    (!is_misled).then(|| memory::collect(logs.iter().map(|log| log.exp2())))
}

/// The edges of the matrix's graph that are strong enough to go by.
struct Edges<'a> {
    input: &'a Input<'a>,
    roles: &'a [Role],
    /// Each row's strongest edge to a primal unknown, or zero until that is known.
    strongest: Vec<f64>,
}

impl Edges<'_> {
    /// The strength of the edge from row `i` to the primal unknown `j`. No scaling changes its share of the row's strongest.
    fn strength(&self, i: usize, j: usize) -> f64 {
        let (matrix, diagonal) = (&self.input.matrix, self.input.diagonal(j));
        (matrix.get(i, j) / diagonal).abs().sqrt() * matrix.get(j, i).abs().sqrt()
    }

    fn is_significant(&mut self, i: usize, j: usize) -> bool {
        let (row, primal) = if self.roles[j] == Role::Primal { (i, j) } else { (j, i) };
        if self.roles[primal] != Role::Primal || self.roles[row] == Role::Fixed {
            return false;
        }
        if self.strongest[row] == 0.0 {
            let others = self.input.matrix.couplings(row).filter(|&(k, _)| self.roles[k] == Role::Primal);
            self.strongest[row] = vector::largest(others.map(|(k, _)| self.strength(row, k)));
        }
        self.strength(row, primal) > SIGNIFICANT * self.strongest[row]
    }
}
