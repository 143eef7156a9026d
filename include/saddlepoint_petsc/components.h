/* Several ranks: the coupled components of a vector field, which multigrid must keep apart. */
#ifndef SADDLEPOINT_PETSC_COMPONENTS_H
#define SADDLEPOINT_PETSC_COMPONENTS_H

#include "samples.h"

/* Cancellation within each component is exact, so a tight test tells the true interleaving from chance. */
#define SP_CANCELLING 1e-3
/* Boundary rows do not cancel, and on a coarse 3D mesh they are the majority. */
#define SP_CANCELLING_SHARE 0.3
/* Up to the number of space dimensions. */
#define SP_MOST_COMPONENTS 3

/* Whether a row couples `count` interleaved components, and sums to nothing over each. Multigrid keeps uncoupled ones
   apart without being told. */
static inline int SpRowCancels(const SpLocal *local, PetscInt row, PetscInt count)
{
    PetscReal sums[SP_MOST_COMPONENTS] = {0}, total = 0, coupling = 0, small = 0;

    SpForEntries(local, row, s, k) {
        const PetscInt column = SpLocalColumn(local, s, k);
        const PetscReal value = local->side[s].values[k];

        sums[column % count] += value;
        if (column == local->first_row + row) small = SP_CANCELLING * fabs(value);
        if (column % count != (local->first_row + row) % count) coupling += fabs(value);
    }
    for (PetscInt c = 0; c < count; c++) total += fabs(sums[c]);
    return total < small && coupling > small;
}

static inline PetscErrorCode SpCountInterleaved(const SpBlocks *blocks, PetscInt *components)
{
    const SpSelection *rows = &blocks->rows[SP_PRIMAL];
    PetscReal cancelling[SP_MOST_COMPONENTS + 1] = {0};
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(blocks->A, &local));
    for (int k = 0; k < SP_SAMPLES; k++) {
        const PetscInt i = SpSampledRow(rows, k);

        for (PetscInt count = 2; count <= SP_MOST_COMPONENTS && i >= 0; count++)
            cancelling[count] += SpRowCancels(&local, i, count);
    }
    PetscCall(SpLocalRestore(&local));
    PetscCall(SpGlobalSums(SpComm(blocks->A), SP_MOST_COMPONENTS + 1, cancelling));
    *components = SP_MOST_COMPONENTS;
    while (*components > 1 &&
           (rows->total % *components || cancelling[*components] <= SP_CANCELLING_SHARE * SP_SAMPLES))
        --*components;
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
