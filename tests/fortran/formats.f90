!> Every way to pass a matrix. Each update changes the values, so a call that did nothing would show.
module formats
    use checks
    implicit none
contains

    subroutine test_integer_kinds()
        type(sp_solver) :: solver
        type(sp_matrix) :: w, t
        w = compress(dense)
        t = compress(transpose(dense))

        call sp_setup(solver, int(w%ia), int(w%ja), w%a)
        call check_solves(solver, dense, 'rows, 32 bits')
        call sp_setup(solver, w%ia, int(w%ja), 2*w%a)
        call check_solves(solver, 2*dense, 'rows, 64 and 32 bits')
        call sp_setup(solver, w%ia, w%ja, 3*w%a)
        call check_solves(solver, 3*dense, 'rows, 64 bits')
        call sp_setup(solver, sp_matrix(w%ia, int(w%ja), w%a))
        call check_solves(solver, dense, 'an sp_matrix')
        call sp_setup_csc(solver, int(t%ia), int(t%ja), 2*t%a)
        call check_solves(solver, 2*dense, 'columns, 32 bits')
        call sp_setup_csc(solver, t%ia, int(t%ja), 3*t%a)
        call check_solves(solver, 3*dense, 'columns, 64 and 32 bits')
        call sp_setup_csc(solver, t%ia, t%ja, t%a)
        call check_solves(solver, dense, 'columns, 64 bits')
        call sp_setup_coo(solver, n, [rows_of(w), rows_of(w)], int([w%ja, w%ja]), [w%a, w%a])
        call check_solves(solver, 2*dense, 'triplets, 32 bits, each twice')
        call sp_setup_coo(solver, n, int(rows_of(w), int64), w%ja, 3*w%a)
        call check_solves(solver, 3*dense, 'triplets, 64 bits with a default order')
        call sp_setup_coo(solver, int(n, int64), int(rows_of(w), int64), w%ja, w%a)
        call check_solves(solver, dense, 'triplets, 64 bits')

        call sp_update(solver, int(w%ia), int(w%ja), 2*w%a)
        call check_solves(solver, 2*dense, 'updated rows, 32 bits')
        call sp_update(solver, w%ia, int(w%ja), 3*w%a)
        call check_solves(solver, 3*dense, 'updated rows, 64 and 32 bits')
        call sp_update(solver, w%ia, w%ja, w%a)
        call check_solves(solver, dense, 'updated rows, 64 bits')
        call sp_update(solver, t)
        call check_solves(solver, transpose(dense), 'an updated sp_matrix')
        call sp_update_csc(solver, int(t%ia), int(t%ja), 2*t%a)
        call check_solves(solver, 2*dense, 'updated columns, 32 bits')
        call sp_update_csc(solver, t%ia, int(t%ja), 3*t%a)
        call check_solves(solver, 3*dense, 'updated columns, 64 and 32 bits')
        call sp_update_csc(solver, t%ia, t%ja, t%a)
        call check_solves(solver, dense, 'updated columns, 64 bits')
        call sp_update_coo(solver, n, rows_of(w), int(w%ja), 2*w%a)
        call check_solves(solver, 2*dense, 'updated triplets, 32 bits')
        call sp_update_coo(solver, n, int(rows_of(w), int64), w%ja, 3*w%a)
        call check_solves(solver, 3*dense, 'updated triplets, 64 bits with a default order')
        call sp_update_coo(solver, int(n, int64), int(rows_of(w), int64), w%ja, w%a)
        call check_solves(solver, dense, 'updated triplets, 64 bits')
        call sp_free(solver)
    end subroutine

    subroutine test_blocks()
        type(sp_solver) :: solver
        real(dp) :: changed(n, n)
        call sp_setup_blocks(solver, compress(dense(:3, :3)), compress(dense(:3, 4:)))
        call check_solves(solver, dense, 'blocks without w21')
        call sp_update_blocks(solver, compress(2*dense(:3, :3)), w21=compress(2*dense(4:, :3)))
        call check_solves(solver, 2*dense, 'blocks without w12')
        changed = dense
        changed(4:, :) = -dense(4:, :)
        changed(5, 5) = 0.25_dp
        call sp_update_blocks(solver, compress(changed(:3, :3)), compress(changed(:3, 4:)), compress(changed(4:, :3)), &
                              compress(changed(4:, 4:)))
        call check_solves(solver, changed, 'all four blocks')
        call sp_free(solver)
    end subroutine

    subroutine test_sections()
        type :: entry
            integer :: row, col
            real(dp) :: value
        end type
        type(entry), allocatable :: list(:)
        type(sp_solver) :: solver
        type(sp_matrix) :: w
        integer :: ia(2*n + 2), ja(2, 40), nnz, k
        real(dp) :: a(40), vectors(3, n), z(n)
        w = compress(dense)
        nnz = size(w%a)
        ia = -1
        ja = -1
        a = huge(a)
        ia(::2) = int(w%ia)
        ja(2, :nnz) = int(w%ja)
        a(40:41 - nnz:-1) = w%a
        call sp_setup(solver, ia(::2), ja(2, :), a(40:1:-1))
        vectors = 7
        vectors(1, :) = matmul(dense, known)
        call sp_solve(solver, vectors(1, :), vectors(3, n:1:-1))
        call check(near(vectors(3, n:1:-1), known), 'strided and reversed sections, longer than ia counts')
        z = 0
        call sp_apply(solver, matmul(dense, known), z)
        call sp_apply(solver, vectors(1, :), vectors(3, :))
        call check(near(vectors(3, :), z) .and. norm2(z) > 0, 'sp_apply on sections')
        call check(near(vectors(2, :), spread(7.0_dp, 1, n)), 'what lies between the elements of a section')

        allocate (list(nnz))
        list%row = rows_of(w)
        list%col = int(w%ja)
        list%value = 2*w%a
        call sp_update_coo(solver, n, list%row, list%col, list%value)
        call check_solves(solver, 2*dense, 'components of an array of records')
        ia(:n + 1) = [(int(w%ia(k)), k=1, n + 1)]
        call sp_update(solver, sp_matrix(ia(:n + 1), ja(2, :nnz), a(40:41 - nnz:-1)))
        call check_solves(solver, dense, 'an sp_matrix from sections')
        call sp_free(solver)
    end subroutine

    subroutine test_files()
        character(40), parameter :: padded = 'matrix %s.mtx.gz'
        type(sp_solver) :: solver
        type(sp_matrix) :: w
        real(dp) :: columns(2, n)
        integer :: stat, unit
        call sp_write_matrix(padded, compress(dense(:3, :)))
        call sp_read_matrix(trim(padded), w)
        call check(all(shape(expand(w)) == [3, n]) .and. near([expand(w)], [dense(:3, :)]), 'a matrix read back')
        call sp_read_matrix('missing.mtx', w, stat)
        call check_refusal(stat, SP_ERROR_FILE, 'missing.mtx')
        call check(near([expand(w)], [dense(:3, :)]), 'the matrix after a failed read')

        columns = 0
        call sp_write_vector('vector.mtx', known(n:1:-1))
        call sp_read_vector('vector.mtx', columns(2, :))
        call check(near(columns(2, n:1:-1), known), 'a vector read back')

        call check(len(sp_read_warning()) == 0, 'no warning for a whole file')
        open (newunit=unit, file='cut.txt', access='stream', status='replace')
        write (unit) '2.5'
        close (unit)
        call sp_read_vector('cut.txt', columns(1, :1))
        call check(index(sp_read_warning(), 'cut.txt, line 1: the last line has no line end') == 1, 'a cut file')

        call sp_setup(solver, compress(dense))
        call sp_write_system(solver, 'system.mtx', columns(2, n:1:-1), 'rhs.mtx')
        call sp_read_matrix('system.mtx', w)
        call sp_read_vector('rhs.mtx', columns(1, :))
        call check(near([expand(w)], [dense]) .and. near(columns(1, :), known), 'a system read back')
        call sp_update(solver, compress(2*dense))
        call sp_write_system(solver, 'system.mtx')
        call sp_read_matrix('system.mtx', w)
        call check(near([expand(w)], [2*dense]), 'a system without b')
        call sp_write_system(solver, 'system.mtx', known, stat=stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'together')
        call sp_write_system(solver, 'system.mtx', known(:2), 'rhs.mtx', stat)
        call check_refusal(stat, SP_ERROR_ARGUMENT, 'size(b) is 2')
        call sp_free(solver)
    end subroutine
end module
