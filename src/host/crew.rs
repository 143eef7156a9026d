//! How a pool's threads wait: awake while a call is under way, and each on a core of its own.
//!
//! An iteration divides its work many times a millisecond. Rayon would let a thread sleep in between, but a wake-up
//! takes longer than many kernels do, and may put the thread on the core of the one that woke it.

use std::cell::{Cell, OnceCell};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::thread::Thread;
use std::time::{Duration, Instant};

use super::cores;

/// Looks for work between offers of the core to other threads: some tens of microseconds.
const SPINS: usize = 64;
/// Pauses between two looks, which leave a shared core's units to the thread that has work.
const PAUSES: usize = 8;
/// A thread that has found no work for this long sleeps, so that a long serial stage leaves the other cores free.
const PATIENCE: Duration = Duration::from_millis(10);
/// The least time between a thread's moves, since on a crowded machine the scheduler will undo them.
const SETTLING: Duration = Duration::from_millis(2);
/// The core of a thread that sleeps.
const NOWHERE: usize = usize::MAX;

thread_local!(static MEMBER: OnceCell<Member> = const { OnceCell::new() });

/// What the threads of one pool share.
pub struct Crew {
    threads: OnceLock<Vec<Thread>>,
    /// Where each thread was last seen.
    cores: Vec<AtomicUsize>,
    sleepers: AtomicUsize,
    is_called: AtomicBool,
    is_dismissed: AtomicBool,
}

impl Crew {
    /// For a pool of `threads` threads.
    pub fn new(threads: usize) -> Self {
        let (handles, sleepers, is_called, is_dismissed) = Default::default();
        let cores = (0..threads).map(|_| AtomicUsize::new(NOWHERE)).collect();
        Self { threads: handles, cores, sleepers, is_called, is_dismissed }
    }

    /// Makes the threads known, once they are started.
    pub fn enlist(&self, threads: Vec<Thread>) {
        self.threads.get_or_init(|| threads);
    }

    /// The life of the pool's thread `index`: it runs rayon's jobs until it is dismissed.
    pub fn serve(self: Arc<Self>, index: usize) {
        MEMBER.with(|member| member.get_or_init(|| Member { crew: self, index, moved: None.into() }).serve());
    }

    /// Starts a call, which lasts until the result is dropped.
    pub fn begin_call(&self) -> Call<'_> {
        self.is_called.store(true, Relaxed);
        Call(self)
    }

    /// Whether a call is under way. Outside one, idle threads sleep at once.
    pub fn is_called(&self) -> bool {
        self.is_called.load(Relaxed)
    }

    /// Has every thread look for work. A job that is in the pool by now will be found.
    pub fn wake(&self) {
        self.threads.get().into_iter().flatten().for_each(Thread::unpark);
    }

    /// The threads that sleep, or are about to.
    pub fn sleepers(&self) -> usize {
        self.sleepers.load(Relaxed)
    }

    /// Hands the threads back to rayon, which can then end them.
    pub fn dismiss(&self) {
        self.is_dismissed.store(true, Release);
        self.wake();
    }
}

/// A call that is under way, however it may end.
pub struct Call<'a>(&'a Crew);

impl Drop for Call<'_> {
    fn drop(&mut self) {
        self.0.is_called.store(false, Relaxed);
    }
}

/// One thread's view of its crew.
struct Member {
    crew: Arc<Crew>,
    index: usize,
    moved: Cell<Option<Instant>>,
}

impl Member {
    fn serve(&self) {
        let crew = &*self.crew;
        while !crew.is_dismissed.load(Acquire) {
            // It looks before its first sleep, since its wait for a role may have used up the first call's wake-up.
            self.keep_apart();
            rayon::yield_now();
            self.work_until(|| !crew.is_called());
            crew.cores[self.index].store(NOWHERE, Relaxed);
            crew.sleepers.fetch_add(1, Relaxed);
            std::thread::park();
            crew.sleepers.fetch_sub(1, Relaxed);
        }
    }

    /// Runs whatever jobs there are, until `is_over` or until its patience ends.
    fn work_until(&self, is_over: impl Fn() -> bool) {
        let (mut spins, mut idle_since) = (0, None);
        while !is_over() {
            if rayon::yield_now() == Some(rayon::Yield::Executed) {
                (spins, idle_since) = (0, None);
            } else if spins < SPINS {
                spins += 1;
                (0..PAUSES).for_each(|_| std::hint::spin_loop());
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
                spins = 0;
                self.keep_apart();
                std::thread::yield_now();
            } else {
                return;
            }
        }
    }

    /// Tells the others which core this thread is on.
    fn report_core(&self) -> usize {
        let (core, seen) = (cores::current().unwrap_or(NOWHERE), &self.crew.cores[self.index]);
        if seen.load(Relaxed) != core {
            seen.store(core, Relaxed);
        }
        core
    }

    /// Leaves a core that another of the crew is on, if one is free of them.
    fn keep_apart(&self) {
        let (core, taken) = (self.report_core(), || self.crew.cores.iter().map(|core| core.load(Relaxed)));
        if core != NOWHERE
            && taken().filter(|&other| other == core).count() > 1
            && self.moved.get().is_none_or(|moved| moved.elapsed() > SETTLING)
        {
            cores::move_off(taken());
            self.moved.set(Some(Instant::now()));
            self.report_core();
        }
    }
}

fn as_member(action: impl FnOnce(&Member)) {
    MEMBER.with(|member| member.get().map(action));
}

/// Wakes the rest of the crew, for work that is about to be divided. A thread that is just falling asleep is missed;
/// then the others do its share, and the next division wakes it.
pub fn summon() {
    as_member(|member| {
        member.report_core();
        if member.crew.sleepers() > 0 {
            member.crew.wake();
        }
    });
}

/// Runs both closures, the second on another of the crew if one is free. The caller is one of a pool's threads.
pub fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    let is_done = AtomicBool::new(false);
    let first = || {
        summon();
        let result = first();
        // After a long wait, or a panic of the second, rayon's own waiting takes over.
        as_member(|member| member.work_until(|| is_done.load(Relaxed)));
        result
    };
    rayon::join(first, || {
        let result = second();
        is_done.store(true, Relaxed);
        result
    })
}
