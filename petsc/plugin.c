/* libsaddlepoint_petsc.so: the calls of saddlepoint_petsc.h as symbols, for PETSc's loader and for Fortran. */
#define SADDLEPOINT_PETSC_LINKAGE PETSC_EXTERN
#include <saddlepoint_petsc.h>

/* -dll_append derives this name from the file's. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_saddlepoint_petsc(void)
{
    return PCSaddlepointRegister();
}

#if defined(PETSC_HAVE_FORTRAN_CAPS)
#define FORTRAN_NAME(lower, upper) upper
#elif defined(PETSC_HAVE_FORTRAN_UNDERSCORE)
#define FORTRAN_NAME(lower, upper) lower##_
#else
#define FORTRAN_NAME(lower, upper) lower
#endif

PETSC_EXTERN void FORTRAN_NAME(pcsetsaddlepoint, PCSETSADDLEPOINT)(PC *pc, PetscErrorCode *error)
{
    *error = PCSetSaddlepoint(*pc);
}

PETSC_EXTERN void FORTRAN_NAME(pcsaddlepointsetconstraints, PCSADDLEPOINTSETCONSTRAINTS)(PC *pc, IS *rows,
                                                                                         PetscErrorCode *error)
{
    *error = PCSaddlepointSetConstraints(*pc, *rows);
}
