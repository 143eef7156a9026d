//! How many threads the host's environment grants a solver that was not told.

use std::env;

use super::launcher;
use super::places::Share;

/// The thread count that `threads=0` stands for.
pub fn default_threads() -> usize {
    let share = Share::of_caller();
    let level = share.as_ref().map_or(0, |share| share.level);
    match (requested_at(level), share) {
        // The rest of the team is bound to the other cores.
        (Some(count), Some(share)) if level > 0 => count.min(share.parallelism),
        (Some(count), _) => count,
        (None, _) if launcher::has_other_ranks() => 1,
        (None, Some(share)) => share.parallelism,
        (None, None) => std::thread::available_parallelism().map_or(1, usize::from),
    }
}

/// `OMP_NUM_THREADS` lists a count for each level of nested regions, and its last holds for those below.
fn requested_at(level: usize) -> Option<usize> {
    let list = env::var("OMP_NUM_THREADS").ok()?;
    list.split(',').take(level + 1).last()?.trim().parse().ok().filter(|&count| count > 0)
}
