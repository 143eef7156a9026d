"""Terms, spaces and inflows that several families share."""

from collections.abc import Callable
from typing import Any

import ngsolve as ng

from .assembly import Field, Form
from .meshing import Space

CHANNEL_WALLS = "west|south|north|hole"
DUCT_WALLS = "west|south|north|floor|roof|hole"
BRICK_SIDES = "west|east|south|north|floor|roof"
# Both have mean 1 over a unit cross-section.
CHANNEL_INFLOW = (6 * ng.y * (1 - ng.y), 0)
DUCT_INFLOW = (36 * ng.y * (1 - ng.y) * ng.z * (1 - ng.z), 0, 0)


def continuous_pair(walls: str, degree: int = 2) -> Callable[[Any], Space]:
    """Taylor and Hood's: a vector field of this degree and a scalar of one less."""
    return lambda mesh: ng.FESpace([ng.VectorH1(mesh, order=degree, dirichlet=walls), ng.H1(mesh, order=degree - 1)])


def diffusion(trial: Field, test: Field) -> Form:
    return ng.InnerProduct(ng.grad(trial), ng.grad(test))


def shear(trial: Field, test: Field) -> Form:
    """2 ε(trial) : ε(test)."""
    return ng.InnerProduct(ng.Grad(trial) + ng.Grad(trial).trans, ng.Grad(test))


def elastic(trial: Field, test: Field, shear_modulus: Any, lame: Any) -> Form:
    return shear_modulus * shear(trial, test) + lame * ng.div(trial) * ng.div(test)


def transport(wind: Field, carried: Field, test: Field) -> Form:
    return ng.InnerProduct(ng.Grad(carried) * wind, test)


def incompressibility(space: Space) -> Form:
    """The symmetric coupling of the first field's divergence with the second field."""
    (u, p, *_), (v, q, *_) = space.TnT()
    return -(p * ng.div(v) + q * ng.div(u))


def viscous_flow(space: Space, viscosity: float = 1.0) -> Form:
    (u, *_), (v, *_) = space.TnT()
    return viscosity * diffusion(u, v) + incompressibility(space)
