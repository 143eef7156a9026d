"""From a weak form to the linear system of its free unknowns."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import ngsolve as ng
import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

from ..system import Array, System
from .meshing import Space

Form: TypeAlias = Any
Field: TypeAlias = Any


@dataclass(frozen=True)
class WeakProblem:
    """The system is for the correction to `start`, which carries the boundary values."""

    space: Space
    operator: Form
    load: Form = None
    start: Field = None

    def system(self) -> System:
        return self._reduced()[0]

    def solution(self) -> Field:
        system, free = self._reduced()
        state = ng.GridFunction(self.space)
        if self.start is not None:
            state.vec.data = self.start.vec
        state.vec.FV().NumPy()[free] += spsolve(system.matrix.tocsc(), system.rhs)
        return state

    def _reduced(self) -> tuple[System, Array]:
        bilinear, linear = ng.BilinearForm(self.space), ng.LinearForm(self.space)
        bilinear += self.operator
        if self.load is not None:
            linear += self.load
        entries, columns, row_starts = bilinear.Assemble().mat.CSR()
        arrays = (np.array(entries), np.array(columns), np.array(row_starts, np.int64))
        whole = sparse.csr_matrix(arrays, shape=(self.space.ndof, self.space.ndof))
        whole.eliminate_zeros()
        rhs = np.array(linear.Assemble().vec)
        if self.start is not None:
            rhs -= whole @ self.start.vec.FV().NumPy()
        free = np.flatnonzero(list(self.space.FreeDofs()))
        # Cells with every velocity on a wall leave their pressures without an equation.
        free = free[whole[free][:, free].getnnz(axis=1) > 0]
        return System(whole[free][:, free], rhs[free]), free


def prescribed(space: Space, boundary: str, values: tuple[Any, ...]) -> Field:
    """Zero, except that the first field has these values on the boundary."""
    state = ng.GridFunction(space)
    state.components[0].Set(ng.CF(values), ng.BND, definedon=space.mesh.Boundaries(boundary))
    return state


def with_pinned_pressure(space: Space) -> Space:
    """Fixes the first unknown of the second field, which an enclosed flow leaves free up to a constant."""
    space.FreeDofs().Clear(space.components[0].ndof)
    return space
