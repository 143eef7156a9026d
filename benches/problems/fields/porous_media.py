"""Darcy's and Biot's equations."""

from typing import Any

import ngsolve as ng
from netgen import occ

from ..system import System
from . import bodies
from .assembly import WeakProblem
from .meshing import Space, fitted
from .physics import diffusion, elastic, incompressibility, shear


def biot3d(unknowns: int) -> System:
    """Twelve hours of settlement under an embankment: displacement and pore pressure, in SI units."""

    def space_on(mesh: Any) -> Space:
        rollers = {"dirichletx": "floor|west|east", "dirichlety": "floor|south|north", "dirichletz": "floor"}
        return ng.FESpace([ng.VectorH1(mesh, order=2, **rollers), ng.H1(mesh, order=1, dirichlet="roof")])

    space = fitted(unknowns, bodies.brick(30, 18, 9), space_on)
    (u, p), (v, q) = space.TnT()
    storage, mobility, step = 1.5e-10, 3e-13, 43200
    operator = elastic(u, v, 5e6, 7e6) + incompressibility(space) - storage * p * q - step * mobility * diffusion(p, q)
    weight = 8e4 * ng.exp(-(((ng.x - 12) / 4) ** 2))
    return WeakProblem(space, operator * ng.dx, -weight * v[2] * ng.ds("roof")).system()


def threefield2d(unknowns: int) -> System:
    """Drainage into a tunnel: quadratic displacement, constant pressure and Raviart-Thomas flux."""

    def space_on(mesh: Any) -> Space:
        solid = ng.VectorH1(mesh, order=2, dirichletx="west|east|south", dirichlety="south")
        return ng.FESpace([solid, ng.L2(mesh, order=0), ng.HDiv(mesh, order=0, dirichlet="west|east|south")])

    space = fitted(unknowns, bodies.sheet(6, 3) - bodies.disc(2.6, 1.5, 0.4), space_on, hole_refinement=3)
    (u, p, flux), (v, q, flux_test) = space.TnT()
    seepage = 1e3 * flux * flux_test - p * ng.div(flux_test) - q * ng.div(flux) - 1e-3 * p * q
    operator = elastic(u, v, 1, 4) + incompressibility(space) + seepage
    return WeakProblem(space, operator * ng.dx, -v[1] * ng.dx).system()


def totalpressure3d(unknowns: int) -> System:
    """Soft tissue round a cavity: displacement, total pressure and fluid pressure."""

    def space_on(mesh: Any) -> Space:
        solid = ng.VectorH1(mesh, order=2, dirichlet="skull")
        return ng.FESpace([solid, ng.H1(mesh, order=1), ng.H1(mesh, order=2, dirichlet="skull")])

    tissue = bodies.ball((0, 0, 0), 1, "skull") - bodies.ball((0.15, 0, 0.1), 0.35)
    space = fitted(unknowns, tissue, space_on, geometry_order=2)
    (u, total, fluid), (v, total_test, fluid_test) = space.TnT()
    pressures = (total - fluid) * (total_test - fluid_test) / 50 + 1e-3 * diffusion(fluid, fluid_test)
    operator = shear(u, v) + incompressibility(space) - pressures
    return WeakProblem(space, operator * ng.dx, -fluid_test * ng.ds("hole")).system()


def mixedpoisson3d(unknowns: int) -> System:
    """Raviart-Thomas fluxes with linear potentials, in a notched block."""

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.HDiv(mesh, order=1, RT=True), ng.L2(mesh, order=1)])

    space = fitted(unknowns, bodies.brick(2.4, 2, 1.6) - occ.Box((1.3, 0.9, 0.7), (3, 3, 3)), space_on)
    (u, _), (v, q) = space.TnT()
    return WeakProblem(space, (u * v + incompressibility(space)) * ng.dx, -(1 + ng.x * ng.z) * q * ng.dx).system()


def reservoir3d(unknowns: int) -> System:
    """Lowest-order fluxes on flat cells, through anisotropic beds whose permeabilities span five decades."""
    permeabilities = [300, 0.05, 40, 3000, 0.02, 5, 900]
    beds = [bodies.brick(3.6, 2.2, 0.14).Move((0, 0, 0.14 * level)) for level in range(len(permeabilities))]
    for level, bed in enumerate(beds):
        bed.solids.name = f"bed{level}"
        bed.faces["floor|roof"].name = "interface"
    body = occ.Glue(beds)
    body.faces.Min(occ.Z).name, body.faces.Max(occ.Z).name = "floor", "roof"

    def space_on(mesh: Any) -> Space:
        mesh.ngmesh.Coordinates()[:] *= (300, 300, 45)
        return ng.FESpace([ng.HDiv(mesh, order=0, dirichlet="south|north|floor|roof"), ng.L2(mesh, order=0)])

    space = fitted(unknowns, body, space_on)
    (u, _), (v, _) = space.TnT()
    by_bed = space.mesh.MaterialCF({f"bed{level}": value for level, value in enumerate(permeabilities)})
    permeability = by_bed * ng.exp(1.8 * ng.cos(ng.x / 90) * ng.sin(ng.y / 55 + ng.z / 3))
    operator = (u * v + 79 * u[2] * v[2]) / permeability + incompressibility(space)
    return WeakProblem(space, operator * ng.dx, 60 * v.Trace()[0] * ng.ds("west")).system()


def bdm2d(unknowns: int) -> System:
    """Quadratic Brezzi-Douglas-Marini fluxes towards a well, in an aquifer whose preferred direction turns."""

    def space_on(mesh: Any) -> Space:
        return ng.FESpace([ng.HDiv(mesh, order=2, dirichlet="south|north"), ng.L2(mesh, order=1)])

    space = fitted(unknowns, bodies.sheet(2, 1) - bodies.disc(1.3, 0.4, 0.03), space_on, hole_refinement=4)
    (u, _), (v, _) = space.TnT()
    angle = 0.8 * ng.sin(3 * ng.x)
    across = ng.CF((-ng.sin(angle), ng.cos(angle)))
    resistance = ng.exp(3 * ng.sin(7 * ng.x) * ng.cos(9 * ng.y)) * (u * v + 20 * (u * across) * (v * across))
    drawdown = v.Trace() * ng.specialcf.normal(2) * ng.ds("hole")
    return WeakProblem(space, (resistance + incompressibility(space)) * ng.dx, drawdown).system()
