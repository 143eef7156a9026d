"""Solves under loads that hide one field, judged field by field."""

from dataclasses import dataclass

import numpy as np
from library import Library
from scipy.sparse.csgraph import connected_components

from problems.system import Array, Matrix, System

from .reference import Reference

# A field is right within the first, or within the second times the error of a refined LU.
RIGHT = (1e-4, 100)
# An error is compared with its estimate from this size, and while a refined LU still finds two digits of each field.
MEASURABLE = (1e-12, 1e-2)
# The share of the primal unknowns from which a disconnected part of them is a field.
LARGE = 0.05


@dataclass(frozen=True)
class Trial:
    load: str
    status: int
    iterations: int
    is_right: bool
    error_over_estimate: float | None


def fields(matrix: Matrix, constraints: Array) -> list[Array]:
    """The multipliers, and the large parts of the (1,1) block, unless those are one vector's components."""
    primal = np.setdiff1d(np.arange(matrix.shape[0]), constraints)
    block = matrix[primal][:, primal]
    count, labels = connected_components(block != 0, directed=False)
    large = np.flatnonzero(np.bincount(labels, minlength=count) > LARGE * len(primal))
    parts = [primal[labels == label] for label in large]
    traces = [abs(matrix.diagonal()[part]).sum() for part in parts]
    return [*(parts if len(parts) > 1 and max(traces) > 1.3 * min(traces) else [primal]), constraints]


def loads(system: System, solution: Array, constraints: Array, scales: Array) -> dict[str, Array]:
    pressure = np.zeros(len(solution))
    pressure[constraints] = 1 + 0.3 * np.sin(5 * constraints / len(solution))
    static = system.matrix @ pressure * np.linalg.norm(solution / scales) / np.linalg.norm(pressure / scales)
    return {
        "the problem's own": system.rhs,
        "`W·1`": system.matrix @ np.ones(len(solution)),
        "own, and a static load 1e4 times as large": system.rhs + 1e4 * static,
        "own, and a static load 1e9 times as large": system.rhs + 1e9 * static,
        "the static load alone: at rest": static,
        "multipliers zero": system.matrix @ np.where(pressure == 0, solution, 0),
    }


def trials(library: Library, system: System) -> list[Trial]:
    matrix, results = system.matrix.tocsr(), []
    with library.solver(matrix, {}) as solver:
        constraints = library.constraints(solver)
    reference, sets = Reference(matrix), fields(matrix, constraints)
    for load, rhs in loads(system, reference.exact(system.rhs), constraints, reference.cols).items():
        with library.solver(matrix, {}) as solver:
            status, x = library.solve(solver, rhs)
            iterations, estimate = (library.stat(solver, name) for name in ("iterations", "error_estimate"))
        exact = reference.exact(rhs)
        sizes, misses, lu_misses = (
            np.array([np.linalg.norm(vector[field]) for field in sets])
            for vector in (exact, x - exact, reference.refined(rhs) - exact)
        )
        # A field that a refined LU gets no digit of is zero but for rounding.
        is_noise = lu_misses >= 0.1 * sizes
        is_right = (is_noise | (misses <= np.maximum(RIGHT[0] * sizes, RIGHT[1] * lu_misses))).all()
        error = (misses / sizes).max() if (lu_misses < MEASURABLE[1] * sizes).all() else 0
        ratio = error / estimate if error > MEASURABLE[0] else None
        results.append(Trial(load, status, round(iterations), bool(is_right), ratio))
    return results
