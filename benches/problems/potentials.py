"""Flows driven by a potential: through rock, and through a network of pipes."""

import numpy as np
import scipy.sparse as sparse
import skfem
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from . import forms, meshes
from .system import System, eliminated, pruned, random_numbers, saddle_point, selection


def darcy(dimension: int, cells: int) -> System:
    """Lowest-order Raviart-Thomas elements on the unit square or cube; the permeability spans four decades."""
    mesh = meshes.simplices(dimension, cells)
    mesh = type(mesh)((mesh.p + 1) / 2, mesh.t)
    flux = skfem.Basis(mesh, {2: skfem.ElementTriRT0, 3: skfem.ElementTetRT0}[dimension](), intorder=2)
    head = flux.with_element({2: skfem.ElementTriP0, 3: skfem.ElementTetP0}[dimension]())
    x = forms.points(flux)
    resistance = 100 ** np.sin(9 * x).prod(axis=0)
    a = skfem.BilinearForm(lambda u, v, _: resistance * (u * v).sum(axis=0)).assemble(flux)
    b = skfem.BilinearForm(lambda u, q, _: -u.div * q).assemble(flux, head)
    return saddle_point(pruned(a), pruned(b), np.zeros(flux.N), forms.load(head, [-np.cos(5 * x[0])]))


def resistor_lattice(cells: int) -> System:
    """A cubic lattice with a source in each branch and resistances over six decades, earthed at a corner."""
    random, mesh = random_numbers(), meshes.boxes(3, cells)
    start, end = mesh.edges
    incidence = (selection(start, mesh.nvertices) - selection(end, mesh.nvertices))[:, 1:]
    a = sparse.diags(10 ** random.uniform(-3, 3, len(start)))
    return saddle_point(a, incidence.T, random.standard_normal(len(start)), random.standard_normal(mesh.nvertices - 1))


def pipe_network(cells: int) -> System:
    """A planar tree with loops added, resistances over six decades, and a reservoir for each thousand junctions."""
    random = random_numbers()
    mesh = meshes.unstructured(cells)
    junctions, candidates = mesh.nvertices, mesh.facets
    tree = minimum_spanning_tree(
        sparse.csr_matrix((random.uniform(1, 2, mesh.nfacets), tuple(candidates)), shape=(junctions, junctions))
    )
    in_tree = np.asarray((tree + tree.T)[tuple(candidates)]).ravel() > 0
    start, end = candidates[:, in_tree | (random.random(mesh.nfacets) < 0.3)]
    incidence = selection(start, junctions) - selection(end, junctions)
    a = sparse.diags(10 ** random.uniform(-3, 3, len(start)))
    f, demand = np.zeros(len(start)), random.uniform(0, 1e-2, junctions)
    reservoirs = random.choice(junctions, 1 + junctions // 1000, replace=False)
    heads = random.uniform(50, 60, len(reservoirs))
    return eliminated(saddle_point(a, incidence.T, f, demand), len(start) + reservoirs, heads)


def scattered_network(cells: int) -> System:
    """`cells`³ junctions strewn in a cube, each joined to its four nearest by resistances over eight decades."""
    random, junctions = random_numbers(), cells**3
    points = random.random((junctions, 3))
    nearest = KDTree(points).query(points, 5)[1]
    start, end = np.unique(np.sort([np.repeat(nearest[:, 0], 4), nearest[:, 1:].ravel()], axis=0), axis=1)
    incidence = selection(start, junctions) - selection(end, junctions)
    earthed = np.unique(connected_components(incidence.T @ incidence)[1], return_index=True)[1]
    b = incidence[:, np.delete(np.arange(junctions), earthed)].T
    a = sparse.diags(10 ** random.uniform(-4, 4, len(start)))
    return saddle_point(a, b, np.zeros(len(start)), random.standard_normal(b.shape[0]))
