//! A set of long vectors, with the two passes over it that Gram-Schmidt needs.

use crate::host::memory::{self, bytes_of};
use crate::sparse::{Par, Real};

/// Entries of the operand that stay in cache while all the vectors pass by.
const BLOCK: usize = 4096;
/// Independent sums for each of the four dot products in flight.
const LANES: usize = 8;

/// Room for a fixed number of vectors. Memory is taken only as they are written.
pub struct Basis<T> {
    len: usize,
    entries: Vec<T>,
}

impl<T: Real> Basis<T> {
    /// Room for `count` vectors of length `len`.
    pub fn new(len: usize, count: usize) -> Self {
        // Not zeroed: some hosts, PETSc among them, set the allocator so that zeroing touches every page.
        Self { len, entries: memory::with_capacity(len.saturating_mul(count)) }
    }

    /// Vector `k`.
    pub fn vector_mut(&mut self, par: Par, k: usize) -> &mut [T] {
        if self.entries.len() < (k + 1) * self.len {
            // The system clears a huge page at its first touch. Threads share that work only if each has its own.
            let par = par.for_work(self.len);
            let batch = if par.threads() > 1 { 2 * memory::HUGE_PAGE / size_of::<T>() } else { 0 };
            let missing =
                ((k + 1) * self.len - self.entries.len()).max(batch.min(self.entries.spare_capacity_mut().len()));
            par.extend(&mut self.entries, missing, |_| T::zeroed());
        }
        &mut self.entries[k * self.len..][..self.len]
    }

    #[inline(always)]
    fn block(&self, k: usize, start: usize, len: usize) -> &[T] {
        &self.entries[k * self.len + start..][..len]
    }
    /// Stores `factor · source` as vector `k`, and leaves in `stored` what was stored, after rounding.
    pub fn store(&mut self, par: Par, k: usize, factor: f64, source: &[f64], stored: &mut [f64]) {
        let par = par.for_work(self.len / 2);
        par.zip(self.vector_mut(par, k), stored, |offset, entries, stored| {
            for ((entry, stored), x) in entries.iter_mut().zip(stored).zip(&source[offset..]) {
                *entry = T::round_from(factor * x);
                *stored = (*entry).into();
            }
        });
    }

    /// Sets `products[k] = [vₖᵀa, vₖᵀb]`. `partial` has room for a copy of `products` per thread.
    pub fn dots(&self, par: Par, a: &[f64], b: &[f64], partial: &mut [[f64; 2]], products: &mut [[f64; 2]]) {
        let count @ 1.. = products.len() else { return };
        let parts = par.for_work(self.len * count / 2).threads().min(partial.len() / count);
        let partial = &mut partial[..parts * count];
        Par::new(parts).parts(
            partial,
            parts,
            |part| part * count,
            |part, sums| {
                let (start, end) = (self.len * part / parts, self.len * (part + 1) / parts);
                dots(self, start, &a[start..end], &b[start..end], sums);
            },
        );
        for (k, product) in products.iter_mut().enumerate() {
            *product = [0, 1].map(|side| partial[k..].iter().step_by(count).map(|sum| sum[side]).sum());
        }
    }

    /// `y += sign · Σ weights[k] vₖ`.
    pub fn add_to(&self, par: Par, sign: f64, weights: &[f64], y: &mut [f64]) {
        let parts = par.for_work(self.len * weights.len() / 2).threads();
        let start = |part: usize| self.len * part / parts;
        Par::new(parts).parts(y, parts, start, |part, y| add(self, start(part), sign, weights, y));
    }

    /// The memory that has been written.
    pub fn bytes(&self) -> usize {
        bytes_of(&self.entries)
    }
}

/// Vectors in double precision, followed by vectors in single precision.
pub struct MixedBasis {
    double: Basis<f64>,
    single: Basis<f32>,
    /// How many of each are stored.
    counts: [usize; 2],
}

impl MixedBasis {
    /// Room for so many vectors of each precision.
    pub fn new(len: usize, doubles: usize, singles: usize) -> Self {
        Self { double: Basis::new(len, doubles), single: Basis::new(len, singles), counts: [0; 2] }
    }

    /// Forgets all vectors.
    pub fn clear(&mut self) {
        self.counts = [0; 2];
    }

    /// Appends a vector as [`Basis::store`] does. Returns whether it has kept double precision, which it does if
    /// that is asked for and all before it have.
    pub fn push(&mut self, par: Par, wants_double: bool, factor: f64, source: &[f64], stored: &mut [f64]) -> bool {
        let is_double = self.single.entries.capacity() == 0 || (wants_double && self.counts[1] == 0);
        if is_double {
            self.double.store(par, self.counts[0], factor, source, stored);
        } else {
            self.single.store(par, self.counts[1], factor, source, stored);
        }
        self.counts[usize::from(!is_double)] += 1;
        is_double
    }

    /// See [`Basis::dots`].
    pub fn dots(&self, par: Par, a: &[f64], b: &[f64], partial: &mut [[f64; 2]], products: &mut [[f64; 2]]) {
        let (double, single) = products.split_at_mut(self.counts[0]);
        self.double.dots(par, a, b, partial, double);
        self.single.dots(par, a, b, partial, single);
    }

    /// See [`Basis::add_to`].
    pub fn add_to(&self, par: Par, sign: f64, weights: &[f64], y: &mut [f64]) {
        let (double, single) = weights.split_at(self.counts[0].min(weights.len()));
        self.single.add_to(par, sign, single, y);
        self.double.add_to(par, sign, double, y);
    }

    /// The memory that has been touched.
    pub fn bytes(&self) -> usize {
        self.double.bytes() + self.single.bytes()
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn dots<T: Real>(basis: &Basis<T>, offset: usize, a: &[f64], b: &[f64], sums: &mut [[f64; 2]]) {
    sums.fill([0.0; 2]);
    let last = sums.len() - 1;
    for ((a, b), start) in a.chunks(BLOCK).zip(b.chunks(BLOCK)).zip((offset..).step_by(BLOCK)) {
        let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
        for (pair, k) in sums.chunks_mut(2).zip((0..).step_by(2)) {
            let (u, u_rest) = basis.block(k, start, a.len()).as_chunks::<LANES>();
            let (v, v_rest) = basis.block(last.min(k + 1), start, a.len()).as_chunks::<LANES>();
            let [mut ua, mut ub, mut va, mut vb] = [[0.0; LANES]; 4];
            for (((a, b), u), v) in a_lanes.iter().zip(b_lanes).zip(u).zip(v) {
                let (u, v): ([f64; LANES], [f64; LANES]) = (widen(u), widen(v));
                accumulate(&mut ua, &u, a);
                accumulate(&mut ub, &u, b);
                accumulate(&mut va, &v, a);
                accumulate(&mut vb, &v, b);
            }
            // Keeps the compiler from interleaving the four sums to suit the additions below.
            let [ua, ub, va, vb] = std::hint::black_box([ua, ub, va, vb]);
            for (sum, (rest, with_a, with_b)) in pair.iter_mut().zip([(u_rest, ua, ub), (v_rest, va, vb)]) {
                let tail = |x: &[f64]| rest.iter().zip(x).map(|(&v, x)| v.into() * x).sum::<f64>();
                sum[0] += with_a.iter().sum::<f64>() + tail(a_rest);
                sum[1] += with_b.iter().sum::<f64>() + tail(b_rest);
            }
        }
    }
}

#[inline(always)]
fn widen<T: Real>(stored: &[T; LANES]) -> [f64; LANES] {
    let mut wide = [0.0; LANES];
    for lane in 0..LANES {
        wide[lane] = stored[lane].into();
    }
    wide
}

#[inline(always)]
fn accumulate(sums: &mut [f64; LANES], x: &[f64; LANES], y: &[f64; LANES]) {
    for lane in 0..LANES {
        sums[lane] += x[lane] * y[lane];
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add<T: Real>(basis: &Basis<T>, offset: usize, sign: f64, weights: &[f64], y: &mut [f64]) {
    let (quads, rest) = weights.as_chunks::<4>();
    // Last to first, since the dot products before have left the end of each vector in the cache.
    for (block, y) in y.chunks_mut(BLOCK).enumerate().rev() {
        let (start, len) = (offset + block * BLOCK, y.len());
        for (w, k) in quads.iter().zip((0..).step_by(4)) {
            let v = [0, 1, 2, 3].map(|j| basis.block(k + j, start, len));
            for ((((y, &a), &b), &c), &d) in y.iter_mut().zip(v[0]).zip(v[1]).zip(v[2]).zip(v[3]) {
                *y += sign * ((w[0] * a.into() + w[1] * b.into()) + (w[2] * c.into() + w[3] * d.into()));
            }
        }
        for (w, k) in rest.iter().zip(4 * quads.len()..) {
            for (y, &v) in y.iter_mut().zip(basis.block(k, start, len)) {
                *y += sign * w * v.into();
            }
        }
    }
}
