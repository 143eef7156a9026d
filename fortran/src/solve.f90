!> Solving, and applying the preconditioner. The solves are recursive so that a monitor may use another solver.
module saddlepoint_solve
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_queries, only: order_of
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
        type(watcher), target :: watch
        type(sp_result) :: achieved
        type(c_ptr) :: address
        if (.not. fits(solver, 'size(b)', b, 'size(x)', x, address, stat)) return
        call attach(address, watch, monitor)
        call report(c_solve(address, b, x, achieved), stat)
        call attach(address, watch)
        if (present(result)) result = achieved
    end subroutine

    !> As sp_solve, for the transposed matrix.
    recursive subroutine sp_solve_transpose(solver, b, x, result, monitor, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: b(:)
        real(c_double), intent(inout), contiguous :: x(:)
        type(sp_result), intent(out), optional :: result
        procedure(sp_monitor), optional :: monitor
        integer, intent(out), optional :: stat
        type(watcher), target :: watch
        type(sp_result) :: achieved
        type(c_ptr) :: address
        if (.not. fits(solver, 'size(b)', b, 'size(x)', x, address, stat)) return
        call attach(address, watch, monitor)
        call report(c_solve_transpose(address, b, x, achieved), stat)
        call attach(address, watch)
        if (present(result)) result = achieved
    end subroutine

    recursive subroutine solve_many(solver, b, x, result, monitor, stat)
        type(sp_solver), intent(in) :: solver
        real(c_double), intent(in), contiguous :: b(:, :)
        real(c_double), intent(inout), contiguous :: x(:, :)
        type(sp_result), intent(out), optional :: result(:)
        procedure(sp_monitor), optional :: monitor
        integer, intent(out), optional :: stat
        type(watcher), target :: watch
        type(sp_result), allocatable :: achieved(:)
        type(c_ptr) :: address
        integer(c_int64_t) :: columns
        columns = size(b, 2, c_int64_t)
        if (.not. find_solver(solver, address, stat)) return
        if (wrong_size('size(b, 1)', size(b, 1, c_int64_t), order_of(address), stat)) return
        if (wrong_size('size(x, 1)', size(x, 1, c_int64_t), order_of(address), stat)) return
        if (wrong_size('size(x, 2)', size(x, 2, c_int64_t), columns, stat)) return
        if (present(result)) then
            if (wrong_size('size(result)', size(result, kind=c_int64_t), columns, stat)) return
        end if
        allocate (achieved(columns))
        call attach(address, watch, monitor)
        call report(c_solve_many(address, columns, b, x, achieved), stat)
        call attach(address, watch)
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
        fits = find_solver(solver, address, stat)
        if (fits) fits = .not. wrong_size(input_name, size(input, kind=c_int64_t), order_of(address), stat)
        if (fits) fits = .not. wrong_size(output_name, size(output, kind=c_int64_t), order_of(address), stat)
    end function

    !> Sets the solver's monitor, or removes it. On a live solver neither can fail.
    subroutine attach(address, watch, monitor)
        type(c_ptr), intent(in) :: address
        type(watcher), intent(inout), target :: watch
        procedure(sp_monitor), optional :: monitor
        if (present(monitor)) then
            watch%monitor => monitor
            call report(c_set_monitor(address, c_funloc(notify), c_loc(watch)))
        else
            call report(c_set_monitor(address, c_null_funptr, c_null_ptr))
        end if
    end subroutine

    recursive integer(c_int32_t) function notify(iteration, residual, context) bind(c, name='') result(halt)
        integer(c_int64_t), value :: iteration
        real(c_double), value :: residual
        type(c_ptr), value :: context
        type(watcher), pointer :: watch
        call c_f_pointer(context, watch)
        halt = merge(1_c_int32_t, 0_c_int32_t, watch%monitor(int(iteration), residual))
    end function
end module
