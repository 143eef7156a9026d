"""Solves large sparse saddle point systems ``[A B; -C.T 0]``, with no option set.

`solve` stands in for `scipy.sparse.linalg.spsolve`. `Solver` keeps the setup for more right-hand sides and matrices.

>>> import saddlepoint
>>> saddlepoint.solve([[1, 0, 1], [0, 1, 1], [1, 1, 0]], [1, 2, 2]).round(6)
array([0.5, 1.5, 0.5])
"""

from ._misses import ConvergenceError, RoundingWarning, Status
from ._native import VERSION
from ._solver import Inertia, Solver, solve
from ._statistics import Statistics

__all__ = ["ConvergenceError", "Inertia", "RoundingWarning", "Solver", "Statistics", "Status", "solve"]
__version__ = VERSION
