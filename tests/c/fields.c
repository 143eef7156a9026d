/* Fields that the caller labels, and those that the library finds. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "problems.h"

enum { CELLS = 8, FIELD = CELLS * CELLS, ORDER = 3 * FIELD };

static bool has_fields(const sp_solver *solver, const int32_t *expected, size_t order) {
    int32_t *labels = allocate(order, sizeof *labels);
    CHECK_OK(sp_get_fields(solver, labels));
    const bool is_same = memcmp(labels, expected, order * sizeof *labels) == 0;
    free(labels);
    return is_same;
}

static sp_solver *set_up_with_fields(const problem *p, const char *settings, const int32_t *labels) {
    sp_options *options = options_from(settings);
    sp_solver *solver;
    CHECK_OK(sp_options_set_fields(options, p->order, labels));
    CHECK_OK(sp_setup(&p->w, options, &solver));
    sp_options_free(options);
    return solver;
}

TEST(PORTABLE, the_fields_that_were_given_come_back_and_else_those_that_were_found) {
    problem p = tiny();
    const int32_t given[] = {7, 0, INT32_MAX};
    sp_solver *solver = set_up(&p, "");
    CHECK(has_fields(solver, (int32_t[]){0, 0, 1}, 3));
    sp_free(solver);
    solver = set_up_with_fields(&p, "", given);
    CHECK(has_fields(solver, given, 3));
    scale_diagonal(&p, 2);
    CHECK_OK(sp_update(solver, &p.w));
    CHECK(has_fields(solver, given, 3));
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, labels_count_from_zero_under_either_index_base) {
    const int32_t row_ptr[] = {1, 3, 5, 7}, col_idx[] = {1, 3, 2, 3, 1, 2};
    const double values[] = {1, 1, 1, 1, 1, 1};
    const sp_csr w = {.rows = 3, .cols = 3, .row_ptr = row_ptr, .col_idx = col_idx, .values = values};
    sp_solver *solver;
    CHECK_OK(sp_setup(&w, NULL, &solver));
    CHECK(has_fields(solver, (int32_t[]){0, 0, 1}, 3));
    sp_free(solver);
}

TEST(PORTABLE, refused_labels_lose_nothing) {
    problem p = tiny();
    int32_t given[] = {2, 1, 0};
    sp_options *options = sp_options_new();
    sp_solver *solver, *refused;
    CHECK_OK(sp_options_set_fields(options, 3, given));
    CHECK_FAILS(sp_options_set_fields(options, 3, (int32_t[]){0, -1, 1}), SP_ERROR_ARGUMENT, "offset 1 is -1");
    CHECK_FAILS(sp_options_set_fields(options, 3, NULL), SP_ERROR_ARGUMENT, "labels is NULL");
    CHECK_FAILS(sp_options_set_fields(options, -3, given), SP_ERROR_ARGUMENT, "order is -3");
    CHECK_FAILS(sp_options_set_fields(options, 0, NULL), SP_ERROR_ARGUMENT, "no labels");
    CHECK_FAILS(sp_options_set_fields(NULL, 3, given), SP_ERROR_ARGUMENT, "options is NULL");
    CHECK_OK(sp_setup(&p.w, options, &solver));

    CHECK_OK(sp_options_set_fields(options, 2, given));
    CHECK_FAILS(sp_setup(&p.w, options, &refused), SP_ERROR_OPTION, "2 labels", "order 3");
    CHECK(!refused);
    CHECK_FAILS(sp_set_hints(solver, options), SP_ERROR_OPTION, "2 labels", "order 3");
    CHECK_FAILS(sp_get_fields(solver, NULL), SP_ERROR_ARGUMENT, "labels is NULL");
    CHECK_FAILS(sp_get_fields(NULL, given), SP_ERROR_ARGUMENT, "solver is NULL");
    CHECK_OK(sp_update(solver, &p.w));
    CHECK(has_fields(solver, (int32_t[]){2, 1, 0}, 3));
    solve_checked(solver, &p);
    CHECK(solves_tiny(p.x));
    sp_free(solver);
    sp_options_free(options);
    free_problem(p);
}

TEST(PORTABLE, new_labels_hold_from_the_next_update) {
    problem p = tiny();
    const int32_t given[] = {2, 1, 0};
    sp_options *options = sp_options_new();
    sp_solver *solver = set_up(&p, "");
    CHECK_OK(sp_options_set_fields(options, 3, given));
    CHECK_OK(sp_set_hints(solver, options));
    CHECK_OK(sp_update(solver, &p.w));
    CHECK(has_fields(solver, given, 3));
    sp_free(solver);
    sp_options_free(options);
    free_problem(p);
}

TEST(NATIVE, wrong_labels_never_cost_the_answer) {
    problem p = channel(CELLS, 1);
    int32_t labels[4][ORDER];
    for (int32_t i = 0; i < ORDER; i++) {
        labels[0][i] = 0;
        labels[1][i] = i;
        labels[2][i] = i % 3;
        labels[3][i] = (i + FIELD / 2) / FIELD;
    }
    for (size_t k = 0; k < COUNT(labels); k++) {
        sp_solver *solver = set_up_with_fields(&p, "", labels[k]);
        solve_checked(solver, &p);
        for (int32_t i = 0; i < ORDER; i++) CHECK_AT_MOST(fabs(p.x[i] - (1 + sin(i))), 1e-5);
        sp_free(solver);
    }
    free_problem(p);
}
