/* Input that cannot be solved is named, in the caller's numbering. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "problems.h"

/* A setup that is expected to fail, and must then leave no solver. */
static sp_status failed_setup(const sp_csr *w, const char *settings) {
    sp_options *options = options_from(settings);
    sp_solver *solver = (sp_solver *)&solver;
    const sp_status status = sp_setup(w, options, &solver);
    CHECK(status == SP_OK || solver == NULL);
    sp_options_free(options);
    return status;
}

TEST(PORTABLE, a_lone_triangle_names_the_option) {
    for (int form = 0; form < 4; form++) {
        problem p = form < 2 ? tiny() : channel(30, 0);
        CHECK_FAILS(failed_setup(&p.w, "storage=triangle"), SP_ERROR_MATRIX, "both triangles");
        for (int32_t i = 0; i < p.order; i++)
            for (int32_t at = p.row_ptr[i]; at < p.row_ptr[i + 1]; at++)
                if (form % 2 ? p.col_idx[at] > i : p.col_idx[at] < i) p.values[at] = 0;
        CHECK_FAILS(failed_setup(&p.w, ""), SP_ERROR_MATRIX, "triangle", "storage");
        free_problem(p);
    }
}

TEST(PORTABLE, values_that_are_not_finite_are_located) {
    const double bad[] = {NAN, INFINITY, -INFINITY};
    for (int base = 0; base < 2; base++) {
        problem p = channel(30, 0);
        const int32_t entries = p.row_ptr[p.order], at = p.row_ptr[1234];
        for (int32_t k = 0; k < entries; k++) p.col_idx[k] += base;
        for (int32_t i = 0; i <= p.order; i++) p.row_ptr[i] += base;
        sp_solver *solver = set_up(&p, "");
        const char *row = base ? "1235" : "1234", *col = base ? "1205" : "1204";
        for (size_t k = 0; k < COUNT(bad); k++) {
            p.values[at] = p.b[1234] = bad[k];
            CHECK_FAILS(failed_setup(&p.w, ""), SP_ERROR_MATRIX, row, col);
            CHECK_FAILS(sp_update(solver, &p.w), SP_ERROR_MATRIX, row, col);
            CHECK_FAILS(sp_solve(solver, p.b, p.x, NULL), SP_ERROR_ARGUMENT, row);
            CHECK_FAILS(sp_solve_transpose(solver, p.b, p.x, NULL), SP_ERROR_ARGUMENT, row);
            CHECK_FAILS(sp_apply(solver, p.b, p.x), SP_ERROR_ARGUMENT, row);
        }
        sp_free(solver);
        free_problem(p);
    }
}

TEST(PORTABLE, a_malformed_structure_is_located) {
    problem p = channel(30, 0);
    const int32_t outside[] = {2700, -1, INT32_MAX, INT32_MIN};
    for (size_t k = 0; k < COUNT(outside); k++) {
        char index[16];
        snprintf(index, sizeof index, "%d", p.col_idx[p.row_ptr[77]] = outside[k]);
        CHECK_FAILS(failed_setup(&p.w, ""), SP_ERROR_MATRIX, "row 77", index);
    }
    p.row_ptr[51] = p.row_ptr[50] - 1;
    CHECK_FAILS(failed_setup(&p.w, ""), SP_ERROR_MATRIX, "row_ptr", "row 50");
    p.row_ptr[0] = 2;
    CHECK_FAILS(failed_setup(&p.w, ""), SP_ERROR_MATRIX, "row_ptr", "base");
    free_problem(p);

    p = tiny();
    sp_csr w = p.w;
    w.cols = 4;
    CHECK_FAILS(failed_setup(&w, ""), SP_ERROR_MATRIX, "square", "3", "4");
    w.rows = w.cols = -3;
    CHECK(failed_setup(&w, "") < 0);
    w.rows = w.cols = 0;
    CHECK(failed_setup(&w, "") < 0);
    w = p.w;
    w.col_idx_size = 2;
    CHECK_FAILS(failed_setup(&w, ""), SP_ERROR_ARGUMENT, "col_idx");
    w = (sp_csr){3, 3, p.row_ptr, (int64_t[]){0, 2, 1, (1LL << 32) + 2, 0, 1}, p.values, 4, 8};
    CHECK_FAILS(failed_setup(&w, ""), SP_ERROR_MATRIX, "row 1", "4294967298");
    CHECK_FAILS(failed_setup(&p.w, "constraints=3"), SP_ERROR_OPTION, "constraints", "3");
    sp_solver *solver;
    const sp_coo triplets = {3, 2, (int32_t[]){0, 7}, (int32_t[]){0, 1}, p.values, 4, 0};
    CHECK_FAILS(sp_setup_coo(&triplets, NULL, &solver), SP_ERROR_MATRIX, "row 7");
    free_problem(p);
}

TEST(PORTABLE, block_shapes_that_disagree_are_given) {
    problem p = tiny();
    const sp_csr w12 = {2, 1, (int32_t[]){0, 1, 2}, (int32_t[]){0, 0}, p.values, 0, 0};
    sp_solver *solver;
    CHECK_FAILS(sp_setup_blocks(&p.w, &w12, NULL, NULL, NULL, &solver), SP_ERROR_MATRIX, "w12", "2 x 1", "3 x 1");
    CHECK_FAILS(sp_setup_blocks(&p.w, NULL, NULL, NULL, NULL, &solver), SP_ERROR_ARGUMENT, "w12", "w21");
    CHECK(!solver);
    free_problem(p);
}

TEST(PORTABLE, contradictory_constraints_are_named) {
    /* x + y = 2 and x + y = 3 */
    problem p = dense(4, 2, (double[]){1, 0, 1, 1, 0, 1, 1, 1, 1, 1, 0, 0, 1, 1, 0, 0}, (double[]){1, 2, 2, 3});
    for (size_t k = 0; k < COUNT(METHODS); k++) {
        sp_solver *solver = set_up(&p, METHODS[k]);
        sp_result result;
        CHECK_FAILS(sp_solve(solver, p.b, p.x, &result), SP_INCONSISTENT, "contradict");
        CHECK(isfinite(p.x[0] + p.x[1] + p.x[2] + p.x[3]) && result.iterations < 100);
        CHECK_AT_MOST(fabs(result.residual - residual_of(&p, false, p.b, p.x)), 1e-9);
        CHECK(result.residual <= 1 && result.constraint_residual >= 0.999 * sqrt(0.5 / 18));
        sp_free(solver);
    }
    free_problem(p);
}

TEST(PORTABLE, null_is_an_error_wherever_a_value_is_needed) {
#define REFUSED(call) CHECK_FAILS(call, SP_ERROR_ARGUMENT, "NULL")
    problem p = tiny();
    sp_solver *solver = set_up(&p, ""), *none;
    sp_options *options = sp_options_new();
    sp_matrix *matrix;
    sp_csr view;
    double number;
    int64_t row;
    REFUSED(sp_setup(NULL, NULL, &none));
    REFUSED(sp_setup(&p.w, NULL, NULL));
    REFUSED(sp_setup(&(sp_csr){3, 3, NULL, p.col_idx, p.values, 0, 0}, NULL, &none));
    REFUSED(sp_setup(&(sp_csr){3, 3, p.row_ptr, NULL, p.values, 0, 0}, NULL, &none));
    REFUSED(sp_setup(&(sp_csr){3, 3, p.row_ptr, p.col_idx, NULL, 0, 0}, NULL, &none));
    REFUSED(sp_setup_blocks(NULL, &p.w, NULL, NULL, NULL, &none));
    REFUSED(sp_setup_csc(NULL, NULL, &none));
    REFUSED(sp_setup_coo(NULL, NULL, &none));
    REFUSED(sp_setup_coo(&(sp_coo){3, 1, NULL, p.col_idx, p.values, 4, 0}, NULL, &none));
    REFUSED(sp_update(NULL, &p.w));
    REFUSED(sp_update(solver, NULL));
    REFUSED(sp_update_blocks(solver, NULL, &p.w, NULL, NULL));
    REFUSED(sp_update_csc(solver, NULL));
    REFUSED(sp_update_coo(solver, NULL));
    for (int missing = 0; missing < 3; missing++) {
        sp_solver *s = missing == 0 ? NULL : solver;
        sp_options *o = missing == 0 ? NULL : options;
        const double *in = missing == 1 ? NULL : p.b;
        double *out = missing == 2 ? NULL : p.x;
        REFUSED(sp_solve(s, in, out, NULL));
        REFUSED(sp_solve_transpose(s, in, out, NULL));
        REFUSED(sp_solve_many(s, 1, in, out, NULL));
        REFUSED(sp_apply(s, in, out));
        REFUSED(sp_apply_transpose(s, in, out));
        REFUSED(sp_get_stat(s, in ? "order" : NULL, out ? &number : NULL));
        REFUSED(sp_set_option(s, in ? "rtol" : NULL, out ? "1e-6" : NULL));
        REFUSED(sp_options_set(o, in ? "rtol" : NULL, out ? "1e-6" : NULL));
    }
    REFUSED(sp_options_set_int(NULL, "threads", 1));
    REFUSED(sp_options_set_real(options, NULL, 1));
    REFUSED(sp_options_set_constraints(options, 1, NULL, 4));
    REFUSED(sp_options_set_near_nullspace(options, 3, 1, NULL));
    REFUSED(sp_options_set_coordinates(options, 1, 2, NULL));
    REFUSED(sp_options_set_schur_hint(NULL, &p.w));
    REFUSED(sp_set_monitor(NULL, NULL, NULL));
    REFUSED(sp_get_constraints(NULL, &row));
    REFUSED(sp_get_constraints(solver, NULL));
    REFUSED(sp_get_inertia(NULL, &row, NULL, NULL));
    REFUSED(sp_get_basis(NULL, SP_BASIS_RIGHT, &matrix));
    REFUSED(sp_matrix_csr(NULL, &view));
    REFUSED(sp_read_matrix(NULL, &matrix));
    REFUSED(sp_read_matrix("w.mtx", NULL));
    REFUSED(sp_read_vector(NULL, 3, p.x));
    REFUSED(sp_read_vector("b.mtx", 3, NULL));
    REFUSED(sp_write_matrix(NULL, &p.w));
    REFUSED(sp_write_matrix("w.mtx", NULL));
    REFUSED(sp_write_vector("b.mtx", 3, NULL));
    REFUSED(sp_write_system(NULL, p.b, "w.mtx", "b.mtx"));
    REFUSED(sp_write_system(solver, NULL, "w.mtx", "b.mtx"));
    CHECK(sp_summary(NULL) && sp_method(NULL));
    sp_free(NULL);
    sp_options_free(NULL);
    sp_matrix_free(NULL);
    solve_checked(solver, &p);
    sp_free(solver);
    sp_options_free(options);
    free_problem(p);
#undef REFUSED
}

TEST(PORTABLE, a_bad_option_lists_what_is_valid) {
    sp_options *options = sp_options_new();
    CHECK_FAILS(sp_options_set(options, "tol", "1e-6"), SP_ERROR_OPTION, "tol", "rtol", "max_iterations");
    CHECK_FAILS(sp_options_set(options, "method", "magic"), SP_ERROR_OPTION, "magic", "projection", "direct");
    CHECK_FAILS(sp_options_set(options, "rtol", "-1e-8"), SP_ERROR_OPTION, "rtol");
    CHECK_FAILS(sp_options_set(options, "rtol", ""), SP_ERROR_OPTION, "rtol");
    CHECK_FAILS(sp_options_set(options, "constraints", "8-2"), SP_ERROR_OPTION, "constraints");
    CHECK_FAILS(sp_options_set_real(options, "atol", -1), SP_ERROR_OPTION, "atol");
    CHECK_FAILS(sp_options_set_real(options, "rtol", NAN), SP_ERROR_OPTION, "rtol");
    CHECK_FAILS(sp_options_set_real(options, "max_iterations", 2.5), SP_ERROR_OPTION, "max_iterations");
    CHECK_FAILS(sp_options_set_int(options, "threads", -1), SP_ERROR_OPTION, "threads");
    CHECK(sp_options_set(options, "\xff\xfe", "\xff") < 0);
    sp_options_free(options);
}

/* The arrays are far shorter than claimed, so valgrind also shows that they are never read. */
TEST(PORTABLE, sizes_past_the_limits_are_refused_unread) {
    problem p = tiny();
    const int64_t huge = 1000000000000;
    sp_solver *solver;
    CHECK_FAILS(failed_setup(&(sp_csr){huge, huge, p.row_ptr, p.col_idx, p.values, 0, 0}, ""), SP_ERROR_LIMIT, "limit");
    const sp_csr crowded = {3, 3, (int64_t[]){0, 2, 4, huge}, p.col_idx, p.values, 8, 4};
    CHECK_FAILS(failed_setup(&crowded, ""), SP_ERROR_LIMIT, "1000000000000");
    CHECK_FAILS(sp_write_matrix("w.mtx", &crowded), SP_ERROR_LIMIT, "limit");
    const sp_coo triplets = {3, huge, p.col_idx, p.col_idx, p.values, 4, 0};
    CHECK_FAILS(sp_setup_coo(&triplets, NULL, &solver), SP_ERROR_LIMIT, "limit");
    solver = set_up(&p, "");
    CHECK(sp_solve_many(solver, INT64_MAX, p.b, p.x, NULL) < 0 && sp_solve_many(solver, -1, p.b, p.x, NULL) < 0);
    sp_free(solver);
    free_problem(p);
}

TEST(NATIVE, fill_beyond_the_memory_limit_is_refused) {
    problem p = channel(THREADED_CELLS, 0);
    CHECK_FAILS(failed_setup(&p.w, "method=direct memory_limit=4"), SP_ERROR_MEMORY, "memory_limit");
    free_problem(p);
}
