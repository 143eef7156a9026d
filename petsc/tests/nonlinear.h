/* Under SNES and TS, beside LU. */
#ifndef NONLINEAR_H
#define NONLINEAR_H

#include <petscts.h>

#include "harness.h"

/* A flow with a drag: F(x) = W x + drag x^3 - load, where only the velocities have a drag. */
typedef struct {
    Mat linear, jacobian;
    Vec velocities, load, work; /* the first is 1 in their rows */
    PetscReal drag;
} Drag;

static PetscErrorCode DragResidual(SNES snes, Vec x, Vec f, void *context)
{
    const Drag *d = (const Drag *)context;

    PetscFunctionBeginUser;
    (void)snes;
    PetscCall(VecCopy(d->velocities, d->work));
    for (int power = 0; power < 3; power++) PetscCall(VecPointwiseMult(d->work, d->work, x));
    PetscCall(MatMult(d->linear, x, f));
    PetscCall(VecAXPBYPCZ(f, d->drag, -1, 1, d->work, d->load));
    PetscFunctionReturn(0);
}

static PetscErrorCode DragJacobian(SNES snes, Vec x, Mat amat, Mat pmat, void *context)
{
    const Drag *d = (const Drag *)context;

    PetscFunctionBeginUser;
    (void)snes;
    PetscCall(VecPointwiseMult(d->work, d->velocities, x));
    PetscCall(VecPointwiseMult(d->work, d->work, x));
    PetscCall(VecScale(d->work, 3 * d->drag));
    PetscCall(MatCopy(d->linear, pmat, SAME_NONZERO_PATTERN));
    PetscCall(MatDiagonalSet(pmat, d->work, ADD_VALUES));
    PetscCall(MatAssemblyBegin(amat, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(amat, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

/* The velocities alone have a time derivative. */
static PetscErrorCode UnsteadyResidual(TS ts, PetscReal time, Vec x, Vec rate, Vec f, void *context)
{
    const Drag *d = (const Drag *)context;

    PetscFunctionBeginUser;
    (void)ts, (void)time;
    PetscCall(DragResidual(NULL, x, f, context));
    PetscCall(VecPointwiseMult(d->work, d->velocities, rate));
    PetscCall(VecAXPY(f, 1, d->work));
    PetscFunctionReturn(0);
}

static PetscErrorCode UnsteadyJacobian(TS ts, PetscReal time, Vec x, Vec rate, PetscReal shift, Mat amat, Mat pmat,
                                       void *context)
{
    const Drag *d = (const Drag *)context;

    PetscFunctionBeginUser;
    (void)ts, (void)time, (void)rate;
    PetscCall(DragJacobian(NULL, x, amat, pmat, context));
    PetscCall(VecAXPBY(d->work, shift, 0, d->velocities));
    PetscCall(MatDiagonalSet(pmat, d->work, ADD_VALUES));
    PetscFunctionReturn(0);
}

/* The steady solution is noise. */
static PetscErrorCode DragCreate(Flow flow, PetscReal drag, Drag *d, Vec *solution)
{
    PetscInt first, end;
    Vec load;

    PetscFunctionBeginUser;
    d->drag = drag;
    PetscCall(FlowCreate(flow, &d->linear));
    PetscCall(FlowCreate(flow, &d->jacobian));
    PetscCall(MatCreateVecs(d->linear, &d->velocities, &d->work));
    PetscCall(MatCreateVecs(d->linear, solution, &d->load));
    PetscCall(VecGetOwnershipRange(d->velocities, &first, &end));
    for (PetscInt i = first; i < end; i++)
        PetscCall(VecSetValue(d->velocities, i, i < FlowVelocities(flow), INSERT_VALUES));
    PetscCall(VecAssemblyBegin(d->velocities));
    PetscCall(VecAssemblyEnd(d->velocities));
    PetscCall(SpFillNoise(*solution));
    PetscCall(VecZeroEntries(d->load));
    PetscCall(VecDuplicate(d->load, &load));
    PetscCall(DragResidual(NULL, *solution, load, d));
    PetscCall(VecCopy(load, d->load));
    PetscCall(VecDestroy(&load));
    PetscFunctionReturn(0);
}

static PetscErrorCode DragDestroy(Drag *d)
{
    PetscFunctionBeginUser;
    PetscCall(MatDestroy(&d->linear));
    PetscCall(MatDestroy(&d->jacobian));
    PetscCall(VecDestroy(&d->velocities));
    PetscCall(VecDestroy(&d->load));
    PetscCall(VecDestroy(&d->work));
    PetscFunctionReturn(0);
}

/* From rest, by the options in the database. */
static PetscErrorCode SolveSteady(Drag *d, const char *prefix, Vec x, PetscInt *steps)
{
    SNESConvergedReason reason;
    SNES snes;

    PetscFunctionBeginUser;
    PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
    PetscCall(SNESSetOptionsPrefix(snes, prefix));
    PetscCall(SNESSetFunction(snes, NULL, DragResidual, d));
    PetscCall(SNESSetJacobian(snes, d->jacobian, d->jacobian, DragJacobian, d));
    PetscCall(SNESSetFromOptions(snes));
    PetscCall(VecZeroEntries(x));
    PetscCall(SNESSolve(snes, NULL, x));
    PetscCall(SNESGetConvergedReason(snes, &reason));
    PetscCall(SNESGetIterationNumber(snes, steps));
    PetscCall(SNESDestroy(&snes));
    PetscCheck(reason > 0, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "Newton ended with %s", SNESConvergedReasons[reason]);
    PetscFunctionReturn(0);
}

/* Two steps of backward Euler from rest. */
static PetscErrorCode SolveUnsteady(Drag *d, const char *prefix, Vec x)
{
    TS ts;

    PetscFunctionBeginUser;
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetOptionsPrefix(ts, prefix));
    PetscCall(TSSetType(ts, TSBEULER));
    PetscCall(TSSetIFunction(ts, NULL, UnsteadyResidual, d));
    PetscCall(TSSetIJacobian(ts, d->jacobian, d->jacobian, UnsteadyJacobian, d));
    PetscCall(TSSetTimeStep(ts, 1));
    PetscCall(TSSetMaxSteps(ts, 2));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    PetscCall(TSSetFromOptions(ts));
    PetscCall(VecZeroEntries(x));
    PetscCall(TSSolve(ts, x));
    PetscCall(TSDestroy(&ts));
    PetscFunctionReturn(0);
}

/* The user's prefix looks like that of a subdomain. With ksponly, no Newton step mends a wrong solve. */
static PetscErrorCode StepsAsLuUnderAnyPrefix(void)
{
    Vec solution, x, expected;
    PetscInt steps;
    Drag d;

    PetscFunctionBeginUser;
    PetscCall(PCSaddlepointRegister());
    PetscCall(DragCreate(SMALL_OSEEN, 0, &d, &solution));
    PetscCall(VecDuplicate(solution, &x));
    PetscCall(VecDuplicate(solution, &expected));
    PetscCall(SetOptions("-test_snes_type ksponly -test_ksp_type preonly" MUMPS
                         " -sub_sea_snes_type ksponly -sub_sea_ksp_type preonly -sub_sea_pc_type saddlepoint "
                         "-sub_sea_pc_saddlepoint_inner multigrid"));
    PetscCall(SolveSteady(&d, "sub_sea_", x, &steps));
    PetscCall(ExpectClose(x, solution, 1e-11));
    PetscCall(SolveUnsteady(&d, "test_", expected));
    PetscCall(SolveUnsteady(&d, "sub_sea_", x));
    PetscCall(ExpectClose(x, expected, 1e-11));
    PetscCall(VecDestroy(&solution));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&expected));
    PetscCall(DragDestroy(&d));
    PetscFunctionReturn(0);
}

/* Finite differences have about eight digits, so no true residual can confirm these tolerances. */
static PetscErrorCode ConvergesWithAMatrixFreeOperator(void)
{
    const char *const solvers[] = {
        "-test_ksp_rtol 1e-12" MUMPS,
        "-test_ksp_rtol 1e-7",
        "-test_ksp_rtol 1e-12",
        "-test_ksp_rtol 1e-10 -test_ksp_type fgmres -test_ksp_gmres_restart 10",
        "-test_ksp_rtol 1e-10 -test_ksp_type bcgs",
    };
    PetscInt steps, steps_of_lu = 0;
    Vec solution, x;
    Drag d;

    PetscFunctionBeginUser;
    PetscCall(PCSaddlepointRegister());
    PetscCall(DragCreate(SMALL_OSEEN, 0.5, &d, &solution));
    PetscCall(VecDuplicate(solution, &x));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(solvers); k++) {
        PetscCall(SetOptions("-test_snes_mf_operator -test_snes_rtol 1e-11 -test_snes_stol 0 "
                             "-test_pc_type saddlepoint -test_pc_saddlepoint_inner multigrid"));
        PetscCall(PetscOptionsInsertString(NULL, solvers[k]));
        PetscCall(SolveSteady(&d, "test_", x, &steps));
        PetscCall(ExpectClose(x, solution, 1e-8));
        if (k == 0) steps_of_lu = steps;
        Expect(steps <= steps_of_lu + 1);
    }
    PetscCall(VecDestroy(&solution));
    PetscCall(VecDestroy(&x));
    PetscCall(DragDestroy(&d));
    PetscFunctionReturn(0);
}

#endif
