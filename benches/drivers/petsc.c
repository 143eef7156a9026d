/* A PETSc solver, with an equal share of the rows on each rank. Arguments: PETSc's options. */
#include "driver.h"

#include <petscksp.h>
#include <stdlib.h>

_Static_assert(sizeof(PetscInt) == sizeof(int32_t) && sizeof(PetscScalar) == sizeof(double),
               "the benchmark needs a PETSc with 32-bit indices and real doubles");

/* FGMRES stops on an estimate. A restart from its answer sees the true residual, and goes on if that misses. */
enum { ATTEMPTS = 3 };

static Mat matrix;
static Vec rhs, solution;
static KSP ksp;

static void note(PetscErrorCode code, outcome *result) {
    const char *text = NULL;
    if (code == 0) return;
    PetscErrorMessage(code, &text, NULL);
    snprintf(result->error, sizeof result->error, "PETSc error %d: %s", (int)code, text ? text : "");
}

void solver_start(int argc, char **argv) {
    if (PetscInitialize(&argc, &argv, NULL, NULL)) exit(EXIT_FAILURE);
}

static PetscErrorCode prepare(linear_system *system, double *x) {
    PetscInt n = (PetscInt)system->order, rows = PETSC_DECIDE, end, *row_ptr;
    PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &rows, &n));
    PetscCallMPI(MPI_Scan(&rows, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    PetscInt first = end - rows, offset = system->row_ptr[first];
    if (rows == n) {
        PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_WORLD, n, n, system->row_ptr, system->col_idx, system->values,
                                            &matrix));
    } else {
        PetscCall(PetscMalloc1(rows + 1, &row_ptr));
        for (PetscInt i = 0; i <= rows; i++) row_ptr[i] = system->row_ptr[first + i] - offset;
        PetscCall(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, rows, rows, n, n, row_ptr, system->col_idx + offset,
                                            system->values + offset, &matrix));
        PetscCall(PetscFree(row_ptr));
    }
    PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, system->symmetric ? PETSC_TRUE : PETSC_FALSE));
    PetscCall(MatCreateVecs(matrix, &solution, &rhs));
    PetscCall(VecPlaceArray(rhs, system->rhs + first));
    PetscCall(VecPlaceArray(solution, x + first));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOperators(ksp, matrix, matrix));
    return KSPSetFromOptions(ksp);
}

void solver_prepare(linear_system *system, double *x) {
    if (prepare(system, x)) exit(EXIT_FAILURE);
}

static PetscErrorCode setup(void) {
    PC pc;
    PetscBool is_split;
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &is_split));
    if (!is_split) return 0;
    /* Left alone, a field split would build its multigrid during the solve. */
    KSP *fields;
    PetscInt count;
    PetscCall(PCFieldSplitGetSubKSP(pc, &count, &fields));
    for (PetscInt i = 0; i < count; i++) PetscCall(KSPSetUp(fields[i]));
    return PetscFree(fields);
}

void solver_setup(outcome *result) { note(setup(), result); }

static PetscErrorCode solve(outcome *result) {
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        KSPConvergedReason reason;
        PetscInt iterations;
        PetscCall(KSPSolve(ksp, rhs, solution));
        PetscCall(KSPGetIterationNumber(ksp, &iterations));
        PetscCall(KSPGetConvergedReason(ksp, &reason));
        result->iterations += iterations;
        if (reason < 0) snprintf(result->error, sizeof result->error, "%s", KSPConvergedReasons[reason]);
        if (reason < 0 || iterations == 0) break;
        PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
    }
    return 0;
}

void solver_solve(outcome *result) { note(solve(result), result); }

void solver_release(void) {
    KSPDestroy(&ksp);
    MatDestroy(&matrix);
    VecDestroy(&rhs);
    VecDestroy(&solution);
}
