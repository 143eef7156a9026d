/* No success is wrong, whatever the KSP. */
#ifndef HONESTY_H
#define HONESTY_H

#include "harness.h"

static const Flow HONEY = {24, 1e6, 0, 0, ENCLOSED, PETSC_FALSE};

/* Symmetric systems: Stokes in several forms, tied steel, and steel that floats. */
static PetscErrorCode SymmetricCreate(int which, Mat *matrix)
{
    const Flow flows[] = {SYMMETRIC,
                          HONEY,
                          {24, -1, 0, 0, ENCLOSED, PETSC_FALSE},
                          {24, 1, 0, 0.1, ENCLOSED, PETSC_TRUE},
                          {24, 1, 0, 0, MEAN_ZERO, PETSC_FALSE}};
    MatNullSpace rigid_motions = NULL;

    PetscFunctionBeginUser;
    if (which < 5) PetscCall(FlowCreate(flows[which], matrix));
    else if (which == 5) PetscCall(TiedCreate(20, matrix, &rigid_motions));
    else PetscCall(FloatingCreate(24, matrix));
    PetscCall(MatNullSpaceDestroy(&rigid_motions));
    PetscFunctionReturn(0);
}

static PetscErrorCode SolvesUnderEveryKsp(void)
{
    const char *const types[] = {"preonly", "gmres", "minres", "bcgs"};
    KSPConvergedReason reason;
    PetscReal residual = 1;
    char options[128];
    Mat matrix;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 4 * 7; k++) {
        PetscCall(SymmetricCreate(k / 4, &matrix));
        PetscCall(PetscSNPrintf(options, sizeof options,
                                "-test_ksp_type %s -test_ksp_gmres_restart 30 -test_ksp_rtol 1e-8", types[k % 4]));
        PetscCall(Begin(matrix, options, &c));
        PetscCall(Solve(&c, PETSC_FALSE, &reason, &residual));
        PetscCheck(reason > 0 && residual <= 1e-8, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "system %d under %s: %s at %g",
                   k / 4, types[k % 4], KSPConvergedReasons[reason], residual);
        /* MINRES itself has done it. */
        if (k % 4 == 2) PetscCall(ExpectView(&c, "in its symmetric positive definite form", PETSC_TRUE));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* <s, P r> = <P s, r>, and <r, P r> > 0 whichever field r lies in. */
static PetscErrorCode ExpectSymmetricAndDefinite(const Case *c, PetscInt primal)
{
    PetscScalar forward, backward, energy;
    PetscInt first, end;
    Vec r, s, image;

    PetscFunctionBeginUser;
    PetscCall(MatCreateVecs(c->matrix, &r, &s));
    PetscCall(VecDuplicate(r, &image));
    PetscCall(VecGetOwnershipRange(r, &first, &end));
    for (int field = 0; field < 2; field++) {
        PetscCall(SpFillNoise(r));
        PetscCall(VecPointwiseMult(s, r, r));
        for (PetscInt i = first; i < end; i++) {
            if ((i >= primal) != field) PetscCall(VecSetValue(r, i, 0, INSERT_VALUES));
        }
        PetscCall(VecAssemblyBegin(r));
        PetscCall(VecAssemblyEnd(r));
        PetscCall(PCApply(c->pc, r, image));
        PetscCall(VecDot(image, s, &forward));
        PetscCall(VecDot(image, r, &energy));
        PetscCall(PCApply(c->pc, s, image));
        PetscCall(VecDot(image, r, &backward));
        Expect(energy > 0 && fabs(forward - backward) < 1e-6 * fabs(forward));
    }
    PetscCall(VecDestroy(&r));
    PetscCall(VecDestroy(&s));
    PetscCall(VecDestroy(&image));
    PetscFunctionReturn(0);
}

static PetscErrorCode EveryMethodHasADefiniteForm(void)
{
    const char *const plans[][2] = {{"schur", "multigrid"},      {"schur", "exact"},      {"projection", "diagonal"},
                                    {"projection", "multigrid"}, {"projection", "exact"}, {"projection", "augmented"}};
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(plans); k++) {
        const Flow flow = {10, k % 2 ? -3 : 3, 0, 0, ENCLOSED, PETSC_FALSE};

        PetscCall(BeginFlow(flow, "", &c));
        PetscCall(KSPSetType(c.ksp, KSPMINRES));
        PetscCall(PCSaddlepointSetOption(c.pc, "method", plans[k / 2][0]));
        PetscCall(PCSaddlepointSetOption(c.pc, "inner", plans[k / 2][1]));
        PetscCall(ExpectSolved(&c, 150));
        PetscCall(ExpectView(&c, "in its symmetric positive definite form", PETSC_TRUE));
        PetscCall(PCSaddlepointSetOption(c.pc, "solve", "no"));
        PetscCall(ExpectSymmetricAndDefinite(&c, FlowVelocities(flow)));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* The same KSP then solves with the type that the message names. */
static PetscErrorCode NamesTheCure(void)
{
    PetscInt iterations;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 2; k++) {
        PetscCall(BeginFlow(k ? SYMMETRIC : OSEEN, k ? "-test_ksp_type cg" : "-test_ksp_type minres", &c));
        PetscCall(ExpectFailure(&c, k ? "use -ksp_type minres" : "use -ksp_type gmres"));
        PetscCall(KSPGetIterationNumber(c.ksp, &iterations));
        Expect(iterations == 0);
        PetscCall(KSPSetType(c.ksp, k ? KSPMINRES : KSPGMRES));
        PetscCall(ExpectSolved(&c, 200));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* An enclosed flow with a source has no solution. */
static PetscErrorCode ReportsWhatItCannotSolve(void)
{
    const char *const options[] = {"-test_ksp_type preonly", "-test_ksp_type gmres", "-test_ksp_type minres"};
    KSPConvergedReason reason;
    Vec b, x;
    Case c;

    PetscFunctionBeginUser;
    for (int k = 0; k < 3; k++) {
        PetscCall(BeginFlow((Flow){8, 1, 0, 0, ENCLOSED, PETSC_FALSE}, options[k], &c));
        PetscCall(MatCreateVecs(c.matrix, &x, &b));
        PetscCall(VecSet(b, 1));
        PetscCall(KSPSolve(c.ksp, b, x));
        PetscCall(KSPGetConvergedReason(c.ksp, &reason));
        Expect(reason < 0);
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(VecDestroy(&b));
        PetscCall(VecDestroy(&x));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* The pressure is 1e9 times the velocity. A Krylov method warns, and preonly gets the velocity right. */
static PetscErrorCode MindsASmallField(void)
{
    const Flow flow = {16, 1, 0, 0, PINNED, PETSC_FALSE};
    PetscInt first, end;
    PetscReal error;
    Vec exact, velocity, b, x;
    Case c;

    PetscFunctionBeginUser;
    for (int whole = 0; whole < 2; whole++) {
        PetscCall(BeginFlow(
            flow, whole ? "-test_ksp_type preonly" : "-test_ksp_rtol 1e-8 -test_pc_saddlepoint_method schur", &c));
        PetscCall(MatCreateVecs(c.matrix, &exact, &b));
        PetscCall(MatCreateVecs(c.matrix, &velocity, &x));
        PetscCall(VecGetOwnershipRange(exact, &first, &end));
        for (PetscInt i = first; i < end; i++) {
            PetscCall(VecSetValue(exact, i, SpNoise(i) * (i < FlowVelocities(flow) ? 1 : 1e9), INSERT_VALUES));
            PetscCall(VecSetValue(velocity, i, i < FlowVelocities(flow), INSERT_VALUES));
        }
        for (int k = 0; k < 2; k++) {
            PetscCall(VecAssemblyBegin(k ? exact : velocity));
            PetscCall(VecAssemblyEnd(k ? exact : velocity));
        }
        PetscCall(MatMult(c.matrix, exact, b));
        PetscCall(KSPSolve(c.ksp, b, x));
        PetscCall(VecAXPY(x, -1, exact));
        PetscCall(VecPointwiseMult(x, x, velocity));
        PetscCall(VecNorm(x, NORM_INFINITY, &error));
        Expect(whole ? error < 1e-4 : error > 1e-2);
        PetscCall(
            ExpectView(&c, "warning: the residual is met, but the estimated error of the primal", SpBool(!whole)));
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(ExpectView(&c, "warning", PETSC_FALSE));
        PetscCall(VecDestroy(&exact));
        PetscCall(VecDestroy(&velocity));
        PetscCall(VecDestroy(&b));
        PetscCall(VecDestroy(&x));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

#endif
