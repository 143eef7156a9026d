"""A nonlinear program, and Ipopt's run on it."""

import time
from dataclasses import dataclass
from typing import Any

import casadi as ca  # type: ignore
import numpy as np

# CasADi's symbols and matrices, for which it ships no usable types.
Expression = Any


@dataclass
class Run:
    status: str
    objective: float
    iterations: int
    seconds: float


class Model:
    """Variables and constraints with their bounds, collected one block at a time."""

    def __init__(self) -> None:
        self.objective: Expression = 0
        self.blocks: dict[str, list[Expression]] = {"x": [], "g": []}
        self.numbers: dict[str, list[Any]] = {name: [] for name in ("x0", "lbx", "ubx", "lbg", "ubg")}

    def _add(self, kind: str, block: Expression, **numbers: Any) -> None:
        self.blocks[kind].append(ca.vec(block))
        for name, values in numbers.items():
            column = np.reshape(values, (-1, 1)) if np.ndim(values) < 2 else values
            self.numbers[name].append(np.broadcast_to(column, block.shape).ravel(order="F"))

    def variable(
        self, rows: int, columns: int = 1, low: Any = -np.inf, high: Any = np.inf, start: Any = 0.0
    ) -> Expression:
        block = ca.MX.sym("x", rows, columns)
        self._add("x", block, x0=start, lbx=low, ubx=high)
        return block

    def require(self, block: Expression, low: Any = 0.0, high: Any = 0.0) -> None:
        self._add("g", block, lbg=low, ubg=high)

    def order(self) -> int:
        """The variables and constraints together."""
        return sum(block.numel() for blocks in self.blocks.values() for block in blocks)

    def solver(self, plugin: str | None, **options: Any) -> Any:
        """Ipopt with the linear solver in the file `plugin`, or else with MUMPS."""
        linear = {"linear_solver": "ma97", "hsllib": plugin} if plugin else {"linear_solver": "mumps"}
        problem = {"f": self.objective} | {kind: ca.vertcat(*blocks) for kind, blocks in self.blocks.items()}
        ipopt = {"print_level": 0, "sb": "yes"} | linear | options
        return ca.nlpsol("solver", "ipopt", problem, {"expand": True, "print_time": False, "ipopt": ipopt})

    def run(self, solver: Any) -> Run:
        numbers = {name: ca.DM(np.concatenate(parts)) for name, parts in self.numbers.items() if parts}
        start = time.perf_counter()
        objective = float(solver(**numbers)["f"])
        seconds = time.perf_counter() - start
        return Run(solver.stats()["return_status"], objective, solver.stats()["iter_count"], seconds)


def sparse(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Expression:
    """From triplets, of which the last in each place counts."""
    entries = np.broadcast_to(np.asarray(values, dtype=float), len(rows))
    return ca.DM.triplet(np.asarray(rows).tolist(), np.asarray(columns).tolist(), ca.DM(entries.copy()), *shape)
