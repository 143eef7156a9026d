!> What a solver has found and built.
module saddlepoint_queries
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_matrices
    use saddlepoint_text
    implicit none
    private
    public :: sp_get_stat, sp_stat_name, sp_summary, sp_method, sp_get_constraints, sp_get_basis, sp_get_inertia
    public :: sp_get_fields, find_order

    !> sp_get_constraints(solver, rows [, stat]) allocates rows and fills it with the constraint rows, increasing.
    interface sp_get_constraints
        module procedure constraints_32, constraints_64
    end interface

    !> sp_get_fields(solver, labels [, stat]) allocates labels and fills it with the field of each unknown, from 0.
    interface sp_get_fields
        module procedure fields_32, fields_64
    end interface

    !> sp_get_inertia(solver, positive, negative, zero [, stat]) counts a symmetric matrix's eigenvalues of each sign.
    interface sp_get_inertia
        module procedure inertia_32, inertia_64
    end interface

contains

    !> A statistic, such as 'constraints' or 'used_fallback'.
    subroutine sp_get_stat(solver, name, value, stat)
        type(sp_solver), intent(in) :: solver
        character(*), intent(in) :: name
        real(c_double), intent(out) :: value
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        value = 0
        if (find_solver(solver, address, stat)) call report(c_get_stat(address, c_text(name), value), stat)
    end subroutine

    !> The name of the statistic numbered index, from 1, or '' past the last.
    function sp_stat_name(index) result(text)
        integer, intent(in) :: index
        character(length_of(c_stat_name(int(max(index, 0) - 1, c_int32_t)))) :: text
        call copy_text(c_stat_name(int(max(index, 0) - 1, c_int32_t)), text)
    end function

    pure integer function summary_length(solver) result(length)
        type(sp_solver), intent(in) :: solver
        length = 0
        if (c_associated(address_of(solver))) length = length_of(c_summary(address_of(solver)))
    end function

    !> Several lines on what was found and built, or '' for a solver that is not set up.
    function sp_summary(solver) result(text)
        type(sp_solver), intent(in) :: solver
        character(summary_length(solver)) :: text
        type(c_ptr) :: address
        integer :: ignored
        text = ''
        if (find_solver(solver, address, ignored)) call copy_text(c_summary(address), text)
    end function

    pure integer function method_length(solver) result(length)
        type(sp_solver), intent(in) :: solver
        length = 0
        if (c_associated(address_of(solver))) length = length_of(c_method(address_of(solver)))
    end function

    !> The method in use, such as 'projection/multigrid', or '' for a solver that is not set up.
    function sp_method(solver) result(text)
        type(sp_solver), intent(in) :: solver
        character(method_length(solver)) :: text
        type(c_ptr) :: address
        integer :: ignored
        text = ''
        if (find_solver(solver, address, ignored)) call copy_text(c_method(address), text)
    end function

    subroutine constraints_64(solver, rows, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), allocatable, intent(out) :: rows(:)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        integer(c_int64_t), allocatable :: found(:)
        integer(c_int64_t) :: order
        if (.not. find_order(solver, address, order, stat)) return
        ! Room for every row, since another thread's update could change a count that was asked for first.
        allocate (found(order), source=-1_c_int64_t)
        if (.not. failed(c_get_constraints(address, found), stat)) rows = found(:count(found >= 0))
    end subroutine

    subroutine constraints_32(solver, rows, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int32_t), allocatable, intent(out) :: rows(:)
        integer, intent(out), optional :: stat
        integer(c_int64_t), allocatable :: wide(:)
        call constraints_64(solver, wide, stat)
        if (allocated(wide)) rows = int(wide, c_int32_t)
    end subroutine

    subroutine fields_32(solver, labels, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int32_t), allocatable, intent(out) :: labels(:)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        integer(c_int32_t), allocatable :: found(:)
        integer(c_int64_t) :: order
        if (.not. find_order(solver, address, order, stat)) return
        allocate (found(order))
        if (.not. failed(c_get_fields(address, found), stat)) call move_alloc(found, labels)
    end subroutine

    subroutine fields_64(solver, labels, stat)
        type(sp_solver), intent(in) :: solver
        integer(c_int64_t), allocatable, intent(out) :: labels(:)
        integer, intent(out), optional :: stat
        integer(c_int32_t), allocatable :: narrow(:)
        call fields_32(solver, narrow, stat)
        if (allocated(narrow)) labels = int(narrow, c_int64_t)
    end subroutine

    subroutine inertia_64(solver, positive, negative, zero, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int64_t), intent(out) :: positive, negative, zero
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        positive = 0
        negative = 0
        zero = 0
        if (find_solver(solver, address, stat)) call report(c_get_inertia(address, positive, negative, zero), stat)
    end subroutine

    subroutine inertia_32(solver, positive, negative, zero, stat)
        type(sp_solver), intent(inout) :: solver
        integer(c_int32_t), intent(out) :: positive, negative, zero
        integer, intent(out), optional :: stat
        integer(c_int64_t) :: wide(3)
        call inertia_64(solver, wide(1), wide(2), wide(3), stat)
        positive = int(wide(1), c_int32_t)
        negative = int(wide(2), c_int32_t)
        zero = int(wide(3), c_int32_t)
    end subroutine

    !> The nullspace basis of method=basis or method=paper. side is SP_BASIS_RIGHT or SP_BASIS_LEFT.
    subroutine sp_get_basis(solver, side, basis, stat)
        type(sp_solver), intent(in) :: solver
        integer, intent(in) :: side
        type(sp_matrix), intent(inout) :: basis
        integer, intent(out), optional :: stat
        type(c_ptr) :: address, owned
        if (.not. find_solver(solver, address, stat)) return
        if (.not. failed(c_get_basis(address, int(side, c_int32_t), owned), stat)) call take_matrix(owned, basis, stat)
    end subroutine

    !> As find_solver, and gives the matrix's order, which fails while another call is using the solver.
    logical function find_order(solver, address, order, stat) result(ok)
        type(sp_solver), intent(in) :: solver
        type(c_ptr), intent(out) :: address
        integer(c_int64_t), intent(out) :: order
        integer, intent(out), optional :: stat
        real(c_double) :: value
        value = 0
        ok = find_solver(solver, address, stat)
        if (ok) ok = .not. failed(c_get_stat(address, c_text('order'), value), stat)
        order = nint(value, c_int64_t)
    end function
end module
