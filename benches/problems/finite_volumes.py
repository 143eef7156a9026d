"""Stokes flow by finite volumes on tensor grids of any spacing."""

from collections.abc import Callable
from functools import reduce
from itertools import product

import numpy as np
import scipy.sparse as sparse

from . import meshes
from .system import Array, Matrix, System, kronecker, saddle_point


def staggered_box(ticks: list[Array], viscosity: Callable[[Array], Array] | None = None) -> System:
    """A stirred, closed box. A `viscosity`, given at the cells' centres, brings the whole stress with it."""
    axes = range(len(ticks))
    widths, centres = [np.diff(t) for t in ticks], [(t[1:] + t[:-1]) / 2 for t in ticks]
    spans = [np.diff(np.r_[t[0], c, t[-1]]) for t, c in zip(ticks, centres, strict=True)]
    same = [sparse.identity(len(w)) for w in widths]
    with_walls = [sparse.eye(len(w) + 1, len(w) - 1, -1) for w in widths]
    jumps = [sparse.diags([1.0, -1.0], [0, -1], shape=(len(w) + 1, len(w))) for w in widths]
    faces = [np.meshgrid(*[ticks[a][1:-1] if a == k else centres[a] for a in axes], indexing="ij") for k in axes]
    starts = np.cumsum([0, *(x[0].size for x in faces)])

    def derivative(of: int, along: int) -> Matrix:
        factors = list(same)
        if of == along:
            factors[of] = -sparse.diags(1 / widths[of]) @ jumps[of].T @ with_walls[of]
        else:
            factors[of], factors[along] = with_walls[of], sparse.diags(1 / spans[along]) @ jumps[along]
        return kronecker(factors) @ sparse.eye(starts[of + 1] - starts[of], starts[-1], starts[of])

    def volumes(*shifted: int) -> Array:
        return np.asarray(reduce(np.kron, [spans[a] if a in shifted else widths[a] for a in axes]))

    points = np.array(np.meshgrid(*centres, indexing="ij"))
    fluidity = 1 / viscosity(points).ravel() if viscosity else np.ones(points[0].size)
    momentum = sparse.csr_matrix((starts[-1], starts[-1]))
    for of, along in product(axes, axes):
        shifted = () if of == along else (of, along)
        around = kronecker([abs(jumps[a]) if a in shifted else same[a] for a in axes])
        harmonic_mean = (around @ np.ones_like(fluidity)) / (around @ fluidity)
        stress = derivative(of, along) + derivative(along, of) if viscosity else derivative(of, along)
        momentum += derivative(of, along).T @ sparse.diags(volumes(*shifted) * harmonic_mean) @ stress
    b = sparse.csr_matrix(-sparse.diags(volumes()) @ sum(derivative(k, k) for k in axes))[1:]
    sizes = [reduce(np.kron, [spans[a][1:-1] if a == k else widths[a] for a in axes]) for k in axes]
    forces = [
        size * (np.sin(3 * x[0] + 1) * np.cos(2 * x[-1] + 0.3)).ravel() for size, x in zip(sizes, faces, strict=True)
    ]
    return saddle_point(momentum, b, np.concatenate(forces), np.zeros(b.shape[0]))


def crowded_cube(cells: int) -> System:
    """Cells crowded at the walls, with aspect ratios up to about 30."""
    return staggered_box([np.tanh(2.5 * meshes.ticks(cells))] * 3)


def slab(cells: int) -> System:
    """A gap of eight cells, fifty times as wide as it is thick."""
    return staggered_box([meshes.ticks(cells), meshes.ticks(cells), meshes.ticks(8) / 50])


def viscosity_jump(cells: int) -> System:
    """One half of a square is a million times as viscous as the other."""
    return staggered_box([meshes.ticks(cells)] * 2, lambda x: np.where(x[0] > 0, 1e6, 1.0))


def collocated_channel(cells: int) -> System:
    """Central differences for velocities and pressures in the same cells, with no stabilisation."""
    ones, same = np.ones(cells - 1), sparse.identity(cells)

    def diffusion(is_open: bool) -> Matrix:
        return sparse.diags([-ones, np.r_[3, 2 * ones[1:], 1 if is_open else 3], -ones], [-1, 0, 1])

    def gradient(is_open: bool) -> Matrix:
        return sparse.diags([-ones, np.r_[-1, 0 * ones[1:], -1 if is_open else 1], ones], [-1, 0, 1]) / (2 * cells)

    a = kronecker([diffusion(is_open=True), same]) + kronecker([same, diffusion(is_open=False)])
    b = sparse.vstack([kronecker([gradient(is_open=True), same]), kronecker([same, gradient(is_open=False)])]).T.tocsr()
    b.eliminate_zeros()
    height, inflow = (np.arange(cells) + 0.5) / cells, np.zeros(cells * cells)
    inflow[:cells] = 4 * height * (1 - height)
    return saddle_point(sparse.block_diag([a, a]), b, np.r_[2 * inflow, 0 * inflow], -inflow / cells)
