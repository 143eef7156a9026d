/* In LU's place: an application is a whole solve unless its own KSP iterates. */
#ifndef EXACT_H
#define EXACT_H

#include "harness.h"

/* A solve to 1e-8 leaves some 1e-7 of these systems' solutions wrong. */
#define LU_ACCURACY 1e-11

static PetscErrorCode ExpectExactSolve(const Case *c)
{
    KSPConvergedReason reason;
    Manufactured m;

    PetscFunctionBeginUser;
    PetscCall(Manufacture(c->matrix, PETSC_FALSE, &m));
    PetscCall(KSPSolve(c->ksp, m.b, m.x));
    PetscCall(KSPGetConvergedReason(c->ksp, &reason));
    Expect(reason > 0);
    PetscCall(ExpectClose(m.x, m.exact, LU_ACCURACY));
    PetscCall(Discard(&m));
    PetscFunctionReturn(0);
}

static PetscErrorCode ExpectExactApplication(const Case *c, PetscBool transpose)
{
    PCFailedReason failed;
    Manufactured m;

    PetscFunctionBeginUser;
    PetscCall(Manufacture(c->matrix, transpose, &m));
    PetscCall(transpose ? PCApplyTranspose(c->pc, m.b, m.x) : PCApply(c->pc, m.b, m.x));
    PetscCall(PCGetFailedReason(c->pc, &failed));
    Expect(failed == PC_NOERROR);
    PetscCall(ExpectClose(m.x, m.exact, LU_ACCURACY));
    PetscCall(Discard(&m));
    PetscFunctionReturn(0);
}

/* The options that put us, with an inexact method, in the KSP of that prefix. */
#define US_IN(prefix)                                                                                                  \
    " -test_" prefix "ksp_type preonly -test_" prefix "pc_type saddlepoint -test_" prefix                              \
    "pc_saddlepoint_inner multigrid"

static PetscErrorCode StandsInForLuInsideOtherSolvers(void)
{
    const char *const solvers[] = {
        "-test_pc_type redundant" US_IN("redundant_"),
        "-test_pc_type telescope" US_IN("telescope_"),
        "-test_pc_type redistribute" US_IN("redistribute_"),
        "-test_pc_type composite -test_pc_composite_pcs saddlepoint" US_IN("sub_0_"),
        "-test_pc_type bjacobi -test_pc_bjacobi_blocks 1" US_IN("sub_"),
        "-test_pc_type asm -test_pc_asm_overlap 40" US_IN("sub_"),
        "-test_pc_type ksp" US_IN("ksp_"),
        "-test_pc_type mg -test_pc_mg_levels 1 -test_mg_levels_ksp_max_it 1" US_IN("mg_levels_"),
        "-test_pc_type fieldsplit -test_pc_fieldsplit_type schur -test_pc_fieldsplit_schur_fact_type full "
        "-test_pc_fieldsplit_schur_precondition full" US_IN("fieldsplit_u_") US_IN("fieldsplit_p_"),
        US_IN("") " -test_ksp_type richardson -test_ksp_max_it 1 -test_ksp_initial_guess_nonzero",
        US_IN("") " -test_ksp_type richardson -test_ksp_max_it 2 -test_ksp_norm_type none",
    };
    char options[1024];
    IS fields[2];
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(solvers); k++) {
        PetscCall(PetscSNPrintf(options, sizeof options, "-test_ksp_type preonly %s", solvers[k]));
        PetscCall(BeginFlow(SMALL_OSEEN, options, &c));
        PetscCall(SplitRows(FlowVelocities(SMALL_OSEEN), c.matrix, fields));
        for (int f = 0; f < 2; f++) {
            PetscCall(PCFieldSplitSetIS(c.pc, f ? "p" : "u", fields[f]));
            PetscCall(ISDestroy(&fields[f]));
        }
        PetscCall(ExpectExactSolve(&c));
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode IsOneApplicationOnlyWhereThatIsMeant(void)
{
    const struct {
        const char *options;
        PetscReal least, most; /* of the true residual */
        PetscInt least_iterations, most_iterations;
    } uses[] = {
        {US_IN("") " -test_pc_saddlepoint_solve no", 1e-3, INFINITY, 1, 1},
        {US_IN("") " -test_pc_saddlepoint_rtol 1e-4 -test_pc_saddlepoint_error_tolerance 0", 1e-8, 1e-4, 1, 1},
        {US_IN("") " -test_ksp_type gmres", 0, 1e-10, 5, 100},
        {US_IN("") " -test_ksp_type gmres -test_ksp_knoll", 0, 1e-10, 5, 100},
        {US_IN("") " -test_ksp_type gmres -test_pc_saddlepoint_solve yes", 0, 1e-10, 1, 1},
        {"-test_pc_type redundant" US_IN("redundant_"), 0, 1e-10, 1, 1},
        {"-test_pc_type redundant -test_redundant_pc_saddlepoint_solve no" US_IN("redundant_"), 0, 1e-7, 5, 100},
    };
    KSPConvergedReason reason;
    PetscReal residual = 1;
    PetscInt iterations;
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(uses); k++) {
        PetscCall(BeginFlow(SMALL_OSEEN, uses[k].options, &c));
        PetscCall(Solve(&c, PETSC_FALSE, &reason, &residual));
        PetscCall(KSPGetIterationNumber(c.ksp, &iterations));
        PetscCheck(reason > 0 && residual >= uses[k].least && residual <= uses[k].most &&
                       iterations >= uses[k].least_iterations && iterations <= uses[k].most_iterations,
                   PETSC_COMM_WORLD, PETSC_ERR_PLIB, "%s: %s after %" PetscInt_FMT " iterations, at %g",
                   uses[k].options, KSPConvergedReasons[reason], iterations, residual);
        PetscCall(End(&c));
    }
    PetscFunctionReturn(0);
}

/* Before and after a KSP has iterated with the same PC, also one that wants the definite form. */
static PetscErrorCode SolvesInABareApplication(void)
{
    const Flow stabilised = {10, 1, 0, 0.1, ENCLOSED, PETSC_FALSE};
    Mat aij, blocks[4], nest;
    Case c;

    PetscFunctionBeginUser;
    for (int minres = 0; minres < 2; minres++) {
        PetscCall(FlowCreate(minres ? stabilised : SMALL_OSEEN, &aij));
        PetscCall(NestCreate(aij, FlowVelocities(stabilised), blocks, &nest));
        if (minres) PetscCall(MatShift(blocks[3], -0.01));
        PetscCall(Begin(nest, minres ? US_IN("") " -test_ksp_type minres" : US_IN("") " -test_ksp_type gmres", &c));
        PetscCall(ExpectExactApplication(&c, PETSC_FALSE));
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(ExpectExactApplication(&c, PETSC_TRUE));
        PetscCall(MatShift(blocks[0], 1));
        PetscCall(ExpectExactApplication(&c, PETSC_FALSE));
        PetscCall(ExpectSolved(&c, 100));
        PetscCall(ExpectView(&c, "positive definite form", SpBool(minres)));
        PetscCall(End(&c));
        PetscCall(MatDestroy(&aij));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode ExpectColumnsSolved(const Case *c, PetscBool transpose, PetscErrorCode (*solve)(KSP, Mat, Mat),
                                          PetscErrorCode (*apply)(PC, Mat, Mat))
{
    KSPConvergedReason reason;
    PetscReal error;
    PetscInt rows, order;
    Mat exact, b, x;
    PCFailedReason failed;
    Vec column;

    PetscFunctionBeginUser;
    PetscCall(MatGetLocalSize(c->matrix, &rows, NULL));
    PetscCall(MatGetSize(c->matrix, &order, NULL));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, order, 2, NULL, &exact));
    PetscCall(MatSetRandom(exact, NULL));
    PetscCall(MatDuplicate(exact, MAT_DO_NOT_COPY_VALUES, &x));
    PetscCall((transpose ? MatTransposeMatMult : MatMatMult)(c->matrix, exact, MAT_INITIAL_MATRIX, 1, &b));
    PetscCall(solve(c->ksp, b, x));
    PetscCall(KSPGetConvergedReason(c->ksp, &reason));
    PetscCall(MatAXPY(x, -1, exact, SAME_NONZERO_PATTERN));
    PetscCall(MatNorm(x, NORM_INFINITY, &error));
    Expect(reason > 0 && error <= 2 * LU_ACCURACY);

    /* The second column does not hide the first one's failure. */
    PetscCall(MatDenseGetColumnVecWrite(b, 0, &column));
    PetscCall(SpFillInfinity(column));
    PetscCall(MatDenseRestoreColumnVecWrite(b, 0, &column));
    PetscCall(apply(c->pc, b, x));
    PetscCall(PCGetFailedReason(c->pc, &failed));
    Expect(failed == PC_SUBPC_ERROR);
    PetscCall(MatDestroy(&exact));
    PetscCall(MatDestroy(&b));
    PetscCall(MatDestroy(&x));
    PetscFunctionReturn(0);
}

static PetscErrorCode SolvesSeveralColumns(void)
{
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow(SMALL_OSEEN, US_IN(""), &c));
    /* PETSc has this call from 3.19, but until 3.24 refuses it under preonly, as it does for LU. */
#if PETSC_VERSION_GE(3, 24, 0)
    PetscCall(ExpectColumnsSolved(&c, PETSC_TRUE, KSPMatSolveTranspose, PCMatApplyTranspose));
#endif
    for (int k = 0; k < 2; k++) PetscCall(ExpectColumnsSolved(&c, PETSC_FALSE, KSPMatSolve, PCMatApply));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* An enclosed flow with a source has no solution. */
static PetscErrorCode ReportsAFailedWholeSolve(void)
{
    const Flow enclosed = {6, 1, 0, 0, ENCLOSED, PETSC_FALSE};
    const char *const nested[] = {
        "-test_ksp_type preonly -test_pc_type redundant" US_IN("redundant_"),
        "-test_ksp_type preonly -test_pc_type bjacobi -test_pc_bjacobi_blocks 1" US_IN("sub_"),
        "-test_ksp_type gmres -test_pc_type composite -test_pc_composite_pcs saddlepoint",
        "-test_ksp_type richardson -test_ksp_max_it 2 -test_ksp_norm_type none",
    };
    KSPConvergedReason reason;
    PCFailedReason failed;
    PetscReal smallest;
    Manufactured m;
    Case c;

    PetscFunctionBeginUser;
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(nested); k++) {
        PetscCall(BeginFlow(enclosed, nested[k], &c));
        PetscCall(Manufacture(c.matrix, PETSC_FALSE, &m));
        PetscCall(VecShift(m.b, 1));
        PetscCall(KSPSolve(c.ksp, m.b, m.x));
        PetscCall(KSPGetConvergedReason(c.ksp, &reason));
        Expect(reason < 0);
        PetscCall(Discard(&m));
        PetscCall(End(&c));
    }
    PetscCall(BeginFlow(enclosed, "", &c));
    PetscCall(Manufacture(c.matrix, PETSC_FALSE, &m));
    PetscCall(VecSet(m.exact, 1));
    PetscCall(PCApply(c.pc, m.exact, m.x));
    PetscCall(PCGetFailedReason(c.pc, &failed));
    PetscCall(VecMin(m.x, NULL, &smallest));
    Expect(failed == PC_SUBPC_ERROR && smallest >= PETSC_MAX_REAL);
    PetscCall(PCApply(c.pc, m.b, m.x));
    PetscCall(PCGetFailedReason(c.pc, &failed));
    Expect(failed == PC_NOERROR);
    PetscCall(Discard(&m));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

/* A leak of 1e-11 puts rounding level out of reach, but not the tolerance. */
static PetscErrorCode SettlesForTheTolerance(void)
{
    KSPConvergedReason reason;
    PetscReal size, residual;
    Manufactured m;
    Case c;

    PetscFunctionBeginUser;
    PetscCall(BeginFlow((Flow){10, 1, 0, 0, ENCLOSED, PETSC_FALSE}, US_IN(""), &c));
    PetscCall(Manufacture(c.matrix, PETSC_FALSE, &m));
    PetscCall(VecShift(m.b, 1e-11));
    PetscCall(KSPSolve(c.ksp, m.b, m.x));
    PetscCall(KSPGetConvergedReason(c.ksp, &reason));
    PetscCall(MatResidual(c.matrix, m.b, m.x, m.exact));
    PetscCall(VecNorm(m.exact, NORM_2, &residual));
    PetscCall(VecNorm(m.b, NORM_2, &size));
    Expect(reason > 0 && residual <= 1e-8 * size);
    PetscCall(ExpectView(&c, "warning: the tolerance is met, but the solution is less accurate than LU's", PETSC_TRUE));
    PetscCall(Discard(&m));
    PetscCall(End(&c));
    PetscFunctionReturn(0);
}

#endif
