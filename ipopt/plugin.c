/* Ipopt's linear solver, on sp_ldl.
 *
 * Ipopt hands the analysis a handle that may be uninitialised, or may be a live one that it never frees. So that handle
 * owns nothing and is only the order. Everything lives in the factor's handle, for as long as the pattern stays. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "interface.h"
#include "saddlepoint_backend.h"

/* By default, Ipopt's first tolerance and the last that it asks for. */
static const double FIRST_TOLERANCE = 1e-8, LAST_TOLERANCE = 1e-4;
/* Our thresholds for those two: the first delays next to nothing, and the last is as stable as pivots get. */
static const double FIRST_THRESHOLD = 1e-6, LAST_THRESHOLD = 0.1;

typedef struct factor {
    sp_ldl *ldl;
    sp_pivots pivots;
    int order;
    int pattern[]; /* the starts, and then the rows */
} factor;

static void fail(const ipopt_control *control, ipopt_info *info, int flag, const char *message) {
    info->flag = flag;
    if (control->print_level >= 0) fprintf(stderr, "saddlepoint: %s\n", message);
}

static int has_failed(const ipopt_control *control, ipopt_info *info, sp_status status) {
    if (status) fail(control, info, status == SP_ERROR_MEMORY ? FLAG_NO_MEMORY : FLAG_BAD_INPUT, sp_last_error());
    return status != SP_OK;
}

static double threshold_for(double tolerance) {
    double share = log(fmax(tolerance, FIRST_TOLERANCE) / FIRST_TOLERANCE) / log(LAST_TOLERANCE / FIRST_TOLERANCE);
    return fmax(tolerance, FIRST_THRESHOLD * pow(LAST_THRESHOLD / FIRST_THRESHOLD, fmin(share, 1)));
}

static sp_status new_ldl(int order, const int *starts, const int *rows, sp_ldl **ldl) {
    sp_csr triangle = {.rows = order, .cols = order, .row_ptr = starts, .col_idx = rows};
    return sp_ldl_new(&triangle, NULL, ldl);
}

static size_t bytes_of_starts(int order) { return ((size_t)order + 1) * sizeof(int); }

static size_t bytes_of_rows(int order, const int *starts) { return (size_t)(starts[order] - starts[0]) * sizeof(int); }

static int has_pattern(const factor *kept, int order, const int *starts, const int *rows) {
    return kept && kept->order == order && starts && rows && !memcmp(kept->pattern, starts, bytes_of_starts(order)) &&
           !memcmp(kept->pattern + order + 1, rows, bytes_of_rows(order, starts));
}

static void free_factor(void **handle) {
    if (*handle) sp_ldl_free(((factor *)*handle)->ldl);
    free(*handle);
    *handle = NULL;
}

/* NULL after an error. */
static factor *new_factor(int order, const int *starts, const int *rows, const ipopt_control *control,
                          ipopt_info *info) {
    sp_ldl *ldl;
    if (has_failed(control, info, new_ldl(order, starts, rows, &ldl))) return NULL;
    factor *made = malloc(sizeof *made + bytes_of_starts(order) + bytes_of_rows(order, starts));
    if (!made) {
        sp_ldl_free(ldl);
        fail(control, info, FLAG_NO_MEMORY, "out of memory for the pattern");
        return NULL;
    }
    *made = (factor){.ldl = ldl, .order = order};
    memcpy(made->pattern, starts, bytes_of_starts(order));
    if (rows) memcpy(made->pattern + order + 1, rows, bytes_of_rows(order, starts));
    return made;
}

/* The order of the trailing block that is diagonal and has no positive entry, where Ipopt puts its constraints.
 * By interlacing, a nonsingular matrix has at least so many negative eigenvalues. */
static int fewest_negative(int order, const int *starts, const int *rows, const double *values) {
    int j = order;
    for (const int base = starts[0]; j > 0; j--) {
        const int at = starts[j - 1] - base, length = starts[j] - starts[j - 1];
        if (length > 1 || (length == 1 && (rows[at] - base != j - 1 || values[at] > 0))) break;
    }
    return order - j;
}

/* Ipopt reads the count of negative eigenvalues after the solve too. Of the rank it only needs to know if it is full. */
static void describe(const factor *kept, ipopt_info *info) {
    info->rank = kept->order - (int)kept->pivots.is_singular;
    info->negative = (int)kept->pivots.negative;
    info->pairs = (int)kept->pivots.pairs;
    info->delays = kept->pivots.delays < INT32_MAX ? (int)kept->pivots.delays : INT32_MAX;
    info->factor_entries = (long)kept->pivots.entries;
}

void ma97_default_control_d(ipopt_control *control) {
    *control = (ipopt_control){.accepts_singular = 1, .pivot_tolerance = LAST_TOLERANCE};
}

/* Only checks the pattern. The ordering waits for the first values, which tell the constraints from the variables. */
void ma97_analyse_d(int check, int order, const int *starts, const int *rows, double *values, void **analysis,
                    const ipopt_control *control, ipopt_info *info, int *ordering) {
    (void)check, (void)values, (void)ordering;
    *info = (ipopt_info){.rank = order};
    *analysis = NULL;
    sp_ldl *ldl;
    if (has_failed(control, info, new_ldl(order, starts, rows, &ldl))) return;
    sp_ldl_free(ldl);
    *analysis = (void *)(intptr_t)order;
}

void ma97_factor_d(int kind, const int *starts, const int *rows, const double *values, void **analysis, void **handle,
                   const ipopt_control *control, ipopt_info *info, double *scale) {
    (void)kind;
    *info = (ipopt_info){0};
    int order = (int)(intptr_t)*analysis;
    if (order == 0) {
        fail(control, info, FLAG_BAD_INPUT, "the matrix has not been analysed");
        return;
    }
    if (!has_pattern(*handle, order, starts, rows)) {
        free_factor(handle);
        *handle = new_factor(order, starts, rows, control, info);
    }
    factor *kept = *handle;
    if (!kept) return;
    kept->pivots = (sp_pivots){0};
    double threshold = threshold_for(control->pivot_tolerance);
    if (has_failed(control, info, sp_ldl_factorize(kept->ldl, values, threshold, &kept->pivots))) return;
    /* Too few negative pivots show that one is rounding noise. Ipopt would draw that conclusion itself, but its MA97
     * interface only keeps a count that it has accepted. By that stale one it would shift the Hessian, which cannot help. */
    if (kept->pivots.negative < fewest_negative(order, starts, rows, values)) kept->pivots.is_singular = 1;
    describe(kept, info);
    if (kept->pivots.is_singular) info->flag = control->accepts_singular ? FLAG_SINGULAR_ACCEPTED : FLAG_SINGULAR;
    /* The library scales every matrix afresh, so there is nothing to reuse. */
    for (int i = 0; scale && control->scaling > 0 && i < order; i++) scale[i] = 1;
}

void ma97_solve_d(int job, int count, double *x, int stride, void **analysis, void **handle,
                  const ipopt_control *control, ipopt_info *info) {
    (void)analysis;
    *info = (ipopt_info){0};
    factor *kept = *handle;
    if (!kept || job != 0 || count < 0 || stride < kept->order || !x) {
        fail(control, info, FLAG_BAD_INPUT, "a solve needs a factor, job 0, and right-hand sides of its order");
        return;
    }
    describe(kept, info);
    for (int k = 0; k < count; k++) {
        if (has_failed(control, info, sp_ldl_solve(kept->ldl, x + (size_t)k * (size_t)stride))) return;
    }
}

void ma97_factor_solve_d(int kind, const int *starts, const int *rows, const double *values, int count, double *x,
                         int stride, void **analysis, void **handle, const ipopt_control *control, ipopt_info *info,
                         double *scale) {
    ma97_factor_d(kind, starts, rows, values, analysis, handle, control, info, scale);
    int warning = info->flag;
    if (warning < 0) return;
    ma97_solve_d(0, count, x, stride, analysis, handle, control, info);
    if (info->flag == 0) info->flag = warning;
}

void ma97_free_akeep_d(void **analysis) { *analysis = NULL; }

void ma97_finalise_d(void **analysis, void **handle) {
    ma97_free_akeep_d(analysis);
    free_factor(handle);
}
