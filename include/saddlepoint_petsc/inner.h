/* Several ranks: an approximate inverse of one matrix, as a KSP that the user can reach through its prefix. */
#ifndef SADDLEPOINT_PETSC_INNER_H
#define SADDLEPOINT_PETSC_INNER_H

#include "matrix.h"

/* Asymmetry at this level is the rounding of assembly. */
#define SP_SYMMETRIC 1e-13
/* Under convection a second smoothing sweep saves more iterations than it costs. */
#define SP_CONVECTIVE_SWEEPS 2
/* MUMPS's extra work space in percent. Pivoting in a saddle point matrix overruns its default. */
#define SP_MUMPS_SLACK 100
/* Each overrun multiplies it by 4, up to this. Only the pages that the factor fills are ever touched. */
#define SP_MUMPS_MOST_SLACK 25600

typedef enum { SP_DIAGONAL, SP_MULTIGRID, SP_INCOMPLETE, SP_EXACT } SpInnerKind;

/* As the option `inner` spells it. */
static inline const char *SpInnerKindName(SpInnerKind kind)
{
    const char *const names[] = {"diagonal", "multigrid", "incomplete", "exact"};

    return names[kind];
}

typedef struct {
    PC owner;
    const char *prefix;
    SpInnerKind kind;
    PetscInt components; /* interleaved in the rows */
} SpInnerRecipe;

typedef struct {
    SpInnerRecipe recipe;
    KSP ksp;
    KSP transposed; /* built on demand where the PC has no transpose */
    PetscBool symmetric;
    PetscInt slack;      /* for MUMPS */
    MatNullSpace kernel; /* of both the matrix and its transpose, kept out of every solve; or NULL */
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
    char text[512];

    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(text, sizeof text,
                            "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
                            "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_strong_threshold 0.5 "
                            "-pc_hypre_boomeramg_no_CF -pc_hypre_boomeramg_grid_sweeps_all %d "
                            "-pc_hypre_boomeramg_numfunctions %" PetscInt_FMT,
                            inner->symmetric ? 1 : SP_CONVECTIVE_SWEEPS, inner->recipe.components));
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

static inline PetscErrorCode SpInnerCreateKsp(const SpInner *inner, Mat matrix, KSP *ksp)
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
    else if (recipe->kind == SP_EXACT && SpParallelFactorPackage()) PetscCall(SpUseFactor(pc, inner->symmetric));
    else PetscCall(SpUseMultigrid(pc, matrix, inner));
    PetscCall(PCGetOptionsPrefix(recipe->owner, &prefix));
    PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
    PetscCall(KSPAppendOptionsPrefix(*ksp, recipe->prefix));
    PetscCall(KSPSetFromOptions(*ksp));
    PetscCall(SpGiveMumpsRoom(pc, inner->slack));
    PetscCall(KSPSetUp(*ksp));
    PetscCall(KSPSetUpOnBlocks(*ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears `sound` on every rank if the setup broke down on any. */
static inline PetscErrorCode SpInnerCreate(SpInnerRecipe recipe, Mat matrix, SpInner *inner, PetscBool *sound)
{
    PetscReal asymmetry;
    PetscInt broken, overran;
    PCFailedReason reason;
    PC pc;

    PetscFunctionBegin;
    PetscCall(SpMatAsymmetry(matrix, NULL, &asymmetry));
    inner->recipe = recipe;
    inner->symmetric = SpBool(asymmetry < SP_SYMMETRIC);
    if (inner->symmetric) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    for (inner->slack = SP_MUMPS_SLACK;; inner->slack *= 4) {
        PetscCall(SpInnerCreateKsp(inner, matrix, &inner->ksp));
        PetscCall(KSPGetPC(inner->ksp, &pc));
        PetscCall(PCGetFailedReason(pc, &reason));
        PetscCall(SpGlobalMax(SpComm(matrix), reason == PC_FACTOR_OUTMEMORY, &overran));
        if (!overran || inner->slack >= SP_MUMPS_MOST_SLACK) break;
        PetscCall(KSPDestroy(&inner->ksp));
    }
    PetscCall(SpGlobalMax(SpComm(matrix), reason != PC_NOERROR, &broken));
    if (broken) *sound = PETSC_FALSE;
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
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &cycle_or_factor, PCHYPRE, PCGAMG, PCLU, PCCHOLESKY, ""));
    if (lu) {
        PetscBool transposes;
        Mat factor;

        PetscCall(PCFactorGetMatrix(pc, &factor));
        PetscCall(MatHasOperation(factor, MATOP_SOLVE_TRANSPOSE, &transposes));
        needs_twin = SpBool(!transposes);
    }
    if (inner->symmetric && cycle_or_factor) {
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

/* May change b. Without a KSP, the matrix is empty. */
static inline PetscErrorCode SpInnerSolve(SpInner *inner, PetscBool transpose, Vec b, Vec x)
{
    PetscFunctionBegin;
    if (!inner->ksp) PetscFunctionReturn(PETSC_SUCCESS);
    if (inner->kernel) PetscCall(MatNullSpaceRemove(inner->kernel, b));
    if (transpose) PetscCall(SpInnerSolveTranspose(inner, b, x));
    else PetscCall(KSPSolve(inner->ksp, b, x));
    if (inner->kernel) PetscCall(MatNullSpaceRemove(inner->kernel, x));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpInnerDestroy(SpInner *inner)
{
    PetscFunctionBegin;
    PetscCall(KSPDestroy(&inner->ksp));
    PetscCall(KSPDestroy(&inner->transposed));
    PetscCall(MatNullSpaceDestroy(&inner->kernel));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
