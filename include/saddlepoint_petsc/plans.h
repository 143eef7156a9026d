/* Several ranks: which plans are worth trying, from the cheapest to the dearest. */
#ifndef SADDLEPOINT_PETSC_PLANS_H
#define SADDLEPOINT_PETSC_PLANS_H

#include "scheme.h"

/* Every rung of the ladder below, and the direct method. */
#define SP_MAX_PLANS 10

static inline PetscBool SpSamePlan(SpPlan a, SpPlan b)
{
    return SpBool(a.method == b.method && a.inner == b.inner && a.augmented == b.augmented);
}

static inline PetscErrorCode SpPlanName(SpPlan plan, char *name, size_t size)
{
    const char *const methods[] = {"projection", "schur", "direct"};

    PetscFunctionBegin;
    if (plan.method == SP_DIRECT) PetscCall(PetscStrncpy(name, methods[plan.method], size));
    else
        PetscCall(PetscSNPrintf(name, size, "%s/%s%s", methods[plan.method], plan.augmented ? "augmented " : "",
                                SpInnerKindName(plan.inner)));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plans that the options allow and the facts favour, in the order to try them. */
static inline int SpListPlans(const SpSettings *settings, const SpProblem *problem, const SpScheme *s, SpPlan *plans)
{
    const SpFacts *facts = &s->facts;
    const PetscBool tied = facts->cheap_to_augment, smoothable = s->blocks.definite_diagonal;
    const int only_schur = SpSettingsIs(settings, "method", "schur");
    const int any_method = SpSettingsIs(settings, "method", "auto");
    const int stokes_like = problem->hint || (facts->elliptic && facts->nearly_symmetric && !tied);
    const int can_factor = SpParallelFactorPackage() != NULL;
    const struct {
        SpPlan plan;
        int favoured;
    } ladder[] = {
        {{SP_PROJECTION, SP_DIAGONAL, PETSC_FALSE}, !facts->elliptic && !facts->skew_dominated},
        {{SP_SCHUR, SP_DIAGONAL, PETSC_FALSE}, 0},
        {{SP_SCHUR, SP_MULTIGRID, PETSC_FALSE}, smoothable && (stokes_like || only_schur)},
        {{SP_PROJECTION, SP_MULTIGRID, tied}, smoothable},
        {{SP_SCHUR, SP_INCOMPLETE, PETSC_FALSE}, 0},
        {{SP_PROJECTION, SP_INCOMPLETE, tied}, !can_factor},
        {{SP_SCHUR, SP_EXACT, PETSC_FALSE}, can_factor && only_schur},
        {{SP_PROJECTION, SP_EXACT, PETSC_FALSE}, can_factor && !tied},
        {{SP_PROJECTION, SP_EXACT, PETSC_TRUE}, can_factor && s->blocks.size[SP_CONSTRAINT] > 0},
    };
    int count = 0;

    if (SpSettingsIs(settings, "method", "direct") || !s->blocks.size[SP_PRIMAL]) return 0;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(ladder); k++) {
        SpPlan plan = ladder[k].plan;
        const int method_fits = plan.method == SP_SCHUR ? only_schur || (any_method && stokes_like) : !only_schur;
        /* Of the two exact projections, a named inner solver gets the one that suits the constraints. */
        const int other_exact = plan.method == SP_PROJECTION && plan.augmented != tied && plan.inner == SP_EXACT;
        const int favoured = ladder[k].favoured;
        int inner_fits = SpSettingsIs(settings, "inner", SpInnerKindName(plan.inner)) && !other_exact;

        if (SpSettingsIs(settings, "inner", "auto")) inner_fits = favoured;
        if (SpSettingsIs(settings, "inner", "augmented")) {
            inner_fits = favoured && plan.inner != SP_DIAGONAL && !other_exact;
            plan.augmented = PETSC_TRUE;
        }
        if (method_fits && inner_fits) plans[count++] = plan;
    }
    return count;
}

#endif
