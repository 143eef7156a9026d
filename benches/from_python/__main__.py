"""Prints a table of time and memory from Python. Each solve has a process of its own; see `make bench-python`."""

import argparse
import os
import platform
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from comparison import solvers
from comparison.cache import CachedSystem, generated
from comparison.measure import Settings, judge, run_once
from comparison.process import observe

NAMES = ["stokes2d_64", "stokes3d_12", "control2d_128", "mac3d_28", "darcy2d_256", "stokes2d_192"]
PEERS = ["spsolve", "pypardiso"] if platform.machine() == "x86_64" else ["spsolve"]
THREADS = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Timing:
    seconds: float
    mib: float
    inside: float = 0.0  # the seconds on the library's own clock
    fault: str = ""
    is_stopped: bool = False

    def __str__(self) -> str:
        figures = f"{self.seconds:.2f} s, {self.mib:.0f} MiB"
        return f"over {self.seconds:.0f} s" if self.is_stopped else figures + f" ({self.fault})" * bool(self.fault)


def timed(solver: str, cached: CachedSystem, settings: Settings) -> Timing:
    with tempfile.NamedTemporaryFile() as solution:
        files = [str(settings.warm_up.path), str(cached.path), solution.name]
        command = [sys.executable, "-m", "from_python.driver", solver, *files]
        seen = observe(command, solvers.environment(THREADS), lambda seconds, _: seconds > settings.timeout)
        x = np.fromfile(solution.name)
    if not seen.report:
        return Timing(seen.seconds, seen.mib, fault=f"failed: {seen.last_words}", is_stopped=seen.stopped)
    return Timing(float(seen.report["seconds"]), seen.mib, float(seen.report["inside"]), judge(cached.load(), x)[1])


def row(cached: CachedSystem, settings: Settings) -> list[str]:
    """Python and C alternate, so that both meet the same state of the machine. A peer runs once."""
    ours, from_c = [], []
    for _ in range(settings.repeats):
        ours.append(timed(solvers.OURS, cached, settings))
        from_c.append(run_once(cached, cached.load(), solvers.OURS, THREADS, settings, lambda *_: False))
    if any(run.fault for run in ours) or not all(run.solved for run in from_c):
        raise SystemExit(f"{cached.name} was not solved: {ours}, {from_c}")
    best, best_from_c = min(ours, key=lambda run: run.seconds), min(run.seconds for run in from_c)
    skin = [f"{best.seconds / best.inside - 1:.1%}", f"{best.seconds / best_from_c:.2f}"]
    return [cached.name, f"{cached.order:,}", str(best), *(str(timed(peer, cached, settings)) for peer in PEERS), *skin]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--drivers", type=Path, required=True)
    parser.add_argument("--names", nargs="+", default=NAMES)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--timeout", type=float, default=15.0)
    given = parser.parse_args()
    settings = Settings(given.drivers, generated(given.cache, "stokes2d_4"), given.timeout, repeats=given.repeats)
    systems = [generated(given.cache, name) for name in given.names]
    titles = ["system", "unknowns", solvers.OURS, *PEERS, "skin", "time over C"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    for cached in systems:
        print("|", " | ".join(row(cached, settings)), "|", flush=True)


main()
