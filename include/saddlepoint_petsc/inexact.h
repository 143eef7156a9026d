/* An operator whose products are inexact, such as the finite differences of -snes_mf_operator, or a Schur complement
 * with an inner iteration. No true residual can be shown to be smaller than their error. */
#ifndef SADDLEPOINT_PETSC_INEXACT_H
#define SADDLEPOINT_PETSC_INEXACT_H

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "base.h"

/* Rounding leaves a matrix far closer to linear than this, relative to the products. */
#define SP_LINEAR_TO_ROUNDING 1e-13
/* A Krylov iterate gathers the errors of many products. */
#define SP_NOISE_MARGIN 10

/* The size below which b - A x is noise, from the defect A x - A u - A (x - u) of a random part u of x. It is 0 for an
 * operator that is exact to rounding. */
static inline PetscErrorCode SpResidualNoise(KSP ksp, Vec x, PetscReal *noise)
{
    Mat matrix = ksp->pc->mat;
    PetscReal size, defect;
    Vec part, image, sum;

    PetscFunctionBegin;
    PetscCall(VecDuplicate(x, &part));
    PetscCall(VecDuplicate(ksp->vec_rhs, &image));
    PetscCall(VecDuplicate(ksp->vec_rhs, &sum));
    PetscCall(SpFillNoise(part));
    PetscCall(VecPointwiseMult(part, part, x));
    PetscCall(KSP_MatMult(ksp, matrix, part, sum));
    PetscCall(VecNorm(sum, NORM_2, &size));
    PetscCall(VecAYPX(part, -1, x));
    PetscCall(KSP_MatMult(ksp, matrix, part, image));
    PetscCall(VecAXPY(sum, 1, image));
    PetscCall(KSP_MatMult(ksp, matrix, x, image));
    PetscCall(VecAXPY(sum, -1, image));
    PetscCall(VecNorm(sum, NORM_2, &defect));
    *noise = defect > SP_LINEAR_TO_ROUNDING * size && defect < INFINITY ? SP_NOISE_MARGIN * defect : 0;
    PetscCall(VecDestroy(&part));
    PetscCall(VecDestroy(&image));
    PetscCall(VecDestroy(&sum));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
