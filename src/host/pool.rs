//! A solver's own threads.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::crew::Crew;
use super::places::Share;
use super::stack::Stack;
use super::{cores, float};

/// A rayon pool that joins its threads when dropped, and knows whether it was left behind by a fork.
pub struct Pool {
    pool: Option<rayon::ThreadPool>,
    crew: Arc<Crew>,
    handles: Vec<JoinHandle<()>>,
    process: u32,
}

impl Pool {
    /// Starts as many of `threads` threads as the system gives, or returns `None` if that is fewer than two.
    pub fn start(threads: usize) -> Option<Self> {
        let (share, stack) = (Share::of_caller(), Stack::measure());
        let threads = Some(stack.affordable(threads)).filter(|&threads| threads > 1)?;
        // Rayon must know their number beforehand, so the threads start first and wait for their roles.
        let (handles, roles): (Vec<_>, Vec<_>) = (0..threads).map_while(|index| start_waiting(stack, index)).unzip();
        if let Some(share) = share {
            handles.iter().for_each(|handle| cores::confine(handle, &share.cores));
        }
        let crew = Arc::new(Crew::new(handles.len()));
        crew.enlist(handles.iter().map(|handle| handle.thread().clone()).collect());
        let shared = crew.clone();
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(handles.len())
            .start_handler(move |index| shared.clone().serve(index))
            .spawn_handler(move |role| roles[role.index()].send(role).map_err(|_| ErrorKind::BrokenPipe.into()));
        let pool = Some(builder).filter(|_| handles.len() > 1).and_then(|builder| builder.build().ok());
        let started = Self { pool, crew, handles, process: std::process::id() };
        started.pool.is_some().then_some(started)
    }

    /// The threads that started.
    pub fn threads(&self) -> usize {
        self.handles.len()
    }

    /// False in the child of a fork, where the threads no longer exist.
    pub fn is_alive(&self) -> bool {
        self.process == std::process::id()
    }

    /// Runs `work` on the pool, and `meanwhile` on the calling thread.
    fn run_beside<T: Send>(&self, work: impl FnOnce() -> T + Send, meanwhile: impl FnOnce()) -> T {
        let (mut result, pool) = (None, self.pool.as_ref().expect("a started pool has threads until it is dropped"));
        pool.in_place_scope(|scope| {
            let call = self.crew.begin_call();
            scope.spawn(|_| {
                result = Some(work());
                drop(call);
            });
            self.crew.wake();
            meanwhile();
        });
        result.expect("the scope ends after its job")
    }

    /// Runs `work` on the pool.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.run_beside(work, || ())
    }

    /// Runs `work` on the pool while the calling thread answers its questions, since the host's callbacks
    /// may rely on their thread.
    pub fn run_asking<Q: Send, T: Send>(
        &self,
        answer: &mut dyn FnMut(Q) -> bool,
        work: impl FnOnce(&mut dyn FnMut(Q) -> bool) -> T + Send,
    ) -> T {
        let ((ask, questions), (reply, replies)) = (sync_channel(1), sync_channel(1));
        self.run_beside(
            move || work(&mut |question| ask.send(question).is_ok() && replies.recv() == Ok(true)),
            // The worker waits for every reply, unless it has panicked, which the scope reports.
            move || questions.into_iter().for_each(|question| reply.send(answer(question)).unwrap_or(())),
        )
    }
}

/// A thread that takes the role it is sent, and ends if it gets none.
fn start_waiting(stack: Stack, index: usize) -> Option<(JoinHandle<()>, SyncSender<rayon::ThreadBuilder>)> {
    let (assign, role) = sync_channel(1);
    let life = move || role.recv().map_or((), |role: rayon::ThreadBuilder| float::as_standard(|| role.run()));
    Some((stack.thread(index).spawn(life).ok()?, assign))
}

impl Drop for Pool {
    fn drop(&mut self) {
        let (pool, handles) = (self.pool.take(), std::mem::take(&mut self.handles));
        if self.is_alive() {
            self.crew.dismiss();
            drop(pool);
            handles.into_iter().for_each(|handle| drop(handle.join()));
        } else {
            // Their locks may have been held at the fork.
            std::mem::forget((pool, handles));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::host::crew::join;
    use crate::host::memory;

    /// Only ends a deadlock, however busy the machine is.
    const PATIENCE: Duration = Duration::from_secs(300);

    fn sum(range: std::ops::Range<u64>) -> u64 {
        let middle = range.start.midpoint(range.end);
        if range.end - range.start < 4 {
            return range.sum();
        }
        let (low, high) = join(|| sum(range.start..middle), || sum(middle..range.end));
        low + high
    }

    fn wait_for(condition: impl Fn() -> bool) {
        let mut tries = (0..PATIENCE.as_millis()).inspect(|_| std::thread::sleep(Duration::from_millis(1)));
        assert!(tries.any(|_| condition()));
    }

    #[test]
    fn a_call_made_as_the_threads_start_is_answered() {
        let calls = std::thread::spawn(|| (0..300).all(|_| Pool::start(2).unwrap().run(|| sum(0..10)) == 45));
        wait_for(|| calls.is_finished());
        assert!(calls.join().unwrap());
    }

    #[test]
    fn threads_sleep_between_calls_and_wake_for_the_next() {
        let pool = Pool::start(3).unwrap();
        for _ in 0..50 {
            assert_eq!(pool.run(|| (pool.crew.is_called(), sum(0..1000))), (true, 499_500));
            assert!(!pool.crew.is_called());
            wait_for(|| pool.crew.sleepers() == 3);
        }
    }

    #[test]
    fn threads_sleep_through_a_long_serial_stage_and_then_help_again() {
        let pool = Pool::start(2).unwrap();
        pool.run(|| {
            wait_for(|| pool.crew.sleepers() == 1);
            let (tell, told) = sync_channel(1);
            // Only another thread can end this wait.
            let (heard, ()) = join(move || told.recv_timeout(PATIENCE), || tell.send(7).unwrap());
            assert_eq!(heard, Ok(7));
        });
    }

    #[test]
    fn a_failure_on_either_side_reaches_the_caller_and_leaves_the_pool_usable() {
        let (pool, fail) = (Pool::start(2).unwrap(), || memory::zeros::<f64>(1 << 58).len());
        assert!(memory::recover(|| Ok(pool.run(|| join(fail, || sum(0..1000))))).is_err());
        assert!(memory::recover(|| Ok(pool.run(|| join(|| sum(0..1000), fail)))).is_err());
        assert!(!pool.crew.is_called());
        assert_eq!(pool.run(|| sum(0..10)), 45);
    }
}
