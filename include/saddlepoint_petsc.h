/* The PETSc preconditioner "saddlepoint", for PETSc 3.18 or later with real double precision scalars.
 *
 * Include this header from C or C++ and link -lsaddlepoint: all of the PC is compiled against your own PETSc.
 * libsaddlepoint_petsc.so holds the same calls as symbols. All calls are collective over the PC's communicator. */
#ifndef SADDLEPOINT_PETSC_H
#define SADDLEPOINT_PETSC_H

#include <petscksp.h>

/* GCC cannot see that PetscCall() returns nonzero after an error, and takes every result for possibly unset. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include "saddlepoint_petsc/pc.h"

#define PCSADDLEPOINT "saddlepoint"

/* The plug-in defines this to export the calls. */
#ifndef SADDLEPOINT_PETSC_LINKAGE
#define SADDLEPOINT_PETSC_LINKAGE static inline
#endif

/* Makes -pc_type saddlepoint available, without choosing it. Call it after PetscInitialize(). */
SADDLEPOINT_PETSC_LINKAGE PetscErrorCode PCSaddlepointRegister(void)
{
    return PCRegister(PCSADDLEPOINT, SpPCCreate);
}

/* Turns a PC into ours. */
SADDLEPOINT_PETSC_LINKAGE PetscErrorCode PCSetSaddlepoint(PC pc)
{
    PetscFunctionBegin;
    PetscCall(PCSaddlepointRegister());
    PetscCall(PCSetType(pc, PCSADDLEPOINT));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL for a PC of another type, which the calls below leave alone, as PETSc's own setters do. */
static inline PetscErrorCode SpPCGet(PC pc, SpPC **self)
{
    PetscBool ours;

    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSADDLEPOINT, &ours));
    *self = ours ? (SpPC *)pc->data : NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets one of the library's options, as -pc_saddlepoint_NAME VALUE does. A bad name or value is an error. */
SADDLEPOINT_PETSC_LINKAGE PetscErrorCode PCSaddlepointSetOption(PC pc, const char *name, const char *value)
{
    SpPC *self;

    PetscFunctionBegin;
    PetscCall(SpPCGet(pc, &self));
    if (!self) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpSettingsSet(SpComm(pc), &self->engine.settings, name, value));
    SpPCNoteSettings(pc);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the constraint rows by their global indices. Any rank may name any row. NULL goes back to finding them. */
SADDLEPOINT_PETSC_LINKAGE PetscErrorCode PCSaddlepointSetConstraints(PC pc, IS rows)
{
    SpPC *self;

    PetscFunctionBegin;
    PetscCall(SpPCGet(pc, &self));
    if (!self) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscObjectReference((PetscObject)rows));
    PetscCall(ISDestroy(&self->engine.settings.constraints));
    self->engine.settings.constraints = rows;
    self->engine.settings.changed = PETSC_TRUE;
    SpPCNoteSettings(pc);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why the last setup or application failed, or "". The text is the same on every rank, and belongs to the PC. */
SADDLEPOINT_PETSC_LINKAGE PetscErrorCode PCSaddlepointGetFailure(PC pc, const char **message)
{
    SpPC *self;

    PetscFunctionBegin;
    PetscCall(SpPCGet(pc, &self));
    *message = self ? self->engine.failure.text : "";
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The library's solver, for sp_get_stat() and the like. It belongs to the PC. NULL before a setup, and on several
 * ranks. */
SADDLEPOINT_PETSC_LINKAGE PetscErrorCode PCSaddlepointGetSolver(PC pc, sp_solver **solver)
{
    SpPC *self;

    PetscFunctionBegin;
    PetscCall(SpPCGet(pc, &self));
    *solver = self ? self->engine.serial : NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

#endif
