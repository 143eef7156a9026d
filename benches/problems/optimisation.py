"""Optimality conditions of constrained minimisation."""

import numpy as np
import scipy.sparse as sparse
import skfem

from . import forms, meshes
from .system import System, pruned, random_numbers, saddle_point

CONTROL_COST = 1e-4


def poisson_control(cells: int) -> System:
    """Steer the solution of a Poisson equation on the unit square towards a step, by its source term."""
    # Shaken, since on a uniform grid mass and stiffness share their eigenvectors and the problem is too easy.
    mesh = meshes.shaken(meshes.boxes(2, cells), 0.5 / cells)
    basis = skfem.Basis(mesh, skfem.ElementQuad1())
    inner = mesh.interior_nodes()
    stiffness = pruned(forms.laplacian(basis))[inner][:, inner]
    mass = forms.mass(basis, 1 / 4)[inner][:, inner]
    target = np.where(mesh.p[:, inner].sum(axis=0) < 0, 1.0, 0.0)
    zeros = np.zeros(len(inner))
    hessian = sparse.block_diag([mass, CONTROL_COST * mass])
    return saddle_point(hessian, sparse.hstack([stiffness, -mass]), np.concatenate([mass @ target, zeros]), zeros)


def interior_point(cells: int) -> System:
    """A late step on a convex quadratic programme with bounds: the barrier terms span twelve decades.

    The variables are the edges of a planar graph, and each vertex has a constraint on its edges.
    """
    random = random_numbers()
    mesh = meshes.unstructured(cells)
    variables = mesh.nfacets
    places = (mesh.facets.ravel(), np.tile(np.arange(variables), 2))
    jacobian = sparse.csr_matrix((random.standard_normal(2 * variables), places))
    costly = mesh.t2f[:, random.random(mesh.nelements) < 0.3]
    terms = np.tile(np.arange(costly.shape[1]), 3)
    root = sparse.csr_matrix((random.standard_normal(costly.size), (terms, costly.ravel())), (terms[-1] + 1, variables))
    at_bound = random.random(variables) < 0.3
    barrier = 10 ** (np.where(at_bound, 1, -1) * random.uniform(2, 6, variables))
    regularisation = -1e-8 * sparse.identity(mesh.nvertices)
    f, g = random.standard_normal(variables), 1e-3 * random.standard_normal(mesh.nvertices)
    return saddle_point(root.T @ root + sparse.diags(barrier), jacobian, f, g, regularisation)
