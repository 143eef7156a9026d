"""This library, through its C interface."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_int64, c_void_p
from pathlib import Path

import numpy as np

from problems.system import Array, Matrix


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

    def solve(self, solver: c_void_p, rhs: Array) -> tuple[int, Array]:
        x = np.zeros(len(rhs))
        return self.checked(self.c.sp_solve(solver, pointer(rhs), pointer(x), None)), x

    def constraints(self, solver: c_void_p) -> Array:
        rows = np.zeros(round(self.stat(solver, "constraints")), np.int64)
        self.checked(self.c.sp_get_constraints(solver, rows.ctypes.data_as(POINTER(c_int64))))
        return rows
