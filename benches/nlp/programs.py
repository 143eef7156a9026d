"""Nonconvex, redundant and linear programs."""

import casadi as ca  # type: ignore
import numpy as np

from .fields import differences
from .model import Expression, Model, sparse


def incidence(side: int) -> Expression:
    """The nodes of a square grid by its edges. The rows sum to zero."""
    first, same = differences(side - 1), ca.DM.eye(side)
    return ca.vertcat(ca.kron(same, first), ca.kron(first, same)).T


def near_diagonal(random: np.random.Generator, rows: int, columns: int, per_row: int, reach: int) -> Expression:
    i = np.repeat(np.arange(rows), per_row)
    j = (i * columns // rows + random.integers(-reach, reach + 1, i.size)) % columns
    return sparse(i, j, random.uniform(-1, 1, i.size), (rows, columns))


def rosenbrock(n: int) -> Model:
    """Chained, under trigonometric and exponential constraints."""
    model = Model()
    x = model.variable(n, start=np.resize([-1.2, 1], n))
    a, b, c = x[:-2], x[1:-1], x[2:]
    model.require(3 * b**3 + 2 * c + ca.sin(b - c) * ca.sin(b + c) + 4 * b - a * ca.exp(a - b) - 8)
    model.objective = 100 * ca.sumsqr(x[:-1] ** 2 - x[1:]) + ca.sumsqr(x[:-1] - 1)
    return model


def indefinite_qp(n: int) -> Model:
    """In a box, with many local minima. Most steps need their inertia corrected."""
    model, random = Model(), np.random.default_rng(1)
    x = model.variable(n, low=-1, high=1)
    model.require(near_diagonal(random, n // 3, n, 5, 30) @ (x - random.uniform(-0.5, 0.5, n)))
    model.objective = ca.dot(x, near_diagonal(random, n, n, 3, 30) @ x + random.uniform(-1, 1, n))
    return model


def electrons(count: int) -> Model:
    """Thomson's problem, whose Hessian is dense and singular."""
    model, points = Model(), np.random.default_rng(2).normal(size=(3, count))
    x = model.variable(3, count, start=points / np.linalg.norm(points, axis=0))
    first, second = (index.tolist() for index in np.triu_indices(count, 1))
    model.require(ca.sum1(x**2) - 1)
    model.objective = ca.sum2(ca.sum1((x[:, first] - x[:, second]) ** 2) ** -0.5)
    return model


def power_flow(side: int) -> Model:
    """The cheapest dispatch in an alternating current network, with limits on its lines."""
    model, random, n = Model(), np.random.default_rng(3), side**2
    lines = incidence(side)
    lines = lines[:, np.flatnonzero(random.random(lines.size2()) < 0.75).tolist()]
    ends = [ca.sparsify(ca.fmax(sign * lines, 0)) for sign in (1, -1)]
    angle, voltage = model.variable(n), model.variable(n, low=0.94, high=1.06, start=1)
    capacity = np.where(random.random(n) < 0.2, 4, 0.35)
    real, reactive = model.variable(n, low=0, high=capacity), model.variable(n, low=-capacity, high=capacity)
    model.objective = ca.dot(ca.DM(random.uniform(1, 5, n)), real + 0.2 * real**2) + ca.sumsqr(angle) / n
    load, b = random.uniform(0.1, 0.3, n), ca.DM(random.uniform(5, 50, lines.size2()))
    real, reactive = real - load, reactive - 0.3 * load
    for own, other in (ends, ends[::-1]):
        near, far, turn = own.T @ voltage, other.T @ voltage, (own - other).T @ angle
        drop, swing = near**2 - near * far * ca.cos(turn), near * far * ca.sin(turn)
        p, q = b * (0.2 * drop + swing), b * (drop - 0.2 * swing)
        real, reactive = real - own @ p, reactive - own @ q
        model.require(p**2 + q**2, -np.inf, 0.5)
    model.require(ca.vertcat(real, reactive))
    return model


def network(side: int) -> Model:
    """Convex flows with a balance at every node, of which one is redundant."""
    model, random, edges = Model(), np.random.default_rng(4), incidence(side)
    flow = model.variable(edges.size2(), low=-1, high=1)
    model.require(edges @ (flow - random.choice([-0.95, 0.95], edges.size2())))
    model.objective = ca.dot(ca.DM(random.uniform(0.1, 2, edges.size2())), flow**2 + flow**4)
    return model


def repeated_rows(n: int) -> Model:
    """Nonlinear constraints, and a quarter as many again that are combinations of them."""
    model, random, m = Model(), np.random.default_rng(5), n // 3
    x, feasible = model.variable(n, low=-2, high=2), random.uniform(-1, 1, n)
    rows = near_diagonal(random, m, n, 6, 20) @ (x + 0.1 * x**3 - feasible)
    model.require(ca.vertcat(rows, near_diagonal(random, m // 4, m, 3, 4) @ rows))
    model.objective = ca.sumsqr(x - 1) + ca.sumsqr(x[1:] - x[:-1])
    return model


def assignment(n: int) -> Model:
    """A linear program with ties, a redundant row, and the optimum 0 in which half of each basis is zero."""
    model, random = Model(), np.random.default_rng(6)
    x = model.variable(n, n, low=0, start=1 / n)
    model.require(ca.vertcat(ca.sum1(x).T, ca.sum2(x)) - 1)
    model.objective = ca.dot(ca.DM(random.integers(0, n // 2, (n, n)) * (1 - np.eye(n))), x)
    return model


def shortest_paths(side: int) -> Model:
    """Between opposite corners of a grid, where very many have the length 2 (side - 1)."""
    model, edges = Model(), incidence(side)
    flow = model.variable(2 * edges.size2(), low=0, start=0.1)
    model.require(ca.horzcat(edges, -edges) @ flow - np.r_[-1, np.zeros(side**2 - 2), 1])
    model.objective = ca.sum1(flow)
    return model


def degenerate_lp(n: int) -> Model:
    """With more active inequalities than variables, and most of them without a multiplier."""
    model, random = Model(), np.random.default_rng(7)
    x, rows = model.variable(n, low=-10, high=10), near_diagonal(random, 3 * n, n, 4, 25)
    is_active = random.random(3 * n) < 0.5
    model.require(rows @ (x - random.uniform(-1, 1, n)) + np.where(is_active, 0, 1), 0, np.inf)
    model.objective = ca.dot(rows.T @ ca.DM(1.0 * (is_active & (random.random(3 * n) < 0.4))), x)
    return model


def classifier(samples: int) -> Model:
    """A linear program for a sparse separating plane, with forty dense columns."""
    model, random = Model(), np.random.default_rng(8)
    features = random.normal(size=(samples, 40))
    labels = np.sign(features[:, :5].sum(axis=1) + random.normal(size=samples))
    weights, sizes, misses = model.variable(40), model.variable(40), model.variable(samples, low=0)
    model.require(ca.DM(labels[:, None] * features) @ weights + misses, 1, np.inf)
    model.require(ca.vertcat(sizes - weights, sizes + weights), 0, np.inf)
    model.objective = ca.sum1(misses) + samples / 50 * ca.sum1(sizes)
    return model
