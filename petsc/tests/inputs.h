/* Matrix types, a second matrix, and the ways to name the constraints. */
#ifndef INPUTS_H
#define INPUTS_H

#include <petscdmda.h>

#include "harness.h"

static PetscErrorCode TakesBlockedTypes(void)
{
    const MatType types[] = {MATBAIJ, MATSBAIJ};
    Mat aij, blocked;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 2; k++) {
        PetscCall(FlowCreate(SYMMETRIC, &aij));
        PetscCall(MatSetBlockSize(aij, 2));
        PetscCall(MatSetOption(aij, MAT_SYMMETRIC, PETSC_TRUE));
        PetscCall(MatConvert(aij, types[k], MAT_INITIAL_MATRIX, &blocked));
        PetscCall(MatDestroy(&aij));
        PetscCall(Begin(blocked, "", &c));
        PetscCall(ExpectSolved(&c, 60));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* With a missing block, and a block that is only the transpose of another. */
static PetscErrorCode TakesNest(void)
{
    Mat aij, blocks[4] = {NULL}, nest;
    IS rows[2];
    Case c;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(SYMMETRIC, &aij));
    PetscCall(SplitRows(FlowVelocities(SYMMETRIC), aij, rows));
    for (int k = 0; k < 2; k++) PetscCall(MatCreateSubMatrix(aij, rows[0], rows[k], MAT_INITIAL_MATRIX, &blocks[k]));
    PetscCall(MatCreateTranspose(blocks[1], &blocks[2]));
    PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &nest));
    PetscCall(Begin(nest, "", &c));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(End(&c));
    for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&blocks[k]));
    for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&rows[k]));
    PetscCall(MatDestroy(&aij));
    PetscFunctionReturn(0);
}

/* The preconditioning matrix is the identity, which is also the pressure's mass matrix up to a factor. */
static PetscErrorCode UsesOperatorWhenCouplingIsLost(void)
{
    Mat identity, oseen;
    Vec ones;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(SYMMETRIC, "", &c));
    PetscCall(MatCreateVecs(c.matrix, &ones, NULL));
    PetscCall(VecSet(ones, 1));
    PetscCall(SpMatFromDiagonal(ones, &identity));
    PetscCall(KSPSetOperators(c.ksp, c.matrix, identity));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(ExpectView(&c, "built from the operator, with a Schur hint", PETSC_TRUE));

    /* Only the operator changes, which PETSc does not count as a reason for a new setup. */
    PetscCall(FlowCreate((Flow){24, 0.02, 2, 0, ENCLOSED, PETSC_FALSE}, &oseen));
    PetscCall(MatCopy(oseen, c.matrix, SAME_NONZERO_PATTERN));
    PetscCall(ExpectSolved(&c, 100));
    PetscCall(MatDestroy(&oseen));
    PetscCall(MatDestroy(&identity));
    PetscCall(VecDestroy(&ones));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

static PetscErrorCode UsesCoupledPreconditioningMatrix(void)
{
    Mat stokes;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow((Flow){24, 1, 2, 0, PINNED, PETSC_FALSE}, "", &c));
    PetscCall(FlowCreate(STOKES, &stokes));
    PetscCall(KSPSetOperators(c.ksp, c.matrix, stokes));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(ExpectView(&c, "built from the operator", PETSC_FALSE));
    PetscCall(MatDestroy(&stokes));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

static PetscErrorCode ExpectConstraints(const Case *c, PetscInt count)
{
    char words[64];

    PetscFunctionBeginUser;
    PetscCall(ExpectSolved(c, 100));
    PetscCall(PetscSNPrintf(words, sizeof words, "node), %" PetscInt_FMT " constraints", count));
    PetscCall(ExpectDistributedView(c, words));
    PetscCall(ExpectStat(c, "constraints", (double)count));
    PetscFunctionReturn(0);
}

/* A stabilised flow, with 112 velocities and 64 pressures, of which any may be called constraints. */
static PetscErrorCode TakesNamedConstraints(void)
{
    const Flow flow = {8, 1, 0, 0.5, ENCLOSED, PETSC_FALSE};
    IS rows;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(flow, "", &c));
    PetscCall(MatShift(c.matrix, -0.01));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, 63, 113, 1, &rows));
    PetscCall(PCSaddlepointSetConstraints(c.pc, rows));
    PetscCall(ISDestroy(&rows));
    PetscCall(ExpectConstraints(&c, 63));
    PetscCall(PCSaddlepointSetOption(c.pc, "constraints", "last:62"));
    PetscCall(ExpectConstraints(&c, 62));
    PetscCall(PCSaddlepointSetOption(c.pc, "constraints", "first:112"));
    PetscCall(ExpectConstraints(&c, 112));
    PetscCall(PCSaddlepointSetOption(c.pc, "constraints", "112,114-150,153-175"));
    PetscCall(ExpectConstraints(&c, 61));
    PetscCall(PCSaddlepointSetOption(c.pc, "constraints", "112-176"));
    PetscCall(ExpectFailure(&c, "outside 0 to 175"));
    PetscCall(PCSaddlepointSetOption(c.pc, "constraints", "auto"));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, PetscGlobalRank == 0, 176, 1, &rows));
    PetscCall(PCSaddlepointSetConstraints(c.pc, rows));
    PetscCall(ISDestroy(&rows));
    PetscCall(ExpectFailure(&c, "outside 0 to 175"));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* 40 nodes of [4 1 1; 1 4 1; 1 1 1], whose values show no constraints. */
static PetscErrorCode TakesConstraintsFromFields(void)
{
    const PetscScalar node[] = {4, 1, 1, 1, 4, 1, 1, 1, 1};
    const struct {
        const char *options;
        PetscInt count;
    } choices[] = {{"", 40},
                   {"-test_pc_saddlepoint_constraint_fields 1,pressure", 80},
                   {"-test_pc_saddlepoint_constraint_fields heat", 0}};
    PetscInt first, end;
    Mat matrix;
    DM dm;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 40, 3, 1, NULL, &dm));
    PetscCall(DMSetUp(dm));
    PetscCall(DMDASetFieldName(dm, 2, "Pressure"));
    for (int k = 0; k < 3; k++) {
        PetscCall(DMCreateMatrix(dm, &matrix));
        PetscCall(MatGetOwnershipRange(matrix, &first, &end));
        for (PetscInt i = first / 3; i < end / 3; i++)
            PetscCall(MatSetValuesBlocked(matrix, 1, &i, 1, &i, node, INSERT_VALUES));
        PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
        PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
        PetscCall(Begin(matrix, choices[k].options, &c));
        PetscCall(choices[k].count ? ExpectConstraints(&c, choices[k].count) : ExpectFailure(&c, "no such field"));
        PetscCall(End(&c));
    }
    PetscCall(DMDestroy(&dm));
    PetscFunctionReturn(0);
}

#endif
