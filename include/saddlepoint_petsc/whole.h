/* A whole solve: by sp_solve() where that can be, and else by cycles of GMRES between true residuals.
 *
 * The cycles run on the system scaled to a unit diagonal, so that no choice of units hides a block. */
#ifndef SADDLEPOINT_PETSC_WHOLE_H
#define SADDLEPOINT_PETSC_WHOLE_H

#include "estimate.h"

/* Enough for convection-dominated flow. The vectors are allocated as they are needed. */
#define SP_RESTART 200
/* A cycle aims this far below what the tests ask, since they do not fall together. */
#define SP_AIM 0.5
/* Gram-Schmidt in one pass gains no more than this in one cycle. */
#define SP_DEEPEST_CYCLE 1e-11
/* The scaled residual may be this many times `rtol`; it is there so that a penalty row cannot hide the others. */
#define SP_SCALED_SLACK 100
/* The preconditioned residual misses the slowest modes of the error, and is multiplied by this. */
#define SP_ERROR_MARGIN 10
/* A scaled residual of this many rounding units of the solution is as small as a refined LU's. */
#define SP_ROUNDING_UNITS 16
/* At rounding level a solution must still have so small a scaled residual, or it has only grown along a null mode. */
#define SP_NATURAL 1e-9
/* A cycle that leaves more than this of the residual has made no progress. */
#define SP_NO_PROGRESS 0.7

typedef struct {
    SpEngine *engine;
    const SpTask *task;
    Mat matrix;
    Vec scales, x, b, r, work;
    PetscReal load, scaled_load; /* the norms of b; see SpWholeStart() */
    PetscReal first, target;     /* of the present cycle: its first residual, and the share of that to reach */
    PetscInt allowed;
    PetscBool is_watched, goes_on;
} SpWhole;

static inline PetscErrorCode SpWholeMultiply(Mat shell, Vec v, Vec image)
{
    SpWhole *w;

    PetscFunctionBegin;
    PetscCall(MatShellGetContext(shell, &w));
    PetscCall(w->task->transpose ? MatMultTranspose(w->matrix, v, image) : MatMult(w->matrix, v, image));
    PetscCall(VecPointwiseMult(image, image, w->scales));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWholePrecondition(PC shell, Vec r, Vec z)
{
    SpWhole *w;

    PetscFunctionBegin;
    PetscCall(PCShellGetContext(shell, &w));
    PetscCall(VecPointwiseDivide(w->work, r, w->scales));
    PetscCall(SpEngineApply(w->engine, w->task->transpose, w->work, z));
    if (SpFailed(&w->engine->failure)) PetscCall(VecZeroEntries(z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWholeTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                                         void *context)
{
    SpWhole *w = (SpWhole *)context;

    PetscFunctionBegin;
    (void)ksp;
    if (iteration == 0) w->first = norm;
    if (w->is_watched && norm > 0)
        PetscCall(
            SpEngineObserve(w->engine, iteration, norm / w->first, w->target, w->allowed - iteration, &w->goes_on));
    *reason = norm <= w->target * w->first ? KSP_CONVERGED_RTOL
              : w->goes_on                 ? KSP_CONVERGED_ITERATING
                                           : KSP_CONVERGED_ITS;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWholeCreateKsp(SpWhole *w, KSP *ksp)
{
    PetscInt rows, order;
    Mat scaled;
    PC shell;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(w->b, &rows));
    PetscCall(VecGetSize(w->b, &order));
    PetscCall(MatCreateShell(SpComm(w->b), rows, rows, order, order, w, &scaled));
    PetscCall(MatShellSetOperation(scaled, MATOP_MULT, (void (*)(void))SpWholeMultiply));
    PetscCall(KSPCreate(SpComm(w->b), ksp));
    /* Without a prefix it would answer to the user's -ksp_converged_reason. */
    PetscCall(KSPSetOptionsPrefix(*ksp, "saddlepoint_whole_"));
    PetscCall(KSPSetOperators(*ksp, scaled, scaled));
    PetscCall(KSPSetType(*ksp, KSPFGMRES));
    PetscCall(KSPGMRESSetRestart(*ksp, SP_RESTART));
    PetscCall(KSPSetConvergenceTest(*ksp, SpWholeTest, w, NULL));
    PetscCall(KSPGetPC(*ksp, &shell));
    PetscCall(PCSetType(shell, PCSHELL));
    PetscCall(PCShellSetContext(shell, w));
    PetscCall(PCShellSetApply(shell, SpWholePrecondition));
    PetscCall(MatDestroy(&scaled));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the scaled residual of x in r, and gives its norm and the true one. */
static inline PetscErrorCode SpWholeResidual(SpWhole *w, PetscReal *plain, PetscReal *scaled)
{
    PetscFunctionBegin;
    PetscCall(w->task->transpose ? MatMultTranspose(w->matrix, w->x, w->work) : MatMult(w->matrix, w->x, w->work));
    PetscCall(VecAYPX(w->work, -1, w->b));
    PetscCall(VecPointwiseMult(w->r, w->work, w->scales));
    PetscCall(VecNorm(w->work, NORM_2, plain));
    PetscCall(VecNorm(w->r, NORM_2, scaled));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges x as sp_solve() does. If that does not end the solve, it sets the next cycle's target. */
static inline PetscErrorCode SpWholeJudge(SpWhole *w, PetscBool is_stuck, PetscReal *scaled, SpOutcome *outcome)
{
    const SpLimits limits = w->task->limits;
    const PetscReal wanted = fmax(limits.rtol * w->load, limits.atol),
                    tolerance = SpErrorTolerance(&w->engine->settings, limits.rtol);
    PetscReal plain, size, rounding;
    SpEstimate estimate = {1, 1, ""};

    PetscFunctionBegin;
    PetscCall(SpWholeResidual(w, &plain, scaled));
    outcome->residual = w->load > 0 ? plain / w->load : 0;
    outcome->status = plain <= limits.atol ? SP_OK : SP_STALLED;
    if (outcome->status == SP_OK || !(*scaled > 0)) PetscFunctionReturn(PETSC_SUCCESS);
    w->target = fmin(wanted / plain, SP_SCALED_SLACK * limits.rtol * w->scaled_load / *scaled);
    outcome->error = 1;
    if (w->target >= 1 || is_stuck) {
        PetscCall(SpEstimateError(w->engine, w->task->transpose, w->x, w->work, &estimate));
        outcome->error = SP_ERROR_MARGIN * estimate.worst;
        if (outcome->error > 0) w->target = fmin(w->target, tolerance / outcome->error);
    }
    PetscCall(VecPointwiseDivide(w->work, w->x, w->scales));
    PetscCall(VecNorm(w->work, NORM_2, &size));
    rounding = fmin(SP_ROUNDING_UNITS * PETSC_MACHINE_EPSILON * (size + w->scaled_load), SP_NATURAL * w->scaled_load);
    if (w->target >= 1) outcome->status = SP_OK;
    else if (is_stuck && *scaled <= rounding) outcome->status = plain <= wanted ? SP_OK : SP_ROUNDING_LIMIT;
    /* A user's field may be zero, and then has no right digit even where an LU would do no better. */
    if (outcome->status == SP_ROUNDING_LIMIT) outcome->error = SP_ERROR_MARGIN * estimate.of_roles;
    /* No cycle can aim far below rounding. */
    w->target = fmin(fmax(SP_AIM * w->target, fmax(SP_DEEPEST_CYCLE, rounding / SP_ROUNDING_UNITS / *scaled)), SP_AIM);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWholeIterate(SpWhole *w, KSP ksp, Vec step, SpOutcome *outcome)
{
    SpEngine *e = w->engine;
    PetscReal scaled, before;
    PetscBool is_stuck = PETSC_FALSE, changed = PETSC_TRUE;
    PetscInt taken;

    PetscFunctionBegin;
    PetscCall(SpWholeJudge(w, PETSC_FALSE, &scaled, outcome));
    while (outcome->status == SP_STALLED && !SpFailed(&e->failure)) {
        w->allowed = w->task->limits.iterations - outcome->iterations;
        if (w->allowed <= 0) outcome->status = SP_ITERATION_LIMIT;
        if (w->allowed <= 0) break;
        w->goes_on = PETSC_TRUE;
        PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_MAX_REAL, PetscMin(w->allowed, SP_RESTART)));
        PetscCall(KSPSolve(ksp, w->r, step));
        PetscCall(KSPGetIterationNumber(ksp, &taken));
        outcome->iterations += PetscMax(taken, 1);
        PetscCall(VecCopy(w->x, w->r));
        PetscCall(VecAXPY(w->x, 1, step));
        PetscCall(VecCopy(w->r, step));
        before = scaled;
        PetscCall(SpWholeJudge(w, PETSC_FALSE, &scaled, outcome));
        is_stuck = SpBool(outcome->status == SP_STALLED && !(scaled < SP_NO_PROGRESS * before));
        if (is_stuck && !(scaled <= before)) PetscCall(VecCopy(step, w->x));
        if (is_stuck) PetscCall(SpWholeJudge(w, PETSC_TRUE, &scaled, outcome));
        if (outcome->status != SP_STALLED || (w->goes_on && !is_stuck) ||
            outcome->iterations >= w->task->limits.iterations)
            continue;
        changed = PETSC_FALSE;
        if (w->is_watched) PetscCall(SpDistributedSteer(&e->distributed, "change", &changed));
        if (!changed && w->goes_on) break;
        w->is_watched = changed;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWholeDescribe(const SpEngine *e, SpOutcome *outcome)
{
    const char *what = outcome->status == SP_ITERATION_LIMIT  ? "the iteration limit was reached"
                       : outcome->status == SP_ROUNDING_LIMIT ? "the tolerance is below what rounding allows"
                                                              : "every method that the options allow made no progress";

    PetscFunctionBegin;
    if (outcome->status == SP_OK) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscSNPrintf(
        outcome->message.text, sizeof outcome->message,
        "%s; the relative residual is %.3e after %" PetscInt_FMT " iterations, and the estimated error %.1e",
        SpFailed(&e->failure) ? e->failure.text : what, outcome->residual, outcome->iterations, outcome->error));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from the fixed unknowns alone, unless the guess is better. What those bring to the other rows is part of the
 * load. */
static inline PetscErrorCode SpWholeStart(SpWhole *w, Vec start)
{
    SpScheme *s = &w->engine->distributed.scheme;
    PetscReal plain, scaled;

    PetscFunctionBegin;
    PetscCall(VecZeroEntries(w->x));
    PetscCall(SpWholeResidual(w, &w->load, &w->scaled_load));
    if (!w->engine->serial && s->blocks.fixed_columns && !w->task->transpose) {
        PetscCall(SpSchemeSplit(s, w->b));
        PetscCall(SpSelectionScatter(&s->blocks.rows[SP_FIXED], s->out[SP_FIXED], INSERT_VALUES, w->x));
        PetscCall(SpWholeResidual(w, &plain, &scaled));
        w->scaled_load = fmax(w->scaled_load, scaled);
    }
    if (!w->task->from_guess) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecCopy(w->x, start));
    PetscCall(SpCopyEntries(w->task->x, w->x));
    PetscCall(SpWholeResidual(w, &plain, &scaled));
    if (!(scaled < w->scaled_load)) PetscCall(VecCopy(start, w->x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSolveByCycles(SpEngine *e, const SpTask *task, SpOutcome *outcome)
{
    Vec *vectors;
    SpWhole w;
    KSP ksp;

    PetscFunctionBegin;
    PetscCall(PetscMemzero(&w, sizeof w));
    PetscCall(VecDuplicateVecs(e->problem.marks, 6, &vectors));
    w.engine = e, w.task = task, w.matrix = task->matrix ? task->matrix : e->problem.matrix;
    w.scales = vectors[0], w.x = vectors[1], w.b = vectors[2], w.r = vectors[3], w.work = vectors[4];
    w.is_watched = SpBool(!e->serial);
    PetscCall(e->serial ? VecSet(w.scales, 1) : VecCopy(e->distributed.scales, w.scales));
    PetscCall(SpCopyEntries(task->b, w.b));
    PetscCall(SpWholeStart(&w, vectors[5]));
    if (PetscIsInfOrNanReal(w.load)) {
        outcome->status = SP_ERROR_ARGUMENT;
        PetscCall(PetscStrncpy(outcome->message.text, "the right-hand side is not finite", sizeof outcome->message));
    } else {
        PetscCall(SpWholeCreateKsp(&w, &ksp));
        PetscCall(SpWholeIterate(&w, ksp, vectors[5], outcome));
        PetscCall(KSPDestroy(&ksp));
        PetscCall(SpWholeDescribe(e, outcome));
        PetscCall(SpCopyEntries(w.x, task->x));
    }
    PetscCall(VecDestroyVecs(6, &vectors));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the limit of rounding a solve counts if each field is right. Doubles have no more digits to give. */
static inline PetscBool SpOutcomeIsGood(const SpSettings *settings, const SpTask *task, const SpOutcome *outcome)
{
    const PetscReal tolerance = SpErrorTolerance(settings, fmax(task->limits.rtol, SP_DEEPEST_CYCLE));

    return SpBool(outcome->status == SP_OK ||
                  (outcome->status == SP_ROUNDING_LIMIT && outcome->error <= fmin(tolerance, 1e-2)));
}

/* As SpWholeJudge() does, lets no user's field fail a solve at the limit of rounding, where it may be mere noise. The
 * library's estimate gives way only if such a field accounts for it. Its message, which names the field, stays. */
static inline PetscErrorCode SpExcuseNamedFields(SpEngine *e, const SpTask *task, SpOutcome *outcome)
{
    SpOutcome blamed = *outcome;
    SpEstimate estimate;
    Vec r, plain;

    PetscFunctionBegin;
    if (!e->fields.labels || outcome->status != SP_ROUNDING_LIMIT || SpOutcomeIsGood(&e->settings, task, outcome))
        PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecDuplicate(task->b, &r));
    PetscCall(VecDuplicate(e->problem.marks, &plain));
    PetscCall((task->transpose ? MatMultTranspose : MatMult)(e->problem.original, task->x, r));
    PetscCall(VecAYPX(r, -1, task->b));
    PetscCall(SpCopyEntries(r, plain));
    PetscCall(SpEstimateError(e, task->transpose, task->x, plain, &estimate));
    blamed.error = SP_ERROR_MARGIN * estimate.worst;
    if (!SpOutcomeIsGood(&e->settings, task, &blamed)) outcome->error = SP_ERROR_MARGIN * estimate.of_roles;
    PetscCall(VecDestroy(&r));
    PetscCall(VecDestroy(&plain));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSolveWhole(SpEngine *e, const SpTask *task, SpOutcome *outcome)
{
    PetscFunctionBegin;
    PetscCall(PetscMemzero(outcome, sizeof *outcome));
    if (e->serial && !task->matrix) {
        PetscCall(SpSerialSolve(&e->settings, e->serial, task, outcome));
        PetscCall(SpExcuseNamedFields(e, task, outcome));
    } else {
        PetscCall(SpSolveByCycles(e, task, outcome));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
