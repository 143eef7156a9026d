/* The PC type: PETSc's callbacks, over the library on one rank and the distributed scheme on several. */
#ifndef SADDLEPOINT_PETSC_PC_H
#define SADDLEPOINT_PETSC_PC_H

#include "watch.h"

/* The setup comes before the KSP shows itself, so the first one goes by the options. A wrong guess costs a second
 * setup. */
static inline PetscErrorCode SpPCSetUp(PC pc)
{
    SpPC *self = (SpPC *)pc->data;
    const char *type;

    PetscFunctionBegin;
    if (!self->has_met_ksp) {
        PetscCall(SpDeferredGet(pc, &self->engine.settings.deferred, "-ksp_type", &type));
        self->wants_definite = SpNeedsDefiniteForm(type);
    }
    PetscCall(SpPCBuild(pc, self->wants_definite));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing shows what stands around the PC but its own KSP. A needless whole solve costs time, and a missing one gives
 * a wrong answer. */
static inline PetscBool SpPCSolvesWhole(const SpPC *self)
{
    const SpSolveMode mode = self->engine.settings.solve;

    if (!self->is_iterated) return SpBool(mode != SP_SOLVE_NO);
    return SpBool(mode == SP_SOLVE_YES && !self->engine.definite);
}

/* Catches up with the matrix and with the form that is needed, and forgets a solve that has failed. */
static inline PetscErrorCode SpPCRefresh(PC pc, PetscBool definite)
{
    SpPC *self = (SpPC *)pc->data;
    const PetscBool is_new_form = SpBool(definite != self->wants_definite), was_refused = self->was_refused;
    PetscBool outdated;

    PetscFunctionBegin;
    self->wants_definite = definite, self->has_met_ksp = PETSC_TRUE, self->was_refused = PETSC_FALSE;
    self->warning.text[0] = self->remark.text[0] = '\0';
    /* Without a new KSPSetOperators(), PETSc 3.18 leaves the setup to the first application. */
    PetscCall(PCSetUp(pc));
    if (pc->failedreason == PC_SUBPC_ERROR) PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    if (pc->failedreason == PC_NOERROR) self->engine.failure.text[0] = '\0';
    PetscCall(SpEngineIsOutdated(pc, &self->engine, &outdated));
    if (is_new_form || was_refused || (outdated && !pc->reusepreconditioner)) PetscCall(SpPCBuild(pc, definite));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCApply() and KSPMatSolve() come without a PCPreSolve(). */
static inline PetscErrorCode SpPCRefreshUnlessIterated(PC pc)
{
    const SpPC *self = (SpPC *)pc->data;

    PetscFunctionBegin;
    if (!self->is_iterated) PetscCall(SpPCRefresh(pc, SpBool(self->wants_definite && !SpPCSolvesWhole(self))));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCApplyAsBuilt(PC pc, PetscBool transpose, Vec r, Vec z)
{
    SpPC *self = (SpPC *)pc->data;
    SpEngine *e = &self->engine;

    PetscFunctionBegin;
    if (e->empty) PetscFunctionReturn(PETSC_SUCCESS);
    if (pc->failedreason == PC_SETUP_ERROR) {
        PetscCall(SpFillInfinity(z));
        PetscFunctionReturn(PETSC_SUCCESS);
    }
    e->failure.text[0] = '\0';
    if (SpPCSolvesWhole(self)) {
        const SpTask task = {NULL, transpose, PETSC_FALSE, r, z, SpOwnLimits(&e->settings)};
        SpOutcome outcome;

        PetscCall(SpSolveExactly(e, &task, &outcome));
        PetscCall(SpPCNoteOutcome(self, &task, &outcome));
    } else {
        PetscCall(SpEngineApply(e, transpose, r, z));
    }
    if (SpFailed(&e->failure)) {
        PetscCall(SpFillInfinity(z));
        PetscCall(SpPCReportFailure(pc, PC_SUBPC_ERROR));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCApplyEither(PC pc, PetscBool transpose, Vec r, Vec z)
{
    PetscFunctionBegin;
    PetscCall(SpPCRefreshUnlessIterated(pc));
    PetscCall(SpPCApplyAsBuilt(pc, transpose, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCApply(PC pc, Vec r, Vec z)
{
    return SpPCApplyEither(pc, PETSC_FALSE, r, z);
}

static inline PetscErrorCode SpPCApplyTranspose(PC pc, Vec r, Vec z)
{
    return SpPCApplyEither(pc, PETSC_TRUE, r, z);
}

/* One column that fails is a failure of all. PETSc's own loop would let the next column hide it. */
static inline PetscErrorCode SpPCApplyToColumns(PC pc, PetscBool transpose, Mat r, Mat z)
{
    PetscInt count;

    PetscFunctionBegin;
    PetscCall(MatGetSize(r, NULL, &count));
    PetscCall(SpPCRefreshUnlessIterated(pc));
    for (PetscInt k = 0; k < count; k++) {
        PetscErrorCode error;
        Vec in, out;

        PetscCall(MatDenseGetColumnVecRead(r, k, &in));
        PetscCall(MatDenseGetColumnVecWrite(z, k, &out));
        error = pc->failedreason ? SpFillInfinity(out) : SpPCApplyAsBuilt(pc, transpose, in, out);
        PetscCall(MatDenseRestoreColumnVecWrite(z, k, &out));
        PetscCall(MatDenseRestoreColumnVecRead(r, k, &in));
        PetscCall(error);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCMatApply(PC pc, Mat r, Mat z)
{
    return SpPCApplyToColumns(pc, PETSC_FALSE, r, z);
}

static inline PetscErrorCode SpPCMatApplyTranspose(PC pc, Mat r, Mat z)
{
    return SpPCApplyToColumns(pc, PETSC_TRUE, r, z);
}

static inline PetscErrorCode SpPCWarnUnlessFlexible(PC pc, KSP ksp)
{
    SpPC *self = (SpPC *)pc->data;
    PetscBool flexible;
    KSPType type;

    PetscFunctionBegin;
    if (self->warned || !self->engine.serial || !SpSettingsIs(&self->engine.settings, "method", "paper"))
        PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &flexible, KSPFGMRES, KSPPIPEFGMRES, KSPGCR, KSPPIPEGCR,
                                        KSPFCG, KSPPIPEFCG, KSPFBCGS, KSPFBCGSR, KSPRICHARDSON, KSPPREONLY, ""));
    if (flexible) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(KSPGetType(ksp, &type));
    PetscCall(
        PetscFPrintf(SpComm(pc), PETSC_STDERR,
                     "saddlepoint: warning: method paper is not a linear operator, and %s is not flexible, so its "
                     "residuals may be wrong. Use -ksp_type fgmres.\n",
                     type));
    self->warned = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCRefuseIndefinite(SpEngine *e, KSP ksp)
{
    const KSPType type = ((PetscObject)ksp)->type_name;
    PetscReal constraints = 0;

    PetscFunctionBegin;
    if (SpIsConjugateGradients(type) && !SpStopsAtNegativeCurvature(ksp) && e->problem.marks)
        PetscCall(VecSum(e->problem.marks, &constraints));
    SpRequire(constraints == 0, &e->failure,
              "%s needs a definite matrix, and one with constraints is not; use -ksp_type minres, gmres or preonly",
              type);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCPreSolve(PC pc, KSP ksp, Vec b, Vec x)
{
    SpPC *self = (SpPC *)pc->data;
    SpEngine *e = &self->engine;

    PetscFunctionBegin;
    (void)b, (void)x;
    PetscCall(SpPCRefresh(pc, SpNeedsDefiniteForm(((PetscObject)ksp)->type_name)));
    if (!SpFailed(&e->failure)) {
        PetscCall(SpPCRefuseIndefinite(e, ksp));
        self->was_refused = SpBool(SpFailed(&e->failure));
        if (self->was_refused) PetscCall(SpPCReportFailure(pc, PC_SETUP_ERROR));
    }
    /* PETSc 3.18 lets the last solve's failure spoil this one's first residual. */
    if (pc->failedreason == PC_NOERROR && ksp->reason == KSP_DIVERGED_PC_FAILED) ksp->reason = KSP_CONVERGED_ITERATING;
    PetscCall(SpPCWarnUnlessFlexible(pc, ksp));
    /* Knoll's initial guess is an application ahead of the KSP's routine. */
    self->is_iterated = SpBool(ksp->guess_knoll && SpIterates(ksp));
    if (ksp->ops->solve != SpWatchSolve) self->ksp_solve = ksp->ops->solve;
    ksp->ops->solve = SpWatchSolve;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own line under -ksp_converged_reason has no room for a cause or a warning. */
static inline PetscErrorCode SpPCPostSolve(PC pc, KSP ksp, Vec b, Vec x)
{
    SpPC *self = (SpPC *)pc->data;
    const SpFailure *failure = &self->engine.failure;
    const char *asked;

    PetscFunctionBegin;
    (void)b, (void)x;
    /* PCPreSolve() may be called without a solve. */
    if (ksp->ops->solve == SpWatchSolve) ksp->ops->solve = self->ksp_solve;
    self->is_iterated = PETSC_FALSE;
    if (!SpFailed(failure) && !SpFailed(&self->warning)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpDeferredGet(pc, &self->engine.settings.deferred, "-ksp_converged_reason", &asked));
    if (asked && SpFailed(failure)) PetscCall(PetscPrintf(SpComm(pc), "saddlepoint: %s\n", failure->text));
    else if (asked) PetscCall(PetscPrintf(SpComm(pc), "saddlepoint: warning: %s\n", self->warning.text));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCView(PC pc, PetscViewer viewer)
{
    const SpPC *self = (SpPC *)pc->data;
    const SpEngine *e = &self->engine;
    PetscBool ascii;

    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
    if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
    for (const SpPair *setting = e->settings.library; setting; setting = setting->next) {
        PetscCall(PetscViewerASCIIPrintf(viewer, "option %s: %s\n", setting->name, setting->value));
    }
    if (SpFailed(&e->failure)) PetscCall(PetscViewerASCIIPrintf(viewer, "failed: %s\n", e->failure.text));
    if (SpFailed(&self->warning)) PetscCall(PetscViewerASCIIPrintf(viewer, "warning: %s\n", self->warning.text));
    PetscCall(SpViewLines(self->remark.text, viewer));
    if (e->problem.from_operator) {
        PetscCall(PetscViewerASCIIPrintf(viewer, "built from the operator%s\n",
                                         e->has_hint ? ", with a Schur hint from the preconditioning matrix" : ""));
    }
    if (e->fields.labels)
        PetscCall(
            PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " fields, from %s\n", e->fields.count, e->fields.source));
    if (e->mode_count)
        PetscCall(PetscViewerASCIIPrintf(viewer, "near-nullspace: %" PetscInt_FMT " vectors\n", e->mode_count));
    PetscCall(e->serial ? SpViewLines(sp_summary(e->serial), viewer) : SpDistributedView(&e->distributed, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A script that was written for a field split names its fields, and may attach a near-nullspace to one. */
static inline PetscErrorCode SpPCSetSplit(PC pc, const char *name, IS rows)
{
    SpSettings *settings = &((SpPC *)pc->data)->engine.settings;
    size_t count = 0;

    PetscFunctionBegin;
    (void)name;
    while (settings->splits[count]) count++;
    if (count + 1 == PETSC_STATIC_ARRAY_LENGTH(settings->splits)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscObjectReference((PetscObject)rows));
    settings->splits[count] = rows;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* New settings take effect at the next solve, even if the matrix is the same. */
static inline void SpPCNoteSettings(PC pc)
{
    if (((SpPC *)pc->data)->engine.settings.changed) pc->setupcalled = PETSC_FALSE;
}

static inline PetscErrorCode SpPCSetFromOptions(PC pc, SpOptionItems items)
{
    SpSettings *settings = &((SpPC *)pc->data)->engine.settings;

    PetscFunctionBegin;
    PetscCall(SpSettingsRead(SpComm(pc), settings, items));
    PetscCall(SpDeferredCopy(pc, &settings->deferred));
    SpPCNoteSettings(pc);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next matrix may have another size, so the index sets go too, as a field split's does. */
static inline PetscErrorCode SpPCReset(PC pc)
{
    SpPC *self = (SpPC *)pc->data;

    PetscFunctionBegin;
    PetscCall(SpEngineDropSolvers(&self->engine));
    PetscCall(SpProblemDestroy(&self->engine.problem));
    PetscCall(SpFieldsDestroy(&self->engine.fields));
    PetscCall(SpSettingsDropIndexSets(&self->engine.settings));
    self->engine.failure.text[0] = self->warning.text[0] = self->remark.text[0] = '\0';
    self->engine.mode_count = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCDestroy(PC pc)
{
    PetscFunctionBegin;
    PetscCall(SpPCReset(pc));
    PetscCall(SpSettingsDestroy(&((SpPC *)pc->data)->engine.settings));
    PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetIS_C", NULL));
    PetscCall(PetscFree(pc->data));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCCreate(PC pc)
{
    SpPC *self;

    PetscFunctionBegin;
    PetscCall(PetscNew(&self));
    pc->data = self;
    pc->ops->setup = SpPCSetUp;
    pc->ops->apply = SpPCApply;
    pc->ops->matapply = SpPCMatApply;
    pc->ops->applytranspose = SpPCApplyTranspose;
#if PETSC_VERSION_GE(3, 24, 0)
    pc->ops->matapplytranspose = SpPCMatApplyTranspose;
#endif
    pc->ops->presolve = SpPCPreSolve;
    pc->ops->postsolve = SpPCPostSolve;
    pc->ops->setfromoptions = SpPCSetFromOptions;
    pc->ops->view = SpPCView;
    pc->ops->reset = SpPCReset;
    pc->ops->destroy = SpPCDestroy;
    PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetIS_C", SpPCSetSplit));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
