/* Any assembled matrix as an AIJ matrix, with each row on the rank that has it. */
#ifndef SADDLEPOINT_PETSC_CONVERT_H
#define SADDLEPOINT_PETSC_CONVERT_H

#include "base.h"

/* The matrix of which this one is the virtual transpose, or NULL. */
static inline PetscErrorCode SpMatTransposed(Mat matrix, Mat *original)
{
    PetscBool plain, hermitian;

    PetscFunctionBegin;
    *original = NULL;
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATTRANSPOSEVIRTUAL, &plain));
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATHERMITIANTRANSPOSEVIRTUAL, &hermitian));
    if (plain) PetscCall(MatTransposeGetMat(matrix, original));
    if (hermitian) PetscCall(MatHermitianTransposeGetMat(matrix, original));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of a NEST, row after row, or none. */
static inline PetscErrorCode SpMatBlocks(Mat matrix, PetscInt *height, PetscInt *width, Mat ***blocks)
{
    PetscBool is_nest;

    PetscFunctionBegin;
    *height = *width = 0;
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATNEST, &is_nest));
    if (is_nest) PetscCall(MatNestGetSubMats(matrix, height, width, blocks));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Folds into `stamp` what changes when the matrix does. A NEST or a virtual transpose does not see its parts change. */
static inline PetscErrorCode SpMatStamp(Mat matrix, uint64_t *stamp)
{
    PetscObjectId id;
    PetscObjectState state;
    PetscInt height, width;
    Mat original, **blocks = NULL;

    PetscFunctionBegin;
    if (!matrix) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscObjectGetId((PetscObject)matrix, &id));
    PetscCall(PetscObjectStateGet((PetscObject)matrix, &state));
    *stamp = SpScramble(SpScramble(*stamp ^ (uint64_t)id) ^ (uint64_t)state);
    PetscCall(SpMatTransposed(matrix, &original));
    PetscCall(SpMatStamp(original, stamp));
    PetscCall(SpMatBlocks(matrix, &height, &width, &blocks));
    for (PetscInt k = 0; k < height * width; k++) PetscCall(SpMatStamp(blocks[k / width][k % width], stamp));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says in `name` what part of the matrix has no entries to read, such as "a virtual transpose of a shell". Else "". */
static inline PetscErrorCode SpMatUnreadable(Mat matrix, char *name, size_t size)
{
    PetscInt height, width;
    PetscBool readable;
    Mat original, **blocks = NULL;
    MatType type;
    const char *wrapper;
    char part[256] = "";

    PetscFunctionBegin;
    name[0] = '\0';
    if (!matrix) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpMatTransposed(matrix, &original));
    PetscCall(SpMatBlocks(matrix, &height, &width, &blocks));
    wrapper = original ? "a virtual transpose of" : "a nest that holds";
    PetscCall(SpMatUnreadable(original, part, sizeof part));
    for (PetscInt k = 0; k < height * width && !part[0]; k++)
        PetscCall(SpMatUnreadable(blocks[k / width][k % width], part, sizeof part));
    if (part[0]) PetscCall(PetscSNPrintf(name, size, "%s %s", wrapper, part));
    if (original || height) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATIS, &readable));
    if (!readable) PetscCall(MatHasOperation(matrix, MATOP_GET_ROW, &readable));
    PetscCall(MatGetType(matrix, &type));
    if (!readable) PetscCall(PetscSNPrintf(name, size, "a matrix of type %s", type));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMatAsAij(Mat matrix, Mat *aij);

/* The blocks are converted first: PETSc's own conversion crashes on some. */
static inline PetscErrorCode SpNestAsAij(Mat nest, Mat *aij)
{
    PetscInt height, width;
    Mat **blocks, *converted, plain;
    IS *rows, *columns;

    PetscFunctionBegin;
    PetscCall(MatNestGetSubMats(nest, &height, &width, &blocks));
    PetscCall(PetscCalloc3(height * width, &converted, height, &rows, width, &columns));
    PetscCall(MatNestGetISs(nest, rows, columns));
    for (PetscInt k = 0; k < height * width; k++) {
        if (blocks[k / width][k % width]) PetscCall(SpMatAsAij(blocks[k / width][k % width], &converted[k]));
    }
    PetscCall(MatCreateNest(SpComm(nest), height, rows, width, columns, converted, &plain));
    PetscCall(MatConvert(plain, MATAIJ, MAT_INITIAL_MATRIX, aij));
    PetscCall(MatDestroy(&plain));
    for (PetscInt k = 0; k < height * width; k++) PetscCall(MatDestroy(&converted[k]));
    PetscCall(PetscFree3(converted, rows, columns));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new reference, or NULL if the matrix has no entries to read. */
static inline PetscErrorCode SpMatAsAij(Mat matrix, Mat *aij)
{
    PetscBool is_aij, is_nest;
    char unreadable[256];

    PetscFunctionBegin;
    *aij = NULL;
    PetscCall(SpMatUnreadable(matrix, unreadable, sizeof unreadable));
    if (unreadable[0]) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATNEST, &is_nest));
    if (is_aij) {
        PetscCall(PetscObjectReference((PetscObject)matrix));
        *aij = matrix;
    } else if (is_nest) {
        PetscCall(SpNestAsAij(matrix, aij));
    } else {
        PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, aij));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
