"""Meshes a body so that a space on it has about a given number of unknowns."""

from collections.abc import Callable
from typing import Any, TypeAlias

import ngsolve as ng
from netgen import occ

from .bodies import Shape, facets

Space: TypeAlias = Any

ATTEMPTS = 5
CLOSE_ENOUGH = 0.06
FIRST_CELLS = 300


def fitted(
    unknowns: int,
    body: Shape,
    space_on: Callable[[Any], Space],
    *,
    geometry_order: int = 1,
    hole_refinement: float = 1.0,
    quadrilaterals: bool = False,
) -> Space:
    """The closest of a few attempts, since the count moves in jumps and small features put a floor under it."""
    dimension = 3 if len(body.solids) else 2
    volume = sum(part.mass for part in (body.solids if dimension == 3 else body.faces))
    spacing, attempts = (volume / FIRST_CELLS) ** (1 / dimension), []
    for _ in range(ATTEMPTS):
        if hole_refinement > 1:
            facets(body)["hole"].maxh = spacing / hole_refinement
        geometry = occ.OCCGeometry(body, dim=dimension)
        # The threads of the mesher spin while they wait, which on a busy machine takes far longer than the meshing.
        netgen_mesh = geometry.GenerateMesh(
            maxh=spacing, curvaturesafety=1, quad_dominated=quadrilaterals, parallel_meshing=False
        )
        mesh = ng.Mesh(netgen_mesh)
        mesh.Curve(geometry_order)
        space = space_on(mesh)
        excess = max(space.FreeDofs().NumSet(), 1) / unknowns
        attempts.append((abs(excess - 1), space))
        if abs(excess - 1) < CLOSE_ENOUGH:
            break
        spacing *= excess ** (1 / dimension)
    return min(attempts, key=lambda attempt: attempt[0])[1]
