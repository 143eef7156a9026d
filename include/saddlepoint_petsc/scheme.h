/* Several ranks: the preconditioner and its transpose, from parts that are already built. */
#ifndef SADDLEPOINT_PETSC_SCHEME_H
#define SADDLEPOINT_PETSC_SCHEME_H

#include "facts.h"
#include "inner.h"

typedef enum { SP_PROJECTION, SP_SCHUR, SP_DIRECT } SpMethod;

typedef struct {
    SpMethod method;
    SpInnerKind inner;   /* for M */
    PetscBool augmented; /* M is A + B diag(G)^-1 F: equal to A on the nullspace, and regular where A is not */
} SpPlan;

typedef struct {
    SpBlocks blocks;
    SpFacts facts;
    SpPlan plan;
    SpInner primal, gram, schur, direct;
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

/* The three steps of the nullspace scheme, with the nullspace implicit in P = I - D^-1 B G^-1 F. The particular
   solution and the projection of the correction share a solve with G. It is exact if M = D = A, for any E.
       u = M^-1 f,   t = G^-1 (g - F u),   x = u + D^-1 B t,   y = G^-1 (F D^-1 (f - A x) + E t) */
static inline PetscErrorCode SpApplyProjection(SpScheme *s)
{
    const SpBlocks *b = &s->blocks;
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], v = s->work[SP_PRIMAL], d = b->diagonal[SP_PRIMAL];
    Vec g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT], t = s->work[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpInnerSolve(&s->primal, PETSC_FALSE, f, x));
    PetscCall(SpAddProduct(-1, b->F, PETSC_FALSE, x, g, t));
    PetscCall(SpInnerSolve(&s->gram, PETSC_FALSE, g, t));
    PetscCall(MatMult(b->B, t, v));
    PetscCall(VecPointwiseDivide(v, v, d));
    PetscCall(VecAXPY(x, 1, v));
    PetscCall(SpAddProduct(-1, b->A, PETSC_FALSE, x, f, v));
    PetscCall(VecPointwiseDivide(f, f, d));
    PetscCall(MatMult(b->F, f, g));
    PetscCall(MatMultAdd(b->E, t, g, g));
    PetscCall(SpInnerSolve(&s->gram, PETSC_FALSE, g, y));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/*     t = G^-T g,   v = D^-1 F' t,   w = f - A' v,   y = G^-T (B' D^-1 w + E' t),   x = v + M^-T (w - F' y) */
static inline PetscErrorCode SpApplyProjectionTranspose(SpScheme *s)
{
    const SpBlocks *b = &s->blocks;
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], v = s->work[SP_PRIMAL], d = b->diagonal[SP_PRIMAL];
    Vec g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT], t = s->work[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpInnerSolve(&s->gram, PETSC_TRUE, g, t));
    PetscCall(MatMultTranspose(b->F, t, v));
    PetscCall(VecPointwiseDivide(v, v, d));
    PetscCall(SpAddProduct(-1, b->A, PETSC_TRUE, v, f, x));
    PetscCall(VecPointwiseDivide(x, f, d));
    PetscCall(MatMultTranspose(b->B, x, g));
    PetscCall(SpAddProduct(1, b->E, PETSC_TRUE, t, g, y));
    PetscCall(SpInnerSolve(&s->gram, PETSC_TRUE, g, y));
    PetscCall(SpAddProduct(-1, b->F, PETSC_TRUE, y, f, x));
    PetscCall(SpInnerSolve(&s->primal, PETSC_TRUE, f, x));
    PetscCall(VecAXPY(x, 1, v));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = -S^-1 g */
static inline PetscErrorCode SpSolveSchur(SpScheme *s, PetscBool transpose, Vec g, Vec y)
{
    PetscScalar sum;

    PetscFunctionBegin;
    PetscCall(SpInnerSolve(&s->schur, transpose, g, y));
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
    PetscCall(SpInnerSolve(&s->primal, PETSC_FALSE, f, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpApplySchurTranspose(SpScheme *s)
{
    Vec f = s->in[SP_PRIMAL], x = s->out[SP_PRIMAL], g = s->in[SP_CONSTRAINT], y = s->out[SP_CONSTRAINT];

    PetscFunctionBegin;
    PetscCall(SpInnerSolve(&s->primal, PETSC_TRUE, f, x));
    PetscCall(SpAddProduct(-1, s->blocks.B, PETSC_TRUE, x, g, y));
    PetscCall(SpSolveSchur(s, PETSC_TRUE, g, y));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* From whole_in, which it changes, to whole_out. The fixed rows come first, or last in the transpose. */
static inline PetscErrorCode SpApplyByBlocks(SpScheme *s, PetscBool transpose)
{
    const SpBlocks *b = &s->blocks;
    Vec given = s->in[SP_FIXED], fixed = s->out[SP_FIXED];

    PetscFunctionBegin;
    PetscCall(VecISCopy(s->whole_in, b->rows[SP_FIXED], SCATTER_REVERSE, given));
    if (b->fixed_columns && !transpose) {
        PetscCall(VecPointwiseDivide(fixed, given, b->diagonal[SP_FIXED]));
        PetscCall(SpAddProduct(-1, b->fixed_columns, PETSC_FALSE, fixed, s->whole_in, s->whole_out));
    }
    for (int role = 0; role < SP_FIXED; role++)
        PetscCall(VecISCopy(s->whole_in, b->rows[role], SCATTER_REVERSE, s->in[role]));
    if (s->plan.method == SP_SCHUR) PetscCall(transpose ? SpApplySchurTranspose(s) : SpApplySchur(s));
    else PetscCall(transpose ? SpApplyProjectionTranspose(s) : SpApplyProjection(s));
    PetscCall(VecZeroEntries(s->whole_out));
    for (int role = 0; role < SP_FIXED; role++)
        PetscCall(VecISCopy(s->whole_out, b->rows[role], SCATTER_FORWARD, s->out[role]));
    if (b->fixed_columns && transpose) {
        PetscCall(SpAddProduct(-1, b->fixed_columns, PETSC_TRUE, s->whole_out, given, fixed));
        PetscCall(VecPointwiseDivide(fixed, given, b->diagonal[SP_FIXED]));
    }
    PetscCall(VecISCopy(s->whole_out, b->rows[SP_FIXED], SCATTER_FORWARD, fixed));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSchemeApply(SpScheme *s, PetscBool transpose, Vec r, Vec z)
{
    PetscFunctionBegin;
    PetscCall(SpCopyEntries(r, s->whole_in));
    if (s->plan.method == SP_DIRECT) PetscCall(SpInnerSolve(&s->direct, transpose, s->whole_in, s->whole_out));
    else PetscCall(SpApplyByBlocks(s, transpose));
    PetscCall(SpCopyEntries(s->whole_out, z));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills a zeroed scheme with all but its inner solvers. */
static inline PetscErrorCode SpSchemeCreate(Mat whole, Vec marks, SpScheme *s)
{
    PetscFunctionBegin;
    PetscCall(SpBlocksCreate(whole, marks, &s->blocks));
    PetscCall(SpFactsFind(&s->blocks, &s->facts));
    PetscCall(MatCreateVecs(whole, &s->whole_out, &s->whole_in));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(VecDuplicate(s->blocks.diagonal[role], &s->in[role]));
        PetscCall(VecDuplicate(s->blocks.diagonal[role], &s->out[role]));
        PetscCall(VecDuplicate(s->blocks.diagonal[role], &s->work[role]));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSchemeDestroy(SpScheme *s)
{
    PetscFunctionBegin;
    PetscCall(SpInnerDestroy(&s->primal));
    PetscCall(SpInnerDestroy(&s->gram));
    PetscCall(SpInnerDestroy(&s->schur));
    PetscCall(SpInnerDestroy(&s->direct));
    PetscCall(SpBlocksDestroy(&s->blocks));
    PetscCall(VecDestroy(&s->whole_in));
    PetscCall(VecDestroy(&s->whole_out));
    for (int role = 0; role < SP_ROLES; role++) {
        PetscCall(VecDestroy(&s->in[role]));
        PetscCall(VecDestroy(&s->out[role]));
        PetscCall(VecDestroy(&s->work[role]));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
