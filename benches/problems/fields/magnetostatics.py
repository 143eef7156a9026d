"""Curl-curl problems with edge elements. A multiplier fixes the gauge, and the (1,1) block has a huge kernel."""

from collections.abc import Callable
from typing import Any

import ngsolve as ng
from netgen import occ

from ..system import System
from . import bodies
from .assembly import Form, WeakProblem
from .meshing import Space, fitted
from .physics import BRICK_SIDES


def _potential_and_gauge(degree: int) -> Callable[[Any], Space]:
    def space_on(mesh: Any) -> Space:
        potential = ng.HCurl(mesh, order=degree, type1=True, dirichlet=BRICK_SIDES)
        return ng.FESpace([potential, ng.H1(mesh, order=degree, dirichlet=BRICK_SIDES)])

    return space_on


def _gauged(space: Space, iron_permeability: float) -> Form:
    (potential, gauge), (test, gauge_test) = space.TnT()
    energy = ng.curl(potential) * ng.curl(test) / space.mesh.MaterialCF({"iron": iron_permeability}, default=1)
    return (energy + ng.grad(gauge) * test + ng.grad(gauge_test) * potential) * ng.dx


def magnet3d(unknowns: int) -> System:
    """A solenoid on a square iron bar, with second-order elements."""
    winding = bodies.post(1, 1, 0.42, 0.75, 1.25) - bodies.post(1, 1, 0.28, 0, 2)
    body = bodies.embedded(bodies.brick(2, 2, 2.2), iron=occ.Box((0.87, 0.87, 0.55), (1.13, 1.13, 1.6)), coil=winding)
    space = fitted(unknowns, body, _potential_and_gauge(2), geometry_order=2)
    current = ng.CF((1 - ng.y, ng.x - 1, 0))
    return WeakProblem(space, _gauged(space, 1200), current * space.TestFunction()[0] * ng.dx("coil")).system()


def busbars2d(unknowns: int) -> System:
    """A current loop in the plane beside two iron bars, with third-order elements."""
    bars = occ.Glue([occ.Rectangle(0.25, 1.2).Face().Move((x, 0.4, 0)) for x in (0.5, 2.2)])
    loop = bodies.disc(1.45, 1, 0.5) - bodies.disc(1.45, 1, 0.35)
    body = bodies.embedded(bodies.sheet(3, 2), iron=bars, coil=loop)
    space = fitted(unknowns, body, _potential_and_gauge(3), geometry_order=3)
    current = ng.CF((1 - ng.y, ng.x - 1.45))
    return WeakProblem(space, _gauged(space, 300), current * space.TestFunction()[0] * ng.dx("coil")).system()
