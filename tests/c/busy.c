/* Calls that meet in one handle. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"
#include "saddlepoint_backend.h"

#define CHECK_BUSY(call) CHECK_FAILS(call, SP_ERROR_BUSY, "another call is using the solver")

typedef struct {
    problem p;
    sp_solver *solver;
    sp_options *options;
    sp_ldl *ldl;
    int intrusions;
} common;

static void *try_every_call(void *context) {
    common *all = context;
    sp_solver *solver = all->solver;
    const problem *p = &all->p;
    double *x = allocate(p->order, sizeof *x), value;
    int64_t *rows = allocate(p->order, sizeof *rows);
    sp_matrix *basis;
    CHECK_BUSY(sp_solve(solver, p->b, x, NULL));
    CHECK_BUSY(sp_solve_many(solver, 1, p->b, x, NULL));
    CHECK_BUSY(sp_solve_transpose(solver, p->b, x, NULL));
    CHECK_BUSY(sp_solve_with(solver, 0, 1, p->b, x, NULL, NULL, NULL));
    CHECK_BUSY(sp_apply(solver, p->b, x));
    CHECK_BUSY(sp_apply_transpose(solver, p->b, x));
    CHECK_BUSY(sp_observe(solver, 0, 1, 1e-8));
    CHECK_BUSY(sp_update(solver, &p->w));
    CHECK_BUSY(sp_set_hints(solver, all->options));
    CHECK_BUSY(sp_set_option(solver, "max_iterations", "0"));
    CHECK_BUSY(sp_set_monitor(solver, NULL, NULL));
    CHECK_BUSY(sp_get_stat(solver, "rank_deficiency", &value));
    CHECK_BUSY(sp_get_constraints(solver, rows));
    CHECK_BUSY(sp_get_fields(solver, (int32_t[1]){0}));
    CHECK_BUSY(sp_get_inertia(solver, NULL, NULL, NULL));
    CHECK_BUSY(sp_get_basis(solver, SP_BASIS_RIGHT, &basis));
    CHECK_BUSY(sp_write_system(solver, NULL, "w.mtx", NULL));
    CHECK(!*sp_summary(solver) && !*sp_method(solver));
    sp_set_last_error("");
    sp_free(solver);
    CHECK(strstr(sp_last_error(), "another call"));
    for (int32_t i = 0; i < p->order; i++) CHECK(x[i] == 0 && rows[i] == 0);
    free(x);
    free(rows);
    all->intrusions++;
    return NULL;
}

static int32_t intrude(int64_t iteration, double residual, void *context) {
    (void)residual;
    if (iteration != 2) return 0;
    pthread_t other;
    CHECK(pthread_create(&other, NULL, try_every_call, context) == 0 && pthread_join(other, NULL) == 0);
    try_every_call(context);
    return 0;
}

static void solve_under_intrusion(problem p, const char *settings) {
    common all = {.p = p, .solver = set_up(&p, settings), .options = sp_options_new()};
    CHECK_OK(sp_set_monitor(all.solver, intrude, &all));
    solve_checked(all.solver, &p);
    CHECK(all.intrusions == 2 && *sp_summary(all.solver));
    sp_options_free(all.options);
    sp_free(all.solver);
    free_problem(p);
}

TEST(PORTABLE, a_solve_refuses_its_monitor_and_other_threads) { solve_under_intrusion(channel(12, 0), "method=projection"); }

TEST(NATIVE, a_threaded_solve_refuses_its_monitor_and_other_threads) {
    solve_under_intrusion(channel(THREADED_CELLS, 0), "method=projection threads=2");
}

/* Whichever calls happen to meet, each must be right or refused, and each thread repeats it until it is served. */
enum { THREADS = 4, ROUNDS = 50 };

#define UNTIL_SERVED(call)                                      \
    do {                                                        \
        sp_status status;                                       \
        while ((status = call) == SP_ERROR_BUSY) sched_yield(); \
        CHECK_OK(status);                                       \
    } while (0)

static void on_threads(void *(*work)(void *), common *all) {
    pthread_t threads[THREADS];
    for (int k = 0; k < THREADS; k++) CHECK(pthread_create(&threads[k], NULL, work, all) == 0);
    for (int k = 0; k < THREADS; k++) CHECK(pthread_join(threads[k], NULL) == 0);
}

static void *update_and_solve(void *context) {
    const common *all = context;
    double *x = allocate(all->p.order, sizeof *x), deficiency;
    for (int round = 0; round < ROUNDS; round++) {
        UNTIL_SERVED(sp_update(all->solver, &all->p.w));
        UNTIL_SERVED(sp_get_stat(all->solver, "rank_deficiency", &deficiency));
        UNTIL_SERVED(sp_solve(all->solver, all->p.b, x, NULL));
        CHECK(deficiency == 0);
        CHECK_AT_MOST(residual_of(&all->p, false, all->p.b, x), 1e-8);
    }
    free(x);
    return NULL;
}

TEST(NATIVE, threads_in_one_solver_are_served_or_refused) {
    common all = {.p = channel(12, 0.5)};
    all.solver = set_up(&all.p, "");
    on_threads(update_and_solve, &all);
    sp_free(all.solver);
    free_problem(all.p);
}

static void *query_and_set_up(void *context) {
    const common *all = context;
    for (int round = 0; round < ROUNDS; round++) {
        sp_solver *own;
        CHECK(strstr(sp_summary(all->solver), "constraint rank   full") && *sp_method(all->solver));
        CHECK(statistic(all->solver, "rank_deficiency") == 0);
        CHECK_OK(sp_setup(&all->p.w, all->options, &own));
        sp_free(own);
    }
    return NULL;
}

TEST(NATIVE, threads_that_only_read_a_solver_or_options_are_never_refused) {
    common all = {.p = channel(12, 0.5), .options = options_from("rtol=1e-9")};
    all.solver = set_up(&all.p, "");
    on_threads(query_and_set_up, &all);
    sp_options_free(all.options);
    sp_free(all.solver);
    free_problem(all.p);
}

static void *name_constraints_and_set_up(void *context) {
    const common *all = context;
    for (int round = 0; round < 20 * ROUNDS; round++) {
        sp_solver *own;
        UNTIL_SERVED(sp_options_set_constraints(all->options, 1, (int32_t[]){2}, 4));
        UNTIL_SERVED(sp_setup(&all->p.w, all->options, &own));
        CHECK(statistic(own, "constraints") == 1);
        sp_free(own);
    }
    return NULL;
}

TEST(NATIVE, threads_in_one_set_of_options_are_served_or_refused) {
    common all = {.p = tiny(), .options = sp_options_new()};
    on_threads(name_constraints_and_set_up, &all);
    sp_options_free(all.options);
    free_problem(all.p);
}

static void *factorize_and_solve(void *context) {
    const common *all = context;
    for (int round = 0; round < 20 * ROUNDS; round++) {
        sp_pivots pivots;
        double x[] = {1, 2, 2};
        UNTIL_SERVED(sp_ldl_factorize(all->ldl, (double[]){1, 1, 1, 1}, 0.01, &pivots));
        UNTIL_SERVED(sp_ldl_solve(all->ldl, x));
        CHECK(pivots.negative == 1 && solves_tiny(x));
    }
    return NULL;
}

TEST(NATIVE, threads_in_one_factorization_are_served_or_refused) {
    const sp_csr triangle = {.rows = 3, .cols = 3, .row_ptr = (int32_t[]){0, 2, 4, 4}, .col_idx = (int32_t[]){0, 2, 1, 2}};
    common all = {0};
    CHECK_OK(sp_ldl_new(&triangle, NULL, &all.ldl));
    on_threads(factorize_and_solve, &all);
    sp_ldl_free(all.ldl);
}
