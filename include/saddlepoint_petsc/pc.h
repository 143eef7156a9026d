/* The PC type: PETSc's callbacks, over the library on one rank and the distributed scheme on several. */
#ifndef SADDLEPOINT_PETSC_PC_H
#define SADDLEPOINT_PETSC_PC_H

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "distributed.h"
#include "serial.h"

typedef struct {
    SpSettings settings;
    sp_solver *serial;
    SpDistributed distributed;
    SpFailure failure;
    PetscBool from_operator, has_hint, warned;
    PetscObjectId operator_id; /* with its state, at the last setup */
    PetscObjectState operator_state;
} SpPC;

/* As PETSc's own PCs do, raises an error only under -ksp_error_if_not_converged. */
static inline PetscErrorCode SpPCReportFailure(PC pc, PCFailedReason reason)
{
    const SpPC *self = (SpPC *)pc->data;

    PetscFunctionBegin;
    PetscCall(PCSetFailedReason(pc, reason));
    PetscCall(PetscInfo(pc, "Failed: %s\n", self->failure.text));
    PetscCheck(!pc->erroriffailure, SpComm(pc), PETSC_ERR_NOT_CONVERGED, "saddlepoint: %s", self->failure.text);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCDropSolvers(SpPC *self)
{
    PetscFunctionBegin;
    sp_free(self->serial);
    self->serial = NULL;
    PetscCall(SpDistributedReset(&self->distributed));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCSetUp(PC pc)
{
    SpPC *self = (SpPC *)pc->data;
    SpProblem problem;
    PetscMPIInt ranks;

    PetscFunctionBegin;
    if (self->settings.changed) PetscCall(SpPCDropSolvers(self));
    self->settings.changed = PETSC_FALSE;
    self->failure.text[0] = '\0';
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCallMPI(MPI_Comm_size(SpComm(pc), &ranks));

    PetscCall(PetscMemzero(&problem, sizeof problem));
    PetscCall(SpProblemCreate(pc, &self->settings, &problem, &self->failure));
    self->from_operator = problem.from_operator;
    self->has_hint = SpBool(problem.hint);
    if (!SpFailed(&self->failure)) {
        if (ranks == 1 && !self->settings.distributed)
            PetscCall(SpSerialSetUp(&self->settings, &problem, &self->serial, &self->failure));
        else PetscCall(SpDistributedSetUp(pc, &self->settings, &problem, &self->distributed, &self->failure));
    }
    PetscCall(SpProblemDestroy(&problem));
    /* Converting some types counts as a change to the matrix, which would start a new setup at every application. */
    PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &pc->matstate));
    PetscCall(PetscObjectGetId((PetscObject)pc->mat, &self->operator_id));
    PetscCall(PetscObjectStateGet((PetscObject)pc->mat, &self->operator_state));
    if (SpFailed(&self->failure)) PetscCall(SpPCReportFailure(pc, PC_SETUP_ERROR));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Infinities are how a PC tells its KSP to look at the failed reason. */
static inline PetscErrorCode SpFillInfinity(Vec z)
{
    PetscInt length;
    PetscScalar *values;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(z, &length));
    PetscCall(VecGetArray(z, &values));
    for (PetscInt i = 0; i < length; i++) values[i] = INFINITY;
    PetscCall(VecRestoreArray(z, &values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCApplyEither(PC pc, PetscBool transpose, Vec r, Vec z)
{
    SpPC *self = (SpPC *)pc->data;

    PetscFunctionBegin;
    if (pc->failedreason == PC_SETUP_ERROR) {
        PetscCall(SpFillInfinity(z));
    } else if (!self->serial) {
        PetscCall(SpSchemeApply(&self->distributed.scheme, transpose, r, z));
    } else {
        self->failure.text[0] = '\0';
        PetscCall(SpSerialApply(self->serial, transpose, r, z, &self->failure));
        if (SpFailed(&self->failure)) {
            PetscCall(SpFillInfinity(z));
            PetscCall(SpPCReportFailure(pc, PC_SUBPC_ERROR));
        }
    }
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

static inline PetscErrorCode SpPCWarnUnlessFlexible(PC pc, KSP ksp)
{
    SpPC *self = (SpPC *)pc->data;
    PetscBool flexible;
    KSPType type;

    PetscFunctionBegin;
    if (self->warned || !self->serial || !SpSettingsIs(&self->settings, "method", "paper"))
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

/* PETSc repeats a setup only when the preconditioning matrix changes, but ours may rest on the operator. */
static inline PetscErrorCode SpPCPreSolve(PC pc, KSP ksp, Vec b, Vec x)
{
    SpPC *self = (SpPC *)pc->data;
    PetscObjectId id;
    PetscObjectState state;

    PetscFunctionBegin;
    (void)b, (void)x;
    /* Without a new KSPSetOperators(), PETSc 3.18 leaves the setup to the first application. */
    PetscCall(PCSetUp(pc));
    /* A right-hand side that could not be applied says nothing about the next one. */
    if (pc->failedreason == PC_SUBPC_ERROR) PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCall(PetscObjectGetId((PetscObject)pc->mat, &id));
    PetscCall(PetscObjectStateGet((PetscObject)pc->mat, &state));
    if (self->from_operator && !pc->reusepreconditioner && (id != self->operator_id || state != self->operator_state)) {
        PetscCall(SpPCSetUp(pc));
    }
    /* PETSc 3.18 lets the last solve's failure spoil this one's first residual. */
    if (pc->failedreason == PC_NOERROR && ksp->reason == KSP_DIVERGED_PC_FAILED) ksp->reason = KSP_CONVERGED_ITERATING;
    PetscCall(SpPCWarnUnlessFlexible(pc, ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own line under -ksp_converged_reason has no room for the cause. */
static inline PetscErrorCode SpPCPostSolve(PC pc, KSP ksp, Vec b, Vec x)
{
    const SpPC *self = (SpPC *)pc->data;
    PetscBool asked;

    PetscFunctionBegin;
    (void)b, (void)x;
    if (!SpFailed(&self->failure)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(
        PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_converged_reason", &asked));
    if (asked) PetscCall(PetscPrintf(SpComm(pc), "saddlepoint: %s\n", self->failure.text));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCView(PC pc, PetscViewer viewer)
{
    const SpPC *self = (SpPC *)pc->data;
    PetscBool ascii;

    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
    if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
    for (const SpSetting *setting = self->settings.library; setting; setting = setting->next) {
        PetscCall(PetscViewerASCIIPrintf(viewer, "option %s: %s\n", setting->name, setting->value));
    }
    if (SpFailed(&self->failure)) PetscCall(PetscViewerASCIIPrintf(viewer, "failed: %s\n", self->failure.text));
    if (self->from_operator) {
        PetscCall(PetscViewerASCIIPrintf(viewer, "built from the operator%s\n",
                                         self->has_hint ? ", with a Schur hint from the preconditioning matrix" : ""));
    }
    if (self->serial) PetscCall(SpSerialView(self->serial, viewer));
    else PetscCall(SpDistributedView(&self->distributed, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* New settings take effect at the next solve, even if the matrix is the same. */
static inline void SpPCNoteSettings(PC pc)
{
    if (((SpPC *)pc->data)->settings.changed) pc->setupcalled = PETSC_FALSE;
}

static inline PetscErrorCode SpPCSetFromOptions(PC pc, SpOptionItems items)
{
    PetscFunctionBegin;
    PetscCall(SpSettingsRead(SpComm(pc), &((SpPC *)pc->data)->settings, items));
    SpPCNoteSettings(pc);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next matrix may have another size, so the index set goes too, as a field split's does. */
static inline PetscErrorCode SpPCReset(PC pc)
{
    SpPC *self = (SpPC *)pc->data;

    PetscFunctionBegin;
    PetscCall(SpPCDropSolvers(self));
    PetscCall(ISDestroy(&self->settings.constraints));
    self->failure.text[0] = '\0';
    self->from_operator = PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCDestroy(PC pc)
{
    PetscFunctionBegin;
    PetscCall(SpPCReset(pc));
    PetscCall(SpSettingsDestroy(&((SpPC *)pc->data)->settings));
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
    pc->ops->applytranspose = SpPCApplyTranspose;
    pc->ops->presolve = SpPCPreSolve;
    pc->ops->postsolve = SpPCPostSolve;
    pc->ops->setfromoptions = SpPCSetFromOptions;
    pc->ops->view = SpPCView;
    pc->ops->reset = SpPCReset;
    pc->ops->destroy = SpPCDestroy;
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
