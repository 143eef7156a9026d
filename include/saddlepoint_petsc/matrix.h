/* Measuring AIJ matrices. */
#ifndef SADDLEPOINT_PETSC_MATRIX_H
#define SADDLEPOINT_PETSC_MATRIX_H

#include "assembly.h"

/* Asymmetry at this level is the rounding of assembly. */
#define SP_SYMMETRIC 1e-12

static inline PetscErrorCode SpMatRequireFinite(Mat aij, SpFailure *failure)
{
    PetscInt row = -1, column = -1, bad_row, bad_column;
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(aij, &local));
    for (PetscInt i = 0; i < local.rows; i++) {
        SpForEntries(&local, i, s, k) {
            if (!(fabs(local.side[s].values[k]) <= PETSC_MAX_REAL))
                row = local.first_row + i, column = SpLocalColumn(&local, s, k);
        }
    }
    PetscCall(SpLocalRestore(&local));
    PetscCall(SpGlobalMax(SpComm(aij), row, &bad_row));
    PetscCall(SpGlobalMax(SpComm(aij), row == bad_row ? column : -1, &bad_column));
    SpRequire(bad_row < 0, failure, "the entry in row %" PetscInt_FMT ", column %" PetscInt_FMT " is not finite",
              bad_row, bad_column);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row's diagonal entry, and the largest magnitude among its other entries. */
static inline PetscErrorCode SpMatRowSizes(Mat aij, Vec *diagonal, Vec *largest_other)
{
    PetscScalar *own, *other;
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(MatCreateVecs(aij, diagonal, largest_other));
    PetscCall(VecGetArrayWrite(*diagonal, &own));
    PetscCall(VecGetArrayWrite(*largest_other, &other));
    PetscCall(SpLocalGet(aij, &local));
    for (PetscInt i = 0; i < local.rows; i++) {
        PetscReal entry = 0, largest = 0;

        SpForEntries(&local, i, s, k) {
            const PetscReal value = local.side[s].values[k];

            if (!s && local.side[s].columns[k] == i) entry = value;
            else largest = PetscMax(largest, fabs(value));
        }
        own[i] = entry, other[i] = largest;
    }
    PetscCall(SpLocalRestore(&local));
    PetscCall(VecRestoreArrayWrite(*largest_other, &other));
    PetscCall(VecRestoreArrayWrite(*diagonal, &own));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* True of a row that gives its own unknown to rounding: a Dirichlet condition, a penalty, a pinned pressure. */
static inline PetscBool SpRowIsFixed(PetscScalar diagonal, PetscReal largest_other)
{
    return SpBool(largest_other < PETSC_MACHINE_EPSILON * fabs(diagonal));
}

static inline PetscErrorCode SpMatEntries(Mat aij, PetscReal *entries)
{
    MatInfo info;

    PetscFunctionBegin;
    PetscCall(MatGetInfo(aij, MAT_GLOBAL_SUM, &info));
    *entries = info.nz_used;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy with 1 / sqrt|v| for each entry: the scaling that gives a matrix with this diagonal a unit one. */
static inline PetscErrorCode SpUnitScaling(Vec diagonal, Vec *scales)
{
    PetscFunctionBegin;
    PetscCall(VecDuplicate(diagonal, scales));
    PetscCall(VecCopy(diagonal, *scales));
    PetscCall(VecSqrtAbs(*scales));
    PetscCall(VecReciprocal(*scales));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far `matrix` is from the transpose of `mirror`, and from its negative: |(M -+ N')v| for a noisy v, each over the
   other, with the rows and the columns scaled. */
static inline PetscErrorCode SpMatMirrorGaps(Mat matrix, Mat mirror, Vec row_scales, Vec column_scales,
                                             PetscReal gaps[2])
{
    Vec noise, forward, backward;
    PetscReal norms[2];

    PetscFunctionBegin;
    PetscCall(MatCreateVecs(matrix, &noise, &forward));
    PetscCall(VecDuplicate(forward, &backward));
    PetscCall(SpFillNoise(noise));
    PetscCall(VecPointwiseMult(noise, noise, column_scales));
    PetscCall(MatMult(matrix, noise, forward));
    PetscCall(MatMultTranspose(mirror, noise, backward));
    PetscCall(VecPointwiseMult(forward, forward, row_scales));
    PetscCall(VecPointwiseMult(backward, backward, row_scales));
    for (int k = 0; k < 2; k++) {
        PetscCall(VecAXPY(forward, k ? 2 : -1, backward));
        PetscCall(VecNorm(forward, NORM_2, &norms[k]));
    }
    for (int k = 0; k < 2; k++)
        gaps[k] = norms[k] > 0 ? norms[k] / fmax(norms[1 - k], PETSC_MACHINE_EPSILON * norms[k]) : 0;
    PetscCall(VecDestroy(&noise));
    PetscCall(VecDestroy(&forward));
    PetscCall(VecDestroy(&backward));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The skew part over the symmetric part, in norm, once the matrix is scaled by its `diagonal`. */
static inline PetscErrorCode SpMatAsymmetry(Mat matrix, Vec diagonal, PetscReal *asymmetry)
{
    PetscReal gaps[2];
    Vec scales;

    PetscFunctionBegin;
    PetscCall(SpUnitScaling(diagonal, &scales));
    PetscCall(SpMatMirrorGaps(matrix, matrix, scales, scales, gaps));
    PetscCall(VecDestroy(&scales));
    *asymmetry = gaps[0];
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of left diag(weights) right'. */
static inline PetscErrorCode SpMatRowProducts(Mat left, Vec weights, Mat right, Vec products)
{
    const PetscScalar *known[2];
    PetscScalar *fetched, *sums;
    SpLocal rows, others;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(left, &rows));
    PetscCall(SpLocalGet(right, &others));
    PetscCall(VecGetArrayRead(weights, &known[0]));
    PetscCall(PetscMalloc1(rows.ghost_count, &fetched));
    PetscCall(SpLocalFetch(&rows, MPIU_SCALAR, known[0], fetched));
    known[1] = fetched;
    PetscCall(VecZeroEntries(products));
    PetscCall(VecGetArray(products, &sums));
    for (int s = 0; s < rows.sides; s++) {
        const SpSide *side = &rows.side[s];

        for (PetscInt i = 0; i < rows.rows; i++) {
            SpCursor other = SpCursorAt(&others, s, i);

            for (PetscInt k = side->start[i]; k < side->start[i + 1]; k++) {
                const size_t column = (size_t)SpLocalColumn(&rows, s, k);

                while (SpCursorColumn(&other) < column) other.at++;
                sums[i] += side->values[k] * known[s][side->columns[k]] * SpCursorTake(&other, column);
            }
        }
    }
    PetscCall(VecRestoreArray(products, &sums));
    PetscCall(PetscFree(fetched));
    PetscCall(VecRestoreArrayRead(weights, &known[0]));
    PetscCall(SpLocalRestore(&others));
    PetscCall(SpLocalRestore(&rows));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Folds this rank's pattern into `hash`, and its values if asked. */
static inline PetscErrorCode SpMatHash(Mat aij, PetscBool with_values, uint64_t *hash)
{
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(aij, &local));
    for (PetscInt i = 0; i < local.rows; i++) {
        uint64_t of_row = 0;

        SpForEntries(&local, i, s, k) {
            uint64_t bits = 0;

            if (with_values) memcpy(&bits, &local.side[s].values[k], sizeof bits);
            of_row += SpScramble(bits ^ (uint64_t)SpLocalColumn(&local, s, k));
        }
        *hash = SpScramble(*hash ^ of_row);
    }
    PetscCall(SpLocalRestore(&local));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores a rank's hash, and tells whether every rank had the same before. */
static inline PetscErrorCode SpRenewHash(MPI_Comm comm, uint64_t hash, uint64_t *stored, PetscBool *same)
{
    PetscInt differs;

    PetscFunctionBegin;
    PetscCall(SpGlobalMax(comm, hash != *stored, &differs));
    *stored = hash;
    *same = SpBool(!differs);
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
