/* Solves, applications and the monitor. */
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"

TEST(PORTABLE, every_method_solves_a_flow_and_its_transpose) {
    for (size_t k = 0; k < COUNT(METHODS); k++) {
        problem p = channel(12, 0.5);
        sp_solver *solver = set_up(&p, METHODS[k]);
        solve_checked(solver, &p);
        CHECK_OK(sp_solve_transpose(solver, p.b, p.x, NULL));
        CHECK_AT_MOST(residual_of(&p, true, p.b, p.x), 1e-8);
        solve_checked(solver, &p);
        sp_free(solver);
        free_problem(p);
    }
}

TEST(PORTABLE, x_may_be_b_and_is_not_read_without_initial_guess) {
    problem p = channel(8, 1);
    sp_solver *solver = set_up(&p, "");
    memcpy(p.x, p.b, p.order * sizeof *p.x);
    CHECK_OK(sp_solve(solver, p.x, p.x, NULL));
    CHECK_AT_MOST(residual_of(&p, false, p.b, p.x), 1e-8);
    for (int32_t i = 0; i < p.order; i++) p.x[i] = NAN;
    solve_checked(solver, &p);
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, many_right_sides_share_a_setup) {
    enum { SIDES = 3 };
    problem p = channel(8, 1);
    sp_solver *solver = set_up(&p, "");
    const size_t length = (size_t)SIDES * p.order;
    double *b = allocate(length, sizeof *b), *x = allocate(length, sizeof *x);
    for (size_t i = 0; i < length; i++) b[i] = cos((double)(i * i));
    sp_result results[SIDES];
    for (int in_place = 0; in_place < 2; in_place++) {
        memcpy(x, b, length * sizeof *x);
        CHECK_OK(sp_solve_many(solver, SIDES, in_place ? x : b, x, in_place ? NULL : results));
        for (int k = 0; k < SIDES; k++) {
            const double residual = residual_of(&p, false, b + k * p.order, x + k * p.order);
            CHECK_AT_MOST(residual, 1e-8);
            if (!in_place) CHECK_AT_MOST(fabs(results[k].residual - residual), 1e-12);
        }
    }
    free(b);
    free(x);
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, a_bad_last_column_is_found_before_the_first_is_written) {
    problem p = tiny();
    sp_solver *solver = set_up(&p, "initial_guess=1");
    const double good[] = {1, 2, 2, 2, 4, 4, 3, 6, 6}, bad[] = {1, 2, 2, 2, 4, 4, 3, NAN, 6};
    double x[COUNT(good)];
    sp_result results[3] = {{.iterations = -1}};
    memcpy(x, bad, sizeof x);
    CHECK_FAILS(sp_solve_many(solver, 3, x, x, results), SP_ERROR_ARGUMENT, "entry 1 of right-hand side 2 is NaN");
    CHECK_FAILS(sp_solve_many(solver, 3, good, x, results), SP_ERROR_ARGUMENT, "entry 1 of initial guess 2 is NaN");
    CHECK(memcmp(x, bad, sizeof x) == 0 && results[0].iterations == -1);
    CHECK_OK(sp_set_option(solver, "initial_guess", "0"));
    CHECK_OK(sp_solve_many(solver, 3, good, x, results));
    CHECK(solves_tiny(x) && fabs(x[7] - 4.5) < 1e-7);
    sp_free(solver);
    free_problem(p);
}

/* The error of `x` over `exact`, in the 2-norm. */
static double relative_error(const double *x, const double *exact, int32_t length) {
    double error = 0, size = 0;
    for (int32_t i = 0; i < length; i++) error = hypot(error, x[i] - exact[i]), size = hypot(size, exact[i]);
    return error / size;
}

TEST(PORTABLE, each_field_of_many_right_sides_is_right_under_a_static_load) {
    enum { CELLS = 12, PRESSURES = CELLS * CELLS, VELOCITIES = 2 * PRESSURES, ORDER = 3 * PRESSURES, SIDES = 3 };
    const double static_pressure[SIDES] = {0, 0x1p30, 0};
    problem p = channel(CELLS, 0.5);
    double exact[SIDES * ORDER], b[SIDES * ORDER], x[SIDES * ORDER];
    /* Integers, and entries that are multiples of a half, leave no rounding in b. */
    for (int k = 0; k < SIDES; k++) {
        for (int i = 0; i < ORDER; i++)
            exact[k * ORDER + i] = round(4 * sin(i * i + k)) + (i < VELOCITIES ? 0 : static_pressure[k]);
        multiply(&p, false, exact + k * ORDER, b + k * ORDER);
    }
    for (size_t method = 0; method < COUNT(METHODS); method++) {
        sp_solver *solver = set_up(&p, METHODS[method]);
        CHECK_OK(sp_solve_many(solver, SIDES, b, x, NULL));
        for (int at = 0; at < SIDES * ORDER; at += ORDER) {
            CHECK_AT_MOST(relative_error(x + at, exact + at, VELOCITIES), 1e-4);
            CHECK_AT_MOST(relative_error(x + at + VELOCITIES, exact + at + VELOCITIES, PRESSURES), 1e-4);
        }
        sp_free(solver);
    }
    /* The residual alone does not see that column's velocity. */
    sp_solver *solver = set_up(&p, "method=projection error_tolerance=0");
    CHECK_OK(sp_solve_many(solver, SIDES, b, x, NULL));
    CHECK(relative_error(x + ORDER, exact + ORDER, VELOCITIES) > 1e-2);
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, the_preconditioner_is_linear_and_works_in_place) {
    sp_status (*const applications[])(sp_solver *, const double *, double *) = {sp_apply, sp_apply_transpose};
    enum { CELLS = 10, ORDER = 3 * CELLS * CELLS };
    problem p = channel(CELLS, 0.5);
    for (size_t k = 0; k < 2 * COUNT(METHODS); k++) {
        sp_solver *solver = set_up(&p, METHODS[k / 2]);
        double r[ORDER], s[ORDER], sum[ORDER], zr[ORDER], zs[ORDER], size = 0, defect = 0;
        for (int i = 0; i < ORDER; i++) r[i] = sin(i * i), s[i] = cos(i), sum[i] = 2 * r[i] - 3 * s[i];
        CHECK_OK(applications[k % 2](solver, r, zr));
        CHECK_OK(applications[k % 2](solver, s, zs));
        CHECK_OK(applications[k % 2](solver, sum, sum));
        for (int i = 0; i < ORDER; i++) size += fabs(sum[i]), defect += fabs(sum[i] - 2 * zr[i] + 3 * zs[i]);
        CHECK(size > 0);
        const bool is_direct = strcmp(METHODS[k / 2], "method=direct") == 0;
        CHECK_AT_MOST(defect / size, 1e-12);
        if (is_direct) CHECK_AT_MOST(residual_of(&p, k % 2, r, zr), 1e-4);
        sp_free(solver);
    }
    free_problem(p);
}

TEST(PORTABLE, options_change_on_a_live_solver) {
    problem p = channel(12, 0);
    sp_solver *solver = set_up(&p, "method=projection inner=diagonal");
    sp_result result;
    CHECK_OK(sp_set_option(solver, "max_iterations", "2"));
    CHECK_FAILS(sp_solve(solver, p.b, p.x, &result), SP_ITERATION_LIMIT, "iteration");
    CHECK(result.iterations == 2);
    CHECK_AT_MOST(fabs(result.residual - residual_of(&p, false, p.b, p.x)), 1e-13);
    CHECK_OK(sp_set_option(solver, "max_iterations", "1000"));
    CHECK_OK(sp_set_option(solver, "rtol", "1e-12"));
    CHECK_AT_MOST(solve_checked(solver, &p).residual, 1e-12);
    CHECK_OK(sp_set_option(solver, "initial_guess", "1"));
    CHECK(solve_checked(solver, &p).iterations == 0);
    CHECK_FAILS(sp_set_option(solver, "method", "direct"), SP_ERROR_OPTION, "method");
    CHECK_FAILS(sp_set_option(solver, "rtol", "-1"), SP_ERROR_OPTION, "rtol");
    CHECK_OK(sp_set_option(solver, "rtol", "1e-30"));
    CHECK(sp_solve(solver, p.b, p.x, NULL) == SP_ROUNDING_LIMIT);
    CHECK_AT_MOST(residual_of(&p, false, p.b, p.x), 1e-12);
    sp_free(solver);
    free_problem(p);
}

typedef struct {
    pthread_t caller;
    int64_t stop_at, calls, last;
} watch;

static int32_t monitor(int64_t iteration, double residual, void *context) {
    watch *seen = context;
    CHECK(pthread_equal(seen->caller, pthread_self()));
    CHECK(isfinite(residual) && residual >= 0 && (seen->calls == 0 || iteration > seen->last));
    seen->calls++;
    seen->last = iteration;
    return iteration == seen->stop_at;
}

static void stop_and_go_on(problem p, const char *settings) {
    sp_solver *solver = set_up(&p, settings);
    watch seen = {pthread_self(), 2, 0, 0};
    CHECK_OK(sp_set_monitor(solver, monitor, &seen));
    sp_result result;
    CHECK_FAILS(sp_solve(solver, p.b, p.x, &result), SP_STOPPED, "monitor");
    CHECK(result.iterations == 2 && seen.last == 2);
    CHECK_AT_MOST(fabs(result.residual - residual_of(&p, false, p.b, p.x)), 1e-12);
    seen = (watch){pthread_self(), -1, 0, 0};
    result = solve_checked(solver, &p);
    CHECK(seen.last == result.iterations && seen.calls >= result.iterations);
    seen.calls = 0;
    CHECK_OK(sp_set_monitor(solver, NULL, NULL));
    solve_checked(solver, &p);
    CHECK(seen.calls == 0);
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, a_stop_from_the_monitor_leaves_a_usable_solver) { stop_and_go_on(channel(12, 0), "method=projection"); }

TEST(NATIVE, the_monitor_of_a_threaded_solve_runs_on_the_calling_thread) {
    stop_and_go_on(channel(THREADED_CELLS, 0), "method=projection threads=2");
}

TEST(PORTABLE, a_monitor_for_one_call_leaves_the_solvers_own_in_place) {
    problem p = channel(12, 0.5);
    sp_solver *solver = set_up(&p, "method=projection");
    watch own = {pthread_self(), 1, 0, 0}, passing = {pthread_self(), -1, 0, 0};
    sp_result result;
    CHECK_OK(sp_set_monitor(solver, monitor, &own));
    CHECK_OK(sp_solve_with(solver, 1, 1, p.b, p.x, &result, monitor, &passing));
    CHECK_AT_MOST(residual_of(&p, true, p.b, p.x), 1e-8);
    CHECK_OK(sp_solve_with(solver, 0, 1, p.b, p.x, NULL, NULL, NULL));
    CHECK_AT_MOST(residual_of(&p, false, p.b, p.x), 1e-8);
    CHECK(passing.last == result.iterations && own.calls == 0);
    CHECK(sp_solve(solver, p.b, p.x, NULL) == SP_STOPPED && own.calls == 1);
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, a_threaded_solver_releases_everything) {
    problem p = band(5000, 12);
    sp_solver *solver = set_up(&p, "threads=2");
    solve_checked(solver, &p);
    CHECK(statistic(solver, "threads") == 2);
    sp_free(solver);
    free_problem(p);
}
