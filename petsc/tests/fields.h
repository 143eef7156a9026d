/* The fields that PETSc knows reach the library, and each is judged by its own size. */
#ifndef FIELDS_H
#define FIELDS_H

#include <petscdmda.h>

#include "harness.h"

/* 480 velocities, the first half along x, and 256 pressures. */
static const Flow LABELLED = {16, 1, 0, 0, PINNED, PETSC_FALSE};

static int32_t ByComponent(PetscInt row)
{
    return row < 240 ? 0 : row < 480 ? 1 : 2;
}

static int32_t ByBlock(PetscInt row)
{
    return row >= 480;
}

static int32_t InTurn(PetscInt row)
{
    return (int32_t)(row % 3);
}

/* Gives the PC an index set for each label below `count`. */
static PetscErrorCode NameFields(const Case *c, int32_t (*label)(PetscInt), int32_t count)
{
    PetscInt first, end, *rows;
    IS set;

    PetscFunctionBeginUser;
    PetscCall(MatGetOwnershipRange(c->matrix, &first, &end));
    for (int32_t field = 0; field < count; field++) {
        PetscInt length = 0;

        PetscCall(PetscMalloc1(end - first, &rows));
        for (PetscInt i = first; i < end; i++) {
            if (label(i) == field) rows[length++] = i;
        }
        PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, length, rows, PETSC_OWN_POINTER, &set));
        PetscCall(PCFieldSplitSetIS(c->pc, NULL, set));
        PetscCall(ISDestroy(&set));
    }
    PetscFunctionReturn(0);
}

/* Solves, and on one rank reads the labels back from the library. */
static PetscErrorCode ExpectFields(const Case *c, int32_t (*label)(PetscInt), const char *view)
{
    sp_solver *solver = NULL;
    int32_t *labels;
    PetscInt order;

    PetscFunctionBeginUser;
    PetscCall(ExpectSolved(c, 100));
    PetscCall(ExpectView(c, view, PETSC_TRUE));
    if (SeveralRanks()) PetscFunctionReturn(0);
    PetscCall(PCSaddlepointGetSolver(c->pc, &solver));
    PetscCall(MatGetSize(c->matrix, &order, NULL));
    PetscCall(PetscMalloc1(order, &labels));
    Expect(sp_get_fields(solver, labels) == SP_OK);
    for (PetscInt i = 0; i < order; i++) Expect(labels[i] == label(i));
    PetscCall(PetscFree(labels));
    PetscFunctionReturn(0);
}

/* Rows that no set names are one more field. Sets that make no sense cost nothing but time. */
static PetscErrorCode TakesFieldsFromIndexSets(void)
{
    IS outside;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 4; k++) {
        int32_t (*const label)(PetscInt) = k < 2 ? ByComponent : InTurn;

        PetscCall(BeginFlow(LABELLED, k % 2 ? "-test_ksp_type preonly" : "", &c));
        PetscCall(NameFields(&c, label, 2 + k % 2));
        PetscCall(ExpectFields(&c, label, "3 fields, from the index sets"));
        PetscCall(ISCreateStride(PETSC_COMM_WORLD, 2, -1, 1000, &outside));
        PetscCall(PCFieldSplitSetIS(c.pc, NULL, outside));
        PetscCall(ISDestroy(&outside));
        PetscCall(MatScale(c.matrix, 2));
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode TakesFieldsFromNest(void)
{
    Mat aij, blocks[4], nest;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(LABELLED, &aij));
    PetscCall(NestCreate(aij, FlowVelocities(LABELLED), blocks, &nest));
    PetscCall(MatDestroy(&aij));
    PetscCall(Begin(nest, "", &c));
    PetscCall(ExpectFields(&c, ByBlock, "2 fields, from the blocks of the NEST"));
    /* The user's own sets come first, from the next matrix on. */
    PetscCall(NameFields(&c, InTurn, 3));
    PetscCall(MatScale(blocks[0], 2));
    PetscCall(ExpectFields(&c, InTurn, "3 fields, from the index sets"));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* 40 nodes of [4 1 1; 1 4 2; 1 2 0]. */
static PetscErrorCode TakesFieldsFromDm(void)
{
    const PetscScalar node[] = {4, 1, 1, 1, 4, 2, 1, 2, 0};
    PetscInt first, end;
    Mat matrix;
    DM dm;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 40, 3, 1, NULL, &dm));
    PetscCall(DMSetUp(dm));
    PetscCall(DMCreateMatrix(dm, &matrix));
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first / 3; i < end / 3; i++)
        PetscCall(MatSetValuesBlocked(matrix, 1, &i, 1, &i, node, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(Begin(matrix, "", &c));
    for (int k = 0; k < 2; k++) {
        PetscCall(MatScale(matrix, 2));
        PetscCall(ExpectFields(&c, InTurn, "3 fields, from the DM"));
    }
    PetscCall(End(&c));

    /* The DM of another problem says nothing about this one, and one that is not set up refuses to answer. */
    for (int k = 0; k < 2; k++) {
        if (k) PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 368, 2, 1, NULL, &dm));
        PetscCall(BeginFlow(LABELLED, "", &c));
        PetscCall(PCSetDM(c.pc, dm));
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(ExpectView(&c, "fields, from", PETSC_FALSE));
        PetscCall(End(&c));
        PetscCall(DMDestroy(&dm));
    }
    PetscFunctionReturn(0);
}

/* Solves for a flow whose second component is `size` times the first, and gives the largest error of that component. */
static PetscErrorCode SolveForSmallComponent(const Case *c, PetscReal size, PetscReal *error)
{
    KSPConvergedReason reason;
    PetscInt first, end;
    PetscScalar *values;
    Manufactured m;

    PetscFunctionBeginUser;
    PetscCall(Manufacture(c->matrix, PETSC_FALSE, &m));
    PetscCall(VecGetOwnershipRange(m.exact, &first, &end));
    PetscCall(VecGetArray(m.exact, &values));
    for (PetscInt i = first; i < end; i++) values[i - first] *= ByComponent(i) == 1 ? size : 1;
    PetscCall(VecRestoreArray(m.exact, &values));
    PetscCall(MatMult(c->matrix, m.exact, m.b));
    PetscCall(KSPSolve(c->ksp, m.b, m.x));
    PetscCall(KSPGetConvergedReason(c->ksp, &reason));
    Expect(reason > 0);
    PetscCall(VecAXPY(m.x, -1, m.exact));
    PetscCall(VecGetArray(m.x, &values));
    for (PetscInt i = first; i < end; i++) values[i - first] *= ByComponent(i) == 1;
    PetscCall(VecRestoreArray(m.x, &values));
    PetscCall(VecNorm(m.x, NORM_INFINITY, error));
    PetscCall(Discard(&m));
    PetscFunctionReturn(0);
}

#define WEAK_PLAN \
    " -test_pc_saddlepoint_method schur -test_pc_saddlepoint_inner multigrid -test_pc_saddlepoint_verify 0"

/* Nothing in the matrix makes a component a field. Once it is named, preonly gets it right and GMRES warns. */
static PetscErrorCode JudgesANamedField(void)
{
    const PetscReal size = 1e-7;
    PetscReal error = 1;
    Case c;

    PetscFunctionBeginUser;
    for (int named = 0; named < 2; named++) {
        PetscCall(BeginFlow(LABELLED, "-test_ksp_type preonly -test_pc_saddlepoint_rtol 1e-8" WEAK_PLAN, &c));
        if (named) PetscCall(NameFields(&c, ByComponent, 3));
        PetscCall(SolveForSmallComponent(&c, size, &error));
        Expect(named ? error < 1e-4 * size : error > 1e-3 * size);
        PetscCall(End(&c));

        PetscCall(BeginFlow(LABELLED, "-test_ksp_rtol 1e-8" WEAK_PLAN, &c));
        if (named) PetscCall(NameFields(&c, ByComponent, 3));
        PetscCall(SolveForSmallComponent(&c, size, &error));
        PetscCall(ExpectView(&c, "the estimated error of the unknowns of field 1", SpBool(named)));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* A field that is zero has no relative error to meet, as the cross flow in a channel. */
static PetscErrorCode SolvesForAZeroField(void)
{
    const char *const options[] = {"-test_ksp_type preonly", "-test_ksp_type preonly" WEAK_PLAN,
                                   "-test_ksp_type preonly -test_pc_saddlepoint_rtol 1e-8" WEAK_PLAN,
                                   "-test_ksp_type preonly -test_pc_saddlepoint_rtol 1e-18", "-test_ksp_rtol 1e-18"};
    PetscReal error = 1;
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++) {
        PetscCall(BeginFlow(LABELLED, options[k], &c));
        PetscCall(NameFields(&c, ByComponent, 3));
        PetscCall(SolveForSmallComponent(&c, 0, &error));
        Expect(error < 1e-11);
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

#endif
