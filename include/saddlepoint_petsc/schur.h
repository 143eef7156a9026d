/* Several ranks: the stand-in c H - E for the Schur complement S = F M^-1 B - E, where H is like a mass matrix. */
#ifndef SADDLEPOINT_PETSC_SCHUR_H
#define SADDLEPOINT_PETSC_SCHUR_H

#include "scheme.h"

/* The stand-in is this multiple of diag(F D^-1 B), which puts its eigenvalues below an inexact M's. */
#define SP_COMPLEMENT_SCALE 2.0
/* A mode with less than this share of the energy that the stand-in gives it holds GMRES up. */
#define SP_SLOW_MODE 0.02
/* Below this share the mode is in the kernel. One pinned pressure among m gives about 1 / m. */
#define SP_NULL_MODE 1e-12

/* The hint's (2,2) block, if its diagonal has one sign, scaled to the trace of `diagonal`. */
static inline PetscErrorCode SpHintedMass(const SpProblem *problem, SpScheme *s, Vec diagonal, Mat *mass)
{
    const SpSelection *rows = &s->blocks.rows[SP_CONSTRAINT];
    Vec own = s->out[SP_CONSTRAINT];
    PetscScalar wanted, trace;
    PetscReal sign;
    PetscBool usable;

    PetscFunctionBegin;
    PetscCall(SpMatExtract(problem->hint, rows, rows, mass));
    PetscCall(SpUsableDiagonal(*mass, own, &sign, &usable));
    PetscCall(VecSum(diagonal, &wanted));
    PetscCall(VecSum(own, &trace));
    PetscCall(usable && wanted != 0 ? MatScale(*mass, wanted / trace) : MatDestroy(mass));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solve with M shows whether the stand-in misjudges the constant. */
static inline PetscErrorCode SpWeighConstant(SpScheme *s, Mat stand_in)
{
    Vec ones = s->in[SP_CONSTRAINT], image = s->out[SP_CONSTRAINT];
    PetscScalar energy, assumed;

    PetscFunctionBegin;
    PetscCall(VecSet(ones, 1));
    PetscCall(MatMult(s->blocks.B, ones, s->in[SP_PRIMAL]));
    PetscCall(SpCycleSolve(&s->primal, PETSC_FALSE, s->in[SP_PRIMAL], s->out[SP_PRIMAL]));
    PetscCall(MatMult(s->blocks.F, s->out[SP_PRIMAL], image));
    PetscCall(SpAddProduct(-1, s->blocks.E, PETSC_FALSE, ones, image, s->work[SP_CONSTRAINT]));
    PetscCall(VecSum(image, &energy));
    PetscCall(MatMult(stand_in, ones, image));
    PetscCall(VecSum(image, &assumed));
    if (energy / assumed > SP_NULL_MODE && energy / assumed < SP_SLOW_MODE) s->constant_weight = 1 / energy;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the matrix, and the kind of solver that it needs. `penalty` is that of M, if this stands for the complement. */
static inline PetscErrorCode SpSchurStandIn(const SpProblem *problem, SpScheme *s, PetscReal penalty,
                                            PetscBool definite, Mat *matrix, SpInnerKind *kind)
{
    const SpBlocks *blocks = &s->blocks;
    const PetscReal scale = penalty > 0 ? 1 / penalty : SP_COMPLEMENT_SCALE;
    Vec diagonal = s->work[SP_CONSTRAINT], corner = s->in[SP_CONSTRAINT];

    PetscFunctionBegin;
    *matrix = NULL;
    PetscCall(MatGetDiagonal(blocks->E, corner));
    PetscCall(VecWAXPY(diagonal, 1, corner, blocks->diagonal[SP_CONSTRAINT]));
    PetscCall(VecScale(diagonal, scale));
    if (SpPlanHas(&s->plan, "hint")) PetscCall(SpHintedMass(problem, s, diagonal, matrix));
    *kind = *matrix ? SP_BLOCKS : SpPlanHas(&s->plan, "diffusion") ? SP_MULTIGRID : SP_DIAGONAL;
    if (*kind == SP_DIAGONAL) PetscCall(VecAXPY(diagonal, -1, corner));
    if (*kind == SP_DIAGONAL && definite) {
        PetscCall(VecAbs(diagonal));
        PetscCall(VecScale(diagonal, blocks->sign));
    }
    if (!*matrix) PetscCall(SpMatFromDiagonal(diagonal, matrix));
    if (*kind != SP_DIAGONAL) PetscCall(SpMatAdd(matrix, -1, blocks->E));
    PetscCall(SpWeighConstant(s, *matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
