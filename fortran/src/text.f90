!> Strings between Fortran and C.
!>
!> No function may return a string of deferred length: gfortran keeps that length in a variable at the call site, which
!> all threads share. A pure function gives each result's length instead.
module saddlepoint_text
    use saddlepoint_c_api
    implicit none
    private
    public :: c_text, length_of, from_c, copy_text, decimal, sp_version, sp_status_string

    interface
        pure integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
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

    !> Null is the empty string.
    pure integer function length_of(address)
        type(c_ptr), intent(in) :: address
        length_of = 0
        if (c_associated(address)) length_of = int(c_strlen(address))
    end function

    subroutine from_c(address, text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable, intent(out) :: text
        allocate (character(length_of(address)) :: text)
        call copy_text(address, text)
    end subroutine

    subroutine copy_text(address, text)
        type(c_ptr), intent(in) :: address
        character(*), intent(out) :: text
        character(kind=c_char), pointer :: letters(:)
        integer :: i
        text = ''
        if (.not. c_associated(address)) return
        call c_f_pointer(address, letters, [length_of(address)])
        do i = 1, min(size(letters), len(text))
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
        character(length_of(c_version())) :: text
        call copy_text(c_version(), text)
    end function

    !> A few words for a value of stat.
    function sp_status_string(stat) result(text)
        integer, intent(in) :: stat
        character(length_of(c_status_string(int(stat, c_int32_t)))) :: text
        call copy_text(c_status_string(int(stat, c_int32_t)), text)
    end function
end module
