//! A preconditioner as the tree that was built: what each node is, and what it has cost.
//!
//! The clock is read for the summary alone. No decision depends on it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::blind_spots::BlindSpots;
use super::{Context, Preconditioner, Report};
use crate::error::Result;
use crate::host::memory::MIB;
use crate::precond::{Direction, Footprint, Inverse, Setup};
use crate::sparse::{Par, vector};

/// One node, for the summary.
pub struct Node {
    /// What it stands for in its parent, such as `Gram matrix`; empty at the root.
    pub role: &'static str,
    /// What it is.
    pub kind: String,
    /// The order of its matrix.
    pub order: usize,
    /// The memory that it and its children hold.
    pub bytes: usize,
    /// The time of its setup and of all its applications, with its children's.
    pub seconds: f64,
    /// Its children.
    pub children: Vec<Node>,
}

impl Node {
    /// A line for each node, indented by its depth. The leaf that has taken the most time is marked.
    pub fn lines(&self) -> String {
        let mut lines = Vec::new();
        self.write(0, self.seconds.max(f64::MIN_POSITIVE), self.slowest_leaf(), &mut lines);
        lines.join("\n")
    }

    fn slowest_leaf(&self) -> &Self {
        let leaves = self.children.iter().map(Self::slowest_leaf);
        leaves.max_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap_or(self)
    }

    fn write(&self, depth: usize, total_seconds: f64, slowest: &Self, lines: &mut Vec<String>) {
        let Self { role, kind, order, .. } = self;
        let (mib, percent) = (self.bytes as f64 / MIB, 100.0 * self.seconds / total_seconds);
        let separator = if role.is_empty() { "" } else { ": " };
        let mark = if depth > 0 && std::ptr::eq(self, slowest) { ", the slowest part" } else { "" };
        let indent = "  ".repeat(depth);
        lines.push(format!(
            "{indent}{role}{separator}{kind}; order {order}, {mib:.1} MiB, {percent:.0}% of the time{mark}"
        ));
        self.children.iter().for_each(|child| child.write(depth + 1, total_seconds, slowest, lines));
    }
}

/// A node that approximates the inverse of one matrix: multigrid, a factor or a diagonal. Plans may share it.
#[derive(Clone)]
pub struct Leaf(Arc<Mutex<TimedInverse>>);

struct TimedInverse {
    inverse: Box<dyn Inverse>,
    order: usize,
    seconds: f64,
}

impl Leaf {
    /// Builds it, for vectors of the length `order`.
    pub fn build(order: usize, build: impl FnOnce() -> Result<Box<dyn Inverse>>) -> Result<Self> {
        let start = Instant::now();
        let inverse = build()?;
        Ok(Self(Arc::new(Mutex::new(TimedInverse { inverse, order, seconds: start.elapsed().as_secs_f64() }))))
    }

    /// The leaf that an earlier plan for the same matrix has filed under `key`, or else a new one.
    pub fn shared(setup: &mut Setup, key: u64, build: impl FnOnce(&mut Setup) -> Result<Self>) -> Result<Self> {
        let key = key ^ vector::scramble(setup.cache.matrix_number);
        if let Some(earlier) = setup.cache.get(key).map(Self) {
            setup.budget.spend(earlier.footprint().bytes);
            // The summary divides the time of one plan.
            earlier.lock().seconds = 0.0;
            return Ok(earlier);
        }
        build(setup).inspect(|leaf| setup.cache.share(key, leaf.0.clone()))
    }

    fn lock(&self) -> MutexGuard<'_, TimedInverse> {
        // Running out of memory unwinds, and leaves an inverse usable.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// See [`Inverse::apply`].
    pub fn apply(&mut self, par: Par, direction: Direction, b: &[f64], x: &mut [f64]) {
        let (start, mut leaf) = (Instant::now(), self.lock());
        leaf.inverse.apply(par, direction, b, x);
        leaf.seconds += start.elapsed().as_secs_f64();
    }

    /// See [`Inverse::footprint`].
    pub fn footprint(&self) -> Footprint {
        self.lock().inverse.footprint()
    }

    /// See [`Inverse::describe`].
    pub fn describe(&self) -> String {
        self.lock().inverse.describe()
    }

    /// Enters it in its parent's report.
    pub fn report_as(&self, role: &'static str, report: &mut Report) {
        let (description, footprint) = (self.describe(), self.footprint());
        // The description goes on to the sizes, which have a line of their own.
        let kind = description.split([',', '\n']).next().unwrap_or_default();
        let kind = kind.split(" of order").next().unwrap_or_default().to_owned();
        let TimedInverse { order, seconds, .. } = *self.lock();
        report.nodes.push(Node { role, kind, order, bytes: footprint.bytes, seconds, children: Vec::new() });
        report.add(role, description, footprint);
    }
}

/// A node that preconditions a saddle point system through its children.
pub struct Branch {
    preconditioner: Box<dyn Preconditioner>,
    kind: String,
    order: usize,
    seconds: f64,
}

impl Branch {
    /// Builds it, for a system of this `order`.
    pub fn build(kind: String, order: usize, build: impl FnOnce() -> Result<Box<dyn Preconditioner>>) -> Result<Self> {
        let start = Instant::now();
        let preconditioner = build()?;
        Ok(Self { preconditioner, kind, order, seconds: start.elapsed().as_secs_f64() })
    }

    /// Counts work that was done for it beforehand.
    pub fn with_earlier_seconds(self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds, ..self }
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut dyn Preconditioner) -> T) -> T {
        let start = Instant::now();
        let result = work(&mut *self.preconditioner);
        self.seconds += start.elapsed().as_secs_f64();
        result
    }
}

impl Preconditioner for Branch {
    fn apply(&mut self, context: Context, r: &[f64], z: &mut [f64]) {
        self.timed(|preconditioner| preconditioner.apply(context, r, z));
    }

    fn blind_spots(&mut self, context: Context) -> BlindSpots {
        self.timed(|preconditioner| preconditioner.blind_spots(context))
    }

    fn inner_iterations(&mut self, context: Context) -> Option<f64> {
        self.timed(|preconditioner| preconditioner.inner_iterations(context))
    }

    fn report(&self) -> Report<'_> {
        let mut report = self.preconditioner.report();
        let Self { order, seconds, .. } = *self;
        let children = std::mem::take(&mut report.nodes);
        report.nodes =
            vec![Node { role: "", kind: self.kind.clone(), order, bytes: report.footprint.bytes, seconds, children }];
        report
    }
}
