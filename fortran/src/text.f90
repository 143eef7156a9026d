!> Strings between Fortran and C.
module saddlepoint_text
    use saddlepoint_c_api
    implicit none
    private
    public :: c_text, from_c, decimal, sp_version, sp_status_string

    interface
        integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
            import
            type(c_ptr), value :: text
        end function
    end interface

contains

    pure function c_text(text)
        character(*), intent(in) :: text
        character(kind=c_char, len=len_trim(text) + 1) :: c_text
        c_text = trim(text)//c_null_char
    end function

    !> Not a function: gfortran keeps the length of a deferred-length result in a variable that all threads share.
    subroutine from_c(address, text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable, intent(out) :: text
        character(kind=c_char), pointer :: letters(:)
        integer :: i
        if (.not. c_associated(address)) then
            text = ''
            return
        end if
        call c_f_pointer(address, letters, [c_strlen(address)])
        allocate (character(size(letters)) :: text)
        do i = 1, size(letters)
            text(i:i) = letters(i)
        end do
    end subroutine

    pure function decimal(number)
        integer(c_int64_t), intent(in) :: number
        character(20) :: decimal
        write (decimal, '(i0)') number
    end function

    !> The library's version, such as '1.2.3'.
    function sp_version() result(text)
        character(:), allocatable :: text
        call from_c(c_version(), text)
    end function

    !> A few words for a value of stat.
    function sp_status_string(stat) result(text)
        integer, intent(in) :: stat
        character(:), allocatable :: text
        call from_c(c_status_string(int(stat, c_int32_t)), text)
    end function
end module
