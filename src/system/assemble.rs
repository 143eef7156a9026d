//! Copying the caller's matrix into scaled blocks.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::split::Role;
use super::{Input, Layout, Power, Scaling, System};
use crate::host::memory;
use crate::sparse::{Csr, Par, vector};

/// With a unit diagonal a definite matrix has no entry above 1, and strong convection brings a few more.
const LARGEST_AFTER_DIAGONAL_SCALING: f64 = 100.0;
/// Components that agree this well can share a preconditioner.
const NEARLY_EQUAL: f64 = 1e-8;

impl System {
    /// The system under the scaling that suits it.
    pub fn scaled(par: Par, input: &Input, roles: &[Role]) -> Self {
        let under = |scaling| Self::new(par, input, Arc::new(Layout::new(par, input, roles, scaling)));
        if (0..input.order()).any(|i| roles[i] == Role::Primal && input.diagonal(i) == 0.0) {
            return under(Scaling::Equilibrated);
        }
        let system = under(Scaling::Diagonal);
        if system.largest_free <= LARGEST_AFTER_DIAGONAL_SCALING && system.is_in_range() {
            return system;
        }
        drop(system);
        under(Scaling::Equilibrated)
    }

    /// The system in a given layout.
    pub fn new(par: Par, input: &Input, layout: Arc<Layout>) -> Self {
        let (n, free, order, copies) = (layout.primal, layout.free(), input.order(), layout.copies);
        let mut targets = memory::filled(order, (0, Power::ONE));
        (0..order).for_each(|at| targets[layout.order[at] as usize] = (at as u32, layout.factors[at][1]));
        let source = Source { par, input, layout: &layout, targets, has_extremes: AtomicBool::new(false) };

        let first = (copies > 1).then(|| source.first_component());
        let all_equal = AtomicBool::new(first.is_some());
        // The pass over the primal rows that collects `B` also compares the components.
        let b = crate::sparse::for_width!(copies, W => Csr::from_rows(par, (n, free - n), source.stored(n..free), |i, sink| {
            let (cols, values) = first.as_ref().map_or((&[][..], &[][..]), |first| first.row(i / W));
            let (component, mut seen, mut is_equal) = (i - i / W * W, 0, true);
            for (j, value, keep) in source.row_within(i, 0..free) {
                if keep && j >= n {
                    sink.push(j - n, value);
                } else if keep && W > 1 {
                    let expected = cols.get(seen).map(|&col| (col as usize * W + component, values[seen]));
                    is_equal &= expected == Some((j, value));
                    seen += 1;
                }
            }
            if !is_equal || seen != cols.len() {
                all_equal.store(false, Relaxed);
            }
        }));
        let (a, near_component) = match first {
            Some(first) if all_equal.into_inner() => (first, None),
            first => {
                let a = source.block(0..n, 0..n, source.stored(0..n));
                let near = first.filter(|first| acts_alike(par, &a, first));
                (a, near)
            }
        };
        let f = source.block(n..free, 0..n, source.stored(n..free));
        let e = match source.stored(n..free) - f.nnz() {
            0 => Csr::from_rows(Par::SERIAL, (free - n, free - n), 0, |_, _| ()),
            rest => source.block(n..free, n..free, rest),
        };
        let fixed = (free < order).then(|| {
            [(0..free, free..order), (free..order, 0..free), (free..order, free..order)]
                .map(|(rows, cols)| source.block(rows, cols, source.stored(free..order)))
        });
        let extreme = source.extremes();
        let size = |&i: &u32| input.diagonal(i as usize).abs().max(input.largest_coupling(i as usize));
        let row_sizes = memory::collect(layout.order.iter().map(size));
        let base = input.matrix.base;
        let mut system = Self {
            layout,
            a,
            b,
            f,
            e,
            is_transposed: false,
            base,
            near_component,
            fixed,
            extreme,
            row_sizes,
            largest: 0.0,
            largest_free: 0.0,
        };
        let largest = |values: &[f64]| {
            let part = |range| vector::largest(values[range as Range<usize>].iter().copied());
            par.for_work(values.len()).reduce(0..values.len(), &part, f64::max)
        };
        let sizes: Vec<_> = system.blocks().map(|(_, _, block, _)| largest(block.values())).collect();
        [system.largest_free, system.largest] =
            [&sizes[..4], &sizes].map(|sizes| vector::largest(sizes.iter().copied()));
        system
    }
}

struct Source<'a> {
    par: Par,
    input: &'a Input<'a>,
    layout: &'a Layout,
    /// The inner index and the factor of each of the caller's columns.
    targets: Vec<(u32, Power)>,
    has_extremes: AtomicBool,
}

impl Source<'_> {
    /// Each entry of inner row `i`: its column counted from the start of `cols`, its scaled value, and whether it
    /// belongs in a block with those columns.
    #[inline(always)]
    fn row_within(&self, i: usize, cols: Range<usize>) -> impl ExactSizeIterator<Item = (usize, f64, bool)> {
        let row_factor = self.layout.factors[i][0].get();
        self.input.matrix.entries(self.layout.order[i] as usize).map(move |(j, value)| {
            let (target, col_factor) = self.targets[j];
            let (col, scaled) = ((target as usize).wrapping_sub(cols.start), value * (row_factor * col_factor.get()));
            let exact = is_exact(scaled);
            if !exact && value != 0.0 {
                self.has_extremes.store(true, Relaxed);
            }
            (col, scaled, exact & (col < cols.end - cols.start))
        })
    }

    fn stored(&self, rows: Range<usize>) -> usize {
        self.layout.order[rows].iter().map(|&i| self.input.matrix.row(i as usize).0.len()).sum()
    }

    fn block(&self, rows: Range<usize>, cols: Range<usize>, nnz: usize) -> Csr {
        Csr::from_rows(self.par, (rows.len(), cols.len()), nnz, |i, sink| {
            sink.extend_where(self.row_within(rows.start + i, cols.clone()));
        })
    }

    fn first_component(&self) -> Csr {
        let (n, copies) = (self.layout.primal, self.layout.copies);
        crate::sparse::for_width!(copies, W => Csr::from_rows(self.par, (n / W, n / W), self.stored(0..n) / W, |node, sink| {
            let row = self.row_within(node * W, 0..n);
            sink.extend_where(row.map(|(j, value, keep)| (j / W, value, keep & j.is_multiple_of(W))));
        }))
    }

    fn extremes(&self) -> Vec<(u32, u32, f64)> {
        let mut extremes = Vec::new();
        let order = if self.has_extremes.load(Relaxed) { self.input.order() } else { 0 };
        for i in 0..order {
            let unscaled = self.input.matrix.entries(self.layout.order[i] as usize);
            for ((j, _, exact), (_, value)) in self.row_within(i, 0..order).zip(unscaled) {
                if !exact && value != 0.0 {
                    memory::push(&mut extremes, (i as u32, j as u32, value));
                }
            }
        }
        extremes
    }
}

/// Whether a product with a power of two has kept every bit.
#[inline(always)]
fn is_exact(scaled: f64) -> bool {
    (scaled.abs() > f64::MIN_POSITIVE) & (scaled.abs() <= f64::MAX)
}

fn acts_alike(par: Par, whole: &Csr, component: &Csr) -> bool {
    let probe = vector::noise(whole.nrows());
    let mut difference = memory::zeros(probe.len());
    whole.multiply(par, &probe, &mut difference);
    component.multiply_onto(par, crate::sparse::Onto::Output, -1.0, &probe, &mut difference);
    vector::largest(difference.into_iter()) < NEARLY_EQUAL
}
