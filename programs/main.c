/* saddlepoint-solve: solves a system from Matrix Market files, through the public interface alone. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "arguments.h"
#include "progress.h"
#include "saddlepoint.h"

/* Everything that must be released, however far the program came. */
typedef struct {
    sp_matrix *matrix;
    sp_solver *solver;
    double *b, *x;
} resources;

static int library_error(void) {
    progress_clear();
    fflush(stdout);
    fprintf(stderr, PROGRAM ": %s\n", sp_last_error());
    return EXIT_ERROR;
}

/* Takes the status of a read, and passes on the reader's warning. */
static bool was_read(sp_status status) {
    if (*sp_read_warning()) {
        progress_clear();
        fprintf(stderr, PROGRAM ": warning: %s\n", sp_read_warning());
    }
    return status == SP_OK;
}

/* b = W 1. With `storage=triangle`, W is the symmetric matrix that the file holds half of. */
static void sum_rows(const sp_csr *w, bool is_triangle, double *b) {
#define INDEX(array, size, at) ((size) == 8 ? ((const int64_t *)(array))[at] : ((const int32_t *)(array))[at])
    const int64_t base = INDEX(w->row_ptr, w->row_ptr_size, 0);
    for (int64_t i = 0, at = 0; i < w->rows; i++) {
        for (; at < INDEX(w->row_ptr, w->row_ptr_size, i + 1) - base; at++) {
            const int64_t j = INDEX(w->col_idx, w->col_idx_size, at) - base;
            b[i] += w->values[at];
            if (is_triangle && j != i) b[j] += w->values[at];
        }
    }
#undef INDEX
}

static double distance_from_ones(const double *x, int64_t order) {
    double largest = 0;
    for (int64_t i = 0; i < order; i++) largest = fmax(largest, fabs(x[i] - 1));
    return largest;
}

static int read_and_set_up(const arguments *given, resources *held, int64_t *order) {
    const double start = seconds_now();
    progress_stage("reading");
    sp_csr w;
    if (!was_read(sp_read_matrix(given->matrix, &held->matrix)) || sp_matrix_csr(held->matrix, &w) != SP_OK)
        return library_error();
    if (w.rows != w.cols) {
        progress_clear();
        fprintf(stderr, PROGRAM ": %s: the matrix is not square: %" PRId64 " rows, %" PRId64 " columns%s\n",
                given->matrix, w.rows, w.cols, w.cols == 1 ? "; the matrix comes before the right-hand side" : "");
        return EXIT_ERROR;
    }
    *order = w.rows;
    held->b = calloc((size_t)w.rows + 1, sizeof *held->b);
    held->x = calloc((size_t)w.rows + 1, sizeof *held->x);
    if (!held->b || !held->x) {
        progress_clear();
        fputs(PROGRAM ": out of memory\n", stderr);
        return EXIT_ERROR;
    }
    if (!given->rhs) sum_rows(&w, given->is_triangle, held->b);
    if (given->rhs && !was_read(sp_read_vector(given->rhs, w.rows, held->b))) return library_error();
    if (given->guess && !was_read(sp_read_vector(given->guess, w.rows, held->x))) return library_error();
    progress_clear();
    report_line("file", "%s, read in %.3f s", given->matrix, seconds_now() - start);
    report_line("right side", "%s", given->rhs ? given->rhs : "W*1, so that a solution is all ones");

    progress_stage("setting up");
    if (sp_setup(&w, given->options, &held->solver) != SP_OK) return library_error();
    /* The solver has its own copy, and the solve may need the room. */
    sp_matrix_free(held->matrix);
    held->matrix = NULL;
    if (given->wants_inertia) {
        progress_stage("counting eigenvalues");
        if (sp_get_inertia(held->solver, NULL, NULL, NULL) != SP_OK) return library_error();
    }
    return EXIT_SUCCESS;
}

static int solve(const arguments *given, resources *held, int64_t order) {
    progress_stage("solving");
    if (progress_watch(held->solver) != SP_OK) return library_error();
    sp_result result;
    const sp_status status = sp_solve(held->solver, held->b, held->x, &result);
    progress_unwatch();
    if (status < 0) return library_error();
    char reason[1024];
    snprintf(reason, sizeof reason, "%s", sp_last_error());

    fputs(sp_summary(held->solver), stdout);
    report_line("status", "%s", sp_status_string(status));
    report_line("iterations", "%" PRId64, result.iterations);
    report_line("residual", "%.2e, of which %.2e in the constraints", result.residual, result.constraint_residual);
    if (!given->rhs) report_line("max |x - 1|", "%.2e", distance_from_ones(held->x, order));
    double setup_seconds, solve_seconds;
    if (sp_get_stat(held->solver, "setup_seconds", &setup_seconds) != SP_OK ||
        sp_get_stat(held->solver, "solve_seconds", &solve_seconds) != SP_OK)
        return library_error();
    report_line("time", "%.3f s setup, %.3f s solve", setup_seconds, solve_seconds);
    fflush(stdout);
    if (status != SP_OK) fprintf(stderr, PROGRAM ": not solved: %s\n", reason);

    if (given->solution) {
        if (sp_write_vector(given->solution, order, held->x) != SP_OK) return library_error();
        report_line(status == SP_OK ? "solution" : "best iterate", "%s", given->solution);
    }
    return status == SP_OK ? EXIT_SUCCESS : EXIT_NOT_SOLVED;
}

int main(int argc, char **argv) {
    arguments given;
    resources held = {0};
    int64_t order = 0;
    int code = parse_arguments(argc, argv, &given);
    if (code == EXIT_SUCCESS && given.matrix) {
        code = read_and_set_up(&given, &held, &order);
        if (code == EXIT_SUCCESS) code = solve(&given, &held, order);
    }
    sp_options_free(given.options);
    sp_matrix_free(held.matrix);
    sp_free(held.solver);
    free(held.b);
    free(held.x);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        fputs(PROGRAM ": cannot write to standard output\n", stderr);
        return EXIT_ERROR;
    }
    return code;
}
