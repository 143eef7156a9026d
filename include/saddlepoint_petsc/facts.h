/* Several ranks: cheap facts about the blocks, which order the methods to try. */
#ifndef SADDLEPOINT_PETSC_FACTS_H
#define SADDLEPOINT_PETSC_FACTS_H

#include "blocks.h"

/* A row whose sum is below this share of its diagonal belongs to a differential operator. */
#define SP_CANCELLING_ROW 0.05
/* Cancellation within each component is exact, so a tight test tells the true interleaving from chance. */
#define SP_CANCELLING_COMPONENT 1e-3
/* Boundary rows do not cancel, and on a coarse 3D mesh they are the majority. */
#define SP_CANCELLING_SHARE 0.3
/* Up to this asymmetry, convection leaves the Schur complement close to a mass matrix. */
#define SP_MILD_ASYMMETRY 0.02
/* Beyond this, A D^-1 is so far from normal that PETSc's GMRES, with its one pass of Gram-Schmidt, stalls on it. */
#define SP_STRONG_ASYMMETRY 1.0
/* Interleaved components are looked for up to the number of space dimensions. */
#define SP_MAX_COMPONENTS 3
/* A constraint with more entries than this would put a dense block into B F. */
#define SP_DENSE_CONSTRAINT 1000

typedef struct {
    PetscBool elliptic;         /* A nearly annihilates constants, so it needs multigrid or a factor */
    PetscBool nearly_symmetric; /* of A */
    PetscBool skew_dominated;   /* likewise */
    PetscBool cheap_to_augment; /* B F has fewer entries than A: ties and supports, not a divergence */
    PetscInt components;        /* interleaved in A's rows */
} SpFacts;

/* The share of A's rows that sum to nothing over each of `components` interleaved sets of columns.
   With several, a row must also couple them: multigrid keeps uncoupled ones apart without being told. */
static inline PetscErrorCode SpCancellingShare(const SpBlocks *blocks, PetscInt components, PetscReal tolerance,
                                               PetscReal *share)
{
    PetscInt first, end;
    PetscReal count = 0;
    const PetscScalar *diagonal;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(blocks->A, &first, &end));
    PetscCall(VecGetArrayRead(blocks->diagonal[SP_PRIMAL], &diagonal));
    for (PetscInt i = first; i < end; i++) {
        PetscInt length;
        const PetscInt *columns;
        const PetscScalar *values;
        const PetscReal small = tolerance * fabs(diagonal[i - first]);
        PetscReal sums[SP_MAX_COMPONENTS] = {0}, total = 0, coupling = 0;

        PetscCall(MatGetRow(blocks->A, i, &length, &columns, &values));
        for (PetscInt k = 0; k < length; k++) {
            sums[columns[k] % components] += values[k];
            if (columns[k] % components != i % components) coupling += fabs(values[k]);
        }
        PetscCall(MatRestoreRow(blocks->A, i, &length, &columns, &values));
        for (PetscInt c = 0; c < components; c++) total += fabs(sums[c]);
        count += total < small && (components == 1 || coupling > small);
    }
    PetscCall(VecRestoreArrayRead(blocks->diagonal[SP_PRIMAL], &diagonal));
    PetscCall(SpGlobalSum(SpComm(blocks->A), count / PetscMax(blocks->size[SP_PRIMAL], 1), share));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that B F would have without the dense constraints, at most; and those constraints, if `dense` is given.
 */
static inline PetscErrorCode SpAugmentationSize(const SpBlocks *blocks, PetscReal *entries, PetscInt *dense_count,
                                                PetscInt *dense)
{
    PetscInt first, end;
    PetscReal mine = 0;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(blocks->F, &first, &end));
    for (PetscInt i = first; i < end; i++) {
        PetscInt length;

        PetscCall(MatGetRow(blocks->F, i, &length, NULL, NULL));
        if (length <= SP_DENSE_CONSTRAINT) mine += (PetscReal)length * length;
        else if (dense) dense[(*dense_count)++] = i;
        PetscCall(MatRestoreRow(blocks->F, i, &length, NULL, NULL));
    }
    PetscCall(SpGlobalSum(SpComm(blocks->F), mine, entries));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpFactsFind(const SpBlocks *blocks, SpFacts *facts)
{
    PetscReal share, asymmetry, added;
    MatInfo info;

    PetscFunctionBegin;
    PetscCall(SpCancellingShare(blocks, 1, SP_CANCELLING_ROW, &share));
    facts->elliptic = SpBool(share > SP_CANCELLING_SHARE);
    for (facts->components = SP_MAX_COMPONENTS; facts->components > 1; facts->components--) {
        if (blocks->size[SP_PRIMAL] % facts->components) continue;
        PetscCall(SpCancellingShare(blocks, facts->components, SP_CANCELLING_COMPONENT, &share));
        if (share > SP_CANCELLING_SHARE) break;
    }
    PetscCall(SpMatAsymmetry(blocks->A, blocks->diagonal[SP_PRIMAL], &asymmetry));
    facts->nearly_symmetric = SpBool(asymmetry < SP_MILD_ASYMMETRY);
    facts->skew_dominated = SpBool(asymmetry > SP_STRONG_ASYMMETRY);
    PetscCall(SpAugmentationSize(blocks, &added, NULL, NULL));
    PetscCall(MatGetInfo(blocks->A, MAT_GLOBAL_SUM, &info));
    facts->cheap_to_augment = SpBool(added > 0 && 2 * added < info.nz_used);
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
