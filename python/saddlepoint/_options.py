"""Keywords as the library's options and hints."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import MatrixLike, Reals, numbers, reals, square, stored
from ._columns import checked_columns
from ._empty import EmptySolver

LIVE_DEFAULTS = _native.live_defaults()
HINTS = ("fields", "near_nullspace", "coordinates", "schur_hint")


def for_setup(keywords: Mapping[str, object], order: int) -> _native.Options:
    """The options of a matrix of this order. A hint, or `constraints`, may be None for none."""
    options = _native.Options()
    for name, value in keywords.items():
        if value is None and name in ("constraints", *HINTS):
            continue
        if name == "constraints" and not isinstance(value, str):
            options.set_constraints(_rows(value, order))
        elif name == "fields":
            labels = _labels(value, order)
            # The library takes no empty list, and an empty system never reaches it.
            if order:
                options.set_fields(labels)
        elif name == "near_nullspace":
            vectors = checked_columns(value, order, "the near-nullspace")
            options.set_near_nullspace(reals(np.atleast_2d(vectors.T), "the near-nullspace"))
        elif name == "coordinates":
            options.set_coordinates(_nodes(value))
        elif name == "schur_hint":
            options.set_schur_hint(stored(square(value, "the Schur hint").tocsr(), "the Schur hint"))
        else:
            options.set(name, str(value))
    return options


def _rows(selection: MatrixLike, order: int) -> NDArray[np.uintp]:
    index = selection if isinstance(selection, slice) else np.asarray(selection)
    if not isinstance(index, slice):
        if index.ndim != 1 or (index.size and index.dtype.kind not in "biu"):
            raise TypeError("option `constraints` takes row indices, a mask, a slice, or text such as 'last:81'")
        index = index if index.size else slice(0)
    try:
        return np.ascontiguousarray(np.arange(order, dtype=np.uintp)[index])
    except IndexError as error:
        raise ValueError(f"option `constraints`: {error}") from None


def _labels(fields: object, order: int) -> NDArray[np.int32]:
    given = np.asarray(fields)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise TypeError("`fields` takes an integer for each unknown")
    if len(given) != order:
        raise ValueError(f"the fields have {len(given)} labels, but the matrix has order {order}")
    labels = given.astype(np.int32)
    if (changed := np.flatnonzero(labels != given)).size:
        at = changed[0]
        raise ValueError(f"the fields: the label at offset {at} is {given[at]}, which does not fit 32 bits")
    return labels


def _nodes(coordinates: object) -> Reals:
    nodes = reals(numbers(coordinates, "`coordinates`"), "`coordinates`")
    if nodes.ndim != 2:
        raise ValueError(f"the coordinates have the shape {nodes.shape}, but need a row for each node")
    return nodes


class LiveOptions:
    """The options that can change after the setup. Their values are kept here, as the library gives none back."""

    def __init__(self, solver: _native.Solver | EmptySolver, keywords: Mapping[str, object]) -> None:
        self._solver = solver
        self._values = {name: str(keywords.get(name, default)) for name, default in LIVE_DEFAULTS.items()}

    @contextmanager
    def changed(self, changes: Mapping[str, object]) -> Iterator[dict[str, str]]:
        """Changes options for the length of a block, and gives all their values."""
        if hint := next((name for name in changes if name in HINTS), None):
            raise ValueError(f"the hint `{hint}` is fixed at the setup")
        texts = {name: str(value) for name, value in changes.items()}
        try:
            self._send(texts)
            yield self._values | texts
        finally:
            self._send({name: self._values[name] for name in texts if name in self._values})

    def change(self, changes: Mapping[str, object]) -> None:
        """Changes options for good: all of them, or after an error, none."""
        with self.changed(changes) as values:
            self._values = values

    def _send(self, texts: Mapping[str, str]) -> None:
        for name, text in texts.items():
            self._solver.set_option(name, text)
