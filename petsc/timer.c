/* Preloaded by the benchmark, to time each outermost KSPSolve() of an unmodified program, its setup included. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <petscksp.h>
#include <petsctime.h>

PetscErrorCode KSPSolve(KSP ksp, Vec b, Vec x)
{
    static PetscErrorCode (*solve)(KSP, Vec, Vec);
    static int depth;
    PetscLogDouble start, end;

    PetscFunctionBeginUser;
    if (!solve) *(void **)&solve = dlsym(RTLD_NEXT, "KSPSolve");
    if (depth++ == 0) PetscCall(PetscBarrier((PetscObject)ksp));
    PetscCall(PetscTime(&start));
    PetscCall(solve(ksp, b, x));
    PetscCall(PetscTime(&end));
    if (--depth == 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seconds %.3f\n", end - start));
    PetscFunctionReturn(0);
}
