"""Runs of this library, through its C interface."""

import ctypes
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_int64, c_void_p
from pathlib import Path

import numpy as np

from problems.system import Array, Matrix, System

from .results import MAX_ITERATIONS, RTOL, Result

FAILURES = {1: "limit", 2: "stall", 3: "inconsistent", 4: "rounding", 5: "time"}
Monitor = ctypes.CFUNCTYPE(c_int32, c_int64, c_double, c_void_p)


class Csr(ctypes.Structure):
    _fields_ = [
        *((name, c_int64) for name in ("rows", "cols")),
        *((name, c_void_p) for name in ("row_ptr", "col_idx", "values")),
        *((name, c_int32) for name in ("row_ptr_size", "col_idx_size")),
    ]


class LibraryError(Exception):
    pass


def pointer(array: Array) -> object:
    return array.ctypes.data_as(POINTER(c_double))


class Library:
    def __init__(self, path: Path) -> None:
        self.c = ctypes.CDLL(str(path))
        self.c.sp_options_new.restype = c_void_p
        self.c.sp_last_error.restype = self.c.sp_summary.restype = self.c.sp_method.restype = c_char_p

    def checked(self, status: int) -> int:
        if status < 0:
            raise LibraryError(self.c.sp_last_error().decode())
        return status

    @contextmanager
    def solver(self, matrix: Matrix, options: dict[str, object]) -> Iterator[c_void_p]:
        arrays = (matrix.indptr, matrix.indices, matrix.data)
        view = Csr(*matrix.shape, *(array.ctypes.data for array in arrays), *(array.itemsize for array in arrays[:2]))
        chosen, solver = c_void_p(self.c.sp_options_new()), c_void_p()
        try:
            for name, value in options.items():
                self.checked(self.c.sp_options_set(chosen, name.encode(), str(value).encode()))
            self.checked(self.c.sp_setup(byref(view), chosen, byref(solver)))
            yield solver
        finally:
            self.c.sp_options_free(chosen)
            self.c.sp_free(solver)

    def stat(self, solver: c_void_p, name: str) -> float:
        value = c_double()
        self.checked(self.c.sp_get_stat(solver, name.encode(), byref(value)))
        return value.value

    def run(self, system: System, options: dict[str, object], timeout: float) -> Result:
        """One setup and solve under the paper's stopping test. The residual is checked here, not taken on trust."""
        # On one thread, processor time is the elapsed time of an idle machine, whatever else is running.
        clock = time.process_time if options.get("threads") == 1 else time.perf_counter
        start, x = clock(), np.zeros(len(system.rhs))
        monitor = Monitor(lambda *_: clock() - start > timeout)
        common = {"rtol": RTOL, "max_iterations": MAX_ITERATIONS, "fallback": 0}
        with self.solver(system.matrix, common | options) as solver:
            self.checked(self.c.sp_set_monitor(solver, monitor, None))
            status = self.checked(self.c.sp_solve(solver, pointer(system.rhs), pointer(x), None))
            seconds = clock() - start
            outer: int | str = FAILURES[status] if status else round(self.stat(solver, "iterations"))
            if not status and not np.linalg.norm(system.rhs - system.matrix @ x) <= RTOL * np.linalg.norm(system.rhs):
                outer = "residual"
            remark = self.c.sp_method(solver).decode()
            if remark == "paper":
                remark = self.c.sp_summary(solver).decode().partition("FSAI safeguard")[2].partition("\n")[0].strip()
            inner, lsqr, mrs = (self.stat(solver, f"{name}_iterations") or None for name in ("inner", "lsqr", "mrs"))
            nonzeros = round(self.stat(solver, "preconditioner_nnz"))
            return Result("time" if seconds > timeout else outer, nonzeros, inner, lsqr, mrs, seconds, remark)
