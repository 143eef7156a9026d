//! The component of each unknown of a coupled vector field, in any basis and any order of the unknowns.
//!
//! The finder has three steps. It *seeds* the labels that the caller's numbering or a staggered grid gives away, if any.
//! It *spreads* labels to the other unknowns. And in a nodal basis it *checks* that `A` nearly annihilates each
//! component's constant vector, as elasticity and viscous stress do with translations.

mod numbering;
mod spread;
mod staggered;

pub use spread::label_by_nodes;

use super::modes::constant_vector;
use crate::precond::multigrid;
use crate::sparse::{Csr, Par};
use crate::system::{Components, System};

/// The label of an unknown whose component is not known yet.
const UNLABELLED: u8 = u8::MAX;
/// The most components of a node: a shell has three displacements and three rotations.
const MOST_COMPONENTS: usize = 6;
/// A row annihilates translations if they leave less than this fraction of its diagonal, which allows for a mass term.
const TRANSLATION_DEFECT: f64 = 0.15;

/// Counts the components of `A`, and labels them if there are seeds. Without seeds, the labels of separate bodies
/// would not agree, so [`label_by_nodes`] is left to run on the matrix in which those are tied.
pub fn find(par: Par, system: &System) -> Components {
    let seeded = (system.n() > 0 && system.layout.copies == 1).then(|| from_seeds(par, system)).flatten();
    seeded.unwrap_or_else(|| Components { count: spread::node_size(system.component()), labels: Vec::new() })
}

fn from_seeds(par: Par, system: &System) -> Option<Components> {
    let block = Block { matrix: &system.a, ones: &constant_vector(system, 0..system.n()) };
    if !block.is_typical(|&i| block.annihilates(i, |_| 0)) {
        return None;
    }
    let complete = |seeds: Components| {
        let (count, labels) = (seeds.count, spread::label_from_seeds(par, block.matrix, seeds));
        block.is_typical(|&i| block.annihilates(i, |j| labels[j].into())).then_some(Components { count, labels })
    };
    (staggered::seeds(block, &system.b).and_then(complete))
        .or_else(|| numbering::regular(block, &system.layout))
        .or_else(|| numbering::consecutive_seeds(par, block.matrix, &system.layout).and_then(complete))
}

/// A matrix in a nodal basis.
#[derive(Clone, Copy)]
struct Block<'a> {
    matrix: &'a Csr,
    /// The sum of the translations: the caller's vector of ones, as scaled.
    ones: &'a [f64],
}

impl Block<'_> {
    /// Whether over a third of a sample of the rows pass a test. The rest may be on the boundary.
    fn is_typical(self, test: impl FnMut(&usize) -> bool) -> bool {
        3 * multigrid::sample(self.ones.len()).into_iter().filter(test).count() > multigrid::SAMPLES
    }

    /// The sum of the couplings of row `i` to each component, over its diagonal. A stiffness matrix has -1 for the
    /// row's own component, and 0 for the others.
    fn coupling_sums(self, i: usize, label: impl Fn(usize) -> usize) -> [f64; MOST_COMPONENTS] {
        let (mut sums, mut diagonal) = ([0.0; MOST_COMPONENTS], 0.0);
        for (j, value) in self.matrix.entries(i) {
            *(if j == i { &mut diagonal } else { &mut sums[label(j)] }) += value * self.ones[j];
        }
        sums.map(|sum| sum / diagonal)
    }

    /// Whether row `i` maps each component's constant vector to nearly zero.
    fn annihilates(self, i: usize, label: impl Fn(usize) -> usize) -> bool {
        let mut defects = self.coupling_sums(i, &label);
        defects[label(i)] += 1.0;
        defects.iter().map(|defect| defect.abs()).sum::<f64>() < TRANSLATION_DEFECT
    }
}

/// The matrix without the couplings between components.
pub fn separated(par: Par, matrix: &Csr, labels: &[u8]) -> Csr {
    Csr::from_rows(par, (labels.len(), labels.len()), matrix.nnz() / 2, |i, sink| {
        sink.extend_where(matrix.entries(i).map(|(j, value)| (j, value, labels[j] == labels[i])));
    })
}
