/* A stop that the user or an optimizer has asked for stands. */
#ifndef STOPS_H
#define STOPS_H

#include <petsctao.h>

#include "harness.h"

/* The iterate is the one that the KSP reaches with no test at all. Without the option it is a failure. */
static PetscErrorCode StopsAtTheIterationLimit(void)
{
    const char *const types[] = {KSPGMRES, KSPFGMRES, KSPBCGS, KSPGCR, KSPMINRES};
    KSPConvergedReason reason;
    PetscInt iterations;
    Manufactured m;
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
        PetscCall(BeginFlow((Flow){10, 1, 0, 0, ENCLOSED, PETSC_FALSE},
                            "-test_ksp_max_it 3 -test_ksp_converged_maxits -test_pc_saddlepoint_inner multigrid", &c));
        PetscCall(KSPSetType(c.ksp, types[k]));
        PetscCall(Manufacture(c.matrix, PETSC_FALSE, &m));
        PetscCall(KSPSolve(c.ksp, m.b, m.x));
        PetscCall(KSPGetConvergedReason(c.ksp, &reason));
        PetscCall(KSPGetIterationNumber(c.ksp, &iterations));
        Expect(reason == KSP_CONVERGED_ITS && iterations == 3);
        PetscCall(KSPConvergedDefaultSetConvergedMaxits(c.ksp, PETSC_FALSE));
        PetscCall(KSPSetReusePreconditioner(c.ksp, PETSC_TRUE));
        PetscCall(KSPSolve(c.ksp, m.b, m.exact));
        PetscCall(KSPGetConvergedReason(c.ksp, &reason));
        Expect(reason == KSP_DIVERGED_ITS);
        PetscCall(KSPSetConvergenceTest(c.ksp, KSPConvergedSkip, NULL, NULL));
        PetscCall(KSPSolve(c.ksp, m.b, m.exact));
        PetscCall(ExpectClose(m.x, m.exact, 1e-12));
        PetscCall(Discard(&m));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

#if PETSC_VERSION_GE(3, 20, 0)
/* Asked to stop at negative curvature, CG may have an indefinite matrix. */
static PetscErrorCode StopsAtNegativeCurvature(void)
{
    KSPConvergedReason reason;
    PetscReal residual;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(SYMMETRIC, "-test_ksp_type cg -test_ksp_converged_neg_curve", &c));
    PetscCall(Solve(&c, PETSC_FALSE, &reason, &residual));
    Expect(reason == KSP_CONVERGED_NEG_CURVE);
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}
#endif

/* The (1,1) block of a Stokes flow, which is positive definite. */
static PetscErrorCode LaplacianCreate(Mat *laplacian)
{
    const Flow flow = {10, 1, 0, 0, ENCLOSED, PETSC_FALSE};
    PetscInt first, end, order = FlowVelocities(flow), rows = PETSC_DECIDE;
    Mat whole;
    IS velocities;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(flow, &whole));
    PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &rows, &order));
    PetscCallMPI(MPI_Scan(&rows, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    first = end - rows;
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, rows, first, 1, &velocities));
    PetscCall(MatCreateSubMatrix(whole, velocities, velocities, MAT_INITIAL_MATRIX, laplacian));
    PetscCall(ISDestroy(&velocities));
    PetscCall(MatDestroy(&whole));
    PetscFunctionReturn(0);
}

/* The solution's norm is about 8. The step stays within the radius, and does not raise the quadratic model. */
static PetscErrorCode StopsAtTheRadius(void)
{
    const struct {
        const char *options;
        PetscReal shortest;
    } methods[] = {
        {"-test_ksp_type stcg -test_ksp_cg_dtype unpreconditioned", 0.5},
        {"-test_ksp_type nash -test_ksp_cg_dtype unpreconditioned", 0.5},
#if PETSC_VERSION_GE(3, 20, 0)
        {"-test_ksp_type cg -test_ksp_norm_type unpreconditioned", 0.5},
        /* This one keeps its last iterate inside. */
        {"-test_ksp_type minres -test_ksp_minres_radius 0.5", 0},
#endif
    };
    KSPConvergedReason reason;
    PetscScalar slope, curvature;
    PetscReal length;
    Manufactured m;
    Mat matrix;
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
        PetscCall(LaplacianCreate(&matrix));
        PetscCall(Begin(matrix, methods[k].options, &c));
        PetscCall(KSPCGSetRadius(c.ksp, 0.5));
        PetscCall(Manufacture(matrix, PETSC_FALSE, &m));
        PetscCall(KSPSolve(c.ksp, m.b, m.x));
        PetscCall(KSPGetConvergedReason(c.ksp, &reason));
        PetscCall(VecNorm(m.x, NORM_2, &length));
        PetscCall(MatMult(matrix, m.x, m.exact));
        PetscCall(VecDot(m.x, m.b, &slope));
        PetscCall(VecDot(m.x, m.exact, &curvature));
        Expect(reason > 0 && reason != KSP_CONVERGED_RTOL);
        Expect(length > methods[k].shortest - 1e-10 && length < 0.5 + 1e-10 && curvature / 2 <= slope);
        PetscCall(Discard(&m));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* The energy x' L x / 2 + WELL sum (x^2 - 1)^2 / 4. Its Hessian has a negative diagonal where x is small. */
#define WELL 20

static PetscErrorCode WellEnergy(Tao tao, Vec x, PetscReal *energy, Vec gradient, void *laplacian)
{
    PetscScalar bending, depth;
    Vec excess;

    PetscFunctionBeginUser;
    (void)tao;
    PetscCall(VecDuplicate(x, &excess));
    PetscCall(VecPointwiseMult(excess, x, x));
    PetscCall(VecShift(excess, -1));
    PetscCall(MatMult((Mat)laplacian, x, gradient));
    PetscCall(VecDot(x, gradient, &bending));
    PetscCall(VecDot(excess, excess, &depth));
    *energy = bending / 2 + WELL * depth / 4;
    PetscCall(VecPointwiseMult(excess, excess, x));
    PetscCall(VecAXPY(gradient, WELL, excess));
    PetscCall(VecDestroy(&excess));
    PetscFunctionReturn(0);
}

static PetscErrorCode WellHessian(Tao tao, Vec x, Mat hessian, Mat same, void *laplacian)
{
    Vec diagonal;

    PetscFunctionBeginUser;
    (void)tao, (void)same;
    PetscCall(VecDuplicate(x, &diagonal));
    PetscCall(VecPointwiseMult(diagonal, x, x));
    PetscCall(VecScale(diagonal, 3 * WELL));
    PetscCall(VecShift(diagonal, -WELL));
    PetscCall(MatCopy((Mat)laplacian, hessian, SAME_NONZERO_PATTERN));
    PetscCall(MatDiagonalSet(hessian, diagonal, ADD_VALUES));
    PetscCall(VecDestroy(&diagonal));
    PetscFunctionReturn(0);
}

/* From between 0.3 and 1.3, by the options in the database. */
static PetscErrorCode MinimizeWell(Mat laplacian, Vec x)
{
    TaoConvergedReason reason;
    Mat hessian;
    Tao tao;

    PetscFunctionBeginUser;
    PetscCall(MatDuplicate(laplacian, MAT_COPY_VALUES, &hessian));
    PetscCall(SpFillNoise(x));
    PetscCall(VecScale(x, 0.5));
    PetscCall(VecShift(x, 0.8));
    PetscCall(TaoCreate(PETSC_COMM_WORLD, &tao));
    PetscCall(TaoSetSolution(tao, x));
    PetscCall(TaoSetObjectiveAndGradient(tao, NULL, WellEnergy, laplacian));
    PetscCall(TaoSetHessian(tao, hessian, hessian, WellHessian, laplacian));
    PetscCall(TaoSetTolerances(tao, 1e-6, 0, 0));
    PetscCall(TaoSetFromOptions(tao));
    PetscCall(TaoSolve(tao));
    PetscCall(TaoGetConvergedReason(tao, &reason));
    Expect(reason > 0);
    PetscCall(TaoDestroy(&tao));
    PetscCall(MatDestroy(&hessian));
    PetscFunctionReturn(0);
}

static PetscErrorCode MinimizesUnderTao(void)
{
    const char *const methods[] = {
        "-tao_type ntr -tao_ntr_pc_type saddlepoint -tao_ntr_ksp_error_if_not_converged",
        "-tao_type ntr -tao_ntr_pc_type saddlepoint -tao_ntr_ksp_error_if_not_converged -tao_ntr_ksp_type gltr",
        "-tao_type nls -tao_nls_pc_type saddlepoint -tao_nls_ksp_error_if_not_converged",
    };
    Vec x, expected;
    Mat laplacian;

    PetscFunctionBeginUser;
    PetscCall(PCSaddlepointRegister());
    PetscCall(LaplacianCreate(&laplacian));
    PetscCall(MatCreateVecs(laplacian, &x, &expected));
    PetscCall(SetOptions("-tao_type ntr -tao_ntr_pc_type none"));
    PetscCall(MinimizeWell(laplacian, expected));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
        PetscInt unused;

        PetscCall(SetOptions(methods[k]));
        PetscCall(MinimizeWell(laplacian, x));
        PetscCall(PetscOptionsAllUsed(NULL, &unused));
        Expect(unused == 0);
        PetscCall(ExpectClose(x, expected, 1e-6));
    }
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&expected));
    PetscCall(MatDestroy(&laplacian));
    PetscFunctionReturn(0);
}

#endif
