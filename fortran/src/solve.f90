!> Solving, and applying the preconditioner. The solves are recursive so that a monitor may use another solver.
module saddlepoint_solve
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_queries, only: find_order
    implicit none
    private
    public :: sp_solve, sp_solve_transpose, sp_apply, sp_apply_transpose, sp_observe, sp_monitor

    !> sp_solve(solver, b, x [, result, monitor, stat]) for one right-hand side, or for each column of b.
    interface sp_solve
        module procedure solve_one, solve_many
    end interface

    abstract interface
        !> Called after each outer iteration with an estimate of the relative residual. True stops the solve.
        logical function sp_monitor(iteration, residual)
            import
            integer, intent(in) :: iteration
            real(c_double), intent(in) :: residual
        end function
    end interface

    integer(c_int32_t), parameter :: FORWARD = 0, TRANSPOSED = 1

    type :: watcher
        procedure(sp_monitor), pointer, nopass :: monitor => null()
    end type

contains

    recursive subroutine solve_one(solver, b, x, result, monitor, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: b(:)
        real(c_double), intent(inout), contiguous :: x(:)
        type(sp_result), intent(out), optional :: result
        procedure(sp_monitor), optional :: monitor
        integer, intent(out), optional :: stat
        type(sp_result) :: achieved(1)
        type(c_ptr) :: address
        if (.not. fits(solver, 'size(b)', b, 'size(x)', x, address, stat)) return
        call report(watched_solve(address, FORWARD, 1_c_int64_t, b, x, achieved, monitor), stat)
        if (present(result)) result = achieved(1)
    end subroutine

    !> As sp_solve, for the transposed matrix.
    recursive subroutine sp_solve_transpose(solver, b, x, result, monitor, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: b(:)
        real(c_double), intent(inout), contiguous :: x(:)
        type(sp_result), intent(out), optional :: result
        procedure(sp_monitor), optional :: monitor
        integer, intent(out), optional :: stat
        type(sp_result) :: achieved(1)
        type(c_ptr) :: address
        if (.not. fits(solver, 'size(b)', b, 'size(x)', x, address, stat)) return
        call report(watched_solve(address, TRANSPOSED, 1_c_int64_t, b, x, achieved, monitor), stat)
        if (present(result)) result = achieved(1)
    end subroutine

    recursive subroutine solve_many(solver, b, x, result, monitor, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: b(:, :)
        real(c_double), intent(inout), contiguous :: x(:, :)
        type(sp_result), intent(out), optional :: result(:)
        procedure(sp_monitor), optional :: monitor
        integer, intent(out), optional :: stat
        type(sp_result), allocatable :: achieved(:)
        type(c_ptr) :: address
        integer(c_int64_t) :: order, columns
        columns = size(b, 2, c_int64_t)
        if (.not. find_order(solver, address, order, stat)) return
        if (wrong_size('size(b, 1)', size(b, 1, c_int64_t), order, stat)) return
        if (wrong_size('size(x, 1)', size(x, 1, c_int64_t), order, stat)) return
        if (wrong_size('size(x, 2)', size(x, 2, c_int64_t), columns, stat)) return
        if (present(result)) then
            if (wrong_size('size(result)', size(result, kind=c_int64_t), columns, stat)) return
        end if
        allocate (achieved(columns))
        call report(watched_solve(address, FORWARD, columns, b, x, achieved, monitor), stat)
        if (present(result)) result = achieved
    end subroutine

    !> Applies the preconditioner once: z is about the inverse of the matrix times r.
    subroutine sp_apply(solver, r, z, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: r(:)
        real(c_double), intent(inout), contiguous :: z(:)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        if (fits(solver, 'size(r)', r, 'size(z)', z, address, stat)) call report(c_apply(address, r, z), stat)
    end subroutine

    subroutine sp_apply_transpose(solver, r, z, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: r(:)
        real(c_double), intent(inout), contiguous :: z(:)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        if (fits(solver, 'size(r)', r, 'size(z)', z, address, stat)) call report(c_apply_transpose(address, r, z), stat)
    end subroutine

    !> Tells how your own iteration is going. stat is SP_STALLED once sp_solve would be faster.
    subroutine sp_observe(solver, iteration, residual, target, stat)
        type(sp_solver), intent(in) :: solver
        integer, intent(in) :: iteration
        real(c_double), intent(in) :: residual, target
        integer, intent(out) :: stat
        type(c_ptr) :: address
        if (.not. find_solver(solver, address, stat)) return
        call report(c_observe(address, int(iteration, c_int64_t), residual, target), stat)
    end subroutine

    logical function fits(solver, input_name, input, output_name, output, address, stat)
        type(sp_solver), intent(in) :: solver
        character(*), intent(in) :: input_name, output_name
        real(c_double), intent(in) :: input(:), output(:)
        type(c_ptr), intent(out) :: address
        integer, intent(out), optional :: stat
        integer(c_int64_t) :: order
        fits = find_order(solver, address, order, stat)
        if (fits) fits = .not. wrong_size(input_name, size(input, kind=c_int64_t), order, stat)
        if (fits) fits = .not. wrong_size(output_name, size(output, kind=c_int64_t), order, stat)
    end function

    recursive integer(c_int32_t) function watched_solve(address, direction, columns, b, x, achieved, monitor) result(status)
        type(c_ptr), intent(in) :: address
        integer(c_int32_t), intent(in) :: direction
        integer(c_int64_t), intent(in) :: columns
        real(c_double), intent(in) :: b(*)
        real(c_double), intent(inout) :: x(*)
        type(sp_result), intent(inout) :: achieved(*)
        procedure(sp_monitor), optional :: monitor
        type(watcher), target :: watch
        if (present(monitor)) then
            watch%monitor => monitor
            status = c_solve_with(address, direction, columns, b, x, achieved, c_funloc(notify), c_loc(watch))
        else
            status = c_solve_with(address, direction, columns, b, x, achieved, c_null_funptr, c_null_ptr)
        end if
    end function

    recursive integer(c_int32_t) function notify(iteration, residual, context) bind(c, name='') result(halt)
        integer(c_int64_t), value :: iteration
        real(c_double), value :: residual
        type(c_ptr), value :: context
        type(watcher), pointer :: watch
        call c_f_pointer(context, watch)
        halt = merge(1_c_int32_t, 0_c_int32_t, watch%monitor(int(iteration), residual))
    end function
end module
