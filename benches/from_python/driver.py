"""Times one solve from Python: driver SOLVER WARM_UP SYSTEM SOLUTION. It speaks as drivers/main.c does."""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import spsolve

import saddlepoint
from comparison.cache import CachedSystem
from problems.system import Array, System


def load(path: Path) -> System:
    order, entries, symmetric = np.fromfile(path, np.int64, 3).tolist()
    return CachedSystem(path.stem, path, order, entries, bool(symmetric)).load()


def solve(name: str, system: System, kept: list[object]) -> tuple[Array, float]:
    """The solution, and the seconds on this library's own clock. As in C, freeing the solver is not timed."""
    if name == "spsolve":
        return spsolve(system.matrix, system.rhs), 0.0
    if name == "pypardiso":
        import pypardiso  # only on x86-64

        return pypardiso.spsolve(system.matrix, system.rhs), 0.0
    solver = saddlepoint.Solver(system.matrix)
    kept.append(solver)
    return solver.solve(system.rhs), solver.stats["setup_seconds"] + solver.stats["solve_seconds"]


def meet_harness(word: str) -> None:
    print(f"\n@{word}", flush=True)
    input()


def main(name: str, warm_up: str, path: str, solution: str) -> None:
    kept: list[object] = []
    solve(name, load(Path(warm_up)), kept)
    system = load(Path(path))
    meet_harness("ready")
    start = time.perf_counter()
    x, inside = solve(name, system, kept)
    seconds = time.perf_counter() - start
    meet_harness("done")
    x.tofile(solution)
    print(f"@seconds {seconds}\n@inside {inside}")


if __name__ == "__main__":
    main(*sys.argv[1:])
