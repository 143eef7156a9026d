"""Solids and plates under constraints."""

from typing import Any

import ngsolve as ng
from netgen import occ

from ..system import System
from . import bodies
from .assembly import WeakProblem, prescribed
from .meshing import Space, fitted
from .physics import continuous_pair, elastic, incompressibility, shear


def rubber3d(unknowns: int) -> System:
    """A nearly incompressible mount, twisted by the bolt through it: displacement and pressure, in SI units."""
    mount = bodies.brick(0.06, 0.05, 0.04) - bodies.post(0.03, 0.025, 0.01, -1, 1)
    space = fitted(unknowns, mount, continuous_pair("west|east|south|north|hole"), geometry_order=2)
    (u, p), (v, q) = space.TnT()
    shear_modulus, lame = 8e5, 3e9
    operator = shear_modulus * shear(u, v) + incompressibility(space) - p * q / lame
    twist = prescribed(space, "hole", (0.05 * (0.025 - ng.y), 0.05 * (ng.x - 0.03), 2e-4))
    return WeakProblem(space, operator * ng.dx, start=twist).system()


def glued3d(unknowns: int) -> System:
    """A titanium mast that only a field of multipliers holds on its iron base, in SI units."""
    base = bodies.brick(0.12, 0.1, 0.08).mat("base")
    mast = occ.Box((0.035, 0.03, 0.08), (0.085, 0.07, 0.4)) - occ.Cylinder((0.06, 0, 0.34), occ.Y, 0.012, 1)
    mast.solids.name, mast.faces.Max(occ.Z).name = "mast", "head"
    body = occ.Glue([base, mast])
    level_with_joint = [face for face in body.faces if abs(face.center.z - 0.08) < 1e-9]
    min(level_with_joint, key=lambda face: face.mass).name = "joint"

    def space_on(mesh: Any) -> Space:
        regions = (mesh.Materials("base"), mesh.Materials("mast"), mesh.Boundaries("joint"))
        return ng.FESpace([ng.VectorH1(mesh, order=2, definedon=region, dirichlet="floor") for region in regions])

    space = fitted(unknowns, body, space_on)
    (lower, upper, traction), (lower_test, upper_test, traction_test) = space.TnT()
    operator = elastic(lower, lower_test, 6.5e10, 8e10) * ng.dx("base")
    operator += elastic(upper, upper_test, 4.3e10, 9e10) * ng.dx("mast")
    operator += (traction * (upper_test - lower_test) + traction_test * (upper - lower)) * ng.ds("joint")
    return WeakProblem(space, operator, ng.CF((2e6, 5e5, 0)) * upper_test * ng.ds("head")).system()


def freebeam3d(unknowns: int) -> System:
    """A slender shaft with no support. Six dense rows remove its rigid motions."""

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.VectorH1(mesh, order=2), *(ng.NumberSpace(mesh) for _ in range(6))])

    space = fitted(unknowns, bodies.post(0, 0, 0.2, -3.6, 3.6), space_on, geometry_order=2)
    (u, *multipliers), (v, *tests) = space.TnT()
    motions = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, -ng.z, ng.y), (ng.z, 0, -ng.x), (-ng.y, ng.x, 0)]
    operator = elastic(u, v, 0.4, 0.55)
    for motion, multiplier, test in zip(motions, multipliers, tests, strict=True):
        operator += ng.CF(motion) * (multiplier * v + test * u)
    return WeakProblem(space, operator * ng.dx, ng.cos(ng.pi * ng.z / 3.6) * v[0] * ng.dx).system()


def unitcell2d(unknowns: int) -> System:
    """Homogenisation of a fibre composite under shear: periodic cubic displacements, whose mean two rows fix."""
    cell = bodies.sheet(1, 1)
    for low, high in (("west", "east"), ("south", "north")):
        cell.edges[low][0].Identify(cell.edges[high][0], low, occ.IdentificationType.PERIODIC)
    fibres = occ.Glue([bodies.disc(0.3, 0.32, 0.2), bodies.disc(0.72, 0.7, 0.17)])

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.Periodic(ng.VectorH1(mesh, order=3)), ng.NumberSpace(mesh), ng.NumberSpace(mesh)])

    space = fitted(unknowns, bodies.embedded(cell, fibre=fibres), space_on, geometry_order=3)
    (u, *multipliers), (v, *tests) = space.TnT()
    modulus = space.mesh.MaterialCF({"fibre": 30}, default=1)
    operator = elastic(u, v, modulus, 2 * modulus) + ng.CF(tuple(multipliers)) * v + ng.CF(tuple(tests)) * u
    return WeakProblem(space, operator * ng.dx, -modulus * (ng.Grad(v)[0, 1] + ng.Grad(v)[1, 0]) * ng.dx).system()


def plate2d(unknowns: int) -> System:
    """Hellan, Herrmann and Johnson's Kirchhoff plate, clamped round an opening and outside: moments and deflection."""

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.HDivDiv(mesh, order=1), ng.H1(mesh, order=2, dirichlet=".*")])

    space = fitted(unknowns, bodies.sheet(3, 2) - bodies.sheet(0.6, 0.5).Move((1.7, 0.9, 0)), space_on)
    (moment, deflection), (moment_test, deflection_test) = space.TnT()
    normal = ng.specialcf.normal(2)
    operator = (ng.InnerProduct(moment, moment_test) - 0.2 * ng.Trace(moment) * ng.Trace(moment_test)) * ng.dx
    for tensor, scalar in ((moment, deflection_test), (moment_test, deflection)):
        operator += -ng.InnerProduct(tensor, scalar.Operator("hesse")) * ng.dx
        operator += ((tensor * normal) * normal) * (ng.grad(scalar) * normal) * ng.dx(element_boundary=True)
    return WeakProblem(space, operator, -(1 + ng.x) * deflection_test * ng.dx).system()
