"""The paper's systems: read from a folder, or made by its recipes."""

from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sparse
import scipy.sparse.linalg as linalg

from problems.cavity import Cavity
from problems.system import Matrix, System, eliminated, pruned, selection

# The wind has settled to many more digits than the paper's tolerance by then.
PICARD_STEPS = 30

# n, m, density, condition number. The paper's text gives a density of 1% for all three; these give its nonzero counts.
RANDOM = {
    "random1": (100, 90, 0.1, 2.15e4),
    "random2": (100, 90, 0.01, 2.89e9),
    "random3": (1000, 900, 1e-4, 2.26e4),
}
# The condition numbers of the draws span many decades, so the draw nearest to the paper's is taken from this many.
DRAWS = 20
PERTURBATION = 0.1


def find(folder: Path, name: str) -> System | None:
    """The system from its file if there is one, else from its recipe if there is one."""
    if (matrix := read(folder, name)) is not None:
        matrix, rhs = sparse.csr_matrix(matrix, dtype=float), read(folder, f"{name}_b")
        return (
            with_solution_of_ones(matrix) if rhs is None else System(matrix, sparse.coo_matrix(rhs).toarray().ravel())
        )
    if name in RANDOM:
        return random_system(*RANDOM[name])
    if name.startswith("cavity_8_re"):
        return driven_cavity(int(name.removeprefix("cavity_8_re")))
    return None


def read(folder: Path, name: str) -> Matrix:
    """NAME.mtx or NAME.mtx.gz, in the folder or in a subfolder as the collection's archives unpack; else None."""
    places = (folder, folder / name.removesuffix("_b"))
    paths = (place / f"{name}{ending}" for place in places for ending in (".mtx", ".mtx.gz"))
    return next((scipy.io.mmread(path) for path in paths if path.is_file()), None)


def with_solution_of_ones(matrix: Matrix) -> System:
    return System(matrix, matrix @ np.ones(matrix.shape[0]))


def random_system(n: int, m: int, density: float, condition: float) -> System:
    def draw(seed: int) -> Matrix:
        random = np.random.default_rng(seed)
        a, b, c = (sparse.random(n, k, density, rng=random) + PERTURBATION * sparse.eye(n, k) for k in (n, m, m))
        return sparse.bmat([[a, b], [-c.T, None]], format="csr")

    def distance(matrix: Matrix) -> float:
        inverse = linalg.splu(matrix.tocsc()).solve(np.eye(n + m))
        return float(abs(np.log(linalg.norm(matrix, 1) * np.linalg.norm(inverse, 1) / condition)))

    return with_solution_of_ones(min(map(draw, range(DRAWS)), key=distance))


def driven_cavity(reynolds: int) -> System:
    """The last Picard step on 8×8 Q2-Q1 elements. As in IFISS, boundary unknowns stay as rows and columns of the
    identity, and the pressure is free up to a constant."""
    cavity = Cavity.uniform(2, 8)
    primal, (fixed, values) = 2 * cavity.velocity.N, cavity.walls()
    wind = np.zeros(primal)
    for _ in range(PICARD_STEPS):
        at_points = np.stack([np.asarray(cavity.velocity.interpolate(wind[axis::2])) for axis in range(2)])
        matrix = cavity.unconstrained(cavity.momentum(1 / reynolds, at_points)).matrix
        pinned = eliminated(System(matrix, np.zeros(matrix.shape[0])), *cavity.walls_and_pin())
        wind[fixed] = values
        wind[np.delete(np.arange(primal), fixed)] = linalg.spsolve(pinned.matrix, pinned.rhs)[: primal - len(fixed)]
    walls = selection(fixed, matrix.shape[0])
    keep = sparse.identity(matrix.shape[0]) - walls.T @ walls
    signs = sparse.diags(np.where(np.arange(matrix.shape[0]) < primal, 1.0, -1.0))
    lid = walls.T @ values
    return System(pruned(signs @ keep @ matrix @ keep + walls.T @ walls), lid - signs @ keep @ matrix @ lid)
