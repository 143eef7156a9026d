/* Several ranks: the stand-in c H - E for the Schur complement S = F M^-1 B - E, where H is like a mass matrix. */
#ifndef SADDLEPOINT_PETSC_SCHUR_H
#define SADDLEPOINT_PETSC_SCHUR_H

#include "scheme.h"

/* A mode with less than this share of the energy that the Schur stand-in gives it holds GMRES up. */
#define SP_SLOW_MODE 0.05
/* Below this share the mode is in the kernel. One pinned pressure among m gives about 1 / m. */
#define SP_NULL_MODE 1e-12

/* H is the hint's (2,2) block if that has a diagonal of one sign, or else diag(F D^-1 B). */
static inline PetscErrorCode SpSchurMass(const SpProblem *problem, SpScheme *s, Mat *mass, PetscBool *hinted)
{
    const SpBlocks *blocks = &s->blocks;
    IS rows = blocks->rows[SP_CONSTRAINT];
    Vec diagonal = s->work[SP_CONSTRAINT];

    PetscFunctionBegin;
    *hinted = PETSC_FALSE;
    if (problem->hint) {
        PetscCall(MatCreateSubMatrix(problem->hint, rows, rows, MAT_INITIAL_MATRIX, mass));
        PetscCall(SpUsableDiagonal(*mass, PETSC_FALSE, diagonal, hinted));
        if (*hinted) PetscFunctionReturn(PETSC_SUCCESS);
        PetscCall(MatDestroy(mass));
    }
    PetscCall(MatGetDiagonal(blocks->E, diagonal));
    PetscCall(VecAXPY(diagonal, 1, blocks->diagonal[SP_CONSTRAINT]));
    PetscCall(SpMatFromDiagonal(diagonal, mass));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* v' F M^-1 B v, v' H v and v' E v, for the v in s->in. */
static inline PetscErrorCode SpSchurEnergies(SpScheme *s, Mat mass, PetscScalar *of_product, PetscScalar *of_mass,
                                             PetscScalar *of_corner)
{
    Vec v = s->in[SP_CONSTRAINT], image = s->out[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(MatMult(s->blocks.B, v, s->in[SP_PRIMAL]));
    PetscCall(SpInnerSolve(&s->primal, PETSC_FALSE, s->in[SP_PRIMAL], s->out[SP_PRIMAL]));
    PetscCall(MatMult(s->blocks.F, s->out[SP_PRIMAL], image));
    PetscCall(VecDot(image, v, of_product));
    PetscCall(MatMult(mass, v, image));
    PetscCall(VecDot(image, v, of_mass));
    PetscCall(MatMult(s->blocks.E, v, image));
    PetscCall(VecDot(image, v, of_corner));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise gives c, with its sign. The constant shows whether the stand-in misjudges that one mode. */
static inline PetscErrorCode SpBuildSchur(PC pc, const SpProblem *problem, SpScheme *s, PetscBool *sound)
{
    SpInnerRecipe recipe = {pc, "saddlepoint_schur_", SP_INCOMPLETE, 1};
    Vec v = s->in[SP_CONSTRAINT], sizes = s->work[SP_CONSTRAINT];
    PetscScalar of_product, of_mass, of_corner, scale, share;
    PetscBool hinted;
    Mat matrix;

    PetscFunctionBegin;
    PetscCall(SpSchurMass(problem, s, &matrix, &hinted));
    PetscCall(SpFillNoise(v));
    PetscCall(VecCopy(s->blocks.diagonal[SP_CONSTRAINT], sizes));
    PetscCall(VecSqrtAbs(sizes));
    PetscCall(VecPointwiseDivide(v, v, sizes));
    PetscCall(SpSchurEnergies(s, matrix, &of_product, &of_mass, &of_corner));
    scale = of_product / of_mass;
    if (!hinted && of_corner == 0) recipe.kind = SP_DIAGONAL;

    PetscCall(VecSet(v, 1));
    PetscCall(SpSchurEnergies(s, matrix, &of_product, &of_mass, &of_corner));
    share = (of_product - of_corner) / (scale * of_mass - of_corner);
    if (share > SP_NULL_MODE && share < SP_SLOW_MODE) s->constant_weight = 1 / (of_product - of_corner);

    if (PetscIsInfOrNanReal(scale) || scale == 0) {
        *sound = PETSC_FALSE;
    } else {
        PetscCall(MatScale(matrix, scale));
        PetscCall(MatAXPY(matrix, -1, s->blocks.E, DIFFERENT_NONZERO_PATTERN));
        PetscCall(SpInnerCreate(recipe, matrix, &s->schur, sound));
    }
    PetscCall(MatDestroy(&matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
