"""Finite element matrices. Vector operators are woven from scalar ones, which assemble far faster.

The components of a vector unknown are neighbours: x₀ y₀ x₁ y₁ …
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sparse
import skfem

from .system import Array, Matrix, pruned

Coefficient = Array | float  # a constant, or a value for each element and quadrature point


def points(basis: skfem.Basis) -> Array:
    """The quadrature points, indexed by axis, element and point."""
    return np.asarray(basis.global_coordinates())


def product(
    test: skfem.Basis, test_axis: int | None, trial: skfem.Basis, trial_axis: int | None, weight: Coefficient = 1.0
) -> Matrix:
    """∫ weight · v · u, each function differentiated along its axis unless that is None."""

    def tabulated(basis: skfem.Basis, axis: int | None) -> Array:
        return np.stack([np.asarray(shape if axis is None else shape.grad[axis]) for (shape,) in basis.basis], axis=1)

    local = (tabulated(test, test_axis) * (weight * test.dx)[:, None]) @ tabulated(trial, trial_axis).swapaxes(1, 2)
    rows, columns = np.broadcast_arrays(test.element_dofs.T[:, :, None], trial.element_dofs.T[:, None, :])
    return sparse.csr_matrix((local.ravel(), (rows.ravel(), columns.ravel())), shape=(test.N, trial.N))


def axes(basis: skfem.Basis) -> range:
    return range(basis.mesh.dim())


def woven(blocks: Sequence[Sequence[Matrix]]) -> Matrix:
    """The block matrix with its block rows interleaved, and its block columns too."""
    whole = sparse.bmat(blocks, format="csr")
    rows = np.arange(whole.shape[0]).reshape(len(blocks), -1).T.ravel()
    columns = np.arange(whole.shape[1]).reshape(len(blocks[0]), -1).T.ravel()
    return pruned(whole[rows][:, columns])


def on_each_component(scalar: Matrix, basis: skfem.Basis) -> Matrix:
    return sparse.kron(pruned(scalar), sparse.identity(len(axes(basis))), format="csr")


def mass(basis: skfem.Basis, weight: Coefficient = 1.0) -> Matrix:
    return product(basis, None, basis, None, weight)


def laplacian(basis: skfem.Basis, weight: Coefficient = 1.0) -> Matrix:
    return sum(product(basis, i, basis, i, weight) for i in axes(basis))


def advection(basis: skfem.Basis, wind: Array) -> Matrix:
    return sum(product(basis, None, basis, i, wind[i]) for i in axes(basis))


def divergence(pressure: skfem.Basis, velocity: skfem.Basis, weight: Coefficient = 1.0) -> Matrix:
    """-∫ weight · q div u."""
    return woven([[-product(pressure, None, velocity, i, weight) for i in axes(velocity)]])


def strain_energy(basis: skfem.Basis, shear: Coefficient, poisson_ratio: float = 0.0) -> Matrix:
    """∫ 2μ ε(u):ε(v) + λ div u div v for the shear modulus, or viscosity, μ."""
    k = [[product(basis, i, basis, j, shear) for j in axes(basis)] for i in axes(basis)]
    trace = sum(k[i][i] for i in axes(basis))
    lame_ratio = 2 * poisson_ratio / (1 - 2 * poisson_ratio)
    return woven([[(i == j) * trace + k[j][i] + lame_ratio * k[i][j] for j in axes(basis)] for i in axes(basis)])


def load(basis: skfem.Basis, density: Sequence[Coefficient]) -> Array:
    """∫ density · v, with one density for each component."""
    form = skfem.LinearForm(lambda v, w: w["density"] * v)
    return np.column_stack([form.assemble(basis, density=part + 0 * basis.dx) for part in density]).ravel()
