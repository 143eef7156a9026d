/* A host that traps on floating-point exceptions, as after gfortran -ffpe-trap=invalid,zero,overflow. */
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "problems.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

/* Many ARM processors cannot trap; flags and rounding are checked there all the same. */
static _Thread_local int enabled;

/* The inexact flag is clear, so any arithmetic of the library's that reached this state would show. */
static void enter_host_state(void) {
    CHECK(fesetround(FE_UPWARD) == 0 && feclearexcept(FE_ALL_EXCEPT) == 0);
    enabled = feenableexcept(TRAPS) == -1 ? 0 : TRAPS;
}

static void check_host_state(void) {
    CHECK(fegetexcept() == enabled && fegetround() == FE_UPWARD && fetestexcept(FE_ALL_EXCEPT) == 0);
#ifdef __x86_64__
    /* glibc's queries read the x87 unit; this is the vector unit with the same settings. */
    CHECK(__builtin_ia32_stmxcsr() == (0x5f80u & ~((unsigned)TRAPS << 7)));
#endif
}

static sp_status leave_host_state(sp_status status) {
    check_host_state();
    fesetenv(FE_DFL_ENV);
    return status;
}

#define TRAPPED(call) (enter_host_state(), leave_host_state(call))

#ifdef __x86_64__
static int divide_by_zero(void *unused) {
    (void)unused;
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    enter_host_state();
    volatile double zero = 0;
    return 1 / zero > 0;
}

TEST(NATIVE, the_traps_of_these_tests_are_real) { CHECK(in_child(divide_by_zero, NULL) == -SIGFPE); }
#endif

static int32_t monitor(int64_t iteration, double residual, void *calls) {
    (void)iteration, (void)residual;
    check_host_state();
    ++*(int *)calls;
    return 0;
}

/* Takes the solver through its overflows and divisions by zero. Rounding upward must not change a bit. */
static void exercise(problem p, const char *settings) {
    sp_solver *solver = set_up(&p, settings);
    solve_checked(solver, &p);
    sp_free(solver);

    sp_options *options = options_from(settings);
    double *x = allocate(p.order, sizeof *x), *b = allocate(p.order, sizeof *b), value;
    int calls = 0;
    CHECK_OK(TRAPPED(sp_setup(&p.w, options, &solver)));
    CHECK_OK(TRAPPED(sp_set_monitor(solver, monitor, &calls)));
    CHECK_OK(TRAPPED(sp_solve(solver, p.b, x, NULL)));
    CHECK(calls > 0 && memcmp(x, p.x, p.order * sizeof *x) == 0);
    const double scales[] = {0, 1e200, 1e-200};
    for (size_t k = 0; k < COUNT(scales); k++) {
        for (int32_t i = 0; i < p.order; i++) b[i] = scales[k] * p.b[i];
        CHECK_OK(TRAPPED(sp_solve(solver, b, x, NULL)));
        CHECK_OK(TRAPPED(sp_apply(solver, b, x)));
    }
    CHECK_OK(TRAPPED(sp_solve_transpose(solver, p.b, x, NULL)));
    CHECK_OK(TRAPPED(sp_apply_transpose(solver, p.b, x)));
    CHECK_OK(TRAPPED(sp_get_stat(solver, "rank_deficiency", &value)));
    CHECK(TRAPPED(*sp_summary(solver)) && TRAPPED(*sp_method(solver)));
    b[0] = p.values[0] = __builtin_nans("");
    CHECK(TRAPPED(sp_solve_many(solver, 1, b, x, NULL)) == SP_ERROR_ARGUMENT);
    CHECK(TRAPPED(sp_update(solver, &p.w)) == SP_ERROR_MATRIX);
    /* Each thread's share of the rows now overflows when squared. Any status will do, but no signal. */
    p.values[0] = 1;
    scale_diagonal(&p, 1e300);
    CHECK_OK(TRAPPED(sp_set_option(solver, "max_iterations", "5")));
    CHECK(TRAPPED(sp_update(solver, &p.w)) != SP_ERROR_INTERNAL);
    CHECK(TRAPPED(sp_solve(solver, p.b, x, NULL)) != SP_ERROR_INTERNAL);
    CHECK_OK(TRAPPED((sp_free(solver), SP_OK)));
    sp_options_free(options);
    free(x);
    free(b);
    free_problem(p);
}

TEST(NATIVE, no_method_traps) {
    for (size_t k = 0; k < COUNT(METHODS); k++) {
        exercise(tiny(), METHODS[k]);
        exercise(channel(12, 0.5), METHODS[k]);
        /* A constraint given twice, and an empty one. */
        const double singular[] = {1, 0, 1, 1, 0, 0, 1, 1, 1, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0};
        exercise(dense(5, 3, singular, (double[]){1, 2, 2, 2, 0}), METHODS[k]);
    }
    exercise(channel(6, 0), "method=paper");
}

static void *exercise_threaded(void *unused) {
    exercise(channel(THREADED_CELLS, 0), "threads=2");
    return unused;
}

TEST(NATIVE, no_thread_traps) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, exercise_threaded, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

TEST(NATIVE, options_and_files_do_not_trap) {
    sp_options *options = sp_options_new();
    CHECK_OK(TRAPPED(sp_options_set(options, "rtol", "0.1")));
    CHECK(TRAPPED(sp_options_set(options, "rtol", "1e999")) == SP_ERROR_OPTION);
    CHECK(TRAPPED(sp_options_set_real(options, "atol", __builtin_nans(""))) == SP_ERROR_OPTION);
    CHECK(TRAPPED(sp_options_set_real(options, "threads", 1e300)) == SP_ERROR_OPTION);
    sp_options_free(options);
    static const double values[] = {0.3, 0.7, 1e300, NAN};
    double read[COUNT(values)];
    CHECK_OK(TRAPPED(sp_write_vector("b.mtx", COUNT(values), values)));
    CHECK_OK(TRAPPED(sp_read_vector("b.mtx", COUNT(values), read)));
    CHECK(memcmp(read, values, 3 * sizeof *read) == 0 && isnan(read[3]));
}
