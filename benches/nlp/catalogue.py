"""The problems, each with its size in the tests and in the benchmark."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import fields, programs, trajectories
from .model import Model


class Entry(NamedTuple):
    build: Callable[[int], Model]
    small: int
    large: int
    has_many_minima: bool = False


TUNING = {
    "cart_pole": Entry(trajectories.cart_pole, 100, 3000),
    "rocket": Entry(trajectories.rocket, 100, 3000),
    "quadrotor": Entry(trajectories.quadrotor, 30, 500),
    "control_2d": Entry(partial(fields.distributed_control, dimension=2), 50, 140),
    "control_3d": Entry(partial(fields.distributed_control, dimension=3), 8, 20),
    "boundary_2d": Entry(partial(fields.boundary_control, dimension=2), 30, 140),
    "boundary_3d": Entry(partial(fields.boundary_control, dimension=3), 8, 20),
    "rosenbrock": Entry(programs.rosenbrock, 500, 30000),
    "indefinite_qp": Entry(programs.indefinite_qp, 300, 3000, has_many_minima=True),
    "network": Entry(programs.network, 20, 120),
    "repeated_rows": Entry(programs.repeated_rows, 600, 15000),
    "assignment": Entry(programs.assignment, 20, 150),
    "shortest_paths": Entry(programs.shortest_paths, 15, 80),
    "degenerate_lp": Entry(programs.degenerate_lp, 200, 4000),
}

# Never for tuning.
UNSEEN = {
    "car": Entry(trajectories.car, 100, 5000),
    "reactor": Entry(trajectories.reactor, 40, 2000),
    "burgers": Entry(fields.burgers, 20, 140),
    "stokes_control": Entry(fields.stokes_control, 12, 60),
    "minimal_surface": Entry(fields.minimal_surface, 20, 140),
    "electrons": Entry(programs.electrons, 12, 120, has_many_minima=True),
    "power_flow": Entry(programs.power_flow, 8, 50),
    "classifier": Entry(programs.classifier, 200, 4000),
}

PROBLEMS = TUNING | UNSEEN
