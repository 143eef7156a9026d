/* One face on the library, which works on one rank, and the distributed scheme. */
#ifndef SADDLEPOINT_PETSC_ENGINE_H
#define SADDLEPOINT_PETSC_ENGINE_H

#include "distributed.h"
#include "serial.h"

/* A matrix is symmetric enough for MINRES up to this, which is far above the rounding of its assembly. */
#define SP_NEARLY_SYMMETRIC 1e-9

typedef struct {
    SpSettings settings;
    SpProblem problem;
    SpFields fields;
    sp_solver *serial;
    SpDistributed distributed;
    SpFailure failure;
    PetscBool has_hint;
    PetscInt mode_count; /* of the near-nullspace */
    PetscBool definite; /* the form for MINRES is in place, which the distributed scheme gives on any number of ranks */
    PetscBool empty;    /* the matrix has no rows, as an idle rank's subdomain */
    uint64_t stamps[2]; /* of the operator and the preconditioning matrix, at the last setup */
} SpEngine;

static inline PetscErrorCode SpEngineDropSolvers(SpEngine *e)
{
    PetscFunctionBegin;
    sp_free(e->serial);
    e->serial = NULL;
    e->definite = PETSC_FALSE;
    PetscCall(SpDistributedReset(&e->distributed));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpStamps(PC pc, uint64_t stamps[2])
{
    PetscFunctionBegin;
    stamps[0] = stamps[1] = 0;
    PetscCall(SpMatStamp(pc->mat, &stamps[0]));
    PetscCall(SpMatStamp(pc->pmat, &stamps[1]));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a matrix that the setup rests on has changed since. PETSc itself sees neither the operator nor the blocks of
 * a NEST. */
static inline PetscErrorCode SpEngineIsOutdated(PC pc, const SpEngine *e, PetscBool *outdated)
{
    uint64_t now[2];
    PetscInt changed;

    PetscFunctionBegin;
    PetscCall(SpStamps(pc, now));
    PetscCall(SpGlobalMax(SpComm(pc), now[1] != e->stamps[1] || (e->problem.from_operator && now[0] != e->stamps[0]),
                          &changed));
    *outdated = SpBool(changed);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the definite form. It leaves nothing built if no plan has one for this matrix and these options. */
static inline PetscErrorCode SpEngineSetUpDefinite(PC pc, SpEngine *e)
{
    SpFailure refusal = {""};
    PetscReal asymmetry, sign;
    PetscBool is_one_signed;
    Vec sizes;

    PetscFunctionBegin;
    if (!e->definite) PetscCall(SpEngineDropSolvers(e));
    if (SpSettingsIs(&e->settings, "storage", "triangle")) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecDuplicate(e->problem.marks, &sizes));
    PetscCall(SpUsableDiagonal(e->problem.matrix, sizes, &sign, &is_one_signed));
    PetscCall(SpMatAsymmetry(e->problem.matrix, sizes, &asymmetry));
    PetscCall(VecDestroy(&sizes));
    e->definite = PETSC_TRUE;
    SpRequire(asymmetry < SP_NEARLY_SYMMETRIC, &e->failure,
              "the KSP needs a symmetric matrix, but the skew part of this one is %.1e of the rest; use -ksp_type "
              "gmres or preonly",
              asymmetry);
    PetscCall(SpDistributedCheck(&e->settings, &refusal));
    if (!SpFailed(&refusal)) PetscCall(SpDistributedSetUp(pc, &e->settings, &e->problem, PETSC_TRUE, &e->distributed));
    if (!SpDistributedIsBuilt(&e->distributed)) PetscCall(SpEngineDropSolvers(e));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the problem that is in place. */
static inline PetscErrorCode SpEngineBuild(PC pc, SpEngine *e, PetscBool definite)
{
    PetscMPIInt ranks;

    PetscFunctionBegin;
    PetscCallMPI(MPI_Comm_size(SpComm(pc), &ranks));
    if (definite) PetscCall(SpEngineSetUpDefinite(pc, e));
    else if (e->definite) PetscCall(SpEngineDropSolvers(e));
    if (e->definite) PetscFunctionReturn(PETSC_SUCCESS);
    if (ranks == 1 && !e->settings.distributed) {
        PetscCall(SpSerialSetUp(&e->settings, &e->problem, &e->fields, &e->serial, &e->failure));
        /* The library has its own copies. */
        PetscCall(MatDestroy(&e->problem.matrix));
        PetscCall(MatDestroy(&e->problem.hint));
        PetscCall(SpSpanDestroy(&e->problem.near_nullspace));
        PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(SpDistributedCheck(&e->settings, &e->failure));
    if (SpFailed(&e->failure)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpDistributedSetUp(pc, &e->settings, &e->problem, PETSC_FALSE, &e->distributed));
    SpRequire(SpDistributedIsBuilt(&e->distributed), &e->failure,
              "every method that the options and this PETSc allow broke down or made no progress");
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpEngineSetUp(PC pc, SpEngine *e, PetscBool definite)
{
    PetscInt rows, columns;

    PetscFunctionBegin;
    if (e->settings.changed) PetscCall(SpEngineDropSolvers(e));
    e->settings.changed = PETSC_FALSE;
    e->failure.text[0] = '\0';
    PetscCall(SpProblemDestroy(&e->problem));
    PetscCall(MatGetSize(pc->pmat, &rows, &columns));
    e->empty = SpBool(rows == 0 && columns == 0);
    if (!e->empty) PetscCall(SpProblemCreate(pc, &e->settings, &e->problem, &e->failure));
    e->has_hint = SpBool(e->problem.hint);
    e->mode_count = e->problem.near_nullspace.count;
    if (!e->empty && !SpFailed(&e->failure)) {
        PetscCall(SpFieldsRefresh(pc, e->settings.splits, e->problem.marks, &e->fields));
        PetscCall(SpEngineBuild(pc, e, definite));
    }
    PetscCall(SpStamps(pc, e->stamps));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* One linear application. A failure is left in the engine. */
static inline PetscErrorCode SpEngineApply(SpEngine *e, PetscBool transpose, Vec r, Vec z)
{
    PetscFunctionBegin;
    if (e->serial) {
        PetscCall(SpSerialApply(e->serial, transpose, r, z, &e->failure));
        PetscFunctionReturn(PETSC_SUCCESS);
    }
    SpRequire(SpDistributedIsBuilt(&e->distributed), &e->failure, "an inner solver broke down");
    PetscCall(e->definite ? SpSchemeApplyDefinite(&e->distributed.scheme, r, z)
                          : SpSchemeApply(&e->distributed.scheme, transpose, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the planner how an iteration is going; see sp_observe(). */
static inline PetscErrorCode SpEngineObserve(SpEngine *e, PetscInt iteration, PetscReal residual, PetscReal target,
                                             PetscInt allowed, PetscBool *goes_on)
{
    PetscFunctionBegin;
    if (e->serial) *goes_on = SpBool(sp_observe(e->serial, iteration, residual, target) != SP_STALLED);
    else PetscCall(SpDistributedObserve(&e->distributed, iteration, residual, target, allowed, goes_on));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
