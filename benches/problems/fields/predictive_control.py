"""Model predictive control: a block-banded optimality system with dense stages."""

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from ..system import Array, System, pruned, random_numbers, saddle_point

DISCS, MOTORS, SAMPLING_TIME = 28, 8, 0.6


def _drive_shaft() -> Array:
    """[A B], which takes the angles and speeds of a shaft's discs, and its motors' torques, to the next state."""
    twists = np.diff(np.identity(DISCS + 1))[1:]
    stiffness = twists @ np.diag(np.linspace(0.7, 1.4, DISCS)) @ twists.T
    angles, speeds = slice(DISCS), slice(DISCS, 2 * DISCS)
    rates = np.zeros((2 * DISCS + MOTORS,) * 2)
    rates[angles, speeds] = np.identity(DISCS)
    rates[speeds, angles], rates[speeds, speeds] = -stiffness, -0.02 * stiffness
    rates[np.linspace(DISCS, 2 * DISCS - 1, MOTORS, dtype=int), 2 * DISCS + np.arange(MOTORS)] = 1
    return scipy.linalg.expm(SAMPLING_TIME * rates)[: 2 * DISCS]


def predictive(unknowns: int) -> System:
    """Near the end of an interior-point method, when the barrier is huge at active bounds and tiny elsewhere."""
    transition, random = pruned(_drive_shaft()), random_numbers()
    states, variables = transition.shape
    horizon = max(unknowns // (states + variables), 2)
    dynamics = sparse.block_diag([sparse.eye(states, variables)] * horizon, format="csr")
    dynamics -= sparse.kron(sparse.eye(horizon, k=-1), transition, format="csr")
    dynamics.eliminate_zeros()
    weights = np.tile(np.repeat([2.0, 0.0, 0.05], [DISCS, DISCS, MOTORS]), horizon)
    decades = random.uniform(3, 8, len(weights))
    barrier = 10 ** np.where(random.random(len(weights)) < 0.04, decades, -decades)
    initial_state = np.pad(random.normal(size=states), (0, states * (horizon - 1)))
    system = saddle_point(sparse.diags(weights + barrier), dynamics, random.normal(size=len(weights)), initial_state)
    stage = np.concatenate([np.repeat(np.arange(horizon), count) for count in (variables, states)])
    by_stage = np.argsort(stage, kind="stable")
    return System(system.matrix[by_stage][:, by_stage], system.rhs[by_stage])
