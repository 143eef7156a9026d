"""A Newton step at a realistic state: nested iteration, with the nonlinear solves on a coarse mesh."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import ngsolve as ng
import numpy as np

from ..system import System
from .assembly import Field, WeakProblem

COARSE_UNKNOWNS = 5000
STEPS_PER_STAGE = 3


def step_after_continuation(
    unknowns: int,
    at_rest: Callable[[int], Field],
    linearised: Callable[[Field, float], WeakProblem],
    stages: Sequence[float],
) -> System:
    """`at_rest` gives the boundary values for a size; `linearised`, the next iterate's problem for a parameter."""
    coarse = at_rest(COARSE_UNKNOWNS)
    for parameter in stages:
        for _ in range(STEPS_PER_STAGE):
            coarse = replace(linearised(coarse, parameter), start=coarse).solution()
    boundary_values = at_rest(unknowns)
    state = ng.GridFunction(boundary_values.space)
    for target, source in zip(state.components, coarse.components, strict=True):
        target.Set(source)
    fixed = np.logical_not(list(state.space.FreeDofs()))
    state.vec.FV().NumPy()[fixed] = boundary_values.vec.FV().NumPy()[fixed]
    return replace(linearised(state, stages[-1]), start=state).system()
