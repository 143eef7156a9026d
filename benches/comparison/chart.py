"""The README's chart: our time and memory beside the best peer's on each system."""

from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .results import Contest, Results, Run, fastest_peer, leanest_direct
from .solvers import OURS, TITLES
from .tables import figure

OUR_COLOUR, PEER_COLOUR, INK = "#1769aa", "#b9bec5", "#24292f"
BAR_HEIGHT = 0.38
# Text stays text, and the same results always give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": OURS, "font.size": 9, "text.color": INK}


def draw(results: Results, path: Path) -> None:
    """The suffix of `path` picks the format."""
    contests = [contest for contest in results.contests() if contest.of(OURS)]
    if not any(contest.time_ratio() for contest in contests):
        raise ValueError(f"a chart needs a system that both {OURS} and a peer solved")
    matplotlib.rcParams.update(STYLE)
    canvas = Figure(figsize=(9.5, 1.0 + 0.3 * len(contests)), layout="constrained", facecolor="white")
    time, memory = canvas.subplots(1, 2, sharey=True)
    _panel(time, contests, fastest_peer, lambda run: run.seconds, "s")
    _panel(memory, contests, leanest_direct, lambda run: run.mib, "MiB")
    time.set_title("Setup and solve, beside the fastest peer", loc="left", weight="bold", size=10)
    memory.set_title("Peak memory, beside the leanest direct solver", loc="left", weight="bold", size=10)
    time.set_yticks(range(len(contests)), [f"{c.system} ({c.runs[0].unknowns:,})" for c in contests], size=8)
    time.set_ylim(len(contests) - 0.5, -0.5)
    peer_label = f"best peer on that system (shorter is better; {results.conditions['machine']})"
    handles = [Patch(color=OUR_COLOUR, label=OURS), Patch(color=PEER_COLOUR, label=peer_label)]
    canvas.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    canvas.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def _panel(
    axes: Axes,
    contests: Sequence[Contest],
    best_of: Callable[[Sequence[Run]], Run | None],
    amount: Callable[[Run], float],
    unit: str,
) -> None:
    """The two bars of a system share a scale on which the longer has length 1."""
    for row, contest in enumerate(contests):
        ours, peer = contest.of(OURS), best_of(contest.runs)
        pair = (ours if ours and ours.solved else None, peer)
        longest = max((amount(run) for run in pair if run), default=0.0) or 1.0
        for run, offset, colour in zip(pair, (-BAR_HEIGHT / 2, BAR_HEIGHT / 2), (OUR_COLOUR, PEER_COLOUR), strict=True):
            length, label = 0.0, "not solved"
            if run:
                name = TITLES[run.solver] if run is peer else "(direct)" * run.used_fallback
                length, label = amount(run) / longest, f"{'> ' * run.stopped}{figure(amount(run))} {unit}  {name}"
            axes.barh(row + offset, length, BAR_HEIGHT, color=colour)
            axes.text(length + 0.015, row + offset, label.strip(), va="center_baseline", size=8)
    axes.set_xlim(0, 1.7)
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
