!> Wrong sizes and stale variables. Valgrind runs these too, so a refusal that read past an array would show.
module misuse
    use checks
    implicit none
    type(sp_solver), private :: watched
    integer, private :: intrusions = 0
contains

    subroutine test_sizes()
        type(sp_solver) :: solver
        type(sp_matrix) :: w, unset
        type(sp_result) :: results(3)
        real(dp) :: x(n + 1), many(n, 2)
        integer :: stat
        w = compress(dense)
        x = 0
        many = 0
        call sp_setup(solver, w)
        call sp_setup(solver, w%ia, w%ja(2:), w%a, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(ja) is 14, but ia counts 15 entries')
        call sp_update_csc(solver, w%ia, w%ja, w%a(:0), stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(a) is 0')
        call sp_update(solver, w%ia(:0), w%ja, w%a, stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'ia is empty')
        call sp_update(solver, w%ia + 1, w%ja(:1), w%a(:1), stat)
        call check(stat == SP_ERROR_MATRIX, 'an ia that starts at 2')
        call sp_update(solver, [1, 1000, 2], [1], [1.0_dp], stat)
        call check(stat == SP_ERROR_MATRIX, 'an ia that decreases')
        call sp_update(solver, unset, stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'allocated')
        call sp_update_blocks(solver, w, unset, w, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'allocated')
        call sp_update_coo(solver, n, [1, 2], [1], [1.0_dp, 1.0_dp], stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(cols) is 1, but must be 2')
        call sp_setup_coo(solver, n, [1, 2], [1, 2], [1.0_dp], stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(a) is 1')
        call sp_setup_coo(solver, n, [1, 0], [1, 2], [1.0_dp, 1.0_dp], stat=stat)
        call check_refusal(stat, SP_ERROR_MATRIX, 'triplet 2')

        call sp_solve(solver, known(2:), x(:n), stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(b) is 4, but must be 5')
        call sp_solve_transpose(solver, known, x, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(x) is 6')
        call sp_apply(solver, known, x(:2), stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(z) is 2')
        call sp_apply_transpose(solver, known(:2), x(:n), stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(r) is 2')
        call sp_solve(solver, dense(2:, :2), many, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(b, 1) is 4')
        call sp_solve(solver, dense(:, :2), many(2:, :), stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(x, 1) is 4')
        call sp_solve(solver, dense, many, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(x, 2) is 2')
        call sp_solve(solver, dense(:, :2), many, results, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(result) is 3')
        call check_solves(solver, dense, 'the first matrix, after all those refusals')
        call sp_free(solver)
    end subroutine

    subroutine test_copies()
        type(sp_solver) :: solver, copy, other
        type(sp_solver), allocatable :: clones(:)
        type(sp_options) :: options, stale
        real(dp) :: x(n)
        integer :: stat
        x = 0
        call sp_free(solver)
        call sp_solve(solver, known, x, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'not set up')

        call sp_setup(solver, compress(dense))
        copy = solver
        allocate (clones(3), source=solver)
        call check_solves(copy, dense, 'a copy')
        call sp_free(solver)
        ! This one is likely to get the freed address.
        call sp_setup(other, compress(2*dense))
        call sp_solve(copy, known, x, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'freed')
        call check(len(sp_summary(copy)) == 0, 'the summary of a freed solver')
        call sp_free(copy)
        call sp_free(clones)
        call check_solves(other, 2*dense, 'a solver made after the original was freed')

        call sp_options_set(options, 'rtol', 1e-9_dp)
        stale = options
        call sp_free(options)
        call sp_setup(other, compress(dense), stale, stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'freed')
        call sp_free(stale)
        call sp_setup(other, compress(dense), options)
        call check_solves(other, dense, 'unset options')
        call sp_free(other)
    end subroutine

    subroutine test_threads()
        logical :: solved(64)
        integer :: k
        !$omp parallel do num_threads(4)
        do k = 1, size(solved)
            solved(k) = solves_alone(k)
        end do
        call check(all(solved), 'a solver on each thread')
    end subroutine

    subroutine test_busy_solvers()
        real(dp) :: x(n)
        logical :: is_sound(400)
        integer :: k, stat
        x = 0
        call sp_setup(watched, compress(dense))
        call sp_solve(watched, matmul(dense, known), x, monitor=intrude, stat=stat)
        call check(stat == SP_OK .and. near(x, known) .and. intrusions > 0, 'a solve whose monitor was refused')
        !$omp parallel do num_threads(4)
        do k = 1, size(is_sound)
            is_sound(k) = solves_or_is_refused()
        end do
        call check(all(is_sound), 'threads on one solver')
        call sp_free(watched)
    end subroutine

    logical function intrude(iteration, residual)
        integer, intent(in) :: iteration
        real(dp), intent(in) :: residual
        real(dp) :: x(n, 2)
        integer, allocatable :: rows(:)
        integer :: stat
        x = 0
        call sp_solve(watched, known, x(:, 1), stat=stat)
        call check_refusal(stat, SP_ERROR_BUSY, 'another call')
        call sp_solve(watched, dense(:, :2), x, stat=stat)
        call check_refusal(stat, SP_ERROR_BUSY, 'another call')
        call sp_get_constraints(watched, rows, stat)
        call check_refusal(stat, SP_ERROR_BUSY, 'another call')
        intrusions = intrusions + 1
        intrude = goes_wrong(iteration, residual)
    end function

    logical function goes_wrong(iteration, residual)
        integer, intent(in) :: iteration
        real(dp), intent(in) :: residual
        goes_wrong = iteration < 0 .or. residual < 0
    end function

    logical function solves_or_is_refused() result(is_sound)
        real(dp) :: x(n)
        integer :: stat
        x = 0
        call sp_solve(watched, matmul(dense, known), x, monitor=goes_wrong, stat=stat)
        is_sound = (stat == SP_OK .and. near(x, known)) .or. (stat == SP_ERROR_BUSY .and. near(x, 0*known))
    end function

    logical function solves_alone(factor)
        integer, intent(in) :: factor
        type(sp_solver) :: solver
        real(dp) :: x(n)
        x = 0
        call sp_setup(solver, compress(factor*dense))
        call sp_solve(solver, matmul(dense, known), x)
        call sp_free(solver)
        solves_alone = near(factor*x, known)
    end function
end module
