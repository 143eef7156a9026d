/* Several ranks: an approximate inverse that may correct on the vertices of a high-order basis.
 *
 * In a hierarchical basis the vertex unknowns span the linear elements as they stand, and algebraic multigrid works on
 * those but not on the whole. The library finds them. */
#ifndef SADDLEPOINT_PETSC_CYCLE_H
#define SADDLEPOINT_PETSC_CYCLE_H

#include "inner.h"
#include "planner.h"

/* Where ranks touch, a sweep is a Jacobi step, which diverges on elasticity unless the diagonal grows by a share of the
   row's entries on other ranks (the l1 smoother of Baker, Falgout, Kolev and Yang). */
#define SP_HALO_SHARE 0.1

typedef struct {
    SpInner fine;         /* all there is; or ILU(0) before the correction; or nothing, for a sweep on either side */
    SpInner coarse;       /* if there is a correction */
    SpSelection vertices; /* where */
    Mat coarse_rows;
    Mat swept, transposed; /* the matrix with its diagonal raised */
    Vec raise, coarse_in, coarse_out, rest;
    MatNullSpace kernel; /* of both the matrix and its transpose, kept out of every solve; or NULL */
} SpCycle;

static inline PetscBool SpCycleIsBuilt(const SpCycle *cycle)
{
    return SpBool(cycle->fine.ksp || cycle->coarse.ksp);
}

/* The library's analysis of each own row. The piece that it sees has their neighbours, so they are whole. */
static inline PetscErrorCode SpAnalyseRows(Mat matrix, const char *name, char *labels)
{
    PetscInt first, end, count, before = 0;
    const PetscInt *indices;
    PetscReal *found;
    Mat *piece;
    IS rows;

    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    PetscCall(ISCreateStride(PETSC_COMM_SELF, end - first, first, 1, &rows));
    PetscCall(MatIncreaseOverlap(matrix, 1, &rows, 1));
    PetscCall(ISSort(rows));
    PetscCall(MatCreateSubMatrices(matrix, 1, &rows, &rows, MAT_INITIAL_MATRIX, &piece));
    PetscCall(ISGetLocalSize(rows, &count));
    PetscCall(PetscMalloc1(count, &found));
    PetscCall(SpAnalyse(piece[0], name, count, found));
    PetscCall(ISGetIndices(rows, &indices));
    while (before < count && indices[before] < first) before++;
    PetscCall(ISRestoreIndices(rows, &indices));
    for (PetscInt i = 0; i < end - first; i++) labels[i] = (char)found[before + i];
    PetscCall(PetscFree(found));
    PetscCall(MatDestroySubMatrices(1, &piece));
    PetscCall(ISDestroy(&rows));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* All rows, unless the basis may be hierarchical and proves to be. */
static inline PetscErrorCode SpFindVertices(Mat matrix, PetscBool may_be_hierarchical, SpSelection *vertices)
{
    PetscInt rows;
    char *is_vertex;

    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(matrix, &rows, NULL));
    PetscCall(PetscMalloc1(rows, &is_vertex));
    if (rows) memset(is_vertex, 1, (size_t)rows);
    if (may_be_hierarchical) PetscCall(SpAnalyseRows(matrix, "is_vertex", is_vertex));
    PetscCall(SpSelect(SpComm(matrix), rows, is_vertex, 1, vertices));
    PetscCall(PetscFree(is_vertex));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpCycleDropCorrection(SpCycle *cycle)
{
    PetscFunctionBegin;
    PetscCall(SpInnerDestroy(&cycle->coarse));
    PetscCall(SpSelectionDestroy(&cycle->vertices));
    PetscCall(MatDestroy(&cycle->swept));
    PetscCall(VecDestroy(&cycle->raise));
    PetscCall(MatDestroy(&cycle->coarse_rows));
    PetscCall(MatDestroy(&cycle->transposed));
    PetscCall(VecDestroy(&cycle->coarse_in));
    PetscCall(VecDestroy(&cycle->coarse_out));
    PetscCall(VecDestroy(&cycle->rest));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpCycleDestroy(SpCycle *cycle)
{
    PetscFunctionBegin;
    PetscCall(SpCycleDropCorrection(cycle));
    PetscCall(SpInnerDestroy(&cycle->fine));
    PetscCall(MatNullSpaceDestroy(&cycle->kernel));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the level of `cycle->vertices`, as `recipe` says. */
static inline PetscErrorCode SpCycleBuildCorrection(SpInnerRecipe recipe, Mat matrix, SpCycle *cycle, PetscBool *sound)
{
    Mat coarse;

    PetscFunctionBegin;
    PetscCall(SpMatExtract(matrix, &cycle->vertices, NULL, &cycle->coarse_rows));
    PetscCall(SpMatExtract(cycle->coarse_rows, NULL, &cycle->vertices, &coarse));
    PetscCall(MatCreateVecs(coarse, &cycle->coarse_out, &cycle->coarse_in));
    PetscCall(MatCreateVecs(matrix, &cycle->rest, NULL));
    PetscCall(SpInnerBuild(recipe, coarse, &cycle->coarse, sound));
    PetscCall(MatDestroy(&coarse));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpCycleBuildSweeps(Mat matrix, SpCycle *cycle)
{
    PetscScalar *raise;
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(MatCreateVecs(matrix, &cycle->raise, NULL));
    PetscCall(MatGetDiagonal(matrix, cycle->raise));
    PetscCall(VecGetArray(cycle->raise, &raise));
    PetscCall(SpLocalGet(matrix, &local));
    for (PetscInt i = 0; i < local.rows; i++) {
        PetscReal outside = 0;

        for (SpCursor halo = SpCursorAt(&local, 1, i); halo.at < halo.end; halo.at++)
            outside += fabs(local.side[1].values[halo.at]);
        raise[i] = copysign(SP_HALO_SHARE * outside, raise[i]);
    }
    PetscCall(SpLocalRestore(&local));
    PetscCall(VecRestoreArray(cycle->raise, &raise));
    PetscCall(SpMatExtract(matrix, NULL, NULL, &cycle->swept));
    PetscCall(MatDiagonalSet(cycle->swept, cycle->raise, ADD_VALUES));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += the correction for its residual, or for that under the transposed matrix. */
static inline PetscErrorCode SpCycleCorrect(SpCycle *cycle, PetscBool transpose, Vec b, Vec x)
{
    PetscFunctionBegin;
    if (transpose) {
        PetscCall(VecPointwiseMult(cycle->rest, cycle->raise, x));
        PetscCall(VecScale(cycle->rest, -1));
        PetscCall(MatMultAdd(cycle->transposed, x, cycle->rest, cycle->rest));
    }
    PetscCall(transpose ? SpSelectionGather(&cycle->vertices, cycle->rest, cycle->coarse_out)
                        : MatMult(cycle->coarse_rows, x, cycle->coarse_out));
    PetscCall(SpSelectionGather(&cycle->vertices, b, cycle->coarse_in));
    PetscCall(VecAXPY(cycle->coarse_in, -1, cycle->coarse_out));
    PetscCall(SpInnerSolve(&cycle->coarse, transpose, cycle->coarse_in, cycle->coarse_out));
    PetscCall(SpSelectionScatter(&cycle->vertices, cycle->coarse_out, ADD_VALUES, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpCycleSweep(SpCycle *cycle, PetscBool transpose, Vec b, Vec x)
{
    PetscFunctionBegin;
    transpose = SpBool(transpose && !cycle->coarse.recipe.symmetric);
    if (transpose && !cycle->transposed) PetscCall(MatTranspose(cycle->swept, MAT_INITIAL_MATRIX, &cycle->transposed));
    {
        Mat matrix = transpose ? cycle->transposed : cycle->swept;

        PetscCall(MatSOR(matrix, b, 1, (MatSORType)(SOR_LOCAL_BACKWARD_SWEEP | SOR_ZERO_INITIAL_GUESS), 0, 1, 1, x));
        PetscCall(SpCycleCorrect(cycle, transpose, b, x));
        PetscCall(VecPointwiseMult(cycle->rest, cycle->raise, x));
        PetscCall(VecAXPY(cycle->rest, 1, b));
        PetscCall(MatSOR(matrix, cycle->rest, 1, SOR_LOCAL_FORWARD_SWEEP, 0, 1, 1, x));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of ILU(0) and then a correction. */
static inline PetscErrorCode SpCycleCorrectFirst(SpCycle *cycle, Vec b, Vec x)
{
    PetscFunctionBegin;
    PetscCall(SpSelectionGather(&cycle->vertices, b, cycle->coarse_in));
    PetscCall(SpInnerSolve(&cycle->coarse, PETSC_TRUE, cycle->coarse_in, cycle->coarse_out));
    PetscCall(MatMultTranspose(cycle->coarse_rows, cycle->coarse_out, cycle->rest));
    PetscCall(VecAYPX(cycle->rest, -1, b));
    PetscCall(SpInnerSolve(&cycle->fine, PETSC_TRUE, cycle->rest, x));
    PetscCall(SpSelectionScatter(&cycle->vertices, cycle->coarse_out, ADD_VALUES, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* May take the kernel out of b. If nothing is built, the matrix is empty. */
static inline PetscErrorCode SpCycleSolve(SpCycle *cycle, PetscBool transpose, Vec b, Vec x)
{
    PetscFunctionBegin;
    if (!SpCycleIsBuilt(cycle)) PetscFunctionReturn(PETSC_SUCCESS);
    if (cycle->kernel) PetscCall(MatNullSpaceRemove(cycle->kernel, b));
    if (!cycle->fine.ksp) {
        PetscCall(SpCycleSweep(cycle, transpose, b, x));
    } else if (transpose && cycle->coarse.ksp) {
        PetscCall(SpCycleCorrectFirst(cycle, b, x));
    } else {
        PetscCall(SpInnerSolve(&cycle->fine, transpose, b, x));
        if (cycle->coarse.ksp) PetscCall(SpCycleCorrect(cycle, PETSC_FALSE, b, x));
    }
    if (cycle->kernel) PetscCall(MatNullSpaceRemove(cycle->kernel, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpCycleView(const SpCycle *cycle, const char *title, PetscViewer viewer)
{
    char coarse[128];

    PetscFunctionBegin;
    PetscCall(SpInnerView(&cycle->fine, title, viewer));
    PetscCall(PetscSNPrintf(coarse, sizeof coarse, "the %" PetscInt_FMT " coarse unknowns of %s", cycle->vertices.total,
                            title));
    PetscCall(SpInnerView(&cycle->coarse, coarse, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
