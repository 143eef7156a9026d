//! Which core a thread is on, and moving it to another. No thread stays pinned.
#![allow(unsafe_code)]

/// The calling thread's core, if the system tells.
#[cfg(target_os = "linux")]
pub fn current() -> Option<usize> {
    // SAFETY: it has no arguments and no effects.
    usize::try_from(unsafe { libc::sched_getcpu() }).ok()
}

/// Moves the calling thread to a core that it may use and that is not among `taken`, if there is one.
#[cfg(target_os = "linux")]
pub fn move_off(taken: impl Iterator<Item = usize>) {
    const BYTES: usize = size_of::<libc::cpu_set_t>();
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
pub fn move_off(_taken: impl Iterator<Item = usize>) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn allowed() -> String {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap().into()
    }

    #[test]
    fn a_move_leaves_the_allowed_cores_as_they_were() {
        let before = allowed();
        move_off(current().into_iter().chain([usize::MAX]));
        assert_eq!(allowed(), before);
        move_off(0..4096);
        assert_eq!(allowed(), before);
    }
}
