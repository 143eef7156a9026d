//! What an MPI launcher tells a process through its environment.

/// Counts of ranks, set by the launchers of Open MPI, MPICH, Intel MPI, MVAPICH and Slurm, and by nothing else.
const RANK_COUNTS: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_SIZE"];
/// The process's own rank, from launchers that may set no count: Cray's and Slurm's.
const RANKS: [&str; 4] = ["PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE"];
/// Slurm's tasks in the step, or else in the job. A batch script has these too, so they are no sign of a launcher.
const SLURM_TASK_COUNTS: [&str; 2] = ["SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"];

/// Whether a launcher has started this process, and does not say that it is the only one.
pub fn has_other_ranks() -> bool {
    has_other_ranks_by(|name| std::env::var(name).ok())
}

fn has_other_ranks_by(variable: impl Fn(&str) -> Option<String>) -> bool {
    // Without a launcher, `MPI_Init` of Open MPI 4 sets this and `PMIX_RANK`, and that of Open MPI 5 neither.
    let is_singleton = variable("OMPI_MCA_ess").is_some_and(|component| component == "singleton");
    let ranks: Vec<_> =
        RANKS.into_iter().filter(|&name| !(is_singleton && name == "PMIX_RANK")).filter_map(&variable).collect();
    let mut counts: Vec<_> = RANK_COUNTS.into_iter().filter_map(&variable).collect();
    // Slurm's count comes last, since `mpirun` starts its ranks from a step of one task for each node.
    if counts.is_empty() && !ranks.is_empty() {
        let Some(tasks) = SLURM_TASK_COUNTS.into_iter().find_map(&variable) else { return true };
        counts.push(tasks);
    }
    counts.iter().any(|count| count != "1") || ranks.iter().any(|rank| rank != "0")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has_others(environment: &str) -> bool {
        has_other_ranks_by(|name| {
            environment.split(' ').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')).map(String::from)
        })
    }

    #[test]
    fn a_single_task_is_alone() {
        for environment in [
            "",
            "SLURM_NTASKS=8",
            "PMI_RANK=0 PMI_SIZE=1",
            "PMI_RANK=0 SLURM_NTASKS=1",
            "PMIX_RANK=0 SLURM_STEP_NUM_TASKS=1 SLURM_NTASKS=8",
            "PMIX_RANK=0 OMPI_COMM_WORLD_SIZE=1 SLURM_NTASKS=8",
            "PMIX_RANK=0 OMPI_MCA_ess=singleton",
        ] {
            assert!(!has_others(environment), "{environment}");
        }
    }

    #[test]
    fn any_sign_of_a_second_rank_counts_and_so_does_an_unknown_number() {
        for environment in [
            "PMI_RANK=0",
            "ALPS_APP_PE=0",
            "PMI_RANK=0 PMI_SIZE=10",
            "PMI_RANK=0 SLURM_STEP_NUM_TASKS=2 SLURM_NTASKS=1",
            "PALS_RANKID=3 SLURM_NTASKS=1",
            "PMIX_RANK=0 OMPI_COMM_WORLD_SIZE=4 SLURM_STEP_NUM_TASKS=1",
            "PMI_SIZE=1 MPI_LOCALNRANKS=4",
            "PMI_RANK=0 OMPI_MCA_ess=singleton",
        ] {
            assert!(has_others(environment), "{environment}");
        }
    }
}
