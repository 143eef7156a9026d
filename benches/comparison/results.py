"""What a benchmark measured, and its JSON file."""

import json
import os
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from .solvers import DIRECT, OURS, PEERS

Status = Literal["solved", "failed", "timeout", "cutoff"]


@dataclass(frozen=True)
class Run:
    """For a run that was stopped, `seconds` and `mib` are what it had reached."""

    system: str
    unknowns: int
    nonzeros: int
    solver: str
    threads: int
    status: Status
    seconds: float
    mib: float
    setup_seconds: float | None = None
    solve_seconds: float | None = None
    iterations: int | None = None
    residual: float | None = None
    method: str = ""
    used_fallback: bool = False
    note: str = ""

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    @property
    def stopped(self) -> bool:
        return self.status in ("timeout", "cutoff")


def fastest_peer(runs: Iterable[Run]) -> Run | None:
    return min((run for run in runs if run.solver in PEERS and run.solved), key=lambda run: run.seconds, default=None)


def leanest_direct(runs: Sequence[Run]) -> Run | None:
    """If every direct solver was stopped, the one that had reached least: a lower bound on what any of them needs."""
    direct = [run for run in runs if run.solver in DIRECT]
    candidates = [run for run in direct if run.solved] or [run for run in direct if run.stopped]
    return min(candidates, key=lambda run: run.mib, default=None)


@dataclass(frozen=True)
class Contest:
    """All runs on one system with one number of threads."""

    runs: Sequence[Run]

    @property
    def system(self) -> str:
        return self.runs[0].system

    def of(self, solver: str) -> Run | None:
        return next((run for run in self.runs if run.solver == solver), None)

    def time_over(self, peer: Run | None) -> float | None:
        ours = self.of(OURS)
        return ours.seconds / peer.seconds if ours and ours.solved and peer and peer.solved else None

    def time_ratio(self) -> float | None:
        return self.time_over(fastest_peer(self.runs))

    def memory_ratio(self) -> float | None:
        ours, peer = self.of(OURS), leanest_direct(self.runs)
        # A tiny system fits in memory that the process already had, which leaves nothing to compare.
        return ours.mib / peer.mib if ours and ours.solved and peer and min(ours.mib, peer.mib) > 0 else None


@dataclass
class Results:
    mode: str
    conditions: dict[str, str]
    runs: list[Run]
    sets: dict[str, list[str]] = field(default_factory=dict)

    def record(self, run: Run) -> None:
        """Adds the run, in the place of an earlier one of its kind."""
        self.runs = list({(one.system, one.threads, one.solver): one for one in [*self.runs, run]}.values())

    def contests(self) -> list[Contest]:
        keys = dict.fromkeys((run.system, run.threads) for run in self.runs)
        return [Contest([run for run in self.runs if (run.system, run.threads) == key]) for key in keys]

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @staticmethod
    def load(path: Path) -> "Results":
        contents = json.loads(path.read_text())
        runs = [Run(**run) for run in contents["runs"]]
        return Results(contents["mode"], contents["conditions"], runs, contents.get("sets", {}))


def machine() -> str:
    names = [line.partition(":")[2] for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line]
    return f"{(names or [platform.machine()])[0].strip()}, {len(os.sched_getaffinity(0))} cores"
