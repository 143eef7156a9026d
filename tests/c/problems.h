/* Test systems, and a residual that owes nothing to the library. */
#ifndef PROBLEMS_H
#define PROBLEMS_H

#include "check.h"

/* A matrix counted from 0 whose last rows are its constraints, a consistent b, and room for x. */
typedef struct {
    sp_csr w;
    int32_t order, constraints, *row_ptr, *col_idx;
    double *values, *b, *x;
} problem;

/* With this many cells along an edge, `channel` is large enough for the solver to start threads. */
enum { THREADED_CELLS = 90 };

/* The methods that solve every `channel`. */
extern const char *const METHODS[5];

/* The nonzeros of a dense matrix given by rows. */
problem dense(int32_t order, int32_t constraints, const double *entries, const double *b);

/* [1 0 1; 0 1 1; 1 1 0] x = (1, 2, 2), and a check that x = (0.5, 1.5, 0.5). */
problem tiny(void);
bool solves_tiny(const double *x);

/* Flow on a staggered grid, open on two sides and so nonsingular. It is symmetric without wind. */
problem channel(int32_t cells, double wind);

/* A diagonally dominant band with a few constraints: many nonzeros, and quickly solved. */
problem band(int32_t unknowns, int32_t half_width);

/* Multiplies the diagonal by `factor`. */
void scale_diagonal(problem *p, double factor);

void free_problem(problem p);

/* y = W x, or its transpose's product. */
void multiply(const problem *p, bool transposed, const double *x, double *y);

/* ||b - W x|| / ||b|| */
double residual_of(const problem *p, bool transposed, const double *b, const double *x);

/* Options from "name=value name=value ...". */
sp_options *options_from(const char *settings);

/* A solver for `p` under such settings. */
sp_solver *set_up(const problem *p, const char *settings);

/* Solves into p->x, and checks the true residual against the default tolerance and the reported one. */
sp_result solve_checked(sp_solver *solver, const problem *p);

double statistic(const sp_solver *solver, const char *name);

/* An entry of an index array of either width. */
int64_t index_at(const void *indices, int32_t size, int64_t at);

#endif
