//! Running a solver's calls on its own pool, or, for small systems, on the caller's thread.

use super::options::MAX_THREADS;
use super::solve::Monitor;
use crate::host::float;
use crate::host::pool::Pool;
use crate::host::thread_count::default_threads;
use crate::sparse::Par;

/// Stored entries per thread below which waking a pool costs more than it saves.
const ENTRIES_PER_THREAD: usize = 50_000;

/// A thread count, and the pool that provides it.
pub struct Threads {
    count: usize,
    pool: Option<Pool>,
}

impl Threads {
    /// As many of the `asked` threads (0 for the default) as a matrix of `entries` can use.
    pub fn new(asked: usize, entries: usize) -> Self {
        let useful = (entries / ENTRIES_PER_THREAD).clamp(1, MAX_THREADS);
        let count = if asked > 0 || useful == 1 { asked.max(1) } else { default_threads() };
        Self { count: count.min(useful), pool: None }
    }

    /// The threads that work.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Starts the pool at the first call, and again in the child of a fork. If the system has fewer threads to
    /// give, the solver goes on with those.
    fn pool(&mut self) -> Option<(&Pool, Par)> {
        if self.count > 1 && !self.pool.as_ref().is_some_and(Pool::is_alive) {
            self.pool = Pool::start(self.count);
            self.count = self.pool.as_ref().map_or(1, Pool::threads);
        }
        self.pool.as_ref().map(|pool| (pool, Par::new(self.count)))
    }

    /// Runs `work`.
    pub fn run<T: Send>(&mut self, work: impl FnOnce(Par) -> T + Send) -> T {
        match self.pool() {
            Some((pool, par)) => pool.run(|| work(par)),
            None => work(Par::SERIAL),
        }
    }

    /// Runs `work`, with the monitor, if there is one, on the calling thread and in its floating-point environment.
    pub fn run_monitored<T: Send>(
        &mut self,
        monitor: Option<&mut Monitor>,
        work: impl FnOnce(Par, &mut Monitor) -> T + Send,
    ) -> T {
        let Some(monitor) = monitor else { return self.run(|par| work(par, &mut |_| true)) };
        let monitor = &mut |iteration| float::as_host(|| monitor(iteration));
        match self.pool() {
            Some((pool, par)) => pool.run_asking(monitor, |monitor| work(par, monitor)),
            None => work(Par::SERIAL, monitor),
        }
    }
}
