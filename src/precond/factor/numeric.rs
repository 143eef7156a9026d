//! The multifrontal factorization `L D Uᵀ` on a symmetric pattern (Duff and Reid), with static pivots.

use super::front::Front;
use super::symbolic::{Child, Part, Symbolic, children_of_top};
use super::{panels, supernode};
use crate::host::{cache, memory};
use crate::sparse::{Csr, Par, Real, graph, vector};

/// The level 3 cache that is assumed at least, since faer may take the processor's word over the system's.
const LEAST_CACHE: usize = 64 << 20;
/// The one that is assumed where the system does not tell.
const UNKNOWN_CACHE: usize = 512 << 20;
/// Address space beside the factor and faer's buffers, for update matrices and unforeseen fill.
const MARGIN: usize = 1 << 30;

/// The numbers of one part.
pub struct Values<T> {
    /// `L`, and `U` unless it is the same, as panels.
    pub triangles: Vec<Vec<T>>,
    /// The reciprocal of each pivot.
    pub pivots: Vec<f64>,
    /// The null pivots that were replaced.
    pub replaced: usize,
    /// The update matrices that are yet to be assembled, as packed triangles, for each side.
    stacks: Vec<Vec<f64>>,
}

/// Whether faer's dense kernels can be called without the risk of an abort, for a factor of about `bytes`.
///
/// At its first product each thread allocates twice the level 3 cache: that of one processor, or, if another crate
/// turns on faer's feature `rayon`, that of the machine. The factor and its workspace may be allocated before.
pub fn has_room_for_faer(par: Par, bytes: usize) -> bool {
    let buffer = 2 * cache::level_3_bytes().unwrap_or(UNKNOWN_CACHE).max(LEAST_CACHE);
    let factor = memory::set_aside(bytes.saturating_add(MARGIN));
    factor.is_some() && memory::room_for(par.threads(), buffer) == par.threads()
}

/// Factorizes `matrix`. A pivot below `null_pivot` times its diagonal entry is replaced by that entry, which
/// changes the matrix by rank one.
pub fn factorize<T: Real>(
    par: Par,
    symbolic: &Symbolic,
    matrix: &Csr,
    symmetric: bool,
    null_pivot: f64,
) -> Vec<Values<T>> {
    let transpose = (!symmetric).then(|| matrix.transpose());
    let fronts: usize = symbolic.parts.iter().map(|part| part.largest_front().pow(2)).sum();
    let bytes = (symbolic.entries() * size_of::<T>() + fronts * size_of::<f64>()) * if symmetric { 1 } else { 2 };
    let job = Job {
        symbolic,
        sources: transpose.iter().chain([matrix]).collect(),
        steps: graph::positions(&symbolic.order, symbolic.order.len()),
        null_pivot,
        use_faer: symbolic.largest_front() > 24 && has_room_for_faer(par, bytes),
    };
    let (top, others) = symbolic.parts.split_last().expect("there is a top");
    let mut values: Vec<_> = others.iter().map(|_| None).collect();
    par.each(&mut values, |k, slot| *slot = Some(job.part(Par::SERIAL, &others[k], &[], &[])));
    let mut values: Vec<_> = values.into_iter().flatten().collect();
    values.push(job.part(par, top, &children_of_top(others), &values));
    values.iter_mut().for_each(|part| part.stacks.clear());
    values
}

struct Job<'a> {
    symbolic: &'a Symbolic,
    /// For each side, the matrix whose rows are that side's columns.
    sources: Vec<&'a Csr>,
    steps: Vec<u32>,
    null_pivot: f64,
    use_faer: bool,
}

impl Job<'_> {
    fn part<T: Real>(&self, par: Par, part: &Part, foreign: &[Child], finished: &[Values<T>]) -> Values<T> {
        let (top, sides) = (self.symbolic.top(), self.sources.len());
        let mut front = Front::new(sides, part.largest_front(), self.null_pivot, self.use_faer);
        let mut triangles: Vec<Vec<T>> = (0..sides).map(|_| memory::zeros(part.entries)).collect();
        let mut pivots = memory::zeros(part.columns.len());
        let (mut stacks, mut waiting) = (vec![Vec::new(); sides], Vec::<&[u32]>::new());
        let (mut places, mut relative) =
            (memory::zeros::<u32>(part.spare(&top)), memory::with_capacity(part.largest_front()));
        let (mut foreign, mut end, mut stored) = (foreign.iter().peekable(), 0, 0);

        for (node, rows) in part.fronts() {
            let (first, width) = (end, node.width as usize);
            let size = width + rows.len();
            end += width;
            (first..end)
                .chain(rows.iter().map(|&row| row as usize))
                .zip(0..)
                .for_each(|(row, place)| places[row] = place);
            front.reset(size);
            for (j, step) in (part.columns.start + first..part.columns.start + end).enumerate() {
                let i = self.symbolic.order[step] as usize;
                for (side, source) in front.sides.iter_mut().zip(&self.sources) {
                    for (other, value) in source.entries(i) {
                        let other = self.steps[other] as usize;
                        if other >= step {
                            side[j * size + places[part.local(&top, other)] as usize] = value;
                        }
                    }
                }
                pivots[first + j] = match front.sides[0][j * size + j] {
                    0.0 => Some(vector::largest(self.sources[0].row(i).1.iter().copied()))
                        .filter(|v| v.is_normal())
                        .unwrap_or(1.0),
                    diagonal => diagonal,
                };
            }
            while let Some(child) = waiting.pop_if(|child| (child[0] as usize) < end) {
                relative.clear();
                relative.extend(child.iter().map(|&row| places[row as usize]));
                for (side, stack) in front.sides.iter_mut().zip(&mut stacks) {
                    let start = stack.len() - child.len() * (child.len() + 1) / 2;
                    extend_add(side, size, &relative, &stack[start..]);
                    stack.truncate(start);
                }
            }
            while let Some(child) = foreign.next_if(|child| child.parent() < end) {
                relative.clear();
                relative.extend(child.rows().map(|row| places[row]));
                for (side, stack) in front.sides.iter_mut().zip(&finished[child.part].stacks) {
                    extend_add(side, size, &relative, &stack[child.offset..]);
                }
            }

            front.eliminate(par, &mut pivots[first..end]);

            for ((side, triangle), stack) in front.sides.iter().zip(&mut triangles).zip(&mut stacks) {
                panels::pack(side, size, &pivots[first..end], &mut triangle[stored..]);
                memory::reserve(stack, rows.len() * (rows.len() + 1) / 2);
                (width..size).for_each(|j| stack.extend_from_slice(&side[j * size + j..(j + 1) * size]));
            }
            stored += supernode::stored(node);
            if !rows.is_empty() {
                memory::push(&mut waiting, rows);
            }
        }
        stacks.iter_mut().for_each(Vec::shrink_to_fit);
        Values { triangles, pivots, replaced: front.replaced, stacks }
    }
}

/// Adds a child's packed update matrix, whose rows stand at `places` in the front.
fn extend_add(front: &mut [f64], size: usize, places: &[u32], mut update: &[f64]) {
    for (k, &j) in places.iter().enumerate() {
        let (column, rest) = update.split_at(places.len() - k);
        let target = &mut front[j as usize * size..][..size];
        places[k..].iter().zip(column).for_each(|(&i, value)| target[i as usize] += value);
        update = rest;
    }
}
