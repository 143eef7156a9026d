/* The PC through saddlepoint_petsc.h, on however many ranks it is started. */
#include "contract.h"
#include "exact.h"
#include "fields.h"
#include "honesty.h"
#include "inputs.h"
#include "lifecycle.h"
#include "nonlinear.h"
#include "solves.h"
#include "stops.h"

int main(int argc, char **argv)
{
    PetscErrorCode (*const tests[])(void) = {
        SolvesFlows,
        SolvesTiedBodies,
        SolvesWithAttachedNullspace,
        SolvesByEveryMethod,
        SolvesTranspose,
        ProjectionIsExactForDiagonalBlock,
        SolvesDegenerateSplits,
        TakesBlockedTypes,
        TakesNest,
        UsesOperatorWhenCouplingIsLost,
        UsesCoupledPreconditioningMatrix,
        TakesNamedConstraints,
        TakesConstraintsFromFields,
        FollowsChangedMatrix,
        FailsOnAllRanksAndRecovers,
        NamesWhatItCannotDo,
        InnerSolversTakeOptions,
        LeaksNoSolver,
        SolvesUnderEveryKsp,
        EveryMethodHasADefiniteForm,
        NamesTheCure,
        ReportsWhatItCannotSolve,
        MindsASmallField,
        SeesAChangedBlock,
        RefreshesTheHint,
        FindsTheNearNullspace,
        TakesAnEmptySubdomain,
        RefusesATransposedShell,
        RebuildsOnlyWhatItMust,
        CoarsensToTheVertices,
        StandsInForLuInsideOtherSolvers,
        IsOneApplicationOnlyWhereThatIsMeant,
        SolvesInABareApplication,
        SolvesSeveralColumns,
        ReportsAFailedWholeSolve,
        SettlesForTheTolerance,
        StepsAsLuUnderAnyPrefix,
        ConvergesWithAMatrixFreeOperator,
        StopsAtTheIterationLimit,
        StopsAtTheRadius,
        MinimizesUnderTao,
        KeepsDeletedOptions,
        TakesFieldsFromIndexSets,
        TakesFieldsFromNest,
        TakesFieldsFromDm,
        JudgesANamedField,
        SolvesForAZeroField,
#if PETSC_VERSION_GE(3, 20, 0)
        StopsAtNegativeCurvature,
#endif
    };
    PetscInt only = -1;

    PetscCall(PetscInitialize(&argc, &argv, NULL, "-only N runs one test\n"));
    PetscCall(PetscLogDefaultBegin());
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-only", &only, NULL));
    for (PetscInt k = 0; k < (PetscInt)PETSC_STATIC_ARRAY_LENGTH(tests); k++) {
        if (only < 0 || only == k) PetscCall(tests[k]());
    }
    PetscCall(PetscOptionsClear(NULL));
    /* A leak then prints, and the script takes any output for a failure. */
    PetscCall(PetscOptionsSetValue(NULL, "-malloc_dump", NULL));
    PetscCall(PetscFinalize());
    return 0;
}
