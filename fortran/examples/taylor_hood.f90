!> Stokes flow, -div grad u + grad p = f and div u = 0, on the unit square with u = 0 on its boundary, by Taylor-Hood
!> triangles: quadratic velocity, linear pressure. Against a manufactured solution, halving the mesh width must cut
!> the velocity's error eightfold and the pressure's fourfold.
program taylor_hood
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use saddlepoint
    implicit none

    real(dp), parameter :: pi = acos(-1.0_dp)
    ! Radon's seven-point rule, exact to degree 5, in barycentric coordinates. The weights sum to 1.
    real(dp), parameter :: s = (6 - sqrt(15.0_dp))/21, t = (6 + sqrt(15.0_dp))/21
    real(dp), parameter :: points(3, 7) = reshape([spread(1/3.0_dp, 1, 3), &
                                                   1 - 2*s, s, s, s, 1 - 2*s, s, s, s, 1 - 2*s, &
                                                   1 - 2*t, t, t, t, 1 - 2*t, t, t, t, 1 - 2*t], [3, 7])
    real(dp), parameter :: weights(7) = [9/40.0_dp, spread((155 - sqrt(15.0_dp))/1200, 1, 3), &
                                         spread((155 + sqrt(15.0_dp))/1200, 1, 3)]
    ! Edge k joins the corners k and next(k).
    integer, parameter :: next(3) = [2, 3, 1]

    type :: triangle
        real(dp) :: corners(2, 3), area
        integer :: unknowns(15) ! six of each velocity component, then three pressures; 0 where the boundary fixes it
    end type

    type(triangle), allocatable :: mesh(:)
    type(sp_solver) :: solver
    type(sp_options) :: options
    type(sp_result) :: result
    integer, allocatable :: rows(:), cols(:)
    real(dp), allocatable :: a(:), b(:), x(:)
    real(dp) :: errors(2), coarser(2), rates(2)
    integer :: level, cells, order, entries

    call sp_options_set(options, 'rtol', 1e-10_dp)
    print '(a)', 'cells  unknowns  iterations  velocity error  pressure error  their orders'
    errors = 1
    do level = 1, 4
        cells = 4*2**level
        call make_mesh()
        call assemble()
        allocate (x(order), source=0.0_dp)

        ! The pressure is known only up to a constant. The solver needs no pinned node for that.
        call sp_setup_coo(solver, order, rows(:entries), cols(:entries), a(:entries), options)
        call sp_solve(solver, b, x, result)
        call sp_free(solver)

        coarser = errors
        errors = l2_errors()
        rates = log(coarser/errors)/log(2.0_dp)
        print '(i5, i10, i12, 2es16.3, 2f7.2)', cells, order, result%iterations, errors, pack(rates, level > 1)
        deallocate (mesh, rows, cols, a, b, x)
    end do
    call sp_free(options)
    if (.not. all(abs(rates - [3, 2]) < 0.15_dp)) error stop 'the orders of convergence should be 3 and 2'

contains

    pure function velocity(at)
        real(dp), intent(in) :: at(2)
        real(dp) :: velocity(2)
        velocity = [pi, -pi]*sin(pi*at)**2*sin(2*pi*at([2, 1]))
    end function

    pure real(dp) function pressure(at)
        real(dp), intent(in) :: at(2)
        pressure = product(cos(pi*at))
    end function

    pure function force(at)
        real(dp), intent(in) :: at(2)
        real(dp) :: force(2)
        force = [-2, 2]*pi**3*sin(2*pi*at([2, 1]))*(2*cos(2*pi*at) - 1) - pi*sin(pi*at)*cos(pi*at([2, 1]))
    end function

    !> Cuts each cell in two. Velocities and pressures are numbered together, node by node.
    subroutine make_mesh()
        integer, parameter :: halves(2, 3, 2) = reshape([0, 0, 2, 0, 2, 2, 0, 0, 2, 2, 0, 2], [2, 3, 2])
        integer, allocatable :: numbers(:, :, :)
        integer :: nodes(2, 6), i, j, half, k, e
        allocate (numbers(3, 0:2*cells, 0:2*cells), source=0)
        order = 0
        do j = 0, 2*cells
            do i = 0, 2*cells
                do k = 1, 3
                    if (k < 3 .and. (min(i, j) == 0 .or. max(i, j) == 2*cells)) cycle
                    if (k == 3 .and. any(mod([i, j], 2) /= 0)) cycle
                    order = order + 1
                    numbers(k, i, j) = order
                end do
            end do
        end do
        allocate (mesh(2*cells**2))
        do e = 1, size(mesh)
            half = mod(e - 1, 2) + 1
            i = mod((e - 1)/2, cells)
            j = (e - 1)/2/cells
            nodes(:, 1:3) = spread(2*[i, j], 2, 3) + halves(:, :, half)
            nodes(:, 4:6) = (nodes(:, 1:3) + nodes(:, next))/2
            mesh(e)%corners = nodes(:, 1:3)/(2.0_dp*cells)
            mesh(e)%area = 0.5_dp/cells**2
            do k = 1, 6
                mesh(e)%unknowns([k, 6 + k]) = numbers(1:2, nodes(1, k), nodes(2, k))
            end do
            mesh(e)%unknowns(13:) = [(numbers(3, nodes(1, k), nodes(2, k)), k=1, 3)]
        end do
    end subroutine

    pure function shapes(lambda)
        real(dp), intent(in) :: lambda(3)
        real(dp) :: shapes(6)
        shapes = [lambda*(2*lambda - 1), 4*lambda*lambda(next)]
    end function

    pure function shape_gradients(element, lambda) result(gradients)
        type(triangle), intent(in) :: element
        real(dp), intent(in) :: lambda(3)
        real(dp) :: gradients(6, 2), linear(3, 2)
        integer :: d
        linear(:, 1) = (element%corners(2, next) - element%corners(2, next(next)))/(2*element%area)
        linear(:, 2) = (element%corners(1, next(next)) - element%corners(1, next))/(2*element%area)
        do d = 1, 2
            gradients(:, d) = [(4*lambda - 1)*linear(:, d), 4*(lambda*linear(next, d) + lambda(next)*linear(:, d))]
        end do
    end function

    pure subroutine integrate(element, matrix, load)
        type(triangle), intent(in) :: element
        real(dp), intent(out) :: matrix(15, 15), load(15)
        real(dp) :: gradients(6, 2), f(2), weight
        integer :: q, d, k, u(6)
        matrix = 0
        load = 0
        do q = 1, size(weights)
            weight = weights(q)*element%area
            gradients = shape_gradients(element, points(:, q))
            f = force(matmul(element%corners, points(:, q)))
            do d = 1, 2
                u = [(6*(d - 1) + k, k=1, 6)]
                matrix(u, u) = matrix(u, u) + weight*matmul(gradients, transpose(gradients))
                matrix(u, 13:) = matrix(u, 13:) - weight*spread(gradients(:, d), 2, 3)*spread(points(:, q), 1, 6)
                load(u) = load(u) + weight*f(d)*shapes(points(:, q))
            end do
        end do
        matrix(13:, :12) = transpose(matrix(:12, 13:))
    end subroutine

    !> Lists every element's entries as they come. The solver sums those that share a place.
    subroutine assemble()
        real(dp) :: matrix(15, 15), load(15)
        integer :: e, i, j
        allocate (rows(size(matrix)*size(mesh)), cols(size(matrix)*size(mesh)), a(size(matrix)*size(mesh)))
        allocate (b(order), source=0.0_dp)
        entries = 0
        do e = 1, size(mesh)
            call integrate(mesh(e), matrix, load)
            associate (unknowns => mesh(e)%unknowns)
                do i = 1, 15
                    if (unknowns(i) == 0) cycle
                    b(unknowns(i)) = b(unknowns(i)) + load(i)
                    do j = 1, 15
                        if (unknowns(j) == 0) cycle
                        entries = entries + 1
                        rows(entries) = unknowns(i)
                        cols(entries) = unknowns(j)
                        a(entries) = matrix(i, j)
                    end do
                end do
            end associate
        end do
    end subroutine

    !> Of the velocity, and of the pressure less its mean.
    function l2_errors()
        real(dp) :: l2_errors(2), local(15), at(2), weight, mean
        integer :: e, q
        mean = 0
        do e = 1, size(mesh)
            mean = mean + mesh(e)%area*sum(x(mesh(e)%unknowns(13:)))/3
        end do
        l2_errors = 0
        do e = 1, size(mesh)
            local = merge(x(max(mesh(e)%unknowns, 1)), 0.0_dp, mesh(e)%unknowns > 0)
            do q = 1, size(weights)
                weight = weights(q)*mesh(e)%area
                at = matmul(mesh(e)%corners, points(:, q))
                l2_errors = l2_errors + weight*[ &
                            sum((matmul(shapes(points(:, q)), reshape(local(:12), [6, 2])) - velocity(at))**2), &
                            (dot_product(points(:, q), local(13:)) - mean - pressure(at))**2]
            end do
        end do
        l2_errors = sqrt(l2_errors)
    end function
end program
