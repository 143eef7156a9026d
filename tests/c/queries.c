/* Options, hints, and what a solver tells about itself. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"

TEST(PORTABLE, the_version_and_each_status_have_a_text) {
    int major, minor, patch;
    CHECK(sscanf(sp_version(), "%d.%d.%d", &major, &minor, &patch) == 3);
    for (sp_status one = SP_ERROR_BUSY; one <= SP_STOPPED; one++)
        for (sp_status other = one + 1; other <= SP_STOPPED + 1; other++)
            CHECK(strcmp(sp_status_string(one), sp_status_string(other)) != 0);
    CHECK(sp_status_string(INT32_MIN) && sp_last_error());
}

TEST(PORTABLE, every_listed_option_takes_its_default) {
    sp_options *options = sp_options_new();
    const char *name, *values, *default_value, *help;
    int32_t count = 0;
    for (; sp_option_info(count, &name, &values, &default_value, &help) == SP_OK; count++) {
        CHECK(*name && *values && *help);
        CHECK_OK(sp_options_set(options, name, default_value));
        CHECK_FAILS(sp_options_set(options, name, "%s%n"), SP_ERROR_OPTION, name, "%s%n");
        CHECK_FAILS(sp_options_set(options, "no_such_option", "1"), SP_ERROR_OPTION, "no_such_option", name);
    }
    CHECK(count >= 11 && sp_option_info(-1, &name, &values, &default_value, &help) < 0);
    problem p = tiny();
    sp_solver *solver;
    CHECK_OK(sp_setup(&p.w, options, &solver));
    solve_checked(solver, &p);
    sp_free(solver);
    sp_options_free(options);
    free_problem(p);
}

TEST(PORTABLE, numbers_set_options_as_their_text_does) {
    problem p = channel(12, 0);
    sp_options *options = options_from("method=projection inner=diagonal");
    CHECK_OK(sp_options_set_real(options, "rtol", 1e-3));
    sp_solver *solver;
    sp_result result;
    CHECK_OK(sp_setup(&p.w, options, &solver));
    CHECK_OK(sp_solve(solver, p.b, p.x, &result));
    CHECK(result.residual <= 1e-3 && result.residual > 1e-8);
    sp_free(solver);
    CHECK_OK(sp_options_set_int(options, "max_iterations", 1));
    CHECK_OK(sp_setup(&p.w, options, &solver));
    CHECK(sp_solve(solver, p.b, p.x, &result) == SP_ITERATION_LIMIT && result.iterations == 1);
    sp_free(solver);
    sp_options_free(options);
    free_problem(p);
}

TEST(PORTABLE, the_inertia_goes_to_the_outputs_that_are_given) {
    /* [0 1; 1 0] has the eigenvalues 1 and -1, and [1 1; 1 1] has 2 and 0. */
    problem p = dense(4, 0, (double[]){1, 1, 0, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0}, (double[]){1, 2, 3, 4});
    sp_solver *solver;
    int64_t positive = -1, negative = -1, zero = -1;
    CHECK_OK(sp_setup(&p.w, NULL, &solver));
    CHECK_OK(sp_get_inertia(solver, &positive, NULL, NULL));
    CHECK_OK(sp_get_inertia(solver, NULL, &negative, &zero));
    CHECK(positive == 2 && negative == 1 && zero == 1 && statistic(solver, "used_fallback") == 1);
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, constraints_are_named_by_text_or_by_array) {
    /* Nothing in these values marks a row as a constraint. */
    problem p = dense(4, 0, (double[]){4, 1, 0, 1, 1, 4, 1, 0, 0, 1, 4, 1, 1, 0, 1, 4}, (double[]){1, 2, 3, 4});
    for (int form = 0; form < 3; form++) {
        sp_options *options = options_from(form == 0 ? "constraints=1,3" : "");
        if (form == 1) CHECK_OK(sp_options_set_constraints(options, 2, (int32_t[]){3, 1}, 4));
        if (form == 2) CHECK_OK(sp_options_set_constraints(options, 2, (int64_t[]){1, 3}, 8));
        sp_solver *solver;
        CHECK_OK(sp_setup(&p.w, options, &solver));
        int64_t rows[2];
        CHECK(statistic(solver, "constraints") == 2);
        CHECK_OK(sp_get_constraints(solver, rows));
        CHECK(rows[0] == 1 && rows[1] == 3);
        solve_checked(solver, &p);
        sp_free(solver);
        sp_options_free(options);
    }
    free_problem(p);
}

TEST(PORTABLE, hints_are_copied_and_their_sizes_checked) {
    enum { CELLS = 12, NODES = CELLS * CELLS, ORDER = 3 * NODES };
    problem p = channel(CELLS, 0), other = tiny();
    for (int kind = 0; kind < 3; kind++) {
        sp_options *options = options_from(kind == 2 ? "method=schur" : "method=projection inner=multigrid");
        problem hint = channel(CELLS, 0);
        double *numbers = allocate(2 * ORDER, sizeof *numbers);
        for (int i = 0; kind == 0 && i < 2 * NODES; i++) numbers[i / NODES * ORDER + i] = 1;
        for (int i = 0; kind == 1 && i < NODES; i++) numbers[2 * i] = i % CELLS, numbers[2 * i + 1] = i / CELLS;
        for (int i = 0; i < ORDER; i++) hint.row_ptr[i + 1] = i + 1, hint.col_idx[i] = i, hint.values[i] = 1;
        if (kind == 0) CHECK_OK(sp_options_set_near_nullspace(options, ORDER, 2, numbers));
        if (kind == 1) CHECK_OK(sp_options_set_coordinates(options, NODES, 2, numbers));
        if (kind == 2) CHECK_OK(sp_options_set_schur_hint(options, &hint.w));
        free(numbers);
        free_problem(hint);
        sp_solver *solver;
        CHECK(sp_setup(&other.w, options, &solver) < 0 && !solver);
        CHECK_OK(sp_setup(&p.w, options, &solver));
        sp_options_free(options);
        solve_checked(solver, &p);
        sp_free(solver);
    }
    free_problem(p);
    free_problem(other);
}

TEST(PORTABLE, statistics_and_the_summary_describe_the_system) {
    problem p = channel(12, 0);
    sp_solver *solver = set_up(&p, "method=projection");
    solve_checked(solver, &p);
    for (int32_t k = 0; sp_stat_name(k); k++) CHECK(statistic(solver, sp_stat_name(k)) >= 0);
    CHECK(sp_stat_name(0) && !sp_stat_name(-1));
    CHECK(statistic(solver, "order") == 432 && statistic(solver, "constraints") == 144);
    CHECK(statistic(solver, "nullspace_dimension") == 288 - 144 && statistic(solver, "rank_deficiency") == 0);
    CHECK(statistic(solver, "used_fallback") == 0 && statistic(solver, "preconditioner_nnz") > 0);
    CHECK(statistic(solver, "memory_bytes") > 0 && statistic(solver, "threads") == 1);
    double value;
    CHECK_FAILS(sp_get_stat(solver, "speed", &value), SP_ERROR_OPTION, "speed", "setup_seconds");
    CHECK(strstr(sp_method(solver), "projection") && !strchr(sp_method(solver), '\n'));
    CHECK(strstr(sp_summary(solver), "144") && strstr(sp_summary(solver), "projection"));
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, the_basis_lies_in_the_nullspace_and_outlives_its_solver) {
    problem p = band(20, 1);
    sp_solver *solver = set_up(&p, "method=basis");
    sp_matrix *bases[2];
    CHECK(sp_get_basis(solver, 2, &bases[0]) < 0);
    CHECK_OK(sp_get_basis(solver, SP_BASIS_RIGHT, &bases[0]));
    CHECK_OK(sp_get_basis(solver, SP_BASIS_LEFT, &bases[1]));
    sp_free(solver);
    for (int side = 0; side < 2; side++) {
        sp_csr u;
        CHECK_OK(sp_matrix_csr(bases[side], &u));
        CHECK(u.rows >= 20 && u.rows <= p.order && u.cols == 18);
        /* U times some vector must satisfy the constraints. */
        const int64_t base = index_at(u.row_ptr, u.row_ptr_size, 0);
        double size = 0;
        for (int64_t i = 0, at = 0; i < u.rows; size += fabs(p.x[i++]))
            for (p.x[i] = 0; at < index_at(u.row_ptr, u.row_ptr_size, i + 1) - base; at++)
                p.x[i] += u.values[at] * (2 + sin((double)index_at(u.col_idx, u.col_idx_size, at)));
        multiply(&p, side, p.x, p.b);
        CHECK(size > 0 && p.x[0] != 0);
        CHECK_AT_MOST(fabs(p.b[20]) + fabs(p.b[21]), 1e-6 * size);
        sp_matrix_free(bases[side]);
    }
    free_problem(p);
}

static void *fail_elsewhere(void *options) {
    CHECK(!strstr(sp_last_error(), "first"));
    CHECK_FAILS(sp_options_set(options, "second", "1"), SP_ERROR_OPTION, "second");
    return NULL;
}

TEST(PORTABLE, each_thread_has_its_own_last_error) {
    sp_options *options = sp_options_new();
    CHECK_FAILS(sp_options_set(options, "first", "1"), SP_ERROR_OPTION, "first");
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, fail_elsewhere, options) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(strstr(sp_last_error(), "first") && !strstr(sp_last_error(), "second"));
    sp_options_free(options);
}
