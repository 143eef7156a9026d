!> saddlepoint.h, declaration for declaration. Programs use the module saddlepoint instead.
module saddlepoint_c_api
    use, intrinsic :: iso_c_binding
    implicit none

    integer, parameter :: SP_OK = 0
    integer, parameter :: SP_ITERATION_LIMIT = 1
    integer, parameter :: SP_STALLED = 2
    integer, parameter :: SP_INCONSISTENT = 3
    integer, parameter :: SP_ROUNDING_LIMIT = 4
    integer, parameter :: SP_STOPPED = 5
    integer, parameter :: SP_ERROR_ARGUMENT = -1
    integer, parameter :: SP_ERROR_MATRIX = -2
    integer, parameter :: SP_ERROR_OPTION = -3
    integer, parameter :: SP_ERROR_MEMORY = -4
    integer, parameter :: SP_ERROR_LIMIT = -5
    integer, parameter :: SP_ERROR_METHOD = -6
    integer, parameter :: SP_ERROR_FILE = -7
    integer, parameter :: SP_ERROR_INTERNAL = -8
    integer, parameter :: SP_ERROR_BUSY = -9
    integer, parameter :: SP_BASIS_RIGHT = 0
    integer, parameter :: SP_BASIS_LEFT = 1

    type, bind(c) :: sp_csr
        integer(c_int64_t) :: rows, cols
        type(c_ptr) :: row_ptr, col_idx, values
        integer(c_int32_t) :: row_ptr_size, col_idx_size
    end type

    type, bind(c) :: sp_coo
        integer(c_int64_t) :: order, entries
        type(c_ptr) :: row_idx, col_idx, values
        integer(c_int32_t) :: index_size, index_base
    end type

    !> What a solve achieved. Both residuals are relative to the right-hand side.
    type, bind(c) :: sp_result
        integer(c_int64_t) :: iterations = 0
        real(c_double) :: residual = 0, constraint_residual = 0
    end type

    interface
        pure type(c_ptr) function c_status_string(status) bind(c, name='sp_status_string')
            import
            integer(c_int32_t), value :: status
        end function
        pure type(c_ptr) function c_version() bind(c, name='sp_version')
            import
        end function
        pure type(c_ptr) function c_last_error() bind(c, name='sp_last_error')
            import
        end function
        integer(c_int32_t) function c_matrix_csr(matrix, view) bind(c, name='sp_matrix_csr')
            import
            type(c_ptr), value :: matrix
            type(sp_csr), intent(out) :: view
        end function
        subroutine c_matrix_free(matrix) bind(c, name='sp_matrix_free')
            import
            type(c_ptr), value :: matrix
        end subroutine
        integer(c_int32_t) function c_setup(w, options, solver) bind(c, name='sp_setup')
            import
            type(sp_csr), intent(in) :: w
            type(c_ptr), value :: options
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int32_t) function c_setup_blocks(w11, w12, w21, w22, options, solver) bind(c, name='sp_setup_blocks')
            import
            type(sp_csr), intent(in) :: w11
            type(c_ptr), value :: w12, w21, w22, options
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int32_t) function c_setup_csc(columns, options, solver) bind(c, name='sp_setup_csc')
            import
            type(sp_csr), intent(in) :: columns
            type(c_ptr), value :: options
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int32_t) function c_setup_coo(triplets, options, solver) bind(c, name='sp_setup_coo')
            import
            type(sp_coo), intent(in) :: triplets
            type(c_ptr), value :: options
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int32_t) function c_update(solver, w) bind(c, name='sp_update')
            import
            type(c_ptr), value :: solver
            type(sp_csr), intent(in) :: w
        end function
        integer(c_int32_t) function c_update_blocks(solver, w11, w12, w21, w22) bind(c, name='sp_update_blocks')
            import
            type(c_ptr), value :: solver, w12, w21, w22
            type(sp_csr), intent(in) :: w11
        end function
        integer(c_int32_t) function c_update_csc(solver, columns) bind(c, name='sp_update_csc')
            import
            type(c_ptr), value :: solver
            type(sp_csr), intent(in) :: columns
        end function
        integer(c_int32_t) function c_update_coo(solver, triplets) bind(c, name='sp_update_coo')
            import
            type(c_ptr), value :: solver
            type(sp_coo), intent(in) :: triplets
        end function
        integer(c_int32_t) function c_set_option(solver, name, value) bind(c, name='sp_set_option')
            import
            type(c_ptr), value :: solver
            character(kind=c_char), intent(in) :: name(*), value(*)
        end function
        integer(c_int32_t) function c_set_hints(solver, options) bind(c, name='sp_set_hints')
            import
            type(c_ptr), value :: solver, options
        end function
        integer(c_int32_t) function c_observe(solver, iteration, residual, target) bind(c, name='sp_observe')
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: iteration
            real(c_double), value :: residual, target
        end function
        subroutine c_free(solver) bind(c, name='sp_free')
            import
            type(c_ptr), value :: solver
        end subroutine
        integer(c_int32_t) function c_solve(solver, b, x, result) bind(c, name='sp_solve')
            import
            type(c_ptr), value :: solver
            real(c_double), intent(in) :: b(*)
            real(c_double), intent(inout) :: x(*)
            type(sp_result), intent(inout) :: result
        end function
        integer(c_int32_t) function c_solve_many(solver, count, b, x, results) bind(c, name='sp_solve_many')
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: b(*)
            real(c_double), intent(inout) :: x(*)
            type(sp_result), intent(inout) :: results(*)
        end function
        integer(c_int32_t) function c_solve_with(solver, transposed, count, b, x, results, monitor, context) &
            bind(c, name='sp_solve_with')
            import
            type(c_ptr), value :: solver, context
            integer(c_int32_t), value :: transposed
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: b(*)
            real(c_double), intent(inout) :: x(*)
            type(sp_result), intent(inout) :: results(*)
            type(c_funptr), value :: monitor
        end function
        integer(c_int32_t) function c_solve_transpose(solver, b, x, result) bind(c, name='sp_solve_transpose')
            import
            type(c_ptr), value :: solver
            real(c_double), intent(in) :: b(*)
            real(c_double), intent(inout) :: x(*)
            type(sp_result), intent(inout) :: result
        end function
        integer(c_int32_t) function c_apply(solver, r, z) bind(c, name='sp_apply')
            import
            type(c_ptr), value :: solver
            real(c_double), intent(in) :: r(*)
            real(c_double), intent(inout) :: z(*)
        end function
        integer(c_int32_t) function c_apply_transpose(solver, r, z) bind(c, name='sp_apply_transpose')
            import
            type(c_ptr), value :: solver
            real(c_double), intent(in) :: r(*)
            real(c_double), intent(inout) :: z(*)
        end function
        integer(c_int32_t) function c_set_monitor(solver, monitor, context) bind(c, name='sp_set_monitor')
            import
            type(c_ptr), value :: solver, context
            type(c_funptr), value :: monitor
        end function
        type(c_ptr) function c_options_new() bind(c, name='sp_options_new')
            import
        end function
        integer(c_int32_t) function c_options_set(options, name, value) bind(c, name='sp_options_set')
            import
            type(c_ptr), value :: options
            character(kind=c_char), intent(in) :: name(*), value(*)
        end function
        integer(c_int32_t) function c_options_set_int(options, name, value) bind(c, name='sp_options_set_int')
            import
            type(c_ptr), value :: options
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), value :: value
        end function
        integer(c_int32_t) function c_options_set_real(options, name, value) bind(c, name='sp_options_set_real')
            import
            type(c_ptr), value :: options
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), value :: value
        end function
        integer(c_int32_t) function c_options_set_constraints(options, count, rows, index_size) &
            bind(c, name='sp_options_set_constraints')
            import
            type(c_ptr), value :: options, rows
            integer(c_int64_t), value :: count
            integer(c_int32_t), value :: index_size
        end function
        integer(c_int32_t) function c_options_set_fields(options, order, labels) bind(c, name='sp_options_set_fields')
            import
            type(c_ptr), value :: options
            integer(c_int64_t), value :: order
            integer(c_int32_t), intent(in) :: labels(*)
        end function
        integer(c_int32_t) function c_options_set_near_nullspace(options, order, count, vectors) &
            bind(c, name='sp_options_set_near_nullspace')
            import
            type(c_ptr), value :: options
            integer(c_int64_t), value :: order, count
            real(c_double), intent(in) :: vectors(*)
        end function
        integer(c_int32_t) function c_options_set_coordinates(options, nodes, dimension, coordinates) &
            bind(c, name='sp_options_set_coordinates')
            import
            type(c_ptr), value :: options
            integer(c_int64_t), value :: nodes
            integer(c_int32_t), value :: dimension
            real(c_double), intent(in) :: coordinates(*)
        end function
        integer(c_int32_t) function c_options_set_schur_hint(options, hint) bind(c, name='sp_options_set_schur_hint')
            import
            type(c_ptr), value :: options
            type(sp_csr), intent(in) :: hint
        end function
        subroutine c_options_free(options) bind(c, name='sp_options_free')
            import
            type(c_ptr), value :: options
        end subroutine
        integer(c_int32_t) function c_option_info(index, name, values, default_value, help) &
            bind(c, name='sp_option_info')
            import
            integer(c_int32_t), value :: index
            type(c_ptr), intent(out) :: name, values, default_value, help
        end function
        integer(c_int32_t) function c_get_stat(solver, name, value) bind(c, name='sp_get_stat')
            import
            type(c_ptr), value :: solver
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), intent(inout) :: value
        end function
        pure type(c_ptr) function c_stat_name(index) bind(c, name='sp_stat_name')
            import
            integer(c_int32_t), value :: index
        end function
        pure type(c_ptr) function c_summary(solver) bind(c, name='sp_summary')
            import
            type(c_ptr), value :: solver
        end function
        pure type(c_ptr) function c_method(solver) bind(c, name='sp_method')
            import
            type(c_ptr), value :: solver
        end function
        integer(c_int32_t) function c_get_constraints(solver, rows) bind(c, name='sp_get_constraints')
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), intent(inout) :: rows(*)
        end function
        integer(c_int32_t) function c_get_fields(solver, labels) bind(c, name='sp_get_fields')
            import
            type(c_ptr), value :: solver
            integer(c_int32_t), intent(out) :: labels(*)
        end function
        integer(c_int32_t) function c_get_inertia(solver, positive, negative, zero) bind(c, name='sp_get_inertia')
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), intent(inout) :: positive, negative, zero
        end function
        integer(c_int32_t) function c_get_basis(solver, side, basis) bind(c, name='sp_get_basis')
            import
            type(c_ptr), value :: solver
            integer(c_int32_t), value :: side
            type(c_ptr), intent(out) :: basis
        end function
        integer(c_int32_t) function c_read_matrix(path, matrix) bind(c, name='sp_read_matrix')
            import
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), intent(out) :: matrix
        end function
        integer(c_int32_t) function c_read_vector(path, length, values) bind(c, name='sp_read_vector')
            import
            character(kind=c_char), intent(in) :: path(*)
            integer(c_int64_t), value :: length
            real(c_double), intent(inout) :: values(*)
        end function
        pure type(c_ptr) function c_read_warning() bind(c, name='sp_read_warning')
            import
        end function
        integer(c_int32_t) function c_write_matrix(path, matrix) bind(c, name='sp_write_matrix')
            import
            character(kind=c_char), intent(in) :: path(*)
            type(sp_csr), intent(in) :: matrix
        end function
        integer(c_int32_t) function c_write_vector(path, length, values) bind(c, name='sp_write_vector')
            import
            character(kind=c_char), intent(in) :: path(*)
            integer(c_int64_t), value :: length
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int32_t) function c_write_system(solver, b, matrix_path, rhs_path) bind(c, name='sp_write_system')
            import
            type(c_ptr), value :: solver, b, rhs_path
            character(kind=c_char), intent(in) :: matrix_path(*)
        end function
        integer(c_int64_t) function c_handle_new(object) bind(c, name='sp_handle_new')
            import
            type(c_ptr), value :: object
        end function
        pure type(c_ptr) function c_handle_get(handle) bind(c, name='sp_handle_get')
            import
            integer(c_int64_t), value :: handle
        end function
        type(c_ptr) function c_handle_release(handle) bind(c, name='sp_handle_release')
            import
            integer(c_int64_t), value :: handle
        end function
        subroutine c_set_last_error(message) bind(c, name='sp_set_last_error')
            import
            character(kind=c_char), intent(in) :: message(*)
        end subroutine
    end interface
end module
