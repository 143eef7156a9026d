/* The error of each field, as the preconditioned residual shows it. */
#ifndef SADDLEPOINT_PETSC_ESTIMATE_H
#define SADDLEPOINT_PETSC_ESTIMATE_H

#include "engine.h"

/* Each error is over its field's norm, and at most 1. */
typedef struct {
    PetscReal worst;    /* among the primal unknowns, the multipliers and the user's fields */
    PetscReal of_roles; /* among the first two alone */
    char field[64];     /* the worst, in words */
} SpEstimate;

/* Sums the squares of the error and of x, in pairs: for the two roles, and then for each of the user's fields. Fixed
   unknowns are in none: a pinned pressure would hide the velocity. */
static inline PetscErrorCode SpSumSquaresByField(const SpEngine *e, Vec error, Vec x, PetscReal *squares)
{
    const PetscScalar *values, *errors, *labels = NULL;
    PetscInt length;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(error, &length));
    PetscCall(VecGetArrayRead(x, &values));
    PetscCall(VecGetArrayRead(error, &errors));
    if (e->fields.labels) PetscCall(VecGetArrayRead(e->fields.labels, &labels));
    for (PetscInt i = 0; i < length; i++) {
        const PetscInt role = e->problem.roles[i], groups[] = {role, labels ? SP_FIXED + (PetscInt)labels[i] : -1};

        for (int k = 0; k < 2 && role != SP_FIXED && groups[k] >= 0; k++) {
            squares[2 * groups[k]] += errors[i] * errors[i];
            squares[2 * groups[k] + 1] += values[i] * values[i];
        }
    }
    if (e->fields.labels) PetscCall(VecRestoreArrayRead(e->fields.labels, &labels));
    PetscCall(VecRestoreArrayRead(error, &errors));
    PetscCall(VecRestoreArrayRead(x, &values));
    PetscCall(SpGlobalSums(SpComm(error), (int)(2 * (SP_FIXED + e->fields.count)), squares));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* For x, whose residual is r. */
static inline PetscErrorCode SpEstimateError(SpEngine *e, PetscBool transpose, Vec x, Vec r, SpEstimate *estimate)
{
    const PetscInt groups = SP_FIXED + e->fields.count;
    PetscInt worst = SP_PRIMAL;
    PetscReal *squares;
    Vec error;

    PetscFunctionBegin;
    PetscCall(VecDuplicate(e->problem.marks, &error));
    PetscCall(SpEngineApply(e, transpose, r, error));
    PetscCall(PetscCalloc1(2 * groups, &squares));
    PetscCall(SpSumSquaresByField(e, error, x, squares));
    estimate->worst = estimate->of_roles = 0;
    for (PetscInt k = 0; k < groups; k++) {
        const PetscReal wrong = squares[2 * k], size = squares[2 * k + 1];
        const PetscReal relative = wrong == 0 ? 0 : wrong < size ? sqrt(wrong / size) : 1;

        if (relative > estimate->worst) estimate->worst = relative, worst = k;
        if (k < SP_FIXED) estimate->of_roles = estimate->worst;
    }
    if (worst < SP_FIXED)
        PetscCall(PetscStrncpy(estimate->field, worst == SP_PRIMAL ? "the primal unknowns" : "the multipliers",
                               sizeof estimate->field));
    else
        PetscCall(PetscSNPrintf(estimate->field, sizeof estimate->field, "the unknowns of field %" PetscInt_FMT,
                                worst - SP_FIXED));
    PetscCall(PetscFree(squares));
    PetscCall(VecDestroy(&error));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
