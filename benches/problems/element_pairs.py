"""Cavity flow on elements other than Taylor-Hood."""

import math

import numpy as np
import scipy.sparse as sparse
import skfem

from . import forms, meshes
from .cavity import Cavity
from .system import System, eliminated, pruned


def mini(cells: int) -> System:
    return Cavity.on(meshes.unstructured(cells), skfem.ElementTriMini(), skfem.ElementTriP1()).stokes()


def crouzeix_raviart(cells: int) -> System:
    return Cavity.on(meshes.unstructured(cells), skfem.ElementTriCR(), skfem.ElementTriP0()).stokes()


def p2_p0(cells: int) -> System:
    return Cavity.on(meshes.unstructured(cells), skfem.ElementTriP2(), skfem.ElementTriP0()).stokes()


def q2_p1_discontinuous(cells: int) -> System:
    cavity = Cavity.on(meshes.boxes(2, cells), skfem.ElementQuad2(), skfem.ElementQuad0())
    x = forms.points(cavity.velocity)
    slopes = cells * (x - x.mean(axis=2, keepdims=True))
    modes = [forms.divergence(cavity.pressure, cavity.velocity, weight) for weight in (1.0, *slopes)]
    return cavity.closed(cavity.momentum(), forms.woven([[mode] for mode in modes]))


def _equal_order(dimension: int, cells: int) -> tuple[Cavity, forms.Coefficient]:
    """P1-P1, and the size of each element."""
    mesh = meshes.unstructured(cells) if dimension == 2 else meshes.simplices(3, cells)
    cavity = Cavity.on(mesh, mesh.elem(), mesh.elem())
    return cavity, (math.factorial(dimension) * cavity.velocity.dx.sum(axis=1, keepdims=True)) ** (1 / dimension)


def stabilised_stokes(cells: int) -> System:
    """P1-P1 with the Brezzi-Pitkäranta pressure Laplacian."""
    cavity, h = _equal_order(2, cells)
    return cavity.closed(cavity.momentum(), stabilisation=-pruned(forms.laplacian(cavity.pressure, h**2 / 12)))


def stabilised_oseen(dimension: int, cells: int, reynolds: int) -> System:
    """P1-P1 with SUPG and PSPG, so the two off-diagonal blocks are not each other's transpose."""
    cavity, h = _equal_order(dimension, cells)
    basis, wind, axes = cavity.velocity, cavity.vortex(), range(dimension)
    tau = 1 / np.hypot(2 * np.linalg.norm(wind, axis=0) / h, 12 / (reynolds * h**2))
    streamline = sum(forms.product(basis, i, basis, j, tau * wind[i] * wind[j]) for i in axes for j in axes)
    upwind = forms.woven([[sum(forms.product(basis, i, basis, j, tau * wind[i]) for i in axes)] for j in axes])
    a = cavity.momentum(1 / reynolds, wind) + forms.on_each_component(streamline, basis)
    b = forms.divergence(basis, basis)
    matrix = sparse.bmat([[a, b.T + upwind], [b - upwind.T, -pruned(forms.laplacian(basis, tau))]], format="csr")
    return eliminated(System(matrix, np.zeros(matrix.shape[0])), *cavity.walls_and_pin())
