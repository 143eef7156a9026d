/* saddlepoint: solves large sparse saddle point systems [A B; -C' 0]. Licence: MIT OR Apache-2.0.
 *
 *     sp_solver *solver;
 *     if (sp_setup(&w, NULL, &solver) || sp_solve(solver, b, x, NULL)) puts(sp_last_error());
 *     sp_free(solver);
 *
 * The library copies what it needs, prints nothing, and leaves the floating-point state as it found it.
 * Vectors, and indices in messages, are in the caller's numbering.
 * This file is generated from src/ffi by `make header`. */

#ifndef SADDLEPOINT_H
#define SADDLEPOINT_H

#include <stdint.h>

/**
 * For sp_get_basis(): U, which the constraint rows annihilate.
 */
#define SP_BASIS_RIGHT 0

/**
 * For sp_get_basis(): Z, which the transposed constraint columns annihilate.
 */
#define SP_BASIS_LEFT 1

/**
 * A matrix that the library owns.
 */
typedef struct sp_matrix sp_matrix;

/**
 * A set of options. A setup copies it, and setups on several threads may share it.
 */
typedef struct sp_options sp_options;

/**
 * A matrix with its preconditioner. Different solvers are independent. Threads may query one solver at the same time,
 * but any other call needs it alone; a call that clashes with one under way returns SP_ERROR_BUSY.
 */
typedef struct sp_solver sp_solver;

/**
 * 0: done. Positive: a solve ran but missed its tolerance. Negative: an error. sp_last_error() explains both.
 */
typedef int32_t sp_status;

/**
 * A matrix in compressed sparse rows. Columns may be unsorted; duplicates are summed; a stored zero is a zero.
 */
typedef struct sp_csr {
  /**
   * The number of rows.
   */
  int64_t rows;
  /**
   * The number of columns.
   */
  int64_t cols;
  /**
   * rows + 1 integers. row_ptr[0], 0 or 1, is the index base.
   */
  const void *row_ptr;
  /**
   * row_ptr[rows] - row_ptr[0] integers.
   */
  const void *col_idx;
  /**
   * As many values.
   */
  const double *values;
  /**
   * Bytes per entry of row_ptr, 4 or 8; 0 means 4.
   */
  int32_t row_ptr_size;
  /**
   * Bytes per entry of col_idx, likewise.
   */
  int32_t col_idx_size;
} sp_csr;

/**
 * A square matrix as coordinate triplets, in any order. Duplicates are summed.
 */
typedef struct sp_coo {
  /**
   * The number of rows and of columns.
   */
  int64_t order;
  /**
   * The length of the three arrays.
   */
  int64_t entries;
  /**
   * The row of each entry.
   */
  const void *row_idx;
  /**
   * The column of each entry.
   */
  const void *col_idx;
  /**
   * The value of each entry.
   */
  const double *values;
  /**
   * Bytes per index, 4 or 8; 0 means 4.
   */
  int32_t index_size;
  /**
   * The index of the first row and column, 0 or 1.
   */
  int32_t index_base;
} sp_coo;

/**
 * What a solve achieved.
 */
typedef struct sp_result {
  /**
   * Outer iterations, all attempts together.
   */
  int64_t iterations;
  /**
   * ||b - Wx|| / ||b||, recomputed from the caller's matrix; 0 if b is.
   */
  double residual;
  /**
   * The constraint rows' part of it, over the same ||b||.
   */
  double constraint_residual;
} sp_result;

/**
 * Called after each outer iteration, on the thread that called the solve, with an estimate of the relative
 * residual. A nonzero return stops the solve with SP_STOPPED. Calls on the same solver return SP_ERROR_BUSY.
 */
typedef int32_t (*sp_monitor)(int64_t iteration, double residual, void *context);

/**
 * Done. From a solve: the true residual was computed and meets the tolerance, and each field is right.
 */
#define SP_OK 0

/**
 * `max_iterations` ran out.
 */
#define SP_ITERATION_LIMIT 1

/**
 * No permitted method makes progress.
 */
#define SP_STALLED 2

/**
 * The system has no solution; x solves the nearest one that has.
 */
#define SP_INCONSISTENT 3

/**
 * No vector of doubles has as small a residual as the tolerance asks. The message says how good x is.
 */
#define SP_ROUNDING_LIMIT 4

/**
 * The monitor asked to stop.
 */
#define SP_STOPPED 5

/**
 * An argument is NULL, mis-sized or not finite.
 */
#define SP_ERROR_ARGUMENT -1

/**
 * The matrix is malformed.
 */
#define SP_ERROR_MATRIX -2

/**
 * An unknown option or statistic, or a bad value.
 */
#define SP_ERROR_OPTION -3

/**
 * Not enough memory, in the machine or under `memory_limit`.
 */
#define SP_ERROR_MEMORY -4

/**
 * A size is past the limits: an order of 2^31 - 1, and 2^37 entries.
 */
#define SP_ERROR_LIMIT -5

/**
 * The requested method does not apply to this matrix.
 */
#define SP_ERROR_METHOD -6

/**
 * A file cannot be read, parsed or written.
 */
#define SP_ERROR_FILE -7

/**
 * A fault in the library. The solver can still be freed.
 */
#define SP_ERROR_INTERNAL -8

/**
 * Another call is using the solver or other handle: on another thread, or around this callback. Nothing was done.
 */
#define SP_ERROR_BUSY -9

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * A few words for a status. The string is static.
 */
const char *sp_status_string(sp_status status);

/**
 * The library's version, such as "1.2.3". The string is static.
 */
const char *sp_version(void);

/**
 * The message of this thread's latest call that returned a nonzero status; never NULL. It is valid until the
 * next such call on this thread.
 */
const char *sp_last_error(void);

/**
 * Fills `view` with the matrix's own arrays, which are valid until it is freed. Its row_ptr has 64-bit entries
 * and its col_idx 32-bit ones.
 */
sp_status sp_matrix_csr(const struct sp_matrix *matrix, struct sp_csr *view);

/**
 * Frees a matrix. NULL is allowed.
 */
void sp_matrix_free(struct sp_matrix *matrix);

/**
 * Makes a solver for the square matrix `w`, in the caller's own ordering. Constraint rows may be first, last or
 * interleaved, with either sign; they are found from the values unless the option `constraints` names them.
 * `options` may be NULL. The arrays and options may be freed after the call. On failure `*solver` is NULL.
 */
sp_status sp_setup(const struct sp_csr *w, const struct sp_options *options, struct sp_solver **solver);

/**
 * As sp_setup(), from the blocks as they stand in the matrix. One of `w12` and `w21` may be NULL for the other's
 * transpose; `w22` may be NULL for zero. Vectors hold the first block's unknowns and then the multipliers.
 */
sp_status sp_setup_blocks(const struct sp_csr *w11,
                          const struct sp_csr *w12,
                          const struct sp_csr *w21,
                          const struct sp_csr *w22,
                          const struct sp_options *options,
                          struct sp_solver **solver);

/**
 * As sp_setup(), from compressed columns: row_ptr holds the column pointers and col_idx the row indices.
 */
sp_status sp_setup_csc(const struct sp_csr *columns, const struct sp_options *options, struct sp_solver **solver);

/**
 * As sp_setup(), from coordinate triplets.
 */
sp_status sp_setup_coo(const struct sp_coo *triplets, const struct sp_options *options, struct sp_solver **solver);

/**
 * Takes the next matrix of a sequence, of the same order; its pattern may differ. Orderings are kept, so is the
 * nullspace basis while the constraints stand, and so is the preconditioner while that is cheaper than a new one.
 * After a failure the solver still solves the previous matrix.
 */
sp_status sp_update(struct sp_solver *solver, const struct sp_csr *w);

/**
 * As sp_update(), from blocks.
 */
sp_status sp_update_blocks(struct sp_solver *solver,
                           const struct sp_csr *w11,
                           const struct sp_csr *w12,
                           const struct sp_csr *w21,
                           const struct sp_csr *w22);

/**
 * As sp_update(), from compressed columns.
 */
sp_status sp_update_csc(struct sp_solver *solver, const struct sp_csr *columns);

/**
 * As sp_update(), from coordinate triplets.
 */
sp_status sp_update_coo(struct sp_solver *solver, const struct sp_coo *triplets);

/**
 * Replaces the fields, the Schur hint and the near-nullspace by those of `options`. If they differ, the next update
 * plans afresh.
 */
sp_status sp_set_hints(struct sp_solver *solver, const struct sp_options *options);

/**
 * Changes `rtol`, `atol`, `error_tolerance`, `verify`, `max_iterations`, `restart`, `fallback` or `initial_guess` on a
 * live solver.
 */
sp_status sp_set_option(struct sp_solver *solver, const char *name, const char *value);

/**
 * Frees a solver and ends its threads. NULL is allowed. A solver that another call is using is not freed, and
 * sp_last_error() says so.
 */
void sp_free(struct sp_solver *solver);

/**
 * Solves W x = b. `b` and `x` have the matrix's order and may be the same array; `result` may be NULL.
 *
 * Returns 0 only if the true residual r has ||r|| <= max(rtol ||b||, atol) and also ||Rr|| <= 100 rtol ||Rb||,
 * where R divides each row by its largest entry, so that a penalty row cannot hide the others. That second test is
 * waived at rounding level, when `atol` is met, and under method=paper.
 *
 * Status 0 also needs each field (the multipliers, and each large disconnected part of the (1,1) block) to have an
 * estimated relative error of at most `error_tolerance`, or else a backward error of at most 16 rounding units. That
 * is waived when `atol` is met and under method=paper. See the statistics "error_estimate" and "backward_error".
 *
 * With a positive status `x` holds the best iterate, all finite. With a negative one it is unchanged.
 */
sp_status sp_solve(struct sp_solver *solver, const double *b, double *x, struct sp_result *result);

/**
 * As sp_solve(), for `count` right-hand sides that stand one after another, as do the solutions. `results` has
 * `count` entries or is NULL. All are solved, unless the monitor stops one; the status is the first that is not 0.
 *
 * All columns are checked before any is written. Should memory run out after that, the earlier columns of `x` hold
 * their solutions, unless `x` is `b`, which is then put back.
 */
sp_status sp_solve_many(struct sp_solver *solver, int64_t count, const double *b, double *x, struct sp_result *results);

/**
 * As sp_solve(), for the transposed matrix, with the same setup.
 */
sp_status sp_solve_transpose(struct sp_solver *solver, const double *b, double *x, struct sp_result *result);

/**
 * As sp_solve_many(), for the transposed matrix if `transposed` is not 0. `monitor`, which may be NULL, takes the place
 * of the solver's own for this call alone, so that no other thread's solve can reach its `context`.
 */
sp_status sp_solve_with(struct sp_solver *solver,
                        int32_t transposed,
                        int64_t count,
                        const double *b,
                        double *x,
                        struct sp_result *results,
                        sp_monitor monitor,
                        void *context);

/**
 * Applies the preconditioner once: z is about the inverse of W times r. Both have the matrix's order and may be
 * the same array. Except under method=paper this is a linear operator that only a solve or an update may change,
 * so it is safe under a plain GMRES or BiCGStab. The first call after a setup or an update tries the
 * preconditioner on a short probe, and strengthens or rebuilds it if need be.
 */
sp_status sp_apply(struct sp_solver *solver, const double *r, double *z);

/**
 * Applies the transpose of the operator of sp_apply().
 */
sp_status sp_apply_transpose(struct sp_solver *solver, const double *r, double *z);

/**
 * Tells how your own iteration around sp_apply() is going: its `residual` and `target`, in any norm, relative to its
 * first residual. Call it with iteration 0 before each solve, when the preconditioner may change, and then after each
 * iteration. No probe is run then. Returns SP_STALLED once it is faster to hand your iterate to sp_solve().
 */
sp_status sp_observe(struct sp_solver *solver, int64_t iteration, double residual, double target);

/**
 * Sets the monitor of later solves, which is passed `context`. NULL removes it.
 */
sp_status sp_set_monitor(struct sp_solver *solver, sp_monitor monitor, void *context);

/**
 * New options, all at their defaults. Free them with sp_options_free().
 */
struct sp_options *sp_options_new(void);

/**
 * Sets any option from text. An unknown name or a bad value is an error that lists what is valid, and changes
 * nothing. sp_option_info() describes the options.
 */
sp_status sp_options_set(struct sp_options *options, const char *name, const char *value);

/**
 * Sets an option from an integer.
 */
sp_status sp_options_set_int(struct sp_options *options, const char *name, int64_t value);

/**
 * Sets an option from a real number, exactly.
 */
sp_status sp_options_set_real(struct sp_options *options, const char *name, double value);

/**
 * Names the constraint rows, as the option `constraints` does: `count` integers of `index_size` bytes
 * (4 or 8; 0 means 4), in the matrix's index base and in any order.
 */
sp_status sp_options_set_constraints(struct sp_options *options, int64_t count, const void *rows, int32_t index_size);

/**
 * An optional hint: the field of each unknown, such as velocity, pressure or temperature, as `order` labels. Labels
 * count from 0 under either index base, and may leave gaps. The library finds each field's role, and reports success
 * only if each field is accurate. Wrong labels may cost time, but never the answer.
 *
 * A negative label is an error here. An `order` other than the matrix's is an error of the setup.
 */
sp_status sp_options_set_fields(struct sp_options *options, int64_t order, const int32_t *labels);

/**
 * An optional hint for multigrid: `count` vectors that the (1,1) block nearly annihilates, such as rigid body
 * modes. They stand one after another, each of the matrix's `order`; their constraint rows are ignored.
 */
sp_status sp_options_set_near_nullspace(struct sp_options *options,
                                        int64_t order,
                                        int64_t count,
                                        const double *vectors);

/**
 * The same hint for elasticity, from `nodes` times `dimension` (2 or 3) coordinates, node after node. The rows
 * that are not constraints must be these nodes' displacements, node after node.
 */
sp_status sp_options_set_coordinates(struct sp_options *options,
                                     int64_t nodes,
                                     int32_t dimension,
                                     const double *coordinates);

/**
 * An optional hint: a matrix of the system's order whose (2,2) block is like the Schur complement, up to a factor.
 * For Stokes that is the pressure mass matrix over the viscosity. Its other blocks are ignored.
 */
sp_status sp_options_set_schur_hint(struct sp_options *options, const struct sp_csr *hint);

/**
 * Frees options, unless another call is using them. NULL is allowed.
 */
void sp_options_free(struct sp_options *options);

/**
 * Describes the option numbered `index`, from 0; past the last it returns SP_ERROR_OPTION. Any output may be NULL.
 * The strings are static.
 */
sp_status sp_option_info(int32_t index,
                         const char **name,
                         const char **values,
                         const char **default_value,
                         const char **help);

/**
 * A statistic, such as "constraints", "used_fallback" or "memory_bytes". sp_stat_name() lists them.
 */
sp_status sp_get_stat(const struct sp_solver *solver, const char *name, double *value);

/**
 * The name of the statistic numbered `index`, from 0, or NULL past the last. The string is static.
 */
const char *sp_stat_name(int32_t index);

/**
 * Several lines on what was found and built: the split, repairs, the method, its levels, memory. Never NULL, but
 * empty after an error.
 * The string is valid until this is called again on the solver, or the solver is freed.
 */
const char *sp_summary(struct sp_solver *solver);

/**
 * The method in use, such as "projection/multigrid". The string lives as that of sp_summary() does.
 */
const char *sp_method(struct sp_solver *solver);

/**
 * Writes the constraint rows, increasing, in the matrix's index base. The statistic "constraints" is their number.
 */
sp_status sp_get_constraints(const struct sp_solver *solver, int64_t *rows);

/**
 * Writes the field of each unknown to `labels`, which has the matrix's order. These are the labels of
 * sp_options_set_fields(), or else those that were found: from 0, with the multipliers last.
 */
sp_status sp_get_fields(const struct sp_solver *solver, int32_t *labels);

/**
 * The numbers of positive, negative and zero eigenvalues of a symmetric matrix. Any output may be NULL.
 *
 * This factorizes the whole matrix under any method, and sets "used_fallback"; under method=auto, later solves use that
 * factor. The counts are exact unless the equilibrated matrix has an eigenvalue between rounding level, which counts as
 * zero, and 1e-11. It is an error under fallback=0, and for a matrix that is not symmetric to rounding.
 */
sp_status sp_get_inertia(struct sp_solver *solver, int64_t *positive, int64_t *negative, int64_t *zero);

/**
 * The nullspace basis that method=basis or method=paper has formed, in the matrix's index base. It has a column for
 * each basis vector and a row for each row of the matrix, empty for constraint rows. `side` is SP_BASIS_RIGHT or
 * SP_BASIS_LEFT. Free it with sp_matrix_free().
 */
sp_status sp_get_basis(const struct sp_solver *solver, int32_t side, struct sp_matrix **basis);

/**
 * Reads a Matrix Market file, plain or gzipped. A symmetric file gives both triangles; duplicates and stored zeros
 * are kept. View the matrix, which counts from 1, with sp_matrix_csr(), and free it with sp_matrix_free().
 * After an error, whose message gives the file and the line, *matrix is NULL.
 */
sp_status sp_read_matrix(const char *path, struct sp_matrix **matrix);

/**
 * Reads exactly `length` values: a Matrix Market file of one column or one row, or one bare number per line.
 * After an error `values` is unchanged.
 */
sp_status sp_read_vector(const char *path, int64_t length, double *values);

/**
 * A message if this thread's latest sp_read_matrix() or sp_read_vector() succeeded on a file that may be damaged: its
 * last line has no end, as after a cut inside the last number, or its gzip data is followed by anything but zeros.
 * Otherwise "", and never NULL. It is valid until the next read on this thread.
 */
const char *sp_read_warning(void);

/**
 * Writes every stored entry to a Matrix Market file that reads back bit for bit, gzipped if `path` ends in ".gz".
 * An existing regular file is replaced only once the new one is complete.
 */
sp_status sp_write_matrix(const char *path, const struct sp_csr *matrix);

/**
 * Writes `length` values as one column, otherwise as sp_write_matrix() does.
 */
sp_status sp_write_vector(const char *path, int64_t length, const double *values);

/**
 * Writes the solver's current matrix and the right-hand side `b`, for a bug report. The matrix is whole and in the
 * caller's ordering and units, with duplicates summed and without stored zeros. For the matrix alone, let both `b`
 * and `rhs_path` be NULL.
 */
sp_status sp_write_system(const struct sp_solver *solver,
                          const double *b,
                          const char *matrix_path,
                          const char *rhs_path);

/**
 * For language bindings whose variables are copied freely: a positive number that stands for `object` until it is
 * released. No number is given twice, so a stale copy finds NULL and not freed memory. Any thread may use it.
 */
int64_t sp_handle_new(void *object);

/**
 * The object of a handle, or NULL if the handle was released or never given.
 */
void *sp_handle_get(int64_t handle);

/**
 * As sp_handle_get(), and ends the handle. Freeing the object is left to the caller.
 */
void *sp_handle_release(int64_t handle);

/**
 * For language bindings: makes `message` this thread's sp_last_error(), after a check of their own has failed.
 */
void sp_set_last_error(const char *message);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SADDLEPOINT_H */
