"""Linearised Navier-Stokes equations, with Taylor-Hood elements."""

from functools import partial
from typing import Any

import ngsolve as ng

from ..system import System
from . import bodies
from .assembly import Field, WeakProblem, prescribed, with_pinned_pressure
from .meshing import Space, fitted
from .newton import step_after_continuation
from .physics import (
    CHANNEL_INFLOW,
    CHANNEL_WALLS,
    DUCT_INFLOW,
    DUCT_WALLS,
    continuous_pair,
    diffusion,
    transport,
    viscous_flow,
)

PRANDTL = 0.8


def _navier_stokes(state: Field, viscosity: float, grad_div: float = 0.0) -> WeakProblem:
    space, wind = state.space, state.components[0]
    (u, *_), (v, *_) = space.TnT()
    inertia = transport(wind, u, v) + transport(u, wind, v)
    operator = viscous_flow(space, viscosity) + inertia + grad_div * ng.div(u) * ng.div(v)
    return WeakProblem(space, operator * ng.dx, transport(wind, wind, v) * ng.dx)


def wake2d(unknowns: int, grad_div: float = 0.0) -> System:
    """Newton's method behind a cylinder, at a Reynolds number of 100 on its diameter."""

    def at_rest(size: int) -> Field:
        space = fitted(size, bodies.channel(), continuous_pair(CHANNEL_WALLS), geometry_order=2, hole_refinement=3)
        return prescribed(space, "west", CHANNEL_INFLOW)

    viscosities = [0.25 / reynolds for reynolds in (15, 45, 100)]
    return step_after_continuation(unknowns, at_rest, partial(_navier_stokes, grad_div=grad_div), viscosities)


def wakegraddiv2d(unknowns: int) -> System:
    """The wake with a penalty on the divergence that is far above the viscosity."""
    return wake2d(unknowns, grad_div=2.0)


def lid2d(unknowns: int) -> System:
    """Newton's method with cubic velocities in a shallow driven cavity, at Re 900."""

    def at_rest(size: int) -> Field:
        space = with_pinned_pressure(fitted(size, bodies.sheet(1, 0.8), continuous_pair(".*", 3)))
        return prescribed(space, "north", (ng.sin(ng.pi * ng.x) ** 2, 0))

    return step_after_continuation(unknowns, at_rest, _navier_stokes, [1 / 150, 1 / 450, 1 / 900])


def _boussinesq(state: Field, rayleigh: float) -> WeakProblem:
    flow = _navier_stokes(state, PRANDTL)
    wind, _, warmth = state.components
    (u, _, temperature), (v, _, test) = state.space.TnT()
    heat = diffusion(temperature, test) + (wind * ng.grad(temperature) + u * ng.grad(warmth)) * test
    buoyancy = rayleigh * PRANDTL * temperature * v[1]
    load = flow.load + wind * ng.grad(warmth) * test * ng.dx
    return WeakProblem(state.space, flow.operator + (heat - buoyancy) * ng.dx, load)


def convection2d(unknowns: int) -> System:
    """Newton's method for flow and temperature between a hot and a cold wall, at a Rayleigh number of 80,000."""

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([*continuous_pair(".*")(mesh).components, ng.H1(mesh, order=2, dirichlet="west|east")])

    def at_rest(size: int) -> Field:
        state = ng.GridFunction(with_pinned_pressure(fitted(size, bodies.sheet(1, 1.25), space_on)))
        state.components[2].Set(ng.x - 0.5)
        return state

    return step_after_continuation(unknowns, at_rest, _boussinesq, [2e3, 1.5e4, 8e4])


def _duct_flow(unknowns: int) -> Field:
    """The inflow's profile everywhere, brought to rest at the post."""
    space = fitted(unknowns, bodies.duct(), continuous_pair(DUCT_WALLS), geometry_order=2, hole_refinement=2)
    from_axis = (ng.x - 1.3) ** 2 + (ng.y - 0.47) ** 2
    state = ng.GridFunction(space)
    state.components[0].Set(ng.CF(DUCT_INFLOW) * (1 - (0.15**2 / from_axis) ** 2))
    return state


def wake3d(unknowns: int) -> System:
    """Picard's method behind a post, at a Reynolds number of 22 on its diameter."""
    state = _duct_flow(unknowns)
    (u, _), (v, _) = state.space.TnT()
    operator = viscous_flow(state.space, 0.3 / 22) + transport(state.components[0], u, v)
    return WeakProblem(state.space, operator * ng.dx, start=prescribed(state.space, "west", DUCT_INFLOW)).system()


def wakestep3d(unknowns: int) -> System:
    """A time step behind the post at Re 120, in which the fastest flow crosses about half a cell."""
    state = _duct_flow(unknowns)
    (u, _), (v, _) = state.space.TnT()
    wind, rate = state.components[0], 2 * state.space.mesh.ne ** (1 / 3)
    operator = rate * u * v + viscous_flow(state.space, 0.3 / 120) + transport(wind, u, v)
    return WeakProblem(state.space, operator * ng.dx, rate * wind * v * ng.dx, state).system()
