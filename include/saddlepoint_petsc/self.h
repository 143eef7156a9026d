/* What the PC holds, and the steps that its callbacks share. */
#ifndef SADDLEPOINT_PETSC_SELF_H
#define SADDLEPOINT_PETSC_SELF_H

#include "exact.h"
#include "krylov.h"

typedef struct {
    SpEngine engine;
    PetscBool wants_definite, has_met_ksp; /* the last KSP needed the definite form; there has been one */
    PetscBool is_iterated;                 /* a KSP is iterating around the PC just now */
    PetscBool was_refused;                 /* for its KSP, and not for its matrix */
    PetscBool warned;                      /* of a KSP that is not flexible */
    SpFailure warning, remark;             /* on the last solve */
    PetscErrorCode (*ksp_solve)(KSP);      /* the KSP's own, while ours stands in its place */
    void *watch;                           /* of the solve that is running */
} SpPC;

/* As PETSc's own PCs do, raises an error only under -ksp_error_if_not_converged. */
static inline PetscErrorCode SpPCReportFailure(PC pc, PCFailedReason reason)
{
    const char *text = ((SpPC *)pc->data)->engine.failure.text;

    PetscFunctionBegin;
    PetscCall(PCSetFailedReason(pc, reason));
    PetscCall(PetscInfo(pc, "Failed: %s\n", text));
    PetscCheck(!pc->erroriffailure, SpComm(pc), PETSC_ERR_NOT_CONVERGED, "saddlepoint: %s", text);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPCBuild(PC pc, PetscBool definite)
{
    SpEngine *e = &((SpPC *)pc->data)->engine;

    PetscFunctionBegin;
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCall(SpEngineSetUp(pc, e, definite));
    /* Converting some types counts as a change to the matrix, which would start a new setup at every application. */
#if PETSC_VERSION_LT(3, 26, 0)
    PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &pc->matstate));
#else
    PetscCall(MatGetState(pc->pmat, &pc->matstate));
#endif
    if (SpFailed(&e->failure)) PetscCall(SpPCReportFailure(pc, PC_SETUP_ERROR));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps what there is to say of a whole solve. */
static inline PetscErrorCode SpPCNoteOutcome(SpPC *self, const SpTask *task, const SpOutcome *outcome)
{
    SpEngine *e = &self->engine;

    PetscFunctionBegin;
    if (!SpOutcomeIsGood(&e->settings, task, outcome)) e->failure = outcome->message;
    else if (SpFailed(&outcome->message)) self->warning = outcome->message;
    PetscCall(PetscSNPrintf(self->remark.text, sizeof self->remark,
                            "%s: %" PetscInt_FMT " iterations, true relative residual %.1e, estimated error %.1e",
                            task->from_guess ? "the KSP fell short, and a whole solve took over" : "last whole solve",
                            outcome->iterations, outcome->residual, outcome->error));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
