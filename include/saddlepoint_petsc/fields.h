/* The field of each row, from wherever PETSc lets a user name fields. They are a hint: what does not fit is ignored. */
#ifndef SADDLEPOINT_PETSC_FIELDS_H
#define SADDLEPOINT_PETSC_FIELDS_H

#include <petscdm.h>

#include "convert.h"

typedef struct {
    Vec labels;         /* from 0; NULL if no fields are named */
    PetscInt count;     /* every label is below it */
    const char *source; /* for the view */
    PetscObjectId dm;   /* the DM that was asked last, or 0 */
} SpFields;

static inline PetscErrorCode SpFieldsDestroy(SpFields *fields)
{
    PetscFunctionBegin;
    PetscCall(VecDestroy(&fields->labels));
    PetscCall(PetscMemzero(fields, sizeof *fields));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Labels each row by the first set that has it, and the remaining rows by `count`. Any rank may name any row. */
static inline PetscErrorCode SpFieldsFromSets(PetscInt count, const IS *sets, const char *source, Vec model,
                                              SpFields *fields)
{
    PetscInt order;
    PetscReal last;

    PetscFunctionBegin;
    PetscCall(VecGetSize(model, &order));
    PetscCall(VecDuplicate(model, &fields->labels));
    PetscCall(VecSet(fields->labels, (PetscScalar)count));
    for (PetscInt field = count - 1; field >= 0; field--) {
        const PetscInt *rows;
        PetscInt length;

        PetscCall(ISGetLocalSize(sets[field], &length));
        PetscCall(ISGetIndices(sets[field], &rows));
        for (PetscInt k = 0; k < length; k++) {
            if (rows[k] >= 0 && rows[k] < order)
                PetscCall(VecSetValue(fields->labels, rows[k], (PetscScalar)field, INSERT_VALUES));
        }
        PetscCall(ISRestoreIndices(sets[field], &rows));
    }
    PetscCall(VecAssemblyBegin(fields->labels));
    PetscCall(VecAssemblyEnd(fields->labels));
    PetscCall(VecMax(fields->labels, NULL, &last));
    fields->count = (PetscInt)last + 1;
    fields->source = source;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpFieldsFromNest(Mat matrix, Vec model, SpFields *fields)
{
    PetscInt height, width;
    Mat **blocks = NULL;
    IS *sets;

    PetscFunctionBegin;
    PetscCall(SpMatBlocks(matrix, &height, &width, &blocks));
    if (width < 2) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscMalloc1(width, &sets));
    /* The unknowns are the columns. */
    PetscCall(MatNestGetISs(matrix, NULL, sets));
    PetscCall(SpFieldsFromSets(width, sets, "the blocks of the NEST", model, fields));
    PetscCall(PetscFree(sets));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index sets of a DM's fields, which the caller destroys. A DM that cannot give them has none. */
static inline PetscErrorCode SpDmFieldSets(DM dm, PetscInt *count, IS **sets)
{
    /* PETSc 3.18's DMSTAG fails unless it is asked for the names too. */
    char **names = NULL;
    PetscErrorCode error;

    PetscFunctionBegin;
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    error = DMCreateFieldDecomposition(dm, count, &names, sets, NULL);
    PetscCall(PetscPopErrorHandler());
    for (PetscInt field = 0; !error && names && field < *count; field++) PetscCall(PetscFree(names[field]));
    if (!error) PetscCall(PetscFree(names));
    if (error || !*sets) *count = 0, *sets = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inner solver may inherit the DM of a larger problem, whose fields do not add up to its own rows. */
static inline PetscErrorCode SpFieldsFromDm(DM dm, Vec model, SpFields *fields)
{
    PetscInt count = 0, unnamed, mismatch;
    PetscMPIInt likeness;
    IS *sets = NULL;

    PetscFunctionBegin;
    PetscCallMPI(MPI_Comm_compare(SpComm(dm), SpComm(model), &likeness));
    if (likeness != MPI_IDENT && likeness != MPI_CONGRUENT) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpDmFieldSets(dm, &count, &sets));
    PetscCall(VecGetLocalSize(model, &unnamed));
    for (PetscInt field = 0; field < count; field++) {
        PetscInt length;

        PetscCall(ISGetLocalSize(sets[field], &length));
        unnamed -= length;
    }
    PetscCall(SpGlobalMax(SpComm(model), unnamed != 0, &mismatch));
    if (count > 1 && !mismatch) PetscCall(SpFieldsFromSets(count, sets, "the DM", model, fields));
    for (PetscInt field = 0; field < count; field++) PetscCall(ISDestroy(&sets[field]));
    PetscCall(PetscFree(sets));
    PetscCall(PetscObjectGetId((PetscObject)dm, &fields->dm));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the first that is there: the user's index sets, which end with NULL; a NEST's blocks; the DM's fields. Asking a
   DM is slow, so its answer is kept from one matrix to the next. */
static inline PetscErrorCode SpFieldsRefresh(PC pc, const IS *splits, Vec model, SpFields *fields)
{
    SpFields found = {NULL, 0, NULL, 0};
    PetscInt count = 0;
    Mat amat, pmat;
    DM dm;

    PetscFunctionBegin;
    PetscCall(PCGetOperators(pc, &amat, &pmat));
    PetscCall(PCGetDM(pc, &dm));
    if (!dm) PetscCall(MatGetDM(pmat, &dm));
    while (splits[count]) count++;
    if (count) PetscCall(SpFieldsFromSets(count, splits, "the index sets", model, &found));
    if (!found.labels) PetscCall(SpFieldsFromNest(pmat, model, &found));
    if (!found.labels) PetscCall(SpFieldsFromNest(amat, model, &found));
    if (!found.labels && dm) {
        PetscObjectId id;

        PetscCall(PetscObjectGetId((PetscObject)dm, &id));
        if (id == fields->dm) PetscFunctionReturn(PETSC_SUCCESS);
        PetscCall(SpFieldsFromDm(dm, model, &found));
    }
    PetscCall(SpFieldsDestroy(fields));
    *fields = found;
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
