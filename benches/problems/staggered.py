"""Stokes flow by finite differences on a marker-and-cell grid."""

import numpy as np
import scipy.sparse as sparse

from .system import Matrix, System, kronecker, saddle_point


def marker_and_cell(dimension: int, cells: int) -> System:
    """A lid-driven unit cavity, numbered one component after another."""
    axes = range(dimension)
    faces_to_cells = cells * sparse.diags([1.0, -1.0], [0, -1], shape=(cells, cells - 1))
    # A wall lies half a cell from the nearest tangential velocity, so its ghost value mirrors that one.
    mirror = np.zeros(cells)
    mirror[[0, -1]] = 2.0 * cells**2
    normal = faces_to_cells.T @ faces_to_cells
    tangential = faces_to_cells @ faces_to_cells.T + sparse.diags(mirror)

    def along(axis: int, operator: Matrix, shape: list[int]) -> Matrix:
        return kronecker([operator if i == axis else sparse.identity(shape[i]) for i in axes])

    shapes = [[cells - (i == component) for i in axes] for component in axes]
    a = [sum(along(i, normal if i == k else tangential, shapes[k]) for i in axes) for k in axes]
    b = sparse.hstack([-along(k, faces_to_cells, shapes[k]) for k in axes], format="csr")[1:]
    forces = [np.zeros(shape) for shape in shapes]
    forces[0][..., -1] = mirror[-1]
    return saddle_point(sparse.block_diag(a), b, np.concatenate(forces, axis=None), np.zeros(b.shape[0]))


def porous_plug(cells: int) -> System:
    """Brinkman flow in that cavity in 3D, through layers whose drag is 1e-3 to 1e3 times a cell's friction."""
    stokes = marker_and_cell(3, cells)
    friction = stokes.matrix.diagonal()
    depth = 3 * np.arange(len(friction)) / np.count_nonzero(friction) % 1
    return System(sparse.csr_matrix(stokes.matrix + sparse.diags(friction * 1e3 ** np.sin(9 * depth))), stokes.rhs)
