!> Solvers and options. A variable holds a number that the library looks up, not an address, so once any copy of it
!> is freed, the others are merely unset.
module saddlepoint_handles
    use saddlepoint_c_api
    use saddlepoint_errors
    implicit none
    private
    public :: sp_solver, sp_options, sp_free, address_of, find_solver, adopt_solver, find_options, own_options

    type :: sp_solver
        private
        integer(c_int64_t) :: handle = 0
    end type

    type :: sp_options
        private
        integer(c_int64_t) :: handle = 0
    end type

    !> Frees a solver or options. Freeing what is unset or already freed does nothing.
    interface sp_free
        module procedure free_solver, free_options
    end interface

contains

    impure elemental subroutine free_solver(solver)
        type(sp_solver), intent(inout) :: solver
        call c_free(c_handle_release(solver%handle))
        solver%handle = 0
    end subroutine

    impure elemental subroutine free_options(options)
        type(sp_options), intent(inout) :: options
        call c_options_free(c_handle_release(options%handle))
        options%handle = 0
    end subroutine

    !> Null unless the solver is set up.
    pure type(c_ptr) function address_of(solver)
        type(sp_solver), intent(in) :: solver
        address_of = c_handle_get(solver%handle)
    end function

    logical function find_solver(solver, address, stat) result(ok)
        type(sp_solver), intent(in) :: solver
        type(c_ptr), intent(out) :: address
        integer, intent(out), optional :: stat
        address = address_of(solver)
        ok = c_associated(address)
        if (ok) then
            call report(0_c_int32_t, stat)
        else
            call refuse(SP_ERROR_ARGUMENT, 'the solver is not set up, or it or a copy of it has been freed', stat)
        end if
    end function

    !> Replaces what the variable held.
    subroutine adopt_solver(solver, address)
        type(sp_solver), intent(inout) :: solver
        type(c_ptr), intent(in) :: address
        call sp_free(solver)
        solver%handle = c_handle_new(address)
    end subroutine

    !> Absent or unset options are null, the defaults. A stale copy is an error, since its settings are lost.
    logical function find_options(options, address, stat) result(ok)
        type(sp_options), intent(in), optional :: options
        type(c_ptr), intent(out) :: address
        integer, intent(out), optional :: stat
        address = c_null_ptr
        ok = .true.
        if (present(options)) then
            address = c_handle_get(options%handle)
            ok = options%handle == 0 .or. c_associated(address)
        end if
        if (ok) then
            call report(0_c_int32_t, stat)
        else
            call refuse(SP_ERROR_ARGUMENT, 'the options have been freed through a copy', stat)
        end if
    end function

    !> As find_options, but creates them on first use.
    logical function own_options(options, address, stat) result(ok)
        type(sp_options), intent(inout) :: options
        type(c_ptr), intent(out) :: address
        integer, intent(out), optional :: stat
        if (options%handle == 0) options%handle = c_handle_new(c_options_new())
        ok = find_options(options, address, stat)
    end function
end module
