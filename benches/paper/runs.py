"""Runs of this library as the paper makes them."""

import ctypes
import time
from ctypes import c_double, c_int32, c_int64, c_void_p

import numpy as np
from library import Library

from problems.system import System

from .results import MAX_ITERATIONS, RTOL, Result

FAILURES = {1: "limit", 2: "stall", 3: "inconsistent", 4: "rounding", 5: "time"}
Monitor = ctypes.CFUNCTYPE(c_int32, c_int64, c_double, c_void_p)


def measured(library: Library, system: System, options: dict[str, object], timeout: float) -> Result:
    """One setup and solve under the paper's stopping test. The residual is checked here, not taken on trust."""
    # On one thread, processor time is the elapsed time of an idle machine, whatever else is running.
    clock = time.process_time if options.get("threads") == 1 else time.perf_counter
    start = clock()
    monitor = Monitor(lambda *_: clock() - start > timeout)
    common = {"rtol": RTOL, "max_iterations": MAX_ITERATIONS, "fallback": 0}
    with library.solver(system.matrix, common | options) as solver:
        library.checked(library.c.sp_set_monitor(solver, monitor, None))
        status, x = library.solve(solver, system.rhs)
        seconds = clock() - start
        outer: int | str = FAILURES[status] if status else round(library.stat(solver, "iterations"))
        if not status and not np.linalg.norm(system.rhs - system.matrix @ x) <= RTOL * np.linalg.norm(system.rhs):
            outer = "residual"
        remark = library.c.sp_method(solver).decode()
        if remark == "paper":
            remark = library.c.sp_summary(solver).decode().partition("FSAI safeguard")[2].partition("\n")[0].strip()
        inner, lsqr, mrs = (library.stat(solver, f"{name}_iterations") or None for name in ("inner", "lsqr", "mrs"))
        nonzeros = round(library.stat(solver, "preconditioner_nnz"))
        return Result("time" if seconds > timeout else outer, nonzeros, inner, lsqr, mrs, seconds, remark)
