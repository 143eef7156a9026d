"""Meshes of the square and the cube [-1, 1]ᵈ."""

import numpy as np
import skfem
from scipy.spatial import Delaunay

from .system import Array, random_numbers


def ticks(cells: int) -> Array:
    return np.linspace(-1, 1, cells + 1)


def boxes(dimension: int, cells: int) -> skfem.Mesh:
    return {2: skfem.MeshQuad, 3: skfem.MeshHex}[dimension].init_tensor(*[ticks(cells)] * dimension)


def simplices(dimension: int, cells: int) -> skfem.Mesh:
    return {2: skfem.MeshTri, 3: skfem.MeshTet}[dimension].init_tensor(*[ticks(cells)] * dimension)


def stretched(cells: int) -> skfem.Mesh:
    """Rectangles crowded at the walls, with aspect ratios up to about 100."""
    crowded = np.tanh(3 * ticks(cells)) / np.tanh(3)
    return skfem.MeshQuad.init_tensor(crowded, crowded)


def shaken(mesh: skfem.Mesh, reach: float) -> skfem.Mesh:
    """The mesh with each coordinate of each inner vertex moved by up to `reach`."""
    is_inner = abs(mesh.p).max(axis=0) < 1 - 1e-12
    return type(mesh)(mesh.p + is_inner * random_numbers().uniform(-reach, reach, mesh.p.shape), mesh.t)


def unstructured(cells: int) -> skfem.Mesh:
    """A Delaunay triangulation of scattered points, nine times as dense at the centre as in the corners."""
    points = shaken(simplices(2, cells), 0.8 / cells).p
    points = points * (2 + points**2) / 3
    return skfem.MeshTri(points, np.ascontiguousarray(Delaunay(points.T).simplices.T))
