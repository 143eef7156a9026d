"""FEniCSx scripts as its users write them, each solved with this PC and with MUMPS.

Argument: the plug-in. With `time` after it, the Newton solve is timed on a finer mesh instead.
"""

import sys
import time

import petsc4py

petsc4py.init([sys.argv[0], "-dll_append", sys.argv[1]])

import numpy as np  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem, mesh, nls  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402
from ufl import div, dx, grad, inner  # noqa: E402

COMM = MPI.COMM_WORLD
MUMPS = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100}
KSPS = ("preonly", "gmres", "minres")


def ours(ksp_type):
    return {"ksp_type": ksp_type, "pc_type": "saddlepoint", "ksp_rtol": 1e-9, "ksp_max_it": 300}


def configure(ksp, options):
    database = PETSc.Options(ksp.getOptionsPrefix())
    for name, value in options.items():
        database[name] = value
    ksp.setFromOptions()


def solve(matrix, rhs, options):
    ksp = PETSc.KSP().create(COMM)
    ksp.setOptionsPrefix(f"{options['pc_type']}_{options['ksp_type']}_")
    ksp.setOperators(matrix)
    configure(ksp, options)
    x = rhs.duplicate()
    ksp.solve(rhs, x)
    assert ksp.getConvergedReason() > 0, (options, ksp.getConvergedReason())
    return x.array.copy()


def compare(name, found, expected, fields):
    for field in fields:
        error, size = (COMM.allreduce(np.sum(v[field] ** 2)) ** 0.5 for v in (found - expected, expected))
        assert error < 1e-5 * size, f"{name}: a field is off by {error / size:.1e}"


def owned(space):
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


def fields_of(mixed):
    return [[dof for dof in mixed.sub(k).collapse()[1] if dof < owned(mixed)] for k in (0, 1)]


def taylor_hood(domain):
    return ufl.VectorElement("Lagrange", domain.ufl_cell(), 2), ufl.FiniteElement("Lagrange", domain.ufl_cell(), 1)


def on_walls(x):
    return np.isclose(x[0], 0) | np.isclose(x[1], 0) | np.isclose(x[1], 1)


def inflow(space):
    velocity = fem.Function(space)
    velocity.interpolate(lambda x: np.stack((np.sin(np.pi * x[1]) ** 2 * np.isclose(x[0], 0), 0 * x[0])))
    return velocity


def assemble(a, load, conditions):
    a, load = fem.form(a), fem.form(load)
    matrix, rhs = fem.petsc.assemble_matrix(a, conditions), fem.petsc.assemble_vector(load)
    matrix.assemble()
    fem.petsc.apply_lifting(rhs, [a], [conditions])
    rhs.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc(rhs, conditions)
    return matrix, rhs


def check(name, matrix, rhs, fields, expected=None):
    expected = solve(matrix, rhs, MUMPS) if expected is None else expected
    for ksp_type in KSPS:
        compare(f"{name} under {ksp_type}", solve(matrix, rhs, ours(ksp_type)), expected, fields)
    return expected


def stokes_as_one_matrix(domain):
    mixed = fem.FunctionSpace(domain, ufl.MixedElement(taylor_hood(domain)))
    velocities = mixed.sub(0).collapse()[0]
    (u, p), (v, q) = ufl.TrialFunctions(mixed), ufl.TestFunctions(mixed)
    dofs = fem.locate_dofs_geometrical((mixed.sub(0), velocities), on_walls)
    a = (inner(grad(u), grad(v)) - p * div(v) - div(u) * q) * dx
    load = inner(fem.Constant(domain, (0.0, -1.0)), v) * dx
    check("Stokes", *assemble(a, load, [fem.dirichletbc(inflow(velocities), dofs, mixed.sub(0))]), fields_of(mixed))


def stokes_as_blocks_and_nest(domain):
    velocities, pressures = (fem.FunctionSpace(domain, element) for element in taylor_hood(domain))
    u, p = ufl.TrialFunction(velocities), ufl.TrialFunction(pressures)
    v, q = ufl.TestFunction(velocities), ufl.TestFunction(pressures)
    walls = [fem.dirichletbc(inflow(velocities), fem.locate_dofs_geometrical(velocities, on_walls))]
    a = fem.form([[inner(grad(u), grad(v)) * dx, -p * div(v) * dx], [-div(u) * q * dx, None]])
    load = fem.form([inner(fem.Constant(domain, (0.0, -1.0)), v) * dx, fem.Constant(domain, 0.0) * q * dx])
    fields = [slice(owned(velocities)), slice(owned(velocities), None)]

    blocks = fem.petsc.assemble_matrix_block(a, walls)
    blocks.assemble()
    expected = check("Stokes in blocks", blocks, fem.petsc.assemble_vector_block(load, a, walls), fields)

    nest, rhs = fem.petsc.assemble_matrix_nest(a, walls), fem.petsc.assemble_vector_nest(load)
    nest.assemble()
    fem.petsc.apply_lifting_nest(rhs, a, walls)
    for part in rhs.getNestSubVecs():
        part.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc_nest(rhs, fem.bcs_by_block(fem.extract_function_spaces(load), walls))
    check("Stokes in a nest", nest, rhs, fields, expected)


def mixed_poisson(domain):
    cell = domain.ufl_cell()
    mixed = fem.FunctionSpace(domain, ufl.FiniteElement("BDM", cell, 1) * ufl.FiniteElement("DG", cell, 0))
    (flux, u), (tau, v) = ufl.TrialFunctions(mixed), ufl.TestFunctions(mixed)
    x = ufl.SpatialCoordinate(domain)
    a = (inner(flux, tau) + u * div(tau) + div(flux) * v) * dx
    check("mixed Poisson", *assemble(a, -(1 + x[0] * x[1]) * v * dx, []), fields_of(mixed))


def cavity(domain, options):
    """Newton's method from rest at Re 400. Returns the solution, its fields, the steps and their seconds."""
    mixed = fem.FunctionSpace(domain, ufl.MixedElement(taylor_hood(domain)))
    (velocities, _), (pressures, _) = mixed.sub(0).collapse(), mixed.sub(1).collapse()
    lid = fem.Function(velocities)
    lid.interpolate(lambda x: np.stack((1.0 * np.isclose(x[1], 1), 0 * x[0])))
    rim = fem.locate_dofs_geometrical((mixed.sub(0), velocities), lambda x: on_walls(x) | np.isclose(x[0], 1))
    corner = fem.locate_dofs_geometrical((mixed.sub(1), pressures), lambda x: np.isclose(x[0] + x[1], 0))
    conditions = [
        fem.dirichletbc(lid, rim, mixed.sub(0)),
        fem.dirichletbc(fem.Function(pressures), corner, mixed.sub(1)),
    ]
    state = fem.Function(mixed)
    (u, p), (v, q) = ufl.split(state), ufl.TestFunctions(mixed)
    residual = (inner(grad(u), grad(v)) / 400 + inner(grad(u) * u, v) - p * div(v) - div(u) * q) * dx
    newton = nls.petsc.NewtonSolver(COMM, fem.petsc.NonlinearProblem(residual, state, conditions))
    newton.krylov_solver.setOptionsPrefix(f"newton_{options['pc_type']}_{options['ksp_type']}_")
    configure(newton.krylov_solver, options)
    start = time.perf_counter()
    steps, converged = newton.solve(state)
    assert converged
    return state.vector.array.copy(), fields_of(mixed), steps, time.perf_counter() - start


def navier_stokes(domain):
    expected, fields, steps, _ = cavity(domain, MUMPS)
    for ksp_type in KSPS[:2]:
        found, _, own_steps, _ = cavity(domain, ours(ksp_type))
        compare(f"the cavity under {ksp_type}", found, expected, fields)
        assert own_steps <= steps + 1


def time_navier_stokes(domain):
    solvers = (MUMPS, {**ours("preonly"), "pc_saddlepoint_rtol": 1e-8}, ours("gmres"))
    runs = [[cavity(domain, options)[3] for options in solvers] for _ in range(3)]
    if COMM.rank == 0:
        print(f"| {COMM.size} |", " | ".join(f"{seconds:.2f}" for seconds in np.min(runs, axis=0)), "|")


if sys.argv[2:] == ["time"]:
    time_navier_stokes(mesh.create_unit_square(COMM, 64, 64))
else:
    for test in (stokes_as_one_matrix, stokes_as_blocks_and_nest, mixed_poisson, navier_stokes):
        test(mesh.create_unit_square(COMM, 24, 24))
