/* Any assembled matrix as an AIJ matrix, with each row on the rank that has it. */
#ifndef SADDLEPOINT_PETSC_CONVERT_H
#define SADDLEPOINT_PETSC_CONVERT_H

#include "base.h"

static inline PetscErrorCode SpMatAsAij(Mat matrix, Mat *aij);

/* The blocks are converted first: PETSc's own conversion crashes on some, and probes a shell column by column. */
static inline PetscErrorCode SpNestAsAij(Mat nest, Mat *aij)
{
    PetscInt height, width;
    PetscBool readable = PETSC_TRUE;
    Mat **blocks, *converted, plain;
    IS *rows, *columns;

    PetscFunctionBegin;
    PetscCall(MatNestGetSubMats(nest, &height, &width, &blocks));
    PetscCall(PetscCalloc3(height * width, &converted, height, &rows, width, &columns));
    PetscCall(MatNestGetISs(nest, rows, columns));
    for (PetscInt k = 0; k < height * width && readable; k++) {
        if (!blocks[k / width][k % width]) continue;
        PetscCall(SpMatAsAij(blocks[k / width][k % width], &converted[k]));
        readable = SpBool(converted[k]);
    }
    if (readable) {
        PetscCall(MatCreateNest(SpComm(nest), height, rows, width, columns, converted, &plain));
        PetscCall(MatConvert(plain, MATAIJ, MAT_INITIAL_MATRIX, aij));
        PetscCall(MatDestroy(&plain));
    }
    for (PetscInt k = 0; k < height * width; k++) PetscCall(MatDestroy(&converted[k]));
    PetscCall(PetscFree3(converted, rows, columns));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new reference, or NULL if the matrix has no entries to read. */
static inline PetscErrorCode SpMatAsAij(Mat matrix, Mat *aij)
{
    PetscBool is_aij, is_nest, readable;

    PetscFunctionBegin;
    *aij = NULL;
    PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATNEST, &is_nest));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &readable, MATIS, MATTRANSPOSEVIRTUAL,
                                        MATHERMITIANTRANSPOSEVIRTUAL, ""));
    if (!readable && !is_nest) PetscCall(MatHasOperation(matrix, MATOP_GET_ROW, &readable));
    if (is_aij) {
        PetscCall(PetscObjectReference((PetscObject)matrix));
        *aij = matrix;
    } else if (is_nest) {
        PetscCall(SpNestAsAij(matrix, aij));
    } else if (readable) {
        PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, aij));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
