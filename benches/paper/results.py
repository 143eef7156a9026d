"""The result of one run, ours or the paper's."""

import csv
from dataclasses import dataclass
from pathlib import Path

# The paper's stopping test and limit.
RTOL = 1e-5
MAX_ITERATIONS = 1000

PRESETS = ("large", "mix", "small")
ILU_TOLERANCES = ("1e-4", "1e-3", "1e-2", "1e-1")


@dataclass(frozen=True)
class Result:
    outer: int | str  # the iterations, or why the run failed
    nonzeros: int | None = None
    inner: float | None = None
    lsqr: float | None = None
    mrs: float | None = None
    seconds: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class Published:
    constraints: str  # the value of the option
    results: dict[str, Result]  # by variant: "small", "small+M" with M-orthogonalization, "ilu 1e-4"


def published() -> dict[str, Published]:
    """The paper's results, by system."""
    lines = Path(__file__).with_name("published.csv").read_text(encoding="utf-8").splitlines()
    systems: dict[str, Published] = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        outer = int(row["outer"]) if row["outer"].isdigit() else row["outer"]
        inner, lsqr, mrs = (float(row[name]) if row[name] else None for name in ("inner", "lsqr", "mrs"))
        result = Result(outer, int(row["nonzeros"]) if row["nonzeros"] else None, inner, lsqr, mrs)
        systems.setdefault(row["system"], Published(row["constraints"], {})).results[row["variant"]] = result
    return systems


def iterations_agree(ours: Result, theirs: Result) -> bool:
    """Whether both converged, ours in at most 1.5 times the paper's outer iterations plus 2."""
    return isinstance(ours.outer, int) and isinstance(theirs.outer, int) and ours.outer <= 1.5 * theirs.outer + 2


def nonzeros_agree(ours: Result, theirs: Result) -> bool:
    """Whether ours are within 40% of the paper's."""
    if ours.nonzeros is None or theirs.nonzeros is None:
        return False
    return abs(ours.nonzeros - theirs.nonzeros) <= 0.4 * theirs.nonzeros
