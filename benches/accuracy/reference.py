"""The solution to nearly all its digits, and the one that a scaled LU gives after ordinary refinement."""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from problems.system import Array, Matrix

EQUILIBRATION_SWEEPS = 12
# Splits a double into two halves whose products are exact (Veltkamp).
SPLITTER = 2.0**27 + 1


def _halves(values: Array) -> tuple[Array, Array]:
    spread = SPLITTER * values
    high = spread - (spread - values)
    return high, values - high


def exact_residual(matrix: Matrix, rhs: Array, x: Array) -> Array:
    """b - W x as if in twice the precision."""
    operands, rows = x[matrix.indices], np.repeat(np.arange(len(rhs)), np.diff(matrix.indptr))
    products, (a_high, a_low), (x_high, x_low) = matrix.data * operands, _halves(matrix.data), _halves(operands)
    errors = (a_high * x_high - products) + a_high * x_low + a_low * x_high + a_low * x_low
    # Rounded to a grid that is coarse enough for their row, the terms add up exactly.
    grid = 2.0 ** (np.frexp(np.bincount(rows, abs(products), len(rhs)) + abs(rhs))[1] + 2)
    coarse, coarse_rhs = (grid[rows] + products) - grid[rows], (grid + rhs) - grid
    rest = (rhs - coarse_rhs) - np.bincount(rows, (products - coarse) + errors, len(rhs))
    return np.asarray((coarse_rhs - np.bincount(rows, coarse, len(rhs))) + rest)


class Reference:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.rows, self.cols = matrix, np.ones(matrix.shape[0]), np.ones(matrix.shape[0])
        for _ in range(EQUILIBRATION_SWEEPS):
            sizes = abs(self._scaled())
            self.rows /= 2.0 ** np.round(np.log2(sizes.max(axis=1).toarray().ravel()) / 2)
            self.cols /= 2.0 ** np.round(np.log2(sizes.max(axis=0).toarray().ravel()) / 2)
        self.factor = splu(self._scaled().tocsc())

    def _scaled(self) -> Matrix:
        return sparse.diags(self.rows) @ self.matrix @ sparse.diags(self.cols)

    def _inverse(self, residual: Array) -> Array:
        return np.asarray(self.cols * self.factor.solve(self.rows * residual))

    def refined(self, rhs: Array) -> Array:
        x = np.zeros(len(rhs))
        for _ in range(3):
            x += self._inverse(rhs - self.matrix @ x)
        return x

    def exact(self, rhs: Array) -> Array:
        x = np.zeros(len(rhs))
        for _ in range(6):
            x += self._inverse(exact_residual(self.matrix, rhs, x))
        return x
