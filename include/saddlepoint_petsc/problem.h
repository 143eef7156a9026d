/* From a PC's two matrices to the system that is preconditioned. */
#ifndef SADDLEPOINT_PETSC_PROBLEM_H
#define SADDLEPOINT_PETSC_PROBLEM_H

#include "constraints.h"
#include "modes.h"

/* Two (2,2) blocks that differ by less than this are one block assembled twice. */
#define SP_SAME_BLOCK 1e-8

/* Fixed rows are solved first and leave the system, which makes A symmetric where only rows were replaced. */
typedef enum { SP_PRIMAL, SP_CONSTRAINT, SP_FIXED, SP_ROLES } SpRole;

typedef struct {
    Mat matrix;              /* AIJ */
    Mat original;            /* the user's matrix that it was made from */
    Mat hint;                /* AIJ, whose (2,2) block resembles the Schur complement; or NULL */
    Vec marks;               /* 1 in the constraint rows */
    char *roles;             /* the SpRole of each of the rank's rows */
    PetscBool named;         /* the marks do not come from the values */
    PetscBool from_operator; /* `matrix` is the operator, and not the preconditioning matrix */
    SpSpan nullspace, near_nullspace;
} SpProblem;

/* The block of `matrix` between two sets of marked rows, times noise. */
static inline PetscErrorCode SpSampleBlock(Mat matrix, Vec rows, Vec columns, Vec sample, PetscReal *norm)
{
    Vec noise;

    PetscFunctionBegin;
    PetscCall(VecDuplicate(columns, &noise));
    PetscCall(SpFillNoise(noise));
    PetscCall(VecPointwiseMult(noise, noise, columns));
    PetscCall(MatMult(matrix, noise, sample));
    PetscCall(VecPointwiseMult(sample, sample, rows));
    PetscCall(VecNorm(sample, NORM_2, norm));
    PetscCall(VecDestroy(&noise));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioning matrix written for a field split lacks a coupling block, or has a (2,2) block of its own. */
static inline PetscErrorCode SpCompareMatrices(Mat amat, Mat pmat, Vec marks, PetscBool *uncoupled, PetscBool *has_hint)
{
    Vec primal, of_amat, of_pmat;
    PetscReal count, upper, lower, corner, difference;

    PetscFunctionBegin;
    PetscCall(VecDuplicate(marks, &primal));
    PetscCall(VecDuplicate(marks, &of_amat));
    PetscCall(VecDuplicate(marks, &of_pmat));
    PetscCall(VecSum(marks, &count));
    PetscCall(VecSet(primal, 1));
    PetscCall(VecAXPY(primal, -1, marks));
    PetscCall(SpSampleBlock(pmat, primal, marks, of_pmat, &upper));
    PetscCall(SpSampleBlock(pmat, marks, primal, of_pmat, &lower));
    PetscCall(SpSampleBlock(amat, marks, marks, of_amat, &corner));
    PetscCall(SpSampleBlock(pmat, marks, marks, of_pmat, &corner));
    PetscCall(VecAXPY(of_amat, -1, of_pmat));
    PetscCall(VecNorm(of_amat, NORM_2, &difference));
    *uncoupled = SpBool(count > 0 && (upper == 0 || lower == 0));
    *has_hint = SpBool(corner > 0 && difference > SP_SAME_BLOCK * corner);
    PetscCall(VecDestroy(&primal));
    PetscCall(VecDestroy(&of_amat));
    PetscCall(VecDestroy(&of_pmat));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of two assembled matrices, in `matrix` and `hint`, keeps the ones that will be used. */
static inline PetscErrorCode SpProblemChooseMatrix(PC pc, SpProblem *problem)
{
    PetscBool asked, uncoupled, has_hint;

    PetscFunctionBegin;
    PetscCall(PCGetUseAmat(pc, &asked));
    PetscCall(SpCompareMatrices(problem->matrix, problem->hint, problem->marks, &uncoupled, &has_hint));
    problem->from_operator = SpBool(asked || uncoupled || has_hint);
    if (!problem->from_operator) {
        PetscCall(MatDestroy(&problem->matrix));
        problem->matrix = problem->hint;
        problem->hint = NULL;
    }
    if (!has_hint) PetscCall(MatDestroy(&problem->hint));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpProblemFindRoles(SpProblem *problem)
{
    PetscInt length;
    Vec diagonal, largest_other;
    const PetscScalar *own, *other, *marked;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(problem->marks, &length));
    PetscCall(PetscMalloc1(length, &problem->roles));
    PetscCall(SpMatRowSizes(problem->matrix, &diagonal, &largest_other));
    PetscCall(VecGetArrayRead(diagonal, &own));
    PetscCall(VecGetArrayRead(largest_other, &other));
    PetscCall(VecGetArrayRead(problem->marks, &marked));
    for (PetscInt i = 0; i < length; i++)
        problem->roles[i] = SpRowIsFixed(own[i], other[i]) ? SP_FIXED : marked[i] != 0 ? SP_CONSTRAINT : SP_PRIMAL;
    PetscCall(VecRestoreArrayRead(problem->marks, &marked));
    PetscCall(VecRestoreArrayRead(largest_other, &other));
    PetscCall(VecRestoreArrayRead(diagonal, &own));
    PetscCall(VecDestroy(&diagonal));
    PetscCall(VecDestroy(&largest_other));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills a zeroed problem, which must be destroyed even after a failure. */
static inline PetscErrorCode SpProblemCreate(PC pc, const SpSettings *settings, SpProblem *problem, SpFailure *failure)
{
    Mat amat, pmat;
    DM dm;
    MatNullSpace nullspace;
    PetscInt rows, columns, mismatch;
    char unreadable[256];

    PetscFunctionBegin;
    PetscCall(PCGetOperators(pc, &amat, &pmat));
    PetscCall(MatGetLocalSize(pmat, &rows, &columns));
    PetscCall(SpGlobalMax(SpComm(pc), rows != columns, &mismatch));
    SpRequire(!mismatch, failure, "the matrix must be square, with its rows and columns distributed alike");

    PetscCall(SpMatAsAij(amat, &problem->matrix));
    problem->from_operator = SpBool(pmat != amat && problem->matrix);
    if (pmat != amat) PetscCall(SpMatAsAij(pmat, problem->matrix ? &problem->hint : &problem->matrix));
    PetscCall(SpMatUnreadable(pmat, unreadable, sizeof unreadable));
    SpRequire(problem->matrix, failure,
              "the operator or the preconditioning matrix must be assembled, not matrix-free, but it is %s",
              unreadable);
    PetscCall(SpMatRequireFinite(problem->matrix, failure));
    if (problem->hint) PetscCall(SpMatRequireFinite(problem->hint, failure));
    if (SpFailed(failure)) PetscFunctionReturn(PETSC_SUCCESS);

    PetscCall(PCGetDM(pc, &dm));
    if (!dm) PetscCall(MatGetDM(pmat, &dm));
    PetscCall(MatCreateVecs(problem->matrix, NULL, &problem->marks));
    PetscCall(SpMarkConstraints(settings, problem->matrix, dm, problem->marks, &problem->named, failure));
    if (problem->hint) PetscCall(SpProblemChooseMatrix(pc, problem));
    PetscCall(SpProblemFindRoles(problem));
    problem->original = problem->from_operator ? amat : pmat;
    PetscCall(PetscObjectReference((PetscObject)problem->original));

    PetscCall(MatGetNullSpace(amat, &nullspace));
    if (!nullspace) PetscCall(MatGetNullSpace(pmat, &nullspace));
    PetscCall(SpSpanAdd(nullspace, NULL, problem->marks, &problem->nullspace));
    PetscCall(SpFindNearNullspace(amat, pmat, dm, settings->splits, problem->marks, &problem->near_nullspace));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpProblemDestroy(SpProblem *problem)
{
    PetscFunctionBegin;
    PetscCall(MatDestroy(&problem->matrix));
    PetscCall(MatDestroy(&problem->original));
    PetscCall(MatDestroy(&problem->hint));
    PetscCall(VecDestroy(&problem->marks));
    PetscCall(PetscFree(problem->roles));
    PetscCall(SpSpanDestroy(&problem->nullspace));
    PetscCall(SpSpanDestroy(&problem->near_nullspace));
    PetscCall(PetscMemzero(problem, sizeof *problem));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
