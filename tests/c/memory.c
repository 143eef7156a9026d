/* Long runs, and too little address space. */
#define _GNU_SOURCE
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "problems.h"

enum { CYCLES = 1000, WARM_UP_CYCLES = 100 };

/* glibc counts the small blocks in a thread's cache as in use, so that cache is filled before each measurement. */
static double heap_bytes(void) {
    for (size_t size = 24; size <= 1032; size += 16) {
        void *volatile blocks[32];
        for (size_t k = 0; k < COUNT(blocks); k++) blocks[k] = malloc(size);
        for (size_t k = 0; k < COUNT(blocks); k++) free(blocks[k]);
    }
    const struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

/* The kernel still lists a thread for a moment after it has been joined. One that stays meets the runner's alarm. */
static void wait_for_threads_to_end(void) {
    while (process_status("Threads") > 1) usleep(1000);
}

static void cycle(problem p, const char *const *settings, size_t choices, int threads, double heap_slack) {
    double heap = 0, address_space = 0;
    for (int k = 0; k < CYCLES; k++) {
        if (k == WARM_UP_CYCLES) heap = heap_bytes(), address_space = (double)process_status("VmSize");
        sp_solver *solver = set_up(&p, settings[k % choices]);
        scale_diagonal(&p, k % 2 ? 1 / 1.01 : 1.01);
        CHECK_OK(sp_update(solver, &p.w));
        solve_checked(solver, &p);
        CHECK(statistic(solver, "threads") == threads);
        sp_free(solver);
    }
    wait_for_threads_to_end();
    CHECK_AT_MOST(heap_bytes() - heap, heap_slack);
    /* In KiB: one more arena of the C allocator at most. A stack lost in every cycle would be 1.8 GiB. */
    CHECK_AT_MOST((double)process_status("VmSize") - address_space, 96 << 10);
    free_problem(p);
}

/* The smallest block, lost by one of the methods alone, would add up to 5,760 bytes. */
TEST(LONG, a_thousand_cycles_leave_nothing_behind) { cycle(channel(8, 0.5), METHODS, COUNT(METHODS), 1, 4 << 10); }

/* The thread pool's queues are reclaimed in batches, so some are always waiting. */
TEST(LONG, a_thousand_threaded_cycles_leave_nothing_behind) {
    cycle(band(5000, 12), (const char *[]){"threads=2"}, 1, 2, 256 << 10);
}

typedef struct {
    problem p;
    sp_options *options;
    long spare_kib;
} confinement;

enum { SOLVED = 10, REFUSED, REFUSED_MIDWAY };

static int run_confined(void *context) {
    confinement *given = context;
    problem *p = &given->p;
    struct rlimit usual, tight;
    CHECK(getrlimit(RLIMIT_AS, &usual) == 0);
    tight = (struct rlimit){(rlim_t)(process_status("VmSize") + given->spare_kib) << 10, usual.rlim_max};
    CHECK(setrlimit(RLIMIT_AS, &tight) == 0);

    sp_matrix *matrix = NULL;
    sp_solver *solver;
    sp_status status = sp_setup(&p->w, given->options, &solver);
    if (status == SP_OK) status = sp_update(solver, &p->w);
    if (status == SP_OK) status = sp_solve(solver, p->b, p->x, NULL);
    if (status == SP_OK) status = sp_write_system(solver, NULL, "w.mtx", NULL);
    if (status == SP_OK) status = sp_read_matrix("w.mtx", &matrix);
    CHECK(setrlimit(RLIMIT_AS, &usual) == 0);

    if (status == SP_OK) CHECK_AT_MOST(residual_of(p, false, p->b, p->x), 1e-8);
    if (status != SP_OK) CHECK_FAILS(status, SP_ERROR_MEMORY, "memory");
    /* A solver that ran out of memory works once there is some. */
    if (status != SP_OK && solver) solve_checked(solver, p);
    sp_matrix_free(matrix);
    sp_free(solver);
    return status == SP_OK ? SOLVED : REFUSED;
}

/* Raises the limit in fine steps until the work fits, then in coarse ones through the range where threads start. */
static void sweep_limits(double wind, const char *settings) {
    confinement given = {channel(THREADED_CELLS, wind), options_from(settings), 0};
    int solved = 0, refused = 0;
    for (given.spare_kib = 256; given.spare_kib < 1 << 20; given.spare_kib += given.spare_kib / (solved ? 1 : 5)) {
        const int outcome = in_child(run_confined, &given);
        if (outcome != SOLVED && outcome != REFUSED)
            FAIL("with %s and %ld KiB to spare, the process ends with %d", settings, given.spare_kib, outcome);
        ++*(outcome == SOLVED ? &solved : &refused);
    }
    CHECK(solved > 0 && refused > 0);
    sp_options_free(given.options);
    free_problem(given.p);
}

TEST(LONG, auto_lives_under_any_address_space_limit) { sweep_limits(0, "threads=2"); }

TEST(LONG, exact_inner_solves_live_under_any_address_space_limit) { sweep_limits(0, "threads=1 inner=exact"); }

TEST(LONG, a_factorization_lives_under_any_address_space_limit) { sweep_limits(0.5, "threads=2 method=direct"); }

/* The first column needs no memory, and its solution, +0, has other bits than its right-hand side, -0. */
static int solve_two_in_place(void *context) {
    const confinement *given = context;
    const problem *p = &given->p;
    const size_t bytes = 2 * (size_t)p->order * sizeof(double);
    double *b = allocate(bytes, 1), *x = allocate(bytes, 1);
    for (int32_t i = 0; i < p->order; i++) b[i] = -0.0, b[p->order + i] = p->b[i];
    memcpy(x, b, bytes);
    sp_solver *solver = set_up(p, "threads=1 method=projection");
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = (rlim_t)(process_status("VmSize") + given->spare_kib) << 10;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
    sp_result results[2] = {{.iterations = -1}};
    const sp_status status = sp_solve_many(solver, 2, x, x, results);
    if (status == SP_OK) return SOLVED;
    CHECK(status == SP_ERROR_MEMORY && memcmp(x, b, bytes) == 0);
    return results[0].iterations == 0 ? REFUSED_MIDWAY : REFUSED;
}

TEST(LONG, right_sides_in_place_survive_a_want_of_memory_in_a_later_column) {
    confinement given = {channel(THREADED_CELLS, 0), NULL, 1024};
    int midway = 0;
    for (int outcome; (outcome = in_child(solve_two_in_place, &given)) != SOLVED; given.spare_kib += 512) {
        CHECK(outcome == REFUSED || outcome == REFUSED_MIDWAY);
        midway += outcome == REFUSED_MIDWAY;
    }
    CHECK(midway > 0);
    free_problem(given.p);
}
