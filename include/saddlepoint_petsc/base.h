/* What every other file here needs: PETSc's versions, failures, and a few collective one-liners. */
#ifndef SADDLEPOINT_PETSC_BASE_H
#define SADDLEPOINT_PETSC_BASE_H

#include <math.h>
#include <petscksp.h>
#include <stdint.h>
#include <string.h>

#include "../saddlepoint_backend.h"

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
#define SpContainerFreesPointer(container) PetscContainerSetUserDestroy(container, PetscContainerUserDestroyDefault)
#else
typedef PetscOptionItems SpOptionItems;
#define SpContainerFreesPointer(container) PetscContainerSetCtxDestroy(container, PetscCtxDestroyDefault)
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

#define SpRequireOk(status, failure) SpRequire((status) >= SP_OK, failure, "%s", sp_last_error())

/* For a call of the library that only a fault, or a lack of memory, can make fail. */
#define SpCallLibrary(call)                                                                                            \
    PetscCheck((call) >= SP_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "saddlepoint: %s", sp_last_error())

static inline PetscErrorCode SpGlobalMax(MPI_Comm comm, PetscInt mine, PetscInt *largest)
{
    PetscInt local[2] = {mine, mine}, global[2];

    PetscFunctionBegin;
    PetscCall(PetscGlobalMinMaxInt(comm, local, global));
    *largest = global[1];
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each of the values by its sum over the ranks. */
static inline PetscErrorCode SpGlobalSums(MPI_Comm comm, int count, PetscReal *values)
{
    PetscFunctionBegin;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPIU_REAL, MPI_SUM, comm));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline uint64_t SpScramble(uint64_t bits)
{
    bits = (bits + 1) * UINT64_C(0x9E3779B97F4A7C15);
    for (int pass = 0; pass < 2; pass++) bits = (bits ^ (bits >> 31)) * UINT64_C(0xD6E8FEB86659FD93);
    return bits;
}

/* In [-1, 1). */
static inline PetscReal SpNoise(PetscInt index)
{
    return (double)(SpScramble((uint64_t)index) >> 11) * PETSC_MACHINE_EPSILON - 1;
}

/* Fills v with noise that depends on the global index alone, so not on the partition. */
static inline PetscErrorCode SpFillNoise(Vec v)
{
    PetscInt first, end;
    PetscScalar *values;

    PetscFunctionBegin;
    PetscCall(VecGetOwnershipRange(v, &first, &end));
    PetscCall(VecGetArrayWrite(v, &values));
    for (PetscInt i = first; i < end; i++) values[i - first] = SpNoise(i);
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

/* Infinities are how a PC tells its KSP to look at the failed reason. */
static inline PetscErrorCode SpFillInfinity(Vec z)
{
    PetscInt length;
    PetscScalar *values;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(z, &length));
    PetscCall(VecGetArray(z, &values));
    for (PetscInt i = 0; i < length; i++) values[i] = INFINITY;
    PetscCall(VecRestoreArray(z, &values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints the lines of a text, each at the viewer's depth. */
static inline PetscErrorCode SpViewLines(const char *text, PetscViewer viewer)
{
    PetscFunctionBegin;
    for (const char *line = text; *line; line += strspn(line, "\n")) {
        const int length = (int)strcspn(line, "\n");

        PetscCall(PetscViewerASCIIPrintf(viewer, "%.*s\n", length, line));
        line += length;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
