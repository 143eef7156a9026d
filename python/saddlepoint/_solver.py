"""`Solver`, and `solve` for one system."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, NoReturn, TypeAlias

import numpy as np
import scipy.sparse as sparse
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import Array, MatrixLike, square, stored
from ._columns import checked_columns, from_rows, starting_rows, to_rows
from ._empty import EmptySolver
from ._misses import judge
from ._operator import linear_operator
from ._options import LiveOptions, for_setup
from ._statistics import COSTLY, Statistics
from ._turns import POLL_SECONDS, Monitor, Turns

Callback: TypeAlias = Callable[[int, float], object]
Trans: TypeAlias = Literal["N", "T", "H"]

# Below this many stored entries no factorization keeps Ctrl-C waiting, and a helper thread would show in the time.
LONG_FROM_ENTRIES = 50_000
RHS = "the right-hand side"


class Inertia(NamedTuple):
    """The numbers of eigenvalues of each sign."""

    positive: int
    negative: int
    zero: int


class Solver:
    """A matrix with its preconditioner, ready for any number of right-hand sides.

    It copies what it needs of the matrix. Threads that share a solver take turns.

    Parameters
    ----------
    W
        The whole real square matrix, sparse or dense. Its constraint rows may stand anywhere, with either sign.
    **options
        Any option of the library, such as ``rtol=1e-10``, ``max_iterations=200``, ``threads=1``, ``fallback=False``
        or ``storage="triangle"``. An unknown name raises an error that lists them all. These take arrays:

        constraints
            The constraint rows, as indices, a mask or a slice. By default they are found from the values.
        fields
            The field of each unknown, as an integer from 0. Each field is then solved to its own relative accuracy.
        near_nullspace
            Columns that the (1,1) block nearly annihilates, each of the order of `W`.
        coordinates
            For elasticity, a row of 2 or 3 for each node. The unknowns must be its displacements, node after node.
        schur_hint
            A matrix of the shape of `W` whose (2,2) block is like the Schur complement, such as a pressure mass matrix.

    Raises
    ------
    ValueError, TypeError
        For a matrix that is complex, not square or not finite, or a bad option.
    MemoryError
        If no method fits.
    """

    def __init__(self, W: MatrixLike, **options: object) -> None:
        matrix = stored(square(W))
        chosen = for_setup(options, matrix.order)
        self._order, self._turns = matrix.order, Turns()
        # The paper's method fills in, so it can be slow on a small matrix too.
        self._takes_long = len(matrix.values) >= LONG_FROM_ENTRIES or str(options.get("method")) == "paper"
        self._native: _native.Solver | EmptySolver = (
            self._turns.run(lambda: _native.Solver(matrix, chosen), self._takes_long) if matrix.order else EmptySolver()
        )
        self._options = LiveOptions(self._native, options)

    def solve(
        self,
        b: MatrixLike,
        trans: Trans = "N",
        *,
        x0: ArrayLike | None = None,
        callback: Callback | None = None,
        **options: object,
    ) -> Any:
        """Solves ``W x = b``.

        Parameters
        ----------
        b
            A vector, or a matrix of several columns, real or complex.
        trans
            ``"T"`` or ``"H"`` solves with the transpose of `W`, on the same setup.
        x0
            A guess, of the shape of `b`.
        callback
            Called on this thread after each iteration, as ``callback(iteration, residual)``, with an estimate of the
            relative residual. What it returns is ignored. It may raise `StopIteration` to end with the best iterate.
        **options
            Those of `set_options`, for this solve alone.

        Returns
        -------
        x
            Of the shape of `b`, in double precision. It is sparse if `b` is sparse and has several columns.

        Raises
        ------
        ConvergenceError
            If the tolerance is missed. It has the best iterate and the cause.

        Warns
        -----
        RoundingWarning
            If no vector of doubles meets `rtol`, but each field is within `error_tolerance`.
        """
        return _like(b, self._solve(checked_columns(b, self._order, RHS), trans, x0, callback, options))

    def _solve(
        self, b: Array, trans: Trans, x0: object, callback: Callback | None, options: dict[str, object]
    ) -> Array:
        if trans not in ("N", "T", "H"):
            raise ValueError(f"trans is {trans!r}, but must be 'N', 'T' or 'H'")
        if not (callback is None or callable(callback)):
            raise TypeError(f"the callback must be callable, but is a {type(callback).__name__}")
        b_rows, x_rows = to_rows(b), starting_rows(x0, b)

        def report(iteration: int, residual: float) -> bool:
            try:
                if callback is not None:
                    callback(iteration, residual)
            except StopIteration:
                return False
            return True

        def work(monitor: Monitor) -> tuple[list[_native.Outcome], str]:
            seconds = POLL_SECONDS if callback is None else 0.0
            with self._options.changed(options | {"initial_guess": x0 is not None}) as values:
                return self._native.solve(b_rows, x_rows, trans != "N", monitor, seconds), values["error_tolerance"]

        outcomes, error_tolerance = self._turns.run_watched(work, report, self._takes_long)
        x = from_rows(x_rows, b)
        judge(outcomes, x, error_tolerance)
        return x

    def update(self, W: MatrixLike) -> None:
        """Takes the next matrix of a sequence, of the same order and any pattern, and keeps whatever is still good.

        After an error the solver still holds the previous matrix.
        """
        matrix = stored(square(W))
        self._takes_long |= len(matrix.values) >= LONG_FROM_ENTRIES
        self._turns.run(lambda: self._native.update(matrix), self._takes_long)

    def set_options(self, **options: object) -> None:
        """Changes `rtol`, `atol`, `error_tolerance`, `verify`, `max_iterations`, `restart` or `fallback`."""
        self._turns.run(lambda: self._options.change(options), is_long=False)

    def as_operator(self) -> LinearOperator:
        """The preconditioner, about the inverse of `W`, as the `M` of SciPy's `gmres`, `bicgstab` or `bicg`.

        It follows `update`. Except under ``method="paper"`` it is linear, and only `solve`, `update` and `inertia`
        change it. It is not definite, so it does not suit `minres` or `cg`.
        """

        def apply(r: Array, transposed: bool) -> Array:
            r_rows, z_rows = to_rows(r), starting_rows(None, r)
            self._turns.run(lambda: self._native.apply(r_rows, z_rows, transposed), is_long=False)
            return from_rows(z_rows, r)

        return linear_operator(self._order, apply)

    def inertia(self) -> Inertia:
        """Counts the positive, negative and zero eigenvalues of a symmetric matrix.

        This factorizes the whole matrix, and later solves use that factor. It raises `ValueError` under
        ``fallback=False``, and for a matrix that is not symmetric to rounding.
        """
        return Inertia(*self._turns.run(self._native.inertia, self._takes_long))

    def summary(self) -> str:
        """Several lines on what was found and built: the split, the method, the plans weighed, the memory."""
        return self._turns.run(self._native.summary, self._takes_long)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix."""
        return self._order, self._order

    @property
    def method(self) -> str:
        """The method in use, such as ``"schur/multigrid"``."""
        return self._turns.run(self._native.method, is_long=False)

    @property
    def constraints(self) -> NDArray[np.intp]:
        """The constraint rows, increasing."""
        return self._turns.run(self._native.constraints, is_long=False).astype(np.intp)

    @property
    def fields(self) -> NDArray[np.int32]:
        """The field of each unknown: the labels that were given, or else those found, with the multipliers last."""
        return self._turns.run(self._native.fields, is_long=False)

    @property
    def stats(self) -> Statistics:
        """The statistics by name, such as ``stats["iterations"]`` or ``stats["error_estimate"]``."""
        return Statistics(lambda name: self._turns.run(lambda: self._native.stat(name), name in COSTLY))

    def __repr__(self) -> str:
        if self._turns.is_taken():
            return f"<saddlepoint.Solver of order {self._order}, busy>"
        sizes = f"{self.stats['nonzeros']} nonzeros, {self.stats['constraints']} constraints"
        return f"<saddlepoint.Solver of order {self._order}, {sizes}, method {self.method}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver cannot be pickled or copied; send the matrix, or let a forked process inherit it")


def solve(
    A: MatrixLike,
    b: MatrixLike,
    permc_spec: str | None = None,
    use_umfpack: bool = True,
    *,
    trans: Trans = "N",
    x0: ArrayLike | None = None,
    callback: Callback | None = None,
    **options: object,
) -> Any:
    """Solves ``A x = b`` for the whole saddle point matrix `A`, in place of `scipy.sparse.linalg.spsolve`.

    This is ``Solver(A, **options).solve(b, trans, x0=x0, callback=callback)``; see those for the arguments.
    So that a call of `spsolve` can stand as it is, `permc_spec` and `use_umfpack` are ignored, and a `b` of the shape
    ``(n, 1)`` gives a vector. A missed tolerance raises `ConvergenceError`, which has the best iterate and the cause.
    """
    matrix = square(A)
    columns = checked_columns(b, matrix.shape[0], RHS)
    if columns.shape[1:] == (1,):
        columns, x0 = columns[:, 0], None if x0 is None else np.ravel(x0)
    return _like(b, Solver(matrix, **options)._solve(columns, trans, x0, callback, {}))


def _like(b: MatrixLike, x: Array) -> Any:
    """As from `spsolve`, the solution is sparse for several sparse columns."""
    if not sparse.issparse(b) or x.shape[1:] in ((), (1,)):
        return x
    return sparse.csc_array(x) if isinstance(b, sparse.sparray) else sparse.csc_matrix(x)
