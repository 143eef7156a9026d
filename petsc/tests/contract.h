/* What PETSc's users may count on of any PC: changes are seen, hints are found, and odd pieces are taken. */
#ifndef CONTRACT_H
#define CONTRACT_H

#include "harness.h"

static PetscErrorCode SeesAChangedBlock(void)
{
    Mat aij, blocks[4], nest;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(STOKES, &aij));
    PetscCall(NestCreate(aij, FlowVelocities(STOKES), blocks, &nest));
    PetscCall(Begin(nest, "-test_pc_saddlepoint_method direct", &c));
    PetscCall(ExpectSolved(&c, 3));
    PetscCall(MatShift(blocks[0], 100));
    PetscCall(ExpectSolved(&c, 3));
    PetscCall(End(&c));
    PetscCall(MatDestroy(&aij));
    PetscFunctionReturn(0);
}

/* Gives each pressure a unit of its own, which the hint follows. */
static PetscErrorCode ScalePressures(Flow flow, PetscReal decades, Mat matrix, Mat hint)
{
    PetscInt first, end;
    Vec scales, masses;
    Mat plain;

    PetscFunctionBeginUser;
    PetscCall(MatCreateVecs(matrix, &scales, &masses));
    PetscCall(VecGetOwnershipRange(scales, &first, &end));
    for (PetscInt i = first; i < end; i++) {
        const PetscReal scale = i < FlowVelocities(flow) ? 1 : pow(10, decades * SpNoise(i));

        PetscCall(VecSetValue(scales, i, scale, INSERT_VALUES));
        PetscCall(VecSetValue(masses, i, scale * scale, INSERT_VALUES));
    }
    for (int k = 0; k < 2; k++) {
        PetscCall(VecAssemblyBegin(k ? scales : masses));
        PetscCall(VecAssemblyEnd(k ? scales : masses));
    }
    PetscCall(FlowCreate(flow, &plain));
    PetscCall(MatCopy(plain, matrix, SAME_NONZERO_PATTERN));
    PetscCall(MatDiagonalScale(matrix, scales, scales));
    PetscCall(MatDiagonalSet(hint, masses, INSERT_VALUES));
    PetscCall(MatDestroy(&plain));
    PetscCall(VecDestroy(&scales));
    PetscCall(VecDestroy(&masses));
    PetscFunctionReturn(0);
}

/* The old hint would be off by up to four decades. */
static PetscErrorCode RefreshesTheHint(void)
{
    Mat hint;
    Vec ones;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(SYMMETRIC, "-test_pc_saddlepoint_method schur -test_pc_saddlepoint_inner multigrid", &c));
    PetscCall(MatCreateVecs(c.matrix, &ones, NULL));
    PetscCall(VecSet(ones, 1));
    PetscCall(SpMatFromDiagonal(ones, &hint));
    PetscCall(KSPSetOperators(c.ksp, c.matrix, hint));
    for (int decades = 0; decades < 2; decades++) {
        PetscCall(ScalePressures(SYMMETRIC, decades, c.matrix, hint));
        PetscCall(ExpectSolved(&c, 60));
        PetscCall(ExpectView(&c, "with the hint", PETSC_TRUE));
    }
    PetscCall(MatDestroy(&hint));
    PetscCall(VecDestroy(&ones));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

static PetscErrorCode RestrictModes(MatNullSpace whole, IS rows, MatNullSpace *part)
{
    const Vec *vectors;
    Vec pieces[3], view;

    PetscFunctionBeginUser;
    PetscCall(MatNullSpaceGetVecs(whole, NULL, NULL, &vectors));
    for (int k = 0; k < 3; k++) {
        PetscInt length;

        PetscCall(ISGetLocalSize(rows, &length));
        PetscCall(VecCreateMPI(PETSC_COMM_WORLD, length, PETSC_DETERMINE, &pieces[k]));
        PetscCall(VecDuplicate(vectors[k], &view));
        PetscCall(VecCopy(vectors[k], view));
        PetscCall(VecISCopy(view, rows, SCATTER_REVERSE, pieces[k]));
        PetscCall(VecDestroy(&view));
    }
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 3, pieces, part));
    for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&pieces[k]));
    PetscFunctionReturn(0);
}

/* On the (0,0) block of a nest, on its index set, on a field split's, and on the matrix only after the first solve. */
static PetscErrorCode FindsTheNearNullspace(void)
{
    const PetscInt primal = 2 * (21 * 21 + 24 * 24);
    MatNullSpace whole, part;
    Mat aij, blocks[4], matrix;
    IS rows[2], fields[2];
    Case c;

    PetscFunctionBeginUser;
    for (int place = 0; place < 4; place++) {
        PetscCall(TiedCreate(20, &aij, &whole));
        PetscCall(SplitRows(primal, aij, rows));
        PetscCall(RestrictModes(whole, rows[0], &part));
        if (place < 2) PetscCall(NestCreate(aij, primal, blocks, &matrix));
        else PetscCall(MatDuplicate(aij, MAT_COPY_VALUES, &matrix));
        PetscCall(Begin(matrix, "-test_ksp_pc_side right -test_pc_saddlepoint_inner multigrid", &c));
        if (place == 0) PetscCall(MatSetNearNullSpace(blocks[0], part));
        if (place == 1) PetscCall(MatNestGetISs(matrix, fields, NULL));
        if (place == 1 || place == 2)
            PetscCall(
                PetscObjectCompose((PetscObject)(place == 1 ? fields : rows)[0], "nearnullspace", (PetscObject)part));
        if (place == 2) PetscCall(PCFieldSplitSetIS(c.pc, "u", rows[0]));
        if (place == 3) {
            PetscCall(ExpectSolved(&c, 100));
            PetscCall(MatSetNearNullSpace(matrix, whole));
            PetscCall(MatScale(matrix, 1.01));
        }
        PetscCall(ExpectSolved(&c, 80));
        PetscCall(ExpectView(&c, "near-nullspace: 3 vectors", PETSC_TRUE));
        PetscCall(ExpectDistributedView(&c, "type: gamg"));
        if (place == 3) PetscCall(ExpectStat(&c, "rebuilds", 1));
        PetscCall(End(&c));
        for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&rows[k]));
        PetscCall(MatNullSpaceDestroy(&part));
        PetscCall(MatNullSpaceDestroy(&whole));
        PetscCall(MatDestroy(&aij));
    }
    PetscFunctionReturn(0);
}

/* The first of several ranks has no rows. */
static PetscErrorCode TakesAnEmptySubdomain(void)
{
    const Flow flow = {8, 1, 0, 0.5, PINNED, PETSC_TRUE};
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 2; k++) {
        PetscCall(BeginFlow(flow,
                            k ? "-test_pc_type asm -test_sub_pc_type saddlepoint"
                              : "-test_pc_type bjacobi -test_sub_pc_type saddlepoint",
                            &c));
        PetscCall(ExpectSolved(&c, 200));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode MultiplyByOne(Mat shell, Vec x, Vec y)
{
    (void)shell;
    return VecCopy(x, y);
}

static PetscErrorCode RefusesATransposedShell(void)
{
    Mat shell, transposed;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, 5, 5, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &shell));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))MultiplyByOne));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE, (void (*)(void))MultiplyByOne));
    PetscCall(MatCreateTranspose(shell, &transposed));
    PetscCall(Begin(transposed, "", &c));
    PetscCall(ExpectFailure(&c, "a virtual transpose of a matrix of type shell"));
    PetscCall(End(&c));
    PetscCall(MatDestroy(&shell));
    PetscFunctionReturn(0);
}

/* A small change keeps every part. A flow that turns from Stokes to strong convection gets another plan. */
static PetscErrorCode RebuildsOnlyWhatItMust(void)
{
    Mat next;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow((Flow){32, 0.004, 0, 0, PINNED, PETSC_FALSE},
                        "-test_pc_saddlepoint_distributed -test_ksp_gmres_restart 30", &c));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(MatScale(c.matrix, 1.01));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(ExpectView(&c, "builds so far: 1\n", PETSC_TRUE));
    PetscCall(ExpectView(&c, "method: schur", PETSC_TRUE));
    PetscCall(FlowCreate((Flow){32, 0.004, 2, 0, PINNED, PETSC_FALSE}, &next));
    PetscCall(MatCopy(next, c.matrix, SAME_NONZERO_PATTERN));
    PetscCall(ExpectSolved(&c, 150));
    PetscCall(ExpectView(&c, "method: schur", PETSC_FALSE));
    PetscCall(MatDestroy(&next));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

#endif
