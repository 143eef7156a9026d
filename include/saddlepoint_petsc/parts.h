/* Several ranks: building the parts that a plan names. Each function clears `sound` if its part broke down. */
#ifndef SADDLEPOINT_PETSC_PARTS_H
#define SADDLEPOINT_PETSC_PARTS_H

#include "components.h"
#include "schur.h"
#include "spaces.h"

/* Added to a matrix that may be singular, relative to its diagonal: well above rounding, and below the eigenvalues that
 * matter. */
#define SP_SHIFT 1e-10
/* The weight of the constraints in an augmented A: about as stiff as A, or in a factor half of the digits. */
#define SP_MILD_PENALTY 4.0
#define SP_STRONG_PENALTY 1e6

/* What a build draws on beside the scheme. */
typedef struct {
    PC pc;
    const SpDeferred *options;
    const SpProblem *problem;
    PetscBool definite;     /* the form for MINRES */
    PetscBool keeps_gram;   /* the constraints are those that G was formed from */
    PetscBool keeps_primal; /* M was built from the present matrix */
    PetscInt dense_count;   /* of the constraints */
    /* The planner's answers. */
    PetscReal dense_length, largest_coarse_level, is_hierarchical, is_gram_hierarchical, is_gram_small;
} SpWorkshop;

/* The words for the parts that can be built here. */
static inline const char *SpKnownParts(PetscBool definite)
{
#define SP_SYMMETRIC_PARTS                                                                                             \
    "projection schur diagonal multigrid gram_multigrid gram_corrected penalised mass hint diffusion"
#define SP_FACTORED_PARTS " exact augmented penalty gram_factor"
    if (!SpParallelFactorPackage())
        return definite ? SP_SYMMETRIC_PARTS " gram_factor" : SP_SYMMETRIC_PARTS " gram_factor incomplete corrected";
    return definite ? SP_SYMMETRIC_PARTS SP_FACTORED_PARTS
                    : SP_SYMMETRIC_PARTS SP_FACTORED_PARTS " incomplete corrected direct";
}

static inline PetscBool SpIsMirrored(const SpBlocks *blocks)
{
    return SpBool(fmin(blocks->mirror_gap[0], blocks->mirror_gap[1]) < SP_SYMMETRIC);
}

/* Adds B diag(penalty / diag(G)) F, without the dense constraints, which would fill the matrix. */
static inline PetscErrorCode SpAugment(const SpWorkshop *shop, SpScheme *s, PetscReal penalty, Mat *matrix)
{
    const SpBlocks *blocks = &s->blocks;
    const PetscScalar *gram, *corner;
    PetscScalar *weights;
    SpLocal f;
    Vec penalties, damping;
    Mat term;

    PetscFunctionBegin;
    PetscCall(MatCreateVecs(blocks->E, &penalties, &damping));
    PetscCall(MatGetDiagonal(blocks->E, damping));
    PetscCall(SpLocalGet(blocks->F, &f));
    PetscCall(VecGetArrayRead(blocks->diagonal[SP_CONSTRAINT], &gram));
    PetscCall(VecGetArrayRead(damping, &corner));
    PetscCall(VecGetArrayWrite(penalties, &weights));
    for (PetscInt i = 0; i < f.rows; i++) {
        const PetscReal compliance = fabs(corner[i]) > fabs(gram[i]) / penalty ? -corner[i] : gram[i] / penalty;

        weights[i] = (PetscReal)SpLocalRowLength(&f, i) < shop->dense_length ? 1 / compliance : 0;
    }
    PetscCall(VecRestoreArrayWrite(penalties, &weights));
    PetscCall(VecRestoreArrayRead(damping, &corner));
    PetscCall(VecRestoreArrayRead(blocks->diagonal[SP_CONSTRAINT], &gram));
    PetscCall(SpLocalRestore(&f));
    PetscCall(SpWeightedProduct(blocks->B, penalties, blocks->F, &term));
    PetscCall(SpMatAdd(matrix, 1, term));
    PetscCall(MatDestroy(&term));
    if (blocks->has_corner) PetscCall(VecDestroy(&penalties));
    s->penalties = penalties;
    PetscCall(VecDestroy(&damping));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells multigrid of the nodes, unless one is split between two ranks, and of the near-nullspace. */
static inline PetscErrorCode SpDescribeForMultigrid(const SpProblem *problem, const SpScheme *s, Mat matrix)
{
    PetscInt rows, split_node;
    MatNullSpace near_nullspace;

    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(matrix, &rows, NULL));
    PetscCall(SpGlobalMax(SpComm(matrix), rows % s->components, &split_node));
    if (!split_node) PetscCall(MatSetBlockSize(matrix, s->components));
    PetscCall(SpRestrictSpace(problem, &s->blocks, NULL, &near_nullspace));
    PetscCall(MatSetNearNullSpace(matrix, near_nullspace));
    PetscCall(MatNullSpaceDestroy(&near_nullspace));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that the user has named for a part takes the whole of it. */
static inline PetscErrorCode SpIsOverridden(const SpInnerRecipe *recipe, PetscBool *overridden)
{
    const char *type;
    char option[128];

    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(option, sizeof option, "-%spc_type", recipe->prefix));
    PetscCall(SpDeferredGet(recipe->owner, recipe->options, option, &type));
    *overridden = SpBool(type);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `fine` is multigrid, or ILU(0) that is to be corrected; the vertices, if there are any, are then solved for by
 * `coarse`. */
static inline PetscErrorCode SpBuildLevels(const SpWorkshop *shop, SpInnerRecipe fine, SpInnerRecipe coarse, Mat matrix,
                                           SpCycle *cycle, PetscBool *sound)
{
    PetscInt order;
    int all_are_vertices;

    PetscFunctionBegin;
    PetscCall(MatGetSize(matrix, &order, NULL));
    all_are_vertices = cycle->vertices.total == order;
    if (all_are_vertices || (PetscReal)cycle->vertices.total > shop->largest_coarse_level) coarse.kind = SP_MULTIGRID;
    if (all_are_vertices) coarse.components = fine.components;
    if (!all_are_vertices || fine.kind != SP_MULTIGRID) PetscCall(SpCycleBuildCorrection(coarse, matrix, cycle, sound));
    if (!all_are_vertices && fine.kind == SP_MULTIGRID) {
        PetscCall(SpInnerDestroy(&cycle->fine));
        PetscCall(SpCycleBuildSweeps(matrix, cycle));
    } else PetscCall(SpInnerBuild(fine, matrix, &cycle->fine, sound));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal SpPenalty(const SpPlan *plan)
{
    return SpPlanHas(plan, "augmented") ? SP_STRONG_PENALTY : SpPlanHas(plan, "penalised") ? SP_MILD_PENALTY : 0;
}

static inline PetscErrorCode SpBuildPrimal(const SpWorkshop *shop, SpScheme *s, PetscBool *sound)
{
    const SpBlocks *blocks = &s->blocks;
    const SpPlan *plan = &s->plan;
    const PetscReal penalty = SpPenalty(plan);
    const int corrected = SpPlanHas(plan, "corrected"), cycled = corrected || SpPlanHas(plan, "multigrid");
    const PetscBool symmetric = SpBool(blocks->asymmetry < SP_SYMMETRIC && (penalty == 0 || SpIsMirrored(blocks)));
    SpInnerRecipe fine = {shop->pc, shop->options, "saddlepoint_primal_", SP_EXACT, s->components, symmetric};
    const SpInnerRecipe coarse = {shop->pc, shop->options, "saddlepoint_primal_coarse_", SP_EXACT, 1, symmetric};
    PetscBool overridden;
    Mat matrix = blocks->A;

    PetscFunctionBegin;
    if (cycled) fine.kind = SP_MULTIGRID;
    if (corrected || SpPlanHas(plan, "incomplete")) fine.kind = SP_INCOMPLETE;
    if (SpPlanHas(plan, "diagonal")) fine.kind = SP_DIAGONAL;
    PetscCall(SpIsOverridden(&fine, &overridden));
    PetscCall(SpCycleDropCorrection(&s->primal));
    PetscCall(VecDestroy(&s->penalties));
    if (fine.kind == SP_DIAGONAL) PetscCall(SpMatFromDiagonal(blocks->diagonal[SP_PRIMAL], &matrix));
    else PetscCall(PetscObjectReference((PetscObject)matrix));
    if (penalty > 0) PetscCall(SpAugment(shop, s, penalty, &matrix));
    if (fine.kind == SP_EXACT || !blocks->definite || shop->dense_count)
        PetscCall(SpMatAddDiagonal(&matrix, SP_SHIFT, blocks->diagonal[SP_PRIMAL]));
    if (cycled || overridden) PetscCall(SpDescribeForMultigrid(shop->problem, s, matrix));
    if (cycled && !overridden) {
        PetscCall(
            SpFindVertices(blocks->A, SpBool(shop->is_hierarchical != 0 && blocks->definite), &s->primal.vertices));
        PetscCall(SpBuildLevels(shop, fine, coarse, matrix, &s->primal, sound));
    } else {
        PetscCall(SpInnerBuild(fine, matrix, &s->primal.fine, sound));
    }
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver for a matrix on the constraints. Its multigrid starts at the vertices if there are any. */
static inline PetscErrorCode SpBuildOnConstraints(const SpWorkshop *shop, SpInnerRecipe fine, const char *coarse_prefix,
                                                  Vec diagonal, Mat matrix, SpCycle *cycle, PetscBool *sound)
{
    SpInnerRecipe coarse = fine;
    PetscReal asymmetry;
    PetscInt order;
    PetscBool overridden;

    PetscFunctionBegin;
    PetscCall(SpMatAsymmetry(matrix, diagonal, &asymmetry));
    coarse.symmetric = fine.symmetric = SpBool(asymmetry < SP_SYMMETRIC);
    coarse.prefix = coarse_prefix;
    PetscCall(SpIsOverridden(&fine, &overridden));
    PetscCall(SpCycleDropCorrection(cycle));
    if (fine.kind != SP_MULTIGRID || overridden) {
        PetscCall(SpInnerBuild(fine, matrix, &cycle->fine, sound));
        PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(MatGetSize(matrix, &order, NULL));
    PetscCall(SpFindVertices(matrix, SpBool(shop->is_gram_hierarchical != 0), &cycle->vertices));
    if (cycle->vertices.total < order && !shop->definite) fine.kind = SP_INCOMPLETE;
    PetscCall(SpBuildLevels(shop, fine, coarse, matrix, cycle, sound));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBuildGram(const SpWorkshop *shop, SpScheme *s, PetscBool *sound)
{
    SpInnerRecipe recipe = {shop->pc, shop->options, "saddlepoint_gram_", SP_MULTIGRID, 1, PETSC_FALSE};
    Vec diagonal = s->blocks.diagonal[SP_CONSTRAINT];
    Mat gram;

    PetscFunctionBegin;
    /* PETSc's own factorization does not pivot. */
    if (SpPlanHas(&s->plan, "gram_factor"))
        recipe.kind = shop->is_gram_small != 0 && SpIsMirrored(&s->blocks) ? SP_REDUNDANT : SP_EXACT;
    PetscCall(SpBlocksGram(&s->blocks, NULL, &gram));
    PetscCall(MatNullSpaceDestroy(&s->gram.kernel));
    PetscCall(SpRestrictSpace(shop->problem, &s->blocks, gram, &s->gram.kernel));
    PetscCall(SpMatAddDiagonal(&gram, SP_SHIFT, diagonal));
    PetscCall(SpBuildOnConstraints(shop, recipe, "saddlepoint_gram_coarse_", diagonal, gram, &s->gram, sound));
    PetscCall(MatDestroy(&gram));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBuildSchur(const SpWorkshop *shop, SpScheme *s, PetscBool *sound)
{
    const SpBlocks *b = &s->blocks;
    const PetscInt count = b->rows[SP_CONSTRAINT].total;
    SpInnerRecipe recipe = {shop->pc, shop->options, "saddlepoint_schur_", SP_DIAGONAL, 1, PETSC_FALSE};
    Mat matrix;

    PetscFunctionBegin;
    if (shop->dense_count == count && count <= SP_MOST_BORDER && fmax(b->asymmetry, b->mirror_gap[0]) < SP_SYMMETRIC)
        PetscCall(
            SpBorderBuild(b, &s->primal, s->in[SP_PRIMAL], s->in[SP_CONSTRAINT], s->out[SP_CONSTRAINT], &s->border));
    if (s->border.count) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpSchurStandIn(shop->problem, s, SpPenalty(&s->plan), shop->definite, &matrix, &recipe.kind));
    PetscCall(SpBuildOnConstraints(shop, recipe, "saddlepoint_schur_coarse_", b->diagonal[SP_CONSTRAINT], matrix,
                                   &s->schur, sound));
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stored zeros stay, so that the next matrix of a sequence has the same pattern. */
static inline PetscErrorCode SpBuildDirect(const SpWorkshop *shop, SpScheme *s, PetscBool *sound)
{
    SpInnerRecipe recipe = {shop->pc, shop->options, "saddlepoint_direct_", SP_EXACT, 1, PETSC_FALSE};
    Mat matrix = shop->problem->matrix;
    PetscReal asymmetry;

    PetscFunctionBegin;
    PetscCall(SpBlocksWholeDiagonal(&s->blocks, s->whole_in));
    PetscCall(SpMatAsymmetry(matrix, s->whole_in, &asymmetry));
    recipe.symmetric = SpBool(asymmetry < SP_SYMMETRIC);
    PetscCall(PetscObjectReference((PetscObject)matrix));
    PetscCall(SpMatAddDiagonal(&matrix, SP_SHIFT, s->whole_in));
    PetscCall(SpInnerBuild(recipe, matrix, &s->direct.fine, sound));
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plan's second word names its inner solver. */
static inline PetscBool SpSameInner(const SpPlan *a, const SpPlan *b)
{
    const char *one = strchr(a->words, ' '), *other = strchr(b->words, ' ');

    return SpBool(one && other && !strncmp(one, other, strcspn(one + 1, " ") + 2));
}

/* Changes the scheme over to a plan, or builds its own again. After a breakdown it has none. */
static inline PetscErrorCode SpSchemeBuild(SpWorkshop *shop, SpPlan plan, SpScheme *s, PetscBool *sound)
{
    const int direct = SpPlanHas(&plan, "direct"), schur = SpPlanHas(&plan, "schur"), projection = !direct && !schur;
    const int constrained = s->blocks.rows[SP_CONSTRAINT].total > 0;
    const int has_primal = schur || (projection && !SpPlanHas(&plan, "diagonal"));
    const int has_gram = shop->keeps_gram && SpCycleIsBuilt(&s->gram) &&
                         SpPlanHas(&plan, "gram_factor") == SpPlanHas(&s->plan, "gram_factor");
    const int has_inner = shop->keeps_primal && SpCycleIsBuilt(&s->primal) && SpPenalty(&plan) == SpPenalty(&s->plan) &&
                          SpSameInner(&plan, &s->plan);

    PetscFunctionBegin;
    if (!direct) PetscCall(SpCycleDestroy(&s->direct));
    if (!has_primal) PetscCall(SpCycleDestroy(&s->primal));
    if (!projection) PetscCall(SpCycleDestroy(&s->gram));
    PetscCall(SpCycleDestroy(&s->schur));
    PetscCall(SpBorderDestroy(&s->border));
    s->plan = plan;
    s->constant_weight = 0;
    /* Without primal unknowns G is the whole matrix. */
    *sound = SpBool(direct || s->blocks.rows[SP_PRIMAL].total > 0 || !constrained);
    if (*sound && direct) PetscCall(SpBuildDirect(shop, s, sound));
    if (*sound && has_primal && !has_inner) PetscCall(SpBuildPrimal(shop, s, sound));
    shop->keeps_primal = *sound;
    if (*sound && schur && constrained) PetscCall(SpBuildSchur(shop, s, sound));
    /* Where M is D, a new D is all that a rebuild could bring. */
    if (*sound && projection && !(has_gram && has_primal)) {
        PetscCall(VecCopy(s->blocks.weights, s->weights));
        if (constrained) PetscCall(SpBuildGram(shop, s, sound));
        shop->keeps_gram = *sound;
    }
    if (!*sound) s->plan.words[0] = '\0';
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
