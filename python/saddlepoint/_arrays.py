"""From what NumPy users pass to the arrays that the library reads. Nothing is changed, or copied without need."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Reals: TypeAlias = NDArray[np.float64]
MatrixLike: TypeAlias = Any  # a SciPy sparse matrix or array, or what np.asarray takes; SciPy ships no types


class Stored(NamedTuple):
    """A square matrix. `outer` and `inner` are the pointers and indices, or for ``coo`` the rows and columns."""

    format: str
    order: int
    outer: Array
    inner: Array
    values: Reals


def numbers(given: object, name: str) -> Array:
    """A dense array of real or complex numbers."""
    array = np.asarray(given.toarray() if sparse.issparse(given) else given)  # type: ignore[attr-defined]
    if array.dtype.kind == "O" and array.ndim > 0:
        is_complex = any(isinstance(entry, complex | np.complexfloating) for entry in array.flat)
        array = array.astype(np.complex128 if is_complex else np.float64)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, but is a {type(given).__name__} of dtype {array.dtype}")
    return array


def reals(array: Array, name: str) -> Reals:
    """The same numbers as contiguous doubles."""
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex, but must be real")
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def square(given: MatrixLike, name: str = "the matrix") -> MatrixLike:
    """A square SciPy matrix in a format that the library reads."""
    matrix = given if sparse.issparse(given) else reals(numbers(given, name), name)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but has the shape {matrix.shape}")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} is not square: {matrix.shape[0]} rows, {matrix.shape[1]} columns")
    return matrix if getattr(matrix, "format", None) in ("csr", "csc", "coo") else sparse.csr_array(matrix)


def stored(matrix: MatrixLike, name: str = "the matrix") -> Stored:
    """The arrays of a result of `square`. SciPy's own conversions would sort the caller's matrix in place."""
    outer, inner = (matrix.row, matrix.col) if matrix.format == "coo" else (matrix.indptr, matrix.indices)
    return Stored(matrix.format, matrix.shape[0], _indices(outer), _indices(inner), reals(matrix.data, name))


def _indices(array: Array) -> Array:
    return np.require(array, np.int32 if array.dtype == np.int32 else np.int64, ["C_CONTIGUOUS", "ALIGNED"])
