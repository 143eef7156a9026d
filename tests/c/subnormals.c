/* A host that flushes subnormal numbers to zero, as after -ffast-math or with ifort. */
#define _GNU_SOURCE
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"

#if defined(__x86_64__) || defined(__aarch64__)

#ifdef __x86_64__
/* Flush-to-zero and denormals-are-zero. */
enum { FLUSHING = 0x8040 };
static uint64_t control(void) { return __builtin_ia32_stmxcsr(); }
static void set_control(uint64_t bits) { __builtin_ia32_ldmxcsr((unsigned)bits); }
#else
enum { FLUSHING = 1 << 24 };
static uint64_t control(void) {
    uint64_t bits;
    __asm__ volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
}
static void set_control(uint64_t bits) { __asm__ volatile("msr fpcr, %0" : : "r"(bits)); }
#endif

static uint64_t host_control;

static void start_flushing(void) {
    set_control(control() | FLUSHING);
    volatile double small = 1e-305, smaller = small * 1e-5;
    CHECK(smaller == 0);
    host_control = control();
}

static sp_status stop_flushing(sp_status status) {
    CHECK(control() == host_control);
    set_control(host_control & ~(uint64_t)FLUSHING);
    return status;
}

#define FLUSHED(call) (start_flushing(), stop_flushing(call))

static int32_t monitor(int64_t iteration, double residual, void *calls) {
    (void)iteration, (void)residual;
    CHECK(control() == host_control);
    ++*(int *)calls;
    return 0;
}

/* 2^-1013 is 1.1e-305: with a b of that size, every small residual is subnormal. */
enum { NEAR_UNDERFLOW = -1013 };

static void solve_near_underflow(problem p, int matrix_exponent, const char *settings) {
    problem small = p;
    small.w.values = small.values = allocate(p.row_ptr[p.order], sizeof(double));
    small.b = allocate(p.order, sizeof(double));
    small.x = allocate(p.order, sizeof(double));
    for (int32_t at = 0; at < p.row_ptr[p.order]; at++) small.values[at] = ldexp(p.values[at], matrix_exponent);
    for (int32_t i = 0; i < p.order; i++) small.b[i] = ldexp(p.b[i], NEAR_UNDERFLOW);

    double *unflushed = allocate(p.order, sizeof *unflushed);
    sp_solver *solver = set_up(&small, settings);
    CHECK_OK(sp_solve(solver, small.b, unflushed, NULL));
    sp_free(solver);

    /* The first has its threads from before the host began to flush. */
    sp_solver *solvers[2] = {set_up(&small, settings)};
    sp_options *options = options_from(settings);
    CHECK_OK(FLUSHED(sp_setup(&small.w, options, &solvers[1])));
    for (size_t k = 0; k < COUNT(solvers); k++) {
        int calls = 0;
        CHECK_OK(sp_set_monitor(solvers[k], monitor, &calls));
        CHECK_OK(FLUSHED(sp_solve(solvers[k], small.b, small.x, NULL)));
        for (int32_t i = 0; i < p.order; i++) p.x[i] = ldexp(small.x[i], matrix_exponent - NEAR_UNDERFLOW);
        CHECK_AT_MOST(residual_of(&p, false, p.b, p.x), 1e-8);
        CHECK(calls > 0 && memcmp(small.x, unflushed, p.order * sizeof *unflushed) == 0);
        sp_free(solvers[k]);
    }
    sp_options_free(options);
    free(unflushed);
    free(small.values);
    free(small.b);
    free(small.x);
    free_problem(p);
}

TEST(NATIVE, flushing_changes_no_solution) {
    for (size_t k = 0; k < COUNT(METHODS); k++) {
        solve_near_underflow(channel(12, 0.5), 0, METHODS[k]);
        solve_near_underflow(channel(12, 0.5), NEAR_UNDERFLOW, METHODS[k]);
    }
}

TEST(NATIVE, flushing_reaches_none_of_our_threads) {
    solve_near_underflow(channel(THREADED_CELLS, 0), NEAR_UNDERFLOW, "threads=2");
}

TEST(NATIVE, flushing_changes_no_file) {
    problem p = dense(3, 1, (double[]){1, 5e-324, 1, -1e-310, 1, 1, 1, 1, 0}, (double[]){1e-310, -5e-324, 1e-305});
    sp_solver *solver;
    sp_matrix *matrix;
    sp_csr read;
    CHECK_OK(FLUSHED(sp_setup(&p.w, NULL, &solver)));
    CHECK_OK(FLUSHED(sp_write_system(solver, p.b, "w.mtx", "b.mtx")));
    CHECK_OK(FLUSHED(sp_read_matrix("w.mtx", &matrix)));
    CHECK_OK(FLUSHED(sp_read_vector("b.mtx", 3, p.x)));
    CHECK_OK(sp_matrix_csr(matrix, &read));
    CHECK(index_at(read.row_ptr, read.row_ptr_size, 3) == 1 + 8);
    CHECK(memcmp(read.values, p.values, 8 * sizeof(double)) == 0);
    CHECK(memcmp(p.x, p.b, 3 * sizeof *p.x) == 0);
    sp_matrix_free(matrix);
    sp_free(solver);
    free_problem(p);
}

#endif
