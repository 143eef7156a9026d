//! Which cores a thread may use, which it is on, and moving it to another.
#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::thread::JoinHandle;

/// Cores, by the system's numbers.
pub type Cores = BTreeSet<usize>;

#[cfg(target_os = "linux")]
const BYTES: usize = size_of::<libc::cpu_set_t>();

/// Those that the calling thread may use.
#[cfg(target_os = "linux")]
pub fn allowed() -> Option<Cores> {
    // SAFETY: a set is plain bits, of which there are `8 * BYTES`, and the call is given its true size.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        (libc::sched_getaffinity(0, BYTES, &mut set) == 0)
            .then(|| (0..8 * BYTES).filter(|&core| libc::CPU_ISSET(core, &set)).collect())
    }
}

/// Lets a thread use these cores and no others. If the system refuses, it keeps those it has.
#[cfg(target_os = "linux")]
pub fn confine(thread: &JoinHandle<()>, cores: &Cores) {
    // SAFETY: a thread that has a handle has not been joined, and the call is given the set's true size.
    unsafe {
        libc::pthread_setaffinity_np(
            std::os::unix::thread::JoinHandleExt::as_pthread_t(thread) as _,
            BYTES,
            &bits(cores),
        )
    };
}

/// As [`confine`], for the calling thread.
#[cfg(target_os = "linux")]
pub fn confine_caller(cores: &Cores) {
    // SAFETY: the call is given the set's true size.
    unsafe { libc::sched_setaffinity(0, BYTES, &bits(cores)) };
}

#[cfg(target_os = "linux")]
fn bits(cores: &Cores) -> libc::cpu_set_t {
    // SAFETY: a set is plain bits, of which there are `8 * BYTES`.
    unsafe {
        let mut set = std::mem::zeroed();
        cores.range(..8 * BYTES).for_each(|&core| libc::CPU_SET(core, &mut set));
        set
    }
}

/// The calling thread's core, if the system tells.
#[cfg(target_os = "linux")]
pub fn current() -> Option<usize> {
    // SAFETY: it has no arguments and no effects.
    usize::try_from(unsafe { libc::sched_getcpu() }).ok()
}

/// Moves the calling thread to a core that it may use and that is not among `taken`, if there is one.
#[cfg(target_os = "linux")]
pub fn move_off(taken: impl Iterator<Item = usize>) {
    // SAFETY: a set is plain bits, of which there are `8 * BYTES`, and each call is given its true size.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, BYTES, &mut allowed) != 0 {
            return;
        }
        let mut free = allowed;
        taken.filter(|&core| core < 8 * BYTES).for_each(|core| libc::CPU_CLR(core, &mut free));
        if libc::CPU_COUNT(&free) > 0 && libc::sched_setaffinity(0, BYTES, &free) == 0 {
            libc::sched_setaffinity(0, BYTES, &allowed);
        }
    }
}

/// The calling thread's core, if the system tells.
#[cfg(not(target_os = "linux"))]
pub fn current() -> Option<usize> {
    None
}

/// Leaves the placing of threads to the system.
#[cfg(not(target_os = "linux"))]
pub fn confine(_thread: &JoinHandle<()>, _cores: &Cores) {}

/// Leaves the placing of threads to the system.
#[cfg(not(target_os = "linux"))]
pub fn move_off(_taken: impl Iterator<Item = usize>) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_move_leaves_the_allowed_cores_as_they_were() {
        let before = allowed();
        assert!(before.as_ref().unwrap().contains(&current().unwrap()));
        move_off(current().into_iter().chain([usize::MAX]));
        assert_eq!(allowed(), before);
        move_off(0..4096);
        assert_eq!(allowed(), before);
    }
}
