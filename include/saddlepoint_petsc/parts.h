/* Several ranks: building the inner solvers that a plan needs. Each function clears `sound` if its part broke down. */
#ifndef SADDLEPOINT_PETSC_PARTS_H
#define SADDLEPOINT_PETSC_PARTS_H

#include "schur.h"
#include "spaces.h"

/* Added to a factored matrix, relative to its diagonal: well above rounding, and below the eigenvalues that matter. */
#define SP_FACTOR_SHIFT 1e-10

static inline PetscErrorCode SpAugment(const SpBlocks *blocks, Mat *augmented)
{
    PetscInt rows, dense_count = 0, *dense;
    PetscReal entries;
    Mat sparse;

    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(blocks->F, &rows, NULL));
    PetscCall(PetscMalloc1(rows + 1, &dense));
    PetscCall(SpAugmentationSize(blocks, &entries, &dense_count, dense));
    PetscCall(MatDuplicate(blocks->F, MAT_COPY_VALUES, &sparse));
    PetscCall(MatZeroRows(sparse, dense_count, dense, 0, NULL, NULL));
    PetscCall(SpWeightedProduct(blocks->B, blocks->diagonal[SP_CONSTRAINT], sparse, augmented));
    PetscCall(MatAXPY(*augmented, 1, blocks->A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&sparse));
    PetscCall(PetscFree(dense));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells multigrid of the nodes, unless one is split between two ranks, and of the near-nullspace. */
static inline PetscErrorCode SpDescribeForMultigrid(const SpProblem *problem, const SpScheme *s, Mat matrix)
{
    PetscInt rows, split_node;
    MatNullSpace near_nullspace;

    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(matrix, &rows, NULL));
    PetscCall(SpGlobalMax(SpComm(matrix), rows % s->facts.components, &split_node));
    if (!split_node) PetscCall(MatSetBlockSize(matrix, s->facts.components));
    PetscCall(SpRestrictSpace(problem, &s->blocks, SP_PRIMAL, &near_nullspace));
    PetscCall(MatSetNearNullSpace(matrix, near_nullspace));
    PetscCall(MatNullSpaceDestroy(&near_nullspace));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBuildPrimal(PC pc, const SpProblem *problem, SpScheme *s, PetscBool *sound)
{
    const SpBlocks *blocks = &s->blocks;
    const SpInnerRecipe recipe = {pc, "saddlepoint_primal_", s->plan.inner, s->facts.components};
    Mat matrix = blocks->A, shifted;

    PetscFunctionBegin;
    if (s->plan.augmented) PetscCall(SpAugment(blocks, &matrix));
    else PetscCall(PetscObjectReference((PetscObject)matrix));
    if (s->plan.inner == SP_EXACT || !blocks->definite_diagonal) {
        PetscCall(SpMatPlusDiagonal(matrix, SP_FACTOR_SHIFT, blocks->diagonal[SP_PRIMAL], &shifted));
        PetscCall(MatDestroy(&matrix));
        matrix = shifted;
        if (s->plan.inner == SP_DIAGONAL) PetscCall(MatDiagonalSet(matrix, blocks->diagonal[SP_PRIMAL], INSERT_VALUES));
    }
    PetscCall(SpDescribeForMultigrid(problem, s, matrix));
    PetscCall(SpInnerCreate(recipe, matrix, &s->primal, sound));
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBuildGram(PC pc, const SpProblem *problem, SpScheme *s, PetscBool *sound)
{
    const SpInnerRecipe recipe = {pc, "saddlepoint_gram_", SP_EXACT, 1};
    Mat shifted;

    PetscFunctionBegin;
    PetscCall(SpMatPlusDiagonal(s->blocks.G, SP_FACTOR_SHIFT, s->blocks.diagonal[SP_CONSTRAINT], &shifted));
    PetscCall(SpInnerCreate(recipe, shifted, &s->gram, sound));
    PetscCall(SpRestrictSpace(problem, &s->blocks, SP_CONSTRAINT, &s->gram.kernel));
    PetscCall(MatDestroy(&shifted));
    if (!*sound) PetscCall(SpInnerDestroy(&s->gram));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBuildDirect(PC pc, const SpProblem *problem, SpScheme *s, PetscBool *sound)
{
    const SpInnerRecipe recipe = {pc, "saddlepoint_direct_", SP_EXACT, 1};
    Mat nonzeros, shifted;

    PetscFunctionBegin;
    PetscCall(SpBlocksWholeDiagonal(&s->blocks, s->whole_in));
    PetscCall(SpMatCopyNonzeros(problem->matrix, &nonzeros));
    PetscCall(SpMatPlusDiagonal(nonzeros, SP_FACTOR_SHIFT, s->whole_in, &shifted));
    PetscCall(MatDestroy(&nonzeros));
    PetscCall(SpInnerCreate(recipe, shifted, &s->direct, sound));
    PetscCall(MatDestroy(&shifted));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the scheme over to a plan. The solvers for M and G stay if the last plan had the same. */
static inline PetscErrorCode SpSchemeBuild(PC pc, const SpProblem *problem, SpPlan plan, SpScheme *s, PetscBool *sound)
{
    const PetscBool constrained = SpBool(s->blocks.size[SP_CONSTRAINT] > 0);

    PetscFunctionBegin;
    if (plan.method == SP_DIRECT || plan.inner != s->plan.inner || plan.augmented != s->plan.augmented) {
        PetscCall(SpInnerDestroy(&s->primal));
    }
    if (plan.method != SP_PROJECTION) PetscCall(SpInnerDestroy(&s->gram));
    PetscCall(SpInnerDestroy(&s->schur));
    PetscCall(SpInnerDestroy(&s->direct));
    s->plan = plan;
    s->constant_weight = 0;
    *sound = PETSC_TRUE;
    if (plan.method == SP_DIRECT) PetscCall(SpBuildDirect(pc, problem, s, sound));
    else if (!s->primal.ksp) PetscCall(SpBuildPrimal(pc, problem, s, sound));
    if (!*sound) PetscCall(SpInnerDestroy(&s->primal));
    else if (constrained && plan.method == SP_SCHUR) PetscCall(SpBuildSchur(pc, problem, s, sound));
    else if (constrained && plan.method == SP_PROJECTION && !s->gram.ksp) PetscCall(SpBuildGram(pc, problem, s, sound));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
