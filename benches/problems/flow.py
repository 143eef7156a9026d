"""Incompressible flow on Taylor-Hood elements: the equations and their boundary conditions vary."""

import numpy as np
import scipy.sparse as sparse
import skfem
from scipy.sparse.linalg import spsolve

from . import forms, meshes
from .cavity import Cavity
from .system import System, eliminated, pruned, saddle_point, with_identity_rows, with_penalty

# Enough to come near the steady flow, and few enough that the residual is not yet rounding noise.
NEWTON_STEPS = 3


def stokes(dimension: int, cells: int) -> System:
    return Cavity.uniform(dimension, cells).stokes()


def oseen(dimension: int, cells: int, reynolds: int, step: float | None = None) -> System:
    cavity = Cavity.uniform(dimension, cells)
    return cavity.closed(cavity.momentum(1 / reynolds, cavity.vortex(), step))


def stokes_step(cells: int) -> System:
    """An implicit step of 10 h², at which neither mass nor viscosity rules."""
    cavity = Cavity.uniform(2, cells)
    return cavity.closed(cavity.momentum(step=10 * (2 / cells) ** 2))


def channel(length: int) -> System:
    """Stokes flow from a parabolic inlet to a free outlet, `length` half-widths further, on eight cells to each."""
    cavity = Cavity.taylor_hood(skfem.MeshTri.init_tensor(np.linspace(0, length, 8 * length + 1), meshes.ticks(16)))
    x, y = cavity.velocity.doflocs
    nodes = np.flatnonzero(np.isclose(x, 0) | np.isclose(abs(y), 1))
    values = np.column_stack([1 - y[nodes] ** 2, np.zeros(len(nodes))])
    matrix = cavity.unconstrained(cavity.momentum()).matrix
    return eliminated(System(matrix, np.zeros(matrix.shape[0])), (2 * nodes[:, None] + [0, 1]).ravel(), values.ravel())


def grad_div(cells: int, reynolds: int) -> System:
    """Oseen flow with a grad-div term far above the viscosity, which couples the components."""
    cavity = Cavity.taylor_hood(meshes.unstructured(cells))
    basis = cavity.velocity
    penalty = forms.woven([[forms.product(basis, i, basis, j, 0.3) for j in range(2)] for i in range(2)])
    return cavity.closed(cavity.momentum(1 / reynolds, cavity.vortex()) + penalty)


def poroelastic(cells: int) -> System:
    """A step of Biot's equations, long enough for the pressure to diffuse over many cells."""
    medium = Cavity.taylor_hood(meshes.unstructured(cells))
    storage = forms.mass(medium.pressure, 1e-3) + pruned(forms.laplacian(medium.pressure, 1e-3))
    system = medium.unconstrained(forms.strain_energy(medium.velocity, 1.0, 0.3), stabilisation=-storage)
    return eliminated(system, *medium.walls())


def variable_viscosity(dimension: int, cells: int) -> System:
    """The symmetric gradient, with a viscosity that varies smoothly over four decades."""
    cavity = Cavity.uniform(dimension, cells)
    x = forms.points(cavity.velocity)
    return cavity.closed(forms.strain_energy(cavity.velocity, 100 ** (np.sin(3 * x[0]) * np.cos(2 * x[-1]))))


def sinkers(cells: int) -> System:
    """Heavy discs 10⁵ times as viscous as the fluid around them. At 10⁶, rounding bars a residual of 1e-8."""
    cavity = Cavity.uniform(2, cells)
    x, y = forms.points(cavity.velocity).mean(axis=2, keepdims=True)
    centres = [(-0.6, 0.55), (0.05, 0.6), (0.6, 0.2), (-0.3, -0.05), (0.25, -0.5), (-0.6, -0.6)]
    inside = np.any([np.hypot(x - cx, y - cy) < 0.18 for cx, cy in centres], axis=0)
    a = forms.strain_energy(cavity.velocity, np.where(inside, 1e3, 1e-2))
    b = forms.divergence(cavity.pressure, cavity.velocity)
    system = saddle_point(a, b, forms.load(cavity.velocity, [0.0, -1.0 * inside]), np.zeros(b.shape[0]))
    fixed, values = cavity.walls_and_pin()
    return eliminated(system, fixed, 0 * values)


def newton(cells: int, reynolds: int) -> System:
    """The Jacobian and residual of the steady Navier-Stokes equations, some Newton steps from rest."""
    cavity = Cavity.uniform(2, cells)
    basis = cavity.velocity
    b = forms.divergence(cavity.pressure, basis)
    fixed, values = cavity.walls_and_pin()
    state = np.zeros(sum(b.shape))
    free = np.delete(np.arange(len(state)), fixed)
    for step in range(NEWTON_STEPS + 1):
        u, p = np.split(state, [b.shape[1]])
        wind = [basis.interpolate(u[i::2]) for i in range(2)]
        picard = cavity.momentum(1 / reynolds, np.array(wind))
        reaction = forms.woven([[forms.mass(basis, slope) for slope in part.grad] for part in wind])
        linearised = saddle_point(picard + reaction, b, -(picard @ u + b.T @ p), -(b @ u))
        system = eliminated(linearised, fixed, values - state[fixed])
        if step < NEWTON_STEPS:
            state[free] += spsolve(system.matrix.tocsc(), system.rhs)
            state[fixed] = values
    return system


def floating_pressure(cells: int) -> System:
    """Enclosed flow left singular: the constant pressure is in the kernel."""
    cavity = Cavity.uniform(2, cells)
    return eliminated(cavity.unconstrained(cavity.momentum()), *cavity.walls())


def mean_value(cells: int) -> System:
    """Enclosed flow with one more multiplier, whose dense row sets the mean pressure to zero."""
    cavity = Cavity.uniform(2, cells)
    system = eliminated(cavity.unconstrained(cavity.momentum()), *cavity.walls())
    weights = forms.load(cavity.pressure, [1.0])
    row = sparse.csr_matrix(np.pad(weights, (len(system.rhs) - len(weights), 0)))
    return saddle_point(system.matrix, row, system.rhs, np.zeros(1))


def dirichlet_rows(cells: int) -> System:
    cavity = Cavity.uniform(2, cells)
    return with_identity_rows(cavity.unconstrained(cavity.momentum()), *cavity.walls_and_pin())


def dirichlet_penalty(cells: int) -> System:
    cavity = Cavity.uniform(2, cells)
    fixed, values = cavity.walls_and_pin()
    return eliminated(with_penalty(cavity.unconstrained(cavity.momentum()), *cavity.walls()), fixed[-1:], values[-1:])
