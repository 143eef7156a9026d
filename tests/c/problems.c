#define _GNU_SOURCE
#include "problems.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const METHODS[5] = {"method=auto", "method=projection", "method=basis", "method=schur", "method=direct"};

static problem empty(int32_t order, int32_t constraints, size_t longest_row) {
    problem p = {.order = order,
                 .constraints = constraints,
                 .row_ptr = allocate((size_t)order + 1, sizeof(int32_t)),
                 .col_idx = allocate(order * longest_row, sizeof(int32_t)),
                 .values = allocate(order * longest_row, sizeof(double)),
                 .b = allocate(order, sizeof(double)),
                 .x = allocate(order, sizeof(double))};
    p.w = (sp_csr){.rows = order, .cols = order, .row_ptr = p.row_ptr, .col_idx = p.col_idx, .values = p.values};
    return p;
}

/* Rows must be filled in order, and none may stay empty. */
static void add(problem *p, int32_t row, int32_t col, double value) {
    if (p->row_ptr[row + 1] == 0) p->row_ptr[row + 1] = p->row_ptr[row];
    p->col_idx[p->row_ptr[row + 1]] = col;
    p->values[p->row_ptr[row + 1]++] = value;
}

static problem with_right_side(problem p) {
    for (int32_t i = 0; i < p.order; i++) p.x[i] = 1 + sin(i);
    multiply(&p, false, p.x, p.b);
    memset(p.x, 0, p.order * sizeof *p.x);
    return p;
}

problem dense(int32_t order, int32_t constraints, const double *entries, const double *b) {
    problem p = empty(order, constraints, order);
    for (int32_t i = 0; i < order; i++) {
        p.row_ptr[i + 1] = p.row_ptr[i];
        for (int32_t j = 0; j < order; j++)
            if (entries[i * order + j] != 0) add(&p, i, j, entries[i * order + j]);
    }
    memcpy(p.b, b, order * sizeof *b);
    return p;
}

problem tiny(void) { return dense(3, 1, (double[]){1, 0, 1, 0, 1, 1, 1, 1, 0}, (double[]){1, 2, 2}); }

bool solves_tiny(const double *x) { return fabs(x[0] - 0.5) + fabs(x[1] - 1.5) + fabs(x[2] - 0.5) < 1e-7; }

problem channel(int32_t cells, double wind) {
    const int32_t size = cells * cells, stride[2] = {1, cells};
    problem p = empty(3 * size, size, 7);
    for (int32_t row = 0; row < p.order; row++) {
        const int32_t field = row / size, cell = row % size, at[2] = {cell % cells, cell / cells};
        if (field == 2) {
            for (int axis = 0; axis < 2; axis++) {
                if (at[axis] > 0) add(&p, row, axis * size + cell - stride[axis], 1);
                add(&p, row, axis * size + cell, -1);
            }
            continue;
        }
        if (at[1] > 0) add(&p, row, row - cells, -1);
        if (at[0] > 0) add(&p, row, row - 1, -1 - wind);
        add(&p, row, row, 4 + wind);
        if (at[0] + 1 < cells) add(&p, row, row + 1, -1);
        if (at[1] + 1 < cells) add(&p, row, row + cells, -1);
        add(&p, row, 2 * size + cell, -1);
        if (at[field] + 1 < cells) add(&p, row, 2 * size + cell + stride[field], 1);
    }
    return with_right_side(p);
}

problem band(int32_t unknowns, int32_t half_width) {
    const int32_t constraints = unknowns / 10;
    problem p = empty(unknowns + constraints, constraints, 2 * (size_t)half_width + 2);
    for (int32_t i = 0; i < unknowns; i++) {
        for (int32_t j = i - half_width; j <= i + half_width; j++)
            if (j >= 0 && j < unknowns) add(&p, i, j, j == i ? 1000.0 * half_width : -1);
        if (i < 2 * constraints) add(&p, i, unknowns + i / 2, 1);
    }
    for (int32_t i = 0; i < 2 * constraints; i++) add(&p, unknowns + i / 2, i, 1);
    return with_right_side(p);
}

void scale_diagonal(problem *p, double factor) {
    for (int32_t i = 0; i < p->order; i++)
        for (int32_t at = p->row_ptr[i]; at < p->row_ptr[i + 1]; at++)
            if (p->col_idx[at] == i) p->values[at] *= factor;
}

void free_problem(problem p) {
    free(p.row_ptr);
    free(p.col_idx);
    free(p.values);
    free(p.b);
    free(p.x);
}

void multiply(const problem *p, bool transposed, const double *x, double *y) {
    memset(y, 0, p->order * sizeof *y);
    for (int32_t i = 0; i < p->order; i++)
        for (int32_t at = p->row_ptr[i]; at < p->row_ptr[i + 1]; at++)
            y[transposed ? p->col_idx[at] : i] += p->values[at] * x[transposed ? i : p->col_idx[at]];
}

double residual_of(const problem *p, bool transposed, const double *b, const double *x) {
    double *product = allocate(p->order, sizeof *product), residual = 0, size = 0;
    multiply(p, transposed, x, product);
    for (int32_t i = 0; i < p->order; i++) {
        residual += (b[i] - product[i]) * (b[i] - product[i]);
        size += b[i] * b[i];
    }
    free(product);
    return sqrt(residual / size);
}

sp_options *options_from(const char *settings) {
    sp_options *options = sp_options_new();
    char *copy = strdup(settings), *rest = copy;
    CHECK(options && copy);
    for (char *value; (value = strsep(&rest, " ")) && *value;) {
        const char *name = strsep(&value, "=");
        CHECK_OK(sp_options_set(options, name, value));
    }
    free(copy);
    return options;
}

sp_solver *set_up(const problem *p, const char *settings) {
    sp_options *options = options_from(settings);
    sp_solver *solver;
    if (sp_setup(&p->w, options, &solver) != SP_OK) FAIL("no setup with \"%s\": %s", settings, sp_last_error());
    sp_options_free(options);
    return solver;
}

sp_result solve_checked(sp_solver *solver, const problem *p) {
    sp_result result;
    CHECK_OK(sp_solve(solver, p->b, p->x, &result));
    const double residual = residual_of(p, false, p->b, p->x);
    CHECK_AT_MOST(residual, 1e-8);
    CHECK_AT_MOST(fabs(result.residual - residual), 1e-13);
    CHECK_AT_MOST(result.constraint_residual, result.residual);
    return result;
}

double statistic(const sp_solver *solver, const char *name) {
    double value;
    CHECK_OK(sp_get_stat(solver, name, &value));
    return value;
}

int64_t index_at(const void *indices, int32_t size, int64_t at) {
    return size == 8 ? ((const int64_t *)indices)[at] : ((const int32_t *)indices)[at];
}
