"""Print, for each kind of load, how many solves are right, their iterations, and their errors over the estimates."""

import argparse
import sys
from pathlib import Path
from statistics import median

from library import Library

from problems.catalogue import SETS, generator

from .trials import Trial, trials

HEADER = """| right-hand side | right, with status 0 or 4 | iterations over its own | error over estimate |
|---|---|---|---|"""


def row(pairs: list[tuple[Trial, Trial]]) -> str:
    """From each system's trial under one load, and under its own."""
    right = sum(trial.is_right and trial.status in (0, 4) for trial, _ in pairs)
    growth = [trial.iterations / own.iterations for trial, own in pairs]
    ratios = [trial.error_over_estimate for trial, _ in pairs if trial.error_over_estimate]
    estimate = f"{median(ratios):.2f}, {max(ratios):.1f}" if ratios else "–"
    return f"| {pairs[0][0].load} | {right} of {len(pairs)} | {median(growth):.1f}, {max(growth):.1f} | {estimate} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="accuracy", description=__doc__)
    parser.add_argument("library", type=Path, help="libsaddlepoint.so")
    parser.add_argument("--names", nargs="+", default=SETS["accuracy"])
    arguments = parser.parse_args()
    library, results = Library(arguments.library), []
    for name in arguments.names:
        results.append(trials(library, generator(name)()))
        marks = (f"{trial.iterations}{'' if trial.is_right else ' (wrong)'}" for trial in results[-1])
        print(name, *marks, file=sys.stderr, flush=True)
    print(HEADER)
    for load in range(len(results[0])):
        print(row([(result[load], result[0]) for result in results]))


if __name__ == "__main__":
    main()
