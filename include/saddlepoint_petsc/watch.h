/* Watching the user's KSP, so that no success is wrong and the planner learns how each solve goes.
 *
 * For one solve this stands in for the KSP's own routine, and runs that. A success counts once the true residual
 * agrees. If it never will, or the planner finds the iteration too slow, a whole solve takes over from the KSP's
 * iterate. A stop that the user has asked for stands. */
#ifndef SADDLEPOINT_PETSC_WATCH_H
#define SADDLEPOINT_PETSC_WATCH_H

#include "inexact.h"
#include "self.h"

/* The iterations within which the planner is to have the system solved, unless the KSP allows fewer. */
#define SP_PATIENCE 300
/* Between two looks the KSP's own norm falls by at most this, in at most so many iterations. */
#define SP_LONGEST_STRIDE 1e-3
#define SP_LONGEST_WAIT 15
/* The true residual must have fallen to this share by then. */
#define SP_STILL_FALLING 0.8
/* A true residual within this of the tolerance is worth a restart. */
#define SP_NEAR_MISS 100
/* Where the KSP has not converged in its own norm, an inexact operator excuses at most this relative residual. */
#define SP_LARGEST_EXCUSED_RESIDUAL 1e-4

typedef struct {
    Vec x, r;
    PetscReal wanted;     /* the true residual that the KSP's tolerances ask for */
    PetscReal noise;      /* a true residual up to this is lost in the operator's own error */
    PetscReal first;      /* the KSP's own first norm */
    PetscReal next_look;  /* the KSP's norm at which the true one is worth computing again */
    PetscReal seen;       /* the true norm at the last look */
    PetscInt looked;      /* the iteration of that look */
    PetscInt earlier;     /* iterations before the present attempt */
    PetscInt restarts;    /* after a near miss */
    PetscBool may_change; /* the preconditioner */
    PetscBool is_too_slow, is_hopeless;
} SpWatch;

static inline PetscErrorCode SpTrueResidual(KSP ksp, Vec x, Vec r, PetscReal *norm)
{
    PetscFunctionBegin;
    PetscCall(KSP_MatMult(ksp, ksp->pc->mat, x, r));
    PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
    PetscCall(VecNorm(r, NORM_2, norm));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWatchMeasure(KSP ksp, SpWatch *watch, Vec x)
{
    PetscFunctionBegin;
    PetscCall(SpTrueResidual(ksp, x, watch->r, &watch->seen));
    watch->noise = 0;
    if (watch->seen > watch->wanted && watch->seen < INFINITY && ksp->pc->mat != ksp->pc->pmat)
        PetscCall(SpResidualNoise(ksp, x, &watch->noise));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's norm has met its tolerance, but is not the true one. The iteration goes on while that follows it. */
static inline PetscErrorCode SpWatchLook(KSP ksp, SpWatch *watch, PetscInt iteration, PetscReal norm,
                                         KSPConvergedReason *reason)
{
    const KSPConvergedReason claimed = *reason;
    const PetscReal before = watch->seen;
    PetscReal attainable;
    Vec x = ksp->vec_sol;

    PetscFunctionBegin;
    /* A KSP that has a reason takes its solution to be formed already. */
    *reason = KSP_CONVERGED_ITERATING;
    if (norm > watch->next_look && iteration < watch->looked + SP_LONGEST_WAIT) PetscFunctionReturn(PETSC_SUCCESS);
    if (iteration > 0) PetscCall(KSPBuildSolution(ksp, watch->x, &x));
    PetscCall(SpWatchMeasure(ksp, watch, x));
    watch->looked = iteration;
    attainable = fmax(watch->wanted, watch->noise);
    if (watch->seen <= attainable || !(watch->seen < SP_STILL_FALLING * before) || norm == 0) *reason = claimed;
    else watch->next_look = SP_AIM * norm * fmax(attainable / watch->seen, SP_LONGEST_STRIDE);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether to hand over although the planner knows nothing better for this KSP: a whole solve has longer cycles, and
   plans that have no definite form. It must be left enough of the iterations. */
static inline PetscBool SpIsHopeless(PetscBool definite, PetscInt earlier, PetscInt done, PetscInt limit,
                                     PetscReal left, PetscReal target)
{
    const PetscInt total = earlier + done;

    if (earlier + limit < SP_PATIENCE || 3 * total < SP_PATIENCE) return PETSC_FALSE;
    if (!definite) return SpBool(total >= SP_PATIENCE && limit - done >= SP_PATIENCE);
    return SpBool(6 * total > 5 * SP_PATIENCE ||
                  (PetscReal)done * log(target) < (PetscReal)(SP_PATIENCE - earlier) * log(left));
}

static inline PetscErrorCode SpWatchTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                                         void *context)
{
    SpPC *self = (SpPC *)ksp->pc->data;
    SpWatch *watch = (SpWatch *)self->watch;
    const PetscInt allowed = PetscMin(ksp->max_it, SP_PATIENCE - watch->earlier) - iteration;
    PetscBool goes_on = PETSC_TRUE;

    PetscFunctionBegin;
    PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
    if (iteration == 0) watch->first = norm;
    if (SpClaimsSmallResidual(*reason) && ksp->normtype != KSP_NORM_UNPRECONDITIONED)
        PetscCall(SpWatchLook(ksp, watch, iteration, norm, reason));
    if (iteration > 0 && watch->first > 0 && *reason >= 0 && watch->may_change) {
        const PetscReal left = norm / watch->first,
                        target = *reason ? left : fmin(ksp->ttol, watch->next_look) / watch->first;

        PetscCall(SpEngineObserve(&self->engine, iteration, left, target, PetscMax(allowed, 0), &goes_on));
        watch->is_hopeless = SpIsHopeless(self->engine.definite, watch->earlier, iteration, ksp->max_it, left, target);
    }
    /* A positive reason makes every KSP form its iterate. */
    if ((!goes_on || watch->is_hopeless) && !*reason) *reason = KSP_CONVERGED_ITS, watch->is_too_slow = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the KSP's own routine, and leaves the true residual in the watch. */
static inline PetscErrorCode SpWatchAttempt(KSP ksp, SpPC *self, SpWatch *watch)
{
    const PetscBool raises = ksp->errorifnotconverged;
    const PetscInt limit = ksp->max_it;
    PetscErrorCode error;
    PetscBool goes_on;

    PetscFunctionBegin;
    watch->next_look = watch->seen = INFINITY;
    watch->is_too_slow = watch->is_hopeless = PETSC_FALSE;
    ksp->reason = KSP_CONVERGED_ITERATING;
    if (watch->may_change) PetscCall(SpEngineObserve(&self->engine, 0, 1, 0, limit, &goes_on));
    self->watch = watch, ksp->converged = SpWatchTest, ksp->errorifnotconverged = PETSC_FALSE,
    ksp->max_it -= watch->earlier;
    error = ksp->ops->solve(ksp);
    self->watch = NULL, ksp->converged = KSPConvergedDefault, ksp->errorifnotconverged = raises, ksp->max_it = limit;
    PetscCall(error);
    watch->earlier += ksp->its;
    PetscCall(SpWatchMeasure(ksp, watch, ksp->vec_sol));
    PetscCall(PetscInfo(ksp->pc,
                        "The KSP ended with %s after %" PetscInt_FMT " iterations, at a true residual of %g for %g\n",
                        watch->is_too_slow ? "too slow a rate" : KSPConvergedReasons[ksp->reason], ksp->its,
                        watch->seen, watch->wanted));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWatchFindWanted(KSP ksp, SpWatch *watch, PetscReal *load)
{
    PetscReal reference;

    PetscFunctionBegin;
    PetscCall(VecNorm(ksp->vec_rhs, NORM_2, load));
    reference = *load;
    if (!ksp->guess_zero && (*load == 0 || ((KSPConvergedDefaultCtx *)ksp->cnvP)->initialrtol))
        PetscCall(SpTrueResidual(ksp, ksp->vec_sol, watch->r, &reference));
    watch->wanted = fmax(ksp->rtol * reference, ksp->abstol);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small residual does not make a small field right. */
static inline PetscErrorCode SpWatchWarnOfError(KSP ksp, SpPC *self, const SpWatch *watch, PetscReal load)
{
    SpEstimate error;

    PetscFunctionBegin;
    if (load == 0 || watch->seen == 0) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpEstimateError(&self->engine, ksp->transpose_solve, ksp->vec_sol, watch->r, &error));
    self->engine.failure.text[0] = '\0';
    if (error.worst <= SpErrorTolerance(&self->engine.settings, watch->wanted / load))
        PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(
        PetscSNPrintf(self->warning.text, sizeof self->warning,
                      "the residual is met, but the estimated error of %s is %.1e of their size, as when a static "
                      "pressure dwarfs the flow. Lower -ksp_rtol, or use -ksp_type preonly",
                      error.field, error.worst));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWatchTakeOver(KSP ksp, SpPC *self, SpWatch *watch, PetscReal load)
{
    PC pc = ksp->pc;
    SpTask task = {pc->mat, ksp->transpose_solve, PETSC_TRUE, ksp->vec_rhs, ksp->vec_sol, {ksp->rtol, ksp->abstol, 0}};
    MatNullSpace nullspace;
    SpOutcome outcome;
    PetscBool outdated;

    PetscFunctionBegin;
    if (self->engine.definite) PetscCall(SpPCBuild(pc, PETSC_FALSE));
    if (SpFailed(&self->engine.failure)) ksp->reason = KSP_DIVERGED_PC_FAILED;
    if (SpFailed(&self->engine.failure)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpEngineIsOutdated(pc, &self->engine, &outdated));
    if (!outdated && (pc->mat == pc->pmat || self->engine.problem.from_operator)) task.matrix = NULL;
    if (load > 0) task.limits.rtol = watch->wanted / load;
    if (watch->wanted > ksp->abstol) task.limits.atol = 0;
    task.limits.iterations = PetscMin(ksp->max_it - watch->earlier, SpOwnLimits(&self->engine.settings).iterations);
    if (PetscIsInfOrNanReal(watch->seen)) PetscCall(VecZeroEntries(ksp->vec_sol));
    PetscCall(SpSolveWhole(&self->engine, &task, &outcome));
    PetscCall(SpPCNoteOutcome(self, &task, &outcome));
    PetscCall(ksp->transpose_solve ? MatGetTransposeNullSpace(pc->mat, &nullspace)
                                   : MatGetNullSpace(pc->mat, &nullspace));
    if (nullspace) PetscCall(MatNullSpaceRemove(nullspace, ksp->vec_sol));
    watch->earlier += outcome.iterations;
    ksp->rnorm = outcome.residual * load;
    PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
    /* The KSP asks for the residual alone. */
    if (outcome.status > SP_OK && outcome.residual <= task.limits.rtol) {
        self->warning = outcome.message;
        self->engine.failure.text[0] = '\0';
        outcome.status = SP_OK;
    }
    if (outcome.status == SP_OK) ksp->reason = watch->wanted > ksp->abstol ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ATOL;
    else if (!SpFailed(&self->engine.failure)) ksp->reason = KSP_CONVERGED_STEP_LENGTH;
    else ksp->reason = outcome.status == SP_ITERATION_LIMIT ? KSP_DIVERGED_ITS : KSP_DIVERGED_BREAKDOWN;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers the demand to what an inexact operator can show. */
static inline PetscErrorCode SpWatchAllowForNoise(KSP ksp, SpPC *self, SpWatch *watch, PetscReal load)
{
    const PetscReal excused =
        SpClaimsSmallResidual(ksp->reason) ? watch->noise : fmin(watch->noise, SP_LARGEST_EXCUSED_RESIDUAL * load);

    PetscFunctionBegin;
    if (!(excused > watch->wanted)) PetscFunctionReturn(PETSC_SUCCESS);
    watch->wanted = excused;
    PetscCall(PetscSNPrintf(self->warning.text, sizeof self->warning,
                            "the operator's products are inexact, as with finite differences, so the true residual "
                            "could be checked only to %.1e",
                            excused));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether to run the KSP's routine once more, from its iterate. */
static inline PetscErrorCode SpWatchRetries(KSP ksp, SpEngine *e, SpWatch *watch, PetscBool *retries)
{
    PetscFunctionBegin;
    *retries = PETSC_FALSE;
    if (watch->seen <= watch->wanted || watch->earlier >= ksp->max_it) PetscFunctionReturn(PETSC_SUCCESS);
    if (watch->is_too_slow && !watch->is_hopeless && !e->serial && watch->earlier < SP_PATIENCE / 2)
        PetscCall(SpDistributedSteer(&e->distributed, "change", retries));
    /* Rounding has taken the KSP's norm a little below the true one, which a restart mends. */
    else if (SpClaimsSmallResidual(ksp->reason) && ksp->its > 0)
        *retries = SpBool(watch->seen < SP_NEAR_MISS * watch->wanted && watch->restarts++ == 0);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpWatchKrylov(KSP ksp, SpPC *self, SpWatch *watch)
{
    SpEngine *e = &self->engine;
    PetscBool attempts = SpBool(e->definite || !self->wants_definite);
    PetscReal load;

    PetscFunctionBegin;
    PetscCall(SpWatchFindWanted(ksp, watch, &load));
    /* An iteration that may end short of the tolerance is never too slow. */
    watch->may_change =
        SpBool(!ksp->pc->reusepreconditioner && !SpAcceptsIterationLimit(ksp) && !SpStopsAtNegativeCurvature(ksp));
    watch->seen = 0;
    ksp->reason = KSP_CONVERGED_ITERATING;
    while (attempts) {
        PetscCall(SpWatchAttempt(ksp, self, watch));
        ksp->guess_zero = PETSC_FALSE;
        if (SpStoppedOnPurpose(ksp) && !PetscIsInfOrNanReal(watch->seen)) {
            ksp->its = watch->earlier;
            PetscFunctionReturn(PETSC_SUCCESS);
        }
        PetscCall(SpWatchAllowForNoise(ksp, self, watch, load));
        PetscCall(SpWatchRetries(ksp, e, watch, &attempts));
    }
    if (ksp->reason && watch->seen <= watch->wanted) {
        if (ksp->reason < 0 || watch->is_too_slow) ksp->reason = KSP_CONVERGED_RTOL;
        PetscCall(SpWatchWarnOfError(ksp, self, watch, load));
    } else if (watch->earlier >= ksp->max_it) {
        ksp->reason = KSP_DIVERGED_ITS;
    } else if (!SpFailed(&e->failure) && !PetscIsInfOrNanReal(load)) {
        PetscCall(SpWatchTakeOver(ksp, self, watch, load));
    } else if (ksp->reason >= 0) {
        ksp->reason = KSP_DIVERGED_NANORINF;
    }
    /* A restart or a whole solve has used up the iterations. */
    if (ksp->reason == KSP_DIVERGED_ITS && watch->earlier >= ksp->max_it && SpAcceptsIterationLimit(ksp) &&
        !PetscIsInfOrNanReal(ksp->rnorm)) {
        ksp->reason = KSP_CONVERGED_ITS;
        e->failure.text[0] = '\0';
    }
    ksp->its = watch->earlier;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP with a test of its own, with none, or with a trust region, is the user's business. */
static inline PetscErrorCode SpWatchRun(KSP ksp, SpPC *self)
{
    SpWatch watch;

    PetscFunctionBegin;
    if (ksp->pc->failedreason == PC_SETUP_ERROR) {
        ksp->reason = KSP_DIVERGED_PC_FAILED, ksp->its = 0;
        PetscCall(SpFillInfinity(ksp->vec_sol));
    } else if (!self->is_iterated || !SpHasDefaultTest(ksp) || SpIsTrustRegionMethod(((PetscObject)ksp)->type_name) ||
               self->engine.empty) {
        PetscCall(ksp->ops->solve(ksp));
        if (SpFailed(&self->engine.failure)) ksp->reason = KSP_DIVERGED_PC_FAILED;
    } else {
        PetscCall(PetscMemzero(&watch, sizeof watch));
        PetscCall(VecDuplicate(ksp->vec_sol, &watch.x));
        PetscCall(VecDuplicate(ksp->vec_rhs, &watch.r));
        PetscCall(SpWatchKrylov(ksp, self, &watch));
        PetscCall(VecDestroy(&watch.x));
        PetscCall(VecDestroy(&watch.r));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the KSP's routine. Even after an error, the next application is a whole solve again. */
static inline PetscErrorCode SpWatchSolve(KSP ksp)
{
    SpPC *self = (SpPC *)ksp->pc->data;
    PetscErrorCode error;

    PetscFunctionBegin;
    ksp->ops->solve = self->ksp_solve;
    self->is_iterated = SpIterates(ksp);
    error = SpWatchRun(ksp, self);
    self->is_iterated = PETSC_FALSE;
    PetscCall(error);
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
