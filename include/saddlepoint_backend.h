/* The calls on which the Ipopt and PETSc interfaces stand: the factorization on its own, and the planner for several ranks.
 * This file is generated from src/ffi by `make header`. */

#ifndef SADDLEPOINT_BACKEND_H
#define SADDLEPOINT_BACKEND_H

#include <stdint.h>
#include "saddlepoint.h"

/**
 * The version of the names that the sp_planner calls pass. A later library still serves this one.
 */
#define SP_PLANNER_VERSION 1

/**
 * L D L' of symmetric matrices that share a pattern, for an optimizer that corrects the inertia and refines its
 * solutions itself. A call while another is using it returns SP_ERROR_BUSY.
 */
typedef struct sp_ldl sp_ldl;

/**
 * The choice of method for a matrix that is spread over several ranks. saddlepoint_petsc.h uses it; programs need not.
 * A call while another is using it returns SP_ERROR_BUSY.
 */
typedef struct sp_planner sp_planner;

/**
 * What sp_ldl_factorize() has found.
 */
typedef struct sp_pivots {
  /**
   * 1 if the matrix is singular to working precision, else 0.
   */
  int64_t is_singular;
  /**
   * Its negative eigenvalues. Those of a singular matrix that are zero may be among them.
   */
  int64_t negative;
  /**
   * The pivots of order two.
   */
  int64_t pairs;
  /**
   * How often a pivot has been put off.
   */
  int64_t delays;
  /**
   * The entries of L.
   */
  int64_t entries;
} sp_pivots;

/**
 * Builds the plan whose parts these words name, in the place of the last, and returns 0. Otherwise the last stays.
 * Calls on the same planner return SP_ERROR_BUSY.
 */
typedef int32_t (*sp_builder)(const char *parts, void *context);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Takes the pattern of either triangle, each entry once; its values are not read. Of the options, which may be NULL,
 * `threads` and `memory_limit` apply. On failure `*ldl` is NULL.
 */
sp_status sp_ldl_new(const sp_csr *triangle, const sp_options *options, struct sp_ldl **ldl);

/**
 * Factorizes the matrix with these values, one for each entry of the pattern; any may be zero. The first call orders
 * the pattern. `threshold`, above 0 and at most 0.5, trades speed for stable pivots: 1e-6 suits a caller who refines,
 * 0.01 any other. A singular matrix is no error.
 */
sp_status sp_ldl_factorize(struct sp_ldl *ldl, const double *values, double threshold, struct sp_pivots *pivots);

/**
 * Replaces the right-hand side in `x` by the solution from the latest factor. It is neither refined nor checked.
 */
sp_status sp_ldl_solve(struct sp_ldl *ldl, double *x);

/**
 * Frees it and ends its threads, unless another call is using it. NULL is allowed.
 */
void sp_ldl_free(struct sp_ldl *ldl);

/**
 * Makes a planner for a builder that has the `parts` named, with spaces between. `version` is SP_PLANNER_VERSION.
 */
sp_status sp_planner_new(int32_t version,
                         const sp_options *options,
                         const char *parts,
                         sp_builder build,
                         void *context,
                         struct sp_planner **planner);

/**
 * Gives a measure its `count` values. Every rank must give the same. An unknown name is ignored.
 */
sp_status sp_planner_set(struct sp_planner *planner, const char *name, int64_t count, const double *values);

/**
 * Asks a question, which may call the builder. Yes is 1.
 *
 * - "plan": chooses and builds a plan for the measures.
 * - "is_near": may the plan serve a new matrix, by its "drift", "asymmetry" and "block_row_sums"?
 * - "follow": moves on to that matrix. Was the plan built again?
 * - "observe": should the plan go on, by the "iteration", "residual", "target" and iterations "allowed"? See sp_observe().
 * - "change": leaves the plan. Could another be built?
 * - "dense_length", "largest_coarse_level": the entries from which a constraint is dense; the rows to factorize at most.
 * - "is_hierarchical", "is_gram_hierarchical": may the (1,1) block, or the Gram matrix, have vertices to coarsen to?
 * - "is_gram_small": may each rank factorize the Gram matrix for itself?
 */
sp_status sp_planner_ask(struct sp_planner *planner,
                         const char *question,
                         double *answer);

/**
 * Analyses one rank's square piece of a matrix, and writes a value for each of its `count` rows. The `name` is "is_vertex".
 */
sp_status sp_planner_analyse(const sp_csr *piece,
                             const char *name,
                             int64_t count,
                             double *values);

/**
 * Several lines on what was found, weighed and left. Never NULL. The string is valid until the next call on the planner.
 */
const char *sp_planner_summary(struct sp_planner *planner);

/**
 * Frees a planner, unless another call is using it. NULL is allowed.
 */
void sp_planner_free(struct sp_planner *planner);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SADDLEPOINT_BACKEND_H */
