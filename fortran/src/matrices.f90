!> A matrix as one variable, for blocks, hints, bases and files.
module saddlepoint_matrices
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_views
    implicit none
    private
    public :: sp_matrix, matrix_view, block_views, view_blocks, take_matrix

    !> Compressed rows, with size(ia) - 1 rows. It is an ordinary value, and needs no sp_free.
    type :: sp_matrix
        integer(c_int64_t), allocatable :: ia(:), ja(:)
        real(c_double), allocatable :: a(:)
        integer(c_int64_t) :: cols = 0
    end type

    !> sp_matrix(ia, ja, a [, cols]) copies the arrays. Without cols the matrix is square.
    interface sp_matrix
        module procedure matrix_32, matrix_64_32, matrix_64
    end interface

    !> The four blocks, w11, w12, w21 and w22, and their addresses, which are null for those left out.
    type :: block_views
        type(sp_csr) :: views(4)
        type(c_ptr) :: addresses(4) = c_null_ptr
    end type

contains

    pure type(sp_matrix) function matrix_32(ia, ja, a, cols) result(matrix)
        integer(c_int32_t), intent(in) :: ia(:), ja(:)
        real(c_double), intent(in) :: a(:)
        integer, intent(in), optional :: cols
        matrix = matrix_64(int(ia, c_int64_t), int(ja, c_int64_t), a, cols)
    end function

    pure type(sp_matrix) function matrix_64_32(ia, ja, a, cols) result(matrix)
        integer(c_int64_t), intent(in) :: ia(:)
        integer(c_int32_t), intent(in) :: ja(:)
        real(c_double), intent(in) :: a(:)
        integer, intent(in), optional :: cols
        matrix = matrix_64(ia, int(ja, c_int64_t), a, cols)
    end function

    pure type(sp_matrix) function matrix_64(ia, ja, a, cols) result(matrix)
        integer(c_int64_t), intent(in) :: ia(:), ja(:)
        real(c_double), intent(in) :: a(:)
        integer, intent(in), optional :: cols
        allocate (matrix%ia, source=ia)
        allocate (matrix%ja, source=ja)
        allocate (matrix%a, source=a)
        matrix%cols = size(ia, kind=c_int64_t) - 1
        if (present(cols)) matrix%cols = cols
    end function

    logical function matrix_view(matrix, view, stat) result(ok)
        type(sp_matrix), intent(in), target :: matrix
        type(sp_csr), intent(out) :: view
        integer, intent(out), optional :: stat
        ok = allocated(matrix%ia) .and. allocated(matrix%ja) .and. allocated(matrix%a)
        if (ok) then
            ok = compressed_view(indices(matrix%ia), indices(matrix%ja), matrix%a, view, stat)
            view%cols = matrix%cols
        else
            call refuse(SP_ERROR_ARGUMENT, 'ia, ja and a of an sp_matrix must all be allocated', stat)
        end if
    end function

    logical function view_blocks(w11, w12, w21, w22, blocks, stat) result(ok)
        type(sp_matrix), intent(in), target :: w11
        type(sp_matrix), intent(in), target, optional :: w12, w21, w22
        type(block_views), intent(out), target :: blocks
        integer, intent(out), optional :: stat
        ok = .true.
        call add(1, w11)
        call add(2, w12)
        call add(3, w21)
        call add(4, w22)
    contains
        subroutine add(place, matrix)
            integer, intent(in) :: place
            type(sp_matrix), intent(in), target, optional :: matrix
            if (.not. (ok .and. present(matrix))) return
            ok = matrix_view(matrix, blocks%views(place), stat)
            blocks%addresses(place) = c_loc(blocks%views(place))
        end subroutine
    end function

    !> Copies a matrix that the library owns, and frees it. After an error `matrix` is unchanged.
    subroutine take_matrix(owned, matrix, stat)
        type(c_ptr), intent(in) :: owned
        type(sp_matrix), intent(inout) :: matrix
        integer, intent(out), optional :: stat
        type(sp_csr) :: view
        if (.not. failed(c_matrix_csr(owned, view), stat)) call copy_view(view, matrix, stat)
        call c_matrix_free(owned)
    end subroutine

    subroutine copy_view(view, matrix, stat)
        type(sp_csr), intent(in) :: view
        type(sp_matrix), intent(inout) :: matrix
        integer, intent(out), optional :: stat
        integer(c_int64_t), pointer :: ia(:)
        integer(c_int32_t), pointer :: ja(:)
        real(c_double), pointer :: a(:)
        type(sp_matrix) :: copy
        integer(c_int64_t) :: entries
        integer :: shortage
        call c_f_pointer(view%row_ptr, ia, [view%rows + 1])
        entries = ia(view%rows + 1) - ia(1)
        call c_f_pointer(view%col_idx, ja, [entries])
        call c_f_pointer(view%values, a, [entries])
        allocate (copy%ia(view%rows + 1), copy%ja(entries), copy%a(entries), stat=shortage)
        if (shortage /= 0) then
            call refuse(SP_ERROR_MEMORY, 'not enough memory for a copy of the matrix', stat)
            return
        end if
        copy%ia(:) = ia
        copy%ja(:) = ja
        copy%a(:) = a
        call move_alloc(copy%ia, matrix%ia)
        call move_alloc(copy%ja, matrix%ja)
        call move_alloc(copy%a, matrix%a)
        matrix%cols = view%cols
        call report(0_c_int32_t, stat)
    end subroutine
end module
