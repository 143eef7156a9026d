//! What one of our threads takes, in a host that may have any amount of thread-local data.

use std::thread::Builder;

use super::memory::{self, Budget};

/// The prefix of our threads' names.
pub const THREAD_NAME: &str = "saddlepoint";
/// For our own calls: Rust's usual stack.
const OWN_BYTES: usize = 2 << 20;
/// Address space beside the stack: an arena of the C allocator while that is being aligned, and a little more.
const ARENA_BYTES: usize = 130 << 20;

/// The size of our threads' stacks, out of which glibc takes their copy of the process's thread-local data.
#[derive(Clone, Copy)]
pub struct Stack {
    thread_local_bytes: usize,
}

impl Stack {
    /// For the process as it is now.
    pub fn measure() -> Self {
        #[cfg(target_os = "linux")]
        let thread_local_bytes = super::loaded::objects().iter().map(|object| object.thread_local_bytes).sum();
        #[cfg(not(target_os = "linux"))]
        let thread_local_bytes = 0;
        Self { thread_local_bytes }
    }

    /// How many of `threads` there is room for, in memory and in the address space.
    pub fn affordable(self, threads: usize) -> usize {
        let threads = self.within_memory(threads, memory::available);
        memory::room_for(threads, OWN_BYTES + self.thread_local_bytes + ARENA_BYTES)
    }

    /// Thread-local data is written as a thread starts, and may take half of the spare memory.
    fn within_memory(self, threads: usize, spare_bytes: impl FnOnce() -> usize) -> usize {
        if threads.saturating_mul(self.thread_local_bytes) <= Budget::ALWAYS_AVAILABLE {
            return threads;
        }
        threads.min(spare_bytes() / 2 / self.thread_local_bytes)
    }

    /// A thread with such a stack, whose name ends in `role`.
    pub fn thread(self, role: impl std::fmt::Display) -> Builder {
        Builder::new().name(format!("{THREAD_NAME}-{role}")).stack_size(OWN_BYTES + self.thread_local_bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thread_local_data_never_fills_the_memory() {
        let threads = |mib: usize| Stack { thread_local_bytes: mib << 20 }.within_memory(16, || 1000 << 20);
        assert_eq!([0, 1, 30, 200, 600].map(threads), [16, 16, 16, 2, 0]);
    }
}
