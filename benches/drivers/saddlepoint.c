/* This library through its C interface. Arguments: name=value options, none in the published figures. */
#include "driver.h"

#include <saddlepoint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static sp_options *options;
static sp_solver *solver;
static sp_csr matrix;
static const double *rhs;
static double *solution;

void solver_start(int argc, char **argv) {
    options = sp_options_new();
    for (int i = 1; i < argc; i++) {
        char *equals = strchr(argv[i], '=');
        if (equals) *equals = '\0';
        if (!equals || sp_options_set(options, argv[i], equals + 1) != 0) {
            fprintf(stderr, "%s: %s\n", argv[i], equals ? sp_last_error() : "expected name=value");
            exit(EXIT_FAILURE);
        }
    }
}

void solver_prepare(linear_system *system, double *x) {
    matrix = (sp_csr){.rows = system->order,
                      .cols = system->order,
                      .row_ptr = system->row_ptr,
                      .col_idx = system->col_idx,
                      .values = system->values};
    rhs = system->rhs;
    solution = x;
}

static void note(sp_status status, outcome *result) {
    if (status == 0) return;
    snprintf(result->error, sizeof result->error, "%s", status < 0 ? sp_last_error() : sp_status_string(status));
}

void solver_setup(outcome *result) { note(sp_setup(&matrix, options, &solver), result); }

void solver_solve(outcome *result) {
    sp_result solved = {0};
    double used_fallback = 0;
    note(sp_solve(solver, rhs, solution, &solved), result);
    note(sp_get_stat(solver, "used_fallback", &used_fallback), result);
    result->iterations = solved.iterations;
    result->used_fallback = used_fallback != 0;
    snprintf(result->method, sizeof result->method, "%s", sp_method(solver));
}

void solver_release(void) { sp_free(solver); }
