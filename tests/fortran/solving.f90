!> Solves, options and queries.
module solving
    use checks
    implicit none
    integer :: calls = 0
contains

    subroutine test_solves()
        type(sp_solver) :: solver
        type(sp_result) :: result, results(2)
        real(dp) :: x(n), y(n), many(n, 4)
        integer :: positive, negative, zero, stat
        x = 0
        y = 0
        many = 0
        call sp_setup(solver, compress(dense))
        call sp_solve_transpose(solver, matmul(known, dense), x, result)
        call check(near(x, known) .and. result%iterations > 0 .and. result%residual <= 1e-8_dp, 'a transposed solve')
        call sp_solve(solver, dense(:, 2:3), many(:, ::2), results)
        call check(near([many(:, ::2)], real([0, 1, 0, 0, 0, 0, 0, 1, 0, 0], dp)), 'two right-hand sides')
        call check(all(results%iterations > 0), 'their results')
        call sp_apply(solver, known, x)
        call sp_apply_transpose(solver, dense(:, 1), y)
        call check(near([dot_product(dense(:, 1), x)], [dot_product(y, known)]), 'the transposed preconditioner')
        call sp_get_inertia(solver, positive, negative, zero, stat)
        call check(stat == SP_ERROR_MATRIX, 'no inertia without symmetry')
        call sp_setup(solver, compress(-matmul(dense, transpose(dense))))
        call sp_get_inertia(solver, positive, negative, zero)
        call check(all([positive, negative, zero] == [0, n, 0]), 'the inertia')
        call sp_free(solver)
    end subroutine

    logical function halt_at_once(iteration, residual) result(halt)
        integer, intent(in) :: iteration
        real(dp), intent(in) :: residual
        calls = calls + 1
        halt = iteration == 1 .and. residual > 0
    end function

    subroutine test_missed_tolerances()
        type(sp_solver) :: solver
        type(sp_options) :: options
        type(sp_result) :: result
        real(dp) :: x(n)
        integer :: stat
        x = 0
        ! A weak preconditioner, so that one iteration is not enough.
        call sp_options_set(options, 'method', 'schur')
        call sp_options_set(options, 'inner', 'diagonal')
        call sp_setup(solver, compress(dense), options)
        call sp_solve(solver, known, x, result, halt_at_once, stat)
        call check(stat == SP_STOPPED .and. calls == 1 .and. result%iterations == 1, 'a monitor that stops')
        call check(near([result%residual], [norm2(known - matmul(dense, x))/norm2(known)]), 'the residual')
        call check(near([result%constraint_residual], [norm2(known(4:) - matmul(dense(4:, :), x))/norm2(known)]), &
                   'the constraint residual')
        call check_solves(solver, dense, 'the next solve, without the monitor')
        call sp_set_option(solver, 'max_iterations', 1)
        call sp_solve(solver, known, x, stat=stat)
        call check_refusal(stat, SP_ITERATION_LIMIT, 'iteration limit')
        call check(index(sp_status_string(stat), 'iteration') > 0, 'the words for a status')
        call sp_free(solver)
        call sp_free(options)
    end subroutine

    subroutine test_option_values()
        character(20), parameter :: padded_name = 'method', padded_value = 'direct'
        type(sp_solver) :: solver
        type(sp_options) :: options
        type(sp_result) :: result
        real(dp) :: x(n)
        integer :: stat
        call sp_options_set(options, padded_name, padded_value)
        call sp_options_set(options, 'max_iterations', 50_int64)
        call sp_options_set(options, 'rtol', 1e-9)
        call sp_options_set(options, 'initial_guess', .true.)
        call sp_options_set(options, 'rtol', -1.0_dp, stat)
        call check_refusal(stat, SP_ERROR_OPTION, '-1')
        call sp_options_set(options, 'rtol', (1.0, 0.0), stat)
        call check_refusal(stat, SP_ERROR_OPTION, 'must be a string')
        call sp_options_set(options, '%s%n', 1, stat)
        call check_refusal(stat, SP_ERROR_OPTION, '%s%n')
        call sp_setup(solver, compress(dense), options)
        call sp_free(options)
        call check(index(sp_method(solver), 'direct') == 1, 'a padded name and value')
        x = known
        call sp_solve(solver, matmul(dense, known), x, result)
        call check(result%iterations == 0, 'a logical option')
        call sp_set_option(solver, 'initial_guess', .false.)
        call sp_solve(solver, matmul(dense, known), x, result)
        call check(result%iterations > 0, 'a logical option on a live solver')
        call sp_set_option(solver, 'atol', 1e100_dp)
        call sp_solve(solver, matmul(dense, known), x, result)
        call check(result%iterations == 0, 'a real with an exponent of three digits')
        call sp_set_option(solver, 'method', 'basis', stat)
        call check_refusal(stat, SP_ERROR_OPTION, 'fixed at the setup')
        call sp_free(solver)
    end subroutine

    subroutine test_hints()
        type(sp_solver) :: solver
        type(sp_options) :: options
        integer, allocatable :: rows(:)
        integer :: stat
        call sp_options_set_constraints(options, [5, 3, 4])
        call sp_setup(solver, compress(dense), options)
        call sp_get_constraints(solver, rows)
        call check(size(rows) == 3 .and. all(rows == [3, 4, 5]), 'named constraints')
        call sp_free(options)

        call sp_options_set_near_nullspace(options, dense(:, :2))
        call sp_options_set_schur_hint(options, compress(matmul(dense, transpose(dense))))
        call sp_setup(solver, compress(dense), options)
        call check_solves(solver, dense, 'with hints')
        call sp_set_hints(solver, options, stat)
        call check(stat == SP_OK, 'the same hints again')
        call sp_observe(solver, 0, 1.0_dp, 1e-8_dp, stat)
        call check(stat == SP_OK, 'the start of an iteration of my own')
        call sp_observe(solver, -1, 1.0_dp, 1e-8_dp, stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'iteration is -1')
        call sp_options_set_schur_hint(options, compress(dense(:3, :3)))
        call sp_set_hints(solver, options, stat)
        call check_refusal(stat, SP_ERROR_OPTION, 'order 3')
        call sp_setup(solver, compress(dense), options, stat)
        call check(stat < 0, 'a Schur hint of the wrong order')
        call sp_free(options)
        call sp_options_set_coordinates(options, dense(:3, :1))
        call sp_setup(solver, compress(dense), options)
        call check_solves(solver, dense, 'with coordinates')
        call sp_options_set_coordinates(options, dense(:, :2), stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'dimension is 5')
        call sp_free(options)
        call sp_free(solver)
    end subroutine

    subroutine test_fields()
        integer, parameter :: given(n) = [4, 4, 0, 2, 2], wrong(2*n) = [0, 9, 1, 9, 0, 9, 1, 9, 0, 9]
        type(sp_solver) :: solver
        type(sp_options) :: options
        integer, allocatable :: labels(:)
        integer(int64), allocatable :: wide(:)
        integer :: stat
        call sp_get_fields(solver, labels, stat)
        call check(stat == SP_ERROR_ARGUMENT .and. .not. allocated(labels), 'no fields before a setup')
        call sp_setup(solver, compress(dense))
        call sp_get_fields(solver, labels)
        call check(size(labels) == n .and. all(labels == [0, 0, 0, 1, 1]), 'the fields that were found, from 0')

        call sp_options_set_fields(options, int(given, int64))
        call sp_options_set_fields(options, [0, -1, 0, 1, 1], stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'labels(2) is -1')
        call sp_options_set_fields(options, [0_int64, 0_int64, 2_int64**32], stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'labels(3) is 4294967296')
        call sp_options_set_fields(options, given(:0), stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'no labels')
        call sp_setup(solver, compress(dense), options)
        call sp_options_set_fields(options, given(:3))
        call sp_set_hints(solver, options, stat)
        call check_refusal(stat, SP_ERROR_OPTION, '3 labels')
        call sp_get_fields(solver, wide)
        call check(size(wide) == n .and. all(wide == given), 'the fields that were given, after refusals')
        call check_solves(solver, dense, 'with fields')

        call sp_options_set_fields(options, wrong(::2))
        call sp_setup(solver, compress(dense), options)
        call sp_get_fields(solver, labels)
        call check(all(labels == wrong(::2)), 'labels in an array section')
        call check_solves(solver, dense, 'with wrong fields')
        call sp_free(options)
        call sp_free(solver)
    end subroutine

    subroutine test_queries()
        type(sp_solver) :: solver
        type(sp_options) :: options
        type(sp_matrix) :: basis
        character(:), allocatable :: name, default_value
        real(dp) :: value
        integer :: stat
        call sp_options_set(options, 'method', 'basis')
        call sp_setup(solver, compress(dense), options)
        call sp_get_stat(solver, 'constraints', value)
        call check(nint(value) == 2, 'a statistic')
        call sp_get_stat(solver, 'colour', value, stat)
        call check_refusal(stat, SP_ERROR_OPTION, 'colour')
        call check(sp_stat_name(1) == 'order', 'the first statistic')
        call check(sp_stat_name(0)//sp_stat_name(1000) == '', 'statistics out of range')
        call check(index(sp_summary(solver), new_line('a')) > 0, 'the summary')
        call check(scan(sp_version(), '.') > 1, 'the version')
        call sp_get_basis(solver, SP_BASIS_RIGHT, basis)
        call check(basis%cols == 1 .and. norm2(basis%a) > 0, 'the size of the basis')
        call check(near([matmul(dense(4:, :), expand(basis))], [0.0_dp, 0.0_dp]), 'the basis spans the nullspace')
        call sp_option_info(1, name, default_value=default_value)
        call check(name == 'method' .and. default_value == 'auto', 'the first option')
        call sp_option_info(1000, name, stat=stat)
        call check_refusal(stat, SP_ERROR_OPTION, '1000')
        call sp_free(solver)
        call sp_free(options)
    end subroutine
end module
