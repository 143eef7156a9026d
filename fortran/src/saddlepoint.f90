!> Solves large sparse saddle point systems [A B; -C' 0]. This is the one module that a program uses.
!>
!>     type(sp_solver) :: solver
!>     call sp_setup(solver, ia, ja, a)
!>     call sp_solve(solver, b, x)
!>     call sp_free(solver)
!>
!> Every subroutine but sp_free takes an optional stat: 0 is success, a positive value a missed tolerance, a negative
!> one an error, and sp_last_error() explains it. Without stat, any of those but 0 stops the program with its message.
module saddlepoint
    use saddlepoint_c_api, only: sp_result, SP_OK, SP_ITERATION_LIMIT, SP_STALLED, SP_INCONSISTENT, SP_ROUNDING_LIMIT, &
                                 SP_STOPPED, SP_ERROR_ARGUMENT, SP_ERROR_MATRIX, SP_ERROR_OPTION, SP_ERROR_MEMORY, &
                                 SP_ERROR_LIMIT, SP_ERROR_METHOD, SP_ERROR_FILE, SP_ERROR_INTERNAL, SP_ERROR_BUSY, &
                                 SP_BASIS_RIGHT, SP_BASIS_LEFT
    use saddlepoint_text, only: sp_version, sp_status_string
    use saddlepoint_errors, only: sp_last_error
    use saddlepoint_matrices, only: sp_matrix
    use saddlepoint_handles, only: sp_solver, sp_options, sp_free
    use saddlepoint_queries, only: sp_get_stat, sp_stat_name, sp_summary, sp_method, sp_get_constraints, sp_get_basis, &
        sp_get_fields, sp_get_inertia
    use saddlepoint_settings
    use saddlepoint_setup
    use saddlepoint_update
    use saddlepoint_solve
    use saddlepoint_files
    implicit none
end module
