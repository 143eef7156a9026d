! The point nearest to (1, 2) on the line x + y = 2, through the plug-in's Fortran calls.
program fortran
#include <petsc/finclude/petscksp.h>
    use petscksp
    implicit none
    external :: PCSetSaddlepoint, PCSaddlepointSetConstraints
    PetscInt, parameter :: one = 1, two = 2, three = 3, rows(3) = [0, 1, 2]
    PetscScalar, parameter :: entries(9) = [1, 0, 1, 0, 1, 1, 1, 1, 0], rhs(3) = [1, 2, 2]
    PetscScalar, parameter :: expected(3) = [0.5d0, 1.5d0, 0.5d0]
    PetscScalar :: solution(3)
    PetscErrorCode :: ierr
    character(len=32) :: type_name
    Mat :: matrix
    Vec :: b, x
    IS :: constraints
    KSP :: ksp
    PC :: pc

    PetscCallA(PetscInitialize(PETSC_NULL_CHARACTER, ierr))
    PetscCallA(MatCreateSeqAIJ(PETSC_COMM_SELF, three, three, three, PETSC_NULL_INTEGER, matrix, ierr))
    PetscCallA(MatSetValues(matrix, three, rows, three, rows, entries, INSERT_VALUES, ierr))
    PetscCallA(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(MatCreateVecs(matrix, x, b, ierr))
    PetscCallA(VecSetValues(b, three, rows, rhs, INSERT_VALUES, ierr))
    PetscCallA(VecAssemblyBegin(b, ierr))
    PetscCallA(VecAssemblyEnd(b, ierr))
    PetscCallA(ISCreateStride(PETSC_COMM_SELF, one, two, one, constraints, ierr))
    PetscCallA(KSPCreate(PETSC_COMM_SELF, ksp, ierr))
    PetscCallA(KSPSetOperators(ksp, matrix, matrix, ierr))
    PetscCallA(KSPGetPC(ksp, pc, ierr))
    PetscCallA(PCSetSaddlepoint(pc, ierr))
    PetscCallA(PCSaddlepointSetConstraints(pc, constraints, ierr))
    PetscCallA(KSPSolve(ksp, b, x, ierr))
    PetscCallA(VecGetValues(x, three, rows, solution, ierr))
    PetscCallA(PCGetType(pc, type_name, ierr))
    if (type_name /= 'saddlepoint') error stop 'the PC has another type'
    if (.not. all(abs(solution - expected) < 1d-4)) error stop 'wrong solution'
    PetscCallA(ISDestroy(constraints, ierr))
    PetscCallA(KSPDestroy(ksp, ierr))
    PetscCallA(VecDestroy(x, ierr))
    PetscCallA(VecDestroy(b, ierr))
    PetscCallA(MatDestroy(matrix, ierr))
    PetscCallA(PetscFinalize(ierr))
end program fortran
