"""Systems with known solutions."""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
import scipy.sparse as sparse

S = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 0]])
S_RHS = np.array([1, 2, 2])
S_SOLUTION = np.array([0.5, 1.5, 0.5])
# x + y is both 2 and 3.
TWICE = np.array([[1, 0, 1, 1], [0, 1, 1, 1], [1, 1, 0, 0], [1, 1, 0, 0]])
CONTRADICTION = np.array([1, 2, 2, 3])


@dataclass
class System:
    W: sparse.csr_array
    x: np.ndarray
    unknowns: int

    @property
    def b(self):
        return self.W @ self.x

    def check(self, x, expected=None):
        """Each field of each column is right."""
        expected = self.x if expected is None else expected
        assert x.shape == expected.shape
        for field in (slice(self.unknowns), slice(self.unknowns, None)):
            error, size = (np.linalg.norm(vector[field], axis=0) for vector in (x - expected, expected))
            assert np.all(error <= 1e-5 * size)


def flow(cells, dimension=2, wind=0):
    """Flow on a staggered grid with one open side, in small integers. Wind makes it unsymmetric."""
    A, B = _blocks(cells, dimension, wind)
    W = sparse.csr_array(sparse.bmat([[A, B.T], [B, None]]), dtype=float)
    W.eliminate_zeros()
    return System(W, np.random.default_rng(0).standard_normal(W.shape[0]), A.shape[0])


@cache
def _blocks(cells, dimension, wind):
    def along(axis, factor):
        factors = [factor if k == axis else sparse.identity(cells) for k in range(dimension)]
        return reduce(lambda left, right: sparse.kron(left, right, format="csr"), factors)

    line = sparse.diags([-1.0 - wind, 2.0 + wind, -1.0], [-1, 0, 1], (cells, cells))
    difference = sparse.diags([-1.0, 1.0], [-1, 0], (cells, cells))
    laplacian = sum(along(axis, line) for axis in range(dimension))
    return sparse.block_diag([laplacian] * dimension), sparse.hstack([along(k, difference) for k in range(dimension)])
