"""A solver's statistics."""

from collections.abc import Callable, Iterator, Mapping

from ._native import STATISTICS

# These may take a factorization of their own.
COSTLY = ("rank_deficiency", "nullspace_dimension")
_NO_COUNTS = ("regularisation", "_error", "_estimate", "_iterations", "_seconds", "_shift")


class Statistics(Mapping[str, float]):
    """A live view of a solver's statistics, by their names in C. Counts are integers.

    Each is computed when it is read. The first look at ``rank_deficiency`` or ``nullspace_dimension`` may cost a
    factorization, so the `repr` leaves them out.
    """

    def __init__(self, read: Callable[[str], float]) -> None:
        self._read = read

    def __getitem__(self, name: str) -> float:
        if name not in self:
            raise KeyError(f"unknown statistic `{name}`; the statistics are {', '.join(self)}")
        value = self._read(name)
        return int(value) if value.is_integer() and not name.endswith(_NO_COUNTS) else value

    def __contains__(self, name: object) -> bool:
        return name in STATISTICS

    def __iter__(self) -> Iterator[str]:
        return iter(STATISTICS)

    def __len__(self) -> int:
        return len(STATISTICS)

    def __repr__(self) -> str:
        return repr({name: self[name] for name in self if name not in COSTLY})
