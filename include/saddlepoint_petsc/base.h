/* What every other file here needs: PETSc's versions, failures, and a few collective one-liners. */
#ifndef SADDLEPOINT_PETSC_BASE_H
#define SADDLEPOINT_PETSC_BASE_H

#include <math.h>
#include <petscksp.h>
#include <stdint.h>
#include <string.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "saddlepoint needs PETSc 3.18 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "saddlepoint needs a PETSc with real double precision scalars"
#endif

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
#define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *SpOptionItems;
#else
typedef PetscOptionItems SpOptionItems;
#endif

#define SpComm(object) PetscObjectComm((PetscObject)(object))
#define SpBool(condition) ((condition) ? PETSC_TRUE : PETSC_FALSE)

/* Why a setup failed; empty if it did not. Set only from facts that all ranks share, so that all leave together. */
typedef struct {
    char text[1024];
} SpFailure;

#define SpFailed(failure) ((failure)->text[0] != '\0')

/* Records a failure and returns from the calling function, without raising a PETSc error. */
#define SpRequire(condition, failure, ...)                                                                             \
    do {                                                                                                               \
        if (!(condition)) {                                                                                            \
            PetscCall(PetscSNPrintf((failure)->text, sizeof(SpFailure), __VA_ARGS__));                                 \
            PetscFunctionReturn(PETSC_SUCCESS);                                                                        \
        }                                                                                                              \
    } while (0)

static inline PetscErrorCode SpGlobalMax(MPI_Comm comm, PetscInt mine, PetscInt *largest)
{
    PetscInt local[2] = {mine, mine}, global[2];

    PetscFunctionBegin;
    PetscCall(PetscGlobalMinMaxInt(comm, local, global));
    *largest = global[1];
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpGlobalSum(MPI_Comm comm, PetscReal mine, PetscReal *sum)
{
    Vec terms;

    PetscFunctionBegin;
    PetscCall(VecCreateMPIWithArray(comm, 1, 1, PETSC_DECIDE, &mine, &terms));
    PetscCall(VecSum(terms, sum));
    PetscCall(VecDestroy(&terms));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills v with noise in [-1, 1) that depends on the global index alone, so not on the partition. */
static inline PetscErrorCode SpFillNoise(Vec v)
{
    PetscInt first, end;
    PetscScalar *values;

    PetscFunctionBegin;
    PetscCall(VecGetOwnershipRange(v, &first, &end));
    PetscCall(VecGetArrayWrite(v, &values));
    for (PetscInt i = first; i < end; i++) {
        uint64_t bits = ((uint64_t)i + 1) * UINT64_C(0x9E3779B97F4A7C15);
        for (int pass = 0; pass < 2; pass++) bits = (bits ^ (bits >> 31)) * UINT64_C(0xD6E8FEB86659FD93);
        values[i - first] = ldexp((double)(bits >> 11), -52) - 1;
    }
    PetscCall(VecRestoreArrayWrite(v, &values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies through the arrays, since VecCopy() refuses to mix a nested vector with a plain one. */
static inline PetscErrorCode SpCopyEntries(Vec from, Vec to)
{
    PetscInt length;
    const PetscScalar *source;
    PetscScalar *target;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(from, &length));
    PetscCall(VecGetArrayRead(from, &source));
    PetscCall(VecGetArray(to, &target));
    PetscCall(PetscArraycpy(target, source, length));
    PetscCall(VecRestoreArray(to, &target));
    PetscCall(VecRestoreArrayRead(from, &source));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
