//! How many threads the host's environment grants a solver that was not told.

use std::env;

use super::places::Share;

/// Set by the launchers of Open MPI, MPICH, Intel MPI, MVAPICH, Cray and Slurm, and by nothing else.
const LAUNCHER_VARIABLES: [&str; 7] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "PMI_RANK",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_SIZE",
    "PALS_RANKID",
    "ALPS_APP_PE",
];

/// The thread count that `threads=0` stands for.
pub fn default_threads() -> usize {
    let share = Share::of_caller();
    let level = share.as_ref().map_or(0, |share| share.level);
    match (requested_at(level), share) {
        // The rest of the team is bound to the other cores.
        (Some(count), Some(share)) if level > 0 => count.min(share.parallelism),
        (Some(count), _) => count,
        (None, _) if is_under_launcher() => 1,
        (None, Some(share)) => share.parallelism,
        (None, None) => std::thread::available_parallelism().map_or(1, usize::from),
    }
}

/// `OMP_NUM_THREADS` lists a count for each level of nested regions, and its last holds for those below.
fn requested_at(level: usize) -> Option<usize> {
    let list = env::var("OMP_NUM_THREADS").ok()?;
    list.split(',').take(level + 1).last()?.trim().parse().ok().filter(|&count| count > 0)
}

fn is_under_launcher() -> bool {
    let is_set = |name: &str| env::var_os(name).is_some();
    // Without a launcher, `MPI_Init` of Open MPI 4 sets both of these, and that of Open MPI 5 neither.
    let is_singleton = env::var_os("OMPI_MCA_ess").is_some_and(|component| component == "singleton");
    LAUNCHER_VARIABLES.into_iter().any(is_set) || (is_set("PMIX_RANK") && !is_singleton)
}
