!> Matrix Market files, plain or gzipped. After an error, what was to be read is unchanged.
module saddlepoint_files
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_matrices
    use saddlepoint_queries, only: find_order
    use saddlepoint_text
    use saddlepoint_views
    implicit none
    private
    public :: sp_read_matrix, sp_read_vector, sp_read_warning, sp_write_matrix, sp_write_vector, sp_write_system

contains

    subroutine sp_read_matrix(path, matrix, stat)
        character(*), intent(in) :: path
        type(sp_matrix), intent(inout) :: matrix
        integer, intent(out), optional :: stat
        type(c_ptr) :: owned
        if (.not. failed(c_read_matrix(c_text(path), owned), stat)) call take_matrix(owned, matrix, stat)
    end subroutine

    !> The file must hold exactly size(values) numbers.
    subroutine sp_read_vector(path, values, stat)
        character(*), intent(in) :: path
        real(c_double), intent(inout), contiguous :: values(:)
        integer, intent(out), optional :: stat
        call report(c_read_vector(c_text(path), size(values, kind=c_int64_t), values), stat)
    end subroutine

    !> A message if this thread's latest read took a file that may be damaged, or else ''.
    function sp_read_warning() result(text)
        character(length_of(c_read_warning())) :: text
        call copy_text(c_read_warning(), text)
    end function

    subroutine sp_write_matrix(path, matrix, stat)
        character(*), intent(in) :: path
        type(sp_matrix), intent(in), target :: matrix
        integer, intent(out), optional :: stat
        type(sp_csr) :: view
        if (matrix_view(matrix, view, stat)) call report(c_write_matrix(c_text(path), view), stat)
    end subroutine

    subroutine sp_write_vector(path, values, stat)
        character(*), intent(in) :: path
        real(c_double), intent(in), contiguous :: values(:)
        integer, intent(out), optional :: stat
        call report(c_write_vector(c_text(path), size(values, kind=c_int64_t), values), stat)
    end subroutine

    !> Writes the solver's matrix, and b if it is given with rhs_path, for a bug report.
    subroutine sp_write_system(solver, matrix_path, b, rhs_path, stat)
        type(sp_solver), intent(in) :: solver
        character(*), intent(in) :: matrix_path
        real(c_double), intent(in), optional :: b(:)
        character(*), intent(in), optional :: rhs_path
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        integer(c_int64_t) :: order
        if (.not. find_order(solver, address, order, stat)) return
        if (present(b) .neqv. present(rhs_path)) then
            call refuse(SP_ERROR_ARGUMENT, 'b and rhs_path must be given together', stat)
        else if (.not. present(b)) then
            call report(c_write_system(address, c_null_ptr, c_text(matrix_path), c_null_ptr), stat)
        else if (.not. wrong_size('size(b)', size(b, kind=c_int64_t), order, stat)) then
            call write_both(b, c_text(rhs_path))
        end if
    contains
        subroutine write_both(rhs, path)
            real(c_double), intent(in), contiguous, target :: rhs(:)
            character(kind=c_char), intent(in), target :: path(*)
            call report(c_write_system(address, real_address(rhs), c_text(matrix_path), c_loc(path)), stat)
        end subroutine
    end subroutine
end module
