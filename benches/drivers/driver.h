/* A driver is main.c linked with one solver's file, which defines these functions. */
#ifndef DRIVER_H
#define DRIVER_H

#include <stdint.h>

/* The whole matrix in CSR form, counted from 0, with sorted columns. */
typedef struct {
    int64_t order, entries, symmetric;
    int32_t *row_ptr, *col_idx;
    double *values, *rhs;
} linear_system;

typedef struct {
    int64_t iterations;
    int used_fallback;
    char method[128];
    char error[256]; /* empty while all is well */
} outcome;

/* Once in a process, with the solver's own arguments from argv[1] on. */
void solver_start(int argc, char **argv);

/* Not measured: hands over the system in the form that the solver reads. `x` is zero. */
void solver_prepare(linear_system *system, double *x);

/* Both are measured. */
void solver_setup(outcome *result);
void solver_solve(outcome *result);

void solver_release(void);

/* Zeroed and already resident, so that it is no part of the solver's added memory. Exits on failure. */
void *allocate(int64_t count, int64_t size);

#endif
