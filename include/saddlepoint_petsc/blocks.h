/* Several ranks: the matrix split into [A B; F E], each row staying on its rank, with G = F D^-1 B - E. */
#ifndef SADDLEPOINT_PETSC_BLOCKS_H
#define SADDLEPOINT_PETSC_BLOCKS_H

#include "problem.h"

/* PETSc's guess at the size of a sparse product, relative to its factors. It only sizes a first allocation. */
#define SP_PRODUCT_FILL 2.0

/* Fixed rows are solved first and leave the system, which makes A symmetric where only rows were replaced. */
typedef enum { SP_PRIMAL, SP_CONSTRAINT, SP_FIXED, SP_ROLES } SpRole;

typedef struct {
    IS rows[SP_ROLES];
    PetscInt size[SP_ROLES]; /* over all ranks */
    Mat A, B, F, E, G;
    Mat fixed_columns;           /* of the whole matrix */
    Vec diagonal[SP_ROLES];      /* without zeros: D, which is diag(A) made one-signed; diag(G); the fixed rows' own */
    PetscBool definite_diagonal; /* D is diag(A) itself */
} SpBlocks;

static inline PetscErrorCode SpBlocksSortRows(Mat whole, Vec marks, SpBlocks *blocks)
{
    PetscInt first, end;
    Vec diagonal, largest_other;
    const PetscScalar *own, *other, *marked;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(whole, &first, &end));
    PetscCall(SpMatRowSizes(whole, &diagonal, &largest_other));
    PetscCall(VecGetArrayRead(diagonal, &own));
    PetscCall(VecGetArrayRead(largest_other, &other));
    PetscCall(VecGetArrayRead(marks, &marked));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscInt count = 0, *rows;

        PetscCall(PetscMalloc1(end - first, &rows));
        for (PetscInt i = 0; i < end - first; i++) {
            if (role == (SpRowIsFixed(own[i], other[i]) ? SP_FIXED : marked[i] != 0 ? SP_CONSTRAINT : SP_PRIMAL)) {
                rows[count++] = first + i;
            }
        }
        PetscCall(ISCreateGeneral(SpComm(whole), count, rows, PETSC_COPY_VALUES, &blocks->rows[role]));
        PetscCall(PetscFree(rows));
        PetscCall(ISGetSize(blocks->rows[role], &blocks->size[role]));
        PetscCall(VecCreate(SpComm(whole), &blocks->diagonal[role]));
        PetscCall(VecSetSizes(blocks->diagonal[role], count, blocks->size[role]));
        PetscCall(VecSetType(blocks->diagonal[role], VECSTANDARD));
    }
    PetscCall(VecRestoreArrayRead(marks, &marked));
    PetscCall(VecRestoreArrayRead(largest_other, &other));
    PetscCall(VecRestoreArrayRead(diagonal, &own));
    PetscCall(VecISCopy(diagonal, blocks->rows[SP_FIXED], SCATTER_REVERSE, blocks->diagonal[SP_FIXED]));
    PetscCall(VecDestroy(&diagonal));
    PetscCall(VecDestroy(&largest_other));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal, with each zero replaced by its row's largest entry, or by 1, and given the commoner sign. */
static inline PetscErrorCode SpUsableDiagonal(Mat matrix, PetscBool one_sign, Vec usable, PetscBool *definite)
{
    PetscInt length, order;
    PetscReal mine = 0, balance;
    Vec diagonal, largest_other;
    const PetscScalar *own, *other;
    PetscScalar *values;

    PetscFunctionBegin;
    PetscCall(SpMatRowSizes(matrix, &diagonal, &largest_other));
    PetscCall(VecGetLocalSize(usable, &length));
    PetscCall(VecGetSize(usable, &order));
    PetscCall(VecGetArrayRead(diagonal, &own));
    PetscCall(VecGetArrayRead(largest_other, &other));
    PetscCall(VecGetArrayWrite(usable, &values));
    for (PetscInt i = 0; i < length; i++) mine += PetscSign(own[i]);
    PetscCall(SpGlobalSum(SpComm(matrix), mine, &balance));
    for (PetscInt i = 0; i < length; i++) {
        values[i] = own[i] != 0 ? own[i] : other[i] != 0 ? other[i] : 1;
        if (one_sign || own[i] == 0) values[i] = copysign(values[i], balance);
    }
    *definite = SpBool(fabs(balance) == (PetscReal)order);
    PetscCall(VecRestoreArrayWrite(usable, &values));
    PetscCall(VecRestoreArrayRead(largest_other, &other));
    PetscCall(VecRestoreArrayRead(diagonal, &own));
    PetscCall(VecDestroy(&diagonal));
    PetscCall(VecDestroy(&largest_other));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* product = left diag(divisor)^-1 right */
static inline PetscErrorCode SpWeightedProduct(Mat left, Vec divisor, Mat right, Mat *product)
{
    Mat scaled, raw;
    Vec weights;

    PetscFunctionBegin;
    PetscCall(VecDuplicate(divisor, &weights));
    PetscCall(VecCopy(divisor, weights));
    PetscCall(VecReciprocal(weights));
    PetscCall(MatDuplicate(right, MAT_COPY_VALUES, &scaled));
    PetscCall(MatDiagonalScale(scaled, weights, NULL));
    PetscCall(MatMatMult(left, scaled, MAT_INITIAL_MATRIX, SP_PRODUCT_FILL, &raw));
    /* The copy lets go of the factors and the work space that a product holds on to. */
    PetscCall(SpMatCopyNonzeros(raw, product));
    PetscCall(MatDestroy(&raw));
    PetscCall(MatDestroy(&scaled));
    PetscCall(VecDestroy(&weights));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBlocksCreate(Mat whole, Vec marks, SpBlocks *blocks)
{
    PetscInt first, end;
    PetscBool definite;
    IS all, primal, constraint;

    PetscFunctionBegin;
    PetscCall(SpBlocksSortRows(whole, marks, blocks));
    primal = blocks->rows[SP_PRIMAL];
    constraint = blocks->rows[SP_CONSTRAINT];
    PetscCall(MatCreateSubMatrix(whole, primal, primal, MAT_INITIAL_MATRIX, &blocks->A));
    PetscCall(MatCreateSubMatrix(whole, primal, constraint, MAT_INITIAL_MATRIX, &blocks->B));
    PetscCall(MatCreateSubMatrix(whole, constraint, primal, MAT_INITIAL_MATRIX, &blocks->F));
    PetscCall(MatCreateSubMatrix(whole, constraint, constraint, MAT_INITIAL_MATRIX, &blocks->E));
    if (blocks->size[SP_FIXED]) {
        PetscCall(MatGetOwnershipRange(whole, &first, &end));
        PetscCall(ISCreateStride(SpComm(whole), end - first, first, 1, &all));
        PetscCall(MatCreateSubMatrix(whole, all, blocks->rows[SP_FIXED], MAT_INITIAL_MATRIX, &blocks->fixed_columns));
        PetscCall(ISDestroy(&all));
    }
    PetscCall(SpUsableDiagonal(blocks->A, PETSC_TRUE, blocks->diagonal[SP_PRIMAL], &blocks->definite_diagonal));
    PetscCall(SpWeightedProduct(blocks->F, blocks->diagonal[SP_PRIMAL], blocks->B, &blocks->G));
    PetscCall(MatAXPY(blocks->G, -1, blocks->E, DIFFERENT_NONZERO_PATTERN));
    PetscCall(SpUsableDiagonal(blocks->G, PETSC_FALSE, blocks->diagonal[SP_CONSTRAINT], &definite));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers the three diagonals in one vector of the whole system, with the constraints' sign as in the Schur complement.
 */
static inline PetscErrorCode SpBlocksWholeDiagonal(const SpBlocks *blocks, Vec whole)
{
    PetscFunctionBegin;
    PetscCall(VecZeroEntries(whole));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(VecISAXPY(whole, blocks->rows[role], role == SP_CONSTRAINT ? -1 : 1, blocks->diagonal[role]));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBlocksDestroy(SpBlocks *blocks)
{
    Mat *const matrices[] = {&blocks->A, &blocks->B, &blocks->F, &blocks->E, &blocks->G, &blocks->fixed_columns};

    PetscFunctionBegin;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(MatDestroy(matrices[k]));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(ISDestroy(&blocks->rows[role]));
        PetscCall(VecDestroy(&blocks->diagonal[role]));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
