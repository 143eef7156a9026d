!> The caller's arrays as the structs of the C interface, with their sizes checked and without a copy.
module saddlepoint_views
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_text
    implicit none
    private
    public :: index_array, indices, real_address, compressed_view, triplet_view

    !> An integer array of either kind. It is valid while the contiguous target that it was made from is.
    type :: index_array
        type(c_ptr) :: address = c_null_ptr
        integer(c_int64_t) :: length = 0, first = 0, last = 0
        integer(c_int32_t) :: bytes = 0
    end type

    interface indices
        module procedure indices_32, indices_64
    end interface

contains

    ! These take their arrays without `contiguous`, which would allow a compiler to pass a short-lived copy.
    type(index_array) function indices_32(array) result(view)
        integer(c_int32_t), intent(in), target :: array(:)
        view%bytes = 4
        view%length = size(array, kind=c_int64_t)
        if (view%length == 0) return
        view%address = c_loc(array(1))
        view%first = array(1)
        view%last = array(view%length)
    end function

    type(index_array) function indices_64(array) result(view)
        integer(c_int64_t), intent(in), target :: array(:)
        view%bytes = 8
        view%length = size(array, kind=c_int64_t)
        if (view%length == 0) return
        view%address = c_loc(array(1))
        view%first = array(1)
        view%last = array(view%length)
    end function

    type(c_ptr) function real_address(array)
        real(c_double), intent(in), target :: array(:)
        real_address = c_null_ptr
        if (size(array, kind=c_int64_t) > 0) real_address = c_loc(array(1))
    end function

    !> A square view. ja and a may be longer than ia says, as workspace often is.
    logical function compressed_view(ia, ja, a, view, stat) result(ok)
        type(index_array), intent(in) :: ia, ja
        real(c_double), intent(in), target :: a(:)
        type(sp_csr), intent(out) :: view
        integer, intent(out), optional :: stat
        ok = .false.
        if (ia%length == 0) then
            call refuse(SP_ERROR_ARGUMENT, 'ia is empty, but must have one more element than the matrix has rows', stat)
            return
        end if
        ! The library refuses any other ia before it reads ja or a.
        if ((ia%first == 0 .or. ia%first == 1) .and. ia%last > ia%first) then
            if (too_short('size(ja)', ja%length)) return
            if (too_short('size(a)', size(a, kind=c_int64_t))) return
        end if
        view = sp_csr(ia%length - 1, ia%length - 1, ia%address, ja%address, real_address(a), ia%bytes, ja%bytes)
        ok = .not. failed(0_c_int32_t, stat)
    contains
        logical function too_short(what, length)
            character(*), intent(in) :: what
            integer(c_int64_t), intent(in) :: length
            too_short = length < ia%last - ia%first
            if (too_short) call refuse(SP_ERROR_ARGUMENT, what//' is '//trim(decimal(length))//', but ia counts ' &
                                       //trim(decimal(ia%last - ia%first))//' entries', stat)
        end function
    end function

    logical function triplet_view(order, rows, cols, a, view, stat) result(ok)
        integer(c_int64_t), intent(in) :: order
        type(index_array), intent(in) :: rows, cols
        real(c_double), intent(in), target :: a(:)
        type(sp_coo), intent(out) :: view
        integer, intent(out), optional :: stat
        ok = .false.
        if (wrong_size('size(cols)', cols%length, rows%length, stat)) return
        if (wrong_size('size(a)', size(a, kind=c_int64_t), rows%length, stat)) return
        view = sp_coo(order, rows%length, rows%address, cols%address, real_address(a), rows%bytes, 1_c_int32_t)
        ok = .true.
    end function
end module
