"""This library with no option, beside each setting of `method` and `inner` that could be forced on it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from .cache import CachedSystem
from .measure import Settings, better_of, run_once
from .process import StartFailure
from .results import Run
from .solvers import OURS

AUTO = "auto"
_INNERS = ("diagonal", "multigrid", "incomplete", "corrected", "separate", "exact", "augmented")
FORCED = (
    "direct",
    "control",
    "gauge",
    *(f"{method}/{inner}" for method in ("projection", "basis", "schur") for inner in _INNERS),
)
# A setting slower than this multiple of the best is out, allowing for the noise of one run.
MARGIN = 1.25


def options(setting: str) -> list[str]:
    if setting == AUTO:
        return []
    forced = [f"{name}={value}" for name, value in zip(("method", "inner"), setting.split("/"), strict=False)]
    # A forced method is always verified, which would flatter `auto`.
    return [*forced, "verify=0"]


def sweep(attempt: Callable[[str, float], Run], repeats: int) -> list[Run]:
    """Each setting's fastest run, from `attempt(setting, seconds allowed)`.

    Repeats go round by round, so that no setting's only run has to match another's best of several.
    """
    runs: dict[str, Run] = {}

    def limit() -> float:
        return MARGIN * min((run.seconds for run in runs.values() if run.solved), default=math.inf)

    def allowed(setting: str) -> float:
        return math.inf if setting == AUTO else limit()

    for setting in (AUTO, *FORCED):
        runs[setting] = attempt(setting, allowed(setting))
    contenders = [setting for setting, run in runs.items() if run.seconds <= allowed(setting)]
    for setting in contenders * (repeats - 1):
        if runs[setting].solved:
            runs[setting] = better_of(runs[setting], attempt(setting, allowed(setting)))
    return list(runs.values())


def contest(cached: CachedSystem, threads: int, settings: Settings) -> list[Run]:
    """The runs carry their setting in the place of a solver's name."""
    system = cached.load()

    def attempt(setting: str, allowed: float) -> Run:
        forced = replace(settings, our_options=options(setting))
        try:
            run = run_once(cached, system, OURS, threads, forced, lambda seconds, _: seconds > allowed)
        except StartFailure as refusal:
            if setting == AUTO:
                raise
            run = Run(cached.name, cached.order, cached.entries, OURS, threads, "failed", 0, 0, note=str(refusal))
        return replace(run, solver=setting)

    return sweep(attempt, settings.repeats)


@dataclass(frozen=True)
class Verdict:
    """If every forced setting that did not fail was stopped, `best` is the first to be, and `ratio` an upper bound."""

    auto: Run
    best: Run | None

    @staticmethod
    def of(runs: Sequence[Run]) -> "Verdict":
        forced = [run for run in runs if run.solver != AUTO]
        best = _fastest(run for run in forced if run.solved) or _fastest(run for run in forced if run.stopped)
        return Verdict(next(run for run in runs if run.solver == AUTO), best)

    @property
    def ratio(self) -> float | None:
        return self.auto.seconds / self.best.seconds if self.auto.solved and self.best else None


def _fastest(runs: Iterable[Run]) -> Run | None:
    return min(runs, key=lambda run: run.seconds, default=None)
