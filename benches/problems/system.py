"""A linear system, and the steps that every generator shares."""

from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a scipy sparse matrix; scipy ships no types

# Quadrature leaves about 1e-16 of a row's size where the exact integral is zero.
CANCELLED = 1e-13


@dataclass(frozen=True)
class System:
    matrix: Matrix
    rhs: Array


def random_numbers() -> np.random.Generator:
    return np.random.default_rng(2502)


def pruned(block: Matrix) -> Matrix:
    """The block without the entries that are only rounding noise in their row."""
    block = sparse.csr_matrix(block, copy=True)
    largest = abs(block).max(axis=1).toarray().ravel()
    block.data[abs(block.data) < CANCELLED * np.repeat(largest, np.diff(block.indptr))] = 0
    block.eliminate_zeros()
    return block


def saddle_point(a: Matrix, b: Matrix, f: Array, g: Array, c: Matrix = None) -> System:
    """[A Bᵀ; B C] with the right-hand side [f; g]."""
    return System(sparse.bmat([[a, b.T], [b, c]], format="csr"), np.concatenate([f, g]))


def selection(indices: Array, order: int) -> Matrix:
    """The rows `indices` of the identity."""
    return sparse.identity(order, format="csr")[indices]


def kronecker(factors: list[Matrix]) -> Matrix:
    return reduce(lambda left, right: sparse.kron(left, right, format="csr"), factors)


def eliminated(system: System, fixed: Array, values: Array) -> System:
    """The system of the other unknowns once x[fixed] = values."""
    free = np.delete(np.arange(len(system.rhs)), fixed)
    rows = system.matrix[free]
    return System(rows[:, free], system.rhs[free] - rows[:, fixed] @ values)


def with_identity_rows(system: System, fixed: Array, values: Array) -> System:
    """x[fixed] = values by replacing the rows alone, which spoils symmetry."""
    is_fixed = np.zeros(len(system.rhs))
    is_fixed[fixed] = 1
    rhs = system.rhs.copy()
    rhs[fixed] = values
    matrix = sparse.csr_matrix(sparse.diags(1 - is_fixed) @ system.matrix + sparse.diags(is_fixed))
    matrix.eliminate_zeros()
    return System(matrix, rhs)


def with_penalty(system: System, fixed: Array, values: Array, penalty: float = 1e30) -> System:
    """x[fixed] = values by a huge diagonal."""
    rows = selection(fixed, len(system.rhs))
    return System(sparse.csr_matrix(system.matrix + penalty * rows.T @ rows), system.rhs + penalty * (rows.T @ values))


def shuffled(system: System) -> System:
    """The same system with all unknowns, multipliers included, in random order."""
    order = random_numbers().permutation(len(system.rhs))
    return System(system.matrix[order][:, order], system.rhs[order])
