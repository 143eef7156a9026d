!> Setting options and hints.
module saddlepoint_settings
    use saddlepoint_c_api
    use saddlepoint_errors
    use saddlepoint_handles
    use saddlepoint_matrices
    use saddlepoint_text
    use saddlepoint_views
    implicit none
    private
    public :: sp_options_set, sp_set_option, sp_set_hints, sp_option_info, sp_options_set_constraints
    public :: sp_options_set_fields
    public :: sp_options_set_near_nullspace, sp_options_set_coordinates, sp_options_set_schur_hint

    !> sp_options_set_constraints(options, rows [, stat]) names the constraint rows, in any order.
    interface sp_options_set_constraints
        module procedure set_constraints_32, set_constraints_64
    end interface

    !> sp_options_set_fields(options, labels [, stat]) gives the field of each unknown. Labels count from 0, as in C.
    interface sp_options_set_fields
        module procedure set_fields_32, set_fields_64
    end interface

contains

    !> value is a string, an integer, a real or a logical.
    subroutine sp_options_set(options, name, value, stat)
        type(sp_options), intent(inout) :: options
        character(*), intent(in) :: name
        class(*), intent(in) :: value
        integer, intent(out), optional :: stat
        character(:), allocatable :: text
        type(c_ptr) :: address
        if (.not. own_options(options, address, stat)) return
        select type (value)
        type is (integer(c_int64_t))
            call report(c_options_set_int(address, c_text(name), value), stat)
        type is (real(c_double))
            call report(c_options_set_real(address, c_text(name), value), stat)
        class default
            if (spell(value, text, stat)) call report(c_options_set(address, c_text(name), c_text(text)), stat)
        end select
    end subroutine

    !> Changes an option that does not affect the setup, such as rtol, on a live solver.
    subroutine sp_set_option(solver, name, value, stat)
        type(sp_solver), intent(in) :: solver
        character(*), intent(in) :: name
        class(*), intent(in) :: value
        integer, intent(out), optional :: stat
        character(:), allocatable :: text
        type(c_ptr) :: address
        if (.not. find_solver(solver, address, stat)) return
        if (spell(value, text, stat)) call report(c_set_option(address, c_text(name), c_text(text)), stat)
    end subroutine

    !> Replaces the fields, the Schur hint and the near-nullspace by those of the options, from the next update on.
    subroutine sp_set_hints(solver, options, stat)
        type(sp_solver), intent(in) :: solver
        type(sp_options), intent(in) :: options
        integer, intent(out), optional :: stat
        type(c_ptr) :: address, settings
        if (.not. find_solver(solver, address, stat)) return
        if (find_options(options, settings, stat)) call report(c_set_hints(address, settings), stat)
    end subroutine

    logical function spell(value, text, stat) result(ok)
        class(*), intent(in) :: value
        character(:), allocatable, intent(out) :: text
        integer, intent(out), optional :: stat
        character(*), parameter :: every_digit = '(es24.16e3)'
        character(24) :: number
        ok = .true.
        select type (value)
        type is (character(*))
            text = value
            return
        type is (integer(c_int32_t))
            number = decimal(int(value, c_int64_t))
        type is (integer(c_int64_t))
            number = decimal(value)
        type is (real(c_float))
            write (number, every_digit) value
        type is (real(c_double))
            write (number, every_digit) value
        type is (logical)
            number = merge('1', '0', value)
        class default
            ok = .false.
            number = ''
            call refuse(SP_ERROR_OPTION, 'a value must be a string, a logical, or a 32- or 64-bit number', stat)
        end select
        text = adjustl(number)
    end function

    subroutine set_constraints_32(options, rows, stat)
        type(sp_options), intent(inout) :: options
        integer(c_int32_t), intent(in) :: rows(:)
        integer, intent(out), optional :: stat
        call set_constraints_64(options, int(rows, c_int64_t), stat)
    end subroutine

    subroutine set_constraints_64(options, rows, stat)
        type(sp_options), intent(inout) :: options
        integer(c_int64_t), intent(in), contiguous, target :: rows(:)
        integer, intent(out), optional :: stat
        type(index_array) :: list
        type(c_ptr) :: address
        if (.not. own_options(options, address, stat)) return
        list = indices(rows)
        call report(c_options_set_constraints(address, list%length, list%address, list%bytes), stat)
    end subroutine

    subroutine set_fields_32(options, labels, stat)
        type(sp_options), intent(inout) :: options
        integer(c_int32_t), intent(in) :: labels(:)
        integer, intent(out), optional :: stat
        call set_fields_64(options, int(labels, c_int64_t), stat)
    end subroutine

    subroutine set_fields_64(options, labels, stat)
        type(sp_options), intent(inout) :: options
        integer(c_int64_t), intent(in) :: labels(:)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        integer(c_int64_t) :: i
        if (.not. own_options(options, address, stat)) return
        ! Checked here, to name the label by its Fortran subscript and before it is narrowed.
        do i = 1, size(labels, kind=c_int64_t)
            if (labels(i) >= 0 .and. labels(i) <= huge(0_c_int32_t)) cycle
            call refuse(SP_ERROR_ARGUMENT, 'labels('//trim(decimal(i))//') is '//trim(decimal(labels(i)))// &
                        ', but labels count from 0 and must fit 32 bits', stat)
            return
        end do
        call report(c_options_set_fields(address, size(labels, kind=c_int64_t), int(labels, c_int32_t)), stat)
    end subroutine

    !> vectors(order, count): what the (1,1) block nearly annihilates, such as rigid body modes.
    subroutine sp_options_set_near_nullspace(options, vectors, stat)
        type(sp_options), intent(inout) :: options
        real(c_double), intent(in), contiguous :: vectors(:, :)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        if (.not. own_options(options, address, stat)) return
        call report(c_options_set_near_nullspace(address, size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), &
                                                 vectors), stat)
    end subroutine

    !> coordinates(2 or 3, nodes): the same hint for elasticity.
    subroutine sp_options_set_coordinates(options, coordinates, stat)
        type(sp_options), intent(inout) :: options
        real(c_double), intent(in), contiguous :: coordinates(:, :)
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        if (.not. own_options(options, address, stat)) return
        call report(c_options_set_coordinates(address, size(coordinates, 2, c_int64_t), &
                                              size(coordinates, 1, c_int32_t), coordinates), stat)
    end subroutine

    !> A matrix of the system's order whose (2,2) block is like the Schur complement.
    subroutine sp_options_set_schur_hint(options, hint, stat)
        type(sp_options), intent(inout) :: options
        type(sp_matrix), intent(in), target :: hint
        integer, intent(out), optional :: stat
        type(c_ptr) :: address
        type(sp_csr) :: view
        if (.not. own_options(options, address, stat)) return
        if (matrix_view(hint, view, stat)) call report(c_options_set_schur_hint(address, view), stat)
    end subroutine

    !> Describes the option numbered index, from 1. Past the last, stat is SP_ERROR_OPTION.
    subroutine sp_option_info(index, name, values, default_value, help, stat)
        integer, intent(in) :: index
        character(:), allocatable, intent(out), optional :: name, values, default_value, help
        integer, intent(out), optional :: stat
        type(c_ptr) :: texts(4)
        if (c_option_info(int(max(index, 0) - 1, c_int32_t), texts(1), texts(2), texts(3), texts(4)) /= SP_OK) then
            call refuse(SP_ERROR_OPTION, 'there is no option number '//decimal(int(index, c_int64_t)), stat)
            return
        end if
        if (present(name)) call from_c(texts(1), name)
        if (present(values)) call from_c(texts(2), values)
        if (present(default_value)) call from_c(texts(3), default_value)
        if (present(help)) call from_c(texts(4), help)
        call report(0_c_int32_t, stat)
    end subroutine
end module
