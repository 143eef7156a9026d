/* One rank: the library does the work. */
#ifndef SADDLEPOINT_PETSC_SERIAL_H
#define SADDLEPOINT_PETSC_SERIAL_H

#include "fields.h"
#include "problem.h"
#include "task.h"

static inline PetscErrorCode SpSerialPassConstraints(Vec marks, sp_options *options, SpFailure *failure)
{
    PetscInt order, count = 0, *rows;
    const PetscScalar *marked;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(VecGetSize(marks, &order));
    PetscCall(PetscMalloc1(order, &rows));
    PetscCall(VecGetArrayRead(marks, &marked));
    for (PetscInt i = 0; i < order; i++) {
        if (marked[i] != 0) rows[count++] = i;
    }
    PetscCall(VecRestoreArrayRead(marks, &marked));
    status = sp_options_set_constraints(options, count, rows, sizeof(PetscInt));
    PetscCall(PetscFree(rows));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSerialPassFields(Vec labels, sp_options *options, SpFailure *failure)
{
    PetscInt order;
    const PetscScalar *values;
    int32_t *integers;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(VecGetSize(labels, &order));
    PetscCall(PetscMalloc1(order, &integers));
    PetscCall(VecGetArrayRead(labels, &values));
    for (PetscInt i = 0; i < order; i++) integers[i] = (int32_t)values[i];
    PetscCall(VecRestoreArrayRead(labels, &values));
    status = sp_options_set_fields(options, order, integers);
    PetscCall(PetscFree(integers));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes the (2,2) block alone, so that a change elsewhere in that matrix is no change of the hint. */
static inline PetscErrorCode SpSerialPassHint(const SpProblem *problem, sp_options *options, SpFailure *failure)
{
    SpLocal local;
    Mat masked, block;
    sp_csr csr;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(SpMatExtract(problem->hint, NULL, NULL, &masked));
    PetscCall(MatDiagonalScale(masked, problem->marks, problem->marks));
    PetscCall(SpMatExtract(masked, NULL, NULL, &block));
    PetscCall(SpLocalGet(block, &local));
    csr = SpLocalAsCsr(&local);
    status = sp_options_set_schur_hint(options, &csr);
    PetscCall(SpLocalRestore(&local));
    PetscCall(MatDestroy(&block));
    PetscCall(MatDestroy(&masked));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSerialPassNearNullspace(const SpProblem *problem, sp_options *options,
                                                       SpFailure *failure)
{
    const PetscInt count = problem->near_nullspace.count;
    const Vec *vectors = problem->near_nullspace.vectors;
    PetscInt order;
    PetscScalar *packed;
    sp_status status;

    PetscFunctionBegin;
    if (!count) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecGetSize(problem->marks, &order));
    PetscCall(PetscMalloc1((size_t)order * (size_t)count, &packed));
    for (PetscInt k = 0; k < count; k++) {
        const PetscScalar *values;

        PetscCall(VecGetArrayRead(vectors[k], &values));
        PetscCall(PetscArraycpy(packed + (size_t)order * (size_t)k, values, order));
        PetscCall(VecRestoreArrayRead(vectors[k], &values));
    }
    status = sp_options_set_near_nullspace(options, order, count, packed);
    PetscCall(PetscFree(packed));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the solver, or updates the one that exists. It is lent PETSc's own arrays, whose stored zeros keep the pattern
   the same from one matrix of a sequence to the next. */
static inline PetscErrorCode SpSerialSetUp(const SpSettings *settings, const SpProblem *problem, const SpFields *fields,
                                           sp_solver **solver, SpFailure *failure)
{
    sp_options *options;
    sp_status status = SP_OK;
    SpLocal local;
    sp_csr csr;

    PetscFunctionBegin;
    PetscCall(SpSettingsAsOptions(settings, &options));
    if (problem->named && !*solver) PetscCall(SpSerialPassConstraints(problem->marks, options, failure));
    if (fields->labels) PetscCall(SpSerialPassFields(fields->labels, options, failure));
    if (problem->hint) PetscCall(SpSerialPassHint(problem, options, failure));
    PetscCall(SpSerialPassNearNullspace(problem, options, failure));
    PetscCall(SpLocalGet(problem->matrix, &local));
    csr = SpLocalAsCsr(&local);
    if (!SpFailed(failure) && *solver) status = sp_set_hints(*solver, options);
    if (!SpFailed(failure) && status == SP_OK)
        status = *solver ? sp_update(*solver, &csr) : sp_setup(&csr, options, solver);
    PetscCall(SpLocalRestore(&local));
    sp_options_free(options);
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSerialApply(sp_solver *solver, PetscBool transpose, Vec r, Vec z, SpFailure *failure)
{
    const PetscScalar *in;
    PetscScalar *out;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(VecGetArrayRead(r, &in));
    PetscCall(VecGetArray(z, &out));
    status = transpose ? sp_apply_transpose(solver, in, out) : sp_apply(solver, in, out);
    PetscCall(VecRestoreArray(z, &out));
    PetscCall(VecRestoreArrayRead(r, &in));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSerialSetLimits(sp_solver *solver, SpLimits limits, int from_guess)
{
    const char *const names[] = {"rtol", "atol", "max_iterations", "initial_guess"};
    const double values[] = {limits.rtol, limits.atol, (double)limits.iterations, (double)from_guess};

    PetscFunctionBegin;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names); k++) {
        char text[64];

        snprintf(text, sizeof text, "%.17g", values[k]);
        /* Some locales write a comma. */
        if (strchr(text, ',')) *strchr(text, ',') = '.';
        SpCallLibrary(sp_set_option(solver, names[k], text));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs sp_solve() on a task, and gives the solver its own options back. */
static inline PetscErrorCode SpSerialSolve(const SpSettings *settings, sp_solver *solver, const SpTask *task,
                                           SpOutcome *outcome)
{
    const int has_guess =
        !SpSettingsIs(settings, "initial_guess", "auto") && !SpSettingsIsOff(settings, "initial_guess");
    sp_result result = {0, 1, 0};
    const PetscScalar *b;
    PetscScalar *x;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(SpSerialSetLimits(solver, task->limits, task->from_guess));
    PetscCall(VecGetArrayRead(task->b, &b));
    PetscCall(VecGetArray(task->x, &x));
    status = task->transpose ? sp_solve_transpose(solver, b, x, &result) : sp_solve(solver, b, x, &result);
    PetscCall(VecRestoreArray(task->x, &x));
    PetscCall(VecRestoreArrayRead(task->b, &b));
    PetscCall(PetscStrncpy(outcome->message.text, status == SP_OK ? "" : sp_last_error(), sizeof outcome->message));
    outcome->status = status;
    outcome->iterations = (PetscInt)result.iterations;
    outcome->residual = result.residual;
    if (sp_get_stat(solver, "error_estimate", &outcome->error) != SP_OK) outcome->error = 1;
    PetscCall(SpSerialSetLimits(solver, SpOwnLimits(settings), has_guess));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
