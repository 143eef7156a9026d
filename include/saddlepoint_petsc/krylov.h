/* What the user's KSP needs of a preconditioner, and what its reasons for stopping mean. */
#ifndef SADDLEPOINT_PETSC_KRYLOV_H
#define SADDLEPOINT_PETSC_KRYLOV_H

#include <petsc/private/kspimpl.h>

#include "base.h"

/* Whether a word is among some that have spaces around them. */
static inline PetscBool SpIsAmong(const char *word, const char *words)
{
    char spaced[64];

    return SpBool(word && snprintf(spaced, sizeof spaced, " %s ", word) < (int)sizeof spaced && strstr(words, spaced));
}

/* These minimize a quadratic within a radius. It may be indefinite, and the step need not solve the linear system. */
static inline PetscBool SpIsTrustRegionMethod(KSPType type)
{
    return SpIsAmong(type, " nash stcg gltr qcg ");
}

static inline PetscBool SpIsConjugateGradients(KSPType type)
{
    return SpIsAmong(type, " cg groppcg pipecg pipecgrr pipelcg pipeprcg pipecg2 fcg pipefcg ");
}

static inline PetscBool SpNeedsDefiniteForm(KSPType type)
{
    return SpBool(SpIsAmong(type, " minres symmlq cr pipecr ") || SpIsConjugateGradients(type) ||
                  SpIsTrustRegionMethod(type));
}

static inline PetscBool SpStopsAtNegativeCurvature(KSP ksp)
{
#if PETSC_VERSION_LT(3, 20, 0)
    (void)ksp;
    return PETSC_FALSE;
#else
    return ksp->converged_neg_curve;
#endif
}

static inline PetscBool SpHasDefaultTest(KSP ksp)
{
    return SpBool(ksp->converged == KSPConvergedDefault && ksp->normtype != KSP_NORM_NONE);
}

/* -ksp_converged_maxits */
static inline PetscBool SpAcceptsIterationLimit(KSP ksp)
{
    return SpBool(ksp->converged == KSPConvergedDefault && ((KSPConvergedDefaultCtx *)ksp->cnvP)->convmaxits);
}

/* Whether the KSP makes up for an inexact application. Richardson's method does not in one step, or without a test:
 * scripts use that for LU with an initial guess, or with iterative refinement. */
static inline PetscBool SpIterates(KSP ksp)
{
    const KSPType type = ((PetscObject)ksp)->type_name;

    if (SpIsAmong(type, " richardson ")) return SpBool(ksp->max_it > 1 && SpHasDefaultTest(ksp));
    return SpBool(!SpIsAmong(type, " preonly none "));
}

/* The two reasons for a small residual of the normal equations, whose names depend on PETSc's version. */
enum { SP_CONVERGED_RTOL_NORMAL = 1, SP_CONVERGED_ATOL_NORMAL = 9 };

static inline PetscBool SpClaimsSmallResidual(KSPConvergedReason reason)
{
    return SpBool(reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL ||
                  reason == KSP_CONVERGED_HAPPY_BREAKDOWN || (int)reason == SP_CONVERGED_RTOL_NORMAL ||
                  (int)reason == SP_CONVERGED_ATOL_NORMAL);
}

/* At a radius, at negative curvature, or at an iteration limit that the user accepts. */
static inline PetscBool SpStoppedOnPurpose(KSP ksp)
{
    if (ksp->reason == KSP_CONVERGED_ITS) return SpAcceptsIterationLimit(ksp);
    return SpBool(ksp->reason > 0 && !SpClaimsSmallResidual(ksp->reason));
}

#endif
