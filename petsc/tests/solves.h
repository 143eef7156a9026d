/* Kinds of system, and every method on them. */
#ifndef SOLVES_H
#define SOLVES_H

#include "harness.h"

static PetscErrorCode SolvesFlows(void)
{
    const struct {
        Flow flow;
        PetscInt iterations;
    } flows[] = {
        {STOKES, 60},
        {OSEEN, 120},
        {SYMMETRIC, 60},
        {{32, 0.02, 2, 0, ENCLOSED, PETSC_FALSE}, 120},
        {{24, 1, 0, 0, PINNED, PETSC_TRUE}, 60},
        {{32, 0.02, 2, 0, PINNED, PETSC_TRUE}, 120},
        {{24, 1, 0, 0.1, ENCLOSED, PETSC_FALSE}, 60},
        {{32, 0.02, 2, 0.01, PINNED, PETSC_FALSE}, 120},
        {{24, -1, 0, 0, PINNED, PETSC_FALSE}, 60},
        {{24, 1, 0, 0, MEAN_ZERO, PETSC_FALSE}, 100},
        {{2, 1, 0, 0, PINNED, PETSC_TRUE}, 8},
    };
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(flows); k++) {
        PetscCall(BeginFlow(flows[k].flow, "", &c));
        PetscCall(ExpectSolved(&c, flows[k].iterations));
        PetscCall(ExpectNoFallback(&c));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* The sizes put the ranks' boundaries between nodes and inside them. */
static PetscErrorCode SolvesTiedBodies(void)
{
    MatNullSpace rigid_motions;
    Mat matrix;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 4; k++) {
        PetscCall(TiedCreate(k < 2 ? 20 : 21, &matrix, &rigid_motions));
        if (k % 2) PetscCall(MatSetNearNullSpace(matrix, rigid_motions));
        PetscCall(MatNullSpaceDestroy(&rigid_motions));
        PetscCall(Begin(matrix, "-test_ksp_pc_side right", &c));
        PetscCall(ExpectSolved(&c, 80));
        PetscCall(ExpectDistributedView(&c, "method: projection/augmented multigrid"));
        PetscCall(ExpectDistributedView(&c, k % 2 ? "type: gamg" : "(2 per node)"));
        PetscCall(ExpectNoFallback(&c));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode SolvesWithAttachedNullspace(void)
{
    MatNullSpace nullspace;
    PetscInt first, end;
    Vec constant;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(SYMMETRIC, "-test_pc_saddlepoint_method projection", &c));
    PetscCall(MatCreateVecs(c.matrix, &constant, NULL));
    PetscCall(VecGetOwnershipRange(constant, &first, &end));
    for (PetscInt i = first; i < end; i++)
        PetscCall(VecSetValue(constant, i, i >= FlowVelocities(SYMMETRIC), INSERT_VALUES));
    PetscCall(VecAssemblyBegin(constant));
    PetscCall(VecAssemblyEnd(constant));
    PetscCall(VecNormalize(constant, NULL));
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &constant, &nullspace));
    PetscCall(MatSetNullSpace(c.matrix, nullspace));
    PetscCall(ExpectSolved(&c, 80));
    PetscCall(MatNullSpaceDestroy(&nullspace));
    PetscCall(VecDestroy(&constant));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* <s, P r> = <P' s, r>, which also shows that P is linear. */
static PetscErrorCode ExpectAdjoint(const Case *c)
{
    PetscScalar forward, backward;
    Vec r, s, image;

    PetscFunctionBeginUser;
    PetscCall(PCSaddlepointSetOption(c->pc, "solve", "no"));
    PetscCall(MatCreateVecs(c->matrix, &r, &s));
    PetscCall(VecDuplicate(r, &image));
    PetscCall(SpFillNoise(r));
    PetscCall(VecPointwiseMult(s, r, r));
    PetscCall(PCApply(c->pc, r, image));
    PetscCall(VecDot(image, s, &forward));
    PetscCall(PCApplyTranspose(c->pc, s, image));
    PetscCall(VecDot(image, r, &backward));
    Expect(fabs(forward - backward) < 1e-7 * fabs(forward));
    PetscCall(VecDestroy(&r));
    PetscCall(VecDestroy(&s));
    PetscCall(VecDestroy(&image));
    PetscFunctionReturn(0);
}

static PetscErrorCode SolvesByEveryMethod(void)
{
    const Flow small = {10, 0.1, 2, 0.01, PINNED, PETSC_FALSE};
    const struct {
        Flow flow;
        const char *method, *inner, *view;
    } plans[] = {
        {STOKES, "schur", "multigrid", "method: schur/multigrid"},
        {STOKES, "projection", "multigrid", "method: projection/multigrid"},
        {STOKES, "projection", "augmented", "method: projection/augmented"},
        {small, "schur", "exact", "method: schur/exact"},
        {small, "projection", "diagonal", "method: projection/diagonal"},
        {small, "projection", "incomplete", "method: projection/incomplete"},
        {small, "projection", "exact", "method: projection/exact"},
        {small, "direct", "auto", "distributed method: direct\n"},
    };
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(plans); k++) {
        PetscCall(BeginFlow(plans[k].flow, "", &c));
        PetscCall(PCSaddlepointSetOption(c.pc, "method", plans[k].method));
        PetscCall(PCSaddlepointSetOption(c.pc, "inner", plans[k].inner));
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(ExpectDistributedView(&c, plans[k].view));
        PetscCall(ExpectAdjoint(&c));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* On any number of ranks multigrid starts at the vertices: of 1,681 unknowns, the 361 inner ones and those of the
   80 outer ones that do not lie within an inner one's cells. */
static PetscErrorCode CoarsensToTheVertices(void)
{
    PetscInt coarse = 0;
    Mat matrix;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 4; k++) {
        PetscCall(HierarchicalCreate(20, k / 2 ? 3 : 0, &matrix));
        PetscCall(Begin(matrix, "-test_pc_saddlepoint_distributed -test_pc_saddlepoint_method projection", &c));
        PetscCall(PCSaddlepointSetOption(c.pc, "inner", k % 2 ? "corrected" : "multigrid"));
        PetscCall(ExpectSolved(&c, 40));
        coarse = ((SpPC *)c.pc->data)->engine.distributed.scheme.primal.vertices.total;
        Expect(coarse >= 361 && coarse <= 441);
        PetscCall(ExpectAdjoint(&c));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode SolvesTranspose(void)
{
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(OSEEN, "", &c));
    PetscCall(ExpectSolvedEither(&c, PETSC_TRUE, 120));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* With a diagonal (1,1) block the projection is the inverse, whatever the (2,2) block. */
static PetscErrorCode ProjectionIsExactForDiagonalBlock(void)
{
    const Flow flow = {8, 1, 0, 0.5, PINNED, PETSC_FALSE};
    PetscInt first, end;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(flow,
                        "-test_ksp_type preonly -test_pc_saddlepoint_solve no -test_pc_saddlepoint_distributed "
                        "-test_pc_saddlepoint_method projection "
                        "-test_pc_saddlepoint_inner diagonal",
                        &c));
    PetscCall(MatSetOption(c.matrix, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
    PetscCall(MatGetOwnershipRange(c.matrix, &first, &end));
    for (PetscInt i = first; i < PetscMin(end, FlowVelocities(flow)); i++) {
        for (PetscInt j = 0; j < FlowVelocities(flow); j++)
            PetscCall(MatSetValue(c.matrix, i, j, i == j ? 1 + i % 3 : 0, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(c.matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(c.matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(ExpectSolved(&c, 1));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* [shift I + cyclic shift]: with a diagonal there are no constraints, and without one nothing else. */
static PetscErrorCode BeginCycle(PetscReal shift, const char *options, Case *c)
{
    const PetscInt order = 501;
    PetscInt first, end;
    Mat matrix;

    PetscFunctionBeginUser;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, order, order, 2, NULL, 1, NULL, &matrix));
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first; i < end; i++) {
        PetscCall(MatSetValue(matrix, i, i, shift, INSERT_VALUES));
        PetscCall(MatSetValue(matrix, i, (i + 1) % order, 1, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(Begin(matrix, options, c));
    PetscFunctionReturn(0);
}

static PetscErrorCode SolvesDegenerateSplits(void)
{
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginCycle(3, "", &c));
    PetscCall(ExpectSolved(&c, 30));
    PetscCall(ExpectNoFallback(&c));
    PetscCall(End(&c));
    PetscCall(BeginCycle(0, "-test_pc_saddlepoint_distributed", &c));
    PetscCall(ExpectSolved(&c, 3));
    PetscCall(ExpectView(&c, "direct (the fallback)", PETSC_TRUE));
    PetscCall(End(&c));
    PetscCall(BeginCycle(0, "-test_pc_saddlepoint_distributed -test_pc_saddlepoint_fallback false", &c));
    PetscCall(ExpectFailure(&c, "no progress"));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

#endif
