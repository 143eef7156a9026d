!> Giving a solver the next matrix of a sequence. After a failure it still solves the previous one.
module saddlepoint_update
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_matrices
    use saddlepoint_views
    implicit none
    private
    public :: sp_update, sp_update_csc, sp_update_coo, sp_update_blocks

    !> sp_update(solver, ia, ja, a [, stat]) from compressed rows, or with an sp_matrix for the three arrays.
    interface sp_update
        module procedure rows_32, rows_64_32, rows_64, whole_matrix
    end interface

    !> The same from compressed columns: ia points to the columns, and ja holds rows.
    interface sp_update_csc
        module procedure columns_32, columns_64_32, columns_64
    end interface

    !> sp_update_coo(solver, order, rows, cols, a [, stat]) from 1-based triplets. Duplicates are summed.
    interface sp_update_coo
        module procedure triplets_32, triplets_32_64, triplets_64
    end interface

contains

    subroutine rows_32(solver, ia, ja, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int32_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call compressed(.false., solver, indices(ia), indices(ja), a, stat)
    end subroutine

    subroutine rows_64_32(solver, ia, ja, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:)
        integer(c_int32_t), intent(in), contiguous, target :: ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call compressed(.false., solver, indices(ia), indices(ja), a, stat)
    end subroutine

    subroutine rows_64(solver, ia, ja, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call compressed(.false., solver, indices(ia), indices(ja), a, stat)
    end subroutine

    subroutine columns_32(solver, ia, ja, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int32_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call compressed(.true., solver, indices(ia), indices(ja), a, stat)
    end subroutine

    subroutine columns_64_32(solver, ia, ja, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:)
        integer(c_int32_t), intent(in), contiguous, target :: ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call compressed(.true., solver, indices(ia), indices(ja), a, stat)
    end subroutine

    subroutine columns_64(solver, ia, ja, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call compressed(.true., solver, indices(ia), indices(ja), a, stat)
    end subroutine

    subroutine triplets_32(solver, order, rows, cols, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int32_t), intent(in) :: order
        integer(c_int32_t), intent(in), contiguous, target :: rows(:), cols(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call triplets(solver, int(order, c_int64_t), indices(rows), indices(cols), a, stat)
    end subroutine

    subroutine triplets_32_64(solver, order, rows, cols, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int32_t), intent(in) :: order
        integer(c_int64_t), intent(in), contiguous, target :: rows(:), cols(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call triplets(solver, int(order, c_int64_t), indices(rows), indices(cols), a, stat)
    end subroutine

    subroutine triplets_64(solver, order, rows, cols, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), intent(in) :: order
        integer(c_int64_t), intent(in), contiguous, target :: rows(:), cols(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        integer, intent(out), optional :: stat
        call triplets(solver, order, indices(rows), indices(cols), a, stat)
    end subroutine

    subroutine whole_matrix(solver, matrix, stat)
        type(sp_solver), intent(in) :: solver
        type(sp_matrix), intent(in), target :: matrix
        integer, intent(out), optional :: stat
        type(sp_csr) :: view
        type(c_ptr) :: address
        if (.not. find_solver(solver, address, stat)) return
        if (.not. matrix_view(matrix, view, stat)) return
        call report(c_update(address, view), stat)
    end subroutine

    !> From the blocks as they stand. Leave out one of w12 and w21 for the other's transpose, and w22 for zero.
    subroutine sp_update_blocks(solver, w11, w12, w21, w22, stat)
        type(sp_solver), intent(in) :: solver
        type(sp_matrix), intent(in), target :: w11
        type(sp_matrix), intent(in), target, optional :: w12, w21, w22
        integer, intent(out), optional :: stat
        type(block_views), target :: w
        type(c_ptr) :: address
        if (.not. find_solver(solver, address, stat)) return
        if (.not. view_blocks(w11, w12, w21, w22, w, stat)) return
        call report(c_update_blocks(address, w%views(1), w%addresses(2), w%addresses(3), w%addresses(4)), stat)
    end subroutine

    subroutine compressed(by_columns, solver, ia, ja, a, stat)
        logical, intent(in) :: by_columns
        type(sp_solver), intent(in) :: solver
        type(index_array), intent(in) :: ia, ja
        real(c_double), intent(in), target :: a(:)
        integer, intent(out), optional :: stat
        type(sp_csr) :: view
        type(c_ptr) :: address
        if (.not. find_solver(solver, address, stat)) return
        if (.not. compressed_view(ia, ja, a, view, stat)) return
        if (by_columns) then
            call report(c_update_csc(address, view), stat)
        else
            call report(c_update(address, view), stat)
        end if
    end subroutine

    subroutine triplets(solver, order, rows, cols, a, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), intent(in) :: order
        type(index_array), intent(in) :: rows, cols
        real(c_double), intent(in), target :: a(:)
        integer, intent(out), optional :: stat
        type(sp_coo) :: view
        type(c_ptr) :: address
        if (.not. find_solver(solver, address, stat)) return
        if (.not. triplet_view(order, rows, cols, a, view, stat)) return
        call report(c_update_coo(address, view), stat)
    end subroutine
end module
