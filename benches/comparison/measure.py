"""Runs the solvers on a system, each in its own process, and judges their answers."""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from problems.system import Array, System

from . import solvers
from .cache import CachedSystem, banded, row_sizes
from .process import observe
from .results import Run, fastest_peer, leanest_direct

# Stopping a peer sooner than this would save next to nothing and lose its figures.
EARLIEST_CUTOFF_SECONDS = 1.0
# A 1e30 penalty row can hide an answer that is wrong in all other rows. With every row scaled to size 1, the residual
# must be below this much of the right-hand side or of the answer: loose enough to catch nothing else.
SCALED_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Settings:
    drivers: Path
    warm_up: CachedSystem
    timeout: float = 40.0
    cutoff: float = math.inf
    repeats: int = 1
    our_options: Sequence[str] = ()
    plugin: Path | None = None
    """With it, ours runs inside PETSc, on a rank for each thread."""


def judge(system: System, x: Array) -> tuple[float | None, str]:
    """The true relative residual, and what is wrong with the answer, if anything."""
    norm = np.linalg.norm
    with np.errstate(all="ignore"):
        r = system.rhs - system.matrix @ x
        residual = float(norm(r) / (norm(system.rhs) or 1.0))
    if not (math.isfinite(residual) and np.isfinite(x).all()):
        return None, "not finite"
    if residual > solvers.TOLERANCE:
        return residual, f"residual {residual:.1e}"
    sizes = row_sizes(system.matrix)
    allowed = SCALED_TOLERANCE * (norm(system.rhs / sizes) + norm(x))
    return residual, "wrong in the rows with small entries" if norm(r / sizes) > allowed else ""


def out_of_the_running(solver: str, earlier: Sequence[Run], cutoff: float, seconds: float, mib: float) -> bool:
    """Whether a peer can no longer be the fastest, nor the leanest direct solver: stopping it changes no ratio."""
    fastest, leanest = fastest_peer(earlier), leanest_direct(earlier)
    if solver == solvers.OURS or not fastest or seconds <= max(cutoff * fastest.seconds, EARLIEST_CUTOFF_SECONDS):
        return False
    return solver not in solvers.DIRECT or (leanest is not None and mib > leanest.mib)


def contest(
    cached: CachedSystem, chosen: Sequence[str], threads: int, settings: Settings, kept: Sequence[Run] = ()
) -> Iterator[Run]:
    """Each chosen solver's fastest run. A failure in any repeat is its result."""
    system, earlier = cached.load(), list(kept)
    for solver in (solver for solver in solvers.ALL if solver in chosen):
        is_out = partial(out_of_the_running, solver, earlier, settings.cutoff)
        best = run_once(cached, system, solver, threads, settings, is_out)
        for _ in range(settings.repeats - 1):
            if not best.solved:
                break
            best = better_of(best, run_once(cached, system, solver, threads, settings, is_out))
        earlier.append(best)
        yield best


def better_of(best: Run, repeat: Run) -> Run:
    """What counts after a repeat: a failure, or else the faster run that finished."""
    return repeat if repeat.status == "failed" or (repeat.solved and repeat.seconds < best.seconds) else best


def run_once(
    cached: CachedSystem,
    system: System,
    solver: str,
    threads: int,
    settings: Settings,
    is_out: Callable[[float, float], bool],
) -> Run:
    driver, ranks, warm_up = solvers.driver(solver), solvers.ranks(solver, threads), settings.warm_up
    arguments = solvers.arguments(solver, cached.symmetric, settings.our_options)
    if solver == solvers.OURS and settings.plugin:
        driver, ranks, arguments = "petsc", threads, solvers.plugin_arguments(settings.plugin, settings.our_options)
    if ranks > 1:
        cached, warm_up = banded(cached), banded(warm_up)
        system = cached.load()
    with tempfile.NamedTemporaryFile() as solution:
        files = [str(settings.drivers / driver), str(warm_up.path), str(cached.path), solution.name]
        seen = observe(
            solvers.launcher(ranks) + files + arguments,
            solvers.environment(threads, ranks),
            lambda seconds, mib: seconds > settings.timeout or is_out(seconds, mib),
        )
        x = np.fromfile(solution.name)
    if solver in ("mumps", "umfpack") and not seen.on_openblas:
        raise ValueError(f"{solver} is not running on OpenBLAS, which would be unfair to it: see `make bench-deps`")
    run = Run(cached.name, cached.order, cached.entries, solver, threads, "failed", seen.seconds, seen.mib)
    if seen.stopped:
        return replace(run, status="timeout" if seen.seconds > settings.timeout else "cutoff")
    if not seen.report:
        return replace(run, note=f"crashed: {seen.last_words}")
    setup, solve = float(seen.report["setup"]), float(seen.report["solve"])
    residual, fault = judge(system, x)
    # A peer's answer counts whatever it says of it. Ours must also have returned success.
    failed = bool(fault or (solver == solvers.OURS and seen.report["error"]))
    return replace(
        run,
        status="failed" if failed else "solved",
        seconds=setup + solve,
        setup_seconds=setup,
        solve_seconds=solve,
        iterations=int(seen.report["iterations"]),
        residual=residual,
        method=seen.report["method"],
        used_fallback=seen.report["fallback"] == "1",
        note="; ".join(filter(None, (seen.report["error"], fault))),
    )
