/* MKL's PARDISO. Argument: the path of libmkl_rt. It is called from C, so no wrapper's copies count against it. */
#include "driver.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SYMMETRIC_INDEFINITE = -2, UNSYMMETRIC = 11 };
enum { ANALYSE_AND_FACTORIZE = 12, SOLVE_AND_REFINE = 33, RELEASE = -1 };
/* Places in iparm: one less than the manual's numbers. */
enum {
    NO_DEFAULTS = 0,
    ORDERING = 1,
    REFINEMENTS_DONE = 6,
    MAX_REFINEMENTS = 7,
    PIVOT_PERTURBATION_DIGITS = 9,
    SCALING = 10,
    MATCHING = 12,
    BUNCH_KAUFMAN = 20,
    ZERO_BASED = 34
};
enum { PARALLEL_NESTED_DISSECTION = 3 };

static void (*pardiso)(void *handle, const int32_t *max_factors, const int32_t *factor, const int32_t *type,
                       const int32_t *phase, const int32_t *order, const double *values, const int32_t *row_ptr,
                       const int32_t *col_idx, int32_t *permutation, const int32_t *rhs_count, int32_t *iparm,
                       const int32_t *verbosity, double *rhs, double *x, int32_t *error);
static void *handle[64];
static int32_t iparm[64];
static linear_system input;
static double *solution;

void solver_start(int argc, char **argv) {
    void *library = argc == 2 ? dlopen(argv[1], RTLD_NOW | RTLD_GLOBAL) : NULL;
    void *symbol = library ? dlsym(library, "pardiso") : NULL;
    if (!symbol) {
        fprintf(stderr, "%s\n", argc == 2 ? dlerror() : "expected the path of libmkl_rt");
        exit(EXIT_FAILURE);
    }
    memcpy(&pardiso, &symbol, sizeof pardiso);
}

/* The symmetric types read the upper triangle, with every diagonal entry stored. */
static linear_system upper_triangle(const linear_system *whole) {
    linear_system upper = *whole;
    upper.row_ptr = allocate(whole->order + 1, sizeof(int32_t));
    upper.col_idx = allocate(whole->entries + whole->order, sizeof(int32_t));
    upper.values = allocate(whole->entries + whole->order, sizeof(double));
    int32_t next = 0;
    for (int32_t row = 0; row < whole->order; row++) {
        int32_t diagonal = next++;
        upper.col_idx[diagonal] = row;
        for (int32_t k = whole->row_ptr[row]; k < whole->row_ptr[row + 1]; k++) {
            if (whole->col_idx[k] < row) continue;
            int32_t place = whole->col_idx[k] == row ? diagonal : next++;
            upper.col_idx[place] = whole->col_idx[k];
            upper.values[place] = whole->values[k];
        }
        upper.row_ptr[row + 1] = next;
    }
    upper.entries = next;
    return upper;
}

void solver_prepare(linear_system *system, double *x) {
    input = system->symmetric ? upper_triangle(system) : *system;
    solution = x;
    memset(handle, 0, sizeof handle);
    memset(iparm, 0, sizeof iparm);
    iparm[NO_DEFAULTS] = iparm[SCALING] = iparm[MATCHING] = iparm[BUNCH_KAUFMAN] = iparm[ZERO_BASED] = 1;
    iparm[ORDERING] = PARALLEL_NESTED_DISSECTION;
    iparm[MAX_REFINEMENTS] = 5;
    iparm[PIVOT_PERTURBATION_DIGITS] = system->symmetric ? 8 : 13;
}

static void run(int32_t phase, outcome *result) {
    const int32_t one = 1, silent = 0, order = (int32_t)input.order;
    const int32_t type = input.symmetric ? SYMMETRIC_INDEFINITE : UNSYMMETRIC;
    int32_t error = 0;
    pardiso(handle, &one, &one, &type, &phase, &order, input.values, input.row_ptr, input.col_idx, NULL, &one, iparm,
            &silent, input.rhs, solution, &error);
    if (error) snprintf(result->error, sizeof result->error, "PARDISO error %d", (int)error);
}

void solver_setup(outcome *result) { run(ANALYSE_AND_FACTORIZE, result); }

void solver_solve(outcome *result) {
    run(SOLVE_AND_REFINE, result);
    result->iterations = 1 + iparm[REFINEMENTS_DONE];
}

void solver_release(void) { run(RELEASE, &(outcome){0}); }
