"""Optimality systems for a controlled temperature. The unknowns are state, control and adjoint."""

from typing import Any

import ngsolve as ng

from ..system import System
from . import bodies
from .assembly import WeakProblem
from .meshing import Space, fitted
from .physics import diffusion


def heating3d(unknowns: int) -> System:
    """Cheap heating throughout a drilled block, of which only the far half has a target."""

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.H1(mesh, order=2, dirichlet=cooled) for cooled in ("west", "", "west")])

    space = fitted(
        unknowns, bodies.brick(1.2, 1, 0.8) - bodies.post(0.5, 0.45, 0.18, -1, 2), space_on, geometry_order=2
    )
    (state, control, adjoint), (state_test, control_test, adjoint_test) = space.TnT()
    observed = ng.IfPos(ng.x - 0.6, state_test, 0)
    cost = state * observed + 2e-6 * control * control_test
    equation = diffusion(state, adjoint_test) - control * adjoint_test
    transposed = diffusion(state_test, adjoint) - control_test * adjoint
    return WeakProblem(space, (cost + equation + transposed) * ng.dx, (1 + ng.y * ng.z) * observed * ng.dx).system()


def boundarycontrol2d(unknowns: int) -> System:
    """The heat flux through two walls steers the temperature of a stream."""

    def space_on(mesh: Any) -> Space:
        field = ng.H1(mesh, order=2, dirichlet="west")
        return ng.FESpace([field, ng.H1(mesh, order=2, definedon=mesh.Boundaries("south|north")), field])

    space = fitted(unknowns, bodies.sheet(3, 1), space_on)
    (state, control, adjoint), (state_test, control_test, adjoint_test) = space.TnT()
    operator = state * state_test * ng.dx
    for carried, test in ((state, adjoint_test), (state_test, adjoint)):
        operator += (0.05 * diffusion(carried, test) + 4 * ng.y * (1 - ng.y) * ng.grad(carried)[0] * test) * ng.dx
    operator += (1e-3 * control * control_test - control * adjoint_test - control_test * adjoint) * ng.ds("south|north")
    return WeakProblem(space, operator, ng.sin(2 * ng.x) * ng.y * state_test * ng.dx).system()
