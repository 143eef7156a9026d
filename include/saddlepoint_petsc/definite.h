/* The symmetric positive definite form of each method, which MINRES needs. It treats the two fields apart. */
#ifndef SADDLEPOINT_PETSC_DEFINITE_H
#define SADDLEPOINT_PETSC_DEFINITE_H

#include "scheme.h"

/* Off the nullspace A is stood for by this multiple of D, which is about its largest eigenvalue. */
#define SP_RANGE_WEIGHT 2.0

/* With P = I - D^-1 B G^-1 F:   x = P M^-1 P' f + D^-1 B G^-1 F D^-1 f / w,   y = w G^-1 g */
static inline PetscErrorCode SpApplyDefiniteProjection(SpScheme *s)
{
    const SpBlocks *b = &s->blocks;
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], v = s->work[SP_PRIMAL];
    Vec g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT], t = s->work[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpCycleSolve(&s->gram, PETSC_FALSE, g, y));
    PetscCall(VecScale(y, SP_RANGE_WEIGHT));
    PetscCall(VecPointwiseMult(v, f, s->weights));
    PetscCall(MatMult(b->F, v, g));
    PetscCall(SpCycleSolve(&s->gram, PETSC_FALSE, g, t));
    PetscCall(SpAddProduct(-1, b->B, PETSC_FALSE, t, f, v));
    PetscCall(SpCycleSolve(&s->primal, PETSC_FALSE, f, x));
    PetscCall(VecScale(g, 1 / SP_RANGE_WEIGHT));
    PetscCall(SpAddProduct(-1, b->F, PETSC_FALSE, x, g, t));
    PetscCall(SpCycleSolve(&s->gram, PETSC_FALSE, g, t));
    PetscCall(MatMult(b->B, t, v));
    PetscCall(VecPointwiseMult(v, v, s->weights));
    PetscCall(VecAXPY(x, 1, v));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same with the border's own projector, and diag(G) for G. */
static inline PetscErrorCode SpApplyDefiniteBorder(SpScheme *s)
{
    Vec g = s->in[SP_CONSTRAINT], t = s->work[SP_CONSTRAINT], sizes = s->blocks.diagonal[SP_CONSTRAINT];
    PetscScalar shared[SP_MOST_BORDER];

    PetscFunctionBegin;
    PetscCall(VecPointwiseDivide(s->out[SP_CONSTRAINT], g, sizes));
    PetscCall(VecZeroEntries(g));
    PetscCall(SpBorderSolve(&s->blocks, &s->primal, &s->border, s->in[SP_PRIMAL], g, s->out[SP_PRIMAL], t));
    PetscCall(VecPointwiseMult(t, t, sizes));
    PetscCall(SpBorderShare(t, shared));
    PetscCall(SpBorderLift(&s->border, shared, s->out[SP_PRIMAL]));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSchemeApplyDefinite(SpScheme *s, Vec r, Vec z)
{
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT];
    Vec fixed = s->out[SP_FIXED];

    PetscFunctionBegin;
    PetscCall(SpSchemeSplit(s, r));
    PetscCall(VecCopy(s->blocks.diagonal[SP_FIXED], fixed));
    PetscCall(VecAbs(fixed));
    PetscCall(VecPointwiseDivide(fixed, s->in[SP_FIXED], fixed));
    if (s->border.count) {
        PetscCall(SpApplyDefiniteBorder(s));
    } else if (SpPlanHas(&s->plan, "schur")) {
        PetscCall(SpCycleSolve(&s->primal, PETSC_FALSE, f, x));
        PetscCall(SpSolveSchur(s, PETSC_FALSE, g, y));
        PetscCall(VecScale(y, -1));
    } else if (SpPlanHas(&s->plan, "diagonal")) {
        PetscCall(VecPointwiseMult(x, f, s->weights));
        PetscCall(SpCycleSolve(&s->gram, PETSC_FALSE, g, y));
    } else {
        PetscCall(SpApplyDefiniteProjection(s));
    }
    PetscCall(VecScale(x, s->blocks.sign));
    PetscCall(VecScale(y, s->blocks.sign));
    PetscCall(SpSchemeJoin(s, z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
