"""Optimal control of ordinary differential equations."""

from collections.abc import Callable

import casadi as ca  # type: ignore
import numpy as np

from .model import Expression, Model

Dynamics = Callable[[Expression, Expression], Expression]


def along(function: Dynamics, x: Expression, u: Expression) -> Expression:
    """The function of each column."""
    state, control = ca.SX.sym("x", x.size1()), ca.SX.sym("u", u.size1())
    return ca.Function("f", [state, control], [function(state, control)]).map(x.size2())(x, u)


def trapezoidal(model: Model, dynamics: Dynamics, x: Expression, u: Expression, step: Expression) -> None:
    rates = along(dynamics, x, u)
    model.require(x[:, 1:] - x[:, :-1] - step / 2 * (rates[:, 1:] + rates[:, :-1]))


def cart_pole(steps: int) -> Model:
    """A swing-up with a bounded force."""

    def dynamics(x: Expression, u: Expression) -> Expression:
        sin, cos = ca.sin(x[1]), ca.cos(x[1])
        push = (u + 0.3 * sin * (0.5 * x[3] ** 2 + 9.81 * cos)) / (1 + 0.3 * sin**2)
        return ca.vertcat(x[2], x[3], push, -2 * (push * cos + 9.81 * sin))

    model, goal = Model(), np.array([1, np.pi, 0, 0])
    x = model.variable(4, steps + 1, start=np.outer(goal, np.linspace(0, 1, steps + 1)))
    u = model.variable(1, steps + 1, -12, 12)
    trapezoidal(model, dynamics, x, u, 2 / steps)
    model.require(ca.vertcat(x[:, 0], x[:, -1] - goal))
    model.objective = 2 / steps * ca.sumsqr(u)
    return model


def rocket(steps: int) -> Model:
    """Goddard's ascent, with a singular arc and a free final time, which is a dense column."""

    def dynamics(x: Expression, u: Expression) -> Expression:
        drag = 310 * x[1] ** 2 * ca.exp(-500 * (x[0] - 1))
        return ca.vertcat(x[1], (u - drag) / x[2] - 1 / x[0] ** 2, -2 * u)

    model, t = Model(), np.linspace(0, 1, steps + 1)
    x = model.variable(3, steps + 1, [1, 0, 0.6], [np.inf, np.inf, 1], np.array([1 + 0 * t, t * (1 - t), 1 - 0.4 * t]))
    u, step = model.variable(1, steps + 1, 0, 3.5, 1.75), model.variable(1, low=0, start=1 / steps)
    trapezoidal(model, dynamics, x, u, step)
    model.require(ca.vertcat(x[:, 0] - [1, 0, 1], x[2, -1] - 0.6))
    model.objective = -x[0, -1]
    return model


def quadrotor(steps: int) -> Model:
    """Multiple shooting around an obstacle, with twelve states."""

    def dynamics(x: Expression, u: Expression) -> Expression:
        sin, cos = ca.sin(x[3:6]), ca.cos(x[3:6])
        lean = cos[0] * sin[1]
        up = ca.vertcat(lean * cos[2] + sin[0] * sin[2], lean * sin[2] - sin[0] * cos[2], cos[0] * cos[1])
        spin = 10 * u[1:] - ca.cross(x[9:], ca.DM([1, 1, 1.8]) * x[9:])
        return ca.vertcat(x[6:], (9.81 + u[0]) * up - ca.DM([0, 0, 9.81]), spin)

    model, goal, step = Model(), np.array([4, 3, 1] + 9 * [0]), 4 / steps
    x = model.variable(12, steps + 1, start=np.outer(goal, np.linspace(0, 1, steps + 1)))
    u = model.variable(4, steps, [-5, -0.5, -0.5, -0.5], [5, 0.5, 0.5, 0.5])
    model.require(x[:, 1:] - along(lambda x, u: x + step * dynamics(x + step / 2 * dynamics(x, u), u), x[:, :-1], u))
    model.require(ca.vertcat(x[:, 0], x[:, -1] - goal))
    model.require((x[0, :] - 2) ** 2 + (x[1, :] - 1.2) ** 2, 1, np.inf)
    model.objective = step * (ca.sumsqr(u) + 0.1 * ca.sumsqr(x[3:, :]))
    return model


def car(steps: int) -> Model:
    """The least time from rest to rest over a unit distance with a unit force, which is 2."""
    model = Model()
    x, u = model.variable(2, steps + 1, start=0.5), model.variable(1, steps, -1, 1)
    model.objective = model.variable(1, low=0.1, start=3)
    step = model.objective / steps
    model.require(x[:, 1:] - x[:, :-1] - step * ca.vertcat(x[1, :-1] + step / 2 * u, u))
    model.require(ca.vertcat(x[:, 0], x[:, -1] - [1, 0]))
    return model


def reactor(steps: int) -> Model:
    """A stirred tank, by Radau collocation of degree three."""

    def dynamics(x: Expression, u: Expression) -> Expression:
        rate = 300 * x[0] * ca.exp(-5 / x[1])
        return ca.vertcat((1 - x[0]) / 20 - rate, (0.3947 - x[1]) / 20 + rate - 0.117 * u * (x[1] - 0.3816))

    model, step = Model(), 10 / steps
    slopes, ends, weights = ca.collocation_coeff(ca.collocation_points(3, "radau"))
    x, *stages = (model.variable(2, steps, [0, 0.3], 1, [0.14, 0.73]) for _ in range(4))
    u = model.variable(1, steps, 0, 0.85, 0.6)
    for k, stage in enumerate(stages):
        slope = sum(slopes[j, k] * point for j, point in enumerate([x, *stages]))
        model.require(slope - step * along(dynamics, stage, u))
        miss = ca.sumsqr(stage[0, :] - 0.0944) + 2 * ca.sumsqr(stage[1, :] - 0.7766)
        model.objective += step * weights[k] * (1e3 * miss + ca.sumsqr(u - 0.57))
    following: Expression = sum(ends[j] * point for j, point in enumerate([x, *stages]))
    model.require(x - ca.horzcat(ca.DM([0.1367, 0.7293]), following[:, :-1]))
    return model
