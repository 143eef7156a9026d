"""One or several vectors, real or complex, as the rows of real numbers that the library takes, and back."""

import math

import numpy as np

from ._arrays import Array, Reals, numbers, reals


def checked_columns(given: object, order: int, name: str) -> Array:
    """A vector of length `order`, or a matrix of such columns."""
    array = numbers(given, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have one or two dimensions, but has the shape {array.shape}")
    if len(array) != order:
        counted = "entries" if array.ndim == 1 else "rows"
        raise ValueError(f"{name} has {len(array)} {counted}, but the matrix has order {order}")
    # The library would find it too, but only after the setup and the earlier columns, and could not name the column.
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        value = "NaN" if np.isnan(array[place]) else array[place]
        raise ValueError(f"entry {place if array.ndim == 2 else place[0]} of {name} is {value}, not finite")
    return array


def to_rows(columns: Array) -> Reals:
    """A row for each column, or if they are complex, two: the real part and the imaginary."""
    rows = np.atleast_2d(columns.T)
    if np.iscomplexobj(rows):
        rows = np.stack([rows.real, rows.imag], axis=1).reshape(2 * len(rows), len(columns))
    return reals(rows, "a vector")


def from_rows(rows: Reals, like: Array) -> Array:
    """The inverse of `to_rows`, for columns of the shape and kind of `like`."""
    joined = rows[0::2] + 1j * rows[1::2] if np.iscomplexobj(like) else rows
    return joined.T.reshape(like.shape)


def column_of(row: int, like: Array) -> int:
    """The column of `like` that a row of `to_rows` came from."""
    return row // 2 if np.iscomplexobj(like) else row


def starting_rows(x0: object, b: Array) -> Reals:
    """Fresh rows for the solution of `b`, holding the guess if there is one."""
    is_complex = np.iscomplexobj(b)
    if x0 is None:
        return np.zeros(((1 + is_complex) * math.prod(b.shape[1:]), len(b)))
    guess = checked_columns(x0, len(b), "the initial guess")
    if guess.shape != b.shape:
        raise ValueError(f"the initial guess has the shape {guess.shape}, but the right-hand side has {b.shape}")
    if np.iscomplexobj(guess) and not is_complex:
        raise TypeError("the initial guess is complex, but the right-hand side is real")
    return to_rows(guess.astype(np.complex128 if is_complex else np.float64, order="F"))
