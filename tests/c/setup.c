/* Every way to hand over a matrix, and to hand over the next. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"

static const double ONES[] = {1, 1, 1, 1, 1, 1}, B[] = {1, 2, 2};

static void solve_tiny_and_free(sp_solver *solver) {
    double x[3];
    CHECK_OK(sp_solve(solver, B, x, NULL));
    CHECK(solves_tiny(x));
    sp_free(solver);
}

TEST(PORTABLE, every_index_size_and_base) {
    for (int form = 0; form < 8; form++) {
        const int base = form & 1, wide_rows = form & 2, wide_cols = form & 4;
        int32_t row_ptr[] = {0, 2, 4, 6}, col_idx[] = {2, 0, 1, 2, 1, 0};
        int64_t wide_ptr[4], wide_idx[6];
        for (int k = 0; k < 4; k++) wide_ptr[k] = row_ptr[k] += base;
        for (int k = 0; k < 6; k++) wide_idx[k] = col_idx[k] += base;
        const sp_csr w = {3,    3, wide_rows ? (void *)wide_ptr : row_ptr, wide_cols ? (void *)wide_idx : col_idx,
                          ONES, wide_rows ? 8 : 4, wide_cols ? 8 : 0};
        sp_solver *solver;
        CHECK_OK(sp_setup(&w, NULL, &solver));
        int64_t constraint;
        CHECK_OK(sp_get_constraints(solver, &constraint));
        CHECK(constraint == 2 + base);
        solve_tiny_and_free(solver);
    }
}

TEST(PORTABLE, the_callers_arrays_may_be_freed_after_a_call) {
    problem kept = channel(8, 1), given = channel(8, 0);
    sp_solver *solver = set_up(&given, "");
    free_problem(given);
    given = channel(8, 1);
    CHECK_OK(sp_update(solver, &given.w));
    memset(given.values, 0xff, given.row_ptr[given.order] * sizeof(double));
    free_problem(given);
    solve_checked(solver, &kept);
    sp_free(solver);
    free_problem(kept);
}

TEST(PORTABLE, blocks_with_and_without_the_optional_ones) {
    const sp_csr w11 = {2, 2, (int32_t[]){0, 1, 2}, (int32_t[]){0, 1}, ONES, 0, 0};
    const sp_csr w12 = {2, 1, (int32_t[]){0, 1, 2}, (int32_t[]){0, 0}, ONES, 0, 0};
    const sp_csr w21 = {1, 2, (int64_t[]){1, 3}, (int64_t[]){1, 2}, ONES, 8, 8};
    const sp_csr zero = {1, 1, (int32_t[]){0, 0}, NULL, NULL, 0, 0};
    const sp_csr *choices[][3] = {{&w12, &w21, &zero}, {&w12, NULL, NULL}, {NULL, &w21, NULL}};
    for (size_t k = 0; k < COUNT(choices); k++) {
        sp_solver *solver;
        CHECK_OK(sp_setup_blocks(&w11, choices[k][0], choices[k][1], choices[k][2], NULL, &solver));
        solve_tiny_and_free(solver);
    }
    sp_solver *solver;
    const sp_csr w22 = {1, 1, (int32_t[]){0, 1}, (int32_t[]){0}, (double[]){-1}, 0, 0};
    CHECK_OK(sp_setup_blocks(&w11, &w12, NULL, &w22, NULL, &solver));
    double x[3];
    CHECK_OK(sp_solve(solver, (double[]){2, 2, 1}, x, NULL));
    CHECK_AT_MOST(fabs(x[0] - 1) + fabs(x[1] - 1) + fabs(x[2] - 1), 1e-7);
    CHECK_OK(sp_update_blocks(solver, &w11, NULL, &w21, NULL));
    solve_tiny_and_free(solver);
}

TEST(PORTABLE, columns_describe_the_transpose) {
    problem p = channel(8, 2);
    sp_solver *solver;
    CHECK_OK(sp_setup_csc(&p.w, NULL, &solver));
    for (int step = 0; step < 2; step++) {
        CHECK_OK(sp_solve(solver, p.b, p.x, NULL));
        CHECK_AT_MOST(residual_of(&p, true, p.b, p.x), 1e-8);
        scale_diagonal(&p, 1.5);
        CHECK_OK(sp_update_csc(solver, &p.w));
    }
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, triplets_in_any_order_with_duplicates) {
    const int64_t rows[] = {3, 1, 2, 1, 3, 2, 1}, cols[] = {2, 1, 3, 3, 1, 2, 1};
    double values[] = {1, 0.25, 1, 1, 1, 1, 7};
    const sp_coo w = {3, 7, rows, cols, values, 8, 1};
    sp_solver *solver;
    CHECK_OK(sp_setup_coo(&w, NULL, &solver));
    CHECK(statistic(solver, "duplicates_summed") == 1);
    values[6] = 0.75;
    CHECK_OK(sp_update_coo(solver, &w));
    solve_tiny_and_free(solver);
}

TEST(PORTABLE, either_triangle_of_a_symmetric_matrix) {
    const double triangles[][9] = {{1, 0, 0, 0, 1, 0, 1, 1, 0}, {1, 0, 1, 0, 1, 1, 0, 0, 0}};
    for (size_t k = 0; k < COUNT(triangles); k++) {
        problem p = dense(3, 1, triangles[k], B);
        solve_tiny_and_free(set_up(&p, "storage=triangle"));
        free_problem(p);
    }
}

TEST(PORTABLE, an_update_may_change_values_and_pattern) {
    for (size_t k = 0; k < COUNT(METHODS); k++) {
        problem p = band(60, 1), wider = band(60, 3);
        sp_solver *solver = set_up(&p, METHODS[k]);
        solve_checked(solver, &p);
        scale_diagonal(&p, 0.01);
        CHECK_OK(sp_update(solver, &p.w));
        solve_checked(solver, &p);
        CHECK_OK(sp_update(solver, &wider.w));
        solve_checked(solver, &wider);
        sp_free(solver);
        free_problem(p);
        free_problem(wider);
    }
}

TEST(PORTABLE, a_failed_update_keeps_the_previous_matrix) {
    problem p = channel(8, 0), broken = channel(8, 3), other = tiny();
    sp_solver *solver = set_up(&p, "");
    broken.values[100] = NAN;
    CHECK_FAILS(sp_update(solver, &broken.w), SP_ERROR_MATRIX, "not finite");
    solve_checked(solver, &p);
    CHECK_FAILS(sp_update(solver, &other.w), SP_ERROR_MATRIX, "192", "3");
    solve_checked(solver, &p);
    sp_free(solver);
    free_problem(p);
    free_problem(broken);
    free_problem(other);
}
