!> How a status reaches the caller, and the checks that C cannot make.
module saddlepoint_errors
    use, intrinsic :: iso_fortran_env, only: error_unit
    use saddlepoint_c_api
    use saddlepoint_text
    implicit none
    private
    public :: report, failed, refuse, wrong_size, sp_last_error

contains

    !> The message of this thread's latest nonzero stat.
    function sp_last_error() result(text)
        character(length_of(c_last_error())) :: text
        call copy_text(c_last_error(), text)
    end function

    !> Without stat, any status but 0 stops the program: a missed tolerance must not pass for a solution.
    subroutine report(status, stat)
        integer(c_int32_t), intent(in) :: status
        integer, intent(out), optional :: stat
        if (present(stat)) then
            stat = status
        else if (status /= SP_OK) then
            write (error_unit, '(2a)') 'saddlepoint: ', sp_last_error()
            flush (error_unit)
            error stop 1
        end if
    end subroutine

    logical function failed(status, stat)
        integer(c_int32_t), intent(in) :: status
        integer, intent(out), optional :: stat
        call report(status, stat)
        failed = status /= SP_OK
    end function

    subroutine refuse(status, message, stat)
        integer, intent(in) :: status
        character(*), intent(in) :: message
        integer, intent(out), optional :: stat
        call c_set_last_error(c_text(message))
        call report(int(status, c_int32_t), stat)
    end subroutine

    logical function wrong_size(what, actual, expected, stat)
        character(*), intent(in) :: what
        integer(c_int64_t), intent(in) :: actual, expected
        integer, intent(out), optional :: stat
        wrong_size = actual /= expected
        if (wrong_size) then
            call refuse(SP_ERROR_ARGUMENT, &
                        what//' is '//trim(decimal(actual))//', but must be '//decimal(expected), stat)
        else
            call report(0_c_int32_t, stat)
        end if
    end function
end module
