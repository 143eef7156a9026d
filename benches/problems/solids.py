"""Linear elasticity with multipliers. Each stiffness matrix is singular: only the constraints hold the bodies."""

import numpy as np
import scipy.sparse as sparse
import skfem

from . import forms, meshes
from .system import Array, Matrix, System, eliminated, pruned, saddle_point, selection

POISSON_RATIO = 0.3
STEEL_SHEAR_MODULUS = 8.1e10
STEEL_WEIGHT = 7.7e4


def _body(dimension: int, cells: int) -> skfem.Basis:
    mesh = meshes.boxes(dimension, cells)
    return skfem.Basis(mesh, mesh.elem(), intorder=2)


def _face(body: skfem.Basis, axis: int, side: int) -> Array:
    """The nodes where coordinate `axis` is `side`, sorted by their coordinates."""
    nodes = np.flatnonzero(np.isclose(body.doflocs[axis], side))
    return nodes[np.lexsort(body.doflocs[::-1, nodes])]


def _hats(cells: int, at: Array) -> Matrix:
    """The hat functions of a uniform grid on [-1, 1], one row for each point."""
    return pruned(np.column_stack([np.interp(at, meshes.ticks(cells), hat) for hat in np.identity(cells + 1)]))


def tied(cells: int) -> System:
    """A steel cantilever of two unit cubes whose meshes differ. Multipliers clamp one and tie the other to it."""
    root, tip = _body(3, cells), _body(3, cells + 3)
    nodes = root.N + tip.N
    line = _hats(cells, meshes.ticks(cells + 3))
    clamp = selection(_face(root, 0, -1), nodes)
    tie = selection(root.N + _face(tip, 0, -1), nodes) - sparse.kron(line, line) @ selection(_face(root, 0, 1), nodes)
    b = forms.on_each_component(sparse.vstack([clamp, tie]), root)
    # The meshes have side 2, which doubles the stiffness and multiplies the volume by 8.
    a = sparse.block_diag([forms.strain_energy(body, STEEL_SHEAR_MODULUS / 2, POISSON_RATIO) for body in (root, tip)])
    f = np.concatenate([forms.load(body, [0.0, 0.0, -STEEL_WEIGHT / 8]) for body in (root, tip)])
    return saddle_point(a, b, f, np.zeros(b.shape[0]))


def periodic(dimension: int, cells: int) -> System:
    """A sheared periodic cell with an inclusion 50 times as stiff. Multipliers join opposite faces and pin a node."""
    body = _body(dimension, cells)
    centres = forms.points(body).mean(axis=2, keepdims=True)
    a = forms.strain_energy(body, np.where(np.linalg.norm(centres - 0.1, axis=0) < 0.6, 50.0, 1.0), POISSON_RATIO)
    place = np.rint((body.doflocs + 1) * cells / 2).astype(int)
    node_at = np.empty([cells + 1] * dimension, dtype=int)
    node_at[tuple(place)] = np.arange(body.N)
    images = np.flatnonzero((place == cells).any(axis=0))
    originals = node_at[tuple(place[:, images] % cells)]
    rows = sparse.vstack([selection(images, body.N) - selection(originals, body.N), selection(originals[:1], body.N)])
    b = forms.on_each_component(rows, body)
    mean_shear = 0.01 * np.roll(body.doflocs, 1, axis=0).T.ravel()
    return saddle_point(a, b, np.zeros(a.shape[0]), b @ mean_shear)


def mortar_contact(cells: int) -> System:
    """A steel block pressed without friction on a softer one, in 2D, with the whole interface in contact."""
    upper_cells = 4 * cells // 3 + 1
    lower, upper = _body(2, cells), _body(2, upper_cells)
    order = 2 * (lower.N + upper.N)
    # Two Gauss points between each pair of breakpoints integrate products of hats exactly.
    breaks = np.union1d(meshes.ticks(cells), meshes.ticks(upper_cells))
    half = np.diff(breaks) / 2
    gauss = np.concatenate([breaks[:-1] + half * (1 + sign / np.sqrt(3)) for sign in (-1, 1)])
    tests = _hats(upper_cells, gauss).T @ sparse.diags(np.tile(half, 2))
    above = _hats(upper_cells, gauss) @ selection(2 * (lower.N + _face(upper, 1, -1)) + 1, order)
    below = _hats(cells, gauss) @ selection(2 * _face(lower, 1, 1) + 1, order)
    b = pruned(tests @ (above - below))
    bodies = ((lower, STEEL_SHEAR_MODULUS / 10), (upper, STEEL_SHEAR_MODULUS))
    a = sparse.block_diag([forms.strain_energy(body, shear, POISSON_RATIO) for body, shear in bodies])
    f = np.zeros(order)
    top = _face(upper, 1, 1)
    f[2 * (lower.N + top) + 1] = -1e6 * (1 - upper.doflocs[0, top] ** 2) / upper_cells
    ground = 2 * _face(lower, 1, -1)
    fixed = np.concatenate([ground, ground + 1, 2 * (lower.N + _face(upper, 0, -1)[-1:])])
    return eliminated(saddle_point(a, b, f, np.zeros(b.shape[0])), fixed, np.zeros(len(fixed)))
