/* What the PC holds, and the steps that its callbacks share. */
#ifndef SADDLEPOINT_PETSC_SELF_H
#define SADDLEPOINT_PETSC_SELF_H

#include <petsc/private/kspimpl.h>

#include "whole.h"

typedef struct {
    SpEngine engine;
    PetscBool wants_definite, has_met_ksp; /* the last KSP needed the definite form; there has been one */
    PetscBool is_whole;                    /* an application is a whole solve just now */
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

/* Whether a word is among some that have spaces around them. */
static inline PetscBool SpIsAmong(const char *word, const char *words)
{
    char spaced[64];

    return SpBool(word && snprintf(spaced, sizeof spaced, " %s ", word) < (int)sizeof spaced && strstr(words, spaced));
}

static inline PetscBool SpNeedsDefiniteMatrix(KSPType type)
{
    return SpIsAmong(type, " cg groppcg pipecg pipecgrr pipelcg pipeprcg pipecg2 fcg pipefcg nash stcg gltr qcg ");
}

static inline PetscBool SpNeedsDefiniteForm(KSPType type)
{
    return SpBool(SpIsAmong(type, " minres symmlq cr pipecr ") || SpNeedsDefiniteMatrix(type));
}

/* Whether a KSP or PC is part of another linear solver. To miss one only costs time. PETSc shows it by a deeper tab,
 * which a SNES gives too, and by a prefix of its own. */
static inline PetscBool SpIsInner(PetscObject solver)
{
    const char *const stems[] = {"sub_",       "fieldsplit_",   "mg_levels_", "mg_coarse_", "redundant_",
                                 "telescope_", "redistribute_", "lsc_",       "pc_bddc_"};
    const char *prefix = solver->tablevel > 0 ? solver->prefix : NULL;

    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(stems) && prefix; k++) {
        for (const char *at = prefix; (at = strstr(at, stems[k])); at++) {
            if (at == prefix || at[-1] == '_') return PETSC_TRUE;
        }
    }
    return PETSC_FALSE;
}

/* Runs a whole solve and notes how it ended. */
static inline PetscErrorCode SpPCSolveWhole(SpPC *self, const SpTask *task, SpOutcome *outcome)
{
    SpEngine *e = &self->engine;

    PetscFunctionBegin;
    PetscCall(SpSolveWhole(e, task, outcome));
    if (SpOutcomeIsGood(&e->settings, task, outcome)) self->warning = outcome->message;
    else e->failure = outcome->message;
    PetscCall(PetscSNPrintf(self->remark.text, sizeof self->remark,
                            "%s: %" PetscInt_FMT " iterations, true relative residual %.1e, estimated error %.1e",
                            task->from_guess ? "the KSP fell short, and a whole solve took over" : "last whole solve",
                            outcome->iterations, outcome->residual, outcome->error));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
