/* A whole solve in the place of LU.
 *
 * An eigensolver, a Schur complement or an outer GMRES takes the result for exact, and cannot say what accuracy it
 * needs. So unless the user has set `rtol`, the solve aims at rounding level. The default `rtol` decides on success. */
#ifndef SADDLEPOINT_PETSC_EXACT_H
#define SADDLEPOINT_PETSC_EXACT_H

#include "whole.h"

/* About the relative residual that LU leaves of a well-conditioned system. */
#define SP_EXACT_RTOL 1e-14

/* Judges by the task's own limits what an attempt at rounding level has left, and goes on from there if need be. */
static inline PetscErrorCode SpSettleForTolerance(SpEngine *e, const SpTask *task, SpOutcome *outcome)
{
    const SpOutcome attempt = *outcome;
    SpTask rest = *task;

    PetscFunctionBegin;
    rest.from_guess = PETSC_TRUE;
    rest.limits.iterations = PetscMax(task->limits.iterations - attempt.iterations, 0);
    PetscCall(SpSolveWhole(e, &rest, outcome));
    outcome->iterations += attempt.iterations;
    if (outcome->status == SP_OK && attempt.status != SP_ROUNDING_LIMIT)
        PetscCall(PetscSNPrintf(outcome->message.text, sizeof outcome->message,
                                "the tolerance is met, but the solution is less accurate than LU's: %s",
                                attempt.message.text));
    /* With no iteration left, the second verdict knows less about the cause. */
    if (outcome->status == SP_ITERATION_LIMIT && rest.limits.iterations == 0) *outcome = attempt;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSolveExactly(SpEngine *e, const SpTask *task, SpOutcome *outcome)
{
    SpTask attempt = *task;

    PetscFunctionBegin;
    if (!SpSettingsGet(&e->settings, "rtol", NULL)) attempt.limits.rtol = SP_EXACT_RTOL;
    PetscCall(SpSolveWhole(e, &attempt, outcome));
    if (attempt.limits.rtol == task->limits.rtol || outcome->status <= SP_OK || SpFailed(&e->failure))
        PetscFunctionReturn(PETSC_SUCCESS);
    if (outcome->status == SP_ROUNDING_LIMIT && outcome->residual <= task->limits.rtol &&
        SpOutcomeIsGood(&e->settings, task, outcome)) {
        outcome->status = SP_OK;
        outcome->message.text[0] = '\0';
    } else {
        PetscCall(SpSettleForTolerance(e, task, outcome));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
