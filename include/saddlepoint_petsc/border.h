/* Several ranks: a symmetric system whose only constraints are a few dense ones, as hold a floating body.
 *
 * M^-1 is then huge on the rigid motions, and the exact Schur complement S = F M^-1 B - E takes those out again. */
#ifndef SADDLEPOINT_PETSC_BORDER_H
#define SADDLEPOINT_PETSC_BORDER_H

#include "blocks.h"
#include "cycle.h"

/* Each constraint costs a solve and a vector. These many hold four bodies. */
#define SP_MOST_BORDER 24

typedef struct {
    PetscInt count;
    Vec *responses;                                     /* Y = M^-1 B */
    PetscScalar factor[SP_MOST_BORDER][SP_MOST_BORDER]; /* L D L' of S, on every rank */
} SpBorder;

/* Every rank gets all entries of a vector on the constraints. */
static inline PetscErrorCode SpBorderShare(Vec v, PetscScalar *all)
{
    const PetscScalar *mine;
    PetscInt first, end;

    PetscFunctionBegin;
    PetscCall(VecGetOwnershipRange(v, &first, &end));
    PetscCall(VecGetArrayRead(v, &mine));
    for (PetscInt k = 0; k < SP_MOST_BORDER; k++) all[k] = k >= first && k < end ? mine[k - first] : 0;
    PetscCall(VecRestoreArrayRead(v, &mine));
    PetscCall(SpGlobalSums(SpComm(v), SP_MOST_BORDER, all));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpBorderKeep(const PetscScalar *all, Vec v)
{
    PetscScalar *mine;
    PetscInt first, end;

    PetscFunctionBegin;
    PetscCall(VecGetOwnershipRange(v, &first, &end));
    PetscCall(VecGetArrayWrite(v, &mine));
    PetscCall(PetscArraycpy(mine, all + first, end - first));
    PetscCall(VecRestoreArrayWrite(v, &mine));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = S^-1 v */
static inline void SpBorderDivide(const SpBorder *border, PetscScalar *v)
{
    for (PetscInt i = 0; i < border->count; i++) {
        for (PetscInt k = 0; k < i; k++) v[i] -= border->factor[i][k] * v[k];
    }
    for (PetscInt i = border->count - 1; i >= 0; i--) {
        v[i] /= border->factor[i][i];
        for (PetscInt k = i + 1; k < border->count; k++) v[i] -= border->factor[k][i] * v[k];
    }
}

static inline PetscErrorCode SpBorderDestroy(SpBorder *border)
{
    PetscFunctionBegin;
    if (border->responses) PetscCall(VecDestroyVecs(border->count, &border->responses));
    border->count = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves no border if its constraints depend on each other. */
static inline PetscErrorCode SpBorderBuild(const SpBlocks *b, SpCycle *inner, Vec force, Vec unit, Vec image,
                                           SpBorder *border)
{
    PetscScalar(*const s)[SP_MOST_BORDER] = border->factor;
    PetscBool regular = PETSC_TRUE;

    PetscFunctionBegin;
    border->count = b->rows[SP_CONSTRAINT].total;
    PetscCall(VecDuplicateVecs(force, border->count, &border->responses));
    for (PetscInt i = 0; i < border->count && regular; i++) {
        PetscScalar chosen[SP_MOST_BORDER] = {0}, own;

        chosen[i] = 1;
        PetscCall(SpBorderKeep(chosen, unit));
        PetscCall(MatMult(b->B, unit, force));
        PetscCall(SpCycleSolve(inner, PETSC_FALSE, force, border->responses[i]));
        PetscCall(VecScale(unit, -1));
        PetscCall(MatMult(b->E, unit, image));
        PetscCall(MatMultAdd(b->F, border->responses[i], image, image));
        PetscCall(SpBorderShare(image, s[i]));
        own = s[i][i];
        for (PetscInt j = 0; j <= i; j++) {
            for (PetscInt k = 0; k < j; k++) s[i][j] -= s[i][k] * s[k][k] * s[j][k];
            if (j < i) s[i][j] /= s[j][j];
        }
        regular = SpBool(fabs(s[i][i]) > SP_SYMMETRIC * fabs(own));
    }
    if (!regular) PetscCall(SpBorderDestroy(border));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += Y S^-1 v, which changes v to S^-1 v. */
static inline PetscErrorCode SpBorderLift(const SpBorder *border, PetscScalar *v, Vec x)
{
    PetscFunctionBegin;
    SpBorderDivide(border, v);
    PetscCall(VecMAXPY(x, border->count, v, border->responses));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves [M B; F E] [x; y] = [f; g], and changes f and g. Any first guess of y gives the same result. This one balances
   the load, or rounding would be magnified too. */
static inline PetscErrorCode SpBorderSolve(const SpBlocks *b, SpCycle *inner, const SpBorder *border, Vec f, Vec g,
                                           Vec x, Vec y)
{
    PetscScalar guess[SP_MOST_BORDER], rest[SP_MOST_BORDER];

    PetscFunctionBegin;
    PetscCall(VecMDot(f, border->count, border->responses, guess));
    SpBorderDivide(border, guess);
    PetscCall(SpBorderKeep(guess, y));
    PetscCall(VecScale(y, -1));
    PetscCall(MatMultAdd(b->B, y, f, f));
    PetscCall(MatMultAdd(b->E, y, g, g));
    PetscCall(SpCycleSolve(inner, PETSC_FALSE, f, x));
    PetscCall(MatMult(b->F, x, y));
    PetscCall(VecAXPY(g, -1, y));
    PetscCall(SpBorderShare(g, rest));
    PetscCall(SpBorderLift(border, rest, x));
    for (PetscInt k = 0; k < border->count; k++) guess[k] -= rest[k];
    PetscCall(SpBorderKeep(guess, y));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
