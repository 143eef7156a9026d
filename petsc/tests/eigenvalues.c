/* SLEPc's shift-and-invert with this PC in LU's place, on however many ranks it is started. */
#include <slepceps.h>

#include "harness.h"

#define WANTED 3
#define TOLERANCE 1e-12

/* The identity on the velocities. */
static PetscErrorCode MassCreate(Flow flow, Mat stiffness, Mat *mass)
{
    PetscInt first, end;
    Vec diagonal;

    PetscFunctionBeginUser;
    PetscCall(MatCreateVecs(stiffness, &diagonal, NULL));
    PetscCall(VecGetOwnershipRange(diagonal, &first, &end));
    for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(diagonal, i, i < FlowVelocities(flow), INSERT_VALUES));
    PetscCall(VecAssemblyBegin(diagonal));
    PetscCall(VecAssemblyEnd(diagonal));
    PetscCall(SpMatFromDiagonal(diagonal, mass));
    PetscCall(VecDestroy(&diagonal));
    PetscFunctionReturn(0);
}

/* The eigenvalues nearest to the shift, as real and imaginary parts, by the options in the database. */
static PetscErrorCode FindEigenvalues(Flow flow, PetscReal shift, PetscReal values[WANTED][2])
{
    PetscInt converged;
    Mat stiffness, mass;
    EPS eps;
    ST transform;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(flow, &stiffness));
    PetscCall(MassCreate(flow, stiffness, &mass));
    PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
    PetscCall(EPSSetOperators(eps, stiffness, mass));
    PetscCall(EPSSetProblemType(eps, EPS_GNHEP));
    PetscCall(EPSSetDimensions(eps, WANTED, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(EPSSetTolerances(eps, TOLERANCE, PETSC_DEFAULT));
    PetscCall(EPSSetTarget(eps, shift));
    PetscCall(EPSGetST(eps, &transform));
    PetscCall(STSetType(transform, STSINVERT));
    PetscCall(EPSSetFromOptions(eps));
    PetscCall(EPSSolve(eps));
    PetscCall(EPSGetConverged(eps, &converged));
    Expect(converged >= WANTED);
    for (int k = 0; k < WANTED; k++) PetscCall(EPSGetEigenvalue(eps, k, &values[k][0], &values[k][1]));
    PetscCall(EPSDestroy(&eps));
    PetscCall(MatDestroy(&stiffness));
    PetscCall(MatDestroy(&mass));
    PetscFunctionReturn(0);
}

static PetscErrorCode AgreesWithLu(Flow flow, PetscReal shift, int count, const char *options)
{
    PetscReal expected[WANTED][2], found[WANTED][2];

    PetscFunctionBeginUser;
    PetscCall(SetOptions("-st_ksp_type preonly -st_pc_type lu -st_pc_factor_mat_solver_type mumps "
                         "-st_mat_mumps_icntl_14 200"));
    PetscCall(FindEigenvalues(flow, shift, expected));
    PetscCall(SetOptions(options));
    PetscCall(FindEigenvalues(flow, shift, found));
    for (int k = 0; k < count; k++) {
        const PetscReal error = hypot(found[k][0] - expected[k][0], fabs(found[k][1]) - fabs(expected[k][1]));

        PetscCheck(error <= TOLERANCE * hypot(expected[k][0], expected[k][1]), PETSC_COMM_WORLD, PETSC_ERR_PLIB,
                   "%s: %.15g for LU's %.15g, off by %.1e", options, found[k][0], expected[k][0], error);
    }
    PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
    const Flow stokes = {12, 1, 0, 0, PINNED, PETSC_FALSE};
    const char *const alone = "-st_ksp_type preonly -st_pc_type saddlepoint";

    PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
    PetscCall(PCSaddlepointRegister());
    PetscCall(AgreesWithLu(stokes, 0, WANTED, alone));
    PetscCall(AgreesWithLu(stokes, 0, WANTED,
                           "-st_ksp_type preonly -st_pc_type redundant -st_redundant_pc_type saddlepoint "
                           "-st_redundant_pc_saddlepoint_inner multigrid"));
    PetscCall(AgreesWithLu(SMALL_OSEEN, 0, WANTED,
                           "-st_ksp_type preonly -st_pc_type saddlepoint -st_pc_saddlepoint_inner multigrid"));
    /* Beside the first eigenvalue, and beyond it, where the (1,1) block is indefinite. */
    PetscCall(AgreesWithLu(stokes, 0.35, WANTED, alone));
    PetscCall(AgreesWithLu(stokes, 0.7, WANTED, alone));
    /* Within 1e-6 of it, LU's own rounding moves the other eigenvalues by more than the tolerance. */
    PetscCall(AgreesWithLu(stokes, 0.354654, 1, alone));
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(SlepcFinalize());
    return 0;
}
