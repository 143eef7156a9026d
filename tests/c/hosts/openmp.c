/* An OpenMP host. Its runtime reads the environment as it loads, so openmp.sh starts each case, and gives the right
 * result in EXPECTED_THREADS and EXPECTED_CORES. Without -fopenmp the runtime is loaded as a plug-in's would be. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "../problems.h"

static cpu_set_t cores_of(pid_t thread) {
    cpu_set_t cores;
    CHECK(sched_getaffinity(thread, sizeof cores, &cores) == 0);
    return cores;
}

static cpu_set_t expected_cores(void) {
    cpu_set_t cores;
    CPU_ZERO(&cores);
    char *list = getenv("EXPECTED_CORES");
    while (*list) {
        const long core = strtol(list, &list, 10);
        CPU_SET(core, &cores);
    }
    return cores;
}

/* Those of the process, apart from the main one and `teammate`, that may use exactly these cores. */
static int threads_on(cpu_set_t cores, pid_t teammate) {
    DIR *folder = opendir("/proc/self/task");
    CHECK(folder);
    int count = 0;
    for (struct dirent *entry; (entry = readdir(folder));) {
        const pid_t thread = atoi(entry->d_name);
        cpu_set_t own;
        if (thread > 0 && thread != getpid() && thread != teammate && sched_getaffinity(thread, sizeof own, &own) == 0)
            count += CPU_EQUAL(&own, &cores);
    }
    closedir(folder);
    return count;
}

static void solve_and_look(void) {
    const cpu_set_t before = cores_of(0);
    problem p = band(20000, 12);
    sp_solver *solver = set_up(&p, getenv("SETTINGS") ? getenv("SETTINGS") : "");
    solve_checked(solver, &p);
    const cpu_set_t after = cores_of(0);
    CHECK(CPU_EQUAL(&before, &after));

    const int threads = (int)statistic(solver, "threads"), started = threads > 1 ? threads : 0;
    if (threads != atoi(getenv("EXPECTED_THREADS"))) FAIL("the count of threads is %d", threads);
    /* A thread that is leaving another's core has fewer for a moment, which a busy machine may draw out. */
    for (int tries = 0; threads_on(expected_cores(), gettid()) != started; tries++, usleep(1000))
        if (tries == 120000) FAIL("%d threads have the right cores", threads_on(expected_cores(), gettid()));
    sp_free(solver);
    free_problem(p);
}

#ifdef _OPENMP
/* The host asks its runtime for nothing but a region, so a static link takes in little of it. */
static void solve_as_last_of(int team) {
#pragma omp parallel for schedule(static) num_threads(team)
    for (int member = 0; member < team; member++)
        if (member == team - 1) solve_and_look();
}

TEST(NATIVE, outside_a_region) { solve_and_look(); }

TEST(NATIVE, in_a_team_of_one) { solve_as_last_of(1); }

TEST(NATIVE, in_a_team_of_two) { solve_as_last_of(2); }

TEST(NATIVE, moved_by_the_host) {
    const cpu_set_t chosen = expected_cores();
    CHECK(sched_setaffinity(0, sizeof chosen, &chosen) == 0);
    solve_and_look();
}
#else
TEST(NATIVE, outside_a_region) {
    CHECK(dlopen("libgomp.so.1", RTLD_NOW | RTLD_LOCAL));
    solve_and_look();
}
#endif
