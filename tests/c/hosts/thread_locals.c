/* A host with THREAD_LOCAL_KIB of static thread-local data, which glibc takes out of every thread's stack. */
#define _GNU_SOURCE
#include <sys/resource.h>

#include "../problems.h"

static _Thread_local volatile char private_data[(size_t)THREAD_LOCAL_KIB << 10];

static void solve_on_threads(problem p, const char *settings) {
    private_data[0] = 1;
    sp_solver *solver = set_up(&p, settings);
    solve_checked(solver, &p);
    CHECK(statistic(solver, "threads") == 2 && private_data[0] == 1);
    sp_free(solver);
    free_problem(p);
}

TEST(NATIVE, threads_have_a_whole_stack_beside_the_thread_locals) {
    solve_on_threads(channel(THREADED_CELLS, 0), "threads=2");
    solve_on_threads(channel(THREADED_CELLS, 0.5), "threads=2 method=direct");
}

TEST(NATIVE, threads_start_as_far_as_the_address_space_allows) {
    problem p = band(20000, 12);
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    /* A thread needs 132 MiB beside this data, so three fit and four do not. */
    limit.rlim_cur = (rlim_t)(process_status("VmSize") + 7 * ((132 << 10) + THREAD_LOCAL_KIB) / 2) << 10;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
    sp_solver *solver = set_up(&p, "threads=8");
    solve_checked(solver, &p);
    CHECK(statistic(solver, "threads") == 3);
    sp_free(solver);
    free_problem(p);
}
