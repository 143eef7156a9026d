/* Several ranks: a short GMRES run that tells how good a preconditioner is, since the user's KSP never reports back. */
#ifndef SADDLEPOINT_PETSC_PROBE_H
#define SADDLEPOINT_PETSC_PROBE_H

#include "scheme.h"

/* Long enough to get past the plateau with which GMRES starts on a convective flow. */
#define SP_PROBE_ITERATIONS 40
/* Deep enough that a few slow modes among a million fast ones show. */
#define SP_PROBE_REDUCTION 1e-4
/* The forecast is for this reduction. */
#define SP_FORECAST_REDUCTION 1e-8
/* Above this forecast, restarted GMRES is likely to stall. */
#define SP_BEARABLE_FORECAST 300
/* The image of noise has few smooth modes, so real solves take up to this many times its forecast. */
#define SP_IMAGE_PENALTY 3

/* The probe runs on the system scaled to a unit diagonal, so that no choice of units hides a block. */
typedef struct {
    SpScheme *scheme;
    Mat matrix;
    Vec sizes, solution;
    Vec load;  /* noise on a constant, which stirs the smooth modes as real loads do; in range for the constraints */
    Vec image; /* of noise: an easier right-hand side, but in range whatever the nullspace */
} SpProbe;

static inline PetscErrorCode SpProbeApply(PC shell, Vec r, Vec z)
{
    SpProbe *probe;

    PetscFunctionBegin;
    PetscCall(PCShellGetContext(shell, &probe));
    PetscCall(VecPointwiseMult(z, r, probe->sizes));
    PetscCall(SpSchemeApply(probe->scheme, PETSC_FALSE, z, z));
    PetscCall(VecPointwiseMult(z, z, probe->sizes));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over `whole` and scales it. */
static inline PetscErrorCode SpProbeCreate(SpScheme *s, Mat whole, SpProbe *probe)
{
    const SpBlocks *blocks = &s->blocks;
    Vec force = s->in[SP_PRIMAL];

    PetscFunctionBegin;
    probe->scheme = s;
    probe->matrix = whole;
    PetscCall(MatCreateVecs(whole, &probe->solution, &probe->image));
    PetscCall(VecDuplicate(probe->image, &probe->load));
    PetscCall(VecDuplicate(probe->image, &probe->sizes));
    PetscCall(SpBlocksWholeDiagonal(blocks, probe->sizes));
    PetscCall(VecSqrtAbs(probe->sizes));
    PetscCall(VecCopy(probe->sizes, s->whole_in));
    PetscCall(VecReciprocal(s->whole_in));
    PetscCall(MatDiagonalScale(whole, s->whole_in, s->whole_in));

    PetscCall(SpFillNoise(probe->solution));
    PetscCall(VecISSet(probe->solution, blocks->rows[SP_FIXED], 0));
    PetscCall(MatMult(whole, probe->solution, probe->image));
    PetscCall(SpFillNoise(force));
    PetscCall(VecShift(force, 1));
    PetscCall(VecCopy(probe->image, probe->load));
    PetscCall(VecISCopy(probe->load, blocks->rows[SP_PRIMAL], SCATTER_FORWARD, force));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that a solve would take at the probe's rate, from the true residual. Infinite if that did not fall. */
static inline PetscErrorCode SpProbeSolve(SpProbe *probe, Vec rhs, PetscReal reduction, PetscReal *forecast)
{
    Vec residual = probe->scheme->whole_in;
    PetscReal before, after;
    PetscInt iterations;
    KSP ksp;
    PC shell;

    PetscFunctionBegin;
    PetscCall(KSPCreate(SpComm(probe->matrix), &ksp));
    /* Without a prefix it would answer to the user's -ksp_converged_reason. */
    PetscCall(KSPSetOptionsPrefix(ksp, "saddlepoint_probe_"));
    PetscCall(KSPSetOperators(ksp, probe->matrix, probe->matrix));
    PetscCall(KSPSetType(ksp, KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp, SP_PROBE_ITERATIONS));
    PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
    PetscCall(KSPSetTolerances(ksp, reduction, 0, PETSC_MAX_REAL, SP_PROBE_ITERATIONS));
    PetscCall(KSPGetPC(ksp, &shell));
    PetscCall(PCSetType(shell, PCSHELL));
    PetscCall(PCShellSetContext(shell, probe));
    PetscCall(PCShellSetApply(shell, SpProbeApply));
    PetscCall(KSPSolve(ksp, rhs, probe->solution));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPDestroy(&ksp));

    PetscCall(MatResidual(probe->matrix, rhs, probe->solution, residual));
    PetscCall(VecNorm(rhs, NORM_2, &before));
    PetscCall(VecNorm(residual, NORM_2, &after));
    if (after == 0) *forecast = (PetscReal)iterations;
    else
        *forecast =
            after < before ? (PetscReal)iterations * log(SP_FORECAST_REDUCTION) / log(after / before) : INFINITY;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the load defeats the preconditioner, it may only lie outside the range of a singular matrix. */
static inline PetscErrorCode SpProbeRun(SpProbe *probe, PetscReal *forecast)
{
    PetscReal in_range;

    PetscFunctionBegin;
    PetscCall(SpProbeSolve(probe, probe->load, SP_PROBE_REDUCTION, forecast));
    if (*forecast > SP_BEARABLE_FORECAST) {
        PetscCall(SpProbeSolve(probe, probe->image, SP_FORECAST_REDUCTION, &in_range));
        *forecast = fmin(*forecast, SP_IMAGE_PENALTY * in_range);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpProbeDestroy(SpProbe *probe)
{
    PetscFunctionBegin;
    PetscCall(MatDestroy(&probe->matrix));
    PetscCall(VecDestroy(&probe->sizes));
    PetscCall(VecDestroy(&probe->load));
    PetscCall(VecDestroy(&probe->image));
    PetscCall(VecDestroy(&probe->solution));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
