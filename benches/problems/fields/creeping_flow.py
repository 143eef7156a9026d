"""Stokes flow in three dimensions, with Taylor-Hood elements."""

import ngsolve as ng
from netgen import occ

from ..system import System
from . import bodies
from .assembly import WeakProblem, prescribed
from .meshing import fitted
from .physics import BRICK_SIDES, DUCT_INFLOW, DUCT_WALLS, continuous_pair, incompressibility, shear, viscous_flow


def bend3d(unknowns: int) -> System:
    """A long, thin domain: a U-shaped pipe."""
    space = fitted(unknowns, bodies.u_bend(), continuous_pair("wall|inlet"), geometry_order=2)
    inflow = prescribed(space, "inlet", (2 - 8 * (ng.y**2 + ng.z**2), 0, 0))
    return WeakProblem(space, viscous_flow(space) * ng.dx, start=inflow).system()


def obstacle3d(unknowns: int) -> System:
    """Cubic velocities past a ball, towards which the mesh is refined."""
    # A round tank has no cells wedged between walls, whose pressures the velocities would not determine.
    outflow = bodies.bounded_by("outlet", occ.Box((3, -5, -5), (5, 5, 5)))
    tank = bodies.ball((0, 0, 0), 4, "wall") - outflow - bodies.ball((-0.8, 0, 0.2), 0.55)
    space = fitted(unknowns, tank, continuous_pair("wall|hole", 3), geometry_order=3, hole_refinement=4)
    stream = prescribed(space, "wall", (1, 0, 0))
    return WeakProblem(space, viscous_flow(space) * ng.dx, start=stream).system()


def brinkman3d(unknowns: int) -> System:
    """A duct blocked by a filter, in which drag outweighs viscosity."""
    body = bodies.embedded(bodies.brick(3.5, 1, 1), filter=occ.Box((1.4, 0, 0), (2.4, 1, 1)))
    for face in body.faces:
        if abs(face.center.x - 1.9) < 0.1:
            face.name = "casing"
    space = fitted(unknowns, body, continuous_pair(f"{DUCT_WALLS}|casing"))
    (u, _), (v, _) = space.TnT()
    operator = viscous_flow(space) * ng.dx + 8e5 * u * v * ng.dx("filter")
    return WeakProblem(space, operator, start=prescribed(space, "west", DUCT_INFLOW)).system()


def inclusions3d(unknowns: int) -> System:
    """Five stiff drops rise in a closed tank. Singular but consistent, since no pressure is pinned."""
    centres = [(0.3, 0.28, 0.25), (0.9, 0.3, 0.4), (0.6, 0.72, 0.3), (0.35, 0.6, 0.72), (0.88, 0.68, 0.75)]
    drops = occ.Glue([bodies.ball(centre, 0.15) for centre in centres])
    space = fitted(unknowns, bodies.embedded(bodies.brick(1.2, 1, 1), drop=drops), continuous_pair(BRICK_SIDES))
    (u, _), (v, _) = space.TnT()
    viscosity = space.mesh.MaterialCF({"drop": 8e3}, default=1)
    operator = (viscosity * shear(u, v) + incompressibility(space)) * ng.dx
    return WeakProblem(space, operator, v[2] * ng.dx("drop")).system()
