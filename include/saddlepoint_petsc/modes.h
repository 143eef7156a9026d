/* The nullspace and near-nullspace, from wherever PETSc lets a user attach them. */
#ifndef SADDLEPOINT_PETSC_MODES_H
#define SADDLEPOINT_PETSC_MODES_H

#include <petscdm.h>

#include "convert.h"

/* Plain vectors of the whole system. */
typedef struct {
    PetscInt count;
    Vec *vectors;
} SpSpan;

/* Adds the vectors of `space`, its constant included, to the span's first ones. They stand on `rows`, or on all. Modes
   of different fields may share a vector, since multigrid never joins two fields. */
static inline PetscErrorCode SpSpanAdd(MatNullSpace space, IS rows, Vec model, SpSpan *span)
{
    PetscBool constant;
    PetscInt stored, count, length;
    const Vec *attached;
    Vec part;

    PetscFunctionBegin;
    if (!space) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MatNullSpaceGetVecs(space, &constant, &stored, &attached));
    count = stored + (constant ? 1 : 0);
    if (count > span->count) PetscCall(PetscRealloc(sizeof(Vec) * (size_t)count, &span->vectors));
    for (; span->count < count; span->count++) {
        PetscCall(VecDuplicate(model, &span->vectors[span->count]));
        PetscCall(VecZeroEntries(span->vectors[span->count]));
    }
    PetscCall(rows ? ISGetLocalSize(rows, &length) : VecGetLocalSize(model, &length));
    PetscCall(VecCreateMPI(SpComm(model), length, PETSC_DETERMINE, &part));
    for (PetscInt k = 0; k < count; k++) {
        PetscCall(k < stored ? SpCopyEntries(attached[k], part) : VecSet(part, 1));
        PetscCall(rows ? VecISCopy(span->vectors[k], rows, SCATTER_FORWARD, part)
                       : SpCopyEntries(part, span->vectors[k]));
    }
    PetscCall(VecDestroy(&part));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a field's index set, where a field split looks for it, or else from its diagonal block. */
static inline PetscErrorCode SpSpanAddField(IS rows, Mat block, Vec model, SpSpan *span)
{
    MatNullSpace space;

    PetscFunctionBegin;
    PetscCall(PetscObjectQuery((PetscObject)rows, "nearnullspace", (PetscObject *)&space));
    if (!space && block) PetscCall(MatGetNearNullSpace(block, &space));
    PetscCall(SpSpanAdd(space, rows, model, span));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSpanAddMatrix(Mat matrix, Vec model, SpSpan *span)
{
    PetscInt height, width;
    MatNullSpace space;
    Mat **blocks = NULL;
    IS *rows;

    PetscFunctionBegin;
    PetscCall(MatGetNearNullSpace(matrix, &space));
    PetscCall(SpSpanAdd(space, NULL, model, span));
    PetscCall(SpMatBlocks(matrix, &height, &width, &blocks));
    if (space || !height) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscMalloc1(height, &rows));
    PetscCall(MatNestGetISs(matrix, rows, NULL));
    for (PetscInt k = 0; k < height; k++)
        PetscCall(SpSpanAddField(rows[k], k < width ? blocks[k][k] : NULL, model, span));
    PetscCall(PetscFree(rows));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asking a DM for its fields' index sets is slow, so this is done only if one of its fields has a near-nullspace. */
static inline PetscErrorCode SpSpanAddDm(DM dm, Vec model, SpSpan *span)
{
    PetscInt count;

    PetscFunctionBegin;
    PetscCall(DMGetNumFields(dm, &count));
    for (PetscInt field = 0; field < count; field++) {
        PetscObject discretisation, space = NULL;
        IS rows;

        PetscCall(DMGetField(dm, field, NULL, &discretisation));
        if (discretisation) PetscCall(PetscObjectQuery(discretisation, "nearnullspace", &space));
        if (!space) continue;
        PetscCall(DMCreateSubDM(dm, 1, &field, &rows, NULL));
        PetscCall(SpSpanAdd((MatNullSpace)space, rows, model, span));
        PetscCall(ISDestroy(&rows));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `fields` are index sets that the user has given to this PC, ending with NULL. */
static inline PetscErrorCode SpFindNearNullspace(Mat amat, Mat pmat, DM dm, const IS *fields, Vec model, SpSpan *span)
{
    PetscFunctionBegin;
    PetscCall(SpSpanAddMatrix(pmat, model, span));
    if (!span->count && amat != pmat) PetscCall(SpSpanAddMatrix(amat, model, span));
    if (!span->count && dm) PetscCall(SpSpanAddDm(dm, model, span));
    if (span->count) PetscFunctionReturn(PETSC_SUCCESS);
    for (; fields && *fields; fields++) PetscCall(SpSpanAddField(*fields, NULL, model, span));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSpanDestroy(SpSpan *span)
{
    PetscFunctionBegin;
    for (; span->count; span->count--) PetscCall(VecDestroy(&span->vectors[span->count - 1]));
    PetscCall(PetscFree(span->vectors));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
