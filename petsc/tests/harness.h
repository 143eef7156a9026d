/* One KSP at a time, solved against a manufactured solution. */
#ifndef HARNESS_H
#define HARNESS_H

#include <saddlepoint_petsc.h>

#include "systems.h"

#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "expected %s", #condition)

static const Flow STOKES = {24, 1, 0, 0, PINNED, PETSC_FALSE};
static const Flow OSEEN = {32, 0.02, 2, 0, PINNED, PETSC_FALSE};
static const Flow SYMMETRIC = {24, 1, 0, 0, ENCLOSED, PETSC_FALSE};

/* Quick to solve, and far from solved by one application with multigrid. */
static const Flow SMALL_OSEEN = {10, 0.1, 2, 0, PINNED, PETSC_FALSE};

/* The options for the independent answer, after the prefix test_. */
#define MUMPS " -test_pc_type lu -test_pc_factor_mat_solver_type mumps -test_mat_mumps_icntl_14 200"

typedef struct {
    Mat matrix;
    KSP ksp;
    PC pc;
} Case;

static inline PetscBool SeveralRanks(void)
{
    PetscMPIInt ranks = 1;

    MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
    return SpBool(ranks > 1);
}

static inline PetscErrorCode SetOptions(const char *options)
{
    PetscFunctionBeginUser;
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(PetscOptionsInsertString(NULL, options));
    PetscFunctionReturn(0);
}

/* Takes over the matrix. The options carry the prefix test_, and last until the next Begin(). */
static inline PetscErrorCode Begin(Mat matrix, const char *options, Case *c)
{
    PetscFunctionBeginUser;
    c->matrix = matrix;
    PetscCall(SetOptions("-test_ksp_gmres_restart 100 -test_ksp_rtol 1e-10 -test_ksp_max_it 300"));
    PetscCall(PetscOptionsInsertString(NULL, options));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &c->ksp));
    PetscCall(KSPSetOptionsPrefix(c->ksp, "test_"));
    PetscCall(KSPSetOperators(c->ksp, matrix, matrix));
    PetscCall(KSPGetPC(c->ksp, &c->pc));
    PetscCall(PCSetSaddlepoint(c->pc));
    PetscCall(KSPSetFromOptions(c->ksp));
    PetscFunctionReturn(0);
}

static inline PetscErrorCode BeginFlow(Flow flow, const char *options, Case *c)
{
    Mat matrix;

    PetscFunctionBeginUser;
    PetscCall(FlowCreate(flow, &matrix));
    PetscCall(Begin(matrix, options, c));
    PetscFunctionReturn(0);
}

static inline PetscErrorCode End(Case *c)
{
    PetscFunctionBeginUser;
    PetscCall(KSPDestroy(&c->ksp));
    PetscCall(MatDestroy(&c->matrix));
    PetscFunctionReturn(0);
}

/* This rank's share of the first `primal` rows, and of the others. */
static inline PetscErrorCode SplitRows(PetscInt primal, Mat matrix, IS rows[2])
{
    PetscInt first, end, middle;

    PetscFunctionBeginUser;
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    middle = PetscClipInterval(primal, first, end);
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, middle - first, first, 1, &rows[0]));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - middle, middle, 1, &rows[1]));
    PetscFunctionReturn(0);
}

/* The blocks of a matrix whose first `primal` rows are no constraints. The nest owns them. */
static inline PetscErrorCode NestCreate(Mat aij, PetscInt primal, Mat blocks[4], Mat *nest)
{
    IS rows[2];

    PetscFunctionBeginUser;
    PetscCall(SplitRows(primal, aij, rows));
    for (int k = 0; k < 4; k++)
        PetscCall(MatCreateSubMatrix(aij, rows[k / 2], rows[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
    PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, nest));
    for (int k = 0; k < 4; k++) PetscCall(PetscObjectDereference((PetscObject)blocks[k]));
    for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&rows[k]));
    PetscFunctionReturn(0);
}

typedef struct {
    Vec exact, b, x;
} Manufactured;

static inline PetscErrorCode Manufacture(Mat matrix, PetscBool transpose, Manufactured *m)
{
    PetscFunctionBeginUser;
    PetscCall(MatCreateVecs(matrix, &m->exact, &m->b));
    PetscCall(VecDuplicate(m->exact, &m->x));
    PetscCall(VecZeroEntries(m->x));
    PetscCall(SpFillNoise(m->exact));
    PetscCall(transpose ? MatMultTranspose(matrix, m->exact, m->b) : MatMult(matrix, m->exact, m->b));
    PetscFunctionReturn(0);
}

static inline PetscErrorCode Discard(Manufactured *m)
{
    PetscFunctionBeginUser;
    PetscCall(VecDestroy(&m->exact));
    PetscCall(VecDestroy(&m->b));
    PetscCall(VecDestroy(&m->x));
    PetscFunctionReturn(0);
}

/* Solves for a known vector, and gives the true relative residual. */
static inline PetscErrorCode Solve(const Case *c, PetscBool transpose, KSPConvergedReason *reason, PetscReal *residual)
{
    PetscErrorCode (*const multiply)(Mat, Vec, Vec) = transpose ? MatMultTranspose : MatMult;
    PetscReal size;
    Vec x, b, r;

    PetscFunctionBeginUser;
    PetscCall(MatCreateVecs(c->matrix, &x, &b));
    PetscCall(VecDuplicate(b, &r));
    PetscCall(SpFillNoise(x));
    PetscCall(VecShift(x, 1));
    PetscCall(multiply(c->matrix, x, b));
    PetscCall(transpose ? KSPSolveTranspose(c->ksp, b, x) : KSPSolve(c->ksp, b, x));
    PetscCall(KSPGetConvergedReason(c->ksp, reason));
    PetscCall(multiply(c->matrix, x, r));
    PetscCall(VecAXPY(r, -1, b));
    PetscCall(VecNorm(b, NORM_2, &size));
    PetscCall(VecNorm(r, NORM_2, residual));
    *residual /= size;
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&r));
    PetscFunctionReturn(0);
}

/* The largest error of an entry, over the largest entry. */
static inline PetscErrorCode ExpectClose(Vec found, Vec expected, PetscReal tolerance)
{
    PetscReal error, size;
    Vec difference;

    PetscFunctionBeginUser;
    PetscCall(VecDuplicate(expected, &difference));
    PetscCall(VecWAXPY(difference, -1, expected, found));
    PetscCall(VecNorm(difference, NORM_INFINITY, &error));
    PetscCall(VecNorm(expected, NORM_INFINITY, &size));
    PetscCall(VecDestroy(&difference));
    PetscCheck(error <= tolerance * size, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "the error is %g of %g", error, size);
    PetscFunctionReturn(0);
}

static inline PetscErrorCode CountSetUps(int *count)
{
    PetscLogEvent event;
    PetscEventPerfInfo info;

    PetscFunctionBeginUser;
    PetscCall(PetscLogEventGetId("PCSetUp", &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
    *count = info.count;
    PetscFunctionReturn(0);
}

static inline PetscErrorCode ExpectSolvedEither(const Case *c, PetscBool transpose, PetscInt most_iterations)
{
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscReal residual = 1;
    PetscInt iterations;
    int before = 0, after = 0;

    PetscFunctionBeginUser;
    PetscCall(Solve(c, transpose, &reason, &residual));
    /* Nothing has changed, so nothing may be set up again. */
    PetscCall(CountSetUps(&before));
    PetscCall(PCSetUp(c->pc));
    PetscCall(CountSetUps(&after));
    Expect(before > 0 && after == before);
    PetscCall(KSPGetIterationNumber(c->ksp, &iterations));
    if (reason > 0 && residual < 1e-7 && iterations <= most_iterations) PetscFunctionReturn(0);
    PetscCall(PCView(c->pc, PETSC_VIEWER_STDOUT_WORLD));
    SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_PLIB, "%s after %" PetscInt_FMT " iterations, true residual %g",
            KSPConvergedReasons[reason], iterations, residual);
}

static inline PetscErrorCode ExpectSolved(const Case *c, PetscInt most_iterations)
{
    return ExpectSolvedEither(c, PETSC_FALSE, most_iterations);
}

/* On every rank. */
static inline PetscErrorCode ExpectFailure(const Case *c, const char *words)
{
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PCFailedReason failed;
    PetscReal residual;
    const char *message = "";

    PetscFunctionBeginUser;
    PetscCall(Solve(c, PETSC_FALSE, &reason, &residual));
    PetscCall(PCGetFailedReason(c->pc, &failed));
    PetscCall(PCSaddlepointGetFailure(c->pc, &message));
    Expect(reason == KSP_DIVERGED_PC_FAILED && failed == PC_SETUP_ERROR);
    PetscCheck(strstr(message, words), PETSC_COMM_SELF, PETSC_ERR_PLIB, "\"%s\" lacks \"%s\"", message, words);
    PetscFunctionReturn(0);
}

/* Whether PCView() says `words`. */
static inline PetscErrorCode ExpectView(const Case *c, const char *words, PetscBool present)
{
    static char text[1 << 16];
    FILE *file = tmpfile();
    PetscViewer viewer;
    PetscInt found = 0;

    PetscFunctionBeginUser;
    Expect(file);
    PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
    PetscCall(PCView(c->pc, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    rewind(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    PetscCall(SpGlobalMax(PETSC_COMM_WORLD, strstr(text, words) != NULL, &found));
    PetscCheck(found == (PetscInt)present, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "the view %s \"%s\":\n%s",
               found ? "says" : "lacks", words, text);
    PetscFunctionReturn(0);
}

/* For what only the distributed scheme prints. */
static inline PetscErrorCode ExpectDistributedView(const Case *c, const char *words)
{
    return ExpectView(c, words, SeveralRanks());
}

static inline PetscErrorCode ExpectStat(const Case *c, const char *name, double expected)
{
    sp_solver *solver = NULL;
    double value = -1;

    PetscFunctionBeginUser;
    PetscCall(PCSaddlepointGetSolver(c->pc, &solver));
    Expect((solver == NULL) == SeveralRanks());
    if (solver) Expect(sp_get_stat(solver, name, &value) == SP_OK && value == expected);
    PetscFunctionReturn(0);
}

static inline PetscErrorCode ExpectNoFallback(const Case *c)
{
    PetscFunctionBeginUser;
    PetscCall(ExpectStat(c, "used_fallback", 0));
    PetscCall(ExpectView(c, "(the fallback)", PETSC_FALSE));
    PetscFunctionReturn(0);
}

#endif
