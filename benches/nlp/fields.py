"""Problems on grids, by finite differences."""

from functools import reduce

import casadi as ca  # type: ignore
import numpy as np

from .model import Expression, Model, sparse


def differences(cells: int) -> Expression:
    """From the ends of the cells to the cells."""
    k = np.arange(cells)
    return sparse(np.r_[k, k], np.r_[k, k + 1], np.repeat([-1, 1], cells), (cells, cells + 1))


def laplacian(points: int, dimension: int) -> Expression:
    """With zeros around the grid, and times the squared spacing."""
    first = differences(points + 1)[:, 1:-1]
    line, same = first.T @ first, ca.DM.eye(points)
    return sum(reduce(ca.kron, [line if k == axis else same for k in range(dimension)]) for axis in range(dimension))


def bump(points: int, dimension: int) -> Expression:
    line = np.sin(np.pi * np.arange(1, points + 1) / (points + 1))
    return reduce(np.kron, dimension * [line])


def distributed_control(points: int, dimension: int) -> Model:
    """Of a semilinear equation, with bounds on the control and on the state."""
    model, n, h = Model(), points**dimension, 1 / (points + 1)
    y, u = model.variable(n, high=0.55), model.variable(n, low=0, high=8 * dimension, start=1)
    model.require(laplacian(points, dimension) @ y + h**2 * (y**3 - u))
    model.objective = h**dimension * (ca.sumsqr(y - bump(points, dimension)) + 1e-4 * ca.sumsqr(u))
    return model


def boundary_control(points: int, dimension: int) -> Model:
    """From one face. Most states are free and absent from the objective, so their diagonal is zero."""
    model, n, face, h = Model(), points**dimension, points ** (dimension - 1), 1 / (points + 1)
    y, u = model.variable(n), model.variable(face, low=0, high=4, start=1)
    model.require((laplacian(points, dimension) @ y - ca.vertcat(u, ca.DM(n - face, 1))) / h**2 - 5)
    model.objective = h**dimension * ca.sumsqr(y[n // 4 : n // 2] - 1) + 1e-3 / face * ca.sumsqr(u)
    return model


def burgers(points: int) -> Model:
    """Control of a flow in one dimension and in time, from both ends."""
    model, h = Model(), 1 / points
    y, u = model.variable(points + 1, points + 1, high=1.1), model.variable(2, points, -0.5, 0.5)
    new, old = y[:, 1:], y[:, :-1]
    diffusion = 0.05 * (new[2:, :] - 2 * new[1:-1, :] + new[:-2, :]) / h**2
    model.require(new[1:-1, :] - old[1:-1, :] + h * (new[1:-1, :] * (new[2:, :] - new[:-2, :]) / (2 * h) - diffusion))
    model.require(new[[0, points], :] - u)
    model.require(y[:, 0] - np.sin(np.linspace(0, np.pi, points + 1)))
    model.objective = h**2 * ca.sumsqr(y - 0.3) + 1e-3 * h * ca.sumsqr(u)
    return model


def stokes_control(cells: int) -> Model:
    """On a staggered grid. The pressure has no level, and one constraint is redundant."""
    model, first, same, h = Model(), differences(cells)[:, 1:-1], ca.DM.eye, 1 / cells
    along, across, n = laplacian(cells - 1, 1), laplacian(cells, 1), cells * (cells - 1)
    viscous = ca.diagcat(
        ca.kron(same(cells), along) + ca.kron(across, same(cells - 1)),
        ca.kron(same(cells - 1), across) + ca.kron(along, same(cells)),
    )
    divergence = ca.horzcat(ca.kron(same(cells), first), ca.kron(first, same(cells)))
    v, p, force = model.variable(2 * n), model.variable(cells**2), model.variable(2 * n, low=-20, high=20)
    model.require(viscous @ v - h * divergence.T @ p - h**2 * force)
    model.require(divergence @ v)
    target = np.r_[np.repeat(np.linspace(-1, 1, cells), cells - 1), np.zeros(n)]
    model.objective = h**2 * (ca.sumsqr(v - target) + 1e-5 * ca.sumsqr(force) + 1e-5 * ca.sumsqr(p))
    return model


def minimal_surface(points: int) -> Model:
    """Over an obstacle. It has bounds alone, so the matrix is definite."""
    model, h, first = Model(), 1 / (points + 1), differences(points + 1)[:, 1:-1]
    z = model.variable(points, points, low=bump(points, 2).reshape(points, points) ** 4 / 2 - 0.1, start=0.5)
    slopes = ca.horzcat(first @ z, ca.DM(points + 1, 1)) ** 2 + ca.vertcat(z @ first.T, ca.DM(1, points + 1)) ** 2
    model.objective = ca.sum1(ca.vec(h * ca.sqrt(h**2 + slopes)))
    return model
