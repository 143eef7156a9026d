/* Several ranks: trying plans until one is good enough, and showing the outcome. */
#ifndef SADDLEPOINT_PETSC_DISTRIBUTED_H
#define SADDLEPOINT_PETSC_DISTRIBUTED_H

#include "parts.h"
#include "plans.h"
#include "probe.h"

/* A forecast up to this ends the search. Forecasts run high, since the probe's load is harder than most. */
#define SP_GOOD_FORECAST 80
/* A factor of the (1,1) block does not scale, so it is tried only if the best forecast is above this. */
#define SP_FAIR_FORECAST 200

typedef struct {
    SpPlan plan;
    PetscReal forecast; /* infinite if it failed, negative if it was not probed */
} SpAttempt;

typedef struct {
    SpScheme scheme;
    SpAttempt attempts[SP_MAX_PLANS];
    int attempt_count;
    PetscBool built, used_fallback;
} SpDistributed;

/* Builds a plan and records its forecast. Without a probe, only a breakdown counts against it. */
static inline PetscErrorCode SpTryPlan(PC pc, const SpProblem *problem, SpPlan plan, SpProbe *probe, SpDistributed *d,
                                       PetscReal *forecast)
{
    PetscBool sound;
    char name[64];

    PetscFunctionBegin;
    PetscCall(SpSchemeBuild(pc, problem, plan, &d->scheme, &sound));
    *forecast = sound ? -1 : INFINITY;
    if (sound && probe) PetscCall(SpProbeRun(probe, forecast));
    d->attempts[d->attempt_count].plan = plan;
    d->attempts[d->attempt_count++].forecast = *forecast;
    PetscCall(SpPlanName(plan, name, sizeof name));
    PetscCall(PetscInfo(pc, "Tried %s, forecast %g iterations\n", name, *forecast));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `previous` served the last matrix of a sequence, so the plans before it are not tried again. */
static inline PetscErrorCode SpChoosePlan(PC pc, const SpSettings *settings, const SpProblem *problem, SpProbe *probe,
                                          const SpPlan *previous, SpDistributed *d, SpFailure *failure)
{
    const SpPlan direct = {SP_DIRECT, SP_EXACT, PETSC_FALSE};
    const int asked_direct = SpSettingsIs(settings, "method", "direct");
    const int may_fall_back = SpSettingsIs(settings, "method", "auto") && !SpSettingsIsOff(settings, "fallback");
    SpPlan plans[SP_MAX_PLANS], best = direct;
    const int count = SpListPlans(settings, problem, &d->scheme, plans);
    PetscReal forecast, lowest = INFINITY;
    PetscBool sound = PETSC_TRUE;
    int first = 0;

    PetscFunctionBegin;
    for (int k = 0; k < count; k++) {
        if (previous && SpSamePlan(plans[k], *previous)) first = k;
    }
    for (int k = first; k < count && lowest > (plans[k].inner == SP_EXACT ? SP_FAIR_FORECAST : SP_GOOD_FORECAST); k++) {
        PetscCall(SpTryPlan(pc, problem, plans[k], count > 1 || may_fall_back ? probe : NULL, d, &forecast));
        if (forecast < lowest) lowest = forecast, best = plans[k];
    }
    if (lowest > SP_BEARABLE_FORECAST && (asked_direct || may_fall_back) && SpParallelFactorPackage()) {
        PetscCall(SpTryPlan(pc, problem, direct, lowest < INFINITY ? probe : NULL, d, &forecast));
        if (forecast < lowest) lowest = forecast, best = direct;
    }
    SpRequire(lowest < INFINITY, failure,
              "every method that the options and this PETSc allow broke down or made no progress");
    if (!SpSamePlan(best, d->scheme.plan)) PetscCall(SpSchemeBuild(pc, problem, best, &d->scheme, &sound));
    SpRequire(sound, failure, "an inner solver broke down");
    d->used_fallback = SpBool(best.method == SP_DIRECT && !asked_direct);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedReset(SpDistributed *d)
{
    PetscFunctionBegin;
    PetscCall(SpSchemeDestroy(&d->scheme));
    PetscCall(PetscMemzero(d, sizeof *d));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedSetUp(PC pc, const SpSettings *settings, const SpProblem *problem,
                                                SpDistributed *d, SpFailure *failure)
{
    const SpPlan previous = d->scheme.plan;
    const PetscBool in_sequence = d->built;
    SpProbe probe;
    Mat whole;

    PetscFunctionBegin;
    PetscCall(SpDistributedReset(d));
    SpRequire(SpSettingsIs(settings, "method", "auto") || SpSettingsIs(settings, "method", "projection") ||
                  SpSettingsIs(settings, "method", "schur") || SpSettingsIs(settings, "method", "direct"),
              failure, "method %s runs on one rank only; on several, use auto, projection, schur or direct",
              SpSettingsGet(settings, "method", ""));
    SpRequire(!SpSettingsIs(settings, "inner", "corrected") && !SpSettingsIs(settings, "inner", "separate"), failure,
              "inner %s runs on one rank only; on several, use multigrid", SpSettingsGet(settings, "inner", ""));
    SpRequire(!SpSettingsIs(settings, "storage", "triangle"), failure,
              "storage triangle runs on one rank only; on several, pass one triangle as a MATSBAIJ");
    PetscCall(SpMatCopyNonzeros(problem->matrix, &whole));
    PetscCall(SpSchemeCreate(whole, problem->marks, &d->scheme));
    PetscCall(SpProbeCreate(&d->scheme, whole, &probe));
    /* A plan that fails may overflow before the probe rejects it. */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(SpChoosePlan(pc, settings, problem, &probe, in_sequence ? &previous : NULL, d, failure));
    PetscCall(PetscFPTrapPop());
    PetscCall(SpProbeDestroy(&probe));
    PetscCall(MatDestroy(&d->scheme.blocks.G));
    d->built = SpBool(!SpFailed(failure));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedView(const SpDistributed *d, PetscViewer viewer)
{
    const SpScheme *s = &d->scheme;
    const SpInner *const inners[] = {&s->primal, &s->gram, &s->schur, &s->direct};
    const char *const titles[] = {"the (1,1) block", "the Gram matrix", "the Schur complement", "the whole matrix"};
    char name[64];

    PetscFunctionBegin;
    for (int k = 0; k < d->attempt_count; k++) {
        if (d->attempts[k].forecast < 0) continue;
        PetscCall(SpPlanName(d->attempts[k].plan, name, sizeof name));
        PetscCall(
            PetscViewerASCIIPrintf(viewer, "probed %s: forecast %.0f iterations\n", name, d->attempts[k].forecast));
    }
    if (!d->built) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpPlanName(s->plan, name, sizeof name));
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "distributed method: %s%s\n", name, d->used_fallback ? " (the fallback)" : ""));
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "rows: %" PetscInt_FMT " primal (%" PetscInt_FMT " per node), %" PetscInt_FMT
                                     " constraints, %" PetscInt_FMT " fixed\n",
                                     s->blocks.size[SP_PRIMAL], s->facts.components, s->blocks.size[SP_CONSTRAINT],
                                     s->blocks.size[SP_FIXED]));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(inners); k++) {
        if (!inners[k]->ksp) continue;
        PetscCall(PetscViewerASCIIPrintf(viewer, "solver for %s:\n", titles[k]));
        PetscCall(PetscViewerASCIIPushTab(viewer));
        PetscCall(KSPView(inners[k]->ksp, viewer));
        PetscCall(PetscViewerASCIIPopTab(viewer));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
