"""Incompressible flow with elements other than Taylor and Hood's on simplices."""

from collections.abc import Callable
from typing import Any

import ngsolve as ng
from netgen import occ

from ..system import System
from . import bodies
from .assembly import WeakProblem, prescribed
from .meshing import Space, fitted
from .physics import (
    CHANNEL_INFLOW,
    CHANNEL_WALLS,
    DUCT_INFLOW,
    DUCT_WALLS,
    continuous_pair,
    diffusion,
    transport,
    viscous_flow,
)

VISCOSITY = 2e-3


def _channel_flow(space: Space) -> System:
    inflow = prescribed(space, "west", CHANNEL_INFLOW)
    return WeakProblem(space, viscous_flow(space, VISCOSITY) * ng.dx, start=inflow).system()


def _discontinuous_pressure(walls: str, degree: int, interior_degree: int) -> Callable[[Any], Space]:
    def space_on(mesh: Any) -> Space:
        velocity = ng.VectorH1(mesh, order=degree, orderinner=interior_degree, dirichlet=walls)
        return ng.FESpace([velocity, ng.L2(mesh, order=degree - 1)])

    return space_on


def bubble2d(unknowns: int) -> System:
    """Quadratic velocities with a cubic bubble, and discontinuous linear pressures."""
    pair = _discontinuous_pressure(CHANNEL_WALLS, 2, 3)
    return _channel_flow(fitted(unknowns, bodies.channel(), pair, geometry_order=2, hole_refinement=3))


def vogelius2d(unknowns: int) -> System:
    """Scott and Vogelius's quartic velocities, which are free of divergence pointwise."""
    # Pressure drives the flow: a prescribed inflow would leave a spurious mode in any corner of a single triangle.
    space = fitted(unknowns, bodies.channel(), _discontinuous_pressure("south|north|hole", 4, 4), hole_refinement=3)
    inlet_pressure = 0.3 * space.TestFunction()[0][0] * ng.ds("west")
    return WeakProblem(space, viscous_flow(space, VISCOSITY) * ng.dx, inlet_pressure).system()


def hdg2d(unknowns: int) -> System:
    """Quadratic H(div) velocities, whose tangential continuity an interior penalty on facet unknowns imposes."""

    def space_on(mesh: Any) -> Space:
        cells, edges = (kind(mesh, order=2, dirichlet=CHANNEL_WALLS) for kind in (ng.HDiv, ng.TangentialFacetFESpace))
        return ng.FESpace([cells, ng.L2(mesh, order=1), edges])

    space = fitted(unknowns, bodies.channel(), space_on, geometry_order=2, hole_refinement=3)
    (u, _, u_edge), (v, _, v_edge) = space.TnT()
    normal, tangent = ng.specialcf.normal(2), ng.specialcf.tangential(2)
    u_slip, v_slip = (u - u_edge) * tangent, (v - v_edge) * tangent
    u_stress, v_stress = ((ng.Grad(field) * normal) * tangent for field in (u, v))
    penalty = 36 / ng.specialcf.mesh_size * u_slip * v_slip - u_stress * v_slip - v_stress * u_slip
    operator = viscous_flow(space, VISCOSITY) * ng.dx + VISCOSITY * penalty * ng.dx(element_boundary=True)
    return WeakProblem(space, operator, start=prescribed(space, "west", CHANNEL_INFLOW)).system()


def junction3d(unknowns: int) -> System:
    """The MINI element in a duct with a side branch."""
    branch = bodies.bounded_by("hole", occ.Box((1.5, 0.5, 0.2), (2.1, 3, 0.8)))
    branch.faces.Max(occ.Y).name = "outlet"

    def space_on(mesh: Any) -> Space:
        velocity = ng.VectorH1(mesh, order=1, dirichlet=DUCT_WALLS)
        for component in velocity.components:
            component.SetOrder(ng.TET, 4)
        velocity.Update()
        return ng.FESpace([velocity, ng.H1(mesh, order=1)])

    space = fitted(unknowns, bodies.brick(4, 1, 1) + branch, space_on)
    return WeakProblem(space, viscous_flow(space) * ng.dx, start=prescribed(space, "west", DUCT_INFLOW)).system()


def quadrilaterals2d(unknowns: int) -> System:
    """Q3/Q2 on an unstructured mesh, through a staggered array of pillars."""
    body = bodies.sheet(3, 1)
    for column in range(6):
        for row in range(2):
            body -= bodies.disc(0.5 + 0.4 * column, 0.2 + 0.4 * row + 0.2 * (column % 2), 0.1)
    pair = continuous_pair(CHANNEL_WALLS, 3)
    return _channel_flow(fitted(unknowns, body, pair, geometry_order=3, quadrilaterals=True))


def backstep2d(unknowns: int) -> System:
    """Crouzeix and Raviart's element: a Picard step from Stokes flow over a backward-facing step, at Re 100."""
    body = bodies.sheet(10, 1) - bodies.bounded_by("hole", bodies.sheet(2.5, 1).Move((-1, -0.5, 0)))

    def space_on(mesh: Any) -> Space:
        component = ng.FESpace("nonconforming", mesh, dirichlet=CHANNEL_WALLS)
        return ng.FESpace([component, component, ng.L2(mesh, order=0)])

    space = fitted(unknowns, body, space_on)
    (ux, uy, p), (vx, vy, q) = space.TnT()
    coupling = p * (ng.grad(vx)[0] + ng.grad(vy)[1]) + q * (ng.grad(ux)[0] + ng.grad(uy)[1])
    stokes = (0.01 * (diffusion(ux, vx) + diffusion(uy, vy)) - coupling) * ng.dx
    inflow = prescribed(space, "west", (24 * (ng.y - 0.5) * (1 - ng.y),))
    wind = ng.CF(tuple(WeakProblem(space, stokes, start=inflow).solution().components[:2]))
    convection = (wind * ng.grad(ux)) * vx + (wind * ng.grad(uy)) * vy
    return WeakProblem(space, stokes + convection * ng.dx, start=inflow).system()


def pspg3d(unknowns: int) -> System:
    """Linear velocities and pressures, stabilised, in a stirred drum. The whole diagonal is positive."""
    drum = bodies.post(0, 0, 1, 0, 1.5, "wall") - bodies.ball((0.35, 0, 0.7), 0.25, "wall")
    drum.faces.Max(occ.Z).name = "surface"

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.VectorH1(mesh, order=1, dirichlet="wall"), ng.H1(mesh, order=1)])

    space = fitted(unknowns, drum, space_on)
    (u, p), (v, q) = space.TnT()
    viscosity, wind, spacing = 0.02, ng.CF((-ng.y, ng.x, 0)) * (1 - ng.x**2 - ng.y**2), ng.specialcf.mesh_size
    weight = 1 / (12 * viscosity / spacing**2 + 2 * ng.Norm(wind) / spacing)
    force = ng.z * ng.CF((-ng.y, ng.x, 0))
    momentum = viscosity * diffusion(u, v) + transport(wind, u, v) - p * ng.div(v)
    mass = q * ng.div(u) + weight * (ng.Grad(u) * wind + ng.grad(p)) * ng.grad(q)
    return WeakProblem(space, (momentum + mass) * ng.dx, force * (v + weight * ng.grad(q)) * ng.dx).system()
