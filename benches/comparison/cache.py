"""Systems as binary files, which a driver loads in an instant. Each is generated or converted once."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

import problems
from problems.catalogue import generator
from problems.fields import catalogue as fields
from problems.system import Array, Matrix, System

SUFFIXES = (".mtx", ".mtx.gz")
# Assembly leaves symmetric entries a few roundings apart, and the peers should still get their symmetric variants.
SYMMETRY_TOLERANCE = 1e-13


@dataclass(frozen=True)
class CachedSystem:
    """The file holds order, entries, symmetric (int64); rhs, values (float64); row_ptr, col_idx (int32)."""

    name: str
    path: Path
    order: int
    entries: int
    symmetric: bool

    def load(self) -> System:
        with self.path.open("rb") as file:
            np.fromfile(file, np.int64, 3)
            rhs, values = (np.fromfile(file, np.float64, count) for count in (self.order, self.entries))
            row_ptr, col_idx = (np.fromfile(file, np.int32, count) for count in (self.order + 1, self.entries))
        return System(sparse.csr_matrix((values, col_idx, row_ptr), shape=(self.order, self.order)), rhs)


def banded(system: CachedSystem) -> CachedSystem:
    """The system in reverse Cuthill-McKee order, in which each rank has its share of every field."""

    def reordered() -> System:
        loaded = system.load()
        order = reverse_cuthill_mckee(loaded.matrix)
        return System(loaded.matrix[order][:, order], loaded.rhs[order])

    folder = system.path.parent.parent
    return _cached(folder.with_name(f"{folder.name}-banded"), system.name, system.path.name.encode(), reordered)


def generated(cache: Path, name: str) -> CachedSystem:
    sources = b"".join(path.read_bytes() for path in sources_of(name))
    return _cached(cache / "generated", name, sources, generator(name))


def sources_of(name: str) -> list[Path]:
    """The files whose change makes a generated system stale."""
    package = Path(problems.__file__).parent
    if name.partition("_")[0] in fields.FAMILIES:
        return [package / "system.py", *sorted((package / "fields").glob("*.py"))]
    return sorted(package.glob("*.py"))


def names_in(folder: Path) -> list[str]:
    names = {path.name.removesuffix(end) for path in folder.iterdir() for end in SUFFIXES if path.name.endswith(end)}
    return sorted(names - {f"{name}_b" for name in names})


def converted(cache: Path, folder: Path, name: str) -> CachedSystem:
    """NAME.mtx[.gz] of the folder. Without a NAME_b.mtx[.gz], the right-hand side is the matrix times ones."""
    matrix, rhs = _find(folder, name), _find(folder, f"{name}_b")
    if not matrix:
        raise ValueError(f"{folder} has no {name}.mtx or {name}.mtx.gz")
    version = repr([(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in (matrix, rhs) if path])
    return _cached(cache / _digest(bytes(folder.resolve())), name, version.encode(), partial(_read, matrix, rhs))


def row_sizes(matrix: Matrix) -> Array:
    """Each row's largest magnitude, or 1 for an empty row."""
    sizes = abs(matrix).max(axis=1).toarray().ravel()
    return np.where(sizes > 0, sizes, 1.0)


def _find(folder: Path, name: str) -> Path | None:
    return next((path for end in SUFFIXES if (path := folder / f"{name}{end}").is_file()), None)


def _read_real(path: Path) -> Matrix:
    try:
        contents = sparse.csr_matrix(scipy.io.mmread(path))
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(f"{path}: {error}") from error
    if np.iscomplexobj(contents):
        raise ValueError(f"{path} is complex")
    return contents.astype(np.float64)


def _read(matrix_path: Path, rhs_path: Path | None) -> System:
    matrix = _read_real(matrix_path)
    rows, columns = matrix.shape
    if rows != columns:
        raise ValueError(f"{matrix_path} is {rows} by {columns}, not square")
    rhs = _read_real(rhs_path).toarray()[:, 0] if rhs_path else matrix @ np.ones(rows)
    if len(rhs) != rows:
        raise ValueError(f"{rhs_path} has {len(rhs)} rows, but its matrix has {rows}")
    return System(matrix, rhs)


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:12]


def _cached(folder: Path, name: str, version: bytes, build: Callable[[], System]) -> CachedSystem:
    path = folder / name / f"{_digest(version)}.bin"
    if not path.exists():
        print(f"caching {name}", flush=True)
        system = build()
        path.parent.mkdir(parents=True, exist_ok=True)
        for stale in path.parent.iterdir():
            stale.unlink()
        _write(system, path.with_suffix(".partial"))
        path.with_suffix(".partial").rename(path)
    order, entries, symmetric = np.fromfile(path, np.int64, 3).tolist()
    return CachedSystem(name, path, order, entries, bool(symmetric))


def _is_symmetric(matrix: Matrix) -> bool:
    sizes, difference = row_sizes(matrix), (matrix - matrix.T).tocoo()
    allowed = SYMMETRY_TOLERANCE * np.minimum(sizes[difference.row], sizes[difference.col])
    return bool(np.all(abs(difference.data) <= allowed))


def _write(system: System, path: Path) -> None:
    matrix = system.matrix
    matrix.sum_duplicates()
    if matrix.nnz + matrix.shape[0] > np.iinfo(np.int32).max:
        raise ValueError(f"{matrix.nnz} nonzeros are too many for the peers' 32-bit indices")
    with path.open("wb") as file:
        np.array([matrix.shape[0], matrix.nnz, _is_symmetric(matrix)], np.int64).tofile(file)
        for numbers in (system.rhs, matrix.data):
            np.asarray(numbers, np.float64).tofile(file)
        for indices in (matrix.indptr, matrix.indices):
            np.asarray(indices, np.int32).tofile(file)
