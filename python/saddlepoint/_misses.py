"""What a solve that misses its tolerance raises, or warns of."""

import enum
import warnings
from collections.abc import Sequence

import numpy as np
from scipy.linalg import LinAlgWarning

from . import _native
from ._arrays import Array
from ._columns import column_of


class Status(enum.IntEnum):
    """The cause of a miss, numbered as in C."""

    ITERATION_LIMIT = 1
    """`max_iterations` ran out."""
    STALLED = 2
    """No permitted method makes progress."""
    INCONSISTENT = 3
    """The system has no solution; `x` solves the nearest one that has."""
    ROUNDING_LIMIT = 4
    """No vector of doubles has as small a residual as was asked for, and some field is not within its tolerance."""
    STOPPED = 5
    """The callback raised `StopIteration`."""


class ConvergenceError(np.linalg.LinAlgError):
    """A solve ran and missed its tolerance.

    Attributes
    ----------
    x
        The best iterate: dense, all finite, and of the shape of `b`. Columns that did not miss hold their solutions.
    columns
        The columns of `b` that missed, or that a stop left unsolved; ``(0,)`` for a vector.
    status, iterations, residual, error_estimate
        Of the first miss, or of the stop: the cause, the count, the true relative residual, the worst field's error.
    """

    x: Array
    columns: tuple[int, ...]
    status: Status
    iterations: int
    residual: float
    error_estimate: float


class RoundingWarning(LinAlgWarning):
    """No vector of doubles meets `rtol`, but each field of the solution is within `error_tolerance`."""


def judge(outcomes: Sequence[_native.Outcome], x: Array, error_tolerance: str) -> None:
    """Raises or warns unless every column converged. The warning points at the caller of the public function."""
    unmet = [(row, outcome) for row, outcome in enumerate(outcomes) if outcome.status]
    if misses := [(row, outcome) for row, outcome in unmet if not _is_fit_for_use(outcome, error_tolerance)]:
        raise _error(misses, x)
    if unmet:
        warnings.warn(_message(*unmet[0], x), RoundingWarning, stacklevel=4)


def _is_fit_for_use(outcome: _native.Outcome, error_tolerance: str) -> bool:
    try:
        asked = float(error_tolerance) or np.inf
    except ValueError:  # auto
        asked = np.inf
    # The library calls good whatever meets the default tolerance, but a tighter one of the caller must hold too.
    return outcome.status == Status.ROUNDING_LIMIT and outcome.is_good and outcome.error_estimate <= asked


def _error(misses: Sequence[tuple[int, _native.Outcome]], x: Array) -> ConvergenceError:
    row, outcome = misses[-1] if misses[-1][1].status == Status.STOPPED else misses[0]
    columns = {column_of(missed, x) for missed, _ in misses}
    if outcome.status == Status.STOPPED:
        columns.update(range(column_of(row, x), x.size // len(x)))
    error = ConvergenceError(_message(row, outcome, x))
    error.x, error.columns, error.status = x, tuple(sorted(columns)), Status(outcome.status)
    error.iterations, error.residual = outcome.iterations, outcome.residual
    error.error_estimate = outcome.error_estimate
    return error


def _message(row: int, outcome: _native.Outcome, x: Array) -> str:
    column = f"column {column_of(row, x)}: " if x.ndim == 2 else ""
    part = ("real part: ", "imaginary part: ")[row % 2] if np.iscomplexobj(x) else ""
    return column + part + outcome.message
