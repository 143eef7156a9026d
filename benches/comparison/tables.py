"""Results as Markdown."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from statistics import geometric_mean

from .choice import Verdict
from .results import Contest, Results, Run, fastest_peer, leanest_direct
from .solvers import OURS, TITLES

LEGEND = """Setup plus solve in seconds / added peak MiB; the fastest is bold. F: failed, or missed the tolerance.
\\> t: stopped at the timeout. > t (cut): stopped once it could be neither fastest peer nor leanest direct solver."""


def figure(value: float | None) -> str:
    """Three significant digits, and no exponent for large numbers."""
    if value is None:
        return "–"
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}" if value else "0"


def markdown(results: Results) -> str:
    contests = results.contests()
    ours = [run for run in results.runs if run.solver == OURS]
    parts = ["; ".join(f"{name}: {value}" for name, value in results.conditions.items()) + "."]
    if results.mode == "growth":
        parts.append(_growth(ours))
    elif results.mode == "threads":
        parts.append(_threads(ours))
    elif results.mode == "choice":
        verdicts = [Verdict.of(contest.runs) for contest in contests]
        parts += [_choices(verdicts), _choice_summary(verdicts, results.sets)]
    else:
        parts += [_summary(contests), _by_set(contests, results.sets), _all_solvers(contests), LEGEND]
    if ours:
        parts.append(_ours(contests))
    return "\n\n".join(filter(None, parts)) + "\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)


def _solvers(contests: Sequence[Contest]) -> list[str]:
    return [solver for solver in TITLES if any(contest.of(solver) for contest in contests)]


def _summary(contests: Sequence[Contest]) -> str:
    measures: dict[str, Callable[[Contest], float | None]] = {
        "time over the fastest peer": Contest.time_ratio,
        "peak memory over the leanest direct solver": Contest.memory_ratio,
        "time over MUMPS": lambda contest: contest.time_over(contest.of("mumps")),
    }
    rows = []
    for title, measure in measures.items():
        ratios = {contest.system: ratio for contest in contests if (ratio := measure(contest))}
        if ratios:
            worst = max(ratios, key=ratios.__getitem__)
            mean, count = figure(geometric_mean(ratios.values())), f"{len(ratios)} of {len(contests)}"
            rows.append([title, mean, f"{figure(ratios[worst])} ({worst})", count])
    runs = [run for contest in contests for run in contest.runs]
    counts = [f"{TITLES[s]} {sum(run.solved for run in runs if run.solver == s)}" for s in _solvers(contests)]
    lines = [f"Solved, of {len(contests)}: {', '.join(counts)}."]
    if ours := [run for run in runs if run.solver == OURS]:
        lines.append(f"Not solved by {OURS}: {', '.join(run.system for run in ours if not run.solved) or 'none'}.")
        lines.append(f"Fallback taken on: {', '.join(run.system for run in ours if run.used_fallback) or 'none'}.")
    if cut := sum(run.status == "cutoff" for run in runs):
        lines.append(f"{cut} runs of peers were cut off, and might have finished.")
    table = _table(["measure", "geometric mean", "worst", "systems compared"], rows) + "\n\n" if rows else ""
    return table + "\n".join(lines)


def _by_set(contests: Sequence[Contest], sets: dict[str, list[str]]) -> str:
    def mean_and_worst(ratios: Iterable[float | None]) -> str:
        known = [ratio for ratio in ratios if ratio]
        return f"{figure(geometric_mean(known))} ({figure(max(known))})" if known else "–"

    rows = []
    for name, members in sets.items():
        group = [contest for contest in contests if contest.system in members]
        rows.append(
            [name, len(group), *(mean_and_worst(map(m, group)) for m in (Contest.time_ratio, Contest.memory_ratio))]
        )
    return _table(["set", "systems", "time: mean (worst)", "memory: mean (worst)"], rows) if len(rows) > 1 else ""


def _cell(run: Run | None, best_seconds: float | None = None) -> str:
    if not run:
        return "–"
    if run.stopped:
        return f"> {figure(run.seconds)}{' (cut)' * (run.status == 'cutoff')}"
    if not run.solved:
        return "F"
    seconds = f"**{figure(run.seconds)}**" if run.seconds == best_seconds else figure(run.seconds)
    return f"{seconds} / {run.mib:.0f}"


def _all_solvers(contests: Sequence[Contest]) -> str:
    columns, rows = _solvers(contests), []
    for contest in contests:
        best = min((run.seconds for run in contest.runs if run.solved), default=None)
        rows.append([contest.system, f"{contest.runs[0].unknowns:,}", *(_cell(contest.of(s), best) for s in columns)])
    return _table(["system", "unknowns", *(TITLES[solver] for solver in columns)], rows)


def _against(ratio: float | None, peer: Run | None) -> str:
    return f"{'< ' * peer.stopped}{figure(ratio)} ({TITLES[peer.solver]})" if ratio and peer else "–"


def _ours(contests: Sequence[Contest]) -> str:
    header = ["system", "threads", "method", "fallback", "setup s", "solve s", "iterations", "residual", "MiB"]
    has_peers = _solvers(contests) != [OURS]
    rows = []
    for contest in contests:
        if not (run := contest.of(OURS)):
            continue
        row = [
            run.system,
            run.threads,
            run.method if run.solved else f"{run.method} **{run.status}** {run.note}".strip(),
            "yes" if run.used_fallback else "no",
            figure(run.setup_seconds),
            figure(run.solve_seconds),
            "–" if run.iterations is None else run.iterations,
            "–" if run.residual is None else f"{run.residual:.1e}",
            f"{run.mib:.0f}",
        ]
        time = _against(contest.time_ratio(), fastest_peer(contest.runs))
        memory = _against(contest.memory_ratio(), leanest_direct(contest.runs))
        rows.append(row + [time, memory] * has_peers)
    return _table(header + ["time over fastest peer", "memory over leanest direct"] * has_peers, rows)


def _growth(ours: Sequence[Run]) -> str:
    """Compares neighbours in size within each family: the part of a name before the first underscore."""
    rows = []
    for family in dict.fromkeys(run.system.partition("_")[0] for run in ours):
        members = sorted((run for run in ours if run.system.partition("_")[0] == family), key=lambda run: run.nonzeros)
        for small, large in pairwise(members):
            size, solved = large.nonzeros / small.nonzeros, small.solved and large.solved
            time = large.seconds / small.seconds / size if solved else None
            memory = large.mib / small.mib / size if solved and small.mib else None
            rows.append([small.system, large.system, figure(size), figure(time), figure(memory)])
    return _table(["from", "to", "nonzeros ×", "time per nonzero ×", "memory per nonzero ×"], rows)


def _threads(ours: Sequence[Run]) -> str:
    serial = {run.system: run for run in ours if run.threads == 1}
    rows, speedups = [], []
    for run in (run for run in ours if run.threads > 1):
        one, ratios = serial[run.system], ["–"] * 3
        if one.solved and run.solved:
            parts = zip(_times(one), _times(run), strict=True)
            ratios = [figure(alone / together if alone and together else None) for alone, together in parts]
            speedups.append(one.seconds / run.seconds)
        rows.append([run.system, run.threads, _cell(one), _cell(run), *ratios])
    header = ["system", "threads", "s / MiB on 1", "s / MiB on all", "speedup", "of setup", "of solve"]
    if not speedups:
        return _table(header, rows)
    mean = figure(geometric_mean(speedups))
    return f"{_table(header, rows)}\n\nSpeedup: geometric mean {mean}, least {figure(min(speedups))}."


def _choices(verdicts: Sequence[Verdict]) -> str:
    rows = []
    for verdict in verdicts:
        auto, best = verdict.auto, verdict.best
        method = auto.method if auto.solved else f"{auto.method} **{auto.status}** {auto.note}".strip()
        iterations = "–" if auto.iterations is None else auto.iterations
        forced = ["none solved", "–", "–"]
        if best and best.solved:
            forced = [best.solver, figure(best.seconds), figure(verdict.ratio)]
        elif best:
            forced = ["none finished", f"> {figure(best.seconds)}", "< " * auto.solved + figure(verdict.ratio)]
        rows.append([auto.system, method, iterations, figure(auto.seconds), f"{auto.mib:.0f}", *forced])
    return _table(["system", "auto", "iterations", "seconds", "MiB", "best forced", "its seconds", "ratio"], rows)


def _choice_summary(verdicts: Sequence[Verdict], sets: dict[str, list[str]]) -> str:
    groups = {name: [one for one in verdicts if one.auto.system in members] for name, members in sets.items()}
    rows = []
    for name, group in (groups | {"all": list(verdicts)}).items():
        ratios = {one.auto.system: one.ratio for one in group if one.ratio}
        figures = ["–", "–"]
        if ratios:
            worst = max(ratios, key=ratios.__getitem__)
            figures = [figure(geometric_mean(ratios.values())), f"{figure(ratios[worst])} ({worst})"]
        rows.append([name, *figures, f"{len(ratios)} of {len(group)}"])
    table = _table(["set", "geometric mean", "worst", "systems compared"], rows)
    unsolved = ", ".join(one.auto.system for one in verdicts if not one.auto.solved) or "none"
    title = "Auto's time over the best forced time, with a bound (<) counted at its value:"
    return f"{title}\n\n{table}\n\nNot solved by auto: {unsolved}."


def _times(run: Run) -> tuple[float | None, ...]:
    return run.seconds, run.setup_seconds, run.solve_seconds
