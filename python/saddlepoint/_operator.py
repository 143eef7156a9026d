"""A map of columns as SciPy's `LinearOperator`, whose products may come in batches from SciPy 1.18 on."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._arrays import Array, numbers
from ._columns import checked_columns

NAME = "the vector"


def linear_operator(order: int, apply: Callable[[Array, bool], Array]) -> LinearOperator:
    """`apply` takes a vector or a matrix of columns, and whether to apply the transpose."""

    def along(axis: int, given: object, transposed: bool) -> Array:
        vectors = np.moveaxis(numbers(given, NAME), axis, 0)
        columns = vectors.reshape(len(vectors), math.prod(vectors.shape[1:])) if vectors.ndim > 2 else vectors
        images = apply(checked_columns(columns, order, NAME), transposed)
        return np.moveaxis(images.reshape(vectors.shape), 0, axis)

    def on_vectors(given: Array, transposed: bool) -> Array:
        """Of the shape ``(..., order)``, or one column."""
        return along(0 if given.shape == (order, 1) else -1, given, transposed)

    def on_matrices(given: Array, transposed: bool) -> Array:
        """Of the shape ``(..., order, count)``."""
        return along(-2, given, transposed)

    return LinearOperator(
        (order, order),
        matvec=partial(on_vectors, transposed=False),
        rmatvec=partial(on_vectors, transposed=True),
        matmat=partial(on_matrices, transposed=False),
        rmatmat=partial(on_matrices, transposed=True),
        dtype=np.float64,
    )
