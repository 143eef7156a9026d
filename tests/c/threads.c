/* Forks, host threads and MPI launchers. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"

typedef struct {
    problem p;
    sp_solver *solver;
    int generations;
} inheritance;

static int solve_in_child(void *context) {
    inheritance *old = context;
    solve_checked(old->solver, &old->p);
    scale_diagonal(&old->p, 1.01);
    CHECK_OK(sp_update(old->solver, &old->p.w));
    CHECK_OK(sp_apply(old->solver, old->p.b, old->p.x));
    sp_solver *fresh = set_up(&old->p, "threads=2");
    solve_checked(fresh, &old->p);
    if (--old->generations > 0) CHECK(in_child(solve_in_child, old) == 0);
    sp_free(fresh);
    sp_free(old->solver);
    return 0;
}

static int free_in_child(void *solver) {
    sp_free(solver);
    return 0;
}

TEST(NATIVE, old_and_new_solvers_work_after_a_fork) {
    inheritance old = {channel(THREADED_CELLS, 0), NULL, 2};
    old.solver = set_up(&old.p, "threads=2");
    solve_checked(old.solver, &old.p);
    CHECK(process_status("Threads") > 1);
    CHECK(in_child(solve_in_child, &old) == 0);
    CHECK(in_child(free_in_child, old.solver) == 0);
    solve_checked(old.solver, &old.p);
    sp_free(old.solver);
    free_problem(old.p);
}

typedef struct {
    problem p;
    const char *settings;
    pthread_t thread;
} job;

static void *run_sequence(void *context) {
    job *own = context;
    sp_solver *solver = set_up(&own->p, own->settings);
    for (int step = 0; step < 2; step++) {
        solve_checked(solver, &own->p);
        scale_diagonal(&own->p, 1.01);
        CHECK_OK(sp_update(solver, &own->p.w));
    }
    solve_checked(solver, &own->p);
    sp_free(solver);
    return NULL;
}

static void compare_with_concurrent(int32_t cells, const char *settings) {
    job alone = {.p = channel(cells, 0.1), .settings = settings}, together[3];
    run_sequence(&alone);
    for (size_t k = 0; k < COUNT(together); k++) {
        together[k] = (job){.p = channel(cells, 0.1), .settings = settings};
        CHECK(pthread_create(&together[k].thread, NULL, run_sequence, &together[k]) == 0);
    }
    for (size_t k = 0; k < COUNT(together); k++) {
        CHECK(pthread_join(together[k].thread, NULL) == 0);
        CHECK(memcmp(together[k].p.x, alone.p.x, alone.p.order * sizeof(double)) == 0);
        free_problem(together[k].p);
    }
    free_problem(alone.p);
}

TEST(NATIVE, concurrent_solvers_give_the_same_bits) {
    for (size_t k = 0; k < COUNT(METHODS); k++) compare_with_concurrent(16, METHODS[k]);
    compare_with_concurrent(THREADED_CELLS, "threads=3");
    compare_with_concurrent(THREADED_CELLS, "threads=2 method=direct");
}

typedef struct {
    const char *launcher, *omp_num_threads, *settings;
    int threads;
} launch;

static int count_threads(void *context) {
    const launch *given = context;
    CHECK(clearenv() == 0 && setenv(given->launcher, "4", 1) == 0);
    if (given->omp_num_threads) CHECK(setenv("OMP_NUM_THREADS", given->omp_num_threads, 1) == 0);
    problem p = band(20000, 12);
    sp_solver *solver = set_up(&p, given->settings);
    solve_checked(solver, &p);
    CHECK(statistic(solver, "threads") == given->threads);
    CHECK(process_status("Threads") == (given->threads == 1 ? 1 : 1 + given->threads));
    sp_free(solver);
    free_problem(p);
    return 0;
}

TEST(NATIVE, an_mpi_rank_has_one_thread_unless_told_otherwise) {
    launch launches[] = {
        {"OMPI_COMM_WORLD_SIZE", NULL, "", 1}, {"PMI_SIZE", NULL, "", 1}, {"PMIX_RANK", NULL, "", 1},
        {"PMI_SIZE", "3", "", 3},              {"PMI_SIZE", "3", "threads=2", 2}, {"NO_LAUNCHER", "1", "", 1},
    };
    for (size_t k = 0; k < COUNT(launches); k++) CHECK(in_child(count_threads, &launches[k]) == 0);
}

static int default_threads_under(void *variables) {
    CHECK(clearenv() == 0);
    for (char **each = variables; *each; each++) CHECK(putenv(*each) == 0);
    problem p = band(20000, 12);
    return (int)statistic(set_up(&p, ""), "threads");
}

TEST(NATIVE, an_mpi_program_without_a_launcher_has_all_cores) {
    char singleton[] = "OMPI_MCA_ess=singleton", rank[] = "PMIX_RANK=0";
    const int all = in_child(default_threads_under, (char *[]){NULL});
    CHECK(all >= 1 && in_child(default_threads_under, (char *[]){singleton, rank, NULL}) == all);
    CHECK(in_child(default_threads_under, (char *[]){"OMPI_MCA_ess=pmi", rank, NULL}) == 1);
    /* Job scripts export the mark, and then call a launcher all the same. */
    CHECK(in_child(default_threads_under, (char *[]){singleton, rank, "OMPI_COMM_WORLD_SIZE=4", NULL}) == 1);
    CHECK(in_child(default_threads_under, (char *[]){singleton, "PMI_RANK=0", NULL}) == 1);
}

TEST(NATIVE, the_only_task_of_a_job_has_all_cores) {
    const int all = in_child(default_threads_under, (char *[]){NULL});
    CHECK(all >= 1 && in_child(default_threads_under, (char *[]){"PMI_RANK=0", "PMI_SIZE=1", NULL}) == all);
    CHECK(in_child(default_threads_under, (char *[]){"PMI_RANK=0", "SLURM_STEP_NUM_TASKS=1", NULL}) == all);
    CHECK(in_child(default_threads_under, (char *[]){"PMI_RANK=0", "SLURM_STEP_NUM_TASKS=2", NULL}) == 1);
}

TEST(NATIVE, a_small_system_starts_no_thread) {
    problem p = channel(12, 0);
    sp_solver *solver = set_up(&p, "threads=4");
    solve_checked(solver, &p);
    CHECK(process_status("Threads") == 1);
    sp_free(solver);
    free_problem(p);
}
