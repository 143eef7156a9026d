/* Updates, failures, options and memory. */
#ifndef LIFECYCLE_H
#define LIFECYCLE_H

#include <malloc.h>

#include "harness.h"

static PetscErrorCode FollowsChangedMatrix(void)
{
    sp_solver *before = NULL, *after = NULL;
    Mat next;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow((Flow){32, 1, 0, 0, PINNED, PETSC_FALSE}, "", &c));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(PCSaddlepointGetSolver(c.pc, &before));
    PetscCall(FlowCreate(OSEEN, &next));
    PetscCall(MatCopy(next, c.matrix, SAME_NONZERO_PATTERN));
    PetscCall(ExpectSolved(&c, 120));
    PetscCall(PCSaddlepointGetSolver(c.pc, &after));
    Expect(before == after);
    PetscCall(MatDestroy(&next));

    PetscCall(KSPReset(c.ksp));
    PetscCall(MatDestroy(&c.matrix));
    PetscCall(FlowCreate(STOKES, &c.matrix));
    PetscCall(KSPSetOperators(c.ksp, c.matrix, c.matrix));
    PetscCall(ExpectSolved(&c, 60));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

static PetscErrorCode SetEntry(Mat matrix, PetscInt row, PetscScalar value)
{
    PetscFunctionBeginUser;
    PetscCall(MatSetValue(matrix, row, row, value, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static PetscErrorCode FailsOnAllRanksAndRecovers(void)
{
    PetscErrorCode error;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(STOKES, "", &c));
    PetscCall(SetEntry(c.matrix, 1600, NAN));
    PetscCall(ExpectFailure(&c, "row 1600, column 1600"));
    PetscCall(ExpectView(&c, "failed: the entry in row 1600", PETSC_TRUE));
    PetscCall(SetEntry(c.matrix, 1600, 0));
    PetscCall(ExpectSolved(&c, 60));

    PetscCall(SetEntry(c.matrix, 3, INFINITY));
    PetscCall(PCSetErrorIfFailure(c.pc, PETSC_TRUE));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    error = PCSetUp(c.pc);
    PetscCall(PetscPopErrorHandler());
    Expect(error == PETSC_ERR_NOT_CONVERGED);
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

static PetscErrorCode NamesWhatItCannotDo(void)
{
    PetscErrorCode bad_name, bad_value;
    Mat matrix, shell;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(STOKES, &matrix));
    PetscCall(MatCreateNormal(matrix, &shell));
    PetscCall(MatDestroy(&matrix));
    PetscCall(Begin(shell, "", &c));
    PetscCall(ExpectFailure(&c, "must be assembled"));
    PetscCall(End(&c));

    PetscCall(BeginFlow(STOKES, "-test_pc_saddlepoint_distributed -test_pc_saddlepoint_method basis", &c));
    PetscCall(ExpectFailure(&c, "method basis runs on one rank only"));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    bad_name = PCSaddlepointSetOption(c.pc, "colour", "red");
    bad_value = PCSaddlepointSetOption(c.pc, "method", "%s%n");
    PetscCall(PetscPopErrorHandler());
    Expect(bad_name == PETSC_ERR_ARG_WRONG && bad_value == PETSC_ERR_ARG_WRONG);
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

static PetscErrorCode InnerSolversTakeOptions(void)
{
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(STOKES,
                        "-test_pc_saddlepoint_distributed -test_pc_saddlepoint_method projection "
                        "-test_saddlepoint_primal_pc_type gamg -test_saddlepoint_gram_pc_type hypre",
                        &c));
    PetscCall(ExpectSolved(&c, 100));
    PetscCall(ExpectView(&c, "type: gamg", PETSC_TRUE));
    PetscCall(ExpectView(&c, "type: hypre", PETSC_TRUE));
    PetscCall(ExpectView(&c, "mumps", PETSC_FALSE));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* As DOLFINx does, this deletes the options straight after KSPSetFromOptions(). */
static PetscErrorCode KeepsDeletedOptions(void)
{
    PetscBool used, left;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(SMALL_OSEEN,
                        "-test_pc_saddlepoint_distributed -test_pc_saddlepoint_method projection "
                        "-test_pc_saddlepoint_inner multigrid -test_saddlepoint_gram_pc_type jacobi "
                        "-test_saddlepoint_primal_pc_type asm -test_saddlepoint_primal_sub_pc_type lu",
                        &c));
    /* A misspelt one would show under -options_left. */
    PetscCall(PetscOptionsUsed(NULL, "test_saddlepoint_gram_pc_type", &used));
    Expect(!used);
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(PetscOptionsSetValue(NULL, "-test_saddlepoint_gram_pc_type", "hypre"));
    for (int k = 0; k < 2; k++) {
        PetscCall(ExpectSolvedEither(&c, SpBool(k), 100));
        PetscCall(ExpectView(&c, "method: projection/multigrid", PETSC_TRUE));
        PetscCall(ExpectView(&c, "type: asm", PETSC_TRUE));
        PetscCall(ExpectView(&c, "type: lu", PETSC_TRUE));
        PetscCall(ExpectView(&c, "type: hypre", PETSC_TRUE));
        PetscCall(PetscOptionsHasName(NULL, NULL, "-test_saddlepoint_primal_pc_type", &left));
        Expect(!left);
        /* The second round builds anew, from an option that had been used before it was deleted. */
        PetscCall(KSPSetFromOptions(c.ksp));
        PetscCall(PetscOptionsClear(NULL));
        PetscCall(KSPReset(c.ksp));
        PetscCall(KSPSetOperators(c.ksp, c.matrix, c.matrix));
    }
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* PETSc's -malloc_dump sees only its own allocations, so this watches the C heap, where the library's are. */
static PetscErrorCode LeaksNoSolver(void)
{
    double before = 0, solver_bytes = 0;
    sp_solver *solver = NULL;
    Case c;

    PetscFunctionBeginUser;
    if (SeveralRanks()) PetscFunctionReturn(0);
    for (int round = 0; round < 8; round++) {
        if (round == 2) before = (double)(mallinfo2().uordblks + mallinfo2().hblkhd);
        PetscCall(BeginFlow(STOKES, "-test_pc_saddlepoint_threads 1", &c));
        PetscCall(ExpectSolved(&c, 60));
        PetscCall(PCSaddlepointGetSolver(c.pc, &solver));
        Expect(sp_get_stat(solver, "memory_bytes", &solver_bytes) == SP_OK);
        if (round % 2) PetscCall(KSPReset(c.ksp));
        PetscCall(End(&c));
    }
    Expect((double)(mallinfo2().uordblks + mallinfo2().hblkhd) - before < solver_bytes);
    PetscFunctionReturn(0);
}

#endif
