!> Making a solver. A setup that succeeds replaces what the variable held; one that fails leaves it.
module saddlepoint_setup
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_matrices
    use saddlepoint_views
    implicit none
    private
    public :: sp_setup, sp_setup_csc, sp_setup_coo, sp_setup_blocks

    !> sp_setup(solver, ia, ja, a [, options, stat]) from compressed rows, or with an sp_matrix for the three arrays.
    interface sp_setup
        module procedure rows_32, rows_64_32, rows_64, whole_matrix
    end interface

    !> The same from compressed columns: ia points to the columns, and ja holds rows.
    interface sp_setup_csc
        module procedure columns_32, columns_64_32, columns_64
    end interface

    !> sp_setup_coo(solver, order, rows, cols, a [, options, stat]) from 1-based triplets. Duplicates are summed.
    interface sp_setup_coo
        module procedure triplets_32, triplets_32_64, triplets_64
    end interface

contains

    subroutine rows_32(solver, ia, ja, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int32_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call compressed(.false., solver, indices(ia), indices(ja), a, options, stat)
    end subroutine

    subroutine rows_64_32(solver, ia, ja, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:)
        integer(c_int32_t), intent(in), contiguous, target :: ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call compressed(.false., solver, indices(ia), indices(ja), a, options, stat)
    end subroutine

    subroutine rows_64(solver, ia, ja, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call compressed(.false., solver, indices(ia), indices(ja), a, options, stat)
    end subroutine

    subroutine columns_32(solver, ia, ja, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int32_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call compressed(.true., solver, indices(ia), indices(ja), a, options, stat)
    end subroutine

    subroutine columns_64_32(solver, ia, ja, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:)
        integer(c_int32_t), intent(in), contiguous, target :: ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call compressed(.true., solver, indices(ia), indices(ja), a, options, stat)
    end subroutine

    subroutine columns_64(solver, ia, ja, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(in), contiguous, target :: ia(:), ja(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call compressed(.true., solver, indices(ia), indices(ja), a, options, stat)
    end subroutine

    subroutine triplets_32(solver, order, rows, cols, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int32_t), intent(in) :: order
        integer(c_int32_t), intent(in), contiguous, target :: rows(:), cols(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call triplets(solver, int(order, c_int64_t), indices(rows), indices(cols), a, options, stat)
    end subroutine

    subroutine triplets_32_64(solver, order, rows, cols, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int32_t), intent(in) :: order
        integer(c_int64_t), intent(in), contiguous, target :: rows(:), cols(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call triplets(solver, int(order, c_int64_t), indices(rows), indices(cols), a, options, stat)
    end subroutine

    subroutine triplets_64(solver, order, rows, cols, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(in) :: order
        integer(c_int64_t), intent(in), contiguous, target :: rows(:), cols(:)
        real(c_double), intent(in), contiguous, target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        call triplets(solver, order, indices(rows), indices(cols), a, options, stat)
    end subroutine

    subroutine whole_matrix(solver, matrix, options, stat)
        type(sp_solver), intent(inout) :: solver
        type(sp_matrix), intent(in), target :: matrix
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        type(sp_csr) :: view
        type(c_ptr) :: settings, made
        if (.not. find_options(options, settings, stat)) return
        if (.not. matrix_view(matrix, view, stat)) return
        if (.not. failed(c_setup(view, settings, made), stat)) call adopt_solver(solver, made)
    end subroutine

    !> From the blocks as they stand. Leave out one of w12 and w21 for the other's transpose, and w22 for zero.
    subroutine sp_setup_blocks(solver, w11, w12, w21, w22, options, stat)
        type(sp_solver), intent(inout) :: solver
        type(sp_matrix), intent(in), target :: w11
        type(sp_matrix), intent(in), target, optional :: w12, w21, w22
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        type(block_views), target :: w
        type(c_ptr) :: settings, made
        if (.not. find_options(options, settings, stat)) return
        if (.not. view_blocks(w11, w12, w21, w22, w, stat)) return
        if (failed(c_setup_blocks(w%views(1), w%addresses(2), w%addresses(3), w%addresses(4), &
                                  settings, made), stat)) return
        call adopt_solver(solver, made)
    end subroutine

    subroutine compressed(by_columns, solver, ia, ja, a, options, stat)
        logical, intent(in) :: by_columns
        type(sp_solver), intent(inout) :: solver
        type(index_array), intent(in) :: ia, ja
        real(c_double), intent(in), target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        type(sp_csr) :: view
        type(c_ptr) :: settings, made
        if (.not. find_options(options, settings, stat)) return
        if (.not. compressed_view(ia, ja, a, view, stat)) return
        if (by_columns) then
            if (.not. failed(c_setup_csc(view, settings, made), stat)) call adopt_solver(solver, made)
        else
            if (.not. failed(c_setup(view, settings, made), stat)) call adopt_solver(solver, made)
        end if
    end subroutine

    subroutine triplets(solver, order, rows, cols, a, options, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(in) :: order
        type(index_array), intent(in) :: rows, cols
        real(c_double), intent(in), target :: a(:)
        type(sp_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        type(sp_coo) :: view
        type(c_ptr) :: settings, made
        if (.not. find_options(options, settings, stat)) return
        if (.not. triplet_view(order, rows, cols, a, view, stat)) return
        if (.not. failed(c_setup_coo(view, settings, made), stat)) call adopt_solver(solver, made)
    end subroutine
end module
