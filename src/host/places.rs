//! The cores for our threads, when the host's OpenMP runtime has bound the calling thread to one of its places.
//!
//! A new thread inherits its parent's cores, so all of ours would share that place.

use super::cores::Cores;

/// The calling thread's part of the host's places.
pub struct Share {
    /// Their cores.
    pub cores: Cores,
    /// How many of those can work at once, under a control group's quota too.
    pub parallelism: usize,
    /// The parallel regions of more than one thread that the caller is in.
    pub level: usize,
}

#[cfg(target_os = "linux")]
impl Share {
    /// All places; or inside a parallel region, those that the rest of the team is kept from. `None` unless the
    /// runtime has bound the caller, whose own cores then stand.
    pub fn of_caller() -> Option<Self> {
        use super::{cores, openmp::Runtime, stack::Stack};

        // Without one of these no runtime binds, and none is woken by our questions.
        const BINDING_VARIABLES: [&str; 4] = ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];
        BINDING_VARIABLES.into_iter().find_map(std::env::var_os)?;
        let (runtime, own, stack) = (Runtime::find()?, cores::allowed()?, Stack::measure());
        let level = runtime.active_level();
        // Deeper down, a partition may be common to a team.
        let partition = if level == 1 { runtime.partition() } else { Vec::new() };
        let survey = || {
            let cores = choose(&runtime.places(), runtime.granted_cores(), own, level, &partition)?;
            cores::confine_caller(&cores);
            Some(Self { cores, parallelism: std::thread::available_parallelism().ok()?.get(), level })
        };
        if stack.affordable(1) == 0 {
            return None;
        }
        // LLVM's and Intel's runtimes bind the thread that asks for the places, so it must not be the caller.
        std::thread::scope(|scope| stack.thread("places").spawn_scoped(scope, survey).ok()?.join().ok()?)
    }
}

#[cfg(not(target_os = "linux"))]
impl Share {
    /// Other systems' threads inherit no binding.
    pub fn of_caller() -> Option<Self> {
        None
    }
}

#[cfg(target_os = "linux")]
fn choose(places: &[Cores], granted: usize, own: Cores, level: usize, partition: &[usize]) -> Option<Cores> {
    // Otherwise the host or its launcher has moved the caller since.
    if !places.contains(&own) {
        return None;
    }
    let all: Cores = places.iter().flatten().copied().collect();
    // libgomp takes `GOMP_CPU_AFFINITY` as it stands, even beyond what the process was given.
    Some(if all.len() > granted {
        own
    } else if level == 0 {
        all
    } else if partition.len() < places.len() {
        partition.iter().filter_map(|&place| places.get(place)).flatten().copied().chain(own).collect()
    } else {
        own
    })
}
