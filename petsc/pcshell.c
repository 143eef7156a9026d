/* saddlepoint inside a plain PCSHELL, on one rank. Copy the three callbacks and the lines of main() that set them. */
#include <petscksp.h>
#include <saddlepoint.h>

#define Check(call) PetscCheck((call) >= SP_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", sp_last_error())

/* PETSc calls this again whenever the matrix has changed. The matrix is a MATSEQAIJ. */
static PetscErrorCode SetUp(PC pc)
{
    sp_solver *solver;
    Mat matrix;
    PetscInt n;
    const PetscInt *start, *columns;
    const PetscScalar *values;
    PetscBool done;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(pc, &solver));
    PetscCall(PCGetOperators(pc, NULL, &matrix));
    PetscCall(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &columns, &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "the matrix must be a MATSEQAIJ");
    PetscCall(MatSeqAIJGetArrayRead(matrix, &values));
    const sp_csr w = {n, n, start, columns, values, sizeof(PetscInt), sizeof(PetscInt)};
    Check(solver ? sp_update(solver, &w) : sp_setup(&w, NULL, &solver));
    PetscCall(MatSeqAIJRestoreArrayRead(matrix, &values));
    PetscCall(MatRestoreRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &columns, &done));
    PetscCall(PCShellSetContext(pc, solver));
    PetscFunctionReturn(0);
}

static PetscErrorCode Apply(PC pc, Vec r, Vec z)
{
    sp_solver *solver;
    const PetscScalar *in;
    PetscScalar *out;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(pc, &solver));
    PetscCall(VecGetArrayRead(r, &in));
    PetscCall(VecGetArray(z, &out));
    Check(sp_apply(solver, in, out));
    PetscCall(VecRestoreArray(z, &out));
    PetscCall(VecRestoreArrayRead(r, &in));
    PetscFunctionReturn(0);
}

static PetscErrorCode Destroy(PC pc)
{
    sp_solver *solver;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(pc, &solver));
    sp_free(solver);
    PetscFunctionReturn(0);
}

/* The point nearest to (1, 2) on the line x + y = 2. */
int main(int argc, char **argv)
{
    PetscInt start[] = {0, 2, 4, 6}, columns[] = {0, 2, 1, 2, 0, 1};
    PetscScalar values[] = {1, 1, 1, 1, 1, 1}, rhs[] = {1, 2, 2}, solution[3] = {0};
    Mat matrix;
    Vec b, x;
    KSP ksp;
    PC pc;

    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, 3, 3, start, columns, values, &matrix));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 3, rhs, &b));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 3, solution, &x));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
    PetscCall(KSPSetOperators(ksp, matrix, matrix));

    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCSHELL));
    PetscCall(PCShellSetSetUp(pc, SetUp));
    PetscCall(PCShellSetApply(pc, Apply));
    PetscCall(PCShellSetDestroy(pc, Destroy));

    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(
        PetscPrintf(PETSC_COMM_SELF, "x = %.4f, y = %.4f, multiplier = %.4f\n", solution[0], solution[1], solution[2]));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&matrix));
    PetscCall(PetscFinalize());
    return 0;
}
