/* Several ranks: the attached nullspace and near-nullspace, cut down to one block. */
#ifndef SADDLEPOINT_PETSC_SPACES_H
#define SADDLEPOINT_PETSC_SPACES_H

#include "blocks.h"

/* What is left of a vector below this share of its size is rounding. */
#define SP_NEGLIGIBLE 1e-10

/* Whether both G and its transpose annihilate v. */
static inline PetscErrorCode SpIsInKernel(Mat gram, Vec diagonal, Vec v, PetscBool *inside)
{
    PetscReal size, right, left;
    Vec image;

    PetscFunctionBegin;
    PetscCall(VecDuplicate(v, &image));
    PetscCall(VecPointwiseMult(image, v, diagonal));
    PetscCall(VecNorm(image, NORM_2, &size));
    PetscCall(MatMult(gram, v, image));
    PetscCall(VecNorm(image, NORM_2, &right));
    PetscCall(MatMultTranspose(gram, v, image));
    PetscCall(VecNorm(image, NORM_2, &left));
    PetscCall(VecDestroy(&image));
    *inside = SpBool(fmax(left, right) < SP_NEGLIGIBLE * size);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orthogonalizes v against `count` orthonormal vectors and normalizes it, unless it lies in their span. */
static inline PetscErrorCode SpOrthonormalize(PetscInt count, const Vec *basis, Vec v, PetscBool *independent)
{
    PetscReal before, after;

    PetscFunctionBegin;
    PetscCall(VecNorm(v, NORM_2, &before));
    for (PetscInt k = 0; k < 2 * count; k++) { /* twice is enough */
        PetscScalar overlap;

        PetscCall(VecDot(v, basis[k % count], &overlap));
        PetscCall(VecAXPY(v, -overlap, basis[k % count]));
    }
    PetscCall(VecNorm(v, NORM_2, &after));
    *independent = SpBool(after > SP_NEGLIGIBLE * before);
    if (*independent) PetscCall(VecScale(v, 1 / after));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without `gram`, the near-nullspace of A. With it, its kernel, as far as the attached nullspace and the constant
   pressure of an enclosed flow span that. NULL if this leaves nothing. */
static inline PetscErrorCode SpRestrictSpace(const SpProblem *problem, const SpBlocks *blocks, Mat gram,
                                             MatNullSpace *space)
{
    const SpSpan *whole = gram ? &problem->nullspace : &problem->near_nullspace;
    const SpRole role = gram ? SP_CONSTRAINT : SP_PRIMAL;
    const PetscInt count = whole->count;
    PetscInt kept = 0;
    Vec *parts;

    PetscFunctionBegin;
    PetscCall(PetscCalloc1(count + 1, &parts));
    for (PetscInt k = 0; k < count + (gram ? 1 : 0); k++) {
        PetscBool keep = PETSC_TRUE;

        PetscCall(VecDuplicate(blocks->diagonal[role], &parts[kept]));
        if (k < count) PetscCall(SpSelectionGather(&blocks->rows[role], whole->vectors[k], parts[kept]));
        else PetscCall(VecSet(parts[kept], 1));
        if (gram) PetscCall(SpIsInKernel(gram, blocks->diagonal[role], parts[kept], &keep));
        if (keep) PetscCall(SpOrthonormalize(kept, parts, parts[kept], &keep));
        if (keep) kept++;
        else PetscCall(VecDestroy(&parts[kept]));
    }
    *space = NULL;
    if (kept) PetscCall(MatNullSpaceCreate(SpComm(blocks->A), PETSC_FALSE, kept, parts, space));
    for (PetscInt k = 0; k < kept; k++) PetscCall(VecDestroy(&parts[k]));
    PetscCall(PetscFree(parts));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
