/* Several ranks: the matrix split into [A B; F E], each row staying on its rank, with G = F D^-1 B - E. */
#ifndef SADDLEPOINT_PETSC_BLOCKS_H
#define SADDLEPOINT_PETSC_BLOCKS_H

#include "problem.h"

/* PETSc's guess at the size of a sparse product, relative to its factors. It only sizes a first allocation. */
#define SP_PRODUCT_FILL 2.0

typedef struct {
    SpSelection rows[SP_ROLES];
    uint64_t roles_hash;
    Mat A, B, F, E;
    Mat fixed_columns;       /* in the other rows of the whole matrix; NULL if they are zero */
    Vec diagonal[SP_ROLES];  /* without zeros: D, which is diag(A) made one-signed; diag(G); the fixed rows' own */
    Vec weights;             /* 1 / D */
    PetscReal sign;          /* of D */
    PetscBool definite;      /* D is diag(A) itself */
    PetscBool has_corner;    /* E is not zero */
    PetscReal asymmetry;     /* of A */
    PetscReal mirror_gap[2]; /* of F from B', and from -B' */
} SpBlocks;

static inline PetscErrorCode SpBlocksSortRows(const SpProblem *problem, SpBlocks *blocks)
{
    MPI_Comm comm = SpComm(problem->matrix);
    PetscInt length;
    Vec diagonal;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(problem->marks, &length));
    for (PetscInt i = 0; i < length; i++)
        blocks->roles_hash += SpScramble(SP_ROLES * (uint64_t)i + (uint64_t)problem->roles[i]);
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(SpSelect(comm, length, problem->roles, (char)role, &blocks->rows[role]));
        PetscCall(SpSelectionCreateVec(comm, &blocks->rows[role], &blocks->diagonal[role]));
    }
    PetscCall(VecDuplicate(problem->marks, &diagonal));
    PetscCall(MatGetDiagonal(problem->matrix, diagonal));
    PetscCall(SpSelectionGather(&blocks->rows[SP_FIXED], diagonal, blocks->diagonal[SP_FIXED]));
    PetscCall(VecDestroy(&diagonal));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal, with each zero replaced by its row's largest entry, or by 1, and all given the commoner sign. */
static inline PetscErrorCode SpUsableDiagonal(Mat matrix, Vec usable, PetscReal *sign, PetscBool *definite)
{
    PetscInt length, order;
    PetscReal balance = 0;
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
    for (PetscInt i = 0; i < length; i++) balance += PetscSign(own[i]);
    PetscCall(SpGlobalSums(SpComm(matrix), 1, &balance));
    *sign = copysign(1, balance);
    *definite = SpBool(fabs(balance) == (PetscReal)order);
    for (PetscInt i = 0; i < length; i++) values[i] = *sign * fabs(own[i] != 0 ? own[i] : other[i] != 0 ? other[i] : 1);
    PetscCall(VecRestoreArrayWrite(usable, &values));
    PetscCall(VecRestoreArrayRead(largest_other, &other));
    PetscCall(VecRestoreArrayRead(diagonal, &own));
    PetscCall(VecDestroy(&diagonal));
    PetscCall(VecDestroy(&largest_other));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* product = left diag(weights) right */
static inline PetscErrorCode SpWeightedProduct(Mat left, Vec weights, Mat right, Mat *product)
{
    Mat scaled, raw;

    PetscFunctionBegin;
    PetscCall(SpMatExtract(left, NULL, NULL, &scaled));
    PetscCall(MatDiagonalScale(scaled, NULL, weights));
    PetscCall(MatMatMult(scaled, right, MAT_INITIAL_MATRIX, SP_PRODUCT_FILL, &raw));
    /* The copy lets go of the factors and the work space that a product holds on to. */
    PetscCall(SpMatExtract(raw, NULL, NULL, product));
    PetscCall(MatDestroy(&raw));
    PetscCall(MatDestroy(&scaled));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the zeros of `diagonal` by minus `instead`, or else by `last`. */
static inline PetscErrorCode SpFillGaps(Vec diagonal, Vec instead, PetscReal last)
{
    PetscInt length;
    const PetscScalar *other;
    PetscScalar *values;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(diagonal, &length));
    PetscCall(VecGetArrayRead(instead, &other));
    PetscCall(VecGetArray(diagonal, &values));
    for (PetscInt i = 0; i < length; i++) values[i] = values[i] != 0 ? values[i] : other[i] != 0 ? -other[i] : last;
    PetscCall(VecRestoreArray(diagonal, &values));
    PetscCall(VecRestoreArrayRead(instead, &other));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds diag(G) without G. A condition on the multipliers alone, such as a zero mean, gets their Schur complement. */
static inline PetscErrorCode SpBlocksGramDiagonal(SpBlocks *blocks)
{
    Vec gram = blocks->diagonal[SP_CONSTRAINT], scales[2], other;
    Mat mirror;

    PetscFunctionBegin;
    PetscCall(SpMatRowProducts(blocks->F, blocks->weights, blocks->F, gram));
    PetscCall(SpUnitScaling(blocks->diagonal[SP_PRIMAL], &scales[SP_PRIMAL]));
    PetscCall(SpUnitScaling(gram, &scales[SP_CONSTRAINT]));
    PetscCall(SpMatMirrorGaps(blocks->F, blocks->B, scales[SP_CONSTRAINT], scales[SP_PRIMAL], blocks->mirror_gap));
    if (blocks->mirror_gap[1] < SP_SYMMETRIC && blocks->mirror_gap[0] > 0) {
        PetscCall(VecScale(gram, -1));
    } else if (blocks->mirror_gap[0] >= SP_SYMMETRIC) {
        PetscCall(MatTranspose(blocks->B, MAT_INITIAL_MATRIX, &mirror));
        PetscCall(SpMatRowProducts(blocks->F, blocks->weights, mirror, gram));
        PetscCall(MatDestroy(&mirror));
    }
    PetscCall(VecDuplicate(gram, &other));
    PetscCall(MatGetDiagonal(blocks->E, other));
    PetscCall(VecAXPY(gram, -1, other));
    PetscCall(VecCopy(gram, scales[SP_CONSTRAINT]));
    PetscCall(VecReciprocal(scales[SP_CONSTRAINT]));
    PetscCall(SpMatRowProducts(blocks->E, scales[SP_CONSTRAINT], blocks->E, other));
    PetscCall(SpFillGaps(gram, other, blocks->sign));
    PetscCall(VecDestroy(&other));
    for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&scales[k]));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBlocksFixedColumns(Mat whole, SpBlocks *blocks)
{
    PetscReal entries;

    PetscFunctionBegin;
    PetscCall(SpMatExtract(whole, NULL, &blocks->rows[SP_FIXED], &blocks->fixed_columns));
    PetscCall(SpMatEntries(blocks->fixed_columns, &entries));
    if (entries == (PetscReal)blocks->rows[SP_FIXED].total) PetscCall(MatDestroy(&blocks->fixed_columns));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills zeroed blocks. */
static inline PetscErrorCode SpBlocksCreate(const SpProblem *problem, SpBlocks *blocks)
{
    Mat whole = problem->matrix;
    const SpSelection *primal = &blocks->rows[SP_PRIMAL], *constraint = &blocks->rows[SP_CONSTRAINT];
    PetscReal corner;

    PetscFunctionBegin;
    PetscCall(SpBlocksSortRows(problem, blocks));
    PetscCall(SpMatExtract(whole, primal, primal, &blocks->A));
    PetscCall(SpMatExtract(whole, primal, constraint, &blocks->B));
    PetscCall(SpMatExtract(whole, constraint, primal, &blocks->F));
    PetscCall(SpMatExtract(whole, constraint, constraint, &blocks->E));
    if (blocks->rows[SP_FIXED].total) PetscCall(SpBlocksFixedColumns(whole, blocks));
    PetscCall(SpMatEntries(blocks->E, &corner));
    blocks->has_corner = SpBool(corner > 0);
    PetscCall(SpUsableDiagonal(blocks->A, blocks->diagonal[SP_PRIMAL], &blocks->sign, &blocks->definite));
    PetscCall(VecDuplicate(blocks->diagonal[SP_PRIMAL], &blocks->weights));
    PetscCall(VecCopy(blocks->diagonal[SP_PRIMAL], blocks->weights));
    PetscCall(VecReciprocal(blocks->weights));
    PetscCall(SpMatAsymmetry(blocks->A, blocks->diagonal[SP_PRIMAL], &blocks->asymmetry));
    PetscCall(SpBlocksGramDiagonal(blocks));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some rows of G, or all. */
static inline PetscErrorCode SpBlocksGram(const SpBlocks *blocks, const SpSelection *rows, Mat *gram)
{
    Mat left = blocks->F, corner = blocks->E;

    PetscFunctionBegin;
    if (rows) PetscCall(SpMatExtract(blocks->F, rows, NULL, &left));
    if (rows) PetscCall(SpMatExtract(blocks->E, rows, NULL, &corner));
    PetscCall(SpWeightedProduct(left, blocks->weights, blocks->B, gram));
    if (blocks->has_corner) PetscCall(SpMatAdd(gram, -1, corner));
    if (rows) PetscCall(MatDestroy(&left));
    if (rows) PetscCall(MatDestroy(&corner));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The three diagonals in one vector of the whole system, with the constraints' sign as in the Schur complement. */
static inline PetscErrorCode SpBlocksWholeDiagonal(const SpBlocks *blocks, Vec whole)
{
    PetscFunctionBegin;
    PetscCall(VecZeroEntries(whole));
    PetscCall(SpSelectionScatter(&blocks->rows[SP_CONSTRAINT], blocks->diagonal[SP_CONSTRAINT], INSERT_VALUES, whole));
    PetscCall(VecScale(whole, -1));
    PetscCall(SpSelectionScatter(&blocks->rows[SP_PRIMAL], blocks->diagonal[SP_PRIMAL], INSERT_VALUES, whole));
    PetscCall(SpSelectionScatter(&blocks->rows[SP_FIXED], blocks->diagonal[SP_FIXED], INSERT_VALUES, whole));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBlocksDestroy(SpBlocks *blocks)
{
    Mat *const matrices[] = {&blocks->A, &blocks->B, &blocks->F, &blocks->E, &blocks->fixed_columns};

    PetscFunctionBegin;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(MatDestroy(matrices[k]));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(SpSelectionDestroy(&blocks->rows[role]));
        PetscCall(VecDestroy(&blocks->diagonal[role]));
    }
    PetscCall(VecDestroy(&blocks->weights));
    PetscCall(PetscMemzero(blocks, sizeof *blocks));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
