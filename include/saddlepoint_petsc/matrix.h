/* Reading, copying and measuring AIJ matrices. */
#ifndef SADDLEPOINT_PETSC_MATRIX_H
#define SADDLEPOINT_PETSC_MATRIX_H

#include "base.h"

/* This rank's nonzeros by rows, with global column indices. */
typedef struct {
    PetscInt count, *start, *columns;
    PetscScalar *values;
} SpRows;

static inline PetscErrorCode SpMatRequireFinite(Mat aij, SpFailure *failure)
{
    PetscInt first, end, row = -1, column = -1, bad_row, bad_column;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(aij, &first, &end));
    for (PetscInt i = first; i < end; i++) {
        PetscInt length;
        const PetscInt *columns;
        const PetscScalar *values;

        PetscCall(MatGetRow(aij, i, &length, &columns, &values));
        for (PetscInt k = 0; k < length; k++) {
            if (PetscIsInfOrNanReal(values[k])) row = i, column = columns[k];
        }
        PetscCall(MatRestoreRow(aij, i, &length, &columns, &values));
    }
    PetscCall(SpGlobalMax(SpComm(aij), row, &bad_row));
    PetscCall(SpGlobalMax(SpComm(aij), row == bad_row ? column : -1, &bad_column));
    SpRequire(bad_row < 0, failure, "the entry in row %" PetscInt_FMT ", column %" PetscInt_FMT " is not finite",
              bad_row, bad_column);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpRowsCreate(Mat aij, SpRows *rows)
{
    PetscInt first, end, stored = 0;
    MatInfo info;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(aij, &first, &end));
    PetscCall(MatGetInfo(aij, MAT_LOCAL, &info));
    rows->count = end - first;
    PetscCall(PetscMalloc1(rows->count + 1, &rows->start));
    PetscCall(PetscMalloc1((size_t)info.nz_used + 1, &rows->columns));
    PetscCall(PetscMalloc1((size_t)info.nz_used + 1, &rows->values));
    rows->start[0] = 0;
    for (PetscInt i = first; i < end; i++) {
        PetscInt length;
        const PetscInt *columns;
        const PetscScalar *values;

        PetscCall(MatGetRow(aij, i, &length, &columns, &values));
        for (PetscInt k = 0; k < length; k++) {
            if (values[k] == 0) continue;
            rows->columns[stored] = columns[k];
            rows->values[stored++] = values[k];
        }
        PetscCall(MatRestoreRow(aij, i, &length, &columns, &values));
        rows->start[i - first + 1] = stored;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpRowsDestroy(SpRows *rows)
{
    PetscFunctionBegin;
    PetscCall(PetscFree(rows->start));
    PetscCall(PetscFree(rows->columns));
    PetscCall(PetscFree(rows->values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A square AIJ matrix from each rank's rows. */
static inline PetscErrorCode SpMatFromRows(MPI_Comm comm, const SpRows *rows, Mat *matrix)
{
    PetscFunctionBegin;
    PetscCall(MatCreate(comm, matrix));
    PetscCall(MatSetSizes(*matrix, rows->count, rows->count, PETSC_DETERMINE, PETSC_DETERMINE));
    PetscCall(MatSetType(*matrix, MATAIJ));
    PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, rows->start, rows->columns, rows->values));
    PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, rows->start, rows->columns, rows->values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM preallocates whole stencils, whose stored zeros would slow every product and mislead coarsening. */
static inline PetscErrorCode SpMatCopyNonzeros(Mat aij, Mat *copy)
{
    SpRows rows;

    PetscFunctionBegin;
    PetscCall(SpRowsCreate(aij, &rows));
    PetscCall(SpMatFromRows(SpComm(aij), &rows, copy));
    PetscCall(SpRowsDestroy(&rows));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMatFromDiagonal(Vec diagonal, Mat *matrix)
{
    PetscInt length;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(diagonal, &length));
    PetscCall(
        MatCreateAIJ(SpComm(diagonal), length, length, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, matrix));
    PetscCall(MatDiagonalSet(*matrix, diagonal, INSERT_VALUES));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum = matrix + factor diag(diagonal), whether or not the matrix stores its diagonal. */
static inline PetscErrorCode SpMatPlusDiagonal(Mat matrix, PetscReal factor, Vec diagonal, Mat *sum)
{
    PetscFunctionBegin;
    PetscCall(SpMatFromDiagonal(diagonal, sum));
    PetscCall(MatScale(*sum, factor));
    PetscCall(MatAXPY(*sum, 1, matrix, DIFFERENT_NONZERO_PATTERN));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row's diagonal entry, and the largest magnitude among its other entries. */
static inline PetscErrorCode SpMatRowSizes(Mat aij, Vec *diagonal, Vec *largest_other)
{
    PetscInt first, end;
    PetscScalar *own, *other;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(aij, &first, &end));
    PetscCall(MatCreateVecs(aij, diagonal, largest_other));
    PetscCall(VecGetArrayWrite(*diagonal, &own));
    PetscCall(VecGetArrayWrite(*largest_other, &other));
    for (PetscInt i = 0; i < end - first; i++) {
        PetscInt length;
        const PetscInt *columns;
        const PetscScalar *values;

        own[i] = other[i] = 0;
        PetscCall(MatGetRow(aij, first + i, &length, &columns, &values));
        for (PetscInt k = 0; k < length; k++) {
            if (columns[k] == first + i) own[i] = values[k];
            else other[i] = fmax(other[i], fabs(values[k]));
        }
        PetscCall(MatRestoreRow(aij, first + i, &length, &columns, &values));
    }
    PetscCall(VecRestoreArrayWrite(*largest_other, &other));
    PetscCall(VecRestoreArrayWrite(*diagonal, &own));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* True of a row that gives its own unknown to rounding: a Dirichlet condition, a penalty, a pinned pressure. */
static inline PetscBool SpRowIsFixed(PetscScalar diagonal, PetscReal largest_other)
{
    return SpBool(largest_other < PETSC_MACHINE_EPSILON * fabs(diagonal));
}

/* |(M - M')v| / |Mv| for a noisy v, divided by `divisor` if there is one. */
static inline PetscErrorCode SpMatAsymmetry(Mat matrix, Vec divisor, PetscReal *asymmetry)
{
    Vec noise, forward, backward;
    PetscReal size, difference;

    PetscFunctionBegin;
    PetscCall(MatCreateVecs(matrix, &noise, &forward));
    PetscCall(VecDuplicate(forward, &backward));
    PetscCall(SpFillNoise(noise));
    if (divisor) PetscCall(VecPointwiseDivide(noise, noise, divisor));
    PetscCall(MatMult(matrix, noise, forward));
    PetscCall(MatMultTranspose(matrix, noise, backward));
    PetscCall(VecAXPY(backward, -1, forward));
    PetscCall(VecNorm(forward, NORM_2, &size));
    PetscCall(VecNorm(backward, NORM_2, &difference));
    *asymmetry = size > 0 ? difference / size : 0;
    PetscCall(VecDestroy(&noise));
    PetscCall(VecDestroy(&forward));
    PetscCall(VecDestroy(&backward));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
