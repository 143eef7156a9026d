//! Copying the caller's matrix into scaled blocks.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::role::Role;
use super::{FixedBlocks, Input, Layout, Power, Scaling, System};
use crate::host::memory;
use crate::sparse::{Csr, Par, RowSink, for_width, vector};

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

        let (first, b, all_equal) = for_width!(copies, W => source.primal_rows::<W>());
        let (a, near_component) = if all_equal {
            (first, None)
        } else {
            let a = source.block(0..n, 0..n, source.stored(0..n));
            let near = Some(first).filter(|first| acts_alike(par, &a, first));
            (a, near)
        };
        let f = source.block(n..free, 0..n, source.stored(n..free));
        let e = match source.stored(n..free) - f.nnz() {
            0 => Csr::from_rows(Par::SERIAL, (free - n, free - n), 0, |_, _| ()),
            rest => source.block(n..free, n..free, rest),
        };
        let of_fixed = |rows, cols| source.block(rows, cols, source.stored(free..order));
        let fixed = (free < order).then(|| FixedBlocks {
            free_fixed: of_fixed(0..free, free..order),
            fixed_free: of_fixed(free..order, 0..free),
            fixed_fixed: of_fixed(free..order, free..order),
        });
        let extreme = source.extremes();
        let size = |i: u32| input.diagonal(i as usize).abs().max(input.largest_coupling(i as usize));
        let row_sizes = par.for_work(order).collect(order, |at| size(layout.order[at]));
        let base = input.matrix.base;
        let mut system = Self {
            layout,
            equations: input.equations.clone(),
            labels: input.labels.clone(),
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
            asymmetry: OnceLock::new(),
            fields: OnceLock::new(),
        };
        let sizes: Vec<_> = system.blocks().map(|block| vector::largest_of(par, block.matrix.values())).collect();
        system.largest_free = vector::largest(sizes[..4].iter().copied());
        system.largest = vector::largest(sizes.into_iter());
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
        self.input.matrix.look_ahead(&self.layout.order, i);
        let row_factor = self.layout.factors[i][0].get();
        self.input.matrix.entries(self.layout.order[i] as usize).map(move |(j, value)| {
            let (target, col_factor) = self.targets[j];
            let col = (target as usize).wrapping_sub(cols.start);
            let scaled = value * (row_factor * col_factor.get());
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

    /// In one pass: the first of the `W` components of `A`, `B`, and whether the other components equal the first.
    fn primal_rows<const W: usize>(&self) -> (Csr, Csr, bool) {
        let (n, free) = (self.layout.primal, self.layout.free());
        let (in_primal, in_constraints) = (self.stored(0..n), self.stored(n..free));
        let par = self.par.for_work(in_primal);
        let parts = par.map_ranges(n / W, |nodes| {
            let mut a = RowSink::for_range(par, nodes.start == 0, n / W, in_primal / W);
            let mut b = RowSink::for_range(par, nodes.start == 0, n, in_constraints);
            let mut row = SplitRow::default();
            let mut all_equal = true;
            for (done, node) in nodes.enumerate() {
                for component in 0..W {
                    let [in_a, in_b] = row.split(self.row_within(node * W + component, 0..free), n);
                    b.extend(in_b.iter().map(|&(j, value)| (j - n, value)));
                    b.end_row();
                    if component == 0 {
                        if W == 1 {
                            a.extend(in_a.iter().copied());
                        } else {
                            a.extend_where(in_a.iter().map(|&(j, value)| (j / W, value, j % W == 0)));
                        }
                        a.end_row();
                    }
                    if W > 1 {
                        let (cols, values) = a.row(done);
                        let first = cols.iter().zip(values).map(|(&j, &value)| (j as usize * W + component, value));
                        all_equal &= cols.len() == in_a.len()
                            && first.zip(in_a).fold(true, |all, (x, y)| all & (x.0 == y.0) & (x.1 == y.1));
                    }
                }
            }
            (a, (b, all_equal))
        });
        let (a, (b, equal)): (Vec<_>, (Vec<_>, Vec<_>)) = parts.into_iter().unzip();
        (RowSink::concatenate(par, a, n / W), RowSink::concatenate(par, b, free - n), !equal.contains(&false))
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

/// Room for the two parts of a row.
#[derive(Default)]
struct SplitRow([Vec<(usize, f64)>; 2]);

impl SplitRow {
    /// The entries that come with `true`: those in the columns before `middle`, and the rest. The two kinds mix
    /// unpredictably, so this does not branch on them.
    #[inline(always)]
    fn split(&mut self, row: impl ExactSizeIterator<Item = (usize, f64, bool)>, middle: usize) -> [&[(usize, f64)]; 2] {
        if self.0[0].len() < row.len() {
            self.0 = [(); 2].map(|()| memory::filled(2 * row.len(), (0, 0.0)));
        }
        let ([left, right], mut counts) = (&mut self.0, [0; 2]);
        for (j, value, keep) in row {
            (left[counts[0]], right[counts[1]]) = ((j, value), (j, value));
            counts = [counts[0] + usize::from(keep & (j < middle)), counts[1] + usize::from(keep & (j >= middle))];
        }
        [&left[..counts[0]], &right[..counts[1]]]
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
