/* One rank: the library does the work. */
#ifndef SADDLEPOINT_PETSC_SERIAL_H
#define SADDLEPOINT_PETSC_SERIAL_H

#include "problem.h"

#define SpRequireOk(status, failure) SpRequire((status) >= SP_OK, failure, "%s", sp_last_error())

static inline sp_csr SpRowsAsCsr(const SpRows *rows)
{
    const sp_csr csr = {rows->count,  rows->count,      rows->start,     rows->columns,
                        rows->values, sizeof(PetscInt), sizeof(PetscInt)};

    return csr;
}

static inline PetscErrorCode SpSerialPassSettings(const SpSettings *settings, sp_options *options, SpFailure *failure)
{
    PetscMPIInt ranks;

    PetscFunctionBegin;
    /* A subdomain's solver shares its node with the other ranks. */
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    if (ranks > 1) SpRequireOk(sp_options_set_int(options, "threads", 1), failure);
    for (const SpSetting *setting = settings->library; setting; setting = setting->next) {
        SpRequireOk(sp_options_set(options, setting->name, setting->value), failure);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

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

static inline PetscErrorCode SpSerialPassHint(Mat hint, sp_options *options, SpFailure *failure)
{
    SpRows rows;
    sp_csr csr;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(SpRowsCreate(hint, &rows));
    csr = SpRowsAsCsr(&rows);
    status = sp_options_set_schur_hint(options, &csr);
    PetscCall(SpRowsDestroy(&rows));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSerialPassNearNullspace(const SpProblem *problem, sp_options *options,
                                                       SpFailure *failure)
{
    PetscInt order, count;
    Vec *vectors;
    PetscScalar *packed;
    sp_status status;

    PetscFunctionBegin;
    PetscCall(SpProblemSpan(problem, problem->near_nullspace, &count, &vectors));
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
    PetscCall(VecDestroyVecs(count, &vectors));
    SpRequireOk(status, failure);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lends PETSc's own arrays. Their stored zeros keep the pattern the same from one matrix of a sequence to the next. */
static inline PetscErrorCode SpSerialPassMatrix(Mat aij, const sp_options *options, sp_solver **solver, sp_status *status)
{
    PetscInt order;
    const PetscInt *start, *columns;
    const PetscScalar *values;
    PetscBool parallel_type, done;

    PetscFunctionBegin;
    PetscCall(PetscObjectBaseTypeCompare((PetscObject)aij, MATMPIAIJ, &parallel_type));
    if (parallel_type) PetscCall(MatGetDiagonalBlock(aij, &aij));
    PetscCall(MatGetRowIJ(aij, 0, PETSC_FALSE, PETSC_FALSE, &order, &start, &columns, &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "saddlepoint: the matrix does not give its rows");
    PetscCall(MatSeqAIJGetArrayRead(aij, &values));
    {
        const sp_csr csr = {order, order, start, columns, values, sizeof(PetscInt), sizeof(PetscInt)};

        *status = *solver ? sp_update(*solver, &csr) : sp_setup(&csr, options, solver);
    }
    PetscCall(MatSeqAIJRestoreArrayRead(aij, &values));
    PetscCall(MatRestoreRowIJ(aij, 0, PETSC_FALSE, PETSC_FALSE, &order, &start, &columns, &done));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the solver, or updates the one that exists. */
static inline PetscErrorCode SpSerialSetUp(const SpSettings *settings, const SpProblem *problem, sp_solver **solver,
                                           SpFailure *failure)
{
    sp_options *options = NULL;
    sp_status status = SP_OK;

    PetscFunctionBegin;
    if (!*solver) {
        options = sp_options_new();
        PetscCall(SpSerialPassSettings(settings, options, failure));
        if (problem->named) PetscCall(SpSerialPassConstraints(problem->marks, options, failure));
        if (problem->hint) PetscCall(SpSerialPassHint(problem->hint, options, failure));
        PetscCall(SpSerialPassNearNullspace(problem, options, failure));
    }
    if (!SpFailed(failure)) PetscCall(SpSerialPassMatrix(problem->matrix, options, solver, &status));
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

static inline PetscErrorCode SpSerialView(sp_solver *solver, PetscViewer viewer)
{
    PetscFunctionBegin;
    for (const char *line = sp_summary(solver); *line; line += strspn(line, "\n")) {
        const int length = (int)strcspn(line, "\n");

        PetscCall(PetscViewerASCIIPrintf(viewer, "%.*s\n", length, line));
        line += length;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
