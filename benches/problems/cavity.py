"""The lid-driven cavity on a pair of finite element spaces: boundary values, forcing and the plain operators."""

from dataclasses import dataclass

import numpy as np
import skfem

from . import forms, meshes
from .system import Array, Matrix, System, eliminated, saddle_point


@dataclass(frozen=True)
class Cavity:
    velocity: skfem.Basis  # of one component
    pressure: skfem.Basis

    @staticmethod
    def on(mesh: skfem.Mesh, velocity: skfem.Element, pressure: skfem.Element) -> "Cavity":
        basis = skfem.Basis(mesh, velocity, intorder=4)
        return Cavity(basis, basis.with_element(pressure))

    @staticmethod
    def taylor_hood(mesh: skfem.Mesh) -> "Cavity":
        if isinstance(mesh, skfem.MeshQuad):
            return Cavity.on(mesh, skfem.ElementQuad2(), skfem.ElementQuad1())
        if isinstance(mesh, skfem.MeshTri):
            return Cavity.on(mesh, skfem.ElementTriP2(), skfem.ElementTriP1())
        return Cavity.on(mesh, skfem.ElementTetP2(), skfem.ElementTetP1())

    @staticmethod
    def uniform(dimension: int, cells: int) -> "Cavity":
        """Q2-Q1 on squares, or P2-P1 on tetrahedra."""
        return Cavity.taylor_hood(meshes.boxes(2, cells) if dimension == 2 else meshes.simplices(3, cells))

    def walls(self) -> tuple[Array, Array]:
        """The velocity unknowns on the boundary and their values. The lid slows to rest at its edges."""
        nodes = self.velocity.get_dofs().all()
        *across, height = self.velocity.doflocs[:, nodes]
        dimension = len(across) + 1
        values = np.zeros((len(nodes), dimension))
        values[:, 0] = np.isclose(height, 1) * np.prod([1 - x**4 for x in across], axis=0)
        return (dimension * nodes[:, None] + np.arange(dimension)).ravel(), values.ravel()

    def vortex(self) -> Array:
        """A divergence-free wind that circles the cavity, at the quadrature points."""
        x = forms.points(self.velocity)
        wind = np.zeros_like(x)
        wind[0], wind[-1] = x[-1] * (1 - x[0] ** 2), x[0] * (x[-1] ** 2 - 1)
        return wind

    def stirring(self) -> Array:
        x = forms.points(self.velocity)
        force = np.zeros_like(x)
        force[0], force[-1] = x[-1], -x[0]
        return forms.load(self.velocity, list(force))

    def momentum(self, viscosity: float = 1.0, wind: Array | None = None, step: float | None = None) -> Matrix:
        scalar = forms.laplacian(self.velocity, viscosity)
        if wind is not None:
            scalar += forms.advection(self.velocity, wind)
        if step is not None:
            scalar += forms.mass(self.velocity, 1 / step)
        return forms.on_each_component(scalar, self.velocity)

    def unconstrained(self, momentum: Matrix, continuity: Matrix = None, stabilisation: Matrix = None) -> System:
        """The system before any boundary condition."""
        b = forms.divergence(self.pressure, self.velocity) if continuity is None else continuity
        return saddle_point(momentum, b, self.stirring(), np.zeros(b.shape[0]), stabilisation)

    def walls_and_pin(self) -> tuple[Array, Array]:
        """`walls`, and the first pressure at zero to remove the constant."""
        fixed, values = self.walls()
        return np.append(fixed, self.velocity.N * self.velocity.mesh.dim()), np.append(values, 0.0)

    def closed(self, momentum: Matrix, continuity: Matrix = None, stabilisation: Matrix = None) -> System:
        return eliminated(self.unconstrained(momentum, continuity, stabilisation), *self.walls_and_pin())

    def stokes(self) -> System:
        return self.closed(self.momentum())
