!> Assertions, and one small unsymmetric system in every storage format.
module checks
    use, intrinsic :: iso_fortran_env, only: dp => real64, int64
    use saddlepoint
    implicit none

    integer, parameter :: n = 5
    real(dp), parameter :: dense(n, n) = reshape(real([4, 1, 0, 1, 0, &
                                                       2, 5, 1, 1, 1, &
                                                       0, 3, 6, 0, 2, &
                                                       1, 1, 0, 0, 0, &
                                                       0, 1, 2, 0, 0], dp), [n, n], order=[2, 1])
    real(dp), parameter :: known(n) = [1, -2, 3, -4, 5]
    integer :: failures = 0

contains

    subroutine check(holds, what)
        logical, intent(in) :: holds
        character(*), intent(in) :: what
        if (holds) return
        failures = failures + 1
        print '(4a)', 'FAILED: ', what, '; the last error was: ', sp_last_error()
    end subroutine

    subroutine check_refusal(stat, expected, words)
        integer, intent(in) :: stat, expected
        character(*), intent(in) :: words
        character(:), allocatable :: message
        message = sp_last_error()
        call check(stat == expected .and. index(message, words) > 0, 'a refusal that says: '//words)
    end subroutine

    pure logical function near(x, y)
        real(dp), intent(in) :: x(:), y(:)
        near = all(abs(x - y) < 1e-5_dp)
    end function

    !> Whether the solver holds this matrix.
    subroutine check_solves(solver, matrix, what)
        type(sp_solver), intent(in) :: solver
        real(dp), intent(in) :: matrix(n, n)
        character(*), intent(in) :: what
        real(dp) :: x(n)
        integer :: stat
        x = 0
        call sp_solve(solver, matmul(matrix, known), x, stat=stat)
        call check(stat == SP_OK .and. near(x, known), what)
    end subroutine

    function compress(matrix) result(sparse)
        real(dp), intent(in) :: matrix(:, :)
        type(sp_matrix) :: sparse
        integer :: i, j
        sparse = sp_matrix([(1 + count(abs(matrix(:i, :)) > 0), i=0, size(matrix, 1))], &
                           pack(spread([(j, j=1, size(matrix, 2))], 2, size(matrix, 1)), abs(transpose(matrix)) > 0), &
                           pack(transpose(matrix), abs(transpose(matrix)) > 0), size(matrix, 2))
    end function

    function rows_of(sparse) result(rows)
        type(sp_matrix), intent(in) :: sparse
        integer :: rows(size(sparse%ja)), k
        rows = [(count(sparse%ia <= k), k=1, size(rows))]
    end function

    function expand(sparse) result(matrix)
        type(sp_matrix), intent(in) :: sparse
        real(dp) :: matrix(size(sparse%ia) - 1, sparse%cols)
        integer :: rows(size(sparse%ja)), k
        rows = rows_of(sparse)
        matrix = 0
        do k = 1, size(rows)
            matrix(rows(k), sparse%ja(k)) = sparse%a(k)
        end do
    end function
end module
