!> Runs the tests, or with the argument `error` or `limit` a call without stat that must stop the program.
program main
    use formats
    use misuse
    use solving
    use strings
    implicit none
    character(10) :: mode
    type(sp_solver) :: solver
    real(dp) :: x(n) = 0

    call get_command_argument(1, mode)
    select case (mode)
    case ('error')
        call sp_setup(solver, [1, 3], [1], [1.0_dp])
    case ('limit')
        call sp_setup(solver, compress(dense))
        call sp_set_option(solver, 'max_iterations', 0)
        call sp_solve(solver, known, x)
    case default
        call test_integer_kinds()
        call test_blocks()
        call test_sections()
        call test_files()
        call test_sizes()
        call test_copies()
        call test_threads()
        call test_busy_solvers()
        call test_solves()
        call test_missed_tolerances()
        call test_option_values()
        call test_hints()
        call test_fields()
        call test_queries()
        call test_string_uses()
        call test_strings_on_threads()
        if (failures > 0) error stop 'tests failed'
    end select
end program
