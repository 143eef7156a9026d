"""Time steps of constrained mechanical systems."""

import numpy as np
import scipy.sparse as sparse

from .system import System, random_numbers, selection

HALF_STEP = 0.025


def linked_chain(masses: int) -> System:
    """The midpoint rule on a port-Hamiltonian chain of masses, springs and dampers.

    The unknowns are velocities, spring forces, and the forces in rods from every fifth mass to the seventh after it.
    """
    random = random_numbers()
    inertia = random.uniform(1, 100, masses) + HALF_STEP * random.uniform(0, 5, masses)
    compliance = random.uniform(1e-4, 1e-2, masses)
    strain = HALF_STEP * (sparse.eye(masses) - sparse.eye(masses, k=-1))
    far_ends = np.arange(7, masses, 5)
    rods = selection(far_ends - 7, masses) - selection(far_ends, masses)
    blocks = [[sparse.diags(inertia), strain.T, rods.T], [-strain, sparse.diags(compliance), None], [-rods, None, None]]
    return System(sparse.bmat(blocks, format="csr"), np.pad(random.standard_normal(2 * masses), (0, len(far_ends))))
