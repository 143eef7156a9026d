/* Several ranks: an approximate inverse of one matrix, as a KSP that the user can reach through its prefix. */
#ifndef SADDLEPOINT_PETSC_INNER_H
#define SADDLEPOINT_PETSC_INNER_H

#include <petsc/private/pcimpl.h>

#include "deferred.h"
#include "matrix.h"

/* Under convection a second smoothing sweep saves more iterations than it costs. */
#define SP_CONVECTIVE_SWEEPS 2
/* MUMPS's extra work space in percent. Pivoting in a saddle point matrix overruns its default. */
#define SP_MUMPS_SLACK 100
/* Each overrun multiplies it by 4, up to this. Only the pages that the factor fills are ever touched. */
#define SP_MUMPS_MOST_SLACK 25600

/* SP_INCOMPLETE overlaps the ranks' pieces; SP_BLOCKS does not, and so is symmetric. SP_REDUNDANT is a factor that each
   rank has to itself: on a small graph with small fronts, a distributed one is many times slower. */
typedef enum { SP_DIAGONAL, SP_MULTIGRID, SP_INCOMPLETE, SP_BLOCKS, SP_EXACT, SP_REDUNDANT } SpInnerKind;

typedef struct {
    PC owner;
    const SpDeferred *options; /* the owner's */
    const char *prefix;
    SpInnerKind kind;
    PetscInt components; /* interleaved in the rows */
    PetscBool symmetric;
} SpInnerRecipe;

typedef struct {
    SpInnerRecipe recipe;
    KSP ksp;
    KSP transposed;   /* built on demand where the PC has no transpose */
    PetscInt slack;   /* for MUMPS */
    uint64_t pattern; /* of a factorized matrix */
} SpInner;

/* The package that factors a distributed matrix with pivoting, or NULL. */
static inline MatSolverType SpParallelFactorPackage(void)
{
#if defined(PETSC_HAVE_MUMPS)
    return MATSOLVERMUMPS;
#elif defined(PETSC_HAVE_SUPERLU_DIST)
    return MATSOLVERSUPERLU_DIST;
#else
    return NULL;
#endif
}

#if defined(PETSC_HAVE_HYPRE)
/* BoomerAMG is tuned through options alone. A private database keeps these out of the user's, which is read afterwards.
 */
static inline PetscErrorCode SpUseBoomerAmg(PC pc, const SpInner *inner)
{
    PetscOptions defaults;
    char text[1024];

    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(text, sizeof text,
                            "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
                            "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_strong_threshold 0.5 "
                            "-pc_hypre_boomeramg_relax_type_down l1-Gauss-Seidel "
                            "-pc_hypre_boomeramg_relax_type_up backward-l1-Gauss-Seidel "
                            "-pc_hypre_boomeramg_no_CF -pc_hypre_boomeramg_grid_sweeps_all %d "
                            "-pc_hypre_boomeramg_numfunctions %" PetscInt_FMT,
                            inner->recipe.symmetric ? 1 : SP_CONVECTIVE_SWEEPS, inner->recipe.components));
    PetscCall(PetscOptionsCreate(&defaults));
    PetscCall(PetscOptionsInsertString(defaults, text));
    PetscCall(PCSetType(pc, PCHYPRE));
    PetscCall(PetscObjectSetOptions((PetscObject)pc, defaults));
    PetscCall(PCSetFromOptions(pc));
    PetscCall(PetscObjectSetOptions((PetscObject)pc, NULL));
    PetscCall(PetscOptionsDestroy(&defaults));
    PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* Smoothed aggregation is the multigrid that can use a near-nullspace; without one, classical multigrid is faster. */
static inline PetscErrorCode SpUseMultigrid(PC pc, Mat matrix, const SpInner *inner)
{
    MatNullSpace near_nullspace;

    PetscFunctionBegin;
    PetscCall(MatGetNearNullSpace(matrix, &near_nullspace));
    PetscCall(PCSetType(pc, PCGAMG));
#if defined(PETSC_HAVE_HYPRE)
    if (!near_nullspace) PetscCall(SpUseBoomerAmg(pc, inner));
#else
    (void)inner;
#endif
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpUseFactor(PC pc, PetscBool symmetric)
{
    PetscFunctionBegin;
    PetscCall(PCSetType(pc, symmetric && PetscDefined(HAVE_MUMPS) ? PCCHOLESKY : PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, SpParallelFactorPackage()));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpUseRedundantFactor(PC pc, PetscBool symmetric)
{
    KSP own;
    PC factor;

    PetscFunctionBegin;
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCRedundantGetKSP(pc, &own));
    PetscCall(KSPGetPC(own, &factor));
    PetscCall(PCSetType(factor, symmetric ? PCCHOLESKY : PCLU));
    PetscCall(PCFactorSetMatOrderingType(factor, MATORDERINGND));
    PetscCall(PCFactorSetZeroPivot(factor, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpGiveMumpsRoom(PC pc, PetscInt slack)
{
    PetscBool factors, mumps = PETSC_FALSE;
    MatSolverType package;

    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, ""));
    if (factors) {
        PetscCall(PCFactorGetMatSolverType(pc, &package));
        PetscCall(PetscStrcmp(package, MATSOLVERMUMPS, &mumps));
    }
#if defined(PETSC_HAVE_MUMPS)
    if (mumps) {
        Mat factor;

        PetscCall(PCFactorSetUpMatSolverType(pc));
        PetscCall(PCFactorGetMatrix(pc, &factor));
        PetscCall(MatMumpsSetIcntl(factor, 14, slack));
    }
#else
    (void)slack;
#endif
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpInnerCreateFromOptions(const SpInner *inner, Mat matrix, KSP *ksp)
{
    const SpInnerRecipe *recipe = &inner->recipe;
    const char *prefix;
    PC pc;

    PetscFunctionBegin;
    PetscCall(KSPCreate(SpComm(matrix), ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)recipe->owner, 1));
    PetscCall(KSPSetType(*ksp, KSPPREONLY));
    PetscCall(KSPSetOperators(*ksp, matrix, matrix));
    PetscCall(KSPGetPC(*ksp, &pc));
    if (recipe->kind == SP_DIAGONAL) PetscCall(PCSetType(pc, PCJACOBI));
    else if (recipe->kind == SP_INCOMPLETE) PetscCall(PCSetType(pc, PCASM));
    else if (recipe->kind == SP_BLOCKS) PetscCall(PCSetType(pc, PCBJACOBI));
    else if (recipe->kind == SP_EXACT && SpParallelFactorPackage()) PetscCall(SpUseFactor(pc, inner->recipe.symmetric));
    else if (recipe->kind != SP_REDUNDANT) PetscCall(SpUseMultigrid(pc, matrix, inner));
    PetscCall(PCGetOptionsPrefix(recipe->owner, &prefix));
    PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
    PetscCall(KSPAppendOptionsPrefix(*ksp, recipe->prefix));
    /* Its own KSP takes the prefix as it stands. */
    if (recipe->kind == SP_REDUNDANT) PetscCall(SpUseRedundantFactor(pc, recipe->symmetric));
    PetscCall(KSPSetFromOptions(*ksp));
    PetscCall(SpGiveMumpsRoom(pc, inner->slack));
    PetscCall(KSPSetUp(*ksp));
    PetscCall(KSPSetUpOnBlocks(*ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpInnerCreateKsp(const SpInner *inner, Mat matrix, KSP *ksp)
{
    PetscErrorCode error;
    SpPair *reinstated;

    PetscFunctionBegin;
    PetscCall(SpDeferredReinstate(inner->recipe.owner, inner->recipe.options, &reinstated));
    error = SpInnerCreateFromOptions(inner, matrix, ksp);
    PetscCall(SpDeferredWithdraw(&reinstated));
    PetscCall(error);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpInnerDestroy(SpInner *inner)
{
    PetscFunctionBegin;
    PetscCall(KSPDestroy(&inner->ksp));
    PetscCall(KSPDestroy(&inner->transposed));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the setup has failed on any rank, and whether for want of work space. */
static inline PetscErrorCode SpInnerFailure(const SpInner *inner, PetscInt *broken, PetscInt *overran)
{
    PCFailedReason reason;
    PC pc;

    PetscFunctionBegin;
    PetscCall(KSPGetPC(inner->ksp, &pc));
    reason = pc->failedreason;
    PetscCall(SpGlobalMax(SpComm(pc), reason == PC_FACTOR_OUTMEMORY, overran));
    PetscCall(SpGlobalMax(SpComm(pc), reason != PC_NOERROR, broken));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor whose matrix had the same pattern keeps its analysis. Returns whether that has worked. */
static inline PetscErrorCode SpInnerRefactor(SpInnerRecipe recipe, Mat matrix, SpInner *inner, PetscBool *done)
{
    uint64_t pattern = recipe.symmetric ? 1 : 2;
    PetscInt broken, overran;
    Mat own;

    PetscFunctionBegin;
    if (recipe.kind == SP_EXACT) PetscCall(SpMatHash(matrix, PETSC_FALSE, &pattern));
    PetscCall(SpRenewHash(SpComm(matrix), pattern, &inner->pattern, done));
    *done = SpBool(*done && inner->ksp && recipe.kind == SP_EXACT);
    if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(KSPDestroy(&inner->transposed));
    PetscCall(KSPGetOperators(inner->ksp, &own, NULL));
    PetscCall(MatCopy(matrix, own, SAME_NONZERO_PATTERN));
    PetscCall(KSPSetOperators(inner->ksp, own, own));
    PetscCall(KSPSetUp(inner->ksp));
    PetscCall(SpInnerFailure(inner, &broken, &overran));
    *done = SpBool(!broken);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds it, or builds it again. Clears `sound` on every rank if the setup broke down on any. */
static inline PetscErrorCode SpInnerBuild(SpInnerRecipe recipe, Mat matrix, SpInner *inner, PetscBool *sound)
{
    PetscInt broken, overran;
    PetscBool done;

    PetscFunctionBegin;
    PetscCall(SpInnerRefactor(recipe, matrix, inner, &done));
    if (done) PetscFunctionReturn(PETSC_SUCCESS);
    inner->recipe = recipe;
    if (recipe.symmetric) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    for (inner->slack = SP_MUMPS_SLACK;; inner->slack *= 4) {
        PetscCall(SpInnerDestroy(inner));
        PetscCall(SpInnerCreateKsp(inner, matrix, &inner->ksp));
        PetscCall(SpInnerFailure(inner, &broken, &overran));
        if (!overran || inner->slack >= SP_MUMPS_MOST_SLACK) break;
    }
    if (broken) *sound = PETSC_FALSE;
    if (broken) PetscCall(SpInnerDestroy(inner));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG and SuperLU_DIST cannot apply their transposes, so they get a second setup, on the transposed matrix. */
static inline PetscErrorCode SpInnerSolveTranspose(SpInner *inner, Vec b, Vec x)
{
    PetscBool needs_twin, lu, cycle_or_factor;
    PC pc;

    PetscFunctionBegin;
    PetscCall(KSPGetPC(inner->ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCHYPRE, &needs_twin));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, &lu));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &cycle_or_factor, PCHYPRE, PCGAMG, PCLU, PCCHOLESKY,
                                        PCREDUNDANT, ""));
    if (lu) {
        PetscBool transposes;
        Mat factor;

        PetscCall(PCFactorGetMatrix(pc, &factor));
        PetscCall(MatHasOperation(factor, MATOP_SOLVE_TRANSPOSE, &transposes));
        needs_twin = SpBool(!transposes);
    }
    if (inner->recipe.symmetric && cycle_or_factor) {
        PetscCall(KSPSolve(inner->ksp, b, x));
    } else if (!needs_twin) {
        PetscCall(KSPSolveTranspose(inner->ksp, b, x));
    } else {
        if (!inner->transposed) {
            Mat matrix, transpose;

            PetscCall(KSPGetOperators(inner->ksp, &matrix, NULL));
            PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transpose));
            PetscCall(SpInnerCreateKsp(inner, transpose, &inner->transposed));
            PetscCall(MatDestroy(&transpose));
        }
        PetscCall(KSPSolve(inner->transposed, b, x));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpInnerSolve(SpInner *inner, PetscBool transpose, Vec b, Vec x)
{
    PetscFunctionBegin;
    PetscCall(transpose ? SpInnerSolveTranspose(inner, b, x) : KSPSolve(inner->ksp, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpInnerView(const SpInner *inner, const char *title, PetscViewer viewer)
{
    PetscFunctionBegin;
    if (!inner->ksp) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscViewerASCIIPrintf(viewer, "solver for %s:\n", title));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(KSPView(inner->ksp, viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
