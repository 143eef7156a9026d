"""The system of order 0, which the library refuses and `spsolve` solves, as when an active set is empty."""

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Reals, Stored
from ._turns import Monitor


class EmptySolver:
    """Stands in for `_native.Solver`."""

    def update(self, matrix: Stored) -> None:
        if matrix.order:
            raise ValueError(f"the new matrix has order {matrix.order}, but the solver's has order 0")

    def solve(self, b: Reals, x: Reals, transposed: bool, monitor: Monitor, seconds: float) -> list[_native.Outcome]:
        return []

    def apply(self, r: Reals, z: Reals, transposed: bool) -> None:
        """`z` has no entry to write."""

    def inertia(self) -> tuple[int, int, int]:
        return 0, 0, 0

    def set_option(self, name: str, value: str) -> None:
        _native.Options().set(name, value)
        if name not in _native.live_defaults():
            raise ValueError(f"option `{name}` is fixed at the setup")

    def stat(self, name: str) -> float:
        return 0.0

    def summary(self) -> str:
        return "matrix            order 0, 0 nonzeros\n"

    def method(self) -> str:
        return "none"

    def constraints(self) -> NDArray[np.uintp]:
        return np.zeros(0, np.uintp)

    def fields(self) -> NDArray[np.int32]:
        return np.zeros(0, np.int32)
