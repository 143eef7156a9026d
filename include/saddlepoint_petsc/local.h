/* One rank's rows of an AIJ matrix, read in place. */
#ifndef SADDLEPOINT_PETSC_LOCAL_H
#define SADDLEPOINT_PETSC_LOCAL_H

#include <petscsf.h>

#include "base.h"

typedef struct {
    Mat matrix;
    const PetscInt *start, *columns;
    const PetscScalar *values;
} SpSide;

/* Side 0 has the rank's own columns, counted from its first. Side 1 has the others, as places among the ghosts. */
typedef struct {
    Mat matrix;
    PetscInt rows, first_row, columns, first_column, ghost_count;
    const PetscInt *ghosts; /* their global indices, increasing */
    int sides;
    SpSide side[2];
} SpLocal;

/* Loops over the sides s of row i, and the places k of its entries there. */
#define SpForEntries(local, i, s, k)                                                                                   \
    for (int s = 0; s < (local)->sides; s++)                                                                           \
        for (PetscInt k = (local)->side[s].start[i]; k < (local)->side[s].start[(i) + 1]; k++)

static inline PetscErrorCode SpLocalGet(Mat aij, SpLocal *local)
{
    PetscBool parallel, done;

    PetscFunctionBegin;
    PetscCall(PetscMemzero(local, sizeof *local));
    PetscCall(PetscObjectBaseTypeCompare((PetscObject)aij, MATMPIAIJ, &parallel));
    local->matrix = local->side[0].matrix = aij;
    local->sides = parallel ? 2 : 1;
    if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(aij, &local->side[0].matrix, &local->side[1].matrix, &local->ghosts));
    if (parallel) PetscCall(MatGetSize(local->side[1].matrix, NULL, &local->ghost_count));
    PetscCall(MatGetLocalSize(aij, NULL, &local->columns));
    PetscCall(MatGetOwnershipRange(aij, &local->first_row, NULL));
    PetscCall(MatGetOwnershipRangeColumn(aij, &local->first_column, NULL));
    for (SpSide *side = local->side; side < local->side + local->sides; side++) {
        PetscCall(
            MatGetRowIJ(side->matrix, 0, PETSC_FALSE, PETSC_FALSE, &local->rows, &side->start, &side->columns, &done));
        PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "saddlepoint: the matrix does not give its rows");
        PetscCall(MatSeqAIJGetArrayRead(side->matrix, &side->values));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpLocalRestore(SpLocal *local)
{
    PetscBool done;

    PetscFunctionBegin;
    for (SpSide *side = local->side; side < local->side + local->sides; side++) {
        PetscCall(MatSeqAIJRestoreArrayRead(side->matrix, &side->values));
        PetscCall(
            MatRestoreRowIJ(side->matrix, 0, PETSC_FALSE, PETSC_FALSE, NULL, &side->start, &side->columns, &done));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt SpLocalColumn(const SpLocal *local, int side, PetscInt at)
{
    const PetscInt column = local->side[side].columns[at];

    return side ? local->ghosts[column] : local->first_column + column;
}

static inline PetscInt SpLocalRowLength(const SpLocal *local, PetscInt row)
{
    PetscInt length = 0;

    for (int s = 0; s < local->sides; s++) length += local->side[s].start[row + 1] - local->side[s].start[row];
    return length;
}

/* The block of the rank's own rows and columns, for the library. */
static inline sp_csr SpLocalAsCsr(const SpLocal *local)
{
    const SpSide *own = local->side;
    const sp_csr csr = {local->rows, local->columns,   own->start,      own->columns,
                        own->values, sizeof(PetscInt), sizeof(PetscInt)};

    return csr;
}

/* Its roots are the columns where they are owned, and its leaves the ghosts. */
static inline PetscErrorCode SpLocalExchange(const SpLocal *local, PetscSF *exchange)
{
    PetscLayout columns;

    PetscFunctionBegin;
    PetscCall(MatGetLayouts(local->matrix, NULL, &columns));
    PetscCall(PetscSFCreate(SpComm(local->matrix), exchange));
    PetscCall(PetscSFSetGraphLayout(*exchange, columns, local->ghost_count, NULL, PETSC_COPY_VALUES, local->ghosts));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a value for each own column to one for each ghost. */
static inline PetscErrorCode SpLocalFetch(const SpLocal *local, MPI_Datatype type, const void *own, void *ghosts)
{
    PetscSF exchange;

    PetscFunctionBegin;
    PetscCall(SpLocalExchange(local, &exchange));
    PetscCall(PetscSFBcastBegin(exchange, type, own, ghosts, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(exchange, type, own, ghosts, MPI_REPLACE));
    PetscCall(PetscSFDestroy(&exchange));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
