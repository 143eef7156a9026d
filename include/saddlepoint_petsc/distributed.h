/* Several ranks: measuring a matrix, building what the library's planner asks for, and showing the outcome. */
#ifndef SADDLEPOINT_PETSC_DISTRIBUTED_H
#define SADDLEPOINT_PETSC_DISTRIBUTED_H

#include "definite.h"
#include "parts.h"
#include "profile.h"

typedef struct {
    sp_planner *planner;
    SpWorkshop shop;
    SpScheme scheme;
    PetscErrorCode error;    /* of a build that the planner has called for */
    Vec scales, fingerprint; /* of the matrix that was planned for: to a unit diagonal; its scaled image of noise */
    uint64_t roles, constraints, hints; /* hashes of the latest matrix */
    PetscInt builds;                    /* how often parts were built */
    PetscBool may_fall_back, fell_back; /* since the last new matrix */
} SpDistributed;

static inline PetscBool SpDistributedIsBuilt(const SpDistributed *d)
{
    return SpBool(d->scheme.plan.words[0]);
}

/* The planner's sp_builder. */
static inline int32_t SpDistributedBuild(const char *parts, void *context)
{
    SpDistributed *d = (SpDistributed *)context;
    PetscBool sound = PETSC_FALSE;
    SpPlan plan;

    if (!d->error) d->error = PetscStrncpy(plan.words, parts, sizeof plan.words);
    if (!d->error) d->error = SpSchemeBuild(&d->shop, plan, &d->scheme, &sound);
    if (!d->error) d->error = PetscInfo(d->shop.pc, "%s: %s\n", sound ? "Built" : "Could not build", parts);
    d->builds += sound;
    if (sound && SpPlanHas(&plan, "direct")) d->fell_back = d->may_fall_back;
    return d->error || !sound;
}

/* Asks something that may change the plan. If nothing else could be built, the last plan is built again. */
static inline PetscErrorCode SpDistributedSteer(SpDistributed *d, const char *question, PetscBool *yes)
{
    const SpPlan last = d->scheme.plan;
    PetscReal answer = 0;
    sp_status status;

    PetscFunctionBegin;
    d->error = PETSC_SUCCESS;
    /* A part that breaks down may overflow first. */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    status = sp_planner_ask(d->planner, question, &answer);
    if (status == SP_OK && !SpDistributedIsBuilt(d)) SpDistributedBuild(last.words, d);
    PetscCall(PetscFPTrapPop());
    PetscCall(d->error);
    if (status != SP_OK) d->scheme.plan.words[0] = '\0';
    *yes = SpBool(answer != 0);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedReset(SpDistributed *d)
{
    PetscFunctionBegin;
    sp_planner_free(d->planner);
    PetscCall(SpSchemeClear(&d->scheme));
    PetscCall(SpBlocksDestroy(&d->scheme.blocks));
    PetscCall(VecDestroy(&d->scales));
    PetscCall(VecDestroy(&d->fingerprint));
    PetscCall(PetscMemzero(d, sizeof *d));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedCheck(const SpSettings *settings, SpFailure *failure)
{
    PetscFunctionBegin;
    SpRequire(SpSettingsIs(settings, "method", "auto") || SpSettingsIs(settings, "method", "projection") ||
                  SpSettingsIs(settings, "method", "schur") || SpSettingsIs(settings, "method", "direct"),
              failure, "method %s runs on one rank only; on several, use auto, projection, schur or direct",
              SpSettingsGet(settings, "method", ""));
    SpRequire(!SpSettingsIs(settings, "inner", "separate"), failure,
              "inner separate runs on one rank only; on several, use multigrid");
    SpRequire(!SpSettingsIs(settings, "storage", "triangle"), failure,
              "storage triangle runs on one rank only; on several, pass one triangle as a MATSBAIJ");
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedFingerprint(SpDistributed *d, Vec fingerprint)
{
    Vec noise = d->scheme.whole_in;

    PetscFunctionBegin;
    PetscCall(SpFillNoise(noise));
    PetscCall(VecPointwiseMult(noise, noise, d->scales));
    PetscCall(MatMult(d->shop.problem->matrix, noise, fingerprint));
    PetscCall(VecPointwiseMult(fingerprint, fingerprint, d->scales));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedIsNear(SpDistributed *d, PetscReal *near)
{
    Vec change = d->scheme.whole_out;
    PetscReal size, drift;

    PetscFunctionBegin;
    PetscCall(SpDistributedFingerprint(d, change));
    PetscCall(VecAXPY(change, -1, d->fingerprint));
    PetscCall(VecNorm(change, NORM_2, &drift));
    PetscCall(VecNorm(d->fingerprint, NORM_2, &size));
    PetscCall(SpTell(d->planner, "drift", size > 0 ? drift / size : PETSC_MAX_REAL));
    PetscCall(SpAsk(d->planner, "is_near", near));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedPlan(SpDistributed *d)
{
    SpWorkshop *shop = &d->shop;
    SpScheme *s = &d->scheme;
    PetscBool planned;

    PetscFunctionBegin;
    PetscCall(VecDestroy(&d->scales));
    PetscCall(VecDestroy(&d->fingerprint));
    PetscCall(SpBlocksWholeDiagonal(&s->blocks, s->whole_in));
    PetscCall(SpUnitScaling(s->whole_in, &d->scales));
    PetscCall(VecDuplicate(d->scales, &d->fingerprint));
    PetscCall(SpDistributedFingerprint(d, d->fingerprint));
    PetscCall(SpCountInterleaved(&s->blocks, &s->components));
    PetscCall(SpTell(d->planner, "components", (PetscReal)s->components));
    PetscCall(SpTellProfile(shop->problem, &s->blocks, d->planner, &shop->dense_count));
    PetscCall(SpAsk(d->planner, "dense_length", &shop->dense_length));
    PetscCall(SpAsk(d->planner, "largest_coarse_level", &shop->largest_coarse_level));
    PetscCall(SpAsk(d->planner, "is_hierarchical", &shop->is_hierarchical));
    PetscCall(SpAsk(d->planner, "is_gram_hierarchical", &shop->is_gram_hierarchical));
    PetscCall(SpAsk(d->planner, "is_gram_small", &shop->is_gram_small));
    shop->keeps_gram = PETSC_FALSE;
    PetscCall(SpDistributedSteer(d, "plan", &planned));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpHashHints(const SpProblem *problem, const SpSelection *constraints, uint64_t *hash)
{
    PetscFunctionBegin;
    for (PetscInt k = 0; k < problem->near_nullspace.count; k++) {
        Mat mode;

        PetscCall(SpMatFromDiagonal(problem->near_nullspace.vectors[k], &mode));
        PetscCall(SpMatHash(mode, PETSC_TRUE, hash));
        PetscCall(MatDestroy(&mode));
    }
    if (problem->hint) {
        Mat block;

        PetscCall(SpMatExtract(problem->hint, constraints, constraints, &block));
        PetscCall(SpMatHash(block, PETSC_TRUE, hash));
        PetscCall(MatDestroy(&block));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits a new matrix, and drops whatever does not fit it. */
static inline PetscErrorCode SpDistributedSplit(SpDistributed *d)
{
    const SpProblem *problem = d->shop.problem;
    SpScheme *s = &d->scheme;
    uint64_t constraints = 0, hints = 0;
    PetscBool same_roles, same_constraints, same_hints;

    PetscFunctionBegin;
    PetscCall(SpBlocksDestroy(&s->blocks));
    PetscCall(SpBlocksCreate(problem, &s->blocks));
    PetscCall(SpMatHash(s->blocks.B, PETSC_TRUE, &constraints));
    PetscCall(SpMatHash(s->blocks.F, PETSC_TRUE, &constraints));
    PetscCall(SpMatHash(s->blocks.E, PETSC_TRUE, &constraints));
    PetscCall(SpRenewHash(SpComm(problem->matrix), s->blocks.roles_hash, &d->roles, &same_roles));
    PetscCall(SpRenewHash(SpComm(problem->matrix), constraints, &d->constraints, &same_constraints));
    PetscCall(SpHashHints(problem, &s->blocks.rows[SP_CONSTRAINT], &hints));
    PetscCall(SpRenewHash(SpComm(problem->matrix), hints, &d->hints, &same_hints));
    if (!same_hints) s->plan.words[0] = '\0';
    d->shop.keeps_primal = PETSC_FALSE;
    if (!same_constraints) d->shop.keeps_gram = PETSC_FALSE;
    /* A border cancels what M^-1 magnifies only for its own constraints. */
    if (!same_roles || (s->border.count && !same_constraints)) PetscCall(SpSchemeClear(s));
    if (!s->whole_in) PetscCall(SpSchemeCreateVecs(problem->matrix, s));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the first or the next matrix of a sequence. `problem` must stay until the next call. Nothing may have been
 * built. */
static inline PetscErrorCode SpDistributedSetUp(PC pc, const SpSettings *settings, const SpProblem *problem,
                                                PetscBool definite, SpDistributed *d)
{
    PetscReal near = 0;
    PetscBool rebuilt;

    PetscFunctionBegin;
    if (!d->planner) {
        sp_options *options;

        PetscCall(SpSettingsAsOptions(settings, &options));
        SpCallLibrary(
            sp_planner_new(SP_PLANNER_VERSION, options, SpKnownParts(definite), SpDistributedBuild, d, &d->planner));
        sp_options_free(options);
    }
    d->shop.pc = pc, d->shop.options = &settings->deferred, d->shop.problem = problem, d->shop.definite = definite;
    d->may_fall_back = SpBool(!SpSettingsIs(settings, "method", "direct"));
    PetscCall(SpDistributedSplit(d));
    PetscCall(SpTellKind(&d->scheme.blocks, d->planner));
    if (SpDistributedIsBuilt(d)) PetscCall(SpDistributedIsNear(d, &near));
    d->fell_back = SpBool(near != 0 && d->may_fall_back && SpPlanHas(&d->scheme.plan, "direct"));
    PetscCall(near != 0 ? SpDistributedSteer(d, "follow", &rebuilt) : SpDistributedPlan(d));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* As sp_observe(). */
static inline PetscErrorCode SpDistributedObserve(SpDistributed *d, PetscInt iteration, PetscReal residual,
                                                  PetscReal target, PetscInt allowed, PetscBool *goes_on)
{
    PetscReal answer;

    PetscFunctionBegin;
    PetscCall(SpTell(d->planner, "iteration", (PetscReal)iteration));
    PetscCall(SpTell(d->planner, "residual", residual));
    PetscCall(SpTell(d->planner, "target", target));
    PetscCall(SpTell(d->planner, "allowed", (PetscReal)allowed));
    PetscCall(SpAsk(d->planner, "observe", &answer));
    *goes_on = SpBool(answer != 0);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such as "projection/multigrid", with a mild penalty shown as "projection/augmented multigrid". */
static inline PetscErrorCode SpPlanName(const SpPlan *plan, char *name, size_t size)
{
    const int method = (int)strcspn(plan->words, " ");
    const char *inner = plan->words + method + strspn(plan->words + method, " ");

    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(name, size, "%.*s%s%s%.*s", method, plan->words, *inner ? "/" : "",
                            SpPlanHas(plan, "penalised") ? "augmented " : "", (int)strcspn(inner, " "), inner));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDistributedView(const SpDistributed *d, PetscViewer viewer)
{
    const SpScheme *s = &d->scheme;
    const SpSelection *rows = s->blocks.rows;
    char name[128];

    PetscFunctionBegin;
    if (!SpDistributedIsBuilt(d)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpPlanName(&s->plan, name, sizeof name));
    PetscCall(PetscViewerASCIIPrintf(viewer, "distributed method: %s%s%s\n", name,
                                     d->fell_back ? " (the fallback)" : "",
                                     d->shop.definite ? ", in its symmetric positive definite form" : ""));
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "rows: %" PetscInt_FMT " primal (%" PetscInt_FMT " per node), %" PetscInt_FMT
                                     " constraints, %" PetscInt_FMT " fixed\n",
                                     rows[SP_PRIMAL].total, s->components, rows[SP_CONSTRAINT].total,
                                     rows[SP_FIXED].total));
    PetscCall(PetscViewerASCIIPrintf(viewer, "builds so far: %" PetscInt_FMT "\n", d->builds));
    PetscCall(SpViewLines(sp_planner_summary(d->planner), viewer));
    if (s->border.count) PetscCall(PetscViewerASCIIPrintf(viewer, "the constraints are met exactly, as a border\n"));
    PetscCall(SpCycleView(&s->primal, "the (1,1) block", viewer));
    PetscCall(SpCycleView(&s->gram, "the Gram matrix", viewer));
    PetscCall(SpCycleView(&s->schur, "the Schur complement", viewer));
    PetscCall(SpCycleView(&s->direct, "the whole matrix", viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
