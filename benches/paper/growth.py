"""SAROC's time on chains of growing length, whose basis is sparse."""

import time
from collections.abc import Sequence

from library import Library

from problems.mechanisms import linked_chain

from .tables import markdown

# The fastest of these counts.
REPEATS = 5


def growth(library: Library, sizes: Sequence[int]) -> str:
    rows = []
    for masses in sizes:
        matrix, times = linked_chain(masses).matrix, []
        for _ in range(REPEATS):
            start = time.process_time()
            with library.solver(matrix, {"method": "paper", "threads": 1}) as solver:
                times.append((library.stat(solver, "saroc_seconds"), time.process_time() - start))
        saroc, setup = map(min, zip(*times, strict=True))
        order = matrix.shape[0]
        rows.append([f"chain_{masses}", f"{order:,}", f"{saroc:.4f}", f"{1e9 * saroc / order:.0f}", f"{setup:.3f}"])
    return markdown(
        "Growth of SAROC", ["system", "order", "SAROC, elapsed s", "ns per unknown", "whole setup, processor s"], rows
    )
