!> The functions that return strings. run.sh also checks that no call in this program keeps a length in a static.
module strings
    use checks
    implicit none
    private
    public :: test_string_uses, test_strings_on_threads

    type :: string
        character(:), allocatable :: text
    end type

contains

    !> Unlike ==, this sees trailing blanks.
    pure logical function same(text, expected)
        character(*), intent(in) :: text, expected
        same = len(text) == len(expected) .and. text == expected
    end function

    !> Compilers treat a result's length differently in each of these places.
    subroutine test_string_uses()
        type(sp_solver) :: solvers(2)
        type(sp_options) :: options
        type(string) :: held
        character(:), allocatable :: text, copy
        character(20) :: line, names(2)
        integer :: k
        call sp_options_set(options, 'method', 'direct')
        call sp_setup(solvers(1), compress(dense), options)
        text = sp_stat_name(1)//'/'//sp_method(solvers(2))//sp_stat_name(0)
        call check(same(text, 'order/'), 'strings joined')
        call check(index(sp_last_error(), 'not set up') > 0, 'why the method is empty')
        allocate (copy, source=sp_stat_name(1))
        call check(same(copy, 'order'), 'a string as a source')
        held%text = sp_summary(solvers(1))
        call check(index(held%text, new_line('a'), back=.true.) == len(sp_summary(solvers(1))), 'a whole summary')
        write (line, '(2a)') sp_stat_name(1), '!'
        call check(line == 'order!', 'a string written')
        names = [character(20) :: (sp_stat_name(k), k=0, 1)]
        call check(all(names == ['     ', 'order']), 'strings in an array')
        call sp_options_set(options, 'method', sp_method(solvers(1)), k)
        call check(k == SP_OK, 'a string as a value of any type')
        call sp_free(options)
        call sp_free(solvers)
    end subroutine

    subroutine test_strings_on_threads()
        integer, parameter :: cases = 4
        type(sp_solver) :: solvers(cases)
        type(sp_options) :: options
        type(string) :: expected(cases)
        character(10), parameter :: methods(cases) = [character(10) :: 'direct', 'projection', 'basis', 'schur']
        integer :: k, calls, wrong
        do k = 1, cases
            call sp_options_set(options, 'method', methods(k))
            call sp_setup(solvers(k), compress(dense), options)
            call describe(solvers(k), k, expected(k)%text)
        end do
        calls = 2*cases
        !$ calls = 40000
        wrong = 0
        !$omp parallel do num_threads(4) schedule(dynamic) reduction(+:wrong)
        do k = 1, calls
            block
                character(:), allocatable :: text
                call describe(solvers(mod(k, cases) + 1), mod(k, cases) + 1, text)
                if (.not. same(text, expected(mod(k, cases) + 1)%text)) wrong = wrong + 1
            end block
        end do
        call check(wrong == 0, 'strings on several threads')
        call sp_free(options)
        call sp_free(solvers)
    end subroutine

    !> Every function's string, in lengths that vary with k.
    subroutine describe(solver, k, text)
        type(sp_solver), intent(in) :: solver
        integer, intent(in) :: k
        character(:), allocatable, intent(out) :: text
        type(sp_matrix) :: unread
        integer :: stat
        call sp_read_matrix(repeat('absent/', k), unread, stat)
        text = sp_last_error()//sp_status_string(k)//sp_stat_name(k)//sp_method(solver)//sp_summary(solver)// &
               sp_version()//sp_read_warning()
    end subroutine
end module
