/* Several ranks: the preconditioner and its transpose, from parts that are already built. */
#ifndef SADDLEPOINT_PETSC_SCHEME_H
#define SADDLEPOINT_PETSC_SCHEME_H

#include "border.h"

/* In a sequence the blocks may be newer than the rest. */
typedef struct {
    SpBlocks blocks;
    SpPlan plan; /* no words while nothing is built */
    SpCycle primal, gram, schur, direct;
    SpBorder border;
    Vec weights;               /* the 1 / D with which G was formed */
    Vec penalties;             /* the T of M = A + B T F, if M is augmented and E is zero; or NULL */
    PetscInt components;       /* interleaved in the rows of A */
    PetscReal constant_weight; /* 1 / (1' S 1) if the constant is a slow mode of S, as under a pinned pressure; or 0 */
    Vec whole_in, whole_out;
    Vec in[SP_ROLES], out[SP_ROLES]; /* (f, g) and (x, y), and the fixed rows */
    Vec work[SP_ROLES];
} SpScheme;

/* to += factor op(matrix) from */
static inline PetscErrorCode SpAddProduct(PetscReal factor, Mat matrix, PetscBool transpose, Vec from, Vec to, Vec work)
{
    PetscFunctionBegin;
    PetscCall(transpose ? MatMultTranspose(matrix, from, work) : MatMult(matrix, from, work));
    PetscCall(VecAXPY(to, factor, work));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* With M = D one solve does it all: y = G^-1 (F D^-1 f - g), x = D^-1 (f - B y). */
static inline PetscErrorCode SpApplyDiagonal(SpScheme *s, PetscBool transpose)
{
    const SpBlocks *b = &s->blocks;
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(VecPointwiseMult(x, f, s->weights));
    PetscCall(transpose ? MatMultTranspose(b->B, x, y) : MatMult(b->F, x, y));
    PetscCall(VecAYPX(g, -1, y));
    PetscCall(SpCycleSolve(&s->gram, transpose, g, y));
    PetscCall(SpAddProduct(-1, transpose ? b->F : b->B, transpose, y, f, x));
    PetscCall(VecPointwiseMult(x, f, s->weights));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The three steps of the nullspace scheme, with the nullspace implicit in P = I - D^-1 B G^-1 F. The particular
   solution and the projection of the correction share a solve with G. It is exact if M = D = A, for any E.
       u = M^-1 (f + B T g),   t = G^-1 (g - F u),   x = u + D^-1 B t,   y = G^-1 (F D^-1 (f - A x) + E t) */
static inline PetscErrorCode SpApplyProjection(SpScheme *s)
{
    const SpBlocks *b = &s->blocks;
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], v = s->work[SP_PRIMAL], d = s->weights;
    Vec g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT], t = s->work[SP_CONSTRAINT];

    PetscFunctionBegin;
    if (s->penalties) PetscCall(VecPointwiseMult(t, g, s->penalties));
    if (s->penalties) PetscCall(MatMultAdd(b->B, t, f, v));
    PetscCall(SpCycleSolve(&s->primal, PETSC_FALSE, s->penalties ? v : f, x));
    PetscCall(SpAddProduct(-1, b->F, PETSC_FALSE, x, g, t));
    PetscCall(SpCycleSolve(&s->gram, PETSC_FALSE, g, t));
    PetscCall(MatMult(b->B, t, v));
    PetscCall(VecPointwiseMult(v, v, d));
    PetscCall(VecAXPY(x, 1, v));
    PetscCall(SpAddProduct(-1, b->A, PETSC_FALSE, x, f, v));
    PetscCall(VecPointwiseMult(f, f, d));
    PetscCall(MatMult(b->F, f, g));
    if (b->has_corner) PetscCall(MatMultAdd(b->E, t, g, g));
    PetscCall(SpCycleSolve(&s->gram, PETSC_FALSE, g, y));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/*     t = G^-T g,   v = D^-1 F' t,   w = f - A' v,   y = G^-T (B' D^-1 w + E' t),   u = M^-T (w - F' y),
       x = v + u,   y += T B' u */
static inline PetscErrorCode SpApplyProjectionTranspose(SpScheme *s)
{
    const SpBlocks *b = &s->blocks;
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], v = s->work[SP_PRIMAL], d = s->weights;
    Vec g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT], t = s->work[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpCycleSolve(&s->gram, PETSC_TRUE, g, t));
    PetscCall(MatMultTranspose(b->F, t, v));
    PetscCall(VecPointwiseMult(v, v, d));
    PetscCall(SpAddProduct(-1, b->A, PETSC_TRUE, v, f, x));
    PetscCall(VecPointwiseMult(x, f, d));
    PetscCall(MatMultTranspose(b->B, x, g));
    PetscCall(SpAddProduct(1, b->E, PETSC_TRUE, t, g, y));
    PetscCall(SpCycleSolve(&s->gram, PETSC_TRUE, g, y));
    PetscCall(SpAddProduct(-1, b->F, PETSC_TRUE, y, f, x));
    PetscCall(SpCycleSolve(&s->primal, PETSC_TRUE, f, x));
    if (s->penalties) {
        PetscCall(MatMultTranspose(b->B, x, t));
        PetscCall(VecPointwiseMult(t, t, s->penalties));
        PetscCall(VecAXPY(y, 1, t));
    }
    PetscCall(VecAXPY(x, 1, v));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = -S^-1 g */
static inline PetscErrorCode SpSolveSchur(SpScheme *s, PetscBool transpose, Vec g, Vec y)
{
    PetscScalar sum;

    PetscFunctionBegin;
    PetscCall(SpCycleSolve(&s->schur, transpose, g, y));
    PetscCall(VecScale(y, -1));
    if (s->constant_weight != 0) {
        PetscCall(VecSum(g, &sum));
        PetscCall(VecShift(y, -s->constant_weight * sum));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse of [M B; 0 -S]. */
static inline PetscErrorCode SpApplySchur(SpScheme *s)
{
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpSolveSchur(s, PETSC_FALSE, g, y));
    PetscCall(SpAddProduct(-1, s->blocks.B, PETSC_FALSE, y, f, x));
    PetscCall(SpCycleSolve(&s->primal, PETSC_FALSE, f, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpApplySchurTranspose(SpScheme *s)
{
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpCycleSolve(&s->primal, PETSC_TRUE, f, x));
    PetscCall(SpAddProduct(-1, s->blocks.B, PETSC_TRUE, x, g, y));
    PetscCall(SpSolveSchur(s, PETSC_TRUE, g, y));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpApplyBlocks(SpScheme *s, PetscBool transpose)
{
    PetscFunctionBegin;
    if (s->border.count) {
        PetscCall(SpBorderSolve(&s->blocks, &s->primal, &s->border, s->in[SP_PRIMAL], s->in[SP_CONSTRAINT],
                                s->out[SP_PRIMAL], s->out[SP_CONSTRAINT]));
    } else if (SpPlanHas(&s->plan, "schur")) {
        PetscCall(transpose ? SpApplySchurTranspose(s) : SpApplySchur(s));
    } else if (SpPlanHas(&s->plan, "diagonal")) {
        PetscCall(SpApplyDiagonal(s, transpose));
    } else {
        PetscCall(transpose ? SpApplyProjectionTranspose(s) : SpApplyProjection(s));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSchemeSplit(SpScheme *s, Vec r)
{
    PetscFunctionBegin;
    for (int role = 0; role < SP_ROLES; role++) PetscCall(SpSelectionGather(&s->blocks.rows[role], r, s->in[role]));
    PetscCall(VecPointwiseDivide(s->out[SP_FIXED], s->in[SP_FIXED], s->blocks.diagonal[SP_FIXED]));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSchemeJoin(SpScheme *s, Vec z)
{
    PetscFunctionBegin;
    for (int role = 0; role < SP_ROLES; role++)
        PetscCall(SpSelectionScatter(&s->blocks.rows[role], s->out[role], INSERT_VALUES, z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fixed rows come first, or last in the transpose. r may be z. */
static inline PetscErrorCode SpSchemeApply(SpScheme *s, PetscBool transpose, Vec r, Vec z)
{
    const SpBlocks *b = &s->blocks;

    PetscFunctionBegin;
    if (SpCycleIsBuilt(&s->direct)) {
        PetscCall(SpCopyEntries(r, s->whole_in));
        PetscCall(SpCycleSolve(&s->direct, transpose, s->whole_in, s->whole_out));
        PetscCall(SpCopyEntries(s->whole_out, z));
        PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(SpSchemeSplit(s, r));
    if (b->fixed_columns && !transpose) {
        PetscCall(SpCopyEntries(r, s->whole_in));
        PetscCall(SpAddProduct(-1, b->fixed_columns, PETSC_FALSE, s->out[SP_FIXED], s->whole_in, s->whole_out));
        for (int role = 0; role < SP_FIXED; role++)
            PetscCall(SpSelectionGather(&b->rows[role], s->whole_in, s->in[role]));
    }
    PetscCall(SpApplyBlocks(s, transpose));
    if (b->fixed_columns && transpose) {
        PetscCall(VecZeroEntries(s->out[SP_FIXED]));
        PetscCall(SpSchemeJoin(s, s->whole_out));
        PetscCall(SpAddProduct(-1, b->fixed_columns, PETSC_TRUE, s->whole_out, s->in[SP_FIXED], s->out[SP_FIXED]));
        PetscCall(VecPointwiseDivide(s->out[SP_FIXED], s->in[SP_FIXED], b->diagonal[SP_FIXED]));
    }
    PetscCall(SpSchemeJoin(s, z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the blocks that are in place. */
static inline PetscErrorCode SpSchemeCreateVecs(Mat whole, SpScheme *s)
{
    PetscFunctionBegin;
    PetscCall(MatCreateVecs(whole, &s->whole_out, &s->whole_in));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(VecDuplicate(s->blocks.diagonal[role], &s->in[role]));
        PetscCall(VecDuplicate(s->blocks.diagonal[role], &s->out[role]));
        PetscCall(VecDuplicate(s->blocks.diagonal[role], &s->work[role]));
    }
    PetscCall(VecDuplicate(s->blocks.weights, &s->weights));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* All but the blocks. */
static inline PetscErrorCode SpSchemeClear(SpScheme *s)
{
    SpCycle *const cycles[] = {&s->primal, &s->gram, &s->schur, &s->direct};

    PetscFunctionBegin;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cycles); k++) PetscCall(SpCycleDestroy(cycles[k]));
    PetscCall(SpBorderDestroy(&s->border));
    PetscCall(VecDestroy(&s->weights));
    PetscCall(VecDestroy(&s->penalties));
    PetscCall(VecDestroy(&s->whole_in));
    PetscCall(VecDestroy(&s->whole_out));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(VecDestroy(&s->in[role]));
        PetscCall(VecDestroy(&s->out[role]));
        PetscCall(VecDestroy(&s->work[role]));
    }
    s->plan.words[0] = '\0';
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
