//! Test matrices as triplets, with arithmetic that shares nothing with the library's.

use saddlepoint::{CsrView, Options, Outcome, Solver};

/// A seeded xorshift generator.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        let mut random = Self(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1);
        (0..4).for_each(|_| _ = random.next());
        random
    }

    fn next(&mut self) -> u64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        self.0 >> 11
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.next() as usize % bound
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.next() as f64 / (1u64 << 53) as f64
    }

    /// A number whose decimal logarithm is uniform between these.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn sign(&mut self) -> f64 {
        [1.0, -1.0][self.below(2)]
    }

    pub fn vector(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| self.between(-1.0, 1.0)).collect()
    }

    pub fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        (1..len).for_each(|i| order.swap(i, self.below(i + 1)));
        order
    }
}

/// So many seeds, times `SADDLEPOINT_TEST_ROUNDS`.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("SADDLEPOINT_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

#[derive(Clone, Default)]
pub struct Triplets {
    pub order: usize,
    pub entries: Vec<(usize, usize, f64)>,
}

/// Compressed rows, with the entries of a row in the order in which they were added.
pub struct Arrays {
    pub row_ptr: Vec<i32>,
    pub col_idx: Vec<i32>,
    pub values: Vec<f64>,
}

impl Arrays {
    pub fn view(&self) -> CsrView<'_> {
        CsrView::square(&self.row_ptr, &self.col_idx, &self.values)
    }
}

impl Triplets {
    pub fn new(order: usize) -> Self {
        Self { order, entries: Vec::new() }
    }

    pub fn dense<const N: usize>(rows: [[f64; N]; N]) -> Self {
        let entries = (0..N).flat_map(|i| (0..N).map(move |j| (i, j, rows[i][j])));
        Self { order: N, entries: entries.filter(|entry| entry.2 != 0.0).collect() }
    }

    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        self.order = self.order.max(i.max(j) + 1);
        self.entries.push((i, j, value));
    }

    pub fn add_pair(&mut self, i: usize, j: usize, value: f64) {
        self.add(i, j, value);
        self.add(j, i, value);
    }

    pub fn map(&self, entry: impl Fn(usize, usize, f64) -> f64) -> Self {
        Self {
            order: self.order,
            entries: self.entries.iter().map(|&(i, j, value)| (i, j, entry(i, j, value))).collect(),
        }
    }

    /// Index `i` moves to `places[i]`.
    pub fn permuted(&self, places: &[usize]) -> Self {
        self.moved(places, places)
    }

    /// The same with other places for the rows than for the columns.
    pub fn moved(&self, rows: &[usize], cols: &[usize]) -> Self {
        Self {
            order: self.order,
            entries: self.entries.iter().map(|&(i, j, value)| (rows[i], cols[j], value)).collect(),
        }
    }

    /// The matrix as the solver will see it: duplicates summed in the order given.
    pub fn summed(&self) -> Self {
        let mut sums = std::collections::BTreeMap::new();
        self.entries.iter().for_each(|&(i, j, value)| *sums.entry((i, j)).or_insert(0.0) += value);
        Self { order: self.order, entries: sums.into_iter().map(|((i, j), value)| (i, j, value)).collect() }
    }

    pub fn transposed(&self) -> Self {
        Self { order: self.order, entries: self.entries.iter().map(|&(i, j, value)| (j, i, value)).collect() }
    }

    pub fn arrays(&self) -> Arrays {
        let mut entries = self.entries.clone();
        entries.sort_by_key(|entry| entry.0);
        Arrays {
            row_ptr: (0..=self.order).map(|i| entries.partition_point(|entry| entry.0 < i) as i32).collect(),
            col_idx: entries.iter().map(|entry| entry.1 as i32).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
        }
    }

    /// `b - W x`, with the rounding error of every product and sum carried along.
    pub fn residual(&self, b: &[f64], x: &[f64]) -> Vec<f64> {
        let (mut sums, mut errors) = (b.to_vec(), vec![0.0; self.order]);
        for &(i, j, value) in &self.entries {
            let product = -value * x[j];
            let (large, small) = if sums[i].abs() > product.abs() { (sums[i], product) } else { (product, sums[i]) };
            sums[i] = large + small;
            errors[i] += (large - sums[i]) + small + (-value).mul_add(x[j], -product);
        }
        sums.iter().zip(errors).map(|(sum, error)| sum + error).collect()
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.residual(&vec![0.0; self.order], x).iter().map(|entry| -entry).collect()
    }

    pub fn relative_residual(&self, b: &[f64], x: &[f64]) -> f64 {
        norm(&self.residual(b, x)) / norm(b)
    }

    pub fn solver(&self, options: &str) -> Solver {
        Solver::new(self.arrays().view(), &parse(options)).unwrap_or_else(|error| panic!("{options}: {error}"))
    }

    /// Sets up, solves, and checks the residual.
    #[track_caller]
    pub fn solve(&self, b: &[f64], options: &str) -> Solved {
        let mut solver = self.solver(options);
        let (x, outcome) = self.solve_with(&mut solver, b);
        Solved { solver, x, outcome }
    }

    #[track_caller]
    pub fn solve_with(&self, solver: &mut Solver, b: &[f64]) -> (Vec<f64>, Outcome) {
        let mut x = vec![0.0; self.order];
        let outcome = solver.solve(b, &mut x).unwrap();
        assert!(outcome.converged(), "{outcome}\n{}", solver.summary());
        assert!(self.relative_residual(b, &x) <= 1e-8);
        (x, outcome)
    }
}

pub struct Solved {
    pub solver: Solver,
    pub x: Vec<f64>,
    pub outcome: Outcome,
}

impl Solved {
    pub fn stat(&self, name: &str) -> f64 {
        self.solver.stat(name).unwrap()
    }
}

/// Options from `name=value name=value`.
pub fn parse(text: &str) -> Options {
    let mut options = Options::new();
    // The default follows the machine's cores and environment, and the iterations and the fill follow the threads.
    options.set("threads", 2).unwrap();
    text.split_whitespace()
        .filter_map(|pair| pair.split_once('='))
        .for_each(|(name, value)| _ = options.set(name, value).unwrap());
    options
}

/// Entry `i` moves to `places[i]`.
pub fn moved<T: Copy>(vector: &[T], places: &[usize]) -> Vec<T> {
    let mut moved = vector.to_vec();
    vector.iter().zip(places).for_each(|(&entry, &place)| moved[place] = entry);
    moved
}

pub fn largest(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |most, entry| if entry.is_nan() { f64::INFINITY } else { most.max(entry.abs()) })
}

pub fn norm(x: &[f64]) -> f64 {
    let unit = largest(x).max(f64::MIN_POSITIVE);
    unit * x.iter().map(|entry| (entry / unit).powi(2)).sum::<f64>().sqrt()
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let error = largest(&found.iter().zip(expected).map(|(a, b)| a - b).collect::<Vec<_>>());
    assert!(error <= tolerance * largest(expected), "off by {error:e}, against {:e}", largest(expected));
}
